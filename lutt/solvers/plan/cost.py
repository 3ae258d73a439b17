"""The time and the memory of each path, as formulas in the size N, the number of states and the ranks.

The coefficients of the times were fitted to timed runs whose data were not kept, so treat them as estimates. They
choose between paths and start the progress display, and a poor one costs no accuracy. The memory decides whether a
solve is refused. It is what a solve adds to a process that has loaded its libraries. For Davidson from the bottom up
and for the check in a larger basis, it counts the arrays that are alive at the peak. The slow tests of
tests/test_sharing.py compare those, the dense and the direct path with measured peaks. For shift-invert and for
interior windows, the coefficients are a choice of margin. docs/method.md tabulates the memory.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from lutt.parallel.machine import Machine
from lutt.solvers.iterative.block_start import with_guards
from lutt.solvers.iterative.interior import NEIGHBOURS, model_size
from lutt.solvers.plan.records import Plan, Workload

#: The bytes of one number.
DOUBLE = 8
#: What each rank needs whatever the size of the problem, on the dense or direct path and on the iterative one.
_BASE_BYTES = 5e7
_ITERATIVE_BASE_BYTES = 8e7
#: The bytes for each entry of a model's exact block: about six copies of it, while LAPACK diagonalizes it.
_MODEL_BYTES_PER_ENTRY = 50
#: The vectors held for each state on the iterative path: the state, its guess, its image, and SLEPc's copies.
_VECTORS_PER_STATE = 9

# The arrays of a solve from the bottom up, counted in vectors of N numbers.
#: Held throughout: the kernels of the attraction (5), the free pair's energies, indices and factors (13), and the
#: uncoupled energies and the subbands (8).
_HELD_VECTORS = 26
#: In a basis that lutt chooses, the kernels are stored for each pair of electron functions, and take this many more.
_STORED_KERNEL_VECTORS = 50
#: A step on the whole block holds its vectors, their images, their changes and the images of those.
_BLOCK_COPIES = 4
#: The temporary arrays of a product or of the preconditioner. Small problems have batches of a fixed size instead.
_WORK_VECTORS, _BATCH_BYTES = 10, 3e7
#: Davidson's subspace, its images, its work space and its guesses, for one batch of states.
_DAVIDSON_VECTORS = 44
#: The attraction pulls more states into a window of a complete basis than the uncoupled spectrum has there.
_STATES_PER_ROUGH_STATE = 1.15
#: A solve with `auto`, with all its checks, takes this long for each unknown and each state of its block.
_AUTOMATIC_SECONDS = 1.7e-6


class Cost(NamedTuple):
    """The time of a solve, and its peak memory in two parts."""

    seconds: float
    #: What the ranks divide among them in proportion to their rows.
    shared_bytes: float
    #: What every rank needs besides.
    own_bytes: float


def dense_cost(load: Workload) -> Cost:
    """LAPACK's symmetric eigensolver, on one process."""
    size = float(load.size)
    # The matrix, and as much again: not knowing how many states a window holds, LAPACK makes room for all.
    vectors = 2 * size + 5 * load.wanted
    return Cost(seconds=1e-10 * size**3, shared_bytes=0.0, own_bytes=DOUBLE * size * vectors + _BASE_BYTES)


def direct_cost(load: Workload, ranks: int, backend: str) -> Cost:
    """Assembling the matrix, factorizing it at each shift, and the solves of shift-invert."""
    size = float(load.size)
    shifts = (2 if load.interior else 1) + load.wanted // 20
    assembly_and_solves = 2.2e-8 * size**2 * (1 + load.wanted / 40)
    factorizations = 1.3e-11 * size**3 * shifts
    parallel_speedup = min(ranks, load.blocks) ** 0.3
    seconds = (assembly_and_solves + factorizations) / parallel_speedup
    if backend != "petsc":
        seconds *= 2.5  # LAPACK factorizes twice, for the inertia and for the solves, and ignores the zeros

    matrix_and_factor = 20 * size**2
    krylov_vectors = 8 * DOUBLE * size * load.wanted
    # On several ranks, MUMPS gathers the pattern on one, and keeps the last front on one.
    gathered = 6 * size**2 if ranks > 1 else 0.0
    return Cost(seconds, shared_bytes=matrix_and_factor + krylov_vectors, own_bytes=gathered + _BASE_BYTES)


def bottom_up_cost(load: Workload, ranks: int, method: str) -> Cost:
    """The iterative path for all states up to the top of the window."""
    states = load.from_bottom + 1
    if load.by_value:
        products = 15 + (2 if load.warm else 4.5) * states
        work_per_product = 0.6 + states / 200  # Rayleigh-Ritz on the whole block
    elif method == "davidson":
        products = (4 if load.warm else 13) * states
        work_per_product = 1 + states / 40  # each new vector is made orthogonal to the known states
    else:
        products = 500 + 55 * states
        work_per_product = 0.5
    seconds = 0.02 + products * work_per_product * _step_seconds(load, ranks)

    exact_block = _MODEL_BYTES_PER_ENTRY * (400 + 2 * states) ** 2
    if method == "davidson" or load.by_value:
        shared = DOUBLE * float(load.size) * _vectors_at_peak(load)
        # In a small problem the libraries' own buffers count for more than the vectors, so no rank plans with less.
        batches = max(_BATCH_BYTES, _ITERATIVE_BASE_BYTES - shared * load.busiest_share(ranks))
        return Cost(seconds, shared, exact_block + batches)
    vectors = 90 + _VECTORS_PER_STATE * states
    return Cost(seconds, DOUBLE * float(load.size) * vectors, exact_block + _ITERATIVE_BASE_BYTES)


