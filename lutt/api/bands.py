"""lutt.bands"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lutt.api.context import warn
from lutt.errors import InputError, finite_array
from lutt.model.constants import USUAL_TOLERANCE_MEV
from lutt.model.full import BASIC, modelled
from lutt.model.material_notices import outdated_notices
from lutt.model.structure import Sample, checked_efield, structure_of
from lutt.model.variables import with_material_data
from lutt.model.wafer.notices import wafer_notices
from lutt.model.wafer.regions import with_regions
from lutt.model.wafer.wafer import Wafer
from lutt.parallel import threads
from lutt.point.options import Options
from lutt.results.bands import BandStructure
from lutt.studies.bands import band_structure

_DEFAULT_K = np.linspace(0.0, 0.5, 51).round(6)
_MOST_POINTS, _MOST_K_PER_NM = 2000, 5.0


def bands(
    well: Sample,
    *,
    efield_kV_cm: float = 0.0,
    confined: Sequence[int] | str | None = None,
    box_nm: float | None = None,
    k_per_nm: ArrayLike | None = None,
    tolerance_meV: float = USUAL_TOLERANCE_MEV,
    material_data: int | None = None,
    model: str = BASIC,
    electron: str | None = None,
) -> BandStructure:
    """What lutt makes of a sample: its band edges, each carrier's levels, and the holes' dispersion.

    Args:
        well: The sample. For a `Wafer`, the result is that of its chosen region, and also lists all regions.
        efield_kV_cm: The electric field along z, in kV/cm.
        confined: The most levels (N_e, N_hh, N_lh) to give.
        box_nm: Give the states between hard walls this many nm beyond the outermost interfaces.
        k_per_nm: The wave vectors of the dispersion, by default 0 to 0.5 nm⁻¹.
        tolerance_meV: The tolerance in meV for which a wafer is cut into regions.
        material_data, model, electron: As in `solve`.

    Returns:
        A `BandStructure`, with energies in meV.

    Example:
        >>> bands = lutt.bands(lutt.Well(18), k_per_nm=[0, 0.1])
        >>> print(f"{bands['e1'].confinement_meV:.1f}")
        13.2
    """
    well = modelled(with_material_data(well, material_data), model, electron)
    options = Options(confined=confined, box_nm=box_nm, tolerance_meV=tolerance_meV)  # type: ignore[arg-type]
    k = np.atleast_1d(finite_array("k", _DEFAULT_K if k_per_nm is None else k_per_nm, "1/nm"))
    if k.ndim != 1 or not 1 <= len(k) <= _MOST_POINTS or np.abs(k).max() > _MOST_K_PER_NM:
        raise InputError(
            f"k must be a flat list of 1 to {_MOST_POINTS:,} wave vectors of up to {_MOST_K_PER_NM:g} 1/nm."
        )
    counts = options.confined if isinstance(options.confined, tuple) else None
    with threads.limited():  # as `machine_for` does for the other functions
        if isinstance(well, Wafer):
            well = with_regions(well, options.tolerance_meV, tilted=bool(checked_efield(efield_kV_cm)))
        result = band_structure(structure_of(well, efield_kV_cm), counts, options.box_nm, np.unique(k))
        if isinstance(well, Wafer):
            result = replace(result, wafer=well, notices=(*wafer_notices(well, options.tolerance_meV), *result.notices))
    warn([*outdated_notices(well), *result.notices])
    return result
