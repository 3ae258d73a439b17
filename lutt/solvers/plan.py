"""Choosing the solver from the size of the problem, the ranks and the memory."""

from __future__ import annotations

from dataclasses import dataclass

from lutt.errors import InputError
from lutt.parallel import runtime
from lutt.parallel.machine import Machine

SOLVERS = ("auto", "direct", "iterative", "dense")
METHODS = ("auto", "davidson", "shift-invert")

#: The direct path proves its count, so it wins when it is at most this many seconds slower.
_TIE_SECONDS = 0.2
#: Beyond this many unknowns a rank, the assembled rows overflow PETSc's usual 32-bit indices.
_MOST_ASSEMBLED = 2**31 / 0.27


@dataclass(frozen=True)
class Workload:
    """`size` unknowns, which at most `owners` ranks can share; `wanted` states, the highest being number `through`."""

    size: int
    owners: int
    wanted: int
    through: int
    interior: bool = False
    #: Whether good starting vectors are at hand.
    warm: bool = False


@dataclass(frozen=True)
class Plan:
    solver: str
    method: str
    total_bytes: float
    seconds: float
    notice: str | None = None


def choose(machine: Machine, load: Workload, solver: str, method: str) -> Plan:
    """The fastest plan that fits, or the one asked for. Raises before anything large is allocated."""
    if method == "davidson" and machine.backend != "petsc":
        raise InputError("--method davidson needs the PETSc backend. Use --method shift-invert.")
    if solver == "auto" and method == "davidson":
        solver = "iterative"
    plans = {name: _plan(machine, load, name, method) for name in ("direct", "iterative", "dense")}
    notice = None
    if machine.backend == "petsc" and solver in ("auto", "direct") and not runtime.has_mumps():
        notice = "this PETSc has no MUMPS, so the iterative path is used instead of the direct one."
        solver = "iterative"
    crowded = 4 * (load.through + 5) > load.size
    if solver == "iterative" and crowded:
        raise InputError(
            f"the iterative solver would need about {load.through} of the {load.size} states. Use --solver dense."
        )
    names = [solver] if solver != "auto" else ["direct"] + ["iterative"] * (not crowded)
    if solver == "auto" and machine.team.size == 1 and 6 * load.wanted > load.size:
        names.append("dense")
    fitting = [plans[name] for name in names if _fits(machine, load, plans[name])]
    if not fitting:
        raise _too_large(machine, load, min((plans[name] for name in names), key=lambda plan: plan.total_bytes))
    tie = 0.0 if load.warm else _TIE_SECONDS
    best = min(fitting, key=lambda plan: plan.seconds - tie * (plan.solver == "direct"))
    return Plan(best.solver, best.method, best.total_bytes, best.seconds, notice)


def choose_nonsymmetric(machine: Machine, size: int, solver: str) -> Plan:
    """The plan for a full matrix that is not symmetric."""
    if solver == "dense":
        chosen = Plan("dense", "lapack", 56.0 * size**2, 6e-10 * size**3)
    else:
        chosen = Plan("direct", "shift-invert", 26.0 * size**2, 4e-11 * size**3)
    if chosen.total_bytes > machine.rank_bytes:
        raise InputError(
            f"the paper's scheme needs about {chosen.total_bytes / 1e9:.3g} GB for {size:,} unknowns, but "
            f"{machine.rank_bytes / 1e9:.3g} GB are available. Lower --nk or --confined, or use --scheme spectral."
        )
    return chosen


def _too_large(machine: Machine, load: Workload, plan: Plan) -> InputError:
    remedy = "Use --solver iterative, or lower" if plan.solver != "iterative" else "Lower"
    return InputError(
        f"the {plan.solver} solver needs about {plan.total_bytes / 1e9:.3g} GB for {load.size:,} unknowns and "
        f"{load.through} states, but {_room(machine, load, plan) / 1e9:.3g} GB are available. "
        f"{remedy} --confined, --nk or the number of states, or run on more nodes."
    )


def _room(machine: Machine, load: Workload, plan: Plan) -> float:
    if plan.solver == "dense":
        return machine.rank_bytes
    # The rank with the most rows sets the limit.
    return machine.rank_bytes * load.owners / -(-load.owners // machine.team.size)


def _fits(machine: Machine, load: Workload, plan: Plan) -> bool:
    overflows = plan.solver == "direct" and load.size**2 / min(machine.team.size, load.owners) > _MOST_ASSEMBLED
    return plan.total_bytes <= _room(machine, load, plan) and not overflows


def _plan(machine: Machine, load: Workload, solver: str, method: str) -> Plan:
    """Memory and time from fits to measured runs. Only the ratios of the times matter."""
    n, petsc, ranks = float(load.size), machine.backend == "petsc", min(machine.team.size, load.owners)
    if solver == "dense":
        return Plan(solver, "lapack", 8 * n * (n + 5 * load.wanted) + 5e7, 1e-10 * n**3)
    if solver == "direct":
        factorizations = 1 + load.interior + load.wanted // 20
        seconds = 2.2e-8 * n**2 * (1 + load.wanted / 40) + 1.3e-11 * n**3 * factorizations
        memory = 17 * n**2 + 64 * n * load.wanted + 5e7
        return Plan(solver, "shift-invert", memory, seconds / ranks**0.5 * (1 if petsc else 2.5))
    if method == "auto":
        method = "davidson" if petsc else "shift-invert"
    states = load.through + 1
    products = (4 if load.warm else 15) * states if method == "davidson" else 500 + 55 * states
    step = (4e-4 + 1.5e-7 * n / ranks) * (1 + states / 30 if method == "davidson" else 0.5)
    memory = 8 * n * (90 + 9 * states) + machine.team.size * (50 * (400 + 2 * states) ** 2 + 8e7)
    return Plan(solver, method, memory, 0.02 + products * step)
