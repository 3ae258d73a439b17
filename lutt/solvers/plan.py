"""Choosing the solver from the size of the problem, the ranks and the memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from lutt.errors import InputError
from lutt.parallel import runtime
from lutt.parallel.machine import Machine, TooLarge

SOLVERS = ("auto", "direct", "iterative", "dense")
METHODS = ("auto", "davidson", "shift-invert")

#: The direct path proves its count, so it wins when it is at most this many seconds slower.
_TIE_SECONDS = 0.2
#: The largest share of an assembled matrix that is not zero. It nears this when one kind of hole has most subbands.
_FILL = 0.5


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
    #: The peak of the busiest rank.
    rank_bytes: float = 0.0
    load: Workload | None = None


def choose(machine: Machine, load: Workload, solver: str, method: str, ranks: int | None = None) -> Plan:
    """The fastest plan that fits, or the one asked for, on the team or on a group of so many `ranks`.

    Raises before anything large is allocated.
    """
    ranks = ranks or machine.team.size
    if method == "davidson" and machine.backend != "petsc":
        raise InputError("--method davidson needs the PETSc backend. Use --method shift-invert.")
    if solver == "auto" and method == "davidson":
        solver = "iterative"
    plans = {name: _plan(machine, load, name, method, ranks) for name in ("direct", "iterative", "dense")}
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
    if solver == "auto" and ranks == 1 and 6 * load.wanted > load.size:
        names.append("dense")
    overflows = {name: _overflow(machine, load, plans[name], ranks) for name in names}
    if not (possible := [plans[name] for name in names if not overflows[name]]):
        raise InputError(overflows[names[-1]])
    if not (fitting := [plan for plan in possible if plan.rank_bytes <= machine.rank_bytes]):
        raise _too_large(machine, load, min(possible, key=lambda plan: plan.rank_bytes), ranks)
    tie = 0.0 if load.warm else _TIE_SECONDS
    best = min(fitting, key=lambda plan: plan.seconds - tie * (plan.solver == "direct"))
    return replace(best, notice=notice)


def choose_nonsymmetric(machine: Machine, size: int, solver: str) -> Plan:
    """The plan for a full matrix that is not symmetric."""
    if solver == "dense":
        chosen = Plan("dense", "lapack", 56.0 * size**2, 6e-10 * size**3)
    else:
        chosen = Plan("direct", "shift-invert", 26.0 * size**2, 4e-11 * size**3)
    if chosen.total_bytes > machine.rank_bytes:
        raise TooLarge(
            f"the paper's scheme needs about {chosen.total_bytes / 1e9:.3g} GB for {size:,} unknowns, but "
            f"{machine.rank_bytes / 1e9:.3g} GB are available. Lower --nk or --confined, or use --scheme spectral."
        )
    return replace(chosen, rank_bytes=chosen.total_bytes)


def fewest_ranks(machine: Machine, plans: Sequence[Plan], sizes: Sequence[int], solver: str, method: str) -> int:
    """The first of these sizes of a group at which each of the planned problems fits."""
    for ranks in sizes:
        try:
            for planned in plans:
                if planned.load:
                    choose(machine, planned.load, solver, method, ranks)
                elif planned.rank_bytes > machine.rank_bytes:
                    raise TooLarge("each point needs more memory than a rank has. Start fewer ranks on each node.")
        except InputError:
            if ranks == sizes[-1]:
                raise
        else:
            break
    return ranks


def check_matrix(machine: Machine, load: Workload, dense: bool) -> None:
    """Refuse a matrix that cannot be written out."""
    ranks = machine.team.size
    if not dense and (overflow := _overflow(machine, load, Plan("direct", "", 0, 0), ranks)):
        raise InputError(overflow)
    needed = (8 if dense else 17 * _busiest(load, ranks)) * float(load.size) ** 2
    if needed > machine.rank_bytes:
        raise TooLarge(
            f"the matrix needs about {needed / 1e9:.3g} GB{_each(ranks)} for {load.size:,} unknowns, but "
            f"{machine.rank_bytes / 1e9:.3g} GB are available. Use to_scipy() or to_petsc(shell=True)."
        )


def _each(ranks: int) -> str:
    return f" on each of {ranks} ranks" * (ranks > 1)


def _too_large(machine: Machine, load: Workload, plan: Plan, ranks: int) -> TooLarge:
    remedy = "Use --solver iterative, or lower" if plan.solver != "iterative" else "Lower"
    return TooLarge(
        f"the {plan.solver} solver needs about {plan.rank_bytes / 1e9:.3g} GB{_each(ranks)} for {load.size:,} unknowns "
        f"and {load.through} states, but {machine.rank_bytes / 1e9:.3g} GB are available. "
        f"{remedy} --confined, --nk or the number of states, or run on more nodes."
    )


def _busiest(load: Workload, ranks: int) -> float:
    """The share of the rows that the rank with the most has."""
    return -(-load.owners // ranks) / load.owners


def _overflow(machine: Machine, load: Workload, plan: Plan, ranks: int) -> str | None:
    """Why this PETSc build cannot index the plan's largest array."""
    if machine.backend != "petsc" or plan.solver == "dense":
        return None
    rows = load.size * _busiest(load, ranks)
    if plan.solver == "direct":
        count, what, remedy = _FILL * rows * load.size, "matrix entries on a rank", "Use --solver iterative, more ranks"
    else:
        columns = load.through + (20 if plan.method == "davidson" else load.through + 30)
        count, what, remedy = columns * load.size, "numbers in SLEPc's basis", "Use fewer states, a smaller basis"
        if count >= 2**31 and not runtime.bases_are_one_vector():
            count = columns * rows
    if count < 2 ** (runtime.index_bits() - 1):
        return None
    return (
        f"the {plan.solver} solver needs about {count:.3g} {what} for {load.size:,} unknowns, more than the "
        f"{runtime.index_bits()}-bit indices of this PETSc can count. {remedy}, or a PETSc with 64-bit indices."
    )


def _plan(machine: Machine, load: Workload, solver: str, method: str, team: int) -> Plan:
    """Memory and time from fits to measured runs. Only the ratios of the times matter."""
    n, petsc, ranks = float(load.size), machine.backend == "petsc", min(team, load.owners)
    # Bytes that the ranks share by their rows, and that each needs besides.
    if solver == "dense":
        # Not knowing how many states a window holds, LAPACK makes room for all.
        method, seconds, shared, own = "lapack", 1e-10 * n**3, 0.0, 8 * n * (2 * n + 5 * load.wanted) + 5e7
    elif solver == "direct":
        factorizations = 1 + load.interior + load.wanted // 20
        seconds = 2.2e-8 * n**2 * (1 + load.wanted / 40) + 1.3e-11 * n**3 * factorizations
        method, seconds = "shift-invert", seconds / ranks**0.5 * (1 if petsc else 2.5)
        # On several ranks, MUMPS gathers the pattern on one, and keeps the last front on one.
        shared, own = 20 * n**2 + 64 * n * load.wanted, 6 * n**2 * (team > 1) + 5e7
    else:
        method = method if method != "auto" else "davidson" if petsc else "shift-invert"
        states = load.through + 1
        products = (4 if load.warm else 15) * states if method == "davidson" else 500 + 55 * states
        step = (4e-4 + 1.5e-7 * n / ranks) * (1 + states / 30 if method == "davidson" else 0.5)
        seconds, shared, own = 0.02 + products * step, 8 * n * (90 + 9 * states), 50 * (400 + 2 * states) ** 2 + 8e7
    return Plan(solver, method, shared + ranks * own, seconds, None, shared * _busiest(load, team) + own, load)
