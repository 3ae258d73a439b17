"""The sweep that draws a fit's theory through its lines."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lutt.arrays import evenly_picked
from lutt.point.options import Options
from lutt.results.axis import unified
from lutt.results.fit import Line, runs_along_efield
from lutt.studies.fit.anchors import holes_for
from lutt.studies.fit.parameters import Setting
from lutt.studies.request import Request

#: The number of points on a curve, and the most curves of one state.
_POINTS, _MOST_CURVES = 31, 6


def curves_request(lines: Sequence[Line], setting: Setting, options: Options) -> Request:
    """Along the field that takes more values in the data, at each value of the other, or at a few of them."""
    fields = np.unique(unified([line.field_T for line in lines]))
    efields = np.unique(unified([line.efield_kV_cm for line in lines]))
    if runs_along_efield(lines):
        fields = np.array(evenly_picked(fields.tolist(), _MOST_CURVES))
        efields = np.linspace(efields[0], efields[-1], _POINTS)
    else:
        fields = np.union1d(np.linspace(min(fields[0], 0), max(fields[-1], 0), _POINTS).round(6), [0.0])
        efields = np.array(evenly_picked(efields.tolist(), _MOST_CURVES))
    holes = {hole for line in lines for hole in holes_for(line)}
    signs = "+-" if np.ptp(efields) == 0 else {line.polarization if line.field_T else "+" for line in lines}
    sectors = sorted(hole + sign for hole in holes for sign in signs)
    return Request.of(setting.sample, fields, sectors, options, efields + setting.efield_kV_cm)
