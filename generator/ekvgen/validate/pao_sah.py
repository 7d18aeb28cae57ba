"""The exact long-channel transistor: Poisson's equation with Boltzmann statistics, solved
numerically.

It shares no equation with the compact model. Potentials are in UT, and charges in Cox UT.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..circuit.elements import Array
from ..language.ops import Real


def _gauss(low: Real, high: Real, count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights, on a new last axis."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    half = 0.5 * np.asarray(high - low)[..., None]
    return np.asarray(low)[..., None] + half * (1.0 + nodes), half * weights


@dataclass(frozen=True)
class PaoSah:
    gamma: float
    two_phif: float

    def _charge(self, psi: Real, v: Real) -> Real:
        """The gate charge that a surface potential needs, with the electrons' level at v."""
        electrons = np.exp(psi - v - self.two_phif) - np.exp(-v - self.two_phif) * (1.0 + psi)
        return (
            np.sign(psi) * self.gamma * np.sqrt(np.maximum(psi + np.expm1(-psi) + electrons, 0.0))
        )

    def potential(self, gate: Real, v: Real) -> Real:
        """The surface potential for a gate voltage above flat band, by bisection."""
        gate, v = np.broadcast_arrays(gate, v)
        low, high = np.full(gate.shape, -40.0), v + self.two_phif + 40.0
        for _ in range(60):
            middle = 0.5 * (low + high)
            below = middle + self._charge(middle, v) < gate
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return 0.5 * (low + high)

    def inversion_charge(self, gate: Real, v: Real) -> Real:
        """The electrons, summed over depth, from where their density is exp(-25) of that at the
        surface.
        """
        surface = self.potential(gate, v)
        psi, weights = _gauss(np.maximum(surface - 25.0, 0.0), surface, 40)
        level = np.asarray(v)[..., None]
        density = np.exp(psi - level - self.two_phif) / self._charge(psi, level)
        return 0.5 * self.gamma**2 * (weights * density).sum(axis=-1)

    def current(self, gate: Real, vs: Real, vd: Real) -> Real:
        """The drain current in mobility Cox UT^2 W / L: the charge, summed over the channel
        voltage.
        """
        pinch_off = self.potential(gate, gate + 100.0) - self.two_phif
        ends = [
            np.clip(edge, vs, vd)
            for edge in (vs + 0.0 * gate, pinch_off - 12.0, np.maximum(pinch_off, vs) + 25.0)
        ]
        total = 0.0
        for low, high in pairwise(ends):
            v, weights = _gauss(low, high, 32)
            total = total + (weights * self.inversion_charge(np.asarray(gate)[..., None], v)).sum(
                axis=-1
            )
        return total

    def capacitance(self, gate: Real) -> Real:
        """The gate capacitance in Cox, with source and drain at the bulk."""
        return 1.0 - (self.potential(gate + 1e-3, 0.0) - self.potential(gate - 1e-3, 0.0)) / 2e-3
