"""Growing the basis until each labelled state has settled."""

from __future__ import annotations

import logging
import math
import time
from dataclasses import dataclass, replace

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError, SolveError, finite
from lutt.model.constants import KINETIC
from lutt.model.well import Well, profiles
from lutt.parallel.machine import Machine
from lutt.point.forecast import forecast
from lutt.point.options import MOST_CONFINED, Options
from lutt.point.sector_basis import SectorBasis
from lutt.point.solution import Solution
from lutt.point.solve import solve_point
from lutt.point.window import Point
from lutt.results.branches import match
from lutt.results.convergence import (
    ENERGY_POWER,
    STRENGTH_POWER,
    ConvergedState,
    Convergence,
    Estimate,
    Step,
    remainder,
)

_FIRST_COUNT, _GROWTH = 8, 1.5
#: The first box reaches this many decay lengths of the ground states into the barrier.
_BOX_DECAYS = 8.0
_CONFINED_AXES = ("ne", "nhh", "nlh")

log = logging.getLogger("lutt")


@dataclass(frozen=True)
class Goal:
    """The tolerances (that of the oscillator strength is relative), and the budget."""

    tolerance_meV: float = 1e-3
    strength_tolerance: float | None = None
    max_size: float = 2e6
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        for name, what, low, high, unit in (
            ("tolerance_meV", "tolerance", 1e-8, 100.0, "meV"),
            ("max_size", "max-size", 1.0, 1e12, ""),
            ("strength_tolerance", "strength-tolerance", 1e-6, 1.0, ""),
            ("max_seconds", "max-seconds", 1e-3, 1e9, "s"),
        ):
            if getattr(self, name) is not None or name in ("tolerance_meV", "max_size"):
                object.__setattr__(self, name, finite(what, getattr(self, name), low, high, unit))


@dataclass(frozen=True, eq=False)
class _Rung:
    """A solve, and where the followed states are in it. `values` is (energy or strength, state)."""

    options: Options
    solution: Solution
    indices: list[int]
    values: Array


