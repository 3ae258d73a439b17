"""The channels (component, n_e, n_h) of one parity block, and which rank owns each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lutt.arrays import Array
from lutt.model.sector import Sector, is_heavy
from lutt.team import Team, shares

PARITIES = ("bright", "dark", "both")
#: With fewer channels than this in a component, it is quicker to copy all vectors into one matrix product.
_FEWEST_FOR_OWN_PRODUCT = 24


@dataclass(frozen=True, eq=False)
class Block:
    """The channels that pair each of `electrons` with each of `holes`, at `span` among those of their component."""

    electrons: Array
    holes: Array
    span: slice

    @cached_property
    def shape(self) -> tuple[int, int]:
        return len(self.electrons), len(self.holes)


class Channels:
    """The channel list, ordered by component, electron parity, n_e and n_h. Ranks own nearly equal runs of it.

    With parity 'both' there is no split by parity, which is also what a structure without mirror symmetry needs.

    `table` holds (component, n_e, n_h) for all channels. `members[component]` is a component's run of it, which
    `blocks[component]` divides further, and `owned[r]` is rank r's run. `local` is this rank's part of the table, and
    `spans[component]` is a component's run of that.
    """

    def __init__(
        self, sector: Sector, counts: tuple[int, ...], parity: str, team: Team, electrons: tuple[int, ...] | None = None
    ) -> None:
        """`counts` is (N_e, N_hh, N_lh). Each component keeps only its number of the lowest `electrons`, if given."""
        self.sector, self.counts, self.parity, self.team = sector, counts, parity, team
        self.electrons = electrons or (counts[0],) * len(sector.components)
        self.split = parity != "both"
        self.blocks = [self._blocks(component) for component in sector.indices]
        self.table = np.concatenate(
            [
                np.stack(np.broadcast_arrays(component, block.electrons[:, None], block.holes), axis=-1).reshape(-1, 3)
                for component, blocks in enumerate(self.blocks)
                for block in blocks
            ]
        )
        #: More ranks than this cannot share the channels.
        self.most_ranks = len(self.table)
        self.owned = shares(len(self.table), team.size)
        self.local = self.table[self.owned[team.rank]]
        self.members, self.spans = (self._by_component(rows) for rows in (self.table, self.local))

    def __len__(self) -> int:
        return len(self.table)

    def quantum_numbers(self) -> Array:
        """`table` with J_h in place of the component."""
        return np.column_stack([np.array(self.sector.components)[self.table[:, 0], 0], self.table[:, 1:]])

    def ells(self) -> Array:
        """ℓ of each channel."""
        return np.array([component.ell for component in self.sector.components])[self.table[:, 0]]

    def transformed(self, vectors: Array, matrices: Sequence[Array]) -> Array:
        """(vector, local unknown) with each component's radial functions multiplied by its own matrix (k, k′)."""
        points = len(matrices[0])
        shaped = vectors.reshape(len(vectors), len(self.local), points)
        result = np.empty_like(shaped)
        for span, matrix in zip(self.spans, matrices, strict=True):
            part = shaped[:, span]
            if span.stop - span.start < _FEWEST_FOR_OWN_PRODUCT:
                result[:, span] = (part.reshape(-1, points) @ matrix).reshape(part.shape)
            else:
                np.matmul(part, matrix, out=result[:, span])
        return result.reshape(vectors.shape)

    def _by_component(self, rows: Array) -> list[slice]:
        ends = np.searchsorted(rows[:, 0], np.arange(len(self.blocks) + 1)).tolist()
        return [slice(ends[component], ends[component + 1]) for component in self.sector.indices]

    def _blocks(self, component: int) -> list[Block]:
        """Mirror symmetry conserves n_e + n_h + (3/2 − J_h) mod 2. The bright block has the main component's (0, 0)."""
        electrons = np.arange(self.electrons[component])
        holes = np.arange(self.counts[1 if is_heavy(component) else 2])
        if not self.split:
            return [Block(electrons, holes, slice(0, len(electrons) * len(holes)))]
        conserved = self.sector.main_component + (1 if self.parity == "dark" else 0)
        blocks, start = [], 0
        for electron_parity in (0, 1):
            hole_parity = (conserved + component + electron_parity) % 2
            own_electrons, own_holes = electrons[electron_parity::2], holes[hole_parity::2]
            stop = start + len(own_electrons) * len(own_holes)
            blocks.append(Block(own_electrons, own_holes, slice(start, stop)))
            start = stop
        return blocks
