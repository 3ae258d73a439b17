"""What the light crosses at each point of a result: a wafer, a structure around the sample, or one well alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from lutt.model.structure import Sample, solved_part
from lutt.model.wafer.wafer import Wafer
from lutt.results.optics.interior import Interior, interior_of
from lutt.results.optics.multilayer import SHEET, OpticalLayer


class CrossedLayers:
    """`sample_at` gives the sample of a point, and `structure` holds the user's optical layers, if any.

    Building a sample may take as long as its spectrum does, so each is built when it is first needed, and then kept.
    """

    def __init__(self, sample_at: Callable[[int], Sample], structure: Sequence[OpticalLayer] | None) -> None:
        self._build, self._structure = sample_at, structure
        self._samples: dict[int, Sample] = {}
        self._interiors: dict[Sample, Interior] = {}

    def sample(self, point: int) -> Sample:
        if point not in self._samples:
            self._samples[point] = self._build(point)
        return self._samples[point]

    def wafer(self, point: int) -> Wafer | None:
        """None if the sample is no wafer, or if a structure stands in place of it."""
        # All points have the same kind of sample, so the others need not be built to tell.
        if self._structure is not None or not isinstance(self.sample(0), Wafer):
            return None
        sample = self.sample(point)
        assert isinstance(sample, Wafer)
        return sample

    def optical_layers(self, point: int, well_index: float) -> Sequence[OpticalLayer]:
        """The structure with the layers of the point's sample in place of each well. Without one, a single sheet."""
        if self._structure is None:
            return SHEET
        sample = solved_part(self.sample(point))
        if sample not in self._interiors:
            self._interiors[sample] = interior_of(sample)
        return self._interiors[sample].placed_in(self._structure, well_index)
