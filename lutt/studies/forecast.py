"""The size, the path and the memory of a solve, without doing it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from lutt.hamiltonian.problem import SpectralHamiltonian
from lutt.model.well import Well
from lutt.solvers.machine import Machine
from lutt.solvers.plan import Plan
from lutt.studies import strategy
from lutt.studies.options import Options
from lutt.studies.setup import Setup
from lutt.studies.solve import Point
from lutt.team import Team


@dataclass(frozen=True)
class Forecast:
    sector: str
    field_T: float
    width_nm: float
    confined: tuple[int, ...]
    nk: int
    basis_size: int
    #: About how many states lie below the top of the window.
    states: int
    plan: Plan


def forecast(well: Well, sector: str, field_T: float, options: Options, machine: Machine) -> Forecast:
    """Raises the error that the solve would, if it cannot fit. Collective."""
    if options.needs_one_process(machine.backend):
        machine = replace(machine, team=Team(), rank_bytes=machine.lone_bytes)
    setup = Setup(well, sector, options, machine)
    if options.scheme == "paper":
        nk, states, plan = len(setup.paper_factors.grid.k), options.lowest or 0, strategy.paper_plan(setup)
    else:
        window = Point(setup, field_T).window()
        hamiltonian = SpectralHamiltonian(setup.space([window.demand]).factors, field_T)
        nk, states = hamiltonian.factors.grid.size, options.lowest or hamiltonian.rough_count(window.top_meV)
        plan = strategy.spectral_plan(setup, hamiltonian, window.top_meV)
    return Forecast(sector, field_T, well.width_nm, setup.confined.counts, nk, nk * len(setup.channels), states, plan)
