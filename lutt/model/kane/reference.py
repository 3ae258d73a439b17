"""The lowest level of the Kane electron, about which its terms are written.

The mass along z is taken at this level's energy, so that the lowest subband has the true envelope and energy. The
level is needed before there is any basis, and so comes from linear elements of its own. It need not be exact: another
term adds what each subband's own energy changes, and an error here is left only in second order.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from lutt.arrays import Array
from lutt.errors import InputError
from lutt.model.constants import KINETIC
from lutt.model.kane.band import gap_meV, inverse_mass, inverse_mass_slope
from lutt.model.term import Parameters

#: Linear elements in each layer. The number is fixed, so that the level changes smoothly with the thicknesses.
_ELEMENTS = 48
#: Each halves the interval that holds the level. This many reach the rounding, so that curves have no steps.
_BISECTIONS = 50
#: The mass along z stops changing about this share of the gap above the lowest level. Further up, the equation's 1/m
#: would fall towards that of the remote bands, which is negative for the tabulated Kane energies.
_HIGHEST_SHARE_OF_GAP = 0.5
#: The dispersion in the plane is matched at these shares of the gap above the level: 30 and 230 meV in GaAs.
_MATCHED_SHARES_OF_GAP = np.array([0.02, 0.15])
#: A layer is refused if its 1/m falls below this share of that at its band edge.
_LEAST_SHARE_OF_INVERSE_MASS = 0.1
#: The dispersion in the plane keeps at least this share of its first slope. Two bands alone give one half.
_LEAST_FAR_SLOPE = 0.25
#: The least distance of the electron from any valence edge, in meV.
_LEAST_GAP_MEV = 10.0
#: Stands for the decay constant of an electron that is not bound, in nm⁻¹.
_NO_DECAY = 1e-9
#: For the gain at a given momentum: the steps of Newton's method, and that of its difference quotient.
_NEWTON_STEPS, _STEP_MEV = 6, 1e-2

#: The parameters at some z, and in the regions that are given, as from `Structure.bands`.
BandsAt = Callable[[Array, Array], Parameters]


@dataclass(frozen=True)
class KaneReference:
    """`energy_meV` is the lowest level without the electric field and the images, as an electron energy like E_c.

    The masses of higher states are taken no more than `highest_gain_meV` above it. `knee_per_nm2` and `far_slope`
    are those of `BentK2`, for this level's dispersion in the plane.
    """

    energy_meV: float
    highest_gain_meV: float
    knee_per_nm2: float
    far_slope: float

    def at_gain(self, p: Parameters, gain_meV: Array | float) -> Parameters:
        """The parameters for an electron this far above the lowest level. The gain levels off smoothly.

        A gain is negative where an electric field has lifted the barrier. It then stops halfway to the valence edge.
        """
        above_ec = self.energy_meV - p.ec
        gain = np.maximum(gain_meV, -(above_ec + gap_meV(p)) / 2)
        return p._replace(above_ec=above_ec + gain / (1 + (gain / self.highest_gain_meV) ** 4) ** 0.25)

    def at_momentum(self, p: Parameters, k_z_per_nm: float) -> tuple[Parameters, Array]:
        """The parameters for an electron with this momentum along z, and its weight in the conduction band.

        Its gain solves gain = h k_z²/m(gain), as that of a state in `basis/kane.py` does.
        """

        def kinetic_meV(gain_meV: Array) -> Array:
            return KINETIC * k_z_per_nm**2 * inverse_mass(self.at_gain(p, gain_meV))

        gain_meV = np.zeros_like(p.ec)
        for _ in range(_NEWTON_STEPS):
            slope = (kinetic_meV(gain_meV + _STEP_MEV) - kinetic_meV(gain_meV)) / _STEP_MEV
            gain_meV = gain_meV + (kinetic_meV(gain_meV) - gain_meV) / (1 - slope)
        return self.at_gain(p, gain_meV), 1 / (1 - slope)


class _Elements:
    """The inner layers cut into linear elements, with the outer barriers as a first and a last element."""

    def __init__(self, interfaces_nm: Array, bands_at: BandsAt) -> None:
        layers = len(interfaces_nm) - 1
        self.lengths_nm = np.repeat(np.diff(interfaces_nm) / _ELEMENTS, _ELEMENTS)
        middles = interfaces_nm[0] + np.cumsum(self.lengths_nm) - self.lengths_nm / 2
        z = np.concatenate([interfaces_nm[:1], middles, interfaces_nm[-1:]])
        self.bands = bands_at(z, np.concatenate([[0], np.repeat(1 + np.arange(layers), _ELEMENTS), [layers + 1]]))

    def at(self, energy_meV: float) -> Parameters:
        return self.bands._replace(above_ec=energy_meV - self.bands.ec)

    def factorized(self, energy_meV: float) -> tuple[Array, Array, bool]:
        """−h ∂(1/m(E))∂ + E_c − E as LDLᵀ, and whether it is positive, which means that no level lies below E."""
        here = self.at(energy_meV)
        stiffness = KINETIC * inverse_mass(here)
        links = stiffness[1:-1] / self.lengths_nm
        on_each_end = links - here.above_ec[1:-1] * self.lengths_nm / 2
        diagonal = np.append(on_each_end, 0.0) + np.append(0.0, on_each_end)
        diagonal[[0, -1]] += stiffness[[0, -1]] * self._decays(here)
        pivots, multipliers, failure = lapack.dpttrf(diagonal, -links)
        return pivots, multipliers, not failure

    def weights(self, energy_meV: float) -> tuple[Array, Array]:
        """∫f² and ∫f′² in each element, for the normalized state of a level that lies just above this energy."""
        pivots, multipliers, _ = self.factorized(energy_meV)
        state = lapack.dpttrs(pivots, multipliers, np.ones(len(pivots)))[0]
        decays, ends = self._decays(self.at(energy_meV)), state[[0, -1]] ** 2
        inner = (state[1:] ** 2 + state[:-1] ** 2) / 2 * self.lengths_nm
        density = np.insert(ends / (2 * decays), 1, inner)
        gradient = np.insert(ends * decays / 2, 1, np.diff(state) ** 2 / self.lengths_nm)
        return density / density.sum(), gradient / density.sum()

    @staticmethod
    def _decays(here: Parameters) -> Array:
        """The decay constant in each outer barrier, in nm⁻¹."""
        outer = Parameters._make(values[[0, -1]] for values in here)
        return np.sqrt(np.maximum(-outer.above_ec, 0.0) / (KINETIC * inverse_mass(outer))) + _NO_DECAY


def kane_reference(interfaces_nm: Array, bands_at: BandsAt) -> KaneReference:
    """An electron that the layers do not bind is taken at the top of the lower barrier."""
    elements = _Elements(interfaces_nm, bands_at)
    bands = elements.bands
    _refuse_small_gap(bands)
    below, above = float(bands.ec.min()), float(bands.ec[[0, -1]].min())
    gap = float(gap_meV(bands)[bands.ec.argmin()])
    # A level further up than the gap is wide is beyond the model, and would be refused below for its mass.
    above = min(above, below + 2 * gap)
    _refuse_negative_mass(elements.at(below))
    for _ in range(_BISECTIONS):
        middle = (below + above) / 2
        if np.all(inverse_mass(elements.at(middle)) > 0) and elements.factorized(middle)[2]:
            below = middle
        else:
            above = middle
    highest_gain = _HIGHEST_SHARE_OF_GAP * gap
    _refuse_negative_mass(elements.at(below + highest_gain))
    return KaneReference(below, highest_gain, *_bend_of_dispersion(elements, below, gap))


def _bend_of_dispersion(elements: _Elements, level_meV: float, gap: float) -> tuple[float, float]:
    """The knee and the far slope with which `BentK2` follows the level's dispersion, for a fixed envelope.

    That dispersion is E − E₀ = K(E) − K(E₀) + M(E) k², with K = h∫f′²/m(E) and M = h∫f²/m(E). A parabola with the
    same start would have the energy T. `BentK2` falls short of it by (1 − far slope) T²/(T + T at the knee).
    """
    density, gradient = elements.weights(level_meV)
    at_level = inverse_mass(elements.at(level_meV))
    slope_of_k = KINETIC * gradient @ inverse_mass_slope(elements.at(level_meV))
    stiffness = KINETIC * density @ at_level / (1 - slope_of_k)

    gains = _MATCHED_SHARES_OF_GAP * gap
    higher = np.array([inverse_mass(elements.at(level_meV + gain)) for gain in gains])
    parabola = stiffness * (gains - KINETIC * (higher - at_level) @ gradient) / (KINETIC * higher @ density)
    near, far = (parabola - gains) / parabola**2
    if not near > far > 0:  # there is no Kane energy, and the band is a parabola but for rounding
        return float(gap / stiffness), 1.0
    knee_meV = np.clip((far * parabola[1] - near * parabola[0]) / (near - far), gap / 10, 10 * gap)
    far_slope = max(1 - near * (parabola[0] + knee_meV), _LEAST_FAR_SLOPE)
    return float(knee_meV / stiffness), float(far_slope)


def _refuse_small_gap(bands: Parameters) -> None:
    distance = bands.ec.min() - np.maximum(bands.ev_hh, bands.ev_lh).max()
    if distance < _LEAST_GAP_MEV:
        raise InputError(
            f"the Kane electron needs the lowest conduction edge at least {_LEAST_GAP_MEV:g} meV above every valence "
            f"edge, not {distance:.4g} meV. Check the gaps and band edges, or use --electron parabolic."
        )


def _refuse_negative_mass(here: Parameters) -> None:
    shares = inverse_mass(here) * here.me
    worst = int(shares.argmin())
    if shares[worst] < _LEAST_SHARE_OF_INVERSE_MASS:
        raise InputError(
            f"ep = {here.ep[worst]:.0f} meV is too large for me = {here.me[worst]:.4g} and a gap of "
            f"{gap_meV(here)[worst]:.0f} meV: the Kane electron's mass would grow without bound. Give that layer its "
            "own ep, with --layers, or use --electron parabolic."
        )
