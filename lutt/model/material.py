"""Band parameters of a well and its barrier."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lutt.errors import InputError, one_of
from lutt.model import terms as hamiltonian
from lutt.model.constants import KINETIC
from lutt.model.parameters import PARAMETERS
from lutt.model.scales import Scales, scales_from
from lutt.model.term import Parameters, Term

#: What a plain well has one value of in all its layers, and a stack a value of in each.
BAND_PARAMETERS = ("me", "epsilon", "ge", "gamma1", "gamma2", "gamma3", "kappa")
#: The short name of each parameter, as `--set` takes it, with its field.
FIELDS = {name: name for name in BAND_PARAMETERS}
FIELDS |= {name: f"{name}_meV" for name in ("vc", "vv", "eg")}
#: A hole's 1/m below this share of γ₁ is 0 but for rounding.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Material:
    """The parameters of a plain well. The defaults are GaAs in Al₀.₄Ga₀.₆As, from de la Fuente Pico et al. (2026).

    A value may be text with a unit, such as "1.519 eV".

    Args:
        me: The electron's mass, in units of m₀.
        epsilon: The dielectric constant.
        ge: The electron's g-factor.
        gamma1, gamma2, gamma3, kappa: The Luttinger parameters, which have no unit.
        vc_meV, vv_meV: The heights of the barrier for electrons and for holes, in meV.
        eg_meV: The bulk gap of the well, in meV.

    Example:
        >>> material = lutt.Material(epsilon=12.9, eg_meV="1.52 eV")
    """

    me: float = 0.067
    epsilon: float = 12.5
    ge: float = -0.44
    gamma1: float = 6.98
    gamma2: float = 2.06
    gamma3: float = 2.93
    kappa: float = 1.2
    vc_meV: float = 335.0
    vv_meV: float = 165.0
    eg_meV: float = 1519.0

    def __post_init__(self) -> None:
        for name, field in FIELDS.items():
            object.__setattr__(self, field, PARAMETERS[name].checked(name, getattr(self, field)))
        for name, height in (("vc", self.vc_meV), ("vv", self.vv_meV)):
            if height <= 0:
                raise InputError(f"{name} = {height:g} meV gives a well with no confinement. Set {name} above 0.")
        curvature = scales_of(self).softest_hole / KINETIC  # the least 1/m of a hole
        if curvature <= _ROUNDING * abs(self.gamma1):
            raise InputError(
                f"gamma1 = {self.gamma1:g}, gamma2 = {self.gamma2:g} and gamma3 = {self.gamma3:g} give a negative hole "
                f"mass. Raise gamma1 above {self.gamma1 - curvature:.4g}, or lower gamma2 and gamma3."
            )


def field_of(parameter: str) -> str:
    """The field of `Material` that a parameter's short or full name stands for."""
    if parameter in FIELDS.values():
        return parameter
    return FIELDS[one_of("parameter", parameter, FIELDS)]


def with_parameters(material: Material, values: Mapping[str, float]) -> Material:
    """A copy of `material` with the named parameters replaced."""
    return replace(material, **{field_of(name): value for name, value in values.items()})


def scales_of(material: Material) -> Scales:
    """The scales of an exciton in this material alone."""
    return _scales_of(material, hamiltonian.TERMS)


@lru_cache(maxsize=1024)
def _scales_of(material: Material, terms: tuple[Term, ...]) -> Scales:
    # A `Material` is unstrained and lies nowhere, so what it lacks of a term's parameters is 0.
    parameters = Parameters._make(np.array([getattr(material, name, 0.0)]) for name in Parameters._fields)
    return scales_from(terms, lambda term: term.parameter(parameters), material.epsilon)
