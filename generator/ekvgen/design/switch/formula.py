"""Charge injection in closed form: Gu and Chen, IEEE Trans. Electron Devices, 1996.

Voltages are those of an NMOS, against its bulk. Every function broadcasts.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from ...language.ops import Real
from ...model.constants import EPS_SI
from ...model.instance.device import Device
from ...model.intrinsic.injection import junction_step, sheet_density


@dataclass(frozen=True)
class Switch:
    """The paper's inputs, in SI units."""

    width: Real
    length: Real  # effective
    cox: Real  # per area
    beta: Real
    cgd: Real
    vfb: Real
    two_phif: Real
    gamma: Real
    vbi: Real
    ut: Real

    @classmethod
    def of(cls, dev: Device) -> "Switch":
        """The inputs that a card gives at a size and a temperature."""
        p, size, ut, body = dev.p, dev.size, dev.t.ut, dev.body
        width = size.total_width * p.M
        return cls(
            width=width,
            length=size.charge_length,
            cox=p.COX * body.cox_factor,
            beta=dev.kp * body.cox_factor * width / size.length,
            cgd=width * (p.CGDO + p.LOV * p.COX * body.cox_factor),
            vfb=dev.vfb * ut,
            two_phif=dev.two_phif * ut,
            gamma=body.gamma * (1.0 - body.end_share) * dev.t.root_ut,
            vbi=(dev.two_phif + junction_step(dev)) * ut,
            ut=ut,
        )

    def threshold(self, vin: Real) -> Real:
        """Equation (3)."""
        return self.vfb + self.two_phif + self.gamma * np.sqrt(self.two_phif + vin)

    def turn_off_time(self, vin: Real, high: Real, low: Real, fall_time: Real) -> Real:
        """Equation (4): from the start of the fall until the gate passes the threshold."""
        return fall_time * np.clip((high - vin - self.threshold(vin)) / (high - low), 0.0, 1.0)

    def qa(self, vin: Real, high: Real, low: Real, fall_time: Real, hold: Real) -> Real:
        """Equation (1): what strong inversion leaves on the hold capacitor."""
        rate = (high - low) / fall_time
        settling = np.sqrt(2.0 * rate * hold / self.beta)  # V
        overdrive = rate * self.turn_off_time(vin, high, low, fall_time)
        coupling = self.cgd + 0.5 * self.cox * self.width * self.length
        return 0.5 * np.sqrt(np.pi) * settling * coupling * erf(overdrive / settling)

    def qc(self, vin: Real, high: Real, low: Real) -> Real:
        """Equation (2): feedthrough below threshold."""
        return self.cgd * (np.clip(vin + self.threshold(vin), low, high) - low)

    def qb(self, vin: Real) -> tuple[Real, Real]:
        """Equation (11): the channel term and the edge term of the weak-inversion charge."""
        # By equation (5) the electrons' level is flat; u is the surface potential above it, in UT.
        psi, gamma = (self.two_phif + vin) / self.ut, self.gamma / np.sqrt(self.ut)
        u = np.zeros_like(psi * gamma)
        for _ in range(20):  # equation (8), by Newton's method on a convex function
            root = np.sqrt(psi + u + np.exp(u))
            u = u - (u + gamma * (root - np.sqrt(psi))) / (
                1.0 + 0.5 * gamma * (1.0 + np.exp(u)) / root
            )
        middle = sheet_density(psi, u)  # equation (7)
        climb = (self.vbi - self.two_phif) / self.ut - u  # equation (10) is its root
        nodes, weights = np.polynomial.legendre.leggauss(48)
        mean = sum(  # equations (6) and (9)
            0.5 * weight * sheet_density(psi, u + climb * (0.5 + 0.5 * x) ** 2)
            for x, weight in zip(nodes, weights, strict=True)
        )
        channel = 0.5 * self.width * self.length * self.cox * gamma * self.ut * middle
        return channel, 2.0 * EPS_SI * self.ut * self.width * np.sqrt(climb) * (mean - middle)
