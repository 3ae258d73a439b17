"""What cannot be solved on this machine, and the refusals that name the remedy."""

from __future__ import annotations

from lutt.errors import InputError
from lutt.parallel import runtime
from lutt.parallel.machine import Machine, TooLarge
from lutt.solvers.plan import cost
from lutt.solvers.plan.records import Plan, Workload

#: The iterative path cuts a wide interior window into slices of about this many states.
STATES_PER_SLICE = 24
#: The largest share of an assembled matrix that is not zero. It nears this when one kind of hole has most subbands.
_FILL = 0.5
#: An iteration from the bottom up needs room for its search space: the matrix must be this many times larger than
#: the states and a few spare ones. Both are choices of margin. The dense path is cheap wherever this refuses.
_ROOM_PER_STATE = 4
_SPARE_STATES = 5
#: SLEPc's basis has a column for each state, and at most this many more with Davidson. Krylov-Schur has two for each
#: state and this many more. Both are rounded up from what backends/petsc_iterative.py asks for.
_EXTRA_DAVIDSON_COLUMNS = 20
_EXTRA_KRYLOV_COLUMNS = 30


def fits(machine: Machine, plan: Plan) -> bool:
    """Whether the plan's busiest rank has the memory that it needs."""
    return plan.rank_bytes <= machine.rank_bytes


def too_many_to_iterate(load: Workload) -> bool:
    """Whether an iteration from the bottom up would need too large a share of all the states."""
    return _ROOM_PER_STATE * (load.from_bottom + _SPARE_STATES) > load.size


def index_overflow(machine: Machine, load: Workload, plan: Plan, ranks: int) -> str | None:
    """The refusal if this PETSc build cannot index the plan's largest array, and else None."""
    if machine.backend != "petsc" or plan.solver == "dense":
        return None
    if plan.solver == "direct":
        return _matrix_overflow(load, ranks)
    states = min(load.wanted, STATES_PER_SLICE) if plan.interior else load.from_bottom
    columns = states + _EXTRA_DAVIDSON_COLUMNS if plan.method == "davidson" else 2 * states + _EXTRA_KRYLOV_COLUMNS
    numbers: float = columns * load.size
    # Some SLEPc versions keep the basis as one global vector. The others index only each rank's own part.
    if numbers >= 2**31 and not runtime.bases_are_one_vector():
        numbers *= load.busiest_share(ranks)
    return _overflow(load, "iterative", numbers, "numbers in SLEPc's basis", "Use fewer states, a smaller basis")


def _matrix_overflow(load: Workload, ranks: int) -> str | None:
    rows = load.size * load.busiest_share(ranks)
    entries = _FILL * rows * load.size
    return _overflow(load, "direct", entries, "matrix entries on a rank", "Use --solver iterative, more ranks")


def _overflow(load: Workload, solver: str, count: float, what: str, remedy: str) -> str | None:
    """The refusal if PETSc's signed indices cannot reach `count`, and else None."""
    if count < 2 ** (runtime.index_bits() - 1):
        return None
    return (
        f"the {solver} solver needs about {count:.3g} {what} for {load.size:,} unknowns, more than the "
        f"{runtime.index_bits()}-bit indices of this PETSc can count. {remedy}, or a PETSc with 64-bit indices."
    )


def too_large(machine: Machine, load: Workload, plan: Plan, ranks: int) -> TooLarge:
    """The refusal of a plan that does not fit the memory."""
    remedy = "Lower" if plan.solver == "iterative" else "Use --solver iterative, or lower"
    remedy += " --confined, --nk or the number of states"
    if load.by_value and plan.solver == "iterative":  # lutt has chosen the basis
        remedy = "Ask for fewer states with --states or --lowest, loosen --tolerance"
    return TooLarge(
        f"the {plan.solver} solver needs about {_memory(plan.rank_bytes, ranks)} for {load.size:,} unknowns "
        f"and {load.from_bottom} states, but {_memory(machine.rank_bytes)} are available. "
        f"{remedy}, or run on more nodes."
    )


def check_nonsymmetric(machine: Machine, size: int, plan: Plan) -> None:
    """Refuse a plan for the paper's scheme that does not fit the memory."""
    if not fits(machine, plan):
        raise TooLarge(
            f"the paper's scheme needs about {_memory(plan.rank_bytes)} for {size:,} unknowns, but "
            f"{_memory(machine.rank_bytes)} are available. Lower --nk or --confined, or use --scheme spectral."
        )


def check_matrix(machine: Machine, load: Workload, dense: bool) -> None:
    """Refuse to write out a matrix, as a `dense` array or else for PETSc, that could not be held or indexed."""
    ranks = machine.team.size
    if not dense and machine.backend == "petsc":
        overflow = _matrix_overflow(load, ranks)
        if overflow is not None:
            raise InputError(overflow)
    needed = cost.matrix_bytes(load, ranks, dense)
    if needed > machine.rank_bytes:
        raise TooLarge(
            f"the matrix needs about {_memory(needed, ranks)} for {load.size:,} unknowns, but "
            f"{_memory(machine.rank_bytes)} are available. Use to_scipy() or to_petsc(shell=True)."
        )


def _memory(rank_bytes: float, ranks: int = 1) -> str:
    """As '1.5 GB', or as '1.5 GB on each of 4 ranks'."""
    text = f"{rank_bytes / 1e9:.3g} GB"
    if ranks > 1:
        text += f" on each of {ranks} ranks"
    return text
