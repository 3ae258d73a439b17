"""Whether the difference between two sweeps is the mixing of the holes, and nothing else."""

from __future__ import annotations

from collections.abc import Sequence

from lutt.errors import InputError
from lutt.results.spectrum import Spectrum

OTHER_SWEEP = "the sweep without mixing must have the same points, material, --electron, --confined and --box."


def check_only_mixing_differs(mixed: Sequence[Spectrum | None], unmixed: Sequence[Spectrum | None]) -> None:
    """Refuse two lists of spectra whose models differ in more, at any point that both have finished."""
    pairs = [(a, b) for a, b in zip(mixed, unmixed, strict=False) if a is not None and b is not None]
    if not all(a.mixing and not b.mixing for a, b in pairs):
        raise InputError("a mixing correction needs one sweep with mixing, and the other made with --no-mixing.")
    if any(_model_of(a) != _model_of(b) for a, b in pairs):
        raise InputError(OTHER_SWEEP)


def _model_of(spectrum: Spectrum) -> tuple[object, ...]:
    """A plain well's width is left out. It is a coordinate of the points, which may differ by rounding."""
    sample = spectrum.well.uniform_material or spectrum.well
    return sample, spectrum.electron, spectrum.box_nm, "auto" if spectrum.automatic else spectrum.confined
