"""The outline of a fit of whole spectra."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Sequence

import numpy as np

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.model.wafer.wafer import Wafer
from lutt.notices import Notice, worst_of_each
from lutt.parallel.machine import Machine
from lutt.point.options import Options
from lutt.results.fit import Parameter
from lutt.results.optics.response import ACCURACY
from lutt.results.optics.wafer import spectrum_notices
from lutt.results.spectra_fit import FittedSpectrum, SpectraFit, Trace
from lutt.studies.fit.parameters import OFFSET
from lutt.studies.fit.spectra.coverage import coverage_of
from lutt.studies.fit.spectra.misfit import Minimum, Misfit
from lutt.studies.fit.spectra.neighbours import NEAREST, theory_around
from lutt.studies.fit.spectra.quality import design_matrix, finest, misfit_notices
from lutt.studies.fit.spectra.search import blurred_misfit, located
from lutt.studies.fit.spectra.solves import Solves
from lutt.studies.fit.spectra.theory import Theory
from lutt.studies.fit.spectra.unknowns import BACKGROUND, SCALE, SCALES, Unknowns
from lutt.studies.fit.statistics import parameter_notices, uncertainty
from lutt.team import Team

_MOST_ROUNDS, _MOST_BLURRED_ROUNDS = 12, 4
#: The fit ends at a solved sample, once the minimum lies within this many standard errors of it.
_CLOSE_ENOUGH = 0.25
#: A blurred step that changes the response by more than this share is solved before the sharp data are fitted.
_LARGE_CHANGE = 0.3
#: Spectra without errors are weighted alike, unless their scatters differ by more than this factor.
_UNEQUAL_SCATTER = 1.5

log = logging.getLogger("lutt")


def fit(measured: Sequence[Trace], unknowns: Unknowns, options: Options, machine: Machine) -> SpectraFit:
    """Fit the unknowns from their starting values. With none, only compare. Collective."""
    traces, regions, notices = coverage_of(measured, unknowns.candidate(unknowns.start), options)
    _freedom(traces, unknowns)
    return fit_with(Solves(traces, regions, unknowns, options, machine), traces, machine.team, notices)


def fit_with(solves: Solves, traces: Sequence[Trace], team: Team, notices: Sequence[str] = ()) -> SpectraFit:
    """`solves` may already hold samples, from a fit of other values at the same energies."""
    unknowns, x = solves.unknowns, solves.unknowns.start
    sigmas: Sequence[Array] = [_first_sigmas(trace, unknowns) for trace in traces]
    theory = Theory(solves, solves.at(x))
    if len(x):
        x = team.first(located(theory, traces, sigmas))
    x = _approached(solves, x, traces, sigmas, team)

    misfit, settled = Misfit(traces, sigmas, unknowns), False
    for number in range(_MOST_ROUNDS):
        theory = theory_around(solves, solves.at(x), x, team)
        best = team.first(misfit.minimized(theory, x))
        if number == 0:
            sigmas = team.first(_reweighted(misfit, best))
            if any((a != b).any() for a, b in zip(sigmas, misfit.sigmas, strict=True)):
                misfit = Misfit(traces, sigmas, unknowns)
                best = team.first(misfit.minimized(theory, best.x))
        _report(solves, best.x, team)
        at_centre = np.where(unknowns.needs_solve, theory.centre.x, best.x)
        close = team.first(_standard_errors_from(theory, best, misfit) <= _CLOSE_ENOUGH)
        if not close and number < _MOST_ROUNDS - 1:
            x = best.x
            continue
        if unknowns.needs_solve.any():
            start = at_centre if close else x
            best = team.first(misfit.minimized(theory, start, ~unknowns.needs_solve))
        x = best.x
        # The lines may have become narrower than the solve resolves, or have left its window.
        error = team.first(solves.error(theory.centre, x))
        settled = close and math.isfinite(error)
        if settled and (error <= ACCURACY or np.allclose(x, theory.centre.x, rtol=0.05)):
            break
    notices = [*notices, *_solve_notices(theory, x, traces, settled)]
    return team.first(_result(theory, misfit, x, notices))


def _approached(solves: Solves, x: Array, traces: Sequence[Trace], sigmas: Sequence[Array], team: Team) -> Array:
    """Go on with blurred data while the lines still move against their edges by more than their width."""
    unknowns = solves.unknowns
    for _ in range(_MOST_BLURRED_ROUNDS if unknowns.needs_solve.any() else 0):
        _report(solves, x, team)
        width_meV = unknowns.candidate(x).width_meV
        theory = theory_around(solves, solves.at(x), x, team, rough=True)
        x = team.first(blurred_misfit(traces, sigmas, unknowns, width_meV, width_meV).minimized(theory, x).x)
        if team.first(theory.change_from(Theory(solves, theory.centre), x, traces)) <= _LARGE_CHANGE:
            sharper = blurred_misfit(traces, sigmas, unknowns, width_meV, width_meV / 3)
            x = team.first(sharper.minimized(theory, x).x)
            # A sample this near to the solved one would be of no use for the slopes, and so is not worth its solve.
            if solves.distance(x, theory.centre.x) < NEAREST:
                return np.where(unknowns.needs_solve, theory.centre.x, x)
            break
    return x


def _report(solves: Solves, x: Array, team: Team) -> None:
    if team.rank == 0 and len(x):
        values = ", ".join(f"{name} = {value:.5g}" for name, value in solves.unknowns.values(x).items())
        log.info("samples solved: %d; now at %s", len(solves.done), values)


def _first_sigmas(trace: Trace, unknowns: Unknowns) -> Array:
    """Spectra that have no errors, and each a scale of its own, start with weights that make up for that."""
    if trace.errors is not None:
        return trace.errors
    return np.full(len(trace.values), np.std(trace.values) if unknowns.scaling == SCALES else 1.0)


def _reweighted(misfit: Misfit, best: Minimum) -> Sequence[Array]:
    """The errors for the last fit. Without stated ones, a spectrum that is clearly noisier counts for less."""
    if misfit.traces[0].errors is not None:
        return misfit.sigmas
    ends = np.cumsum([len(trace.values) for trace in misfit.traces])
    scatters = [
        max(float(np.sqrt(np.mean(own**2))), finest(trace) / sigma[0])
        for own, trace, sigma in zip(np.split(best.residuals, ends[:-1]), misfit.traces, misfit.sigmas, strict=True)
    ]
    # The scatter of a short spectrum is itself uncertain, by 1/√(2n).
    chance = 1 + 4 / math.sqrt(2 * min(len(trace.values) for trace in misfit.traces))
    if max(scatters) <= max(_UNEQUAL_SCATTER, chance**2) * min(scatters):
        return misfit.sigmas
    return [sigma * scatter for sigma, scatter in zip(misfit.sigmas, scatters, strict=True)]


def _variance(misfit: Misfit, cost: float) -> float:
    """That of one weighted residual, but no less than the theory's own error."""
    least = [finest(trace) / sigma for trace, sigma in zip(misfit.traces, misfit.sigmas, strict=True)]
    return max(cost / _freedom(misfit.traces, misfit.unknowns), float(np.mean(np.concatenate(least) ** 2)))


