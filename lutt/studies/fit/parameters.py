"""The numbers that a fit may change, and the sample and electric field that they stand for."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.model.structure import Sample, Structure, structure_of
from lutt.model.variables import Variable, variable_named, with_values
from lutt.model.wafer.regions import with_regions
from lutt.model.wafer.wafer import Wafer
from lutt.notices import Notice

OFFSET, EFIELD = "offset_meV", "efield_kV_cm"
_OWN_NAMES = {"offset": OFFSET, "offset_mev": OFFSET, "efield": EFIELD, "efield_kv_cm": EFIELD}
#: A parameter is measured in units of its starting size, but those that may start at zero in at least these.
_LEAST_SCALES = dict.fromkeys(("ge", "kappa", "gamma2", "gamma3", "eg_meV"), 1.0)
_LEAST_SCALES |= {"x": 0.05, "temperature": 50.0, "ep": 1000.0, EFIELD: 10.0}
#: The zero of a band edge is arbitrary, so its size says nothing.
_EDGE_SCALES = dict.fromkeys(("ec", "ev_hh", "ev_lh"), 100.0)
#: No energy of a symmetric sample has a slope at zero field, so a free field starts here instead.
_OFF_ZERO_KV_CM = 3.0
#: A fit is expected to move a parameter by about this share of its scale.
_NEARBY = 0.15


class Setting(NamedTuple):
    """A sample, and the electric field that is added to each line's own."""

    sample: Sample
    efield_kV_cm: float
    may_use_symmetry: bool = True

    def structure(self, line_kV_cm: float) -> Structure:
        structure = structure_of(self.sample, self.efield_kV_cm + line_kV_cm)
        return replace(structure, may_use_symmetry=self.may_use_symmetry)


class FreeParameters:
    """`all_names` are as the user listed them. `names` lack the offset, and follow the vector x, which starts at 1.

    `line_efields` are the lines' own electric fields, and `alloy` is that of `Variable`. `others` are further
    names that the caller takes, which the error for an unknown name lists too.
    """

    def __init__(
        self,
        free: str | Iterable[str],
        start: Setting,
        line_efields: Sequence[float],
        alloy: Mapping[str, Any] | None = None,
        others: Sequence[str] = (),
    ) -> None:
        offered = ("offset", "efield", *others)
        named = [
            _OWN_NAMES.get(name.lower()) or variable_named(start.sample, name, alloy, offered)
            for name in names_in(free)
        ]
        self._variables = {item.name: item for item in named if isinstance(item, Variable)}
        _refuse_overlaps(list(self._variables.values()))
        self.all_names = list(dict.fromkeys(item if isinstance(item, str) else item.name for item in named))
        self.names = [name for name in self.all_names if name != OFFSET]
        self._given, self._may_use_symmetry = start, True
        starts = {name: variable.value_in(start.sample) for name, variable in self._variables.items()}
        self.keys = [self._variables[name].key if name in starts else name for name in self.names]
        self._start = np.array([starts.get(name, start.efield_kV_cm) for name in self.names])
        self.scale = np.array(list(map(_scale, self.keys, self._start)))
        self._tilted = bool(start.efield_kV_cm) or EFIELD in self.names or any(line_efields)
        self._mirrored = not any(line_efields) and self._keeps_symmetry()
        if EFIELD in self.names and self._mirrored and start.efield_kV_cm == 0:
            self._start[self.names.index(EFIELD)] = _OFF_ZERO_KV_CM
        # Every point of the fit must hold the same states, so symmetry is used at all of them or at none.
        self._may_use_symmetry = self._mirrored and not self._tilted

    def values(self, x: Array) -> dict[str, float]:
        return dict(zip(self.names, (self._start + self.scale * (x - 1)).tolist(), strict=True))

    def setting(self, x: Array) -> Setting:
        values = self.values(x)
        sample = with_values(self._given.sample, [(item, values[name]) for name, item in self._variables.items()])
        return Setting(sample, values.get(EFIELD, self._given.efield_kV_cm), self._may_use_symmetry)

    def cut_into_regions(self, wafer: Wafer, tolerance_meV: float) -> Wafer:
        """The starting wafer with one cut for the whole fit, which suits each parameter changed a little either way."""
        nearby = []
        for step in _NEARBY * np.eye(len(self.names)):
            for x in (1 + step, 1 - step):
                with contextlib.suppress(InputError):  # the parameter starts at the end of its range
                    nearby.append(self.setting(x).sample)
        return with_regions(wafer, tolerance_meV, self._tilted, [one for one in nearby if isinstance(one, Wafer)])

    def stretched(self, x: Array, factor: float) -> Array:
        """With every thickness changed by this factor, or every parameter if no thickness is free."""
        is_length = np.isin(self.keys, ("width_nm", "thickness"))
        return np.where(is_length, factor * x, x) if is_length.any() else factor * x

    @property
    def notices(self) -> list[Notice]:
        notices = [
            Notice(
                "layers-levelled",
                f"{name} differs between the layers that it names, and the fit gives them all one value. To free one "
                f"layer's own, name that layer, as in layer{variable.layers[-1] + 1}.{variable.key}.",
            )
            for name, variable in self._variables.items()
            if np.ptp(variable.values_in(self._given.sample))
        ]
        if EFIELD in self.names and self._mirrored:
            text = "the sample is mirror symmetric, so the data give the size of the electric field and not its sign."
            notices.append(Notice("field-sign", text))
        return notices

    def _keeps_symmetry(self) -> bool:
        """Whether the sample is mirror symmetric, and stays so as each parameter changes."""
        ones = np.ones(len(self.names))
        for step in (0 * ones, *(0.01 * np.eye(len(ones)))):
            try:
                sample = self.setting(ones + step).sample
            except InputError:
                sample = self.setting(ones - step).sample
            if not structure_of(sample).symmetric:
                return False
        return True


def names_in(free: str | Iterable[str]) -> list[str]:
    """From a comma list, or a list."""
    if not isinstance(free, Iterable):
        raise InputError(f"free must be a name such as 'width', or a list of names, not {free!r}.")
    given = [str(name).strip() for name in (free.split(",") if isinstance(free, str) else free)]
    return [name for name in given if name]


def _scale(key: str, start: float) -> float:
    return _EDGE_SCALES.get(key) or max(abs(start), _LEAST_SCALES.get(key, 0.0))


def _refuse_overlaps(variables: Sequence[Variable]) -> None:
    for first, second in itertools.combinations(variables, 2):
        if first.key == second.key and {*first.layers} & {*second.layers}:
            raise InputError(f"{first.name} and {second.name} set the same number. Free only one of them.")
