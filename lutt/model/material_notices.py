"""What a user should know about the material values of a sample: those that are unusual, unused or outdated."""

from __future__ import annotations

from collections.abc import Iterator

from lutt.model import compounds
from lutt.model.compounds import ALLOYS, Compound
from lutt.model.library import parameters_of
from lutt.model.material import FIELDS
from lutt.model.material_data import FIRST, NEWEST
from lutt.model.parameters import PARAMETERS
from lutt.model.stack import Stack
from lutt.model.well import Well
from lutt.notices import Notice

#: A stated gap gets a notice if the temperature moves it by more than this, by a law that the user did not state.
_NOTABLE_FALL_MEV = 1.0
#: The same for a lattice constant, as a share of it. Such a strain moves a band edge by about 1 meV.
_NOTABLE_STRAIN = 1e-4


def material_notices(sample: Well | Stack) -> list[Notice]:
    """Each notice once. The built-in values get none."""
    notices = _of_well(sample) if isinstance(sample, Well) else _of_stack(sample)
    return list(dict.fromkeys(notices))


def outdated_notices(sample: Well | Stack) -> list[Notice]:
    """A reminder if the sample has alloys, and takes them from tables that are known to be wrong."""
    if isinstance(sample, Well) or sample.material_data == NEWEST or not _names_in_use(sample) & ALLOYS.keys():
        return []
    return [
        Notice(
            "old-material-data",
            f"this uses material data {sample.material_data}, which has wrong electron g-factors in alloys, and a "
            f"wrong band offset for InGaAs on GaAs. --material-data {NEWEST} corrects them.",
        )
    ]


def _of_well(well: Well) -> Iterator[Notice]:
    for name, field in FIELDS.items():
        value = getattr(well.material, field)
        # With a gap of 0, energies count from the band edge.
        if not PARAMETERS[name].is_usual(value) and (name, value) != ("eg", 0):
            yield PARAMETERS[name].notice(name, value)


def _of_stack(stack: Stack) -> Iterator[Notice]:
    first_layer_with: dict[tuple[str, float], int] = {}
    for index, layer in enumerate(stack.layers):
        for override in layer.overrides.items():
            first_layer_with.setdefault(override, index)
    for (key, value), index in first_layer_with.items():
        if not PARAMETERS[key].is_usual(value):
            yield PARAMETERS[key].notice(key, value).about(stack.describe(index))
    in_use = _names_in_use(stack)
    for name in stack.library.tables:
        if name in in_use:
            yield from (notice.about(f"the material {name}") for notice in _of_table(stack, name))
        else:
            yield Notice(
                "unused-material", f"no layer uses the material {name}, so its table has no effect. Check its name."
            )


def _names_in_use(stack: Stack) -> set[str]:
    used = [stack.compound(index) for index in range(len(stack.layers))]
    names = {"GaAs"} if stack.offset_ratio is not None else set()
    for index, layer in enumerate(stack.layers):
        if layer.grade_to is not None:
            family = stack.compound(index).family
            names |= {family, *ALLOYS[family]}
    if stack.substrate is not None:
        used.append(stack.library.compound(stack.substrate))
    return names.union(*map(stack.library.names_behind, used))


def _of_table(stack: Stack, name: str) -> Iterator[Notice]:
    table, parameters = stack.library.tables[name], parameters_of(name)
    for key, value in table.items():
        if key != "base" and not parameters[key].is_usual(value):
            yield parameters[key].notice(f"the bowing of {key}" if name in ALLOYS else key, value)
    if "valence_edge" in table and stack.offset_ratio is not None:
        yield Notice(
            "unused-material", "its valence_edge has no effect, since the offset ratio sets every valence edge."
        )
    if name in ALLOYS:
        return
    compound = stack.library.compound(name)
    if stack.material_data > FIRST:
        yield from _of_temperature(stack, compound)
    elif compound.family not in compounds.table("binaries") and "base" not in table and compounds.fractions_in(name):
        yield Notice(
            "old-material-data", f"material data {FIRST} starts it from GaAs, and not from the alloy. Give it a base."
        )


def _of_temperature(stack: Stack, compound: Compound) -> Iterator[Notice]:
    """A gap or a lattice constant that is given without its law may have been meant for the sample's temperature."""
    table, values = stack.library.tables[str(compound)], stack.library.bulk(compound, stack.temperature_K)
    fall = table.get("gap", values["gap"]) - values["gap"]
    if "alpha" not in table and fall > _NOTABLE_FALL_MEV:
        yield (
            Notice(
                "temperature-law",
                f"its gap is taken as that at 0 K, and the temperature lowers it by about {fall:.0f} meV. Give alpha = "
                "0 to keep it at every temperature.",
                size=fall,
                subject="gap",
            )
        )
    change = abs(values["lattice"] / table.get("lattice", values["lattice"]) - 1)
    if "expansion" not in table and change > _NOTABLE_STRAIN:
        yield (
            Notice(
                "temperature-law",
                f"its lattice constant is taken as that at 300 K, and the temperature changes it by about "
                f"{change:.2%}. Give expansion = 0 to keep it at every temperature.",
                size=change,
                subject="lattice",
            )
        )
