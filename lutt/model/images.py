"""The electrostatics of layers with different ε: the modes of the attraction, and a carrier's energy in its images."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lutt.arrays import Array
from lutt.model.constants import COULOMB
from lutt.model.structure import Structure

#: Every image is moved this much further off, or the self-energy would diverge at a sharp interface.
IMAGE_OFFSET_NM = 0.3
_SLICES_A_GRADED_REGION = 64


class _Slices(NamedTuple):
    """Uniform regions whole, and graded ones in thin slices. ε is given on the first and the last face of each."""

    faces_nm: Array
    first: Array
    last: Array

    def mirrored(self) -> _Slices:
        return _Slices(-self.faces_nm[::-1], self.last[::-1], self.first[::-1])


def _slices(structure: Structure) -> _Slices:
    interfaces, faces = structure.interfaces_nm, [structure.interfaces_nm[:1]]
    for left, right, region in zip(interfaces, interfaces[1:], structure.regions[1:], strict=False):
        faces.append(np.linspace(left, right, 1 + (1 if len(region) == 1 else _SLICES_A_GRADED_REGION))[1:])
    z = np.concatenate([interfaces[:1] - 1, *faces, interfaces[-1:] + 1])
    regions = structure.region_of((z[:-1] + z[1:]) / 2)
    return _Slices(z[1:-1], structure.bands(z[:-1], regions).epsilon, structure.bands(z[1:], regions).epsilon)


def outer_epsilon(structure: Structure) -> float:
    """The ε that screens a distant pair: the mean of the two barriers'."""
    return float(structure.samples.bands.epsilon[[0, -1], 0].mean())


def mode_amplitudes(structure: Structure, q: Array, z_nm: Array) -> Array:
    """c as (solution, q, z), such that u = Re(c e^{iqz}) are the two scattering solutions of −(εu′)′ = q²εu.

    They are orthogonal, and scaled so that they are cos qz and sin qz where ε is the same everywhere.
    """
    slices = _slices(structure)
    epsilon = (slices.first + slices.last) / 2
    amplitudes = [np.array([[1.0], [-1j]]) * np.ones(len(q))]
    for face, ratio in zip(slices.faces_nm, epsilon[:-1] / epsilon[1:], strict=True):
        phase = np.exp(1j * q * face)
        wave = amplitudes[-1] * phase  # its real part is u, and its imaginary part −u′/q
        amplitudes.append((wave.real + 1j * ratio * wave.imag) / phase)
    by_slice = np.stack(amplitudes, axis=-1).transpose(1, 0, 2)
    outer = by_slice[:, :, [0, -1]] * np.sqrt(epsilon[[0, -1]] / (2 * outer_epsilon(structure)))
    gram = np.einsum("qis,qjs->qij", outer, outer.conj()).real
    orthonormal = np.linalg.inv(np.linalg.cholesky(gram)) @ by_slice
    return orthonormal.transpose(1, 0, 2)[:, :, np.searchsorted(slices.faces_nm, z_nm)]


def self_energy_meV(structure: Structure, z_nm: Array, region: Array) -> Array:
    """Σ(z) = (C/2) ∫₀^∞ dQ exp(−Qδ) [2Q G(Q; z, z) − 1/ε(z)], where (−∂ε∂ + εQ²)G = δ(z − z′).

    G(z, z) = 1/ε(y_left + y_right), with the logarithmic slopes y of the solutions that vanish far to each side.
    """
    if not structure.varies("epsilon"):
        return np.zeros(np.shape(z_nm))
    slices, shape, interfaces = _slices(structure), np.shape(z_nm), structure.interfaces_nm
    z, region = np.ravel(z_nm), np.broadcast_to(region, shape).ravel()
    # A point on an interface is moved just inside its own region, to find its slice.
    starts, ends = np.append(-np.inf, interfaces + 1e-9), np.append(interfaces - 1e-9, np.inf)
    where = np.searchsorted(slices.faces_nm, np.clip(z, starts[region], ends[region]))
    # The integrand is smooth in log Q and vanishes at both ends, so equal steps converge exponentially.
    step = 0.4
    big_q = np.exp(np.arange(math.log(1e-8), math.log(25 / IMAGE_OFFSET_NM), step))[:, None]
    slopes = _slope(slices, big_q, z, where) + _slope(slices.mirrored(), big_q, -z, len(slices.faces_nm) - where)
    integral = step * np.sum(big_q * np.exp(-big_q * IMAGE_OFFSET_NM) * (2 * big_q / slopes - 1), axis=0)
    return (COULOMB / 2 * integral / structure.bands(z, region).epsilon).reshape(shape)


def _slope(slices: _Slices, big_q: Array, z_nm: Array, where: Array) -> Array:
    """u′/u as (Q, z) for the solution that vanishes at −∞. It is exact for an ε that is exponential in each slice."""
    starts = np.append(slices.faces_nm[0], slices.faces_nm)
    lengths = np.append(np.diff(starts), 0.0)
    rates = np.log(slices.last / slices.first) / np.where(lengths > 0, lengths, 1.0)

    def advanced(slope: Array, rate: Array, distance: Array) -> Array:
        decay, shifted = np.hypot(big_q, rate / 2), slope + rate / 2
        tanh = np.tanh(decay * np.abs(distance))
        return decay * (shifted + decay * tanh) / (decay + shifted * tanh) - rate / 2

    entering = [big_q]
    for number in range(len(slices.faces_nm)):
        leaving = advanced(entering[-1], rates[number], lengths[number])
        entering.append(leaving * slices.last[number] / slices.first[number + 1])
    return advanced(np.hstack(entering)[:, where], rates[where], z_nm - starts[where])
