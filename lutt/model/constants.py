"""Physical constants in meV, nm and tesla, and the default tolerance."""

from scipy import constants as si

_MEV = 1e-3 * si.e

#: h = ħ²/2m₀ in meV nm².
KINETIC: float = si.hbar**2 / (2 * si.m_e) / _MEV * 1e18
#: e²/4πε₀ in meV nm.
COULOMB: float = si.e**2 / (4 * si.pi * si.epsilon_0) / _MEV * 1e9
#: β/B = e/ħ in nm⁻² T⁻¹.
BETA_PER_TESLA: float = si.e / si.hbar * 1e-18
#: μ_B in meV/T.
BOHR_MAGNETON: float = KINETIC * BETA_PER_TESLA
#: Photon energy times vacuum wavelength, in meV nm.
PHOTON_MEV_NM: float = si.h * si.c / _MEV * 1e9


#: The numerical error that is allowed on an energy, unless the user gives another.
USUAL_TOLERANCE_MEV = 0.01
