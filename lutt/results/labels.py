"""The names of states."""

from __future__ import annotations

import re

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.model.sector import Sector

_WAVES = "spdfghiklmnoqrtuv"


def parse(label: str) -> tuple[str, int]:
    """('hh', 2) from 'hh2s'."""
    match = re.fullmatch(r"(hh|lh)([1-9]\d?)s", str(label))
    if not match:
        raise InputError(f"{label!r} is not a state label. Labels look like hh1s, hh2s or lh1s.")
    return match[1], int(match[2])


def character(n_e: int, j_h: float, n_h: int, ell: int) -> str:
    """The name of a channel, such as 'e1-hh3 s'. It counts subbands from 1, where n_e and n_h count from 0."""
    wave = _WAVES[abs(ell)] if abs(ell) < len(_WAVES) else f"l={abs(ell)}"
    return f"e{n_e + 1}-{'hh' if abs(j_h) == 1.5 else 'lh'}{n_h + 1} {wave}"


def character_of(sector: Sector, channels: Array, weights: Array) -> str:
    """The name of the heaviest of the channels, given as rows (J_h, n_e, n_h)."""
    j_h, n_e, n_h = channels[np.argmax(weights.round(6))]
    return character(int(n_e), j_h, int(n_h), round(sector.j_z - sector.j_e - j_h))
