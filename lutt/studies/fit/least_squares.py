"""Weighted least squares of the model against measured lines."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from lutt.arrays import Array
from lutt.errors import InputError, LuttError, SolveError
from lutt.model.kane.band import KANE
from lutt.notices import Notice, codes_of
from lutt.parallel.machine import Machine
from lutt.point.options import Options
from lutt.results.fit import Fit, Line, Parameter, Residual
from lutt.studies.fit.doubts import match_notices, residuals_of, strays
from lutt.studies.fit.objective import ROUGH_MEV, Objective
from lutt.studies.fit.parameters import OFFSET, FreeParameters
from lutt.studies.fit.prediction import LinePredictor
from lutt.studies.fit.statistics import is_poor, parameter_notices, uncertainty

_MOST_EVALUATIONS = 40
#: An automatic basis serves parameters within this share of their size, and is chosen again at most this often.
_NEAR, _MOST_BASES = 0.03, 3
#: Factors on the starting thicknesses, or on every parameter if those are fixed.
_OTHER_STARTS = (1.12, 0.88)
#: Residuals below this are the model's own numerical error.
_FINEST_MEV = 1e-4
#: A rough and a final minimization end once a step could lower χ² by only this much, in units of the scatter.
_ROUGH_GAIN, _FINAL_GAIN = 1.0, 0.02

log = logging.getLogger("lutt")


def fit(lines: Sequence[Line], free: FreeParameters, offset_meV: float, options: Options, machine: Machine) -> Fit:
    """Fit the free parameters from their starting values. With none, only compare. Collective."""
    names = free.all_names
    if options.window_meV or options.lowest or options.states or options.parity == "dark":
        raise InputError(
            "fit finds its own window of bright states. Drop --window, --lowest, --states and --parity dark."
        )
    if len(lines) < max(len(names), 1):
        raise InputError(f"too few lines ({len(lines)}) to determine {len(names)} parameters. Add data, or free fewer.")
    start = np.ones(len(free.names))
    theory = LinePredictor(lines, free.setting(start), options, machine)
    objective = Objective(lines, free, offset_meV, theory)
    freedom, with_errors = len(lines) - len(names), sum(line.error_meV is not None for line in lines)
    x = _search(objective, start, freedom, machine) if len(start) else start
    if theory.automatic:
        x = _in_a_suitable_basis(objective, theory, start, x, machine)
    if names:
        x = _without_strays(objective, lines, x, freedom, machine)
    freedom -= int(objective.left_out.sum())
    match, chi2, setting = objective.match(x), objective.chi2(x), free.setting(x)
    design = np.column_stack([objective.slopes(x) / free.scale, 1 / objective.sigma])
    errors, correlations = uncertainty(design[:, [free.names.index(name) if name != OFFSET else -1 for name in names]])
    if not with_errors:
        errors *= math.sqrt(max(chi2, 1e-30) / freedom) if freedom else math.inf
    values = {**free.values(x), OFFSET: match.offset_meV}
    parameters = {name: Parameter(values[name], float(error)) for name, error in zip(names, errors, strict=True)}
    residuals = residuals_of(lines, match, objective.left_out)
    theory.check_basis(setting)
    notices = [
        *theory.notices,
        *_data_notices(residuals, with_errors, chi2, freedom, bool(names)),
        *match_notices(residuals, bool(with_errors) and is_poor(chi2, freedom)),
        *free.notices,
        *parameter_notices(parameters, correlations, dict(zip(free.names, free.scale, strict=True))),
    ]
    if OFFSET in names and setting.sample.electron == KANE and "interface-share" not in codes_of(notices):
        text = "the offset includes the interfaces' share of the electron's level, which is uncertain by up to 1 meV."
        notices.append(Notice("interface-share", text))
    fitted = setting.sample, match.offset_meV, parameters, correlations
    return Fit(*fitted, chi2, freedom, residuals, theory.solves, tuple(notices), efield_kV_cm=setting.efield_kV_cm)


def _in_a_suitable_basis(
    objective: Objective, theory: LinePredictor, start: Array, x: Array, machine: Machine
) -> Array:
    """An automatic basis is good near the parameters that it was chosen for. Far from them, choose it and fit again."""
    objective.match(x)
    chosen_at = start
    for _ in range(_MOST_BASES):
        if np.abs(x - chosen_at).max(initial=0.0) <= _NEAR and not theory.outgrown:
            return x
        chosen_at = x
        objective.choose_bases(x)
        objective.match(x)
        x = _minimize(objective, x, _FINAL_GAIN, machine)
    # Parameters that wander with each basis are not determined, which the errors will say. The basis must suit them.
    objective.choose_bases(x)
    return x


def _search(objective: Objective, start: Array, freedom: int, machine: Machine) -> Array:
    """Unassigned lines can settle on the wrong states together. Unless χ² rules that out, start again nearby."""
    best = _descend(objective, start, freedom, machine)
    for factor in _OTHER_STARTS if objective.has_unassigned else ():
        if objective.has_errors and not is_poor(objective.chi2(best), freedom):
            break
        try:
            moved = objective.free.stretched(start, factor)
            best = min((best, _descend(objective, moved, freedom, machine)), key=objective.cost)
        except LuttError:
            if not machine.team.failed_too():
                raise
        objective.trust_all_lines()
    return best


def _without_strays(objective: Objective, lines: Sequence[Line], x: Array, freedom: int, machine: Machine) -> Array:
    """A few peaks that belong to no level must not pull the parameters. Many such mean that the fit itself is wrong."""
    for _ in range(3):
        far = strays(lines, objective.match(x))
        if far.sum() > freedom / 4:
            far[:] = False
        if np.array_equal(far, objective.left_out):
            break
        objective.leave_out(far)
        x = _minimize(objective, x, _FINAL_GAIN, machine)
    return x


def _descend(objective: Objective, start: Array, freedom: int, machine: Machine) -> Array:
    """Each anticrossing that sweeps through a line leaves a false minimum, so first trust the unmixed lines most."""
    near = start
    for rough_meV in (ROUGH_MEV, ROUGH_MEV / 2, ROUGH_MEV / 4):
        objective.distrust_mixed_lines(near, rough_meV)
        near = _minimize(objective, near, _ROUGH_GAIN, machine)
    objective.trust_all_lines()
    best = _minimize(objective, near, _FINAL_GAIN, machine)
    if is_poor(objective.chi2(best), freedom):
        return min((best, _minimize(objective, start, _FINAL_GAIN, machine)), key=objective.cost)
    return best


def _minimize(objective: Objective, start: Array, enough: float, machine: Machine) -> Array:
    """Stop once a full Gauss-Newton step could lower χ² by only `enough`, in units of the scatter."""
    if not len(start):
        return start

    def jacobian(x: Array) -> Array:
        slopes, residuals = objective.jacobian(x), objective.residuals(x)
        if machine.team.rank == 0:
            values = ", ".join(f"{name} = {value:.5g}" for name, value in objective.free.values(x).items())
            log.info("χ² = %.5g at %s", np.sum((residuals * objective.sigma / objective.errors) ** 2), values)
        gain = np.sum((slopes @ np.linalg.lstsq(slopes, residuals, rcond=1e-10)[0]) ** 2)
        scatter = max(np.mean(residuals**2), np.mean((_FINEST_MEV / objective.sigma) ** 2))
        # A zero gradient is how SciPy is told to stop.
        return machine.team.first(slopes if gain > enough * scatter else np.zeros_like(slopes))

    # Unlike the default method, dogbox stands still along directions that the data do not see.
    limits = {"ftol": 1e-6, "xtol": 1e-5, "max_nfev": _MOST_EVALUATIONS}
    result = scipy.optimize.least_squares(objective.residuals, start, jacobian, method="dogbox", x_scale=0.3, **limits)
    if not result.success:
        raise SolveError(
            f"the fit did not settle in {_MOST_EVALUATIONS} steps. Start nearer, or free fewer parameters."
        )
    return result.x


def _data_notices(
    residuals: Sequence[Residual], with_errors: int, chi2: float, freedom: int, fitted: bool
) -> Iterator[Notice]:
    if not with_errors:
        text = "the data have no error_meV, so χ² takes 1 meV each, and standard errors follow the scatter."
        yield Notice("errors-assumed", text)
    elif with_errors < len(residuals):
        yield Notice("errors-assumed", "lines without an error were given the median of the others.")
    if fitted and with_errors and is_poor(chi2, freedom):
        yield Notice(
            "poor-fit",
            "χ² is too large for the stated errors: the model does not describe the data that well, and the standard "
            "errors are too small by about the root of the reduced χ².",
        )
    moved = [f"{r.line.state}{r.line.polarization} at {r.line.place}" for r in residuals if not r.on_label]
    if moved:
        yield Notice("other-branch", f"matched to the other branch of an anticrossing: {', '.join(moved)}.")
