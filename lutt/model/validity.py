"""Where the model stops describing a real sample."""

from __future__ import annotations

from lutt.model.material import coulomb_strength, pair_stiffness
from lutt.model.well import Well

_NARROW_NM = 4.0


def warnings_for(well: Well, electron_subbands: int) -> list[str]:
    material = well.material
    bohr_radii = well.width_nm * coulomb_strength(material) / pair_stiffness(material, heavy=True)
    notices = {
        f"below {_NARROW_NM:g} nm the model is only qualitative for a real sample: it has parabolic bands, the well's "
        "masses in the barrier, no split-off band and no dielectric mismatch.": well.width_nm < _NARROW_NM,
        "this well is wider than the exciton, so these few confined states can miss 0.1 meV and much of the oscillator "
        "strength. Raise --confined, or run `lutt converge`.": bohr_radii > max(5, electron_subbands),
        f"eg = {material.eg_meV:g} meV is a very small gap. Was it meant in eV?": 0 < material.eg_meV < 10,
    }
    return [text for text, applies in notices.items() if applies]
