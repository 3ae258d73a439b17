"""One well and sector, ready to be put on a k-grid."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from lutt.analysis.series import Pairs, UnmixedState
from lutt.basis.channels import Channels
from lutt.basis.confined import ConfinedStates, box_states, hole_carrier
from lutt.basis.grading import Grading, GridDemand
from lutt.basis.kgrid import KGrid
from lutt.basis.large.size import size_for
from lutt.basis.pairs import label_pairs
from lutt.basis.walls import confined_states, confinement_of
from lutt.errors import InputError
from lutt.hamiltonian.coulomb import Coulomb
from lutt.hamiltonian.factors import SpectralFactors
from lutt.hamiltonian.thresholds import Thresholds
from lutt.model.sector import HOLE_SPINS, LabelledSeries, Sector, sector_named
from lutt.model.structure import Structure
from lutt.parallel.machine import Machine
from lutt.point.options import Options
from lutt.point.validity import sample_notices
from lutt.results import labels
from lutt.solvers import plan

#: The early refusal of a box basis assumes this many k-points, and skips a matrix with fewer unknowns than this. Both
#: are choices of margin that keep it lenient: the solve plans again with its true size.
_FEWEST_POINTS, _ALWAYS_FITS = 35, 20_000
#: The walls of the small basis that `auto` starts from stand this many decay lengths into the barriers.
_PILOT_DECAYS = 5
#: The share of the electron's functions that the outer blocks of warping keep, once there are at least so many.
_OUTER_SHARE, _FEWEST_CUT_ELECTRONS = 0.35, 12


@dataclass(frozen=True)
class BasisChoice:
    """What `auto` has settled on: a recipe for the states along z, and the order of warping.

    Its `notices` say where it falls short of the tolerance, and go with every solve in it.
    """

    states: Callable[[Structure], ConfinedStates] | None = None
    warping: int = 0
    notices: tuple[str, ...] = ()


class SectorBasis:
    """The parts of a computation that depend on neither the magnetic field nor the k-grid.

    `confined` holds the states along z, and `channels` their pairs in the `parity` block that is solved. `confinement`
    says how the sample holds each carrier; it is there only if lutt has placed walls that the states can feel.

    `series` lists the labelled series that lie in this block. `direct_labels` maps the label of each direct exciton
    beyond the lowest subband pair to its own pair (n_e, n_h).
    """

    def __init__(
        self, structure: Structure, sector: str, options: Options, machine: Machine, choice: BasisChoice | None = None
    ) -> None:
        began = time.perf_counter()
        self.structure, self.options, self.machine = structure, options, machine
        self.choice = choice or BasisChoice(warping=options.fixed_warping)
        self.sector = replace(sector_named(sector), warping=self.choice.warping)

        users_walls = options.box_nm is not None and self.choice.states is None
        if users_walls:
            _refuse_if_too_large(structure, self.sector, options, machine)
        if self.choice.states is None:
            self.confined = _states_asked_for(structure, self.sector.hole, options)
        else:
            self.confined = self.choice.states(structure)
        self.confinement = confinement_of(structure) if self.confined.walled and not users_walls else None
        self.coulomb = Coulomb(self.confined)

        self.parity = _parity_block(self.sector, options, self.confined.symmetric)
        electrons = _electrons_of_components(self.sector, self.confined)
        self.channels = Channels(self.sector, self.confined.counts, self.parity, machine.team, electrons)
        self.thresholds = Thresholds(self.confined, self.channels)

        self.series = [item for item in self.sector.series if self.parity in ("both", _block_of(self.sector, item))]
        components = {self.sector.main_component, *(item.component for item in self.sector.series)}
        self._pairs = {component: label_pairs(self.confined, hole_carrier(component)) for component in components}
        self.direct_labels: dict[str, tuple[int, int]] = {}
        if any(item.ell == 0 for item in self.series):
            direct = self._pairs[self.sector.main_component].direct
            self.direct_labels = {labels.direct_label(self.sector.hole, *pair): pair for pair in direct}

        self.notices = [*sample_notices(self.confined, options, self.sector.hole), *self.choice.notices]
        self._seconds = time.perf_counter() - began

    @property
    def labels_asked_for(self) -> list[str]:
        """Those of --states that this sector has."""
        return _labels_asked_for(self.sector, self.options)

    def lacks(self, label: str) -> bool:
        """Whether one of the sector's labels names a direct exciton that this sample does not have."""
        return labels.is_direct(label) and label not in self.direct_labels

    def series_pairs(self, component: int) -> Pairs:
        """The subband pairs that the unmixed series of a component is made of, with (0, 0) first."""
        return tuple((n_e, n_h) for n_e, n_h in self._pairs[component].mixed.tolist())

    def unmixed_state(self, label: str) -> UnmixedState:
        """The state without mixing that one of this sector's labels refers to."""
        series = _series_of(self.sector, label)
        pairs = (self.direct_labels[label],) if labels.is_direct(label) else self.series_pairs(series.component)
        return UnmixedState(label, series.component, pairs, labels.nodes_of(label))

    def with_options(self, options: Options) -> SectorBasis:
        """The same states along z, for a solve with another window, accuracy or solver."""
        changed = copy.copy(self)
        changed.options = options
        return changed

    def claim_seconds(self) -> float:
        """The time that setting up took, for the first solve that asks."""
        seconds, self._seconds = self._seconds, 0.0
        return seconds

    def grading(self, demands: list[GridDemand]) -> Grading:
        return Grading(self.confined, demands)

    def factors(self, grid: KGrid) -> SpectralFactors:
        return SpectralFactors(self.coulomb, self.channels, grid, self.options.mixing)


