"""A sample as its user describes it: layers of named materials."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

from lutt.errors import InputError, finite, one_of
from lutt.model import compounds
from lutt.model.compounds import Compound, Values
from lutt.model.kane.band import PARABOLIC, checked_electron
from lutt.model.layered import Layered, LayerOutline
from lutt.model.library import EDGES, Library, Materials, blaming, check_stable
from lutt.model.material import BAND_PARAMETERS, Material
from lutt.model.material_data import DEFAULT, FIRST, checked_version
from lutt.model.parameters import PARAMETERS, checked_offset_ratio, checked_temperature
from lutt.model.strain import band_edges, in_plane_strain

#: What a layer has, and may override.
LAYER_PARAMETERS = {name: PARAMETERS[name] for name in (*BAND_PARAMETERS, "ep", "delta", *EDGES)}
GRADINGS = ("linear", "parabolic")
MOST_LAYERS = 101
#: The range of one layer's thickness. That of an outer layer is not used, and may be a whole substrate's.
THICKNESS_RANGE_NM = (1e-2, 1e7)
#: The limit on the sum of the inner layers.
WIDEST_NM = 1e3


@dataclass(frozen=True, repr=False)
class Layer:
    """One layer of a `Stack` or a `Wafer`.

    The arguments from `me` on override the material's values. A value may be text with a unit, such as "25.7 eV".

    Args:
        material: A compound or an alloy, such as 'In0.1Ga0.9As'.
        thickness_nm: The thickness in nm. The two outer layers of a stack need none.
        name: A name by which sweeps and fits can refer to the layer.
        grade_to: A second material, towards which the composition changes across the layer.
        grading: 'linear' goes from `material` to `grade_to`. 'parabolic' has `material` on both faces, and `grade_to`
            in the middle.
        me, epsilon, ge, gamma1, gamma2, gamma3, kappa: As in `Material`.
        ep, delta: The Kane energy and the spin-orbit splitting, in meV.
        ec, ev_hh, ev_lh: The band edges, as electron energies in meV from the valence edge of unstrained GaAs. No
            strain is added to them.

    Example:
        >>> layer = lutt.Layer("In0.1Ga0.9As", 8, name="well", me=0.062)
    """

    material: str = "GaAs"
    thickness_nm: float | None = None
    _: KW_ONLY
    name: str | None = None
    grade_to: str | None = None
    grading: str = "linear"
    me: float | None = None
    epsilon: float | None = None
    ge: float | None = None
    gamma1: float | None = None
    gamma2: float | None = None
    gamma3: float | None = None
    kappa: float | None = None
    ep: float | None = None
    delta: float | None = None
    ec: float | None = None
    ev_hh: float | None = None
    ev_lh: float | None = None

    def __post_init__(self) -> None:
        for key in ("material", "name", "grade_to"):
            text = getattr(self, key)
            if text is None and key != "material":
                continue
            if not (isinstance(text, str) and text.isprintable() and text):
                raise InputError(f"a layer's {key} must be one line of text, not {text!r}.")
        if self.thickness_nm is not None:
            thickness = finite(f"the thickness of {self.title}", self.thickness_nm, *THICKNESS_RANGE_NM, "nm")
            object.__setattr__(self, "thickness_nm", thickness)
        for key, value in self.overrides.items():
            object.__setattr__(self, key, PARAMETERS[key].checked(f"{key} of {self.title}", value))
        if one_of("grading", self.grading, GRADINGS) != "linear" and self.grade_to is None:
            raise InputError(f"the parabolic layer {self.title} needs grade_to, the material in its middle.")

    def __repr__(self) -> str:
        given = {key: value for key, value in vars(self).items() if value != getattr(Layer, key)}
        words = [repr(given.pop("material", "GaAs")), *(f"{key}={value!r}" for key, value in given.items())]
        return f"Layer({', '.join(words)})"

    @property
    def title(self) -> str:
        return self.name or self.material

    @property
    def overrides(self) -> Values:
        return {key: getattr(self, key) for key in LAYER_PARAMETERS if getattr(self, key) is not None}


@dataclass(frozen=True)
class Stack(Layered):
    """A sample of any layers, each with its own parameters and strain. It can stand wherever a `Well` can.

    Args:
        layers: Each `Layer` in the order of growth. The first and the last are the barriers, and reach to infinity.
        temperature_K: The temperature in kelvin.
        substrate: The material whose in-plane lattice constant every layer takes, by default that of the first layer.
        offset_ratio: The conduction band's share of each unstrained difference of gaps, in place of the tabulated
            valence edges.
        materials: Defines :doc:`materials <materials>` by name, or changes values of the built-in ones.
        material_data: The version of the built-in tables: by default the newest, or that of a file that is resumed.
        electron: The electron's band, 'parabolic' or 'kane'.

    Example:
        >>> barrier = lutt.Layer("GaAs")
        >>> stack = lutt.Stack([barrier, lutt.Layer("In0.1Ga0.9As", 8, name="well"), barrier], temperature_K=4)
    """

    layers: Sequence[Layer]
    _: KW_ONLY
    temperature_K: float = 0.0
    substrate: str | None = None
    offset_ratio: float | None = None
    materials: Materials = field(default_factory=dict, hash=False)
    material_data: int = DEFAULT
    electron: str = PARABOLIC

    default_basis = "auto"
    reads_material_tables = True

    def __post_init__(self) -> None:
        layers = tuple(self.layers) if isinstance(self.layers, Iterable) else (None,)
        if not all(isinstance(layer, Layer) for layer in layers):
            raise InputError('a stack is a list of layers, such as lutt.Layer("GaAs", 8).')
        self._check_count(len(layers))
        object.__setattr__(self, "layers", layers)
        object.__setattr__(self, "temperature_K", checked_temperature(self.temperature_K))
        object.__setattr__(self, "material_data", checked_version(self.material_data))
        checked_electron(self.electron)
        object.__setattr__(self, "materials", self.library.as_written)
        if self.offset_ratio is not None:
            object.__setattr__(self, "offset_ratio", checked_offset_ratio(self.offset_ratio))
        if self.substrate is not None:
            with blaming("the substrate"):
                self.library.compound(self.substrate)
        self._check_layers()

    def _check_count(self, count: int) -> None:
        if not 3 <= count <= MOST_LAYERS:
            raise InputError(
                f"a stack has 3 to {MOST_LAYERS} layers, not {count}: two barriers and what lies between them."
            )

    def _check_layers(self) -> None:
        for index in range(len(self.layers)):
            with blaming(self.describe(index)):
                self._check(index)
        if self.width_nm > WIDEST_NM:
            raise InputError(
                f"the inner layers add up to {self.width_nm:g} nm, and the limit is {WIDEST_NM:g}. "
                "Leave out buffers and caps, as the outer two layers reach to infinity, or give them all to --growth."
            )

    @cached_property
    def library(self) -> Library:
        """The built-in materials and the user's own."""
        named = [layer.material for layer in self.layers] + [str(self.substrate)]
        return Library(self.materials, self.material_data, named)

    @property
    def width_nm(self) -> float:
        """The distance between the outermost interfaces."""
        return sum(self.inner_thicknesses_nm)

    @cached_property
    def outline(self) -> tuple[LayerOutline, ...]:
        return tuple(
            LayerOutline(layer.name, layer.thickness_nm, layer.grading if layer.grade_to else None)
            for layer in self.layers
        )

    @property
    def uniform_material(self) -> None:
        return None

    @property
    def description(self) -> str:
        return f"{len(self.layers)} layers, width {self.width_nm:g} nm"

    def why_unconfined(self, lower_barrier: int) -> str:
        return (
            f"{self.describe(lower_barrier)} does not confine the electron, and no hole is confined either: no level "
            "of the inner layers lies below the band edges of the outer ones. The first and the last layer must be the "
            "barriers. For a whole wafer with its buffer and cap, give the same list to --growth."
        )

    def is_outer(self, index: int) -> bool:
        """Whether a layer reaches to infinity."""
        return index in (0, len(self.layers) - 1)

    def is_coating(self, index: int) -> bool:
        """Whether a layer has no bands, which only a wafer allows."""
        return False

    def describe(self, index: int) -> str:
        return f"layer {index + 1} ({self.layers[index].title})"

    def material_name(self, index: int, position: float = -1.0) -> str:
        return str(self.compound(index, position))

    def compound(self, index: int, position: float = -1.0) -> Compound:
        """The material of a layer at a `position` from −1 on its first face to 1 on its last."""
        layer = self.layers[index]
        start = self.library.compound(layer.material)
        if layer.grade_to is None:
            return start
        share = (1 + position) / 2 if layer.grading == "linear" else 1 - position**2
        return compounds.between(start, self.library.compound(layer.grade_to), share)

    def parameters(self, index: int, position: float = -1.0) -> Values:
        """The `LAYER_PARAMETERS` at a position in a layer, and the in-plane `strain`."""
        values = self._bulk(index, position)
        if self.offset_ratio is not None:
            step = values["gap"] - self.library.bulk(Compound("GaAs"), self.temperature_K)["gap"]
            values["valence_edge"] = -(1 - self.offset_ratio) * step
        strain = in_plane_strain(values, self._substrate_nm)
        overrides = self.layers[index].overrides
        values = band_edges(values | overrides, strain) | values | overrides
        return {key: values[key] for key in LAYER_PARAMETERS} | {"strain": strain}

    @cached_property
    def _substrate_nm(self) -> float:
        substrate = self.library.compound(self.substrate or self.layers[0].material)
        return self.library.bulk(substrate, self.temperature_K)["lattice"]

    def _bulk(self, index: int, position: float) -> Values:
        # A graded layer may pass through a composition that has a table of its own, and must stay smooth there.
        values_of = self.library.built_in if self.layers[index].grade_to else self.library.bulk
        return values_of(self.compound(index, position), self.temperature_K, self._substrate_nm)

    def _check(self, index: int) -> None:
        layer, outer = self.layers[index], self.is_outer(index)
        if layer.thickness_nm is None and not outer:
            raise InputError("it has no thickness. Every layer but the first and the last needs one, in nm.")
        if layer.grade_to is not None and outer:
            raise InputError("an outer layer reaches to infinity, so it cannot be graded. Add a layer beyond it.")
        if layer.grade_to is not None:
            self.refuse_own_composition(self.library.compound(layer.material))
            self.refuse_own_composition(self.library.compound(layer.grade_to))
        # Files of material data 1 may hold implausible values, and must still open. Those get notices instead.
        if self.material_data > FIRST:
            check_stable(self._bulk(index, -1.0))
            for key, value in layer.overrides.items():
                if not PARAMETERS[key].is_plausible(value):
                    raise PARAMETERS[key].refusal(key, value)
        for position in (-1.0, 0.0, 1.0) if layer.grade_to else (-1.0,):
            values = self.parameters(index, position)
            Material(**{key: values[key] for key in BAND_PARAMETERS})  # which refuses a negative mass

    def refuse_own_composition(self, compound: Compound) -> None:
        """For a composition that is to be graded or varied, and would leave the user's table for it behind."""
        if self.library.changes_composition(compound):
            raise InputError(
                f"the table of the material {compound} holds for that composition alone, so its x cannot change. Give "
                f"the values to the layer, or change the binaries or the bowings of {compound.family}."
            )
