"""Three 18 nm wells at 3 T in a microcavity whose mode is tuned through 1s and 2s, as along a wedged wafer."""

import numpy as np
from matplotlib.figure import Figure

import lutt

wells = lutt.optics(lutt.Well(18), field_T=3, sector="hh+,lh+", window_meV=(-16, 12), step_meV=0.04, index=3.6)


def cavity(design_meV):
    """One wavelength between Bragg mirrors. The indices are round values for Al0.2Ga0.8As and AlAs."""
    high, low = f"3.5:0.25@{design_meV}", f"3.0:0.25@{design_meV}"
    wavelength_nm = 1239842 / design_meV
    spacer = f"3.5:{(wavelength_nm - 3 * 3.6 * 18 - 2 * 3.5 * 10) / 2 / 3.5}"
    inside = f"{spacer}, well, 3.5:10, well, 3.5:10, well, {spacer}"
    return f"air, 16*({high}, {low}), {inside}, 24*({low}, {high}), substrate=3.6"


designs = np.linspace(1520, 1546, 261)
reflectance = [wells.redrawn(structure=cavity(design)).reflectance("+")[0] for design in designs]

figure = Figure(figsize=(5.6, 4.4), layout="constrained")
ax = figure.add_subplot(xlabel="Design energy of the cavity (meV)", ylabel="Photon energy (meV)")
mesh = ax.pcolormesh(designs, wells.energy_meV[0], np.transpose(reflectance), cmap="magma", vmin=0, vmax=1)
figure.colorbar(mesh, label="Reflectance")
for sector, label in (("hh+", "hh1s"), ("lh+", "lh1s"), ("hh+", "hh2s")):
    energy = lutt.solve(lutt.Well(18), 3, sector, basis_error=False)[label].energy_meV
    ax.axhline(energy, color="0.4", linewidth=0.6, linestyle=":")
    ax.text(designs[3], energy + 0.2, f"{label[:2]} {label[2:]}", fontsize="small")
ax.set_title("σ⁺, B = 3 T", loc="left")
figure.savefig("cavity.png", dpi=200)
