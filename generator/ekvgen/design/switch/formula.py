"""Charge injection in closed form: Gu and Chen, IEEE Trans. Electron Devices, 1996.

The equations are as printed, in SI units. They judge the model, so they share no code with it, not
even a constant. Voltages are those of an NMOS, against its bulk. Every function broadcasts.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import erf

if TYPE_CHECKING:
    from ...language.ops import Real
    from ...model.instance.device import Device

Q = 1.602176634e-19  # C
EPS_SI = 11.7 * 8.8541878128e-12  # F/m
MOST_CONTRAST = 20.0  # ln(ND / NA): no junction has more, and the edge term is exponential in it


@dataclass(frozen=True)
class Switch:
    """The paper's inputs, in SI units."""

    width: Real  # m
    length: Real  # m, effective
    cox: Real  # F/m^2
    beta: Real  # A/V^2
    cgd: Real  # F
    doping: Real  # m^-3
    vfb: Real  # V
    two_phif: Real  # V
    vbi: Real  # V
    ut: Real  # V, kT/q

    @classmethod
    def of(cls, dev: Device) -> Switch:
        """A card's physical quantities at a size and a temperature. None depends on the bias."""
        p, size, ut, body = dev.p, dev.size, dev.t.ut, dev.body
        width, cox = size.total_width * p.M, p.COX * body.cox_factor
        gamma = body.gamma_kept * np.sqrt(ut)
        # Vbi - 2 phif is UT ln(ND / NA), and the dopings do not change with temperature.
        contrast = np.where(
            p.VBI > 0.0, (p.VBI - 2.0 * p.PHIF) / dev.t.ut_nom, body.vbi - dev.two_phif
        )
        return cls(
            width=width,
            length=size.charge_length,
            cox=cox,
            beta=dev.kp * body.cox_factor * width / size.length,
            cgd=width * (p.CGDO + p.LOV * cox),
            doping=(gamma * cox) ** 2 / (2.0 * Q * EPS_SI),
            vfb=dev.vfb * ut,
            two_phif=dev.two_phif * ut,
            vbi=(dev.two_phif + np.clip(contrast, 0.0, MOST_CONTRAST)) * ut,
            ut=ut,
        )

    def _silicon_charge(self, potential: Real) -> Real:
        """sqrt(2 q eps_si NA potential), in C/m^2."""
        return np.sqrt(2.0 * Q * EPS_SI * self.doping * potential)

    def _electrons(self, phi_s: Real, vin: Real) -> Real:
        """Their term under the roots of equations (7) and (8), in V. By (5) their level is flat."""
        return self.ut * np.exp((phi_s - vin - self.two_phif) / self.ut)

    def threshold(self, vin: Real) -> Real:
        """Equation (3)."""
        return self.vfb + self.two_phif + self._silicon_charge(self.two_phif + vin) / self.cox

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

    def channel_density(self, phi_s: Real, vin: Real) -> Real:
        """Equation (7): the electrons' charge (C/m^2) at a surface potential."""
        everything = self._silicon_charge(phi_s + self._electrons(phi_s, vin))
        return everything - self._silicon_charge(phi_s)

    def surface_potential(self, vin: Real) -> Real:
        """Equation (8): in mid-channel at threshold, by Newton's method from above."""
        phi, drive = self.two_phif + vin, vin + self.threshold(vin) - self.vfb
        for _ in range(20):
            electrons = self._electrons(phi, vin)
            v_oxide = self._silicon_charge(phi + electrons) / self.cox
            slope = 1.0 + 0.5 * v_oxide * (1.0 + electrons / self.ut) / (phi + electrons)
            phi = phi - (phi + v_oxide - drive) / slope
        return phi

    def qb(self, vin: Real) -> tuple[Real, Real]:
        """Equation (11): the channel term and the edge term of the weak-inversion charge."""
        phi_so = self.surface_potential(vin)
        curvature = Q * self.doping / (2.0 * EPS_SI)  # V/m^2, of equation (9)
        delta_l = np.sqrt((vin + self.vbi - phi_so) / curvature)  # equation (10)
        nodes, weights = np.polynomial.legendre.leggauss(48)
        near_drain = delta_l * sum(
            weight * self.channel_density(phi_so + curvature * (x * delta_l) ** 2, vin)
            for x, weight in zip(0.5 + 0.5 * nodes, 0.5 * weights, strict=True)
        )
        middle = self.channel_density(phi_so, vin)
        return 0.5 * self.width * self.length * middle, self.width * (near_drain - middle * delta_l)
