"""The optical layers that the item `well` of a structure stands for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lutt.arrays import Array
from lutt.model.structure import Sample, structure_of
from lutt.results.optics.multilayer import OpticalLayer

#: Layers whose gaps differ by less than this are of one well material, in meV.
_SAME_GAP_MEV = 1e-6
#: A layer of the well material that is thinner than this share of the thickest is part of a superlattice barrier.
_THINNEST_WELL = 0.5


@dataclass(frozen=True)
class Interior:
    """A sample between its outermost interfaces, as the light meets it: from the last layer grown to the first.

    `above` and `below` are the layers on each side of the excitons' sheet, each as its refractive index over that of
    the well, and its thickness in nm.
    """

    above: tuple[tuple[float, float], ...]
    below: tuple[tuple[float, float], ...]

    def placed_in(self, layers: Sequence[OpticalLayer], well_index: float) -> list[OpticalLayer]:
        """The structure with these layers in place of each well that has no thickness of its own."""
        above, below = (
            [OpticalLayer(well_index * ratio, 0.0, thickness) for ratio, thickness in side]
            for side in (self.above, self.below)
        )
        sample = [*above, OpticalLayer(thickness_nm=0.0, well=True), *below]
        placed: list[OpticalLayer] = []
        for layer in layers:
            placed += sample if layer.well and layer.thickness_nm is None else [layer]
        return placed


def interior_of(sample: Sample) -> Interior:
    """Layers that are the same as the outer barrier next to them are part of that, and so are left out.

    The sheet lies at the centre of the wells, which are the layers of the smallest gap. The index of any other layer
    differs from theirs as √ε does.
    """
    structure = structure_of(sample)
    faces, bands = structure.interfaces_nm, structure.samples.bands
    thickness, middle = np.diff(faces), (faces[:-1] + faces[1:]) / 2
    gap = (bands.ec - np.maximum(bands.ev_hh, bands.ev_lh))[1:-1].min(axis=1)
    epsilon = bands.epsilon[1:-1].mean(axis=1)

    is_well = gap <= gap.min() + _SAME_GAP_MEV
    is_well &= thickness >= _THINNEST_WELL * thickness[is_well].max()
    sheet_nm = np.average(middle[is_well], weights=thickness[is_well])
    ratio = np.sqrt(epsilon / np.average(epsilon[is_well], weights=thickness[is_well]))

    def from_the_top(parts_nm: Array) -> tuple[tuple[float, float], ...]:
        return tuple((float(n), float(part)) for n, part in zip(ratio[::-1], parts_nm[::-1], strict=True) if part > 0)

    return Interior(
        above=from_the_top(np.diff(np.maximum(faces, sheet_nm))),
        below=from_the_top(np.diff(np.minimum(faces, sheet_nm))),
    )
