"""Notices on the physics that a run leaves out, with its rough size."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lutt.analysis import left_out
from lutt.analysis.states import LabelledStates
from lutt.arrays import Array
from lutt.basis.confined import ConfinedStates, hole_carrier
from lutt.basis.kgrid import RadialGrid
from lutt.hamiltonian.factors import Factors
from lutt.model.structure import LIGHT, Structure
from lutt.notices import Notice

#: A term that an option would add is named if it moves a labelled state by more than this.
_WORTH_ADDING_MEV = 0.1
#: What no option adds is named if it is above these. In GaAs, that is in wells below about 12 and 9 nm.
_LARGE_AT_INTERFACES_MEV, _LARGE_SPLIT_OFF_MEV = 1.0, 0.5


def terms_left_out(
    factors: Factors[RadialGrid], states: LabelledStates, field_T: float, warping: bool
) -> Iterator[Notice]:
    """One notice on what the full model would add. `warping` says whether the run has that. Collective."""
    if not states.owners:
        return
    labels, numbers = list(states.owners), list(states.owners.values())
    confined, vectors = factors.confined, states.vectors[numbers]
    shifts: dict[str, Array] = {}
    if confined.structure.kane is None:
        shifts["the electron's non-parabolicity (--electron kane)"] = left_out.non_parabolic_shifts(
            factors, vectors, field_T
        )
    if factors.mixing and not warping:
        shifts["warping (--warping auto)"] = left_out.warping_sizes(factors, vectors, states.energies[numbers], field_T)
    if confined.structure.sample.uniform_material is not None:
        shift = left_out.barrier_mass_shift(confined, hole_carrier(factors.sector.main_component))
        shifts["the barriers' own masses (--layers)"] = np.array([shift])

    sizes = {name: float(np.abs(values).max()) for name, values in shifts.items()}
    large = sorted((name for name in sizes if sizes[name] > _WORTH_ADDING_MEV), key=lambda name: -sizes[name])
    if not large:
        return
    effects = [
        f"{name} would move {labels[np.abs(shifts[name]).argmax()]} by about {_rough(sizes[name])} meV"
        for name in large
    ]
    text = f"of the terms that this run leaves out, {'; '.join(effects)}. For a real sample, use --model full."
    yield Notice("terms-left-out", text, size=sizes[large[0]])


def beyond_the_full_model(confined: ConfinedStates, light_hole: bool) -> Iterator[Notice]:
    """What a run with the Kane electron still lacks. `light_hole` says whether light-hole levels are asked for."""
    if confined.structure.kane is None or not len(confined.electron):
        return
    share = left_out.interface_share(confined)
    if share > _LARGE_AT_INTERFACES_MEV:
        yield Notice(
            "interface-share",
            f"the electron's lowest level is uncertain by about {_rough(share)} meV, since it depends on how the Kane "
            "energy is ordered at the interfaces. All lines move with it, and their spacings hardly do. A fitted "
            "offset takes it up.",
            size=share,
        )
    push = left_out.split_off_push(confined) if light_hole and len(confined.carriers[LIGHT]) else 0.0
    if push > _LARGE_SPLIT_OFF_MEV:
        yield Notice(
            "split-off-band",
            f"the split-off band, which the model lacks, would lower the light-hole lines by up to {_rough(push)} meV.",
            size=push,
        )


def kane_strength(structure: Structure) -> Iterator[Notice]:
    """For every result that holds strengths. Without a Kane energy the band does not bend, and nothing is lacking."""
    if structure.kane is not None and structure.kane.far_slope < 1:
        yield Notice(
            "kane-strength",
            "strengths and radiative widths run high with the Kane electron. It raises those of a GaAs well by 20 to "
            "25%, and the model lacks the fall of the optical matrix element that works against that. Trust the "
            "energies more.",
        )


def _rough(size_meV: float) -> str:
    """One significant digit, without an exponent."""
    return f"{float(f'{size_meV:.1g}'):g}"
