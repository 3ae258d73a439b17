"""What a user must know about a result before trusting it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from lutt.point.trial import Trial
from lutt.results.spectrum import State


def notices(trial: Trial, states: Sequence[State]) -> tuple[str, ...]:
    basis, window, plan, undecided = trial.point.basis, trial.window, trial.calls[-1].plan, trial.undecided
    accuracy = basis.options.accuracy_meV
    worst = max((state.grid_error_meV or 0.0 for state in states), default=0.0)
    residual = max((state.residual_meV for state in states), default=0.0)
    resonance = any(state.kind == "resonance" for state in states)
    names = ", ".join(f"{basis.sector.hole}{n}s" for n in undecided)
    found = {
        plan.notice or "": plan.notice,
        "the window reaches the continuum. Only states marked bound are converged levels, and the Rydberg series is "
        f"complete only to {-window.resolved_meV:.2g} meV below its edge.": math.isfinite(window.resolved_meV),
        "a state marked resonance is the strongest of several discretized continuum states: its energy is uncertain "
        "by about their spacing, and they share its oscillator strength.": resonance,
        f"with this --nk the k-grid error reaches about {worst:.1g} meV.": worst > accuracy,
        f"rounding leaves residuals of up to {residual:.1g} meV, which is above the accuracy.": residual > accuracy,
        f"{names} is spread over too many states to be labelled.": undecided,
    }
    return (*basis.notices, *trial.grid.notices, *(text for text, applies in found.items() if applies))