def _block_of(sector: Sector, series: LabelledSeries) -> str:
    """The parity block of a series. Mirror symmetry conserves n_e + n_h + component mod 2."""
    return "bright" if (series.component - sector.main_component) % 2 == 0 else "dark"


def _parity_block(sector: Sector, options: Options, symmetric: bool) -> str:
    """The block to solve. The option 'bright' stands for those that hold the labels, which can be both at J_z = 0."""
    if not symmetric:
        if options.parity == "dark":
            raise InputError("this structure has no mirror symmetry, so it has no dark block. Drop --parity dark.")
        return "both"
    blocks = {_block_of(sector, series) for series in sector.series}
    if options.states is not None:
        block_of = {label: _block_of(sector, _series_of(sector, label)) for label in _labels_asked_for(sector, options)}
        blocks = set(block_of.values())
        in_bright_block = [label for label, block in block_of.items() if block == "bright"]
        if options.parity == "dark" and in_bright_block:
            raise InputError(f"{in_bright_block[0]} is not in the dark block of {sector.name}. Drop --parity dark.")
    if options.parity != "bright" or not blocks:
        return options.parity
    return "both" if len(blocks) > 1 else blocks.pop()


def _labels_asked_for(sector: Sector, options: Options) -> list[str]:
    return labels.of_sector(sector, options.states or ())


def _series_of(sector: Sector, label: str) -> LabelledSeries:
    series = labels.series_in(sector, label)
    if series is None:
        raise labels.not_in([sector.name], label)
    return series


def _electrons_of_components(sector: Sector, confined: ConfinedStates) -> tuple[int, ...]:
    """How many of the electron's functions each component keeps.

    Most functions of lutt's own bases serve the cusp, which only an s wave has. The components beside it keep the
    basis's `side_electrons`, and those of the outer blocks of warping perhaps fewer still. The check in a larger basis
    sees what is lost, since that keeps more in every component.
    """
    every = len(confined.electron)
    beside = min(confined.side_electrons or every, every) if sector.has_s_wave else every
    outer = beside
    has_outer_s_wave = any(component.ell == 0 for component in sector.components[len(HOLE_SPINS) :])
    if has_outer_s_wave:
        outer = every
    elif confined.true_subbands is not None and every >= _FEWEST_CUT_ELECTRONS:
        outer = min(beside, math.ceil(_OUTER_SHARE * every))
    inner = [every if component.ell == 0 else beside for component in sector.components[: len(HOLE_SPINS)]]
    return (*inner, *[outer] * (len(sector.components) - len(inner)))


def _states_asked_for(structure: Structure, hole: str, options: Options) -> ConfinedStates:
    """The user's own counts. Where the basis is still to be chosen, a small one to start from.

    That has a state in every well, unless few of them hold one of the lowest subbands, as in a superlattice barrier.
    """
    if not options.basis.automatic:
        return confined_states(structure, options.counts, options.box_nm, hole)
    lowest_subbands = size_for(structure, hole, top_meV=0.0, waves=0, precision_meV=options.tolerance_meV).exact
    count = min(len(structure.regions) + 1, 2 * max(lowest_subbands))
    walls_nm = confinement_of(structure).walls_nm(hole, decays=_PILOT_DECAYS)
    return box_states(structure, walls_nm, (count, count + 1, count))


def _refuse_if_too_large(structure: Structure, sector: Sector, options: Options, machine: Machine) -> None:
    """A box basis has a known size, so a hopeless one is refused before its confined states are computed."""
    electrons, heavy, light = options.counts
    blocks = 2 if not structure.symmetric or _parity_block(sector, options, symmetric=True) == "both" else 1
    channels = electrons * (heavy + light) * blocks
    size = channels * (2 * options.fixed_warping + 1) * (options.nk or _FEWEST_POINTS)
    if size > _ALWAYS_FITS:
        states = options.lowest or 1
        plan.choose(machine, plan.Workload(size, channels, states, states), options.solver, options.method)
