"""One matrix is shared out evenly, whatever its numbers of subbands."""

import textwrap

import numpy as np
import pytest
from conftest import python, well

import lutt
from lutt.team import Team


class OneOf(Team):
    """A rank that can build its share, though the other ranks do not exist."""

    def __init__(self, rank, size):
        self.rank, self.size = rank, size


@pytest.mark.parametrize(("confined", "ranks"), [((1, 24, 24), 6), ((3, 20, 12), 7), ((14, 14, 14), 32)])
def test_no_rank_has_much_more_than_the_mean(confined, ranks):
    whole = lutt.matrix(well(), 3.14, confined=confined, box_nm=12, backend="scipy")._hamiltonian
    shares = [whole.on_team(OneOf(rank, ranks)) for rank in range(ranks)]
    flops, sizes = np.array([(share.apply.flops, share.local_size) for share in shares]).T
    assert (flops.sum(), sizes.sum()) == (pytest.approx(whole.apply.flops), whole.size)
    assert flops.max() <= 1.3 * flops.mean()
    assert sizes.max() <= 1.3 * sizes.mean()


CUT_POINTS = """
    import lutt
    from lutt.hamiltonian import sharing
    from lutt.parallel import launch
    sharing._ENOUGH_POINTS = 1000
    stack = lutt.Stack([lutt.Layer("GaAs"), lutt.Layer("In0.15Ga0.85As", 8), lutt.Layer("GaAs")])
    options = dict(efield_kV_cm=5, box_nm=8, lowest=3, basis_error=False, solver="{solver}")
    bases = (1, 3, 2), (4, 4, 2)
    found = [lutt.solve(stack, 4.0, confined=counts, **options).energies_meV.tolist() for counts in bases]
    if launch.current().rank == 0:
        print(found)
"""


@pytest.mark.mpi
def test_ranks_that_share_single_radii_agree_with_the_assembled_matrix():
    """That is how hundreds of ranks work. Here three are made to."""
    shared, assembled = (
        python("-c", textwrap.dedent(CUT_POINTS).format(solver=solver), ranks=ranks).json
        for solver, ranks in (("iterative", 3), ("direct", 1))
    )
    assert np.array(shared) == pytest.approx(np.array(assembled), abs=1e-6)
