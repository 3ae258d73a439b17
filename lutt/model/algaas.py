"""The plain well's parameters for GaAs in AlₓGa₁₋ₓAs barriers, at any composition and temperature."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from lutt.errors import InputError
from lutt.model.compounds import Compound, built_in_named, bulk, is_indirect, table
from lutt.model.material import Material
from lutt.model.parameters import HOTTEST_K, checked_offset_ratio, checked_temperature
from lutt.notices import Notice


def aluminium_fraction(barrier: object) -> float:
    """x from 'Al0.3Ga0.7As', 'Ga0.7Al0.3As', 'Al0.3GaAs' or 'AlAs'."""
    compound = built_in_named(barrier)
    x = None if compound is None else compound.fraction_in("AlGaAs")
    if x is None:
        raise InputError(f"unknown barrier {barrier!r}. Write it like Al0.3Ga0.7As, or use --material or --layers.")
    if x == 0:
        raise InputError(f"in the barrier {barrier!r}, Al must be above 0, and Al and Ga must add up to 1.")
    return x


def gap_meV(x: float, temperature_K: float) -> float:
    """The Γ gap."""
    return bulk(Compound("AlGaAs", x), temperature_K)["gap"]


def sample(base: Material, barrier: str | None, offset_ratio: float | None, temperature_K: float | None) -> Material:
    """`base` with the gap and the barrier heights that follow from whichever of the three are given."""
    temperature = 0.0 if temperature_K is None else checked_temperature(temperature_K)
    if temperature_K is not None:
        base = replace(base, eg_meV=gap_meV(0.0, temperature))
    if barrier is None and offset_ratio is None:
        return base
    usual = table("limits")["plain_well"]["offset_ratio"]
    ratio = usual if offset_ratio is None else checked_offset_ratio(offset_ratio)
    step = base.vc_meV + base.vv_meV
    if barrier is not None:
        step = gap_meV(aluminium_fraction(barrier), temperature) - gap_meV(0.0, temperature)
    return replace(base, vc_meV=ratio * step, vv_meV=(1 - ratio) * step)


def origin(material: Material, known: Mapping[str, Any] | None, new_barrier: bool) -> dict[str, Any]:
    """The arguments of `sample` that give this material, so that one of them can be changed alone.

    Those that are not `known` follow from the material. One whose own values they would overwrite is refused.
    """
    alloy = {"barrier": None, "offset_ratio": None, "temperature_K": None, **(known or {})}
    if known is None:
        alloy["temperature_K"] = _argument_for(lambda kelvin: -gap_meV(0.0, kelvin), -material.eg_meV, HOTTEST_K)
    if new_barrier and alloy["offset_ratio"] is None:
        alloy["offset_ratio"] = material.vc_meV / (material.vc_meV + material.vv_meV)
    rebuilt = sample(material, alloy["barrier"], alloy["offset_ratio"], alloy["temperature_K"] or 0.0)
    if not all(math.isclose(value, getattr(rebuilt, name), rel_tol=1e-9) for name, value in vars(material).items()):
        raise InputError(
            "the plain well's temperature and barrier.x give it the gap and barriers of GaAs in AlGaAs, which would "
            "undo this material's own eg, vc or vv. Vary those instead, or describe the sample with --layers."
        )
    return alloy


def fraction_behind(material: Material, temperature_K: float) -> float:
    """The x of the barrier that is as high as this material's."""
    step = material.vc_meV + material.vv_meV
    return _argument_for(lambda x: gap_meV(x, temperature_K), gap_meV(0.0, temperature_K) + step, 1.0)


def _argument_for(rising: Callable[[float], float], value: float, most: float) -> float:
    """Where from 0 to `most` a function comes nearest to the value."""
    if value <= rising(0.0):
        return 0.0
    if value >= rising(most):
        return most
    from scipy.optimize import brentq

    return float(f"{brentq(lambda argument: rising(argument) - value, 0.0, most, xtol=1e-13):.11g}")


def barrier_warnings(barrier: str | None) -> list[Notice]:
    if barrier is None or not is_indirect(Compound("AlGaAs", aluminium_fraction(barrier))):
        return []
    return [
        Notice(
            "x-valley",
            f"above about {table('limits')['indirect_above']['AlGaAs']:.0%} aluminium the barrier is indirect. The "
            "model holds the Γ valley only, so it misses Γ-X mixing, and a narrow well may be of type II.",
        )
    ]
