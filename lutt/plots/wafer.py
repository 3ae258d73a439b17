"""A whole wafer: its gap against the depth, with the active regions marked."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from lutt.model.wafer.profile import WALL, layer_tops_nm, slabs_of
from lutt.model.wafer.wafer import Wafer
from lutt.plots import style

#: The substrate takes this share of the width that the grown layers have.
_SUBSTRATE_SHARE = 0.08


def draw_wafer(ax: Axes, wafer: Wafer) -> None:
    """Each well has its region's colour, and a dot at the region's edge. A coating is grey."""
    slabs = slabs_of(wafer)
    height_nm = slabs[-1].end_nm
    left_nm = -_SUBSTRATE_SHARE * height_nm
    z_nm = [end for slab in slabs for end in (slab.start_nm, slab.end_nm)]
    gaps = np.repeat([np.nan if slab.medium == WALL else slab.gap_meV for slab in slabs], 2)
    ax.plot([left_nm, *z_nm[1:]], gaps, color=style.ink(), linewidth=0.7)
    ax.axvspan(left_nm, 0, color="0.5", alpha=0.15, linewidth=0)
    ax.text(left_nm / 2, 0.95, "substrate", transform=ax.get_xaxis_transform(), rotation=90, ha="center", va="top")
    for slab in slabs:
        if slab.medium == WALL:
            ax.axvspan(slab.start_nm, slab.end_nm, color="0.5", alpha=0.4, linewidth=0)
    tops_nm = layer_tops_nm(wafer)
    for number, region in enumerate(wafer.regions, start=1):
        colour = style.COLOURS[(number - 1) % len(style.COLOURS)]
        faces = [(tops_nm[first - 1], tops_nm[last]) for place in region.places for first, last in place.wells]
        for bottom, top in faces:
            ax.axvspan(bottom, top, color=colour, alpha=0.3, linewidth=0)
        label = f"region {number} × {len(region.places)}"
        ax.plot(np.mean(faces, axis=1), [region.edge_meV] * len(faces), "o", color=colour, markersize=4, label=label)
    ax.set(xlim=(left_nm, height_nm), xlabel="Height above the substrate (nm)", ylabel="Gap at Γ (meV)")
    looks = {"frameon": False, "fontsize": "small", "ncols": min(len(wafer.regions), 6), "borderaxespad": 0}
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), **looks)
