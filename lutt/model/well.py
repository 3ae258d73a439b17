"""The plain well: square and symmetric, with one set of parameters everywhere."""

from __future__ import annotations

from dataclasses import dataclass, field

from lutt.errors import InputError, finite
from lutt.model.material import Material

CARRIERS = ("electron", "hh", "lh")
WIDTH_RANGE_NM = (1e-5, 1e3)


@dataclass(frozen=True)
class Well:
    """A square well of the given width, centred on z = 0."""

    width_nm: float = 18.0
    material: Material = field(default_factory=Material)

    def __post_init__(self) -> None:
        object.__setattr__(self, "width_nm", finite("width", self.width_nm, *WIDTH_RANGE_NM, "nm"))
        if not isinstance(self.material, Material):
            raise InputError(f"material must be a lutt.Material, not {self.material!r}.")
