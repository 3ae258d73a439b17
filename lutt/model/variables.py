"""The numbers of a sample that a sweep can vary and a fit can free, by name."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lutt.errors import InputError, finite, one_of, unknown
from lutt.model import algaas, units
from lutt.model.compounds import Compound
from lutt.model.library import EDGES
from lutt.model.material import FIELDS, field_of, with_parameters
from lutt.model.parameters import PARAMETERS
from lutt.model.stack import LAYER_PARAMETERS, Stack
from lutt.model.structure import Sample, checked_sample
from lutt.model.wafer.names import ROLES, layers_in_role, with_unnamed_barriers
from lutt.model.wafer.wafer import Wafer
from lutt.model.well import Well

#: The units of what is no parameter of a material.
_UNITS = {"thickness": "nm", "width": "nm", "temperature": "K"}
#: The names of the well's width in any sample, and those that a plain well takes besides.
_WIDTH = ("width", "width_nm", "thickness")
_WIDTH_AS_LAYER = ("well.thickness", "well.thickness_nm", "well.width")
#: Where a fit starts the offset ratio of a stack that has the tabulated valence edges.
_USUAL_RATIO = 0.65


@dataclass(frozen=True)
class Variable:
    """`key` in each of the `layers`, or in the sample as a whole.

    A plain well does not remember the barrier, offset ratio and temperature that its material came from. Where they
    are known, `alloy` holds them.
    """

    name: str
    key: str
    layers: tuple[int, ...] = ()
    alloy: Mapping[str, Any] | None = None

    @property
    def unit(self) -> str:
        """The unit that axes and tables show. A mass in units of m₀ shows none."""
        unit = unit_of_name(self.key)
        return "" if unit == "m0" else unit

    def number(self, value: object) -> float:
        """A value in the variable's unit, from a number, a text with a unit, or a quantity."""
        return units.number_in("width" if self.key == "width_nm" else self.name, value, unit_of_name(self.key))

    def value_in(self, sample: Sample) -> float:
        """That of the first of its layers, if they differ."""
        return self.values_in(sample)[0]

    def values_in(self, sample: Sample) -> list[float]:
        """One for each of its layers, or one for the whole sample."""
        if isinstance(sample, Well):
            if self.key in ("temperature", "x"):
                kelvin = (self.alloy or {}).get("temperature_K") or 0.0
                return [algaas.fraction_behind(sample.material, kelvin) if self.key == "x" else kelvin]
            return [float(getattr(sample if self.key == "width_nm" else sample.material, self.key))]
        if not self.layers:
            return [sample.temperature_K if self.key == "temperature" else sample.offset_ratio or _USUAL_RATIO]
        if self.key == "thickness":
            return [sample.layers[index].thickness_nm or 0.0 for index in self.layers]
        if self.key == "x":
            return [sample.compound(index).x or 0.0 for index in self.layers]
        return [float(sample.parameters(index)[self.key]) for index in self.layers]

    def set_in(self, sample: Sample, value: float) -> Sample:
        value = self.number(value)
        if isinstance(sample, Well):
            return self._set_in_well(sample, value)
        if not self.layers:
            whole: dict[str, Any] = {"temperature_K" if self.key == "temperature" else self.key: value}
            return replace(sample, **whole)
        layers = list(sample.layers)
        for index in self.layers:
            change: dict[str, Any] = {"thickness_nm" if self.key == "thickness" else self.key: value}
            if self.key == "x":
                change = {"material": str(Compound(sample.compound(index).family, finite(self.name, value, 0, 1)))}
            layers[index] = replace(layers[index], **change)
        return replace(sample, layers=layers)

    def _set_in_well(self, well: Well, value: float) -> Well:
        if self.key == "width_nm":
            return replace(well, width_nm=value)
        if self.key not in ("temperature", "x"):
            return replace(well, material=with_parameters(well.material, {self.key: value}))
        return replace(well, material=algaas.sample(well.material, **self.alloy_at(value)))

    def alloy_at(self, value: float) -> dict[str, Any]:
        """The arguments of `algaas.sample` when this variable, the temperature or barrier.x, has that value."""
        alloy = {"barrier": None, "offset_ratio": None, "temperature_K": None, **(self.alloy or {})}
        if self.key == "temperature":
            return alloy | {"temperature_K": value}
        return alloy | {"barrier": str(Compound("AlGaAs", finite(self.name, value, 0, 1)))}


def unit_of_name(name: str) -> str:
    """lutt's unit for a name such as 'well.ep' or 'temperature', as `units.UNITS` calls it."""
    key = re.sub(r"_(mev|nm|k)$", "", name.rpartition(".")[2].strip().lower().replace("-", "_"))
    return PARAMETERS[key].unit if key in PARAMETERS else _UNITS.get(key, "")


def with_material_data(sample: Sample, version: int | None) -> Sample:
    """The sample with this version of the material tables. With None it keeps its own."""
    if version is None:
        return sample
    return replace(checked_sample(sample), material_data=version)


