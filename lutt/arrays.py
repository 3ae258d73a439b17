"""The type of every array, and thinning out a sequence."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_Item = TypeVar("_Item")


def picked_at(items: Sequence[_Item], shares: Sequence[float]) -> list[_Item]:
    """The items nearest to these shares of the way from the first to the last, each once."""
    return [items[place] for place in np.unique(np.rint(np.multiply(shares, len(items) - 1)).astype(int))]


def evenly_picked(items: Sequence[_Item], most: int) -> list[_Item]:
    """At most so many, from the first to the last."""
    return picked_at(items, np.linspace(0, 1, most).tolist())
