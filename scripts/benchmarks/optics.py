"""The cost of one sector and field of a spectrum, in default solves of the same run: optics.py [FIELD ...]."""

from __future__ import annotations

import logging
import sys

from measure import FIELD_T, WELL, timed, warm_up

import lutt
from lutt.io.render import to_table

FIELDS_T = (0.0, 0.1, 0.2, 0.3, 0.5, 1.0, 3.14, 9.0)
#: The window and the line width of the map in docs/optics.md.
MAP = {"window_meV": (-10, 60), "linewidth_meV": 0.5}


def cost(field_T: float, step_meV: float, solve_seconds: float) -> dict[str, float]:
    """From nothing to the absorbance, with the check of the 1%."""

    def spectrum() -> lutt.Optics:
        found = lutt.optics(WELL, field_T, "hh+", step_meV=step_meV, **MAP)
        found.absorbance("+")
        return found

    seconds, found = timed(spectrum, 2)
    return {
        "field|T": field_T,
        "energies": len(found.from_edge_meV),
        "error|%": 100 * found.error[0],
        "time|s": seconds,
        "default|solves": seconds / solve_seconds,
    }


def main(fields_T: list[float]) -> None:
    logging.getLogger("lutt").setLevel(logging.ERROR)
    warm_up()
    solve_seconds = timed(lambda: lutt.solve(WELL, FIELD_T), 5)[0]
    cases = [*((field, 0.1) for field in fields_T), (fields_T[-1], 0.001)]
    print(f"default solve: {solve_seconds:.3f} s")
    formats = {"error|%": ".2f", "time|s": ".2f", "default|solves": ".1f"}
    print(to_table([cost(*case, solve_seconds) for case in cases], formats), end="")


if __name__ == "__main__":
    main([float(word) for word in sys.argv[1:]] or list(FIELDS_T))
