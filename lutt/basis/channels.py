"""The channels (J_h, n_e, n_h) of one parity block, and which rank owns each."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from lutt.arrays import Array
from lutt.model.sector import COMPONENTS, HOLE_SPINS, Sector, is_heavy
from lutt.team import Team, shares

PARITIES = ("bright", "dark", "both")


@dataclass(frozen=True, eq=False)
class Block:
    """The channels of one component that pair each of `electrons` with each of `holes`, at `span` in a list."""

    electrons: Array
    holes: Array
    span: slice

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.electrons), len(self.holes)


class Channels:
    """The channel list, ordered by rank, component, electron parity, n_e and n_h.

    A rank owns whole electron subbands, because only the Coulomb term couples different ones. With parity 'both' there
    is no split, which is also what a structure without mirror symmetry needs.

    `table` holds (component, n_e, n_h) for all channels and `owned[r]` is rank r's part of it. `local` is this rank's
    part, which `spans[component]` and `blocks[component]` divide further. `rank_spans` and `rank_blocks` hold
    those of every rank, and `members[component]` lists a component's rows of `table`.
    """

    def __init__(self, sector: Sector, counts: tuple[int, ...], parity: str, team: Team) -> None:
        self.sector, self.counts, self.parity, self.team = sector, counts, parity, team
        #: More ranks than this cannot share the channels.
        self.most_ranks = counts[0]
        self.split = parity != "both"
        electrons = np.arange(counts[0])
        electrons = np.concatenate([electrons[::2], electrons[1::2]]) if self.split else electrons
        self.rank_blocks = by_rank = [self._blocks(electrons[share]) for share in shares(counts[0], team.size)]
        tables = [_table(blocks) for blocks in by_rank]
        ends = list(accumulate(map(len, tables), initial=0))
        self.table = np.concatenate(tables)
        self.owned = [slice(start, stop) for start, stop in pairwise(ends)]
        self.local, self.blocks = tables[team.rank], by_rank[team.rank]
        self.rank_spans = [[slice(b[0].span.start, b[-1].span.stop) for b in blocks] for blocks in by_rank]
        self.spans = self.rank_spans[team.rank]
        self.members = [np.flatnonzero(self.table[:, 0] == component) for component in COMPONENTS]

    def __len__(self) -> int:
        return len(self.table)

    def quantum_numbers(self) -> Array:
        """`table` with J_h in place of the component."""
        return np.column_stack([np.array(HOLE_SPINS)[self.table[:, 0]], self.table[:, 1:]])

    def _blocks(self, electrons: Array) -> list[list[Block]]:
        """Mirror symmetry conserves n_e + n_h + (3/2 − J_h) mod 2; the bright block holds the s-wave (0, 0) channel."""
        conserved = self.sector.s_component + (self.parity == "dark")
        blocks: list[list[Block]] = [[] for _ in COMPONENTS]
        start, stride = 0, 1 + self.split
        for component in COMPONENTS:
            holes = np.arange(self.counts[1 if is_heavy(component) else 2])
            for odd in range(stride):
                pair = electrons[electrons % stride == odd], holes[(conserved + component + odd) % stride :: stride]
                stop = start + len(pair[0]) * len(pair[1])
                blocks[component].append(Block(*pair, slice(start, stop)))
                start = stop
        return blocks


def _table(blocks: list[list[Block]]) -> Array:
    return np.concatenate(
        [
            np.stack(np.broadcast_arrays(component, block.electrons[:, None], block.holes), axis=-1).reshape(-1, 3)
            for component in COMPONENTS
            for block in blocks[component]
        ]
    )
