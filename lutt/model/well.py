"""The plain well: square and symmetric, with one set of parameters everywhere."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field

from lutt.errors import InputError, finite
from lutt.model.compounds import Values, table
from lutt.model.kane.band import PARABOLIC, checked_electron
from lutt.model.layered import Layered, LayerOutline
from lutt.model.material import BAND_PARAMETERS, Material
from lutt.model.material_data import DEFAULT, checked_version

WIDTH_RANGE_NM = (1e-5, 1e3)


@dataclass(frozen=True)
class Well(Layered):
    """The plain well: a square well centred on z = 0, whose barriers have the masses and ε of the well itself.

    Args:
        width_nm: The width in nm.
        material: Its `Material`, by default the paper's GaAs.
        material_data: Only recorded, since a plain well is the same in every version of the material tables.
        electron: The electron's band, 'parabolic' or 'kane'.

    Example:
        >>> well = lutt.Well(width_nm=20, material=lutt.algaas("Al0.3Ga0.7As", temperature_K=4))
    """

    width_nm: float = 18.0
    material: Material = field(default_factory=Material)
    _: KW_ONLY
    material_data: int = field(default=DEFAULT, repr=False, compare=False)
    electron: str = field(default=PARABOLIC, repr=False)

    default_basis = "paper"
    reads_material_tables = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "width_nm", finite("width", self.width_nm, *WIDTH_RANGE_NM, "nm"))
        object.__setattr__(self, "material_data", checked_version(self.material_data))
        checked_electron(self.electron)
        if not isinstance(self.material, Material):
            raise InputError(f"material must be a lutt.Material, not {self.material!r}.")

    @property
    def outline(self) -> tuple[LayerOutline, ...]:
        barrier = LayerOutline("barrier", None)
        return barrier, LayerOutline("well", self.width_nm), barrier

    def parameters(self, index: int, position: float = -1.0) -> Values:
        """The barriers differ from the well only in their band edges. E_P and Δ are those of GaAs."""
        material = self.material
        values = {name: getattr(material, name) for name in BAND_PARAMETERS}
        values |= {name: float(table("binaries")["GaAs"][name]) for name in ("ep", "delta")}
        if index == 1:
            conduction_meV, valence_meV = material.eg_meV, 0.0
        else:
            conduction_meV, valence_meV = material.eg_meV + material.vc_meV, -material.vv_meV
        return values | {"ec": conduction_meV, "ev_hh": valence_meV, "ev_lh": valence_meV, "strain": 0.0}

    @property
    def uniform_material(self) -> Material:
        return self.material

    def material_name(self, index: int, position: float = -1.0) -> str:
        return ""

    def describe(self, index: int) -> str:
        return f"layer {index + 1} ({self.outline[index].name})"

    @property
    def description(self) -> str:
        return f"width {self.width_nm:g} nm"

    def why_unconfined(self, lower_barrier: int) -> str:
        return "the well has no confinement for the electron or a hole. Widen it, or raise vc and vv."
