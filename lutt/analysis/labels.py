"""Which state is 1s, 2s, …"""

from __future__ import annotations

import numpy as np

from lutt.arrays import Array


def assign(overlaps: Array, continuum: bool, outside: Array | None = None) -> dict[int, int]:
    """{n: state} from the squared overlaps (state, n − 1) with the unmixed ns states.

    A label goes to the state that overlaps most. It is given only if that overlap exceeds all the weight that lies
    outside the window, or a tighter bound on what one state `outside` can hold, so that none could have claimed it. If
    two labels want one state, the larger overlap wins and the other takes its next best.

    A `continuum` splits a resonance into as many pieces as the grid happens to have, so there it is enough that the
    window holds most of the weight.
    """
    outside = 1 - overlaps.sum(axis=0) if outside is None else outside
    owners: dict[int, int] = {}
    needed = np.where(continuum & (outside < 0.5), 0.0, outside)
    states, series = np.nonzero(overlaps > np.maximum(needed, 1e-3))
    for pick in np.argsort(-overlaps[states, series], kind="stable"):
        n, state = int(series[pick]) + 1, int(states[pick])
        if n not in owners and state not in owners.values():
            owners[n] = state
    return owners
