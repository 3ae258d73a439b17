"""What a term of the Hamiltonian is made of. The terms themselves are listed in `lutt/model/terms.py`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.model.sector import HOLE_SPINS


class Parameters(NamedTuple):
    """What a term may depend on, as arrays over some points along z.

    Band edges are electron energies in meV, and `strain` is the one in the plane. The last three fields are not
    properties of the material. They are the position itself, the electric field, and E − E_c in meV for the energy E
    at which the electron's mass and g-factor are taken. For the parabolic electron that is 0.
    """

    me: Array
    epsilon: Array
    ge: Array
    gamma1: Array
    gamma2: Array
    gamma3: Array
    kappa: Array
    ep: Array
    delta: Array
    ec: Array
    ev_hh: Array
    ev_lh: Array
    strain: Array
    z_nm: Array
    efield_kV_cm: Array
    above_ec: Array


MATERIAL_FIELDS = Parameters._fields[:-3]


class Particle(Enum):
    """Whose position along z a term depends on."""

    ELECTRON = "electron"
    HOLE = "hole"


class AlongZ(Enum):
    """How a term's parameter f(z) enters its operator along z. ∂ is d/dz."""

    VALUE = "f"
    KINETIC = "−∂f∂"
    ANTICOMMUTATOR = "f∂ + ∂f"
    #: A δ function on each interface where f jumps.
    SLOPE = "∂f − f∂"

    @property
    def mirror_sign(self) -> int:
        """The sign that the operator gains under z → −z, if f is even."""
        return -1 if self in (AlongZ.ANTICOMMUTATOR, AlongZ.SLOPE) else 1


class AtEnergy(Enum):
    """For a term of the Kane electron: the energy at which its parameter is taken. See `lutt/basis/kane.py`."""

    #: That of the lowest level, for all subbands. The parameter is then a plain function of z.
    FIXED = "fixed"
    #: Each subband's own.
    OWN = "own"
    #: The lowest subband's, whose mean value then stands for all. It costs less than a matrix over the subbands.
    LOWEST = "lowest"


class Symmetry(Enum):
    """A symmetry that lutt uses to make the problem smaller, unless a term breaks it."""

    #: z → −z, which splits a sector into a bright and a dark block.
    MIRROR = "mirror"
    #: Rotation about z, which conserves J_z. A term that breaks it acts only with `--warping`.
    AXIAL = "axial"


@dataclass(frozen=True)
class Radial:
    """An operator on the relative motion in the plane, known by its name. Each radial grid implements some of them.

    It changes the angular momentum ℓ by `step`, and is of this `power` in the momentum.
    """

    name: str
    step: int
    power: int

    def on_plane_wave(self, k_per_nm: float | Array) -> float | Array:
        """Its value at zero field on a plane wave along x. In lutt's convention, k^± is −k there."""
        return (-k_per_nm) ** self.power


@dataclass(frozen=True)
class BentK2(Radial):
    """F(q) = q − (1 − s) q²/(q + q₀) for q = k_e². Its slope falls from 1 to s, the `far_slope`, around the knee q₀.

    It is rational, so a grid that has k_e² gets it from one inverse: F = s q + (1 − s) q₀ [1 − 1/(1 + q/q₀)].
    `on_plane_wave` gives its leading term, q.
    """

    knee_per_nm2: float = 1.0
    far_slope: float = 1.0

    def of(self, k_squared: float) -> float:
        """F at an eigenvalue of k_e²."""
        return k_squared - (1 - self.far_slope) * k_squared**2 / (k_squared + self.knee_per_nm2)


# With β = eB/ħ, and ρ² = −(∂_k² + ∂_k/k − ℓ²/k²) on a function of the relative momentum k:
ONE = Radial("1", step=0, power=0)
#: The square of the electron's momentum in the plane, k² + β²ρ²/4 + βℓ. It is β(2N + 1) in Landau level N.
ELECTRON_K2 = Radial("k_e²", step=0, power=2)
#: Stands for every `BentK2` in a grid's list of operators. A structure's terms have their own knee and slope.
ELECTRON_BENT_K2 = BentK2("F(k_e²)", step=0, power=2)
#: The square of the hole's momentum, k² + β²ρ²/4 − βℓ.
HOLE_K2 = Radial("k_h²", step=0, power=2)
ELECTRON_K4 = Radial("k_e⁴", step=0, power=4)
#: The hole's ladder operators, k^± = −k + (β/2)(∓∂_k + ℓ/k).
K_MINUS = Radial("k⁻", step=-1, power=1)
K_PLUS = Radial("k⁺", step=1, power=1)
K_MINUS_SQUARED = Radial("k⁻k⁻", step=-2, power=2)
K_PLUS_SQUARED = Radial("k⁺k⁺", step=2, power=2)

LADDERS = (K_MINUS, K_PLUS, K_MINUS_SQUARED, K_PLUS_SQUARED)
#: The adjoint of each operator that changes ℓ. The others are their own.
ADJOINTS = {K_MINUS: K_PLUS, K_PLUS: K_MINUS, K_MINUS_SQUARED: K_PLUS_SQUARED, K_PLUS_SQUARED: K_MINUS_SQUARED}

#: A matrix over the hole's spin, as {(J_h, J_h′): element}. Elements that are left out are 0.
SpinMatrix = Mapping[tuple[float, float], float]


