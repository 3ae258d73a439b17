"""Run files and material files in TOML, and the values that they share with the command line."""

from __future__ import annotations

import decimal
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from lutt.errors import InputError, one_of
from lutt.io import stack_input, text
from lutt.io.columns_option import renames
from lutt.io.text import PathLike
from lutt.model import units
from lutt.model.material import FIELDS, Material, field_of, with_parameters
from lutt.model.stack import LAYER_PARAMETERS
from lutt.model.variables import unit_of_name
from lutt.results.optics.structure import optical_layers
from lutt.studies.request import MOST_POINTS

FORMAT_VERSION = 2
#: Of lists and tables within each other. A period of layers takes two levels, and Python's own limit is near 500.
_DEEPEST_NESTING = 50


def number(name: str, value: Any) -> Any:
    """Text as a number. Anything else is passed on, for the code that uses it to check."""
    if not isinstance(value, str):
        return value
    try:
        return float(text.plain(value))
    except ValueError:
        hint = " Use a decimal point." if "," in value else ""
        raise InputError(f"{name} must be a number, not {value!r}.{hint}") from None


def numbers(separator: str) -> Callable[[str, Any], Any]:
    def parse(name: str, value: Any) -> Any:
        parts = re.split(separator, value.strip()) if isinstance(value, str) else value
        return [number(f"each part of {name}", part) for part in parts] if isinstance(parts, list) else parts

    return parse


def points(name: str, value: Any) -> list[Any]:
    """A number, a list, or START:STOP:STEP with the end included."""
    if isinstance(value, str):
        value = value.split(",")
    found: list[Any] = []
    for part in value if isinstance(value, list) else [value]:
        found += _range(name, part) if ":" in str(part) else [number(name, part)]
    return found


def _range(name: str, value: str) -> list[float]:
    """Counted in decimal, so that 0:9:0.1 holds 0.3 and not 0.30000000000000004."""
    try:
        start, stop, step = (decimal.Decimal(part) for part in text.plain(str(value)).split(":"))
        steps = (stop - start) / step
        if 0 <= steps < MOST_POINTS:
            return [float(start + index * step) for index in range(int(steps) + 1)]
    except (ValueError, ArithmeticError):
        raise InputError(f"a range of {name} is START:STOP:STEP with a step other than 0, not {value!r}.") from None
    raise InputError(f"the {name} range {value!r} must step towards its end, in at most {MOST_POINTS:,} points.")


def parameters(name: str, value: Any) -> dict[str, Any]:
    """Material parameters by their full names. Those that only a stack has are checked against it later."""
    full, found = {field.lower(): field for field in FIELDS.values()}, {}
    for key, given in _assignments(name, value, "epsilon=12.9"):
        of_stack = "." in key or _key(key) in LAYER_PARAMETERS.keys() - FIELDS.keys()
        found[key if of_stack else field_of(full.get(_key(key), _key(key)))] = _parameter_value(key, given)
    return found


def _parameter_value(key: str, value: Any) -> Any:
    """Text such as '28.8 eV' as a number in the unit of the parameter `key`."""
    return units.number_in(key, text.plain(value), unit_of_name(key)) if isinstance(value, str) else value


def _in_own_unit(key: str, values: Any) -> Any:
    """Points such as '20:28:2 eV' as the same text in the unit of the parameter `key`.

    A unit after the last number holds for all. Otherwise each number has its own, or none has one.
    """
    if isinstance(values, list):
        return [_in_own_unit(key, value) for value in values]
    if not isinstance(values, str) or not re.search(r"[\d.]\s*(?![eE][-+]?\d)[^\W\d_]", values):
        return values
    pieces = re.split(r"([,:])", text.plain(values))
    numbers = [units.split(key, piece) for piece in pieces[::2]]
    written = [unit for _, unit in numbers]
    if not all(written) and any(written[:-1]):
        raise InputError(f"in {values!r}, give each value of {key} a unit, or only the last one for all.")
    pieces[::2] = [str(value * units.worth(key, unit or written[-1], unit_of_name(key))) for value, unit in numbers]
    return "".join(pieces)


def _assignments(name: str, value: Any, example: str) -> list[tuple[str, Any]]:
    """From a table, in which a dotted name may be a nested table, or from NAME=VALUE items."""
    if isinstance(value, Mapping):
        nested = {key: inner if isinstance(inner, Mapping) else {"": inner} for key, inner in value.items()}
        return [(f"{key}.{part}".rstrip("."), given) for key, inner in nested.items() for part, given in inner.items()]
    items = [str(item).rpartition("=") for item in (value if isinstance(value, list | tuple) else [value])]
    for _, equals, given in items:
        if not equals:
            raise InputError(f"{name} takes NAME=VALUE, such as {example}, not {given!r}.")
    return [(key.strip(), given) for key, _, given in items]


def _ranges(name: str, value: Any) -> dict[str, list[Any]]:
    assignments = _assignments(name, value, "well.thickness=6:10:0.5")
    return {key: points(key, _in_own_unit(key, given)) for key, given in assignments}


def _materials(name: str, value: Any) -> Any:
    if not isinstance(value, Mapping) or not all(isinstance(table, Mapping) for table in value.values()):
        raise InputError(f"{name} holds one table for each material, such as [materials.CdTe].")
    return {
        material: {_key(key): given for key, given in table.items() if _key(key) not in ("name", "source")}
        for material, table in value.items()
    }


