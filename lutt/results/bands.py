"""What lutt made of a sample: its layers, the levels of each carrier alone, and the holes' dispersion."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lutt.arrays import Array, evenly_picked
from lutt.errors import one_of
from lutt.model.kane.band import KANE
from lutt.model.structure import Sample
from lutt.model.wafer.wafer import Wafer
from lutt.results.display.layout import Displayed, Page, Row, Table
from lutt.results.provenance import Provenance
from lutt.results.regions import regions_page

#: The printed table of the dispersion has at most this many rows.
_MOST_ROWS = 11


@dataclass(frozen=True)
class LayerValues:
    """The `parameters` and the in-plane strain of layer `number`, counted from 1. A graded layer has two of these.

    `where` is then 'first face', and 'last face' or 'middle'. `from_nm` and `to_nm` are infinite for the outer layers.
    """

    number: int
    name: str | None
    material: str
    where: str | None
    from_nm: float
    to_nm: float
    parameters: Mapping[str, float]

    @property
    def thickness_nm(self) -> float:
        return round(self.to_nm - self.from_nm, 10)


@dataclass(frozen=True, eq=False)
class Level:
    """A level such as 'e1', 'hh2' or 'lh1', without the attraction.

    `energy_meV` is an electron energy, like the band edges. `confinement_meV` is the carrier's own, from the lowest
    conduction edge or the highest hh edge without the electric field. `kind` is 'bound', a 'resonance' that leaks down
    the electric field, or a state of the 'box' alone. `wavefunction` is in nm^−½, on the `z_nm` of the whole result.
    An electron level has its `mass` in the plane, in units of m₀, and its `g`-factor along z, both at k = 0.
    """

    name: str
    carrier: str
    kind: str
    energy_meV: float
    confinement_meV: float
    mean_z_nm: float
    wavefunction: Array = field(repr=False)
    mass: float | None = None
    g: float | None = None


@dataclass(frozen=True, eq=False)
class BandStructure(Provenance, Displayed):
    """The result of `lutt.bands`. Index it by the name of a level, such as 'e1', 'hh2' or 'lh1'.

    Attributes:
        edge_meV: e1 − hh1 in meV, or None if either is missing.
        layers: The position in nm, the parameters and the strain of each layer.
        levels: Each has `name`, `kind`, `energy_meV` on the scale of the band edges, `confinement_meV`, `mean_z_nm`,
            and a `wavefunction` on `z_nm`. An electron level also has its `mass` in the plane and its `g`-factor.
        z_nm, profiles_meV: Points along z in nm, and the band edges 'ec', 'ev_hh' and 'ev_lh' there, tilted by the
            electric field.
        k_per_nm, dispersion_meV: Wave vectors in nm⁻¹, and the hole energies along '100' and '110' as (k, subband,
            spin), counted like `confinement_meV`. They are NaN where a subband is not confined.
        notices, notice_codes: The :doc:`warnings <notices>` as text, and the code of each.

    Example:
        >>> bands = lutt.bands(lutt.Well(18), confined=(1, 2, 1), k_per_nm=[0])
        >>> [level.name for level in bands.levels]
        ['e1', 'hh1', 'hh2', 'lh1']
    """

    well: Sample
    efield_kV_cm: float
    edge_meV: float | None
    layers: tuple[LayerValues, ...] = field(repr=False)
    levels: tuple[Level, ...] = field(repr=False)
    z_nm: Array = field(repr=False)
    profiles_meV: Mapping[str, Array] = field(repr=False)
    #: The highest hh edge, from which the holes' energies count downwards.
    valence_top_meV: float = field(repr=False)
    k_per_nm: Array = field(repr=False)
    dispersion_meV: Mapping[str, Array] = field(repr=False)
    notices: tuple[str, ...]
    #: The wafer that `well` is a region of, if any.
    wafer: Wafer | None = field(default=None, repr=False)

    def __getitem__(self, name: str) -> Level:
        by_name = {level.name: level for level in self.levels}
        return by_name[one_of("level", name, by_name)]

    def __contains__(self, name: object) -> bool:
        return any(level.name == name for level in self.levels)

    def _page(self) -> Page:
        edge = "no pair is confined" if self.edge_meV is None else f"edge at {self.edge_meV:.4f} meV"
        heading = f"{self.layers[-1].number} layers, width {self.well.width_nm:g} nm"
        if self.electron == KANE:
            heading += ", Kane electron"
        if self.efield_kV_cm:
            heading += f", {self.efield_kV_cm:g} kV/cm"
        formats = dict.fromkeys(("ec|meV", "ev_hh|meV", "ev_lh|meV"), ".2f") | {"strain|%": ".3f", "ep|meV": ".0f"}
        formats["delta|meV"] = ".0f"
        formats |= dict.fromkeys(("epsilon", "ge", "gamma1", "gamma2", "gamma3", "kappa"), ".3f") | {"me": ".4f"}
        levels = [
            {"level": level.name, "energy|meV": level.energy_meV, "confinement|meV": level.confinement_meV}
            | {"mean z|nm": level.mean_z_nm, "mass": level.mass, "g": level.g}
            | {"": "" if level.kind == "bound" else level.kind}
            for level in self.levels
        ]
        of_levels = {"energy|meV": ".4f", "confinement|meV": ".4f", "mean z|nm": ".2f", "mass": ".5f", "g": ".4f"}
        return [
            *(regions_page(self.wafer) if self.wafer else ()),
            f"{heading}, {edge}",
            Table([_layer_row(layer) for layer in self.layers], formats),
            *(("", Table(levels, of_levels)) if levels else ()),
            *self._dispersion_page(),
        ]

    def _dispersion_page(self) -> Page:
        places = evenly_picked(range(len(self.k_per_nm)), _MOST_ROWS)
        columns = {
            f"⟨{direction}⟩ {subband + 1}|meV": energies[:, subband].mean(axis=1)
            for direction, energies in self.dispersion_meV.items()
            for subband in range(energies.shape[1])
            if np.isfinite(energies[:, subband]).any()
        }
        if not columns:
            return []
        rows = [
            {"k|1/nm": float(self.k_per_nm[i])} | {name: float(c[i]) for name, c in columns.items()} for i in places
        ]
        split = max(np.nan_to_num(np.ptp(energies, axis=2)).max() for energies in self.dispersion_meV.values())
        spins = f", as the mean of two spins that differ by up to {split:.2g} meV" if split > 1e-3 else ""
        return ["", f"hole subbands, from the highest hh edge{spins}", Table(rows, dict.fromkeys(columns, ".3f"))]


def _layer_row(layer: LayerValues) -> Row:
    values = dict(layer.parameters)
    return {
        "layer": layer.number,
        "name": layer.name or "",
        "material": f"{layer.material} ({layer.where})" if layer.where else layer.material,
        "thickness|nm": layer.thickness_nm,
        **{f"{edge}|meV": values.pop(edge) for edge in ("ec", "ev_hh", "ev_lh")},
        "strain|%": 100 * values.pop("strain"),
        **{f"{name}|meV" if name in ("ep", "delta") else name: value for name, value in values.items()},
    }
