"""Weak-inversion mismatch in closed form: Chen, Ho and Chang, IEEE Trans. Electron Devices, 1996.

`vbs` is the forward back-gate bias, positive for both polarities. Every function broadcasts.
"""

from dataclasses import dataclass

import numpy as np

from ...cards.physical import device
from ...language.ops import Real
from ...model.card import Card
from ...model.instance.device import Device
from ...support.errors import EkvgenError
from .circuit import Point

FAR_OFF = 0.15  # from the model's sigma: beyond this, equation (8) is no guide


@dataclass(frozen=True)
class Pair:
    """The paper's inputs, in SI units. The area constants are relative, and in metres."""

    vfb: Real
    gamma: Real
    phif: Real
    ut: Real
    a_vfb: Real
    a_gamma: Real
    # Not in the paper:
    a_beta: Real = 0.0
    a_vt: Real = 0.0  # Pelgrom's constant, V m
    n_weak: Real = 1.0  # factor on the slope

    @classmethod
    def of(cls, dev: Device, factor: Real = 1.0) -> "Pair":
        """The inputs that a card gives at a size and a temperature; `factor` is on sigma."""
        ut, p = dev.t.ut, dev.p
        gamma = dev.body.gamma * dev.t.root_ut
        constants = p.MM_AVFB, p.MM_AGAMMA, p.MM_ABETA, p.MM_AVT  # with their size terms
        a_vfb, a_gamma, a_beta, a_vt = (factor * constant for constant in constants)
        phif = 0.5 * dev.two_phif * ut
        return cls(dev.vfb * ut, gamma, phif, ut, a_vfb, a_gamma, a_beta, a_vt, dev.n_weak)

    def _depth(self, vbs: Real) -> Real:
        return np.sqrt(1.5 * self.phif - vbs)

    def slope(self, vbs: Real) -> Real:
        return self.n_weak * (1.0 + 0.5 * self.gamma / self._depth(vbs))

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

    def parts(self, vbs: Real) -> tuple[Real, Real, Real, Real]:
        """Sigma times root area, from VFB, gamma, the current factor and Pelgrom's constant."""
        by_vt = self.a_vt / (self.slope(vbs) * self.ut)
        return self.by_vfb(vbs) * self.a_vfb, self.by_gamma(vbs) * self.a_gamma, self.a_beta, by_vt

    def sigma(self, area: Real, vbs: Real) -> Real:
        """Equations (8) and (9): the deviation of the relative current difference."""
        return np.sqrt(sum(part * part for part in self.parts(vbs)) / area)

    def least_area(self, sigma: Real, vbs: Real) -> Real:
        return (self.sigma(1.0, vbs) / sigma) ** 2


def pair_of(card: Card, point: Point) -> Pair:
    """A pair that matches as the point's mirror does, whose sides have m and ratio m units."""
    dev = device(card.updated(MISMATCH=0), point["temp"], W=point["w"], L=point["l"])
    pair = Pair.of(dev, np.sqrt(0.5 * (1.0 + 1.0 / point.get("ratio", 1.0)) / point.get("m", 1.0)))
    if np.any(point["vbs"] >= 1.5 * pair.phif):
        raise EkvgenError(
            f"vbs = {np.max(point['vbs']):g} V is out of range: the forward bias must stay below "
            f"1.5 PHIF, {1.5 * np.min(pair.phif):.3f} V"
        )
    return pair
