"""The sectors (J_z, J_e) into which the problem splits, their components, and their names."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from lutt.errors import InputError, one_of, unknown

#: J_h of the four components of a block.
HOLE_SPINS = (1.5, 0.5, -0.5, -1.5)
MOST_WARPING = 12
#: The largest |J_z| that is accepted.
MOST_J_Z = 20

#: The four sectors that light reaches, as (J_z, J_e). Their names give the hole of the s wave and the polarization.
_BRIGHT = {"hh+": (1, -0.5), "hh-": (-1, 0.5), "lh+": (1, 0.5), "lh-": (-1, -0.5)}
_ALIASES = {"dark+": (2, 0.5), "dark-": (-2, -0.5)}


def component_of(j_h: float) -> int:
    """The position of J_h within a block."""
    if j_h not in HOLE_SPINS:
        raise InputError(f"j_h must be one of {HOLE_SPINS}, not {j_h!r}.")
    return HOLE_SPINS.index(j_h)


def is_heavy(component: int) -> bool:
    """Whether the component has |J_h| = 3/2."""
    return abs(HOLE_SPINS[component % len(HOLE_SPINS)]) == 1.5


def hole_of(component: int) -> str:
    """'hh' or 'lh'."""
    return "hh" if is_heavy(component) else "lh"


class Component(NamedTuple):
    """A hole spin, and the angular momentum of the relative motion that goes with it."""

    j_h: float
    ell: int


class LabelledSeries(NamedTuple):
    """A Rydberg series whose states get labels: the ns states (ℓ = 0) or the np states (ℓ = ±1) of one component."""

    hole: str
    ell: int
    component: int

    def label(self, index: int) -> str:
        """The label of the state with this many radial nodes: 'hh1s' or 'hh2p+' for none."""
        wave = {0: "s", 1: "p+", -1: "p-"}[self.ell]
        return f"{self.hole}{index + 1 + abs(self.ell)}{wave}"


@dataclass(frozen=True)
class Sector:
    """States of one electron spin J_e and total angular momentum J_z, or with `warping` J_z + 4m up to that |m|."""

    j_z: int
    j_e: float
    warping: int = 0

    @property
    def name(self) -> str:
        """The one name under which results hold it: that of a bright sector, or else like 'jz+2up' or 'jz0down'."""
        for name, numbers in _BRIGHT.items():
            if numbers == (self.j_z, self.j_e):
                return name
        number = f"{self.j_z:+d}" if self.j_z else "0"
        return f"jz{number}{'up' if self.j_e > 0 else 'down'}"

    @cached_property
    def components(self) -> tuple[Component, ...]:
        """Blocks of four with ℓ = J_z + 4m − J_e − J_h, in the order m = 0, 1, −1, 2, …"""
        blocks = sorted(range(-self.warping, self.warping + 1), key=lambda m: (abs(m), -m))
        return tuple(Component(j_h, round(self.j_z + 4 * m - self.j_e - j_h)) for m in blocks for j_h in HOLE_SPINS)

    @property
    def indices(self) -> range:
        return range(len(self.components))

    def ell(self, component: int) -> int:
        return self.components[component].ell

    @cached_property
    def main_component(self) -> int:
        """The component of the block m = 0 with the least |ℓ|: the s wave if there is one, and else a heavy hole."""
        return min(range(len(HOLE_SPINS)), key=lambda component: abs(self.ell(component)))

    @property
    def hole(self) -> str:
        """'hh' or 'lh': the hole of the main component."""
        return hole_of(self.main_component)

    @property
    def has_s_wave(self) -> bool:
        """Whether some component has ℓ = 0. Only there do the electron and the hole meet."""
        return any(component.ell == 0 for component in self.components)

    @property
    def s_component(self) -> int:
        """The component with ℓ = 0, for a sector that `has_s_wave`. With warping it may lie in an outer block."""
        return [component.ell for component in self.components].index(0)

    @property
    def bright(self) -> bool:
        """Whether it is one of the four sectors with J_z = ±1, which hold all that light along z creates."""
        return abs(self.j_z) == 1

    @property
    def radiates(self) -> bool:
        """Whether any block has J_z = ±1. Warping joins every sector of odd J_z to a bright one at some order."""
        return any(abs(self.j_z + 4 * m) == 1 for m in range(-self.warping, self.warping + 1))

    @property
    def polarization(self) -> str | None:
        """'+' or '-' for the σ⁺ or σ⁻ light that a bright sector absorbs, and None for any other sector."""
        if not self.bright:
            return None
        return "+" if self.j_z > 0 else "-"

    @property
    def mirror_image(self) -> Sector:
        """The sector with all angular momenta reversed. At −B it has the spectrum that this one has at B."""
        return Sector(-self.j_z, -self.j_e, self.warping)

    @property
    def is_plus(self) -> bool:
        """Whether ℓ + J_h is positive. That holds for one of each two mirror images: J_z > 0, and 'jz0down'."""
        return self.j_z > self.j_e

    @property
    def plus(self) -> Sector:
        """Itself or its mirror image, whichever `is_plus`. It stands for both where they share a basis."""
        return self if self.is_plus else self.mirror_image

    def plus_field_T(self, field_T: float) -> float:
        """The field at which the sector `plus` is the same problem as this one is at `field_T`."""
        return (field_T if self.is_plus else -field_T) + 0.0  # adding 0.0 turns −0.0 into 0.0

    @cached_property
    def series(self) -> tuple[LabelledSeries, ...]:
        """The series that it labels: the s wave of the block m = 0 first, and in a dark sector the heavy p wave."""
        block = [LabelledSeries(hole_of(index), self.ell(index), index) for index in range(len(HOLE_SPINS))]
        s_waves = [series for series in block if series.ell == 0]
        p_waves = [series for series in block if abs(series.ell) == 1 and series.hole == "hh"]
        return tuple(s_waves if self.bright else s_waves + p_waves)


def sector_named(name: object) -> Sector:
    """The sector with this name or alias, such as 'hh+', 'dark-', 'jz+2down' or 'jz0up'."""
    tidy = name.strip().lower().replace("−", "-") if isinstance(name, str) else ""
    if tidy in _BRIGHT | _ALIASES:
        return Sector(*(_BRIGHT | _ALIASES)[tidy])
    match = re.fullmatch(r"jz([+-]?[0-9]{1,6})(up|down)", tidy)
    if not match:
        among_names = unknown("sector", name, _BRIGHT | _ALIASES)
        raise InputError(f"{among_names} Or give any J_z and the electron's spin, as in jz+2down or jz0up.")
    if abs(int(match[1])) > MOST_J_Z:
        raise InputError(f"the J_z of a sector must lie between -{MOST_J_Z} and {MOST_J_Z}, not at {match[1]}.")
    return Sector(int(match[1]), 0.5 if match[2] == "up" else -0.5)


def bright_sector(hole: str, polarization: str) -> Sector:
    """The sector in which light of the polarization '+' or '-' creates an exciton of the hole 'hh' or 'lh'."""
    return sector_named(hole + polarization)


def sector_names(names: str | Iterable[str]) -> tuple[str, ...]:
    """The sectors in a comma list or a sequence, each once and by its own name. 'all' is the four bright ones."""
    if not isinstance(names, Iterable):
        raise InputError(f"sector must be a name such as 'hh+', a list of names or 'all', not {names!r}.")
    found: list[str] = []
    for name in names.split(",") if isinstance(names, str) else names:
        found += _BRIGHT if str(name).strip().lower() == "all" else [sector_named(name).name]
    if not found:
        raise InputError("no sector was given. Name one, such as hh+, or use 'all'.")
    return tuple(dict.fromkeys(found))


def checked_polarization(polarization: object) -> str:
    return one_of("polarization", polarization, ("+", "-"))


def polarizations_of(names: Iterable[str]) -> list[str]:
    """'+', '-' or both: the polarizations of the bright ones among these sectors."""
    return sorted({sector.polarization for sector in map(sector_named, names) if sector.polarization})


def sectors_absorbing(names: Iterable[str], polarization: str | None) -> list[str]:
    """Those of these sectors that light of the polarization '+' or '-' reaches."""
    return [sector.name for sector in map(sector_named, names) if sector.bright and sector.polarization == polarization]
