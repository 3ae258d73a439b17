"""What a user must know about a result before trusting it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from lutt.analysis.spectrum import State
from lutt.solvers.plan import Plan
from lutt.studies.setup import Setup, Space
from lutt.studies.window import Window


def notices(
    setup: Setup, window: Window, states: Sequence[State], plan: Plan, undecided: Sequence[int], space: Space | None
) -> tuple[str, ...]:
    """`undecided` lists the ns states that the window should hold but that have no label."""
    options, accuracy = setup.options, setup.options.accuracy_meV
    worst = max((state.grid_error_meV or 0.0 for state in states), default=0.0)
    residual = max((state.residual_meV for state in states), default=0.0)
    coarse = options.nk and space is not None and space.level < space.grading.level_for(accuracy)
    resonance = any(state.kind == "resonance" for state in states)
    names = ", ".join(f"{setup.sector.hole}{n}s" for n in undecided)
    found = {
        plan.notice or "": plan.notice,
        "the window reaches the continuum. Only states marked bound are converged levels, and the Rydberg series is "
        f"complete only to {-window.resolved_meV:.2g} meV below its edge.": math.isfinite(window.resolved_meV),
        "a state marked resonance is the strongest of several discretized continuum states: its energy is uncertain "
        "by about their spacing, and they share its oscillator strength.": resonance,
        f"with this --nk the k-grid error reaches about {worst:.1g} meV.": worst > accuracy,
        "this --nk is below what --accuracy needs, so a state near an end of the window may have moved out of "
        "it.": coarse and options.window_meV,
        f"rounding leaves residuals of up to {residual:.1g} meV, which is above the accuracy.": residual > accuracy,
        f"{names} is spread over too many states to be labelled.": undecided,
        "the paper's scheme has no error estimate: --accuracy does not apply.": options.scheme == "paper",
    }
    return (*setup.notices, *(text for text, applies in found.items() if applies))