def _vectors_at_peak(load: Workload) -> int:
    """In the steps on the whole block, or in Davidson's method after them, whichever holds more."""
    held, states = _HELD_VECTORS + _WORK_VECTORS, load.from_bottom
    if load.by_value:
        held += _STORED_KERNEL_VECTORS
        if load.sliceable:
            states = states_of_automatic_basis(states)
    if load.warm:
        held += states  # those of the earlier solve
    block = with_guards(states)
    # SLEPc holds a copy of each state that it deflates.
    return held + max(_BLOCK_COPIES * block, block + states + _DAVIDSON_VECTORS)


def states_of_automatic_basis(rough_count: int) -> int:
    """About how many states a window holds in a complete basis, from their number in the uncoupled spectrum."""
    return math.ceil(_STATES_PER_ROUGH_STATE * rough_count)


def check_bytes(size: int, larger_size: int, states: int, ranks: int) -> float:
    """The peak of a rank while so many states of a solve with `size` unknowns are followed into a larger basis."""
    block = states + 4  # with the spare states of the limit
    # The solve's own states and their residuals stay. The carried states are kept beside the block, to match them.
    of_solve = size * (2 * with_guards(states) + _HELD_VECTORS)
    of_limit = larger_size * (_BLOCK_COPIES * block + states + _HELD_VECTORS + _WORK_VECTORS)
    # To carry the states over, each rank gathers up to all of them.
    gathered = size * states if ranks > 1 else 0
    exact_block = _MODEL_BYTES_PER_ENTRY * (400 + 2 * states) ** 2
    return DOUBLE * ((of_solve + of_limit) / ranks + gathered) + exact_block + _BATCH_BYTES


def seconds_with_checks(plan: Plan, ranks: int) -> float:
    """Roughly the time of a whole solve that follows this plan."""
    load = plan.load
    if load is None or not load.by_value:
        return plan.seconds
    states = load.wanted if plan.interior else load.from_bottom
    return max(plan.seconds, _AUTOMATIC_SECONDS * load.size * with_guards(states) / min(ranks, load.blocks))


def interior_cost(load: Workload, ranks: int, method: str) -> Cost:
    """The iterative path straight to an interior window."""
    exact_block = model_size(load.from_bottom)
    states = load.wanted + NEIGHBOURS
    products_per_wanted_state = 12 if method == "davidson" else 70
    products = 90 + 3 * states + products_per_wanted_state * load.wanted
    seconds_per_product = (0.8 + states / 40) * _step_seconds(load, ranks) + 5e-10 * exact_block**2
    building_the_model = 1.3e-10 * exact_block**3
    seconds = 0.05 + building_the_model + products * seconds_per_product

    vectors = 110 + _VECTORS_PER_STATE * states
    return Cost(
        seconds,
        shared_bytes=DOUBLE * float(load.size) * vectors,
        own_bytes=_MODEL_BYTES_PER_ENTRY * exact_block**2 + _ITERATIVE_BASE_BYTES,
    )


def _step_seconds(load: Workload, ranks: int) -> float:
    """One preconditioned step of an iteration: a fixed cost for the calls, and a cost for each row of a rank."""
    return 4e-4 + 1.5e-7 * load.size / min(ranks, load.blocks)


def estimate(machine: Machine, load: Workload, solver: str, method: str, ranks: int, interior: bool = False) -> Plan:
    """The plan that solves the whole workload with this solver on so many ranks, whether it fits or not."""
    if solver == "dense":
        method = "lapack"
        cost = dense_cost(load)
    elif solver == "direct":
        method = "shift-invert"
        cost = direct_cost(load, ranks, machine.backend)
    else:
        if method == "auto":
            method = "davidson" if machine.backend == "petsc" else "shift-invert"
        cost = interior_cost(load, ranks, method) if interior else bottom_up_cost(load, ranks, method)
    return Plan(
        solver,
        method,
        total_bytes=cost.shared_bytes + min(ranks, load.blocks) * cost.own_bytes,
        seconds=cost.seconds,
        rank_bytes=cost.shared_bytes * load.busiest_share(ranks) + cost.own_bytes,
        load=load,
        interior=interior,
    )


def estimate_in_slices(one_slice: Plan, load: Workload, ranks: int, groups: int, turns: int) -> Plan:
    """The plan in which each of the `groups` of ranks solves `turns` slices, each at the cost of `one_slice`."""
    # Every state is held once by its group, and three times over while the slices are joined.
    held_bytes = 4.0 * DOUBLE * load.size * load.wanted
    return replace(
        one_slice,
        seconds=turns * one_slice.seconds,
        total_bytes=groups * one_slice.total_bytes + held_bytes,
        rank_bytes=one_slice.rank_bytes + held_bytes / ranks,
        load=load,
        slices=turns * groups,
        groups=groups,
    )


def estimate_nonsymmetric(size: int, solver: str) -> Plan:
    """The plan for a full matrix that is not symmetric, on one process."""
    if solver == "dense":
        memory = 56.0 * size**2  # seven real matrices' worth, since the eigenvectors are complex
        return Plan("dense", "lapack", total_bytes=memory, seconds=6e-10 * size**3, rank_bytes=memory)
    memory = 26.0 * size**2  # the matrix, its shifted copy and the factors
    return Plan("direct", "shift-invert", total_bytes=memory, seconds=4e-11 * size**3, rank_bytes=memory)


def matrix_bytes(load: Workload, ranks: int, dense: bool) -> float:
    """The peak memory of a rank that writes the matrix out: whole as a `dense` array, or else its own rows as AIJ."""
    entries = float(load.size) ** 2
    if dense:
        return DOUBLE * entries
    return 17 * load.busiest_share(ranks) * entries  # values and indices of up to half the entries, and their copies
