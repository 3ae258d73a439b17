"""One well and sector, ready to be put on a k-grid."""

from __future__ import annotations

import time

from lutt.basis.channels import Channels
from lutt.basis.confined import confined_states
from lutt.basis.grading import Grading, GridDemand
from lutt.basis.kgrid import KGrid
from lutt.errors import InputError
from lutt.hamiltonian.coulomb import Coulomb
from lutt.hamiltonian.factors import SpectralFactors
from lutt.model.material import coulomb_strength
from lutt.model.sector import sector_named
from lutt.model.validity import warnings_for
from lutt.model.well import Well, profiles
from lutt.parallel.machine import Machine
from lutt.point.options import Options
from lutt.solvers import plan

#: Automatic grids have at least about this many points.
_FEWEST_POINTS = 35


class SectorBasis:
    """The parts of a computation that depend on neither the field nor the k-grid."""

    def __init__(self, well: Well, sector: str, options: Options, machine: Machine) -> None:
        self.well, self.sector, self.options, self.machine = well, sector_named(sector), options, machine
        began = time.perf_counter()
        if options.box_nm is not None:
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

    def grading(self, demands: list[GridDemand]) -> Grading:
        return Grading(self.well.material, self.confined, demands)

    def factors(self, grid: KGrid) -> SpectralFactors:
        return SpectralFactors(self.well.material, self.coulomb, self.channels, grid, self.options.mixing)


def _refuse_early(options: Options, machine: Machine) -> None:
    """A box basis has a known size, so a hopeless one is refused before its confined states are computed."""
    electrons, heavy, light = options.confined
    size = electrons * (heavy + light) * (2 if options.parity == "both" else 1) * (options.nk or _FEWEST_POINTS)
    if size > 20_000:
        states = options.lowest or 1
        plan.choose(machine, plan.Workload(size, electrons, states, states), options.solver, options.method)
