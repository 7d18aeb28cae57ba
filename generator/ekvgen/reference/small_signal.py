"""Admittance and noise at an operating point."""

from collections.abc import Mapping

import numpy as np

from ..circuit.elements import Array
from ..language.ops import Real
from .newton import solve_free
from .stamp import Stamp
from .system import System


class Linearised:
    """A system at its operating point, at one frequency for each copy."""

    def __init__(self, system: System, stamp: Stamp, freq: Real) -> None:
        self.system, self.stamp, self.freq = system, stamp, freq
        self.y = stamp.g + 2j * np.pi * freq * stamp.c
        self._inner = self.y[np.ix_(system.free, system.free)]
        self._pinned = stamp.pinned[system.free]

    def response(self, drive: Array) -> tuple[Array, Array]:
        """Coordinates and currents, (n, k, N), for k sets of AC values at the forced nodes."""
        free = self.system.free
        x = drive.astype(complex)
        x[free] = -solve_free(self._inner, _product(self.y[free], x), self._pinned)
        return x, _product(self.y, x)

    def noise(self, weights: Mapping[str, Real]) -> tuple[Array, Array]:
        """White and flicker noise density of a weighted sum of currents and voltages."""
        system, free = self.system, self.system.free
        transfer = np.zeros((system.size, system.count), complex)
        sensed = np.zeros_like(transfer)
        for name, weight in weights.items():
            k = system.index[name[2:-1]]
            if name[0] == "i":
                transfer[k] += weight
                sensed += weight * self.y[k]
            else:
                sensed[k] += weight
        adjoint = solve_free(self._inner.swapaxes(0, 1), sensed[free, None], self._pinned)
        transfer[free] = -adjoint[:, 0]
        white, flicker = np.zeros((2, system.count))
        for source in self.stamp.sources:
            gain = sum(weight * transfer[k] for k, weight in source.weights.items())
            if source.exponent is None:
                white += np.abs(gain) ** 2 * source.density
            else:
                flicker += np.abs(gain) ** 2 * source.density * self.freq**-source.exponent
        return white, flicker


def _product(a: Array, b: Array) -> Array:
    return np.einsum("ijn,jkn->ikn", a, b)
