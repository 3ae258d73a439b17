"""A wafer: every layer from the substrate to the surface."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

from lutt.errors import InputError, whole
from lutt.model.compounds import Compound, Values
from lutt.model.library import blaming
from lutt.model.stack import Layer, Stack
from lutt.model.wafer.given_index import GivenIndex

MOST_WAFER_LAYERS = 5000


@dataclass(frozen=True)
class Place:
    """Where a region lies in a wafer, as positions in its layers.

    `first` and `last` are the outer barriers. `wells` holds the first and the last layer of each well.
    """

    first: int
    last: int
    wells: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Region:
    """Coupled wells with their barriers, and every place where the wafer has the same.

    `edge_meV` is e1 − hh1 on a coarse grid and without an electric field. It ranks the regions, and is no result.
    """

    places: tuple[Place, ...]
    edge_meV: float = field(compare=False)


@dataclass(frozen=True, repr=False)
class Wafer(Stack):
    """Every layer of a sample from the substrate up. `lutt.read_growth` makes one from a growth sheet.

    It can stand wherever a `Stack` can, and then means one *active region*: a set of coupled wells with its barriers.

    Args:
        layers: Each `Layer` with its thickness in nm, with the periods written out. The first is the substrate, which
            sets the strain and needs no thickness.
        region: Which of the distinct active regions, counted from the substrate. By default it is that with the lowest
            edge, and in `lutt.optics` all of them.
        temperature_K, substrate, offset_ratio, materials, material_data, electron: As in `Stack`.
        indices, remarks: The refractive indices that a growth sheet gives, and the notices from reading it. Leave
            them to `lutt.read_growth`.
        regions: How the wafer was cut into active regions, which lutt fills in. With `()`, it is cut anew.

    Example:
        >>> barrier = lutt.Layer("Al0.4Ga0.6As", 40)
        >>> lutt.Wafer([lutt.Layer("GaAs"), barrier, lutt.Layer("GaAs", 20), barrier], temperature_K=4)
        <Wafer of 4 layers on GaAs, at 4 K>
    """

    _: KW_ONLY
    region: int | None = None
    #: The user's own refractive indices. A layer that has one may be of a material that lutt does not know.
    indices: Sequence[GivenIndex] = ()
    #: What the reader of the sheet left out or assumed.
    remarks: Sequence[str] = field(default=(), compare=False)
    #: Set by `with_regions`. They then stay as they are while a sweep or a fit changes the layers.
    regions: tuple[Region, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "indices", tuple(self.indices))
        object.__setattr__(self, "remarks", tuple(self.remarks))
        if self.region is not None:
            object.__setattr__(self, "region", whole("region", self.region, 1, MOST_WAFER_LAYERS))
        super().__post_init__()

    def __repr__(self) -> str:
        return f"<Wafer of {len(self.layers)} layers on {self.layers[0].material}, at {self.temperature_K:g} K>"

    def _check_count(self, count: int) -> None:
        if not 3 <= count <= MOST_WAFER_LAYERS:
            raise InputError(f"a wafer has 3 to {MOST_WAFER_LAYERS} layers with its substrate, not {count}.")

    def _check_layers(self) -> None:
        if self.is_coating(0):
            raise InputError(f"the substrate {self.layers[0].material} is unknown. Define it under materials.")
        checked: set[Layer] = set()
        for index, layer in enumerate(self.layers):
            with blaming(self.describe(index)):
                if layer.thickness_nm is None and index > 0:
                    raise InputError("it has no thickness. Every layer but the substrate needs one.")
                if layer not in checked and not self.is_coating(index):
                    self._check(index)
                    checked.add(layer)

    def is_outer(self, index: int) -> bool:
        return index == 0

    def given_index(self, index: int) -> GivenIndex | None:
        return self._given_indices.get(index)

    def is_coating(self, index: int) -> bool:
        """Whether a layer has an index and no bands, as an oxide or a metal."""
        return index in self._given_indices and self.layers[index].material in self._unknown_materials

    def compound(self, index: int, position: float = -1.0) -> Compound:
        return Compound(self.layers[index].material) if self.is_coating(index) else super().compound(index, position)

    def parameters(self, index: int, position: float = -1.0) -> Values:
        """As for a stack. A mirror repeats a few materials many times, so each is worked out once."""
        if self.is_coating(index):
            raise InputError(f"{self.describe(index)} has only a refractive index, and no bands.")
        layer = self.layers[index]
        graded = (layer.grade_to, layer.grading, position) if layer.grade_to else None
        key = layer.material, graded, tuple(layer.overrides.items())
        if key not in self._kept_parameters:
            self._kept_parameters[key] = super().parameters(index, position)
        return dict(self._kept_parameters[key])

    def stack_at(self, place: Place) -> Stack:
        """The layers of one place as a sample of their own, strained to fit the wafer's substrate."""
        first, last = self._outer_barrier(place.first, 1.0), self._outer_barrier(place.last, -1.0)
        return Stack(
            [first, *self.layers[place.first + 1 : place.last], last],
            temperature_K=self.temperature_K,
            substrate=self.substrate or self.layers[0].material,
            offset_ratio=self.offset_ratio,
            materials=self.materials,
            material_data=self.material_data,
            electron=self.electron,
        )

    def _outer_barrier(self, index: int, inner_face: float) -> Layer:
        """A layer that reaches to infinity. A graded one continues as it is on its inner face."""
        layer = self.layers[index]
        material = str(self.compound(index, inner_face)) if layer.grade_to else layer.material
        return Layer(material, name=layer.name, **layer.overrides)  # type: ignore[arg-type]

    @cached_property
    def _given_indices(self) -> dict[int, GivenIndex]:
        return {index: given for given in self.indices for index in given.layers}

    @cached_property
    def _unknown_materials(self) -> set[str]:
        unknown = set()
        for material in {self.layers[index].material for index in self._given_indices}:
            try:
                self.library.compound(material)
            except InputError:
                unknown.add(material)
        return unknown

    @cached_property
    def _kept_parameters(self) -> dict[object, Values]:
        return {}
