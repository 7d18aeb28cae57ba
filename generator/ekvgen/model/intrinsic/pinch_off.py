"""The pinch-off surface potential: the surface potential if there were no inversion charge.

It solves (v - psi)^2 = gamma^2 (psi - 1 + exp(-psi)) from accumulation to inversion, without
iteration: a first estimate that is right near flat band, then one correction.
"""

import math
from dataclasses import dataclass, replace

from ...language.ops import Real, choose, effect, exp, function, log, maximum, sqrt, where
from ...language.smooth import root_potential
from ..instance.device import Device
from .charge_sharing import gate_division, shared_with_junctions
from .quantum import accumulation_confinement
from .vertical_doping import doping_step


@dataclass(frozen=True)
class Surface:
    v_gate: Real  # gate voltage above flat band
    psi_p: Real
    root_psi_p: Real
    gamma: Real  # body factor after charge sharing
    gamma_poly: Real  # the same, also after polysilicon depletion
    division: Real  # see gate_division
    n_v: Real  # slope of gate voltage against pinch-off voltage
    v_oxide: Real  # voltage over oxide and polysilicon without inversion charge

    def altered(self, psi_p: Real, root_psi_p: Real, gamma: Real) -> "Surface":
        """The surface under the same gate with another doping."""
        return replace(self, psi_p=psi_p, root_psi_p=root_psi_p, gamma=gamma)


@function
def flat_band_estimate(v: Real, stiffness: Real) -> Real:
    """Surface potential near flat band, where it is v / stiffness; it levels off far from there."""
    centre = 0.5 * v - 3.0 * stiffness
    return centre + sqrt(centre * centre + 6.0 * v)


def stiffness(gamma: Real) -> Real:
    """Gate voltage per unit of surface potential at flat band."""
    return 1.0 + math.sqrt(0.5) * gamma


@function
def accumulated(v: Real, estimate: Real, gamma: Real) -> Real:
    """Surface potential in accumulation, from an estimate of it."""
    charge = (estimate - v) / gamma
    return -log(1.0 - estimate + charge * charge)


@function
def depleted(v: Real, estimate: Real, half_gamma: Real) -> Real:
    """Surface potential in depletion, from an estimate that fixes the majority carriers' tail."""
    tail = 1.0 - exp(-estimate)
    depth = sqrt(maximum(v - tail + half_gamma * half_gamma, 1e-30)) - half_gamma
    return depth * depth + tail


@effect
def surface(dev: Device, vg: Real, vs: Real, vd: Real) -> Surface:
    """Pinch-off potential and slope factor."""
    body = dev.body
    v_gate = vg - dev.vfb
    inv_widening = 1.0 / dev.widening
    v_centre = v_gate * inv_widening
    end_share = shared_with_junctions(dev, vs, vd)
    profile = doping_step(dev, v_centre)
    gamma_gate = body.gamma * profile * (1.0 - end_share)
    gamma_shared = gamma_gate * inv_widening
    division = gate_division(dev, end_share)
    inv_division = 1.0 / division
    gamma_poly = gamma_gate * inv_division
    psi_flat = flat_band_estimate(v_centre, stiffness(gamma_shared))
    psi_p = choose(
        v_gate < 0.0,
        lambda: accumulated(v_centre, psi_flat, gamma_shared),
        lambda: depleted(v_gate * inv_division, psi_flat, 0.5 * gamma_poly),
    )

    # The gate charge takes the potential at zero junction bias, which keeps it free of Vds.
    def unbiased() -> Real:
        gamma_0 = body.gamma * (1.0 - body.end_share) * inv_widening * profile
        inv_division_0 = 1.0 / gate_division(dev, body.end_share)
        psi_flat_0 = flat_band_estimate(v_centre, stiffness(gamma_0))
        return choose(
            v_gate < 0.0,
            lambda: accumulated(v_centre, psi_flat_0, gamma_0),
            lambda: depleted(v_gate * inv_division_0, psi_flat_0, 0.5 * gamma_0),
        )

    psi_p0 = choose((body.end_reach != 0.0) | (body.poly != 0.0), unbiased, psi_p)
    root_psi_p = root_potential(psi_p)
    n_v = division + 0.5 * gamma_gate / root_psi_p
    poly_divider = 1.0 / (1.0 + body.poly)
    q_fixed = where(v_gate < 0.0, v_centre - psi_p, v_centre * poly_divider - psi_flat)
    v_confined = accumulation_confinement(dev.p, dev.t, q_fixed, gamma_shared)
    v_oxide = v_centre - psi_p0 + v_confined
    return Surface(v_gate, psi_p, root_psi_p, gamma_shared, gamma_poly, division, n_v, v_oxide)
