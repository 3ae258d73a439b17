"""The numbers of a sample that a sweep can vary and a fit can free, by name."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from lutt.errors import InputError, finite, one_of, unknown
from lutt.model import algaas
from lutt.model.compounds import Compound
from lutt.model.material import PARAMETERS, field_of, with_parameters
from lutt.model.stack import LAYER_PARAMETERS, Stack
from lutt.model.structure import Sample
from lutt.model.well import Well

_UNITS = {"thickness": "nm", "width_nm": "nm", "temperature": "K"}
_UNITS |= dict.fromkeys(("vc_meV", "vv_meV", "eg_meV", "ep", "ec", "ev_hh", "ev_lh"), "meV")
_WIDTH = ("width", "width_nm", "thickness", "well.thickness", "well.thickness_nm", "well.width")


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
        return _UNITS.get(self.key, "")

    def value_in(self, sample: Sample) -> float:
        """That of the first of its layers, if they differ."""
        if isinstance(sample, Well):
            alloy = self.alloy or {}
            if self.key in ("temperature", "x"):
                barrier = alloy.get("barrier") or "Al0.4Ga0.6As"
                return algaas.aluminium_fraction(barrier) if self.key == "x" else alloy.get("temperature_K") or 0.0
            return float(getattr(sample if self.key == "width_nm" else sample.material, self.key))
        if not self.layers:
            return sample.temperature_K if self.key == "temperature" else sample.offset_ratio or 0.65
        layer = self.layers[0]
        given = {"thickness": sample.layers[layer].thickness_nm, "x": sample.compound(layer).x}
        return float((given | sample.parameters(layer))[self.key] or 0.0)

    def set_in(self, sample: Sample, value: float) -> Sample:
        value = finite(self.name, value, unit=self.unit)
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
            return Well(value, well.material)
        if self.key not in ("temperature", "x"):
            return Well(well.width_nm, with_parameters(well.material, {self.key: value}))
        alloy = {"barrier": None, "offset_ratio": None, "temperature_K": None, **(self.alloy or {})}
        alloy |= {"barrier": str(Compound("AlGaAs", value))} if self.key == "x" else {"temperature_K": value}
        return Well(well.width_nm, algaas.sample(well.material, **alloy))


def variable_named(sample: Sample, name: object, alloy: Mapping[str, Any] | None = None) -> Variable:
    """Such as 'temperature', 'gamma3', 'well.thickness' or 'layer2.x'."""
    text = str(name).strip()
    owner, _, key = text.rpartition(".")
    key = {"temperature_k": "temperature", "thickness_nm": "thickness"}.get(key.lower(), key.lower()).replace("-", "_")
    if isinstance(sample, Stack):
        return _of_stack(sample, *(("well", "thickness") if text in _WIDTH[:3] else (owner, key)))
    if text.lower() in _WIDTH:
        return Variable("width_nm", "width_nm")
    if text.lower() == "barrier.x" or (key == "temperature" and not owner):
        return Variable(f"{owner}.{key}".lstrip(".").lower(), key, alloy=alloy)
    short = text.lower().removesuffix("_mev")
    if short not in PARAMETERS:
        error = unknown("parameter", name, ["width", "temperature", "barrier.x", *PARAMETERS])
        raise InputError(f"{error} For a layer's own values, use --layers.") if owner else error
    return Variable(field_of(short), field_of(short))


def _of_stack(stack: Stack, owner: str, key: str) -> Variable:
    if not owner:
        everywhere = [name for name in LAYER_PARAMETERS if name not in ("ec", "ev_hh", "ev_lh")]
        one_of("parameter", key, ["temperature", "offset_ratio", *everywhere, "LAYER.thickness", "LAYER.x"])
        return Variable(key, key, tuple(range(len(stack.layers))) * (key in everywhere))
    layers = _layers_called(stack, owner)
    if one_of(f"parameter of {owner}", key, ["thickness", "x", *LAYER_PARAMETERS]) == "thickness":
        layers = tuple(index for index in layers if 0 < index < len(stack.layers) - 1)
        if not layers:
            raise InputError(
                f"{owner} is an outer layer, which reaches to infinity. Choose an inner layer's thickness."
            )
    for index in layers if key == "x" else ():
        if stack.compound(index).x is None:
            raise InputError(f"{stack.describe(index)} is no alloy, so it has no x. Write it like In0.0Ga1.0As.")
    return Variable(f"{owner}.{key}", key, layers)


def _layers_called(stack: Stack, name: str) -> tuple[int, ...]:
    """By their own name, or by number. Unnamed, the wells are the inner layers with the lowest conduction edge, and
    the barriers those of the first layer's material."""
    layers, everything = stack.layers, range(len(stack.layers))
    if named := tuple(index for index in everything if layers[index].name == name):
        return named
    if (number := re.fullmatch(r"layer(\d+)", name)) and 1 <= int(number[1]) <= len(layers):
        return (int(number[1]) - 1,)
    if name == "well":
        edges = {index: stack.parameters(index, 0.0)["ec"] for index in everything[1:-1]}
        return tuple(index for index, edge in edges.items() if edge == min(edges.values()))
    if name == "barrier":
        return tuple(i for i in everything if (stack.compound(i), layers[i].grade_to) == (stack.compound(0), None))
    own = [layer.name for layer in layers if layer.name]
    raise unknown("layer", name, dict.fromkeys([*own, "well", "barrier", "layer1", f"layer{len(layers)}"]))