def diagonal(element: Callable[[float], float]) -> SpinMatrix:
    """The spin matrix with this function of J_h on its diagonal."""
    return {(j_h, j_h): element(j_h) for j_h in HOLE_SPINS if element(j_h) != 0}


@dataclass(frozen=True, eq=False)
class Term:
    """One term of the Hamiltonian in meV: a product of five factors.

        in_field(B) · spins[J_h, J_h′] · (J_e, if electron_spin) · along_z(parameter) · radial

    `parameter` gives f(z) from the `Parameters` at the position of the `particle`, with all constants in it.
    `in_field` is any function of B in tesla that vanishes at B = 0, or None if the term has no such factor.
    `spins` holds the diagonal, or the elements above it (J_h > J_h′), to which lutt adds the adjoint. They are those
    after the components J_h = 1/2 and −3/2 have been multiplied by i, which makes every term real.
    `at_energy` matters only for a parameter that depends on `Parameters.above_ec`.

    A term that lutt could not treat correctly is refused when it is made.
    """

    name: str
    particle: Particle
    parameter: Callable[[Parameters], Array]
    radial: Radial = ONE
    along_z: AlongZ = AlongZ.VALUE
    in_field: Callable[[float], float] | None = None
    spins: SpinMatrix = field(default_factory=lambda: diagonal(lambda j_h: 1.0))
    electron_spin: bool = False
    breaks: tuple[Symmetry, ...] = ()
    at_energy: AtEnergy = AtEnergy.FIXED

    def __post_init__(self) -> None:
        if self.in_field is not None and self.in_field(0.0) != 0:
            raise self.refusal("has a factor in B that is not 0 at B = 0. Make its constant part a term of its own")
        self._check_hermitian()
        self._check_angular_momentum()
        self._check_time_reversal()
        if self.at_energy != AtEnergy.FIXED and self.particle != Particle.ELECTRON:
            raise self.refusal("depends on the subband's energy, which only a term of the electron may")
        if self.confines and self.along_z not in (AlongZ.VALUE, AlongZ.KINETIC):
            raise self.refusal(f"needs {self.along_z.value} in the equation of the subbands, which lacks it")

    @property
    def mixes(self) -> bool:
        """Whether it joins different J_h. `--no-mixing` drops such terms."""
        return any(row != column for row, column in self.spins)

    @property
    def confines(self) -> bool:
        """Whether it belongs to a carrier's Hamiltonian along z, whose eigenstates are the subbands."""
        return self.radial == ONE and self.in_field is None and not self.mixes and self.at_energy == AtEnergy.FIXED

    @property
    def mirror_sign(self) -> int:
        """The parity that its parameter must have in z, if the term is to conserve n_e + n_h + (3/2 − J_h) mod 2."""
        row, column = next(iter(self.spins))
        return self.along_z.mirror_sign * (-1) ** round(row - column)

    def factor_at(self, field_T: float) -> float:
        return 1.0 if self.in_field is None else float(self.in_field(field_T))

    def spin_factor(self, j_e: float, j_h: float, other_j_h: float) -> float:
        return self.spins.get((j_h, other_j_h), 0.0) * (j_e if self.electron_spin else 1.0)

    def refusal(self, reason: str) -> InputError:
        return InputError(f"the term '{self.name}' {reason}.")

    def _check_hermitian(self) -> None:
        changes = {row - column for row, column in self.spins}
        known = all(row in HOLE_SPINS and column in HOLE_SPINS for row, column in self.spins)
        if not known or len(changes) != 1 or min(changes) < 0:
            raise self.refusal("must have its spins on the diagonal, or on one line above it, as in (1.5, 0.5)")
        if not self.mixes and (self.along_z == AlongZ.ANTICOMMUTATOR or self.radial.step != 0):
            raise self.refusal("stays within one J_h, and so must be its own adjoint. It is not")
        if self.mixes and self.radial.step != 0 and self.radial not in ADJOINTS:
            raise self.refusal(f"needs the adjoint of {self.radial.name}. Add it to ADJOINTS")
        if self.particle == Particle.ELECTRON and self.spins != diagonal(lambda j_h: 1.0):
            raise self.refusal("belongs to the electron, and so cannot depend on the hole's spin")

    def _check_angular_momentum(self) -> None:
        row, column = next(iter(self.spins))
        change = abs(round(row - column) + self.radial.step)
        if change not in (0, 4):
            raise self.refusal(f"changes J_z by {change}, but lutt's sectors join only J_z that differ by 4")
        if (change == 4) != (Symmetry.AXIAL in self.breaks):
            raise self.refusal(f"changes J_z by {change}. List Symmetry.AXIAL in `breaks` if, and only if, that is 4")

    def _check_time_reversal(self) -> None:
        """Reversing B and all spins must change nothing: lutt takes the σ⁻ sectors at B for the σ⁺ sectors at −B."""
        sign = -1 if self.along_z == AlongZ.ANTICOMMUTATOR else 1
        for field_T in (0.3, 7.0):
            for row, column in self.spins:
                forwards = self.factor_at(field_T) * self.spin_factor(0.5, row, column)
                backwards = self.factor_at(-field_T) * self.spin_factor(-0.5, -column, -row)
                if not math.isclose(forwards, sign * backwards):
                    raise self.refusal("changes when B and all spins are reversed, which no Hamiltonian may")
