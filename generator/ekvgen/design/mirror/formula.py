"""Weak-inversion mismatch in closed form: Chen, Ho and Chang, IEEE Trans. Electron Devices, 1996.

`vbs` is the forward back-gate bias, positive for both polarities. Every function broadcasts.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...language.ops import Real
from ...model.instance.device import Device


@dataclass(frozen=True)
class Pair:
    """The paper's inputs, in SI units. The area constants are relative, and in metres."""

    vfb: Real
    gamma: Real
    phif: Real
    ut: Real
    a_vfb: Real
    a_gamma: Real
    a_beta: Real = 0.0  # not in the paper

    @classmethod
    def of(cls, dev: Device) -> "Pair":
        """The inputs that a card gives at a size and a temperature."""
        ut, p = dev.t.ut, dev.p
        gamma = dev.body.gamma * dev.t.root_ut
        return cls(
            dev.vfb * ut, gamma, 0.5 * dev.two_phif * ut, ut, p.MM_AVFB, p.MM_AGAMMA, p.MM_ABETA
        )

    def _depth(self, vbs: Real) -> Real:
        return np.sqrt(1.5 * self.phif - vbs)

    def slope(self, vbs: Real) -> Real:
        return 1.0 + 0.5 * self.gamma / self._depth(vbs)

    def critical_voltage(self, vbs: Real) -> Real:
        return self.vfb + 1.5 * self.phif + self.gamma * self._depth(vbs)

    def current(self, vgs: Real, vbs: Real) -> Real:
        """Equation (5), without its constant factor."""
        drive = (vgs - self.critical_voltage(vbs)) / (self.slope(vbs) * self.ut)
        return (self.slope(vbs) - 1.0) * np.exp(drive - 0.5 * self.phif / self.ut)

    def by_gamma(self, vbs: Real, vgs: Real | None = None) -> Real:
        """Equation (6), d(ln I)/d(ln gamma). Without `vgs`, the one term that the paper keeps."""
        n = self.slope(vbs)
        main = -self.gamma * self._depth(vbs) / (n * self.ut)
        if vgs is None:
            return main
        return 1.0 + main - (n - 1.0) * (vgs - self.critical_voltage(vbs)) / (n * n * self.ut)

    def by_vfb(self, vbs: Real) -> Real:
        """Equation (7), d(ln I)/d(ln VFB)."""
        return -self.vfb / (self.slope(vbs) * self.ut)

    def sigma(self, area: Real, vbs: Real) -> Real:
        """Equations (8) and (9): the deviation of the relative current difference."""
        parts = (self.by_gamma(vbs) * self.a_gamma, self.by_vfb(vbs) * self.a_vfb, self.a_beta)
        return np.sqrt(sum(part * part for part in parts) / area)

    def least_area(self, sigma: Real, vbs: Real) -> Real:
        return (self.sigma(1.0, vbs) / sigma) ** 2

    def least_bias(self, sigma: float, area: float) -> float | None:
        """The least forward bias at which an area gives sigma, short of 1.5 phif - 2 UT."""
        most = float(1.5 * self.phif - 2.0 * self.ut)
        if self.sigma(area, 0.0) <= sigma:
            return 0.0
        if self.sigma(area, most) > sigma:
            return None
        return float(brentq(lambda vbs: self.sigma(area, vbs) - sigma, 0.0, most))
