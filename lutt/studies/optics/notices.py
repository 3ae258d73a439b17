"""What the basis along z leaves out of a spectrum, which the check of the grid cannot see."""

from __future__ import annotations

import numpy as np

from lutt.basis.confined import count_box_states
from lutt.basis.walls import CARRIER_NAMES, confinement_of
from lutt.errors import InputError
from lutt.notices import Notice
from lutt.point.left_out import kane_strength
from lutt.point.sector_basis import SectorBasis


def basis_notices(basis: SectorBasis, top_meV: float) -> list[str]:
    notices = [*basis.notices, *_of_subbands(basis, top_meV)]
    if not basis.options.basis.automatic:
        text = (
            "the 1% check holds within this basis along z. A complete one has lower and stronger lines: use --confined "
            "auto for absolute values."
        )
        notices.append(Notice("fixed-basis", text))
    return [*notices, *kane_strength(basis.structure)]


def _of_subbands(basis: SectorBasis, top_meV: float) -> list[Notice]:
    try:
        confinement = confinement_of(basis.structure)
    except InputError:  # only the user's own walls hold a carrier
        return [
            Notice(
                "held-by-walls",
                "the walls of the box hold a carrier that the layers do not, so the lines depend on --box.",
            )
        ]
    escapes, walls, found = confinement.escape_meV(), confinement.walls_nm(basis.sector.hole), []
    highest = confinement.origins_meV + np.minimum(top_meV + confinement.binding_meV, escapes - 1.0)
    in_window = count_box_states(basis.structure, walls, highest[:, None])
    for carrier, name in enumerate(CARRIER_NAMES):
        needed = int(in_window[carrier, 0])
        if needed > basis.confined.counts[carrier]:
            found.append(
                Notice(
                    "lacks-subbands",
                    f"the window reaches up to {needed} subbands of the {name}, and the basis lacks the lines of some. "
                    "Use --confined auto, or lower the top of --window.",
                    size=needed,
                    subject=name,
                )
            )
    if top_meV + confinement.binding_meV > escapes.min():
        found.append(
            Notice(
                "escape",
                f"the {CARRIER_NAMES[escapes.argmin()]} can leave the wells from about {escapes.min():.0f} meV above "
                "the edge. The basis has no true continuum along z, so near and above that the spectrum is not "
                "converged.",
                size=-escapes.min(),
                subject=CARRIER_NAMES[escapes.argmin()],
            )
        )
    return found
