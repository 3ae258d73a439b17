"""lutt.solve"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

from lutt.api.context import context
from lutt.api.keywords import SharedOptions, showing_options
from lutt.io.result_file import StoredJob
from lutt.io.text import PathLike
from lutt.model.sector import sector_named
from lutt.model.well import Well
from lutt.parallel.machine import Machine
from lutt.point.options import Options, checked_field
from lutt.point.sector_basis import SectorBasis
from lutt.point.solve import solve_point
from lutt.point.window import Point
from lutt.results.spectrum import Spectrum
from lutt.studies.request import Request


def one_point(well: Well, field_T: float, sector: str, options: Mapping[str, Any]) -> Request:
    return Request.of(well, checked_field(field_T), None, sector_named(sector).name, Options.of(options))


@showing_options
def solve(
    well: Well,
    field_T: float = 0.0,
    sector: str = "hh+",
    *,
    comm: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[SharedOptions],
) -> Spectrum:
    """The states of one sector in an energy window: by default, the one that holds hh 1s to 4s, or lh 1s.

    All ranks of `comm` (by default, of the whole job) must call this, and each gets the same result. `output` names an
    HDF5 file to store it in.
    """
    return next(iter(solve_sectors(one_point(well, field_T, sector, options), comm, output, overwrite)))


def solve_sectors(request: Request, comm: Any, output: PathLike | None, overwrite: bool) -> list[Spectrum]:
    def study(machine: Machine) -> list[Spectrum]:
        bases = (SectorBasis(request.well_at(0), sector, request.options, machine) for sector in request.sectors)
        return [solve_point(Point(basis, request.fields_T[0])).spectrum for basis in bases]

    with context(StoredJob("solve", request), comm, output, overwrite) as current:
        spectra = current.run(study)
        current.warn(notice for spectrum in spectra for notice in spectrum.notices)
        if output is not None:
            current.keep(request.fan({(spectrum.sector, 0): spectrum for spectrum in spectra}, {}))
        return spectra
