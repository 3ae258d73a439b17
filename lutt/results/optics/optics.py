"""The result of `lutt.optics`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.model.indices.of_wafer import indices_of
from lutt.model.sector import checked_polarization, polarizations_of, sector_named, sectors_absorbing
from lutt.model.structure import Sample
from lutt.model.wafer.regions import chosen_region
from lutt.model.wafer.wafer import Wafer
from lutt.notices import codes_of
from lutt.results.display.layout import Displayed, Page, Table
from lutt.results.fan import Fan, Key
from lutt.results.light import BLOCH, RADIATIVE
from lutt.results.optics.crossed import CrossedLayers
from lutt.results.optics.fringes import fringe_notices
from lutt.results.optics.multilayer import OpticalLayer, Powers, powers
from lutt.results.optics.notices import accuracy_notices, lone_hole_notices, other_region_notices, thickness_notices
from lutt.results.optics.response import Response
from lutt.results.optics.structure import optical_layers
from lutt.results.optics.view import View
from lutt.results.optics.wafer import refitted, spectrum_notices, wafer_powers

QUANTITIES = ("absorbance", "reflectance", "transmittance")


@dataclass(frozen=True, eq=False, repr=False)
class Optics(Displayed):
    """Whole spectra at some points. Arrays are (point, energy), with NaN at a point that failed or is not finished.

    A `polarization` is '+' or '-', for σ⁺ or σ⁻. :doc:`optics` gives the equations.

    Attributes:
        sectors, field_T, axis, values, complete, failures: As in a `Fan`.
        edge_meV, from_edge_meV, energy_meV: The edge of each point, the energies from it, and their sum, in meV.
        error: For each point, the largest relative change of a density between the last two discretizations.
        notices, notice_codes: The :doc:`warnings <notices>` as text, and the code of each.

    Example:
        >>> optics = lutt.optics(lutt.Well(18), [8, 9], "hh+,lh+", window_meV=(-8, 0), confined=(1, 1, 1))
        >>> optics.energy_meV.shape
        (2, 81)
    """

    points: Fan
    responses: Mapping[Key, Response]
    failures: Mapping[Key, str]
    window_meV: tuple[float, ...]
    #: The narrowest line that the responses were checked for.
    solved_linewidth_meV: float
    view: View
    #: The sample at a point, whose layers the light crosses.
    sample_at: Callable[[int], Sample]
    #: For a wafer, `responses` are those of its chosen region. These are those of the others, by their number.
    other_regions: Mapping[int, Mapping[Key, Response]] = field(default_factory=dict)

    @property
    def wafer(self) -> Wafer | None:
        """The wafer that the light crosses at the first point. A `structure` stands in place of it."""
        return self._crossed.wafer(0)

    @property
    def has_layers(self) -> bool:
        """Whether the light crosses a structure or a wafer, and not one well in its own medium."""
        return self.view.structure is not None or self.wafer is not None

    @property
    def material_data(self) -> int:
        """The version of the material tables that this was computed with."""
        return int(self.points.material_data)

    @property
    def electron(self) -> str:
        """The electron's band, 'parabolic' or 'kane'."""
        return self.points.electron

    @property
    def sectors(self) -> tuple[str, ...]:
        return self.points.sectors

    @property
    def polarizations(self) -> list[str]:
        return polarizations_of(self.sectors)

    @property
    def field_T(self) -> Array:
        return self.points.field_T

    @property
    def axis(self) -> str:
        """What varies, as for a `Fan`."""
        return self.points.axis

    @property
    def values(self) -> Array:
        return self.points.values

    @property
    def complete(self) -> bool:
        every_region = [self.responses, *self.other_regions.values()]
        return all(len(responses) == len(self.sectors) * len(self.field_T) for responses in every_region)

    @cached_property
    def from_edge_meV(self) -> Array:
        """As (energy). It is the same at every point."""
        return self.view.energies(self.window_meV)

    @cached_property
    def edge_meV(self) -> Array:
        return np.array([next((r.edge_meV for r in self.at_point(i)), np.nan) for i in range(len(self.field_T))])

    @property
    def energy_meV(self) -> Array:
        return self.edge_meV[:, None] + self.from_edge_meV

    def at_point(self, index: int) -> list[Response]:
        """Those of its sectors that are finished."""
        return [self.responses[sector, index] for sector in self.sectors if (sector, index) in self.responses]

    def only_point(self, index: int) -> Optics:
        """One point as a result of its own. Going through a large map in this way takes the memory of one spectrum."""
        points = self.points
        field, width = [points.field_T[index]], [points.width_nm[index]]
        record = points.material_data, points.electron
        alone = Fan(self.sectors, field, width, {}, {}, [points.efield_kV_cm[index]], None, *record)
        finished = [sector for sector in self.sectors if (sector, index) in self.responses]
        responses = {(sector, 0): self.responses[sector, index] for sector in finished}
        others = {
            number: {(sector, 0): found[sector, index] for sector in self.sectors if (sector, index) in found}
            for number, found in self.other_regions.items()
        }
        sample_at = partial(_always, self._crossed.sample(index))
        return replace(self, points=alone, responses=responses, failures={}, sample_at=sample_at, other_regions=others)

    def density(self, sector: str) -> Array:
        """D(E) = Σ F_n L(E − E_n) over all states of a sector, in nm⁻² meV⁻¹, without the Bloch factor.

        F_n is the oscillator strength of a state, and L the line shape.

        Example:
            >>> print(optics.density("hh+").max(axis=1).round(3))
            [0.005 0.005]
        """
        name = sector_named(sector).name
        if name not in self.sectors:
            raise InputError(f"this needs sector {name}, but the result has {', '.join(self.sectors)}. Compute it too.")
        return self._resolvents[name].imag / math.pi

    def response(self, polarization: str) -> Array:
        """The complex S(E) of one well, which has no unit. As a sheet, the well reflects with r = iS/(1 − iS).

        Example:
            >>> response = optics.response("+")
            >>> amplitude = 1j * response / (1 - 1j * response)
        """
        self._check_polarization(polarization)
        total = np.zeros(self.energy_meV.shape, complex)
        sectors = sectors_absorbing(self.sectors, polarization)
        for (sector, index), found in self.responses.items():
            if sector in sectors:
                factor = BLOCH[sector_named(sector).hole] * found.medium.kane_meV / self.well_index(index)
                total[index] += factor * self._resolvents[sector][index]
        missing = sum(np.isnan(self._resolvents[name][:, 0]) for name in sectors)
        total[np.flatnonzero(missing)] = complex(np.nan, np.nan)
        return total * (RADIATIVE / self.energy_meV)

    def sheets(self, polarization: str, point: int, energy_meV: Array) -> dict[int, Array]:
        """nS of each solved region by its number, at any photon energies within the window, or NaN if unfinished.

        With `wafer_powers`, this gives the spectra of a wafer with other optical thicknesses, and solves nothing.
        """
        self._check_polarization(polarization)
        sheets = {}
        for number, responses in self._by_region.items():
            total = np.zeros(len(energy_meV), complex)
            for sector in sectors_absorbing(self.sectors, polarization):
                found = responses.get((sector, point))
                if found is None:
                    total[:] = complex(np.nan, np.nan)
                    continue
                z = energy_meV - found.edge_meV + 0.5j * self.view.linewidth_meV
                total += BLOCH[sector_named(sector).hole] * found.medium.kane_meV * found.poles(z, self.view.spread_meV)
            sheets[number] = total * (RADIATIVE / energy_meV)
        return sheets

    def absorbance(self, polarization: str) -> Array:
        """The share of the light that the structure absorbs, or without one, a single well in its own medium.

        It is 1 − R − T, and not an optical density.

        Example:
            >>> print(optics.absorbance("+").max(axis=1).round(2))
            [0.22 0.23]
        """
        return np.array([found.absorbance for found in self._powers(polarization)])

    def reflectance(self, polarization: str) -> Array:
        """The share of the light that is reflected.

        Example:
            >>> print(optics.reflectance("+").max(axis=1).round(2))
            [0.02 0.02]
        """
        return np.array([found.reflectance for found in self._powers(polarization)])

    def transmittance(self, polarization: str) -> Array:
        """The share of the light that is transmitted.

        Example:
            >>> print(optics.transmittance("+").min(axis=1).round(2))
            [0.76 0.75]
        """
        return np.array([found.transmittance for found in self._powers(polarization)])

    def well_absorbance(self, polarization: str) -> Array:
        """The share of the light that each well absorbs, as (point, well, energy), counting from the light's side.

        Example:
            >>> optics.well_absorbance("+").shape
            (2, 1, 81)
        """
        return np.array([found.well_absorbance for found in self._powers(polarization, each_well=True)])

    @cached_property
    def error(self) -> Array:
        """For each point, the largest relative change of a density between the last two discretizations."""
        (low, high), width, errors = self.window_meV, self.view.linewidth_meV, np.full(len(self.field_T), np.nan)
        z = np.linspace(low, high, 9 + math.ceil(4 * (high - low) / max(width, self.view.gaussian_meV))) + 0.5j * width
        for responses in (self.responses, *self.other_regions.values()):
            for (_, index), found in responses.items():
                own_z = z + np.nan_to_num(self.edge_meV[index] - found.edge_meV)
                errors[index] = np.fmax(errors[index], found.poles.distance(found.check, own_z, self.view.spread_meV))
        return errors

    @property
    def notices(self) -> tuple[str, ...]:
        notices = list(dict.fromkeys(notice for found in self.responses.values() for notice in found.notices))
        notices += accuracy_notices(self.error)
        notices += lone_hole_notices(self.sectors)
        notices += thickness_notices(self._by_region, self.wafer, self.view.index)
        notices += fringe_notices(self.view)
        if self.wafer is not None and self.responses:
            notices += spectrum_notices(self.wafer, {*self.other_regions}, float(np.nanmax(self.energy_meV[:, -1])))
            notices += other_region_notices(self.responses, self.other_regions)
        return tuple(notices)

    @property
    def notice_codes(self) -> tuple[str, ...]:
        """The code of each of the `notices`, in their order."""
        return codes_of(self.notices)

    def redrawn(
        self,
        *,
        linewidth_meV: float | None = None,
        gaussian_meV: float | None = None,
        step_meV: float | None = None,
        index: float | None = None,
        structure: object = None,
        wafer: Wafer | None = None,
    ) -> Optics:
        """The same result with wider lines, other energies or another structure, without solving again.

        The arguments are those of `lutt.optics`, with widths in meV, and what is not given is kept. `wafer` stands in
        place of the one that was solved, and must have the same active regions.

        Example:
            >>> capped = optics.redrawn(structure="air, 3.33:50, well, 3.33")
            >>> print(capped.reflectance("+").max(axis=1).round(2))
            [0.29 0.29]
        """
        given = {"linewidth_meV": linewidth_meV, "gaussian_meV": gaussian_meV, "step_meV": step_meV, "index": index}
        changes = {name: value for name, value in given.items() if value is not None}
        layers: Sequence[OpticalLayer] | None = optical_layers(structure) or self.view.structure
        view = replace(self.view, **changes, structure=layers)  # type: ignore[arg-type]
        if view.linewidth_meV < self.solved_linewidth_meV * (1 - 1e-9):
            raise InputError(
                f"the result holds lines of {self.solved_linewidth_meV:g} meV and wider. For narrower ones, run "
                f"`lutt optics --linewidth {view.linewidth_meV:g}`."
            )
        view.energies(self.window_meV)  # which refuses too fine a step
        if wafer is None:
            return replace(self, view=view)
        if self.wafer is None or self._crossed.sample(0) != self._crossed.sample(len(self.field_T) - 1):
            raise InputError("only the result of one wafer can be redrawn in another. Compute the spectra anew.")
        return replace(self, view=view, sample_at=partial(_always, refitted(wafer, self.wafer)))

    def __repr__(self) -> str:
        return f"<Optics of {len(self.field_T)} points in {self.axis}, sectors {', '.join(self.sectors)}>"

    def _page(self) -> Page:
        """One spectrum in full, or the strongest line of each point."""
        view, formats, signs = self.view, {"energy|meV": ".4f", "from edge|meV": ".4f"}, self.polarizations
        where = "one well in its own medium" if view.structure is None else f"{len(view.structure)} optical layers"
        if self.wafer is not None:
            where = f"a wafer of {len(self.wafer.layers)} layers"
        lines = f"lines of {view.linewidth_meV:g} meV"
        if view.gaussian_meV:
            lines += f", Gaussian {view.gaussian_meV:g} meV"
        fixed = ", ".join(f"{axis.symbol} = {axis.shown(axis.values[0])}" for axis in self.points.fixed)
        columns: dict[str, Array] = {}
        if len(self.field_T) == 1:
            fixed = f"B = {self.field_T[0]:g} T, {fixed}, edge at {self.edge_meV[0]:.4f} meV"
            columns = {"energy|meV": self.energy_meV[0], "from edge|meV": self.from_edge_meV}
            columns |= {f"{name}|σ{sign}": getattr(self, name)(sign)[0] for name in QUANTITIES for sign in signs}
        else:
            columns = {f"{a.symbol}|{a.unit}": a.values for a in (self.points.varied, self.points.other) if a}
            for sign in signs:
                peaks, places = np.transpose([self.only_point(i)._peak(sign) for i in range(len(self.field_T))])
                columns |= {f"peak absorbance|σ{sign}": peaks, f"at, σ{sign}|meV": places}
                formats |= {f"at, σ{sign}|meV": ".2f", f"peak absorbance|σ{sign}": ".4f"}
            columns["error|%"], formats["error|%"] = 100 * self.error, ".2f"
        rows = [dict(zip(columns, row, strict=True)) for row in np.transpose(list(columns.values())).tolist()]
        return [f"{where}, {fixed}, {lines}", Table(rows, formats)]

    def _peak(self, polarization: str) -> tuple[float, float]:
        """The largest absorbance of the first point and its energy, or NaN if that point is not finished."""
        absorbance = self.absorbance(polarization)[0]
        if np.isnan(absorbance).any():
            return math.nan, math.nan
        return absorbance.max(), self.energy_meV[0, absorbance.argmax()]

    def well_index(self, point: int) -> float:
        """The refractive index of the well. In a wafer it depends on the energy, and this is its value at the edge."""
        wafer = self._crossed.wafer(point)
        if wafer is None or not self.at_point(point):
            return self.view.index or next((found.medium.index for found in self.at_point(point)), math.nan)
        well = wafer.regions[chosen_region(wafer) - 1].places[0].wells[0][0]
        indices = indices_of(wafer, self.edge_meV[[point]].clip(*self.energy_meV[point, [0, -1]]), self.view.index)
        return next(float(index[0].real) for step, index in indices if step.layer == well)

    def _check_polarization(self, polarization: str) -> None:
        if checked_polarization(polarization) not in self.polarizations:
            raise InputError(
                f"the result has no σ{polarization} sector. Compute hh{polarization} and lh{polarization}."
            )

    @cached_property
    def _crossed(self) -> CrossedLayers:
        return CrossedLayers(self.sample_at, self.view.structure)

    @cached_property
    def _resolvents(self) -> dict[str, Array]:
        z = self.from_edge_meV + 0.5j * self.view.linewidth_meV
        found = {sector: np.full((len(self.field_T), len(z)), complex(np.nan, np.nan)) for sector in self.sectors}
        for (sector, index), response in self.responses.items():
            found[sector][index] = response.poles(z, self.view.spread_meV)
        return found

    def _powers(self, polarization: str, each_well: bool = False) -> list[Powers]:
        """One for each point. What each well absorbs may be large, and is computed only on demand."""
        key = checked_polarization(polarization), each_well
        if key not in self._kept_powers:
            of_points = self._powers_of_layers if self.wafer is None else self._powers_of_wafers
            with np.errstate(invalid="ignore"):  # a missing point is NaN
                self._kept_powers[key] = list(of_points(polarization, each_well))
        return self._kept_powers[key]

    def _powers_of_layers(self, polarization: str, each_well: bool) -> Iterator[Powers]:
        energy_meV, response = self.energy_meV, self.response(polarization)
        for point, width_nm in enumerate(self.points.width_nm):
            index = self.well_index(point)
            layers = self._crossed.optical_layers(point, index)
            yield powers(layers, energy_meV[point], response[point], index, width_nm, each_well)

    def _powers_of_wafers(self, polarization: str, each_well: bool) -> Iterator[Powers]:
        for point, edge_meV in enumerate(self.edge_meV):
            wafer = self._crossed.wafer(point)
            assert wafer is not None
            # A point without any sector has no edge. Its sheets are NaN at whatever energies stand in for its own.
            if not self.at_point(point):
                edge_meV = wafer.regions[chosen_region(wafer) - 1].edge_meV
            energy_meV = edge_meV + self.from_edge_meV
            sheets = self.sheets(polarization, point, energy_meV)
            yield wafer_powers(wafer, energy_meV, sheets, self.view.index, each_well)

    @property
    def _by_region(self) -> dict[int, Mapping[Key, Response]]:
        """Any sample but a wafer counts as region 1."""
        if self.wafer is None:
            return {1: self.responses}
        return {chosen_region(self.wafer): self.responses, **self.other_regions}

    @cached_property
    def _kept_powers(self) -> dict[tuple[str, bool], list[Powers]]:
        return {}


def _always(sample: Sample, point: int) -> Sample:
    return sample