def _standard_errors_from(theory: Theory, best: Minimum, misfit: Misfit) -> float:
    """How far the minimum lies from the solved sample, when the parameters that need no solve may follow."""
    needs_solve = theory.unknowns.needs_solve
    change = best.slopes[:, needs_solve] @ (best.x - theory.centre.x)[needs_solve]
    if not needs_solve.all():
        others = best.slopes[:, ~needs_solve]
        change = change - others @ np.linalg.lstsq(others, change, rcond=None)[0]
    return math.sqrt(change @ change / _variance(misfit, best.cost))


def _freedom(traces: Sequence[Trace], unknowns: Unknowns) -> int:
    of_each = 0 if unknowns.background_degree is None else unknowns.background_degree + 1
    if unknowns.scaling == SCALES:
        of_each += 1
    count = len(unknowns.names) + of_each * len(traces) + int(unknowns.scaling == SCALE)
    points = [len(trace.values) for trace in traces]
    if sum(points) <= count or min(points) <= of_each:
        raise InputError(f"too few points ({sum(points)}) to determine {count} parameters. Add data, or free fewer.")
    return sum(points) - count


def _solve_notices(theory: Theory, x: Array, traces: Sequence[Trace], settled: bool) -> Iterator[str]:
    """Those of the last solve and of the layers, as `lutt optics` gives them for the fitted sample."""
    candidate, solves = theory.unknowns.candidate(x), theory.solves
    for region, responses in theory.centre.responses.items():
        for notice in worst_of_each(notice for response in responses.values() for notice in response.notices):
            yield notice if region == solves.regions[0] else notice.about(f"region {region}")
    if candidate.is_wafer and isinstance(candidate.setting.sample, Wafer):
        top_meV = max(trace.energy_meV[-1] for trace in traces)
        yield from spectrum_notices(candidate.setting.sample, solves.regions, top_meV)
    error = solves.error(theory.centre, x)
    if ACCURACY < error < math.inf:
        text = f"at the fitted line widths, the computed spectra may be off by {error:.1%}."
        yield Notice("lines-too-wide", text, size=error)
    if not settled:
        yield Notice(
            "not-settled",
            f"the fit had not settled after solving {len(solves.done)} samples, so this is its last one and no "
            "minimum. Start from these values, or free fewer parameters.",
        )


