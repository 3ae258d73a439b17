"""The attraction within one component at a list of radii, on the hole's points along z."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from lutt.arrays import Array
from lutt.basis.confined import hole_carrier
from lutt.hamiltonian.collocation import Collocation
from lutt.hamiltonian.real_space.local import LocalHamiltonian
from lutt.model.structure import ELECTRON

#: The attraction's modes die out with the radius. They are left out once their weight is below this share.
_DEAD_MODE = 1e-12
#: For up to so many electron functions, V is stored as a matrix over them. That takes a quarter of the operations of
#: going to the electron's points and back, but memory that grows as their square.
_STORED_ELECTRONS = 32


class Attraction:
    """V(ρ, z_h) between the given `electrons`, in that order. `holes` takes n_h to the points z_h, as (z_h, n_h)."""

    def __init__(
        self, local: LocalHamiltonian, component: int, radii_nm: Array, electrons: Array, precision: np.dtype[Any]
    ) -> None:
        electron, hole = _collocations(local, component)
        self.holes = hole.values.astype(precision)
        #: As (z_e, electron).
        self._electrons = np.ascontiguousarray(electron.values[:, electrons], precision)
        #: V as (ρ, z_h, z_e).
        self._at_points = np.empty((len(radii_nm), len(hole.values), len(electron.values)), precision)
        for at_radius, weights in zip(self._at_points, local.coulomb.weights(radii_nm), strict=True):
            alive = slice(np.flatnonzero(np.abs(weights) >= _DEAD_MODE * np.abs(weights).max())[-1] + 1)
            at_radius[...] = (hole.modes[alive].T * weights[alive]) @ electron.modes[alive]
        every = np.arange(len(electrons))
        self._stored = self.between(every, every) if len(electrons) <= _STORED_ELECTRONS else None
        #: The same as (electron, electron′, ρ, z_h), for single vectors, whose many small products would be slow.
        self._by_electrons: Array | None = None

    @staticmethod
    def numbers_a_radius(local: LocalHamiltonian, component: int) -> int:
        """How many numbers are stored for each radius."""
        electron, hole = _collocations(local, component)
        points, functions = electron.values.shape
        return len(hole.values) * (points + (functions**2 if functions <= _STORED_ELECTRONS else 0))

    def among(self, places: Array) -> Attraction:
        """The same between only the electrons at these places."""
        fewer = copy.copy(self)
        fewer._electrons = np.ascontiguousarray(self._electrons[:, places])
        fewer._stored = self.between(places, places) if len(places) <= _STORED_ELECTRONS else None
        if fewer._stored is not None:
            fewer._by_electrons = np.ascontiguousarray(fewer._stored.transpose(2, 3, 0, 1))
        return fewer

    def between(self, rows: Array, columns: Array) -> Array:
        """V as (ρ, z_h, row, column) between the electrons at these places."""
        radii, hole_points, electron_points = self._at_points.shape
        products = self._electrons[:, rows, None] * self._electrons[:, None, columns]
        matrices = self._at_points.reshape(-1, electron_points) @ products.reshape(electron_points, -1)
        return matrices.reshape(radii, hole_points, len(rows), len(columns))

    def apply(self, amplitudes: Array) -> Array:
        """From and to (ρ, z_h, electron, vector)."""
        if self._stored is not None:
            return self._stored @ amplitudes
        images = np.empty_like(amplitudes)
        for radius, potential in enumerate(self._at_points):
            images[radius] = self._electrons.T @ (potential[:, :, None] * (self._electrons @ amplitudes[radius]))
        return images

    def apply_to_one(self, amplitudes: Array) -> Array:
        """From and to (electron, ρ, z_h), for a single vector."""
        if self._by_electrons is not None:
            return np.einsum("efrz,frz->erz", self._by_electrons, amplitudes)
        images = self.apply(np.ascontiguousarray(amplitudes.transpose(1, 2, 0))[..., None])
        return np.ascontiguousarray(images[..., 0].transpose(2, 0, 1))


def _collocations(local: LocalHamiltonian, component: int) -> tuple[Collocation, Collocation]:
    """Those of the electron and of the hole. With mirror symmetry, the hole needs only one side."""
    hole = local.coulomb.collocations[hole_carrier(component)]
    return local.coulomb.collocations[ELECTRON], hole.folded() if local.channels.split else hole
