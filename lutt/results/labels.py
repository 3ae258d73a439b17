"""The names of states."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.model.sector import Sector

_WAVES = "spdfghiklmnoqrtuv"


def parse(label: str) -> tuple[str, int]:
    """('hh', 2) from 'hh2s', and ('hh', 1) from the direct exciton 'hh1s@e1-hh2'."""
    match = re.fullmatch(r"(hh|lh)([1-9]\d?)s(?:(?<=h1s)@e[1-9]\d*-\1[1-9]\d*)?", str(label))
    if not match:
        raise InputError(f"{label!r} is not a state label. Labels look like hh1s, hh2s, lh1s or hh1s@e1-hh2.")
    return match[1], int(match[2])


def checked(label: str) -> str:
    """The label as lutt writes it. The lowest subband pair is not named."""
    return label.removesuffix(f"@e1-{parse(label)[0]}1")


def in_order(labels: Iterable[str]) -> list[str]:
    """Each once: by hole and n, with the direct excitons after their 1s."""
    return sorted(set(labels), key=lambda label: (parse(label), label))


def direct_label(hole: str, n_e: int, n_h: int) -> str:
    """The 1s state of a subband pair other than the lowest, such as 'hh1s@e1-hh2' for n_e = 0 and n_h = 1."""
    return f"{hole}1s@e{n_e + 1}-{hole}{n_h + 1}"


def is_direct(label: str) -> bool:
    return "@" in label


def character(n_e: int, j_h: float, n_h: int, ell: int) -> str:
    """The name of a channel, such as 'e1-hh3 s'. It counts subbands from 1, where n_e and n_h count from 0."""
    wave = _WAVES[abs(ell)] if abs(ell) < len(_WAVES) else f"l={abs(ell)}"
    return f"e{n_e + 1}-{'hh' if abs(j_h) == 1.5 else 'lh'}{n_h + 1} {wave}"


def character_of(sector: Sector, channels: Array, weights: Array) -> str:
    """The name of the heaviest of the channels, given as rows (J_h, n_e, n_h)."""
    j_h, n_e, n_h = channels[np.argmax(weights.round(6))]
    return character(int(n_e), j_h, int(n_h), round(sector.j_z - sector.j_e - j_h))
