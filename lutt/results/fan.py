"""The result of a sweep, and what follows from it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lutt.arrays import Array
from lutt.errors import InputError, one_of
from lutt.model.constants import BOHR_MAGNETON
from lutt.model.sector import sector_named
from lutt.results import branches, labels
from lutt.results.absorption import absorption
from lutt.results.spectrum import WHY_UNLABELLED, MissingState, Spectrum, State

#: A sector and the index of a point.
Key = tuple[str, int]

QUANTITIES = (
    *("energy_meV", "from_edge_meV", "oscillator_strength", "label_weight", "w00", "rms_nm"),
    *("s", "p", "d", "f"),
)
#: The paper shows states above this share of the 1s oscillator strength, and follows those above this w00.
LEAST_STRENGTH, LEAST_W00 = 0.0016, 0.18


def rising_order(values: Sequence[float]) -> list[int]:
    """The order in which a sweep's points are linked."""
    return sorted(range(len(values)), key=lambda index: values[index])


class Fan:
    """Spectra along a list of fields or widths, in one or more sectors.

    `fan["hh+"][i]` is the `Spectrum` at `field_T[i]` and `width_nm[i]`, or None if it failed or is not finished.
    Iterating gives every finished spectrum. Arrays follow the points, with NaN where a state is missing.
    """

    def __init__(
        self,
        sectors: Sequence[str],
        field_T: Sequence[float],
        width_nm: Sequence[float],
        spectra: Mapping[Key, Spectrum],
        failures: Mapping[Key, str],
    ) -> None:
        self.sectors, self.field_T, self.width_nm = tuple(sectors), np.array(field_T), np.array(width_nm)
        #: Why each (sector, index) failed.
        self.failures = {key: reason for key, reason in failures.items() if key not in spectra}
        self._order, self._spectra = rising_order(getattr(self, self.axis)), {}
        for sector in sectors:
            rising = branches.with_branches([spectra.get((sector, index)) for index in self._order])
            self._spectra[sector] = tuple(rising[place] for place in np.argsort(self._order))

    def __getitem__(self, sector: str) -> tuple[Spectrum | None, ...]:
        name = sector_named(sector).name
        if name not in self.sectors:
            raise InputError(f"this needs sector {name}, but the sweep has {', '.join(self.sectors)}. Sweep it too.")
        return self._spectra[name]

    def __iter__(self) -> Iterator[Spectrum]:
        return (spectrum for sector in self.sectors for spectrum in self[sector] if spectrum is not None)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<Fan of {len(self.field_T)} points in {self.axis}, sectors {', '.join(self.sectors)}>"

    @property
    def axis(self) -> str:
        """What varies: 'field_T' or 'width_nm'."""
        return "width_nm" if np.ptp(self.width_nm) else "field_T"

    @property
    def complete(self) -> bool:
        return len(self) == len(self.sectors) * len(self.field_T)

    def states(self, label: str, sector: str, by: str = "label") -> list[State | None]:
        """The state that carries the label at each point, or (`by="branch"`) on one branch.

        That is the branch which carries the label at the weakest field, or in the narrowest well.
        """
        if labels.parse(label)[0] != sector_named(sector).hole:
            raise InputError(f"sector {sector} has no {label} state. Use sector {label[:2]}+ or {label[:2]}-.")
        found = [s[label] if s is not None and label in s else None for s in self[sector]]
        if not any(found):
            raise MissingState(f"no state is labelled {label!r} in sector {sector}. {WHY_UNLABELLED}")
        if one_of("way of following", by, ("label", "branch")) == "label":
            return found
        weakest_first = np.argsort(np.abs(getattr(self, self.axis)))
        branch = next(state.branch for index in weakest_first if (state := found[index]))
        return [next((state for state in s or () if state.branch == branch), None) for s in self[sector]]

    def follow(self, label: str, sector: str, quantity: str = "energy_meV", by: str = "label") -> Array:
        """One quantity of those states: a numeric attribute of `State`, or the fraction 's', 'p', 'd' or 'f'."""
        one_of("quantity", quantity, QUANTITIES)
        states = self.states(label, sector, by)
        return np.array([s and s.fractions.get(quantity, getattr(s, quantity, None)) for s in states], dtype=float)

    def zeeman_splitting_meV(self, label: str, by: str = "label") -> Array:
        """E(σ⁺) − E(σ⁻)."""
        plus, minus = self._polarizations(label, by)
        return plus - minus

    def effective_g(self, label: str, by: str = "label") -> Array:
        """The Zeeman splitting over μ_B B; NaN at zero field."""
        return self.zeeman_splitting_meV(label, by) / np.where(self.field_T, BOHR_MAGNETON * self.field_T, np.nan)

    def diamagnetic_shift_meV(self, label: str, by: str = "label") -> Array:
        """The mean energy of both polarizations, less its value at zero field."""
        if self.axis != "field_T" or not np.any(self.field_T == 0):
            raise InputError("the diamagnetic shift needs a field sweep that includes 0 T.")
        mean = np.mean(self._polarizations(label, by), axis=0)
        return mean - mean[np.argmin(np.abs(self.field_T))]

    def diamagnetic_coefficient(self, label: str) -> float:
        """σ in meV/T², from shift = σB² + τB⁴ through the two smallest fields, which must be nearly quadratic."""
        squares, index = np.unique(self.field_T**2, return_index=True)
        ratios = self.diamagnetic_shift_meV(label)[index[1:3]] / squares[1:3]
        if len(ratios) < 2 or not abs(ratios[1] / ratios[0] - 1) < 0.15:
            raise InputError(f"the shift of {label} is not quadratic at the two smallest fields. Add smaller ones.")
        return float((ratios[0] * squares[2] - ratios[1] * squares[1]) / (squares[2] - squares[1]))

    def mixing_correction_meV(self, label: str, sector: str, unmixed: Fan) -> Array:
        """E − E_diag, where `unmixed` is the same sweep with `mixing=False`."""
        pairs = [(a, b) for a, b in zip(self[sector], unmixed[sector], strict=False) if a is not None and b is not None]
        if not all(a.mixing and not b.mixing for a, b in pairs):
            raise InputError("a mixing correction needs one sweep with mixing, and the other made with --no-mixing.")
        for name in ("well", "field_T", "confined", "box_nm"):
            if len(self.field_T) != len(unmixed.field_T) or any(getattr(a, name) != getattr(b, name) for a, b in pairs):
                raise InputError("the sweep without mixing must have the same points, material, --confined and --box.")
        return self.follow(label, sector) - unmixed.follow(label, sector)

    def anticrossings(self) -> list[branches.Anticrossing]:
        """The avoided crossings within each sector."""
        axis, rising = getattr(self, self.axis)[self._order], ([self[s][i] for i in self._order] for s in self.sectors)
        return [crossing for spectra in rising for crossing in branches.anticrossings(spectra, axis)]

    def reference_strength(self, sector: str) -> float:
        """The oscillator strength of the sector's 1s state at the smallest field where it is found."""
        strengths = self.follow(f"{sector_named(sector).hole}1s", sector, "oscillator_strength")
        return float(strengths[np.argmin(np.where(np.isnan(strengths), np.inf, np.abs(self.field_T)))])

    def selection(
        self, sector: str, least_w00: float = LEAST_W00, least_strength: float = LEAST_STRENGTH
    ) -> list[tuple[State, ...]]:
        """At each point, the states that pass the paper's thresholds on w00 and on relative oscillator strength."""
        least = least_strength * self.reference_strength(sector)
        return [tuple(t for t in s or () if t.w00 > least_w00 and t.oscillator_strength > least) for s in self[sector]]

    def absorption(self, polarization: str, energy_meV: ArrayLike, linewidth_meV: float = 0.5) -> Array:
        """σ⁺ or σ⁻ absorption as (point, energy), from those of the hh and lh sectors that were swept."""
        one_of("polarization", polarization, ("+", "-"))
        sectors = [sector for sector in self.sectors if sector.endswith(polarization)]
        if not sectors:
            raise InputError(f"the sweep has no σ{polarization} sector. Sweep hh{polarization} and lh{polarization}.")
        if any(spectrum.parity == "dark" for spectrum in self):
            raise InputError("dark states do not absorb. Solve the bright parity block.")
        total = np.sum([[absorption(s, energy_meV, linewidth_meV) for s in self[name]] for name in sectors], axis=0)
        if np.isnan(total).all():
            raise InputError(f"no point has all of {', '.join(sectors)} yet. Finish the sweep.")
        return total

    def _polarizations(self, label: str, by: str) -> list[Array]:
        return [self.follow(label, labels.parse(label)[0] + sign, by=by) for sign in "+-"]
