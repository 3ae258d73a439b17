"""The unit and the range of every parameter of a material, a layer, the plain well or an alloy's bowing.

Exact limits need unphysical values, such as ε = 10¹² or barriers of 10¹⁰ meV. So a value is refused only if it is
impossible, or surely in another unit. One that is merely unlike any semiconductor's gets a notice.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from lutt.errors import InputError, finite
from lutt.model import units
from lutt.notices import Notice

Range = tuple[float, float]

_ANY: Range = (-1e15, 1e15)
_POSITIVE: Range = (1e-6, 1e15)
_LUTTINGER: Range = (-1e3, 1e3)
#: The highest temperature of a sample, in K.
HOTTEST_K = 1000.0


@dataclass(frozen=True)
class Parameter:
    """`possible` and `usual` are ranges of the value. `plausible` and `least_usual` bound its size, unless it is 0."""

    unit: str
    #: What real semiconductors have. Other values get a notice.
    usual: Range
    #: What can be computed with. Other values are refused.
    possible: Range = _ANY
    #: A size outside this range is surely in another unit, and is refused.
    plausible: Range = (0.0, math.inf)
    #: A size below this may be in another unit, and gets a notice.
    least_usual: float = 0.0
    #: A size up to this is too small for any unit, so it stands for a limit, and is not refused.
    negligible: float = 0.0

    def checked(self, what: str, value: object) -> float:
        """The value in the parameter's unit, if it is possible."""
        shown_unit = "" if self.unit == "m0" else self.unit
        return finite(what, units.number_in(what, value, self.unit), *self.possible, shown_unit)

    def is_plausible(self, value: float) -> bool:
        return abs(value) <= self.negligible or self.plausible[0] <= abs(value) <= self.plausible[1]

    def is_usual(self, value: float) -> bool:
        too_small = 0 < abs(value) < self.least_usual
        return self.usual[0] <= value <= self.usual[1] and self.is_plausible(value) and not too_small

    def refusal(self, what: str, value: float) -> InputError:
        """The error for a value that is not plausible."""
        text, unit = f"{what} = {self._shown(value)} is not plausible", self._likely_unit(value)
        if unit is None:
            return InputError(f"{text}: {self._usual_range()}. Check its unit.")
        return InputError(f'{text}. Was it meant in {unit}? Then write "{value:g} {unit}".')

    def notice(self, what: str, value: float) -> Notice:
        """The notice for a value that is not usual."""
        text, unit = f"{what} is about {self._shown(value)}, which is unusual", self._likely_unit(value)
        if unit is None:
            text += f": {self._usual_range()}."
        else:
            text += f". Was it meant in {unit}? Then write that unit after the number."
        return Notice("unusual-value", text, size=abs(value), subject=what)

    def _likely_unit(self, value: float) -> str | None:
        """The first other unit in which this number would be a usual value."""
        for name, worth in units.UNITS[self.unit].items():
            # Nobody means μeV by a large energy: that is a limit, such as an infinite barrier.
            if name not in (self.unit, "μeV") and self.is_usual(value * float(worth)):
                return name
        return None

    def _usual_range(self) -> str:
        return f"semiconductors have {self.usual[0]:g} to {self._shown(self.usual[1])}"

    def _shown(self, value: float) -> str:
        return f"{value:g} {self.unit}".rstrip()


def _energy(low: float, high: float, least_plausible: float) -> Parameter:
    """An energy that is far above `least_plausible` in meV, and below it in eV."""
    return Parameter("meV", (low, high), plausible=(least_plausible, math.inf))


#: A band edge or a barrier of less than 1 meV can be meant, but is more often one in eV.
_EDGE = Parameter("meV", (-8000, 8000), least_usual=1.0)
_BARRIER = Parameter("meV", (1, 5000))

PARAMETERS: dict[str, Parameter] = {
    # The plain well, a layer and a material.
    "me": Parameter("m0", (0.01, 1), possible=(1e-3, 1e3)),
    "epsilon": Parameter("", (4, 30), possible=(1.0, 1e30)),
    "ge": Parameter("", (-60, 10), possible=_LUTTINGER),
    "gamma1": Parameter("", (1, 45), possible=_LUTTINGER),
    "gamma2": Parameter("", (-1, 20), possible=_LUTTINGER),
    "gamma3": Parameter("", (-1, 20), possible=_LUTTINGER),
    "kappa": Parameter("", (-3, 20), possible=_LUTTINGER),
    # The plain well.
    "vc": _BARRIER,
    "vv": _BARRIER,
    "eg": Parameter("meV", (10, 7000), possible=(0.0, 1e5)),
    # A layer and a material.
    "ep": Parameter("meV", (0, 40000), possible=(0.0, 1e6), plausible=(100, math.inf), least_usual=5000, negligible=2),
    "ec": Parameter("meV", (-8000, 8000), least_usual=10.0),
    "ev_hh": _EDGE,
    "ev_lh": _EDGE,
    # A material.
    "gap": _energy(10, 7000, least_plausible=10),
    "alpha": Parameter("meV/K", (0, 2), plausible=(0.005, 20)),
    "beta": Parameter("K", (10, 2000), possible=_POSITIVE),
    "valence_edge": Parameter("meV", (-4000, 2000), least_usual=2.0),
    "delta": _energy(0, 1500, least_plausible=2),
    "a_c": _energy(-20000, 0, least_plausible=20),
    "a_v": _energy(-6000, 0, least_plausible=20),
    "b": _energy(-5000, 0, least_plausible=20),
    "c11": Parameter("GPa", (40, 450), possible=_POSITIVE, plausible=(20, 1100)),
    "c12": Parameter("GPa", (0, 200), plausible=(15, 300)),
    "lattice": Parameter("nm", (0.4, 0.7), possible=_POSITIVE, plausible=(0.2, 1.5)),
    "expansion": Parameter("nm/K", (0, 1e-5), plausible=(0, 1e-4)),
}

#: A bowing has the unit of its parameter, and either sign.
BOWINGS: dict[str, Parameter] = {
    **dict.fromkeys(("gap", "gap_slope", "delta"), _energy(-4000, 4000, least_plausible=4)),
    **dict.fromkeys(("valence_edge", "valence_edge_on_gaas"), _energy(-2000, 2000, least_plausible=2)),
    **dict.fromkeys(("ep", "a_c", "a_v", "b"), _energy(-15000, 15000, least_plausible=15)),
    **dict.fromkeys(("me", "hh_mass", "lh_mass"), Parameter("m0", (-0.5, 0.5))),
    **dict.fromkeys(("epsilon", "ge", "gamma1", "gamma2", "gamma3", "kappa", "anisotropy"), Parameter("", (-40, 40))),
    **dict.fromkeys(("c11", "c12"), Parameter("GPa", (-100, 100))),
    "lattice": Parameter("nm", (-0.01, 0.01), plausible=(0, 0.1)),
    # Only material data 1 accepts these three, and it ignores them.
    **{name: Parameter(PARAMETERS[name].unit, _ANY) for name in ("alpha", "beta", "expansion")},
}


def checked_temperature(temperature_K: object) -> float:
    return finite("temperature", temperature_K, 0.0, HOTTEST_K, "K")


def checked_offset_ratio(ratio: object) -> float:
    """The conduction band's share of a difference of gaps. It must leave a barrier for both carriers."""
    return finite("offset-ratio", ratio, 0.01, 0.99)
