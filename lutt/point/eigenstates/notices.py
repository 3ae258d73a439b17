"""What a user must know about a result before trusting it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from lutt.analysis.medium import phase_loss_of_strongest
from lutt.analysis.states import Assessment
from lutt.basis.confined import hole_carrier
from lutt.basis.walls import CARRIER_NAMES
from lutt.model.structure import ELECTRON
from lutt.notices import Notice, worst_of_each
from lutt.point.eigenstates.continua import above_escape, carrier_escape_meV, pair_escape_meV
from lutt.point.eigenstates.trial import Trial
from lutt.point.left_out import kane_strength, terms_left_out
from lutt.results.labels import parse
from lutt.results.light import THICK
from lutt.results.spectrum import State

__all__ = ["notices", "worst_of_each"]

#: An indirect exciton is pointed out if it has less than this share of a direct one's strength.
_WEAK_SHARE = 0.3
#: A state with this much weight in the s wave of the lowest subbands is a member of their Rydberg series.
_MEMBER_OF_SERIES = 0.9
#: Above this weight, no other state can overlap more with the label's unmixed state.
_SURE_LABEL = 0.5


def notices(trial: Trial, assessment: Assessment, states: Sequence[State]) -> tuple[str, ...]:
    """All notices of one solve, but for those on the error of its basis."""
    return (
        *trial.point.basis.notices,
        *trial.grid.notices,
        *_indirect(trial, states),
        *_tunnelling(trial, assessment),
        *_escapes(trial, assessment),
        *_other_solver(trial),
        *_continuum(trial, states),
        *_missed_accuracy(trial, states),
        *_missing_labels(trial),
        *_miscounting_labels(states),
        *_thick_well(trial, assessment),
        *_left_out(trial),
    )


def _left_out(trial: Trial) -> Iterator[Notice]:
    """The paper's scheme is there to repeat the paper, and so is not told what the paper lacks."""
    options = trial.point.options
    if options.scheme != "paper":
        yield from terms_left_out(trial.grid.factors, trial.states, trial.point.field_T, _has_warping(trial))
    if trial.point.basis.sector.radiates:
        yield from kane_strength(trial.point.basis.structure)


def _has_warping(trial: Trial) -> bool:
    """An automatic order of 0 has been found to be enough."""
    return bool(trial.point.basis.sector.warping or trial.point.options.warping)


def _other_solver(trial: Trial) -> Iterator[Notice]:
    """The planner overrules the user's choice of solver only for lack of MUMPS."""
    text = trial.calls[-1].plan.notice
    if text:
        yield Notice("no-mumps", text)


def _continuum(trial: Trial, states: Sequence[State]) -> Iterator[Notice]:
    """What the states are worth in a window that reaches the continuum."""
    if not trial.window.has_continuum:
        return
    depth_meV = -trial.window.resolved_meV
    yield Notice(
        "continuum",
        "the window reaches the continuum. Only states marked bound are converged levels, and the Rydberg series is "
        f"complete only to {depth_meV:.2g} meV below its edge.",
        size=depth_meV,
    )
    widths = [state.width_meV for state in states if state.kind == "resonance"]
    if None in widths:
        yield Notice(
            "resonance-without-width",
            "a resonance without a width is the strongest of several discretized continuum states: its energy is "
            "uncertain by about their spacing, and they share its oscillator strength.",
        )
    if any(width is not None for width in widths):
        yield Notice(
            "resonance-pole",
            "a resonance with a width has the energy, strength and radius of its pole in this basis, whose error is "
            "not checked, even with auto. Its weights are those of the strongest state on the grid, and the continuum "
            "states around it hold its strength once more.",
        )


def _missed_accuracy(trial: Trial, states: Sequence[State]) -> Iterator[Notice]:
    """The accuracy can be missed on a grid that the user has fixed, or through rounding."""
    accuracy = trial.point.options.accuracy_meV
    worst = max((state.grid_error_meV or 0.0 for state in states), default=0.0)
    if worst > accuracy:
        yield Notice("grid-error", f"with this --nk the k-grid error reaches about {worst:.1g} meV.", size=worst)
    # An iteration may stop above the accuracy on purpose, since the energies' error goes as its residual squared.
    residual = min(max((state.residual_meV for state in states), default=0.0), trial.calls[-1].outcome.rounding)
    if residual > accuracy:
        text = f"rounding leaves residuals of up to {residual:.1g} meV, which is above the accuracy."
        yield Notice("rounding", text, size=residual)


