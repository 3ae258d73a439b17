"""GaAs wells in AlₓGa₁₋ₓAs barriers, at any composition and temperature."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from dataclasses import replace
from functools import cache
from importlib.resources import files

from lutt.errors import InputError, finite
from lutt.model.material import Material


@cache
def _data() -> dict[str, dict[str, float]]:
    tables = tomllib.loads(files("lutt.model").joinpath("algaas.toml").read_text("utf-8"))
    return {name: {key: entry["value"] for key, entry in tables[name].items()} for name in ("GaAs", "AlAs", "alloy")}


def aluminium_fraction(barrier: object) -> float:
    """x from 'Al0.3Ga0.7As', 'Ga0.7Al0.3As', 'Al0.3GaAs' or 'AlAs'."""
    name = re.sub(r"[\s_(){}]", "", unicodedata.normalize("NFKC", str(barrier))).lower().replace(",", ".")
    number = r"(\d*\.?\d+)"
    match = re.fullmatch(rf"al{number}ga{number}?as", name) or re.fullmatch(rf"ga(?:\d*\.?\d+)?al{number}as", name)
    if name == "alas":
        return 1.0
    if not match:
        raise InputError(f"unknown barrier {barrier!r}. Write it like Al0.3Ga0.7As, or give a file with --material.")
    x, gallium = float(match[1]), re.search(rf"ga{number}", name)
    if not 0 < x <= 1 or (gallium and abs(x + float(gallium[1]) - 1) > 1e-6):
        raise InputError(f"in the barrier {barrier!r}, Al must be above 0, and Al and Ga must add up to 1.")
    return x


def gap_meV(x: float, temperature_K: float) -> float:
    """The Γ gap: Varshni's law for the two binaries, and a bowing that depends on x."""
    data, t = _data(), temperature_K
    gallium, aluminium = (d["gap"] - d["alpha"] * t**2 / (t + d["beta"]) for d in (data["GaAs"], data["AlAs"]))
    return (
        (1 - x) * gallium + x * aluminium - x * (1 - x) * (data["alloy"]["bowing"] + x * data["alloy"]["bowing_slope"])
    )


def sample(base: Material, barrier: str | None, offset_ratio: float | None, temperature_K: float | None) -> Material:
    """`base` with the gap and the barrier heights that follow from whichever of the three are given."""
    temperature = 0.0 if temperature_K is None else finite("temperature", temperature_K, 0.0, 1000.0, "K")
    if temperature_K is not None:
        base = replace(base, eg_meV=gap_meV(0.0, temperature))
    if barrier is None and offset_ratio is None:
        return base
    ratio = (
        _data()["alloy"]["offset_ratio"] if offset_ratio is None else finite("offset-ratio", offset_ratio, 0.01, 0.99)
    )
    step = base.vc_meV + base.vv_meV
    if barrier is not None:
        step = gap_meV(aluminium_fraction(barrier), temperature) - gap_meV(0.0, temperature)
    return replace(base, vc_meV=ratio * step, vv_meV=(1 - ratio) * step)


def barrier_warnings(barrier: str | None) -> list[str]:
    limit = _data()["alloy"]["indirect_above"]
    if barrier is None or aluminium_fraction(barrier) <= limit:
        return []
    return [
        f"above about {limit:.0%} aluminium the barrier is indirect. The model holds the Γ valley only, so it misses "
        "Γ-X mixing, and a narrow well may be of type II."
    ]
