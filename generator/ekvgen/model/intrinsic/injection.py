"""Weak-inversion charge injection, Qb (an extension).

Gu and Chen, IEEE Trans. Electron Devices, 1996. At threshold the surface potential rises towards
each junction, and holds electrons there that a one-dimensional model misses: the edge term of their
equation (11). Its other term is already in the channel charge.

The paper gives the amount, and says that the current peaks at threshold and then decays. The law
of that decay is our choice: the capacitance falls in a line from threshold to where the gate is at
the bulk's voltage. So a clock that falls that far releases all of the charge, and the peak is low
enough for the channel's capacitance to take over without a dip.
"""

from numpy.polynomial.legendre import leggauss

from ...language.ops import (
    Constant,
    Real,
    choose,
    effect,
    exp,
    function,
    log,
    maximum,
    minimum,
    sqrt,
    where,
)
from ...language.smooth import smooth_max
from ..bias import Bias, per_side
from ..constants import EPS_SI
from ..instance.device import Device

# Gauss-Legendre on (0, 1), rounded so that the generated code is the same on every machine.
_QUADRATURE = [
    (
        Constant(round(0.5 + 0.5 * float(x), 12), f"GAUSS_X{k}", "Gauss-Legendre point on (0, 1)"),
        Constant(round(0.5 * float(w), 12), f"GAUSS_W{min(k, 9 - k)}", "Gauss-Legendre weight"),
    )
    for k, (x, w) in enumerate(zip(*leggauss(8), strict=True), 1)
]


@function
def sheet_density(psi_threshold: Real, u: Real) -> Real:
    """Inversion charge over gamma, equation (7), at a surface potential u above 2 phif + v."""
    psi = psi_threshold + u
    electrons = exp(u)
    return electrons / (sqrt(psi + electrons) + sqrt(psi))


@function
def edge_integral(psi_th: Real, gamma_b: Real, u_junction: Real) -> Real:
    """Edge term of equation (11), over 2 eps_si UT W, on the parabola of equation (9)."""
    bulk_share = gamma_b / (gamma_b + 2.0 * sqrt(psi_th))
    u_mid = -bulk_share / (1.0 + bulk_share)  # equation (8) at threshold
    u_rise = u_junction - u_mid
    mean = sum(w * sheet_density(psi_th, u_mid + x * x * u_rise) for x, w in _QUADRATURE)
    return sqrt(u_rise) * (mean - sheet_density(psi_th, u_mid))


@function
def soft_ramp(x: Real) -> Real:
    """ln(1 + exp(x)), which cannot overflow."""
    return choose(x > 0.0, lambda: x + log(1.0 + exp(-x)), lambda: log(1.0 + exp(x)))


@function
def edge_occupancy(psi_below: Real, psi_swing: Real) -> Real:
    """The share of Qb that is left psi_below under threshold, if it is gone psi_swing under it.

    A parabola with rounded ends. It is full 1 UT above threshold, which puts the rounded peak of
    its slope at threshold. The swing is at least 8 UT, for a device that never turns off.
    """
    span = smooth_max(psi_swing, 8.0, 4.0)
    fallen = 0.5 * soft_ramp(2.0 * (psi_below + 1.0))
    remaining = soft_ramp(span - fallen) / span
    return remaining * remaining


def junction_step(dev: Device) -> Real:
    """(Vbi - 2 phif) / UT. It is ln(ND / NA) at any temperature, so it is taken at TNOM."""
    p = dev.p
    ln_doping = where(
        p.VBI > 0.0, (p.VBI - 2.0 * p.PHIF) / dev.t.ut_nom, dev.body.vbi - dev.two_phif
    )
    return minimum(maximum(ln_doping, 0.0), 20.0)


def injected_charge(dev: Device, psi_p: Real, v: Real) -> Real:
    """Weak-inversion edge charge Qb (C) at the terminal with voltage v."""
    p, t = dev.p, dev.t

    def charged() -> Real:
        u_junction = junction_step(dev)
        qb_unit = p.KQB * 2.0 * EPS_SI * t.ut * dev.size.charge_total_width
        psi_inverted = dev.two_phif + v
        psi_threshold = smooth_max(psi_inverted, 1.0, 1.0)
        gamma_half = 0.5 * dev.body.gamma
        root_psi_off = sqrt(maximum(-dev.vfb, 0.0) + gamma_half * gamma_half) - gamma_half
        psi_off = root_psi_off * root_psi_off  # in depletion, with the gate at the bulk's voltage
        occupancy = edge_occupancy(psi_inverted - psi_p, psi_inverted - psi_off)
        return qb_unit * occupancy * edge_integral(psi_threshold, dev.body.gamma, u_junction)

    q_injected = choose(p.KQB > 0.0, charged, 0.0)
    return q_injected


@effect
def injected_charges(bias: Bias) -> dict[str, Real]:
    """Weak-inversion charge injection: Qb at source and drain, and its image (C).

    Qb = 2 KQB eps_si UT W times the edge term of Gu and Chen's equation (11). Gate and bulk share
    its image as they share that of the channel: the bulk has 1 - 1 / n_v of it.

    See docs/model.md, Weak-inversion edge charge.
    """
    dev, s = bias.dev, bias.channel.surface
    q = per_side(lambda side: injected_charge(dev, s.psi_p, bias.u[side]))
    q_image_b = choose(dev.p.KQB > 0.0, lambda: (q["d"] + q["s"]) * (1.0 - 1.0 / s.n_v), 0.0)
    return {"d": -q["d"], "s": -q["s"], "b": q_image_b}
