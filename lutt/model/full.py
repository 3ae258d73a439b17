"""What `--model` and `--electron` make of a sample."""

from __future__ import annotations

import math
from dataclasses import replace

from lutt.errors import InputError, one_of
from lutt.model import algaas
from lutt.model.compounds import Compound, table
from lutt.model.kane.band import KANE
from lutt.model.material import BAND_PARAMETERS, Material
from lutt.model.stack import Layer, Stack
from lutt.model.structure import Sample, checked_sample
from lutt.model.wafer.wafer import Wafer
from lutt.model.well import Well

MODELS = BASIC, FULL = ("basic", "full")
#: The barrier of the paper's well, for which the default `Material` has rounded heights.
PAPER_BARRIER = "Al0.4Ga0.6As"
_SUBSTRATES = ("GaAs", "InP", "InAs")
#: Thick barriers with more mismatch than this cannot have been grown strained. They lie on a relaxed buffer.
_MOST_MISMATCH = 0.01


def modelled(sample: Sample, model: str = BASIC, electron: str | None = None) -> Sample:
    """The sample as a model treats it. An `electron` of None is that of the full model, or else the sample's own."""
    sample = checked_sample(sample)
    if one_of("model", model, MODELS) == FULL:
        sample = _on_real_substrate(_as_stack(sample) if isinstance(sample, Well) else sample)
        electron = KANE if electron is None else electron
    return sample if electron in (None, sample.electron) else replace(sample, electron=str(electron))


def layers_of_plain_well(width_nm: float, barrier: str | None) -> list[Layer]:
    """GaAs between two barriers such as 'Al0.3Ga0.7As'. None stands for the paper's."""
    alloy = str(Compound("AlGaAs", algaas.aluminium_fraction(barrier or PAPER_BARRIER)))
    return [Layer(alloy, name="barrier"), Layer("GaAs", width_nm, name="well"), Layer(alloy, name="barrier")]


def _as_stack(well: Well) -> Stack:
    """GaAs at the temperature that gives the well's gap, in the AlGaAs that gives its barrier heights.

    The usual offset ratio stands for the tabulated valence edges. A value that the user has changed, such as γ₃, holds
    in every layer, as it does in the plain well.
    """
    material, usual = well.material, Material()
    step_meV = material.vc_meV + material.vv_meV
    try:
        temperature_K = algaas.origin(material, None, new_barrier=True)["temperature_K"]
    except InputError:
        raise _no_stack() from None
    barrier = None
    if not math.isclose(step_meV, usual.vc_meV + usual.vv_meV):
        x = algaas.fraction_behind(material, temperature_K)
        if not math.isclose(algaas.gap_meV(x, temperature_K), material.eg_meV + step_meV):
            raise _no_stack()
        barrier = str(Compound("AlGaAs", round(x, 9)))
    ratio = material.vc_meV / step_meV
    own = {name: getattr(material, name) for name in BAND_PARAMETERS if getattr(material, name) != getattr(usual, name)}
    return Stack(
        [replace(layer, **own) for layer in layers_of_plain_well(well.width_nm, barrier)],
        temperature_K=round(temperature_K, 6),
        offset_ratio=None if math.isclose(ratio, table("limits")["plain_well"]["offset_ratio"]) else ratio,
        material_data=well.material_data,
    )


def _no_stack() -> InputError:
    return InputError(
        "the full model takes a plain well for GaAs in AlGaAs, which cannot have this eg, vc and vv. Describe the "
        "sample with --layers, or keep the plain well with --electron kane --confined auto --warping auto."
    )


def _on_real_substrate(stack: Stack) -> Stack:
    """With the substrate that best fits the two outer layers, unless it has one, or none comes near."""
    if stack.substrate is not None or isinstance(stack, Wafer):
        return stack

    def lattice_nm(compound: Compound) -> float:
        return stack.library.bulk(compound, stack.temperature_K)["lattice"]

    barriers_nm = (lattice_nm(stack.compound(0)) + lattice_nm(stack.compound(len(stack.layers) - 1))) / 2
    mismatches = {name: abs(lattice_nm(Compound(name)) / barriers_nm - 1) for name in _SUBSTRATES}
    best = min(mismatches, key=mismatches.__getitem__)
    return replace(stack, substrate=best) if mismatches[best] <= _MOST_MISMATCH else stack