def _result(theory: Theory, misfit: Misfit, x: Array, notices: Sequence[str]) -> SpectraFit:
    """At a solved sample, so that the spectra are those of a true solve."""
    unknowns, traces, sigmas = theory.unknowns, misfit.traces, misfit.sigmas
    computed = theory.spectra(x, traces)
    scales = misfit.scales(computed)
    remainders = [trace.values - scale * own for trace, scale, own in zip(traces, scales, computed, strict=True)]
    weighted, spectra = misfit.without_backgrounds(remainders), []
    for number, trace in enumerate(traces):
        scaled, background = scales[number] * computed[number], np.zeros(len(trace.values))
        if unknowns.background_degree is not None:
            background = remainders[number] - weighted[number] * sigmas[number]
        fitted = {"theory": scaled + background, "background": background, "scale": float(scales[number])}
        spectra.append(FittedSpectrum(**vars(trace), **fitted))

    cost, freedom = sum(float(own @ own) for own in weighted), _freedom(traces, unknowns)
    has_errors = traces[0].errors is not None
    names, design = design_matrix(misfit, theory, x)
    errors, correlations = uncertainty(design)
    if not has_errors:
        errors = errors * math.sqrt(_variance(misfit, cost))
    level = np.average(np.concatenate([own.background for own in spectra]), weights=np.concatenate(sigmas) ** -2.0)
    values = unknowns.values(x) | {SCALE: float(scales[0]), BACKGROUND: float(level)}
    parameters = {name: Parameter(values[name], float(error)) for name, error in zip(names, errors, strict=True)}

    sizes = dict(
        zip(unknowns.names, np.maximum(unknowns.sizes, np.abs(list(unknowns.values(x).values()))), strict=True)
    )
    sizes |= {SCALE: values[SCALE], OFFSET: math.inf}
    # The level of the background follows the scale of any nearly flat spectrum, which does no harm.
    kept = [number for number, name in enumerate(names) if name != BACKGROUND]
    judged = {names[number]: parameters[names[number]] for number in kept}
    notices = [
        *notices,
        *unknowns.of_sample.notices,
        *_limit_notices(unknowns, x),
        *parameter_notices(
            judged, correlations[np.ix_(kept, kept)], sizes, "spectra with other lines, such as the light hole's"
        ),
        *misfit_notices(spectra, sigmas, freedom),
    ]
    candidate = unknowns.candidate(x)
    return SpectraFit(
        well=candidate.setting.sample,
        structure=candidate.view.structure,
        index=candidate.view.index,
        offset_meV=candidate.offset_meV,
        linewidth_meV=candidate.view.linewidth_meV,
        gaussian_meV=candidate.view.gaussian_meV,
        efield_kV_cm=candidate.setting.efield_kV_cm,
        parameters=parameters,
        correlations=correlations,
        chi2=cost if has_errors else math.nan,
        degrees_of_freedom=freedom,
        solves=len(theory.solves.done) * theory.solves.per_pass,
        solves_per_pass=theory.solves.per_pass,
        notices=tuple(dict.fromkeys(notices)),
        spectra=tuple(spectra),
    )


def _limit_notices(unknowns: Unknowns, x: Array) -> Iterator[Notice]:
    for position, name in enumerate(unknowns.names):
        if not all(unknowns.allows(unknowns.moved(x, position, step)) for step in (-1e-3, 1e-3)):
            yield Notice(
                "undetermined", f"{name} ended at the limit of its range, where its error means little. Fix it."
            )