def _missing_labels(trial: Trial) -> Iterator[Notice]:
    if trial.undecided:
        yield Notice("label-undecided", f"{', '.join(trial.undecided)} is spread over too many states to be labelled.")
    basis = trial.point.basis
    for label in filter(basis.lacks, basis.labels_asked_for):
        others = f"Those here are {', '.join(basis.direct_labels)}" if basis.direct_labels else "There are none here"
        yield Notice(
            "label-absent",
            f"no state is labelled {label}. Only tilted wells have labels for their direct excitons. {others}.",
            subject=label,
        )
    if trial.window.left_out:
        yield Notice(
            "series-left-out",
            "the default window leaves out the ns states that are expected above the energy at which a carrier "
            "can leave the wells. Name them with --states or give a --window to see them, or use `lutt optics`.",
        )


def _miscounting_labels(states: Sequence[State]) -> Iterator[Notice]:
    """Say so where a pure member of the Rydberg series has a weak label.

    The mixing changes the hole's mass, and so the radius of every state by the same factor. High in the series, that is
    as much as the step from one member to the next, and the unmixed ns state then overlaps most with a neighbour.
    """
    for state in states:
        if state.kind != "bound" or state.label is None or state.label_weight is None:
            continue
        if state.w00 > _MEMBER_OF_SERIES and state.label_weight < _SURE_LABEL:
            yield Notice(
                "label-miscounts",
                f"from {state.label} on, the n of a label may not be the state's place in the Rydberg series, and a "
                "member may be left without a label. The mixing changes the size of these states, so each resembles "
                "several unmixed ones. Count them in the order of their energies instead.",
                size=-parse(state.label)[1],
                subject=parse(state.label)[0],
            )
            return


def _thick_well(trial: Trial, assessment: Assessment) -> Iterator[Notice]:
    """Say so where the wells are too thick for the radiative widths that are given."""
    if not trial.point.basis.sector.radiates:
        return
    lines = np.array([kind != "continuum" for kind in assessment.kinds], bool)
    loss = phase_loss_of_strongest(trial.grid.factors, trial.states.vectors[lines])
    if loss > THICK:
        yield Notice(
            "thick-well",
            "radiative widths and lifetimes treat the well as a sheet. The light's phase across it would take about "
            f"{100 * loss:.0f}% from the width of the strongest line.",
            size=loss,
        )


def _indirect(trial: Trial, states: Sequence[State]) -> Iterator[Notice]:
    """Say so where the 1s label names an exciton that is nearly dark beside the direct ones."""
    basis = trial.point.basis
    strengths = {state.label: state.oscillator_strength for state in states}
    first = f"{basis.sector.hole}1s"
    direct = [label for label in basis.direct_labels if label in strengths]
    if not basis.sector.bright or first not in strengths or not direct:
        return
    if strengths[first] <= _WEAK_SHARE * max(strengths[label] for label in direct):
        yield Notice(
            "indirect-exciton",
            f"the lowest electron and the lowest hole lie apart, so {first} is the indirect exciton, which is weak. "
            f"For the bright lines, use the labels of the direct excitons: {', '.join(direct)}.",
        )


def _tunnelling(trial: Trial, assessment: Assessment) -> Iterator[Notice]:
    """Give the width that the electric field adds to the sector's lowest exciton, if it is above the tolerance."""
    basis, width_meV = trial.point.basis, assessment.tunnel_width_meV
    if basis.confinement is None or width_meV <= basis.options.tolerance_meV:
        return
    sector, widths = basis.sector, basis.confinement.widths_meV
    hole = hole_carrier(sector.main_component)
    carrier = CARRIER_NAMES[ELECTRON if widths[ELECTRON] >= widths[hole] else hole]
    exciton = sector.series[0].label(0) if sector.series else "the lowest exciton"
    yield Notice(
        "tunnelling",
        f"the {carrier} tunnels out down the electric field, so {exciton} is a resonance. Its full width "
        f"is roughly estimated at about {width_meV:.2g} meV, and its energy is uncertain by as much.",
        size=width_meV,
        subject=f"{carrier} {sector.hole}",
    )


def _escapes(trial: Trial, assessment: Assessment) -> Iterator[Notice]:
    """Name what leaves along z, if anything does within the window."""
    basis, field_T, walls = trial.point.basis, trial.point.field_T, assessment.wall_errors
    if basis.confinement is None:
        return
    pressing = walls[walls.sum(axis=1) > basis.options.tolerance_meV]
    if len(pressing):
        carrier = CARRIER_NAMES[pressing.sum(axis=0).argmax()]
    elif above_escape(trial.point, trial.states.energies).any():
        carrier = CARRIER_NAMES[basis.confinement.escape_meV().argmin()]
    else:
        return
    if basis.structure.efield_kV_cm:
        cause = f"the electric field ionizes the {carrier}"
    elif pair_escape_meV(basis, field_T) < carrier_escape_meV(basis, field_T):
        cause = "the exciton as a whole leaves the wells"
    else:
        cause = f"the {carrier} leaves the wells"
    yield Notice(
        "escape",
        f"{cause} in some states of the window. Only states marked bound are converged levels. One marked "
        "resonance has a finite width, and its energy depends on where the walls stand.",
    )
