"""The result of a sweep, and what follows from it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lutt.arrays import Array
from lutt.errors import InputError, finite, finite_array, one_of
from lutt.model.constants import BOHR_MAGNETON
from lutt.model.kane.band import PARABOLIC
from lutt.model.material_data import NEWEST
from lutt.model.sector import checked_polarization, sector_named, sectors_absorbing
from lutt.results import branches, datasets, fan_tables, labels
from lutt.results.absorption import absorption, checked_linewidth
from lutt.results.axis import Axis, same_points
from lutt.results.diamagnetic import quadratic_coefficient
from lutt.results.display import schema
from lutt.results.display.frames import data_frame
from lutt.results.display.layout import Displayed, Page
from lutt.results.mirror_pairs import mirror_pair
from lutt.results.mixing import OTHER_SWEEP, check_only_mixing_differs
from lutt.results.photons import photon_meV
from lutt.results.spectrum import WHY_UNLABELLED, MissingState, Spectrum, State, state_columns, state_rows

#: A sector and the index of a point.
Key = tuple[str, int]

#: What `follow` takes: each number of a state, and each of its fractions.
QUANTITIES = (
    *(column.name for column in schema.STATE if column.kind is schema.Kind.NUMBER),
    *(part for column in schema.STATE for part in column.parts),
)
#: The paper shows states above this share of the 1s oscillator strength, and follows those above this w00.
LEAST_STRENGTH, LEAST_W00 = 0.0016, 0.18


def checked_way_of_following(by: object) -> str:
    return one_of("way of following", by, ("label", "branch"))


class Fan(Displayed):
    """The result of a sweep: spectra along a list of fields, widths or other values, in one or more sectors.

    `fan["hh+"][i]` is the `Spectrum` of point i, or None if it failed or is not finished. Iterating gives every
    finished spectrum. Arrays have one value a point, in the order given, with NaN where a state is missing.

    A label describes a state's character, and so changes level at an anticrossing. With `by="branch"`, the methods
    instead follow the adiabatic branch that carries the label at the weakest field, or in the narrowest well.

    Values within 2·10⁻⁷ of each other, or within 10⁻¹⁰ of the largest, are one value. Neither repeats nor the order of
    the points change what is derived.

    A sweep of the field against something else gives a grid, whose points run through the fields first. On a grid,
    `fan.at(value)` is the field sweep at one value of the other axis.

    Attributes:
        sectors: The names of the sectors.
        field_T, width_nm, efield_kV_cm: The magnetic field in tesla, the width in nm and the electric field in kV/cm.
        axis, values: The name of what varies, and its value at each point.
        lines: The field sweeps of a grid.
        complete, failures: Whether every point is there, and why each missing (sector, index) failed.

    Example:
        >>> small = {"states": "hh1s,hh2s", "confined": (2, 2, 2), "basis_error": False}
        >>> fan = lutt.sweep(lutt.Well(18), field_T=[0, 0.5, 1], sector="hh+,hh-", **small)
        >>> print(fan.axis, fan.values, fan.complete)
        field_T [0.  0.5 1. ] True
    """

    def __init__(
        self,
        sectors: Sequence[str],
        field_T: Sequence[float],
        width_nm: Sequence[float],
        spectra: Mapping[Key, Spectrum],
        failures: Mapping[Key, str],
        efield_kV_cm: Sequence[float] | None = None,
        other: Axis | None = None,
        material_data: int = NEWEST,
        electron: str = PARABOLIC,
    ) -> None:
        #: The version of the material tables that every point is computed with.
        self.material_data = int(material_data)
        #: The electron's band, 'parabolic' or 'kane'.
        self.electron = electron
        self.sectors, self.field_T, self.width_nm = tuple(sectors), np.array(field_T), np.array(width_nm)
        self.efield_kV_cm = np.zeros(len(field_T)) if efield_kV_cm is None else np.array(efield_kV_cm)
        #: Why each (sector, index) failed.
        self.failures = {key: reason for key, reason in failures.items() if key not in spectra}
        #: What the sweep varies besides the magnetic field, if anything.
        self.other = other or (Axis("width_nm", width_nm) if np.ptp(self.width_nm) else None)
        self._field = Axis("field_T", field_T)
        along_other = self.other is not None and len(self._field.distinct) == 1
        #: The axis along which the points are linked.
        self.varied = self.other if self.other is not None and along_other else self._field
        axes = [self._field, Axis("width_nm", width_nm)]
        if self.efield_kV_cm.any():
            axes.append(Axis("efield_kV_cm", self.efield_kV_cm))
        named = {axis.name: axis for axis in [*axes, self.other or self._field]}
        #: The coordinates that all points share.
        self.fixed = [axis for axis in named.values() if axis.name != self.axis and len(axis.distinct) == 1]
        self._spectra: dict[str, tuple[Spectrum | None, ...]] = {}
        self._along: dict[str, list[Spectrum | None]] = {}
        self._arrange(spectra)

    def _arrange(self, spectra: Mapping[Key, Spectrum]) -> None:
        """Number the branches of each sector, and keep its spectra by point and by distinct value."""
        for sector in self.sectors:
            finished = {index: spectrum for (name, index), spectrum in spectra.items() if name == sector}
            self._along[sector], by_point = branches.numbered_along(self.varied, finished)
            self._spectra[sector] = tuple(map(by_point.get, range(len(self.field_T))))

    def __getitem__(self, sector: str) -> tuple[Spectrum | None, ...]:
        return self._spectra[self._swept(sector)]

    def _swept(self, sector: str) -> str:
        name = sector_named(sector).name
        if name not in self.sectors:
            raise InputError(f"this needs sector {name}, but the sweep has {', '.join(self.sectors)}. Sweep it too.")
        return name

    def __iter__(self) -> Iterator[Spectrum]:
        return (spectrum for sector in self.sectors for spectrum in self[sector] if spectrum is not None)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<Fan of {len(self.field_T)} points in {self.axis}, sectors {', '.join(self.sectors)}>"

    @property
    def axis(self) -> str:
        """What varies: 'field_T', 'width_nm', 'efield_kV_cm' or a name of `vary`. On a grid, 'field_T'."""
        return self.varied.name

    @property
    def values(self) -> Array:
        """What `axis` names, at each point."""
        return self.varied.given

    @property
    def lines(self) -> list[Fan]:
        """The sweeps along one axis that it is made of."""
        return [self]

    @property
    def complete(self) -> bool:
        return len(self) == len(self.sectors) * len(self.field_T)

    def along(self, sector: str) -> list[Spectrum | None]:
        """One spectrum for each of `varied.distinct`."""
        return self._along[self._swept(sector)]

    def usual_labels(self, sector: str) -> list[str]:
        """The labels that at least half of the sector's finished points have, and those of direct excitons.

        A direct exciton has a label of its own only where the lowest electron and hole lie apart.
        """
        spectra = [spectrum for spectrum in self.along(sector) if spectrum is not None]
        found = {label for spectrum in spectra for label in spectrum.labels}
        usual = (
            name for name in found if labels.is_direct(name) or 2 * sum(name in s for s in spectra) >= len(spectra)
        )
        return labels.in_order(usual)

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with one row a state of each finished point, and the columns of the CSV output.

        `attrs["units"]` has their units.

        Example:
            >>> len(fan.to_pandas().query("label == 'hh2s'"))
            6
        """
        return data_frame(state_rows(self), state_columns(self))

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` of the states over (sector, axis, state), with each point's edge and window.

        Each variable has its `units`. The axis rises, and holds each value once. `state` counts by rising energy, and
        is padded with NaN.

        Example:
            >>> data = fan.to_xarray()
            >>> data.energy_meV.where(data.label == "hh2s").max("state").dims
            ('sector', 'field_T')
        """
        return datasets.dataset({sector: self.along(sector) for sector in self.sectors}, self.varied, self.fixed)

    def _page(self) -> Page:
        fixed = ", ".join(f"{axis.symbol} = {axis.shown(axis.values[0])}" for axis in self.fixed)
        page: Page = []
        for sector in self.sectors:
            table = fan_tables.sector_table(self.varied, self[sector], self.usual_labels(sector))
            page += [f"{sector} at {fixed}", table, ""]
        return page + fan_tables.anticrossing_page(self.varied, self.anticrossings())

    def states(self, label: str, sector: str, by: str = "label") -> list[State | None]:
        """The `State` that carries the label at each point, or None. `follow` gives its numbers, in meV and nm.

        Example:
            >>> fan.states("hh2s", "hh+")[-1].character
            'e1-hh1 s'
        """
        if labels.series_in(sector_named(sector), label) is None:
            raise labels.not_in([sector], label)
        found = [s[label] if s is not None and label in s else None for s in self[sector]]
        branch = self._at_weakest(label, sector).branch
        if checked_way_of_following(by) == "label":
            return found
        return [next((state for state in s or () if state.branch == branch), None) for s in self[sector]]

    def follow(self, label: str, sector: str, quantity: str = "energy_meV", by: str = "label") -> Array:
        """One quantity of a state at each point, in the unit of its name: meV, nm or ps.

        `quantity` is 'energy_meV', 'from_edge_meV', 'oscillator_strength' (in nm⁻²), 'label_weight', 'w00', 'rms_nm',
        'dipole_nm', 'basis_error_meV', 'width_meV', 'radiative_width_meV', 'lifetime_ps', 'f_per_nm2', or one of the
        fractions 's', 'p', 'd' and 'f'.

        Example:
            >>> print(fan.follow("hh2s", "hh+", "rms_nm").round())
            [69. 57. 47.]
        """
        one_of("quantity", quantity, QUANTITIES)
        states = self.states(label, sector, by)
        return np.array([s and s.fractions.get(quantity, getattr(s, quantity, None)) for s in states], dtype=float)

    def zeeman_splitting_meV(self, label: str, by: str = "label", sector: str | None = None) -> Array:
        """E(σ⁺) − E(σ⁻) in meV. For dark states it is E(J_z) − E(−J_z) with J_z > 0, and at J_z = 0, jz0down − jz0up.

        `sector` names a sector that has the label, and its mirror image is the other. By default they are the bright
        two, or else the two that were swept.

        Example:
            >>> print(fan.zeeman_splitting_meV("hh1s")[1:].round(2))
            [-0.03 -0.06]
        """
        plus, minus = self._mirror_energies(label, by, sector)
        return plus - minus

    def effective_g(self, label: str, by: str = "label", sector: str | None = None) -> Array:
        """The Zeeman splitting over μ_B B, which has no unit. It is NaN at zero field.

        Example:
            >>> print(fan.effective_g("hh1s").round(1))
            [ nan -1.1 -1. ]
        """
        fields = self._field.values
        return self.zeeman_splitting_meV(label, by, sector) / np.where(fields, BOHR_MAGNETON * fields, np.nan)

    def diamagnetic_shift_meV(self, label: str, by: str = "label", sector: str | None = None) -> Array:
        """The mean energy in meV of the two states of `zeeman_splitting_meV`, less its value at zero field.

        Example:
            >>> print(fan.diamagnetic_shift_meV("hh1s").round(2))
            [0.   0.02 0.09]
        """
        if self.axis != "field_T" or 0 not in self._field.distinct:
            raise InputError("the diamagnetic shift needs a field sweep that includes 0 T.")
        mean = np.mean(self._mirror_energies(label, by, sector), axis=0)
        return mean - mean[self.varied.one_of_each(np.isfinite(mean))[self.varied.weakest_first[0]]]

    def diamagnetic_coefficient(self, label: str, sector: str | None = None) -> float:
        """σ in meV/T², from shift = σB² + τB⁴ through the two smallest fields, where it must be nearly quadratic.

        Example:
            >>> print(f"{fan.diamagnetic_coefficient('hh1s'):.2f}")
            0.09
        """
        shifts = self.diamagnetic_shift_meV(label, sector=sector)
        coefficient = quadratic_coefficient(self._field.values, shifts)
        if coefficient is None:
            raise InputError(f"the shift of {label} is not quadratic at the two smallest fields. Add smaller ones.")
        return coefficient

    def mixing_correction_meV(self, label: str, sector: str, unmixed: Fan) -> Array:
        """What the mixing of the holes adds to an energy, in meV. `unmixed` is the same sweep with `mixing=False`.

        Example:
            >>> unmixed = lutt.sweep(lutt.Well(18), fan.field_T, "hh+", mixing=False, **small)
            >>> print(fan.mixing_correction_meV("hh1s", "hh+", unmixed).round(1))
            [-0.4 -0.4 -0.3]
        """
        check_only_mixing_differs(self.along(sector), unmixed.along(sector))
        if not same_points(self._coordinates(), unmixed._coordinates()):
            raise InputError(OTHER_SWEEP)
        plain = unmixed.follow(label, sector)
        return self.follow(label, sector) - plain[unmixed.varied.one_of_each(np.isfinite(plain))][self.varied.places]

    def anticrossings(self) -> list[branches.Anticrossing]:
        """The avoided crossings within each sector, as a list.

        Each has its `sector`, its place as `field_T`, `width_nm`, `efield_kV_cm` and `position` on the axis, and
        `energy_meV` and `gap_meV` in meV. `branches`, `labels` and `characters` name the lower and the upper level
        before it. If it is not `resolved`, the exchange took less than one step, and the gap is a two-level estimate.

        Example:
            >>> gaps_meV = [crossing.gap_meV for crossing in fan.anticrossings() if crossing.resolved]
        """
        return [
            met for sector in self.sectors for met in branches.anticrossings(self.along(sector), self.varied.distinct)
        ]

    def reference_strength(self, sector: str) -> float:
        """The oscillator strength in nm⁻² of the sector's 1s state at the weakest field, or in the narrowest well.

        Where that is an indirect exciton, it is the strength of the strongest direct one.

        Example:
            >>> print(f"{fan.reference_strength('hh+'):.4f}")
            0.0032
        """
        if not sector_named(sector).bright:
            raise InputError(f"sector {sector} is dark, so it has no oscillator strength to refer to.")
        first = self._at_weakest(f"{sector_named(sector).hole}1s", sector)
        there = next(spectrum for spectrum in self.along(sector) if spectrum is not None and first in spectrum)
        return max(s.oscillator_strength for s in there if s is first or labels.is_direct(s.label or ""))

    def selection(
        self, sector: str, least_w00: float = LEAST_W00, least_strength: float = LEAST_STRENGTH
    ) -> list[tuple[State, ...]]:
        """At each point, the states that the paper follows.

        They have a `w00` above `least_w00`, and an oscillator strength above the share `least_strength` of the
        `reference_strength`. Both thresholds have no unit.

        Example:
            >>> [state.label for state in fan.selection("hh+")[-1]]
            ['hh1s', 'hh2s']
        """
        least_w00 = finite("least_w00", least_w00)
        least = finite("least_strength", least_strength) * self.reference_strength(sector)
        return [tuple(t for t in s or () if t.w00 > least_w00 and t.oscillator_strength > least) for s in self[sector]]

    def absorption(self, polarization: str, energy_meV: ArrayLike, linewidth_meV: float = 0.5) -> Array:
        """The absorption in the polarization '+' or '-', as (point, energy) in nm⁻² meV⁻¹.

        It is a sum of Lorentzians of full width `linewidth_meV` at the photon energies `energy_meV`, and holds only
        the states in the windows of the sectors that were swept. `lutt.optics` gives the whole spectrum, in absolute
        units.

        Example:
            >>> fan.absorption("+", energy_meV=[1527, 1528]).shape
            (3, 2)
        """
        sectors = sectors_absorbing(self.sectors, checked_polarization(polarization))
        if not sectors:
            raise InputError(f"the sweep has no σ{polarization} sector. Sweep hh{polarization} and lh{polarization}.")
        if any(spectrum.parity == "dark" for spectrum in self if spectrum.sector in sectors):
            raise InputError("dark states do not absorb. Solve the bright parity block.")
        energies = finite_array("energy", photon_meV("energy", energy_meV), "meV")
        width = checked_linewidth(linewidth_meV)
        total = np.sum([[absorption(s, energies, width) for s in self[name]] for name in sectors], axis=0)
        if np.isnan(total).all():
            raise InputError(f"no point has all of {', '.join(sectors)} yet. Finish the sweep.")
        return total

    def _at_weakest(self, label: str, sector: str) -> State:
        for place in self.varied.weakest_first:
            spectrum = self.along(sector)[place]
            if spectrum is not None and label in spectrum:
                return spectrum[label]
        raise MissingState(f"no state is labelled {label!r} in sector {sector}. {WHY_UNLABELLED}")

    def _coordinates(self) -> list[Axis]:
        """All of them, with the electric field even where it is 0."""
        return [self.varied, *self.fixed, Axis("efield_kV_cm", self.efield_kV_cm)]

    def _mirror_energies(self, label: str, by: str, sector: str | None) -> list[Array]:
        return [self.follow(*state, by=by) for state in mirror_pair(self.sectors, label, sector)]
