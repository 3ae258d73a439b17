"""The four optically active sectors (J_z, J_e) and their four components."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from lutt.errors import InputError, one_of

#: J_h of components 0 to 3.
HOLE_SPINS = (1.5, 0.5, -0.5, -1.5)
COMPONENTS = range(len(HOLE_SPINS))


def component_of(j_h: float) -> int:
    if j_h not in HOLE_SPINS:
        raise InputError(f"j_h must be one of {HOLE_SPINS}, not {j_h!r}.")
    return HOLE_SPINS.index(j_h)


def is_heavy(component: int) -> bool:
    """Whether the component has |J_h| = 3/2."""
    return abs(HOLE_SPINS[component]) == 1.5


@dataclass(frozen=True)
class Sector:
    """States of one total angular momentum J_z and electron spin J_e."""

    name: str
    j_z: int
    j_e: float

    def ell(self, component: int) -> int:
        """ℓ = J_z − J_e − J_h."""
        return round(self.j_z - self.j_e - HOLE_SPINS[component])

    @property
    def s_component(self) -> int:
        """The component with ℓ = 0, the only one that couples to light."""
        return -self.ell(0)

    @property
    def hole(self) -> str:
        """'hh' or 'lh': the hole of the s-wave component."""
        return self.name[:2]


SECTORS = {
    sector.name: sector
    for sector in (Sector("hh+", 1, -0.5), Sector("hh-", -1, 0.5), Sector("lh+", 1, 0.5), Sector("lh-", -1, -0.5))
}


def sector_named(name: object) -> Sector:
    """The sector 'hh+', 'hh-', 'lh+' or 'lh-'."""
    tidy = name.strip().lower().replace("−", "-") if isinstance(name, str) else name
    return SECTORS[one_of("sector", tidy, SECTORS)]


def sector_names(names: str | Iterable[str]) -> tuple[str, ...]:
    """The sectors in 'all', a comma list or a sequence, each once."""
    if not isinstance(names, Iterable):
        raise InputError(f"sector must be a name such as 'hh+', a list of names or 'all', not {names!r}.")
    found: list[str] = []
    for name in names.split(",") if isinstance(names, str) else names:
        found += SECTORS if str(name).strip().lower() == "all" else [sector_named(name).name]
    if not found:
        raise InputError("no sector was given. Name one, such as hh+, or use 'all'.")
    return tuple(dict.fromkeys(found))
