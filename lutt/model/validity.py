"""Where the model stops describing a real sample."""

from __future__ import annotations

from lutt.model.well import Well

_NARROW_NM = 4.0


def warnings_for(well: Well) -> list[str]:
    if well.width_nm >= _NARROW_NM:
        return []
    return [
        f"below {_NARROW_NM:g} nm the model is only qualitative for a real sample: it has parabolic bands, the well's "
        "masses in the barrier, no split-off band and no dielectric mismatch."
    ]
