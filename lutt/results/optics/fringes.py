"""Notices about thick optical layers: those whose fringes are averaged, and those whose fringes the energies miss."""

from __future__ import annotations

from lutt.model.constants import PHOTON_MEV_NM
from lutt.notices import Notice
from lutt.results.optics.multilayer import OpticalLayer
from lutt.results.optics.view import View

#: Fewer energies than this in one fringe do not show its shape, and under two they show a false period.
_LEAST_ENERGIES_A_FRINGE = 4


def fringe_notices(view: View) -> list[Notice]:
    """At most one notice of each kind, for the first layer that it concerns."""
    step_meV = view.spacing_meV
    averaged, missed = [], []
    for number, layer in enumerate(view.structure or (), start=1):
        if layer.well or not layer.thickness_nm:
            continue
        if layer.is_incoherent and layer.coherent is None:
            averaged.append((number, layer))
        elif not layer.is_incoherent and _fringe_meV(layer) < _LEAST_ENERGIES_A_FRINGE * step_meV:
            missed.append((number, layer))
    notices = []
    if averaged:
        notices.append(
            Notice(
                "fringes-averaged",
                f"{_subject(averaged)} is treated as incoherent: its fringes, {_fringe_meV(averaged[0][1]):.2g} meV "
                "apart, are averaged. Write `coherent` after its thickness to keep them, or `incoherent` to confirm.",
            )
        )
    if missed:
        notices.append(
            Notice(
                "fringes-unresolved",
                f"{_subject(missed)} has fringes {_fringe_meV(missed[0][1]):.2g} meV apart, which a step of "
                f"{step_meV:g} meV does not resolve. Lower --step, or write `incoherent` after its thickness.",
            )
        )
    return notices


def _fringe_meV(layer: OpticalLayer) -> float:
    """The free spectral range hc/2nd."""
    assert layer.index and layer.thickness_nm
    return PHOTON_MEV_NM / (2 * layer.index * layer.thickness_nm)


def _subject(found: list[tuple[int, OpticalLayer]]) -> str:
    number, layer = found[0]
    others = f", like {len(found) - 1} more," if len(found) > 1 else ""
    return f"layer {number} of the structure ({(layer.thickness_nm or 0.0) / 1e3:g} µm){others}"
