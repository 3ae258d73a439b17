"""One measured spectrum."""

from __future__ import annotations

from dataclasses import dataclass, field

from lutt.arrays import Array


@dataclass(frozen=True, eq=False)
class MeasuredSpectrum:
    """One measured signal at rising photon energies. Whatever the file does not say is None.

    Attributes:
        title: The name of the signal.
        quantity: 'reflectance', 'transmittance', 'absorbance' or 'optical density'.
        absolute: Whether the `values` are a share of the light, from 0 to 1, which the theory gives too.
        polarization: '+' or '-'.
        field_T, efield_kV_cm: The magnetic field in tesla, and the electric field in kV/cm.
        energy_meV, values: The photon energies in meV, and the signal at each.
        errors: The standard deviations of the values, from a column of errors right after the signal.
        reading: One line that says how each column of the table was read.

    Example:
        >>> table = {"energy (eV)": [1.530, 1.531, 1.532, 1.533], "reflectance σ+ 5 T": [0.3, 0.3, 0.4, 0.3]}
        >>> measured = lutt.read_spectra(table)[0]
        >>> print(measured.quantity, measured.polarization, measured.field_T)
        reflectance + 5.0
    """

    title: str
    quantity: str | None
    absolute: bool
    polarization: str | None
    field_T: float | None
    efield_kV_cm: float | None
    energy_meV: Array = field(repr=False)
    values: Array = field(repr=False)
    reading: str = field(default="", repr=False)
    errors: Array | None = field(default=None, repr=False)