class _Study:
    """N_e, N_hh and N_lh climb a ladder together, since the Coulomb cusp needs them all.

    Each other axis is probed by one extra solve, beside a rung below the top so that it costs little.
    """

    def __init__(self, well: Well, sector: str, field_T: float, options: Options, goal: Goal, machine: Machine) -> None:
        self._well, self._sector, self._field, self._goal, self._machine = well, sector, field_T, goal, machine
        self._began = time.perf_counter()
        self._steps: list[Step] = []
        # Larger bases are solved from the bottom up, so the states below a window are counted here too.
        low, high = options.window_meV or (-math.inf, None)
        options = options if high is None else replace(options, window_meV=(min(low, -1e9), high))
        solution = solve_point(Point(SectorBasis(well, sector, options, machine), field_T))
        bound = [i for i, state in enumerate(solution.spectrum) if state.kind == "bound" and state.from_edge_meV >= low]
        indices = [i for i in bound if solution.spectrum[i].label or options.parity == "dark"]
        if not indices:
            raise InputError("the window holds no labelled bound state to follow. Widen it, or add a field.")
        self._start = self._record("start", options, solution, indices)

    def run(self) -> Convergence:
        ladder, basis = [self._start], self._first_basis()
        while True:
            stopped = self._over_budget(basis)
            if stopped is None:
                rung = self._solve("ladder", basis, ladder[-1])
                ladder = [*(r for r in ladder[-2:] if r is not self._start and r.options.box_nm == basis.box_nm), rung]
                basis = replace(
                    basis, confined=(min(2 * math.ceil(_GROWTH * basis.confined[0] / 2), MOST_CONFINED),) * 3
                )
                if not self._meets(self._tails(ladder)[1], rung, margin=0.8).all():
                    continue
            errors = self._errors(ladder)
            met = self._meets(np.sum(list(errors.values()), axis=0), ladder[-1])
            if stopped or met.all():
                return self._report(ladder, errors, met, stopped or "every state met the tolerance")
            if not self._meets(errors["box"], ladder[-1], margin=0.3).all():
                basis = self._wider_box(ladder[0].options)
            elif not self._meets(errors["nk"], ladder[-1], margin=0.3).all():
                basis = replace(basis, accuracy_meV=max(basis.accuracy_meV / 10, 1e-9))

    def _first_basis(self) -> Options:
        options, confined = self._start.options, self._start.solution.factors.confined
        decays = [
            math.sqrt(max(profile.barrier_meV - carrier.energies_meV[0], 1e-6) / (KINETIC * profile.inverse_mass))
            for profile, carrier in zip(profiles(self._well), confined.carriers, strict=True)
        ]
        box = options.box_nm or min(max(float(f"{_BOX_DECAYS / min(decays):.2g}"), 1e-6), 1e3)
        count = max(_FIRST_COUNT, *options.confined)
        accuracy = max(min(options.accuracy_meV, self._goal.tolerance_meV / 10), 1e-9)
        lowest = self._start.indices[-1] + 2
        return replace(
            options, confined=(count,) * 3, box_nm=box, nk=None, accuracy_meV=accuracy, window_meV=None, lowest=lowest
        )

    def _wider_box(self, options: Options) -> Options:
        """A box about 40% wider in all, with the states that keep the same cutoff k_z."""
        count, width = options.confined[0], self._well.width_nm
        more = min(count + 2 * math.ceil(0.2 * count), MOST_CONFINED)
        box = ((width + 2 * (options.box_nm or 0.0)) * (more + 0.5) / (count + 0.5) - width) / 2
        return replace(options, confined=(more,) * 3, box_nm=min(box, 1e3))

    def _over_budget(self, basis: Options) -> str | None:
        goal, steps = self._goal, self._steps
        if basis.confined[0] == MOST_CONFINED:
            return f"the next basis reaches the limit of {MOST_CONFINED} confined states"
        try:
            size = forecast(self._well, self._sector, self._field, basis, self._machine).basis_size
        except InputError as error:
            return f"the next basis is too large: {error}".rstrip(".")
        if size > goal.max_size:
            return f"the next basis has {size:,} unknowns, more than --max-size"
        # The probes that close the study take about as long again as the last rung.
        expected = 2 * steps[-1].seconds * size / steps[-1].basis_size * (steps[-1].role != "start")
        if (
            goal.max_seconds
            and self._machine.team.first(time.perf_counter() - self._began) + expected > goal.max_seconds
        ):
            return "the next basis would take longer than --max-seconds"
        return None

    def _solve(self, role: str, options: Options, near: _Rung) -> _Rung:
        """Solve from the states of `near`, for more states each time that a followed one has left the list."""
        basis = SectorBasis(self._well, self._sector, options, self._machine)
        for _ in range(5):
            solution = solve_point(Point(basis, self._field), near.solution.as_warm_start())
            overlaps = solution.overlaps(near.solution)[near.indices]
            found = match(overlaps)
            if len(found) == len(overlaps) and np.all(overlaps.max(axis=1) > 1 - overlaps.sum(axis=1)):
                return self._record(role, options, solution, [found[i] for i in range(len(found))])
            basis.options = replace(options, lowest=len(solution.spectrum) * 3 // 2 + 2)
        raise SolveError("a state could not be followed into a larger basis. Start from a larger --confined and --box.")

    def _record(self, role: str, options: Options, solution: Solution, indices: list[int]) -> _Rung:
        spectrum = solution.spectrum
        energies = tuple(spectrum[i].energy_meV for i in indices)
        strengths = tuple(spectrum[i].oscillator_strength for i in indices)
        basis = spectrum.confined, options.box_nm, spectrum.nk, spectrum.basis_size
        self._steps.append(Step(role, *basis, spectrum.seconds["total"], energies, strengths))
        if self._machine.team.rank == 0:
            counts, box = (
                ",".join(map(str, spectrum.confined)),
                f"{options.box_nm or 0:.3g} nm" if options.box_nm else "none",
            )
            log.info("%s: confined %s, box %s, %s unknowns", role, counts, box, f"{spectrum.basis_size:,}")
        return _Rung(options, solution, indices, np.array([energies, strengths]))

    def _tails(self, ladder: list[_Rung]) -> Array:
        """(correction or error, energy or strength, state) from the numbers of confined states."""
        counts, series = [rung.options.confined[0] for rung in ladder], np.stack([r.values for r in ladder], axis=-1)
        powers = (ENERGY_POWER, STRENGTH_POWER)
        tails = [
            [remainder(counts, values, power) for values in rows] for rows, power in zip(series, powers, strict=True)
        ]
        return np.moveaxis(np.array(tails), -1, 0)

    def _errors(self, ladder: list[_Rung]) -> dict[str, Array]:
        """For each axis, the error as (energy or strength, state)."""
        tail, top = self._tails(ladder)[1], ladder[-1]
        if len(ladder) < 3:
            return {"nk": np.zeros_like(tail), **dict.fromkeys(_CONFINED_AXES, tail), "box": np.zeros_like(tail)}
        low, middle = ladder[:2]

        def probe(axis: str, options: Options, near: _Rung) -> Array:
            return np.abs(self._solve(axis, options, near).values - near.values)

        grid = 1.5 * probe("nk", replace(low.options, accuracy_meV=max(low.options.accuracy_meV / 100, 1e-9)), low)
        grid[0] = [top.solution.spectrum[i].grid_error_meV or math.inf for i in top.indices]
        # The three counts share the ladder's error by how much is lost when each alone is one rung lower.
        losses = {}
        for position, axis in enumerate(_CONFINED_AXES):
            counts = list(middle.options.confined)
            counts[position] = low.options.confined[position]
            losses[axis] = probe(axis, replace(middle.options, confined=tuple(counts)), middle) + 1e-300
        shares = {axis: tail * loss / np.sum(list(losses.values()), axis=0) for axis, loss in losses.items()}
        return {"nk": grid, **shares, "box": 1.5 * probe("box", self._wider_box(middle.options), middle)}

    def _meets(self, errors: Array, rung: _Rung, margin: float = 1.0) -> Array:
        met = errors[0] <= margin * self._goal.tolerance_meV
        if self._goal.strength_tolerance is not None:
            met &= errors[1] <= margin * self._goal.strength_tolerance * rung.values[1] + 1e-20
        return self._machine.team.first(met)

    def _report(self, ladder: list[_Rung], errors: dict[str, Array], met: Array, stopped: str) -> Convergence:
        start, top = self._start, ladder[-1]
        overlaps = top.solution.overlaps(start.solution)
        limits, states = top.values + self._tails(ladder)[0], []
        for state, index in enumerate(start.indices):
            energy, strength = (
                Estimate(
                    float(start.values[quantity, state]),
                    float(top.values[quantity, state]),
                    float(limits[quantity, state]),
                    {axis: float(error[quantity, state]) for axis, error in errors.items()},
                )
                for quantity in range(2)
            )
            label = start.solution.spectrum[index].label or f"#{index}"
            states.append(
                ConvergedState(label, energy, strength, bool(met[state]), float(overlaps[index, top.indices[state]]))
            )
        tolerances = self._goal.tolerance_meV, self._goal.strength_tolerance
        return Convergence(tuple(states), *tolerances, stopped, tuple(self._steps), top.solution.spectrum)


def converge(well: Well, sector: str, field_T: float, options: Options, goal: Goal, machine: Machine) -> Convergence:
    """Start from the basis of `options`, and follow its labelled bound states."""
    if options.scheme != "spectral":
        raise InputError("converge needs the spectral scheme. Drop --scheme paper.")
    return _Study(well, sector, field_T, options, goal, machine).run()
