"""How long a study will take, from the cost of one of its solves, and what would make it cheaper.

The ratios here are rough ones, from the cases of docs/performance.md. They serve to tell seconds from minutes before
any point has finished. After that, the progress display goes by the points' own pace.
"""

from __future__ import annotations

from dataclasses import dataclass

from lutt.model.sector import sector_named
from lutt.parallel.machine import Machine
from lutt.stages import Work
from lutt.studies.request import Request

#: What a point costs beside a solve from nothing: along the field, along anything else, and in the natural states of
#: an automatic basis, where the comparison is with a solve in the large basis.
_SHARE_ALONG_FIELD, _SHARE_FROM_NEIGHBOUR, _SHARE_IN_NATURAL_STATES = 0.12, 0.5, 0.09
#: An automatic basis is chosen at up to so many points of each sector.
_ANCHORS = 3
#: A fit solves its points about this often for each free parameter.
_ROUNDS_A_PARAMETER = 6
#: All rungs of a convergence study together take about this many times as long as the last.
_RUNGS = 2.0
#: `--warping auto` solves at one order after another.
_WARPING_ORDERS = 1.5
#: Below so many states, asking for fewer gains little.
_FEW_STATES = 6


@dataclass(frozen=True)
class Outlook:
    """A run of the `command` on a machine. It has `points` left to compute, and computes each `rounds` times."""

    command: str
    request: Request
    machine: Machine
    points: int
    rounds: int = 1

    @classmethod
    def of_fit(cls, request: Request, machine: Machine, points: int, parameters: int) -> Outlook:
        return cls("fit", request, machine, points, 1 + _ROUNDS_A_PARAMETER * parameters)

    def seconds(self, work: Work | None) -> float:
        """The whole time, given the costliest solve that has been planned so far."""
        basis = self.request.options.basis
        solve = work.seconds if work else 0.0
        if self.command == "optics":
            return solve  # it plans all its spectra as one piece of work, once it has its basis
        if basis.automatic_warping:
            solve *= _WARPING_ORDERS
        if self.command == "solve":
            return self.points * solve
        if self.command == "converge":
            return _RUNGS * solve
        workers = max(1, min(self.points, self.machine.cores if self.machine.exclusive else self.machine.team.size))
        if self.command == "fit":
            workers = self.machine.team.size  # it starts no processes
        along_field = self.command == "sweep" and self.request.along_field
        share = _SHARE_ALONG_FIELD if along_field else _SHARE_FROM_NEIGHBOUR
        from_nothing = len(self.request.sectors)
        if basis.automatic:
            share, from_nothing = _SHARE_IN_NATURAL_STATES, min(self.points, _ANCHORS * from_nothing)
        return solve * (from_nothing + share * self.points * self.rounds) / workers

    def cause(self, work: Work | None) -> str:
        """As in 'it has 182 points, with up to 52,020 unknowns and about 84 states'."""
        if self.command == "optics":
            return f"it has {self.points} spectra" if self.points > 1 else "its spectrum needs a large basis"
        size = ""
        if work is not None:
            size = f"{work.unknowns:,} unknowns"
            if work.states > 1:
                size += f" and about {work.states} states"
        if self.command == "fit":
            count = f"it solves {self.points} points about {self.rounds} times"
        elif self.points > 1:
            count = f"it has {self.points} {'sectors' if self.command == 'solve' else 'points'}"
        else:
            return f"it has {size or 'a large basis'}"
        return f"{count}, with up to {size}" if size else count

    def remedies(self, work: Work | None) -> list[str]:
        """The cheaper options that apply to this run, the most telling first."""
        options, command, found = self.request.options, self.command, []
        many_states = work is not None and work.states >= _FEW_STATES
        if command in ("solve", "sweep", "converge") and many_states:
            if options.states is not None:
                found.append("name fewer or lower --states")
            elif options.lowest is not None:
                found.append("lower --lowest")
            else:
                label = f"{sector_named(self.request.sectors[0]).hole}1s"
                found.append(f"ask for fewer states (--states {label}, or --lowest 4)")
        if command in ("sweep", "optics") and len(self.request.fields_T) > 2:
            found.append("take a coarser step")
        if command == "optics":
            found.append("lower the top of --window")
        if command == "fit":
            found.append("free fewer parameters or drop the highest lines")
        elif len(self.request.sectors) > 1:
            found.append("name fewer sectors with --sector")
        if options.basis.automatic_warping or options.fixed_warping:
            found.append("drop --warping")
        if options.basis.automatic or command == "converge":
            found.append("loosen --tolerance")
        else:
            found.append("lower --confined or --nk")
        if command in ("sweep", "optics", "fit") or not options.needs_one_process(self.machine.backend):
            found.append("run on more ranks with mpirun")
        return found