def with_values(sample: Sample, values: Sequence[tuple[Variable, float]]) -> Sample:
    """Several at once. A plain well's temperature and barrier come first, and act together."""
    alloy = None
    for variable, value in sorted(values, key=lambda pair: pair[0].alloy is None):
        if variable.alloy is not None:
            variable = replace(variable, alloy=alloy or variable.alloy)
            alloy = variable.alloy_at(value)
        sample = variable.set_in(sample, value)
    return sample


def variable_named(
    sample: Sample, name: object, alloy: Mapping[str, Any] | None = None, others: Sequence[str] = ()
) -> Variable:
    """Such as 'temperature', 'gamma3', 'well.thickness' or 'layer2.x'. An error also offers the `others`."""
    text = str(name).strip()
    owner, _, key = text.rpartition(".")
    key = {"temperature_k": "temperature", "thickness_nm": "thickness"}.get(key.lower(), key.lower()).replace("-", "_")
    if isinstance(sample, Stack):
        if text.lower() in _WIDTH:
            owner, key = "well", "thickness"
        return _of_stack(sample, owner, key, others)
    if text.lower() in _WIDTH + _WIDTH_AS_LAYER:
        return Variable("width_nm", "width_nm")
    if text.lower() == "barrier.x" or (key == "temperature" and not owner):
        origin = algaas.origin(sample.material, alloy, new_barrier=key == "x")
        return Variable("barrier.x" if key == "x" else key, key, alloy=origin)
    short = text.lower().removesuffix("_mev")
    if short not in FIELDS:
        error = unknown("parameter", name, ["width", "temperature", "barrier.x", *FIELDS, *others])
        raise InputError(f"{error} For a layer's own values, use --layers.") if owner else error
    return Variable(field_of(short), field_of(short))


def _of_stack(stack: Stack, owner: str, key: str, others: Sequence[str]) -> Variable:
    key = key.removesuffix("_mev")
    if not owner:
        everywhere = [name for name in LAYER_PARAMETERS if name not in EDGES]
        if key in ("x", *EDGES, "vc", "vv", "eg"):
            example = f"well.{key}" if key in ("x", *LAYER_PARAMETERS) else "well.ec or barrier.ev_hh"
            raise InputError(f"a stack has no single {key}. Name a layer and its own value, as in {example}.")
        one_of("parameter", key, ["temperature", "offset_ratio", *everywhere, *others, "LAYER.thickness", "LAYER.x"])
        with_bands = tuple(index for index in range(len(stack.layers)) if not stack.is_coating(index))
        return Variable(key, key, with_bands if key in everywhere else ())
    layers = _layers_called(stack, owner)
    if one_of(f"parameter of {owner}", key, ["thickness", "x", *LAYER_PARAMETERS]) == "thickness":
        layers = tuple(index for index in layers if not stack.is_outer(index))
        if not layers:
            raise InputError(
                f"{owner} is an outer layer, which reaches to infinity. Choose an inner layer's thickness."
            )
    elif isinstance(stack, Wafer) and owner.lower() == "barrier":
        layers = with_unnamed_barriers(stack, layers)
    if key == "x":
        for index in layers:
            if stack.compound(index).x is None:
                raise InputError(f"{stack.describe(index)} is no alloy, so it has no x. Write it like In0.0Ga1.0As.")
            stack.refuse_own_composition(stack.compound(index))
    return Variable(f"{owner}.{key}", key, layers)


def _layers_called(stack: Stack, name: str) -> tuple[int, ...]:
    """The positions of the layers with this name, in any case of letters, or of the one that 'layer3' counts to.

    Unless the user has given those names, 'well' means the inner layers with the lowest conduction edge, and 'barrier'
    those of the first layer's material.
    """
    layers, everything = stack.layers, range(len(stack.layers))
    named = tuple(index for index in everything if layers[index].name == name)
    if named:
        return named
    alike = {layer.name for layer in layers if layer.name and layer.name.lower() == name.lower()}
    if len(alike) == 1:
        return _layers_called(stack, alike.pop())
    number = re.fullmatch(r"layer(\d+)", name)
    if number and 1 <= int(number[1]) <= len(layers):
        return (int(number[1]) - 1,)
    if isinstance(stack, Wafer) and name in ROLES:
        return layers_in_role(stack, name)
    if name == "well":
        edges = {index: stack.parameters(index, 0.0)["ec"] for index in everything[1:-1]}
        return tuple(index for index, edge in edges.items() if edge == min(edges.values()))
    if name == "barrier":
        return tuple(i for i in everything if (stack.compound(i), layers[i].grade_to) == (stack.compound(0), None))
    own = [layer.name for layer in layers if layer.name]
    raise unknown("layer", name, dict.fromkeys([*own, "well", "barrier", "layer1", f"layer{len(layers)}"]))
