"""The quantum well and the potential that each carrier sees along z."""

from __future__ import annotations

from dataclasses import dataclass, field

from lutt.errors import InputError, finite
from lutt.model.material import Material, inverse_z_mass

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


@dataclass(frozen=True)
class Profile:
    """A piecewise constant potential: one height more than there are interfaces, the outer two reaching to ±∞."""

    interfaces_nm: tuple[float, ...]
    heights_meV: tuple[float, ...]
    inverse_mass: float

    @property
    def barrier_meV(self) -> float:
        """The energy above which a state is unbound."""
        return min(self.heights_meV[0], self.heights_meV[-1])

    @property
    def symmetric(self) -> bool:
        """Whether z → −z leaves the potential as it is."""
        mirrored = tuple(-z for z in reversed(self.interfaces_nm))
        return mirrored == self.interfaces_nm and self.heights_meV == self.heights_meV[::-1]


def profiles(well: Well) -> tuple[Profile, ...]:
    """The potentials of the electron, the heavy hole and the light hole."""
    material, interfaces = well.material, (-well.width_nm / 2, well.width_nm / 2)
    return tuple(
        Profile(interfaces, (height, 0.0, height), inverse_mass)
        for height, inverse_mass in (
            (material.vc_meV, 1 / material.me),
            (material.vv_meV, inverse_z_mass(material, heavy=True)),
            (material.vv_meV, inverse_z_mass(material, heavy=False)),
        )
    )
