"""Many points, shared out among ranks or processes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from lutt.parallel.jobs import run_jobs
from lutt.parallel.machine import Machine
from lutt.results.fan import Fan, Key
from lutt.results.spectrum import Spectrum
from lutt.studies.request import Request
from lutt.studies.sweep.basis_choice import choose_bases
from lutt.studies.sweep.schedule import Sharing, schedule
from lutt.studies.sweep.walk import Finished, walk

_AUTOMATIC = Sharing()


def sweep(
    request: Request,
    machine: Machine,
    done: Mapping[Key, Spectrum],
    report: Callable[[Finished], None],
    sharing: Sharing = _AUTOMATIC,
) -> Fan:
    """As `solve_points`, but they are also kept in memory, and every rank gets the whole fan."""
    spectra, failures = dict(done), {}

    def keep(finished: Finished) -> None:
        if isinstance(finished.outcome, str):
            failures[finished.key] = finished.outcome
        else:
            spectra[finished.key] = finished.outcome
        report(finished)

    solve_points(request, machine, done, keep, sharing)
    return request.fan(*machine.team.first((spectra, failures)))


def solve_points(
    request: Request,
    machine: Machine,
    done: Mapping[Key, Spectrum],
    report: Callable[[Finished], None],
    sharing: Sharing,
) -> None:
    """Solve every point that is not `done`. Rank 0 `report`s each as it arrives."""
    sharing = sharing.checked(machine, request.options.needs_one_process(machine.backend))
    # The work goes by rising field or value, whatever order the points were given in.
    lines = request.lines()
    order, firsts = [index for line in lines for index in line], {line[0] for line in lines}
    rising = request.taken(order)
    # A stored point that follows a failed one lacks its overlaps with it, so it is solved again.
    settled = {key for key, found in done.items() if key[1] in firsts or found._link is not None}
    todo = machine.team.first([(name, i) for name, i in rising.points() if (name, order[i]) not in settled])

    def deliver(finished: Finished) -> None:
        report(Finished((finished.key[0], order[finished.key[1]]), finished.outcome))

    def share_out(machine: Machine) -> None:
        choices = choose_bases(rising, machine, list(done.values()))
        planned = schedule(rising, machine, todo, sharing, choices)
        jobs = [partial(walk, rising, run, choices[run.sector]) for run in planned.runs]
        run_jobs(machine, jobs, deliver, planned.groups)

    if todo:
        machine.on_ranks_that_fit(share_out)
