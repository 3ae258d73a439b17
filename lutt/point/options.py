"""The options that every computation shares, checked once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from lutt.basis.channels import PARITIES
from lutt.basis.grading import MOST_POINTS
from lutt.errors import InputError, finite, in_unit, one_of, unknown, whole
from lutt.model.constants import USUAL_TOLERANCE_MEV
from lutt.model.full import BASIC, FULL, MODELS
from lutt.model.kane.band import checked_electron
from lutt.model.sector import MOST_WARPING
from lutt.model.structure import Sample
from lutt.parallel.machine import BACKENDS
from lutt.results import labels
from lutt.solvers.plan import METHODS, SOLVERS

SCHEMES = ("spectral", "paper")
#: The numbers of electron, heavy-hole and light-hole subbands that the paper keeps.
PAPER_CONFINED = (4, 4, 4)
#: These limits, and the ranges in `Options`, are choices that catch a slip of the keyboard or of a unit. They do not
#: promise that all within them can be solved.
MOST_CONFINED = 400
MOST_STATES = 5000
_MOST_FIELD_T = 1e4


@dataclass(frozen=True)
class BasisPolicy:
    """How the basis of a solve is come by: what the user has fixed, and what lutt chooses to meet the tolerance."""

    #: Whether lutt chooses the states along z, as `--confined auto` asks.
    automatic: bool
    #: Whether lutt chooses the order of warping.
    automatic_warping: bool

    @property
    def leaves_a_choice(self) -> bool:
        """Whether anything must be settled before the points of a sweep, a map or a fit can be solved."""
        return self.automatic or self.automatic_warping


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `lutt.solve`; docs/api.md describes each."""

    confined: tuple[int, ...] | str | None = None
    box_nm: float | None = None
    mixing: bool = True
    parity: str = "bright"
    window_meV: tuple[float, ...] | None = None
    lowest: int | None = None
    states: tuple[str, ...] | None = None
    accuracy_meV: float = 1e-4
    nk: int | None = None
    scheme: str = "spectral"
    backend: str = "auto"
    solver: str = "auto"
    method: str = "auto"
    memory_GB: float | None = None
    wavefunctions: bool = False
    warping: int | str = 0
    basis_error: bool = True
    model: str = BASIC
    electron: str | None = None
    tolerance_meV: float = USUAL_TOLERANCE_MEV

    def __post_init__(self) -> None:
        """Check each option, and keep it in one form: a number without its unit, or a tuple."""
        one_of("model", self.model, MODELS)
        if self.electron is not None:
            checked_electron(self.electron)
        self._check_basis()
        self._check_states()
        self._check_numerics()
        for name in ("mixing", "wavefunctions", "basis_error"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
            self._keep(name, bool(getattr(self, name)))
        self._check_combinations()

    def _check_basis(self) -> None:
        if self.confined is not None and not _is_auto(self.confined):
            counts = _items("confined", in_unit("confined", self.confined, ""), 3, "NE,NHH,NLH, or auto")
            self._keep("confined", tuple(whole("each count in confined", n, 1, MOST_CONFINED) for n in counts))
        if not _is_auto(self.warping):
            self._keep("warping", whole("warping, unless it is auto,", self.warping, 0, MOST_WARPING))
        if self.box_nm is not None:
            self._keep("box_nm", finite("box", self.box_nm, 1e-6, 1e3, "nm"))

    def _check_states(self) -> None:
        one_of("parity", self.parity, PARITIES)
        if self.lowest is not None:
            self._keep("lowest", whole("lowest", self.lowest, 1, MOST_STATES))
        if self.states is not None:
            self._keep("states", labels.checked_list(self.states))
        if self.window_meV is not None:
            ends = _items("window", in_unit("window", self.window_meV, "meV"), 2, "LO:HI")
            low, high = (finite("each end of window", end, -1e9, 1e9, "meV") for end in ends)
            if low >= high:
                raise InputError(f"the window {low:g}:{high:g} is reversed or empty. Give LO:HI with LO below HI.")
            self._keep("window_meV", (low, high))

    def _check_numerics(self) -> None:
        self._keep("tolerance_meV", finite("tolerance", self.tolerance_meV, 1e-8, 100.0, "meV"))
        self._keep("accuracy_meV", finite("accuracy", self.accuracy_meV, 1e-9, 10.0, "meV"))
        if self.nk is not None:
            self._keep("nk", whole("nk", self.nk, 10, MOST_POINTS))
        if self.memory_GB is not None:
            self._keep("memory_GB", finite("memory", self.memory_GB, 1e-3, 1e9, "GB"))
        one_of("scheme", self.scheme, SCHEMES)
        one_of("backend", self.backend, BACKENDS)
        one_of("solver", self.solver, SOLVERS)
        one_of("method", self.method, METHODS)

    def _check_combinations(self) -> None:
        if self.window_meV is not None and self.lowest is not None:
            raise InputError("window and lowest each choose the states. Give only one of them.")
        if self.states is not None and (self.window_meV is not None or self.lowest is not None):
            rival = "window" if self.lowest is None else "lowest"
            raise InputError(f"states and {rival} each choose the states. Give only one of them.")
        if self.method == "davidson" and self.solver in ("direct", "dense"):
            raise InputError(f"--method davidson belongs to the iterative solver. Drop it, or --solver {self.solver}.")
        if self.scheme == "paper" and (self.solver == "iterative" or self.method == "davidson"):
            raise InputError("the paper's scheme has no iterative solver. Use --solver direct or dense.")
        if self.basis.automatic and (self.box_nm is not None or self.nk is not None):
            raise InputError("--confined auto places the walls and chooses the k-grid itself. Drop --box and --nk.")
        if self.scheme == "paper" and (self.basis.automatic or self.warping):
            raise InputError("the paper's scheme has no warping and no --confined auto. Drop them, or --scheme paper.")
        if self.scheme == "paper" and self.wavefunctions:
            raise InputError("wave functions are kept for the spectral scheme only. Drop --scheme paper.")

    def _keep(self, name: str, value: object) -> None:
        """Replace an option by its checked form, although the class is frozen."""
        object.__setattr__(self, name, value)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Options:
        """From keyword arguments. An unknown one is refused with the names that it may have meant."""
        names = [field.name for field in fields(cls)]
        for name in values.keys() - names:
            raise unknown("option", name, ["field_T", *names])
        if one_of("model", values.get("model", BASIC), MODELS) == FULL and values.get("scheme") != "paper":
            values = {"warping": "auto", **values}
        return cls(**values)

    def for_sample(self, sample: Sample) -> Options:
        """With the default basis filled in: the paper's for the plain well, and `auto` for a stack if it can be."""
        if self.confined is not None:
            return self
        allows_auto = self.box_nm is None and self.nk is None and self.scheme != "paper"
        automatic = sample.default_basis == "auto" and allows_auto
        return replace(self, confined="auto" if automatic else PAPER_CONFINED)

    @property
    def basis(self) -> BasisPolicy:
        """What these options leave for lutt to choose."""
        return BasisPolicy(automatic=_is_auto(self.confined), automatic_warping=_is_auto(self.warping))

    @property
    def counts(self) -> tuple[int, ...]:
        """(N_e, N_hh, N_lh), where they are not left to `auto`."""
        return self.confined if isinstance(self.confined, tuple) else PAPER_CONFINED

    @property
    def fixed_warping(self) -> int:
        """The order of warping, or the one that `auto` starts from."""
        return self.warping if isinstance(self.warping, int) else 1

    def needs_one_process(self, backend: str) -> bool:
        """Whether ranks cannot share one solve."""
        return backend == "scipy" or self.solver == "dense" or self.scheme == "paper"


def checked_field(field_T: object) -> float:
    """The magnetic field as a number in tesla."""
    return finite("field", field_T, -_MOST_FIELD_T, _MOST_FIELD_T, "T") + 0.0  # adding 0.0 turns −0.0 into 0.0


def _is_auto(value: object) -> bool:
    """An unchecked value may be an array, which cannot be compared with text."""
    return isinstance(value, str) and value == "auto"


def _items(name: str, value: object, count: int, form: str) -> list[Any]:
    """The items of an option that must have exactly `count`. `form` shows the user how to write it."""
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else []
    if len(items) != count:
        raise InputError(f"{name} must be {count} numbers ({form}), not {value!r}.")
    return items
