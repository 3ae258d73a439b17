"""One well and sector, ready to be put on a k-grid."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import cached_property

from lutt.basis.channels import Channels
from lutt.basis.confined import confined_states
from lutt.basis.grading import MOST_POINTS, Demand, Grading
from lutt.basis.kgrid import KGrid
from lutt.errors import InputError
from lutt.hamiltonian.coulomb import Coulomb
from lutt.hamiltonian.factors import SpectralFactors
from lutt.hamiltonian.paper import MidpointGrid, PaperFactors
from lutt.hamiltonian.uncoupled import Uncoupled
from lutt.model.material import coulomb_strength, pair_stiffness
from lutt.model.sector import sector_named
from lutt.model.validity import warnings_for
from lutt.model.well import Well, profiles
from lutt.solvers import plan
from lutt.solvers.machine import Machine
from lutt.studies.options import Options

PAPER_POINTS = 200
#: How much finer the grid is on which the error is estimated.
_CHECK_LEVEL = 0.3
#: Automatic grids have at least about this many points.
_FEWEST_POINTS = 35


class Setup:
    """The parts of a computation that depend on neither the field nor the k-grid."""

    def __init__(self, well: Well, sector: str, options: Options, machine: Machine) -> None:
        self.well, self.sector, self.options, self.machine = well, sector_named(sector), options, machine
        began = time.perf_counter()
        if options.box_nm is not None and options.scheme != "paper":
            _refuse_early(options, machine)
        self.confined = confined_states(profiles(well), options.confined, options.box_nm)
        if options.parity != "both" and not self.confined.symmetric:
            raise InputError("this structure has no mirror symmetry, so parity is not conserved. Use --parity both.")
        self.coulomb = Coulomb(self.confined, coulomb_strength(well.material))
        self.channels = Channels(self.sector, self.confined.counts, options.parity, machine.team)
        self.notices = warnings_for(well, self.confined.counts[0])
        if self.confined.counts != options.confined:
            self.notices.append(
                f"only {','.join(map(str, self.confined.counts))} electron, hh and lh states are bound, so the basis "
                "is cut to those. In a narrow well that can cost 1 meV: --box adds unbound states."
            )
        self._seconds = time.perf_counter() - began

    def claim_seconds(self) -> float:
        """The time that setting up took, for the first solve that asks."""
        seconds, self._seconds = self._seconds, 0.0
        return seconds

    def grading(self, demands: list[Demand]) -> Grading:
        return Grading(self.well.material, self.confined, demands)

    def factors(self, grid: KGrid) -> SpectralFactors:
        return SpectralFactors(self.well.material, self.coulomb, self.channels, grid, self.options.mixing)

    @cached_property
    def paper_factors(self) -> PaperFactors:
        """The paper does not give the unit of k = tan β. This takes the inverse 2D Bohr radius of the hh exciton."""
        material = self.well.material
        grid = MidpointGrid(
            self.options.nk or PAPER_POINTS, coulomb_strength(material) / pair_stiffness(material, True)
        )
        return PaperFactors(material, self.coulomb, self.channels, grid, self.options.mixing)

    def space(self, demands: list[Demand], refinement: float = 0.0) -> Space:
        """The basis that meets the demands at the accuracy, or with the number of points, that the options ask for."""
        grading, options = self.grading(demands), self.options
        level = grading.level_with(options.nk) if options.nk else grading.level_for(options.accuracy_meV) + refinement
        limit = 2 * MOST_POINTS if options.nk else MOST_POINTS
        return Space(self, grading, level, refinement, self.factors(grading.grid(level, limit)))


@dataclass(eq=False)
class Space:
    """A basis with its factors, and those of the finer one that checks it."""

    setup: Setup
    grading: Grading
    level: float
    refinement: float
    factors: SpectralFactors
    _finer_states: Uncoupled | None = None

    @cached_property
    def finer(self) -> SpectralFactors:
        level = max(self.level + _CHECK_LEVEL, 1.15 * self.level, 0.9)
        return self.setup.factors(self.grading.grid(level, 4 * MOST_POINTS))

    def finer_states(self, field_T: float) -> Uncoupled:
        """The finer basis's uncoupled states at about this field, which is all that an error estimate needs."""
        if self._finer_states is None or abs(field_T - self._finer_states.field_T) > 0.05 * abs(field_T):
            self._finer_states = Uncoupled(self.finer, field_T)
        return self._finer_states


def _refuse_early(options: Options, machine: Machine) -> None:
    """A box basis has a known size, so a hopeless one is refused before its confined states are computed."""
    electrons, heavy, light = options.confined
    size = electrons * (heavy + light) * (2 if options.parity == "both" else 1) * (options.nk or _FEWEST_POINTS)
    if size > 20_000:
        states = options.lowest or 1
        plan.choose(machine, plan.Load(size, electrons, states, states), options.solver, options.method)
