"""A run file and the flags over it, as the arguments of the Python API."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from lutt.api.context import warn
from lutt.cli.flags import FORMATS
from lutt.errors import InputError, one_of
from lutt.io import runfile, stack_input
from lutt.model.algaas import barrier_warnings, sample
from lutt.model.full import FULL, layers_of_plain_well
from lutt.model.material import Material, with_parameters
from lutt.model.stack import Stack
from lutt.model.structure import Sample
from lutt.model.variables import variable_named
from lutt.model.well import Well

_WITH_UNITS = {"box": "box_nm", "window": "window_meV", "accuracy": "accuracy_meV", "memory": "memory_GB"}
_WITH_UNITS |= {"tolerance": "tolerance_meV", "offset": "offset_meV"}
_WITH_UNITS |= {name: f"{name}_meV" for name in ("linewidth", "gaussian", "step")}
_OPTIONS = (
    *("confined", "box", "mixing", "parity", "window", "lowest", "states", "accuracy", "nk"),
    *("scheme", "backend", "solver", "method", "memory", "wavefunctions", "warping", "basis_error", "tolerance"),
    *("model", "electron"),
)
#: A flag for one of these replaces the file's others too.
_RIVALS = (("window", "lowest", "states"), ("accuracy", "nk"), ("barrier", "material"), ("layers", "growth"))
#: The keys that describe only the plain well, and only a stack.
_OF_WELL, _OF_STACK = ("width", "barrier", "material"), ("substrate", "materials")


class Settings:
    """The values of one command by their keys in a run file. Flags stand before the file."""

    def __init__(self, run_file: str | None, flags: dict[str, Any]) -> None:
        given = runfile.settings({name: value for name, value in flags.items() if value not in (None, ())})
        filed = {} if run_file is None else runfile.read_run(run_file)
        for pair in _RIVALS:
            if given.keys() & pair:
                filed = {key: value for key, value in filed.items() if key not in pair}
        if given.keys() & {"layers", "growth"}:
            filed = {key: value for key, value in filed.items() if key not in _OF_WELL}
        if given.get("confined") == "auto":
            filed = {key: value for key, value in filed.items() if key not in ("box", "nk")}
        self._folder = Path(run_file).parent if run_file and "growth" in filed else Path()
        self._values = filed | given | {"set": filed.get("set", {}) | given.get("set", {})}
        self.format = one_of("format", self.get("format", "table"), FORMATS)

    def get(self, key: str, default: Any = None) -> Any:
        return self._values.get(key, default)

    def drop(self, key: str) -> None:
        """Forget a key of the run file that this command has no use for."""
        self._values.pop(key, None)

    def pick(self, *keys: str) -> dict[str, Any]:
        """Those of the keys that were given, under their names in the API."""
        return {_WITH_UNITS.get(key, key): self._values[key] for key in keys if key in self._values}

    def options(self) -> dict[str, Any]:
        return self.pick(*_OPTIONS)

    def single(self, key: str, default: Any) -> Any:
        values = self.get(key, [default])
        if len(values) != 1 or values == ["all"]:
            remedy = "Run it once for each." if key == "sector" else "Use a decimal point, or `lutt sweep` for several."
            raise InputError(f"this command takes one {key}. {remedy}")
        return values[0]

    def sample(self) -> Sample:
        """With one value of everything. In a sweep, the first of the widths."""
        stacked, grown = "layers" in self._values, "growth" in self._values
        if stacked and grown:
            raise InputError("layers and growth each describe the whole sample. Keep one.")
        if "region" in self._values and not grown:
            raise InputError("region chooses among the wells of a wafer. Add --growth, or drop it.")
        stacked = stacked or grown
        well_as_stack = not stacked and self.get("model") == FULL
        if well_as_stack and "material" in self._values:
            raise InputError(
                "the full model needs each layer's material, which a material file lacks. Describe the sample with "
                "--layers, or keep the plain well with --electron kane --confined auto --warping auto."
            )
        stray = [key for key in (_OF_WELL if stacked else _OF_STACK) if key in self._values]
        if stray and not well_as_stack:
            remedy = "Give each layer its own material and thickness." if stacked else "Add --layers, or drop it."
            if stray[0] == "width":
                remedy += " To sweep a thickness, use --vary."
            raise InputError(f"{stray[0]} describes {'the plain well' if stacked else 'a stack'} only. {remedy}")
        if not stacked and not well_as_stack:
            return self._well()
        whole = {"temperature_K": self.get("temperature", 0.0), **self.pick("substrate", "offset_ratio", "materials")}
        sample: Sample
        if grown:
            from lutt.measured.growth.read import wafer_from

            sample = wafer_from(self.get("growth"), self._folder, **whole, **self.pick("material_data", "region"))
        elif well_as_stack:
            layers = layers_of_plain_well(self._first_width_nm(), self.get("barrier"))
            sample = Stack(layers, **whole, **self.pick("material_data"))
        else:
            layers = stack_input.layers("layers", self.get("layers"), self.get("materials", {}))
            sample = Stack(layers, **whole, **self.pick("material_data"))
        for name, value in self.get("set").items():
            sample = variable_named(sample, name).set_in(sample, value)
        return sample

    def one_sample(self) -> Sample:
        self.single("width", None)  # which refuses several
        return self.sample()

    def alloy(self) -> dict[str, Any]:
        """What the plain well's material was made from."""
        keys = {"barrier": "barrier", "offset_ratio": "offset_ratio", "temperature_K": "temperature"}
        return {name: self.get(key) for name, key in keys.items()}

    def _first_width_nm(self) -> float:
        return (self.get("width") or [Well.width_nm])[0]

    def _well(self) -> Well:
        """The material file or GaAs; then the barrier, ratio and temperature; then each --set."""
        barrier, temperature, path = self.get("barrier"), self.get("temperature"), self.get("material")
        if path is not None and (barrier is not None or temperature is not None):
            raise InputError(
                "barrier and temperature describe GaAs in AlGaAs. With a material file, set vc, vv and eg."
            )
        if path is not None and Path(path).suffix != ".toml" and not Path(path).exists():
            raise InputError(
                f"--material takes a file of parameters, and there is no file {path}. For a well of a built-in "
                'material, list its layers, as in --layers "GaAs, In0.15Ga0.85As:8, GaAs".'
            )
        base = Material() if path is None else runfile.read_material(path)
        material = with_parameters(sample(base, barrier, self.get("offset_ratio"), temperature), self.get("set"))
        warn(barrier_warnings(barrier))
        return Well(self._first_width_nm(), material, **self.pick("material_data"))