def _or_auto(parse: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    return lambda name, value: "auto" if _word(name, value) == "auto" else parse(name, value)


def _word(name: str, value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, without quotes, not {value!r}.")
    return value


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError(f"{name} must be text in quotes, not {value!r}.")
    return value


def _words(name: str, value: Any) -> list[str]:
    items = value if isinstance(value, list) else _text(name, value).split(",")
    return [_word(name, _text(name, item)) for item in items]


#: Every key of a run file, which is also the name of a flag, and how its value is read.
KEYS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("width", "field", "efield", "k"), points),
    "sector": _words,
    "states": _words,
    "free": lambda name, value: [_text(name, v) for v in value] if isinstance(value, list) else _text(name, value),
    "set": parameters,
    "columns": lambda _, value: renames(value),
    "confined": _or_auto(numbers("[,/]")),
    "warping": _or_auto(number),
    "layers": stack_input.well_formed,
    "growth": lambda name, value: value if isinstance(value, list) else _text(name, value),
    "region": number,
    **dict.fromkeys(("model", "electron"), _word),
    "materials": _materials,
    "material_data": number,
    "vary": _ranges,
    "window": numbers(":"),
    "at": numbers(","),
    "structure": lambda _, value: optical_layers(text.plain(value) if isinstance(value, str) else value),
    **dict.fromkeys(("linewidth", "gaussian", "step", "index", "noise"), number),
    "spectra": _flag,
    **dict.fromkeys(("box", "lowest", "accuracy", "nk", "memory", "offset_ratio", "temperature", "offset"), number),
    **dict.fromkeys(
        ("tolerance", "strength_tolerance", "max_size", "max_seconds", "ranks_per_point", "workers"), number
    ),
    **dict.fromkeys(("parity", "scheme", "backend", "solver", "method", "format", "quantity"), _word),
    **dict.fromkeys(
        ("mixing", "no_mixing", "wavefunctions", "overwrite", "dry_run", "basis_error", "no_basis_error"), _flag
    ),
    **dict.fromkeys(("barrier", "substrate", "material", "output", "plot", "measured"), _text),
}
_UNITS = {"width": "nm", "field": "t", "box": "nm", "temperature": "k", "memory": "gb", "efield": "kv_cm"}
_UNITS |= dict.fromkeys(("window", "accuracy", "tolerance", "offset", "linewidth", "gaussian", "step"), "mev")
_WITH_UNITS = {f"{key}_{unit}": key for key, unit in _UNITS.items()} | {"layer": "layers", "k_per_nm": "k"}


def settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """Check the keys, and read each value."""
    found: dict[str, Any] = {}
    for given, value in values.items():
        key = one_of("key", _WITH_UNITS.get(_key(given), _key(given)), KEYS)
        value = KEYS[key](key, value)
        if key.startswith("no_"):
            key, value = key.removeprefix("no_"), not value
        if key in found:
            raise InputError(f"{key} is given twice. Keep one.")
        found[key] = value
    return found


def read_run(path: PathLike) -> dict[str, Any]:
    """The settings of a run file. A material file, a growth sheet or a measured spectrum is looked for beside it."""
    table = _read_toml(path, "run file")
    try:
        found = settings(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for key in found.keys() & {"material", "measured"}:
        found[key] = str(Path(path).parent / Path(found[key]).expanduser())
    if isinstance(found.get("growth"), str) and not stack_input.is_notation(found["growth"]):
        found["growth"] = Path(path).parent / Path(found["growth"]).expanduser()
    return found


def read_material(path: PathLike) -> Material:
    """A `Material` from a file. Parameters that it leaves out keep their GaAs values.

    Args:
        path: A TOML file with the names of `--set`. Energies are in meV, unless they are text with a unit.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("mine.toml").write_text('eg = "1.606 eV"')
        >>> print(f"{lutt.read_material('mine.toml').eg_meV:.0f}")
        1606
    """
    table = {
        key: value for key, value in _read_toml(path, "material file").items() if _key(key) not in ("name", "source")
    }
    try:
        return with_parameters(Material(), parameters("material", table))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _key(name: str) -> str:
    return re.sub(r"[-\s]", "_", name.strip().lower())


def _read_toml(path: PathLike, what: str) -> dict[str, Any]:
    source = text.decode(text.read_bytes(path, what), path).translate(str.maketrans("“”„‘’", '"""\'\''))
    source = re.sub(r"(?im)(?<==)\s*(true|false)(?=\s*(#|$))", lambda match: match[0].lower(), source)
    try:
        table = tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write key = value, with text in quotes and a point for decimals."
        ) from None
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError:
        raise InputError(f"{path} holds a whole number with thousands of digits. Is it the right file?") from None
    if _depth(table) > _DEEPEST_NESTING:
        raise _too_deep(path)
    version = table.pop("format_version", FORMAT_VERSION)
    if version not in (1, FORMAT_VERSION):
        raise InputError(
            f"{path} has format_version {version!r}, but this lutt reads up to {FORMAT_VERSION}. Upgrade lutt."
        )
    return table


def _depth(table: dict[str, Any]) -> int:
    """The levels of lists and tables within each other. It goes level by level, since recursion is what may fail."""
    depth = 0
    level: list[Any] = [table]
    while level:
        depth += 1
        inside = (item for outer in level for item in (outer.values() if isinstance(outer, dict) else outer))
        level = [item for item in inside if isinstance(item, dict | list)]
    return depth


def _too_deep(path: PathLike) -> InputError:
    return InputError(f"{path} nests lists or tables more than {_DEEPEST_NESTING} deep. Check its brackets and dots.")
