"""Depletion of the polysilicon gate.

A gate doped opposite to the bulk (TG < 0) depletes in inversion. One doped like the bulk (TG > 0,
as in a varactor) depletes in accumulation. TG = 0 is a metal gate.
"""

from ...language.ops import Real, choose, function, maximum, sqrt
from ...language.smooth import root_potential
from ..instance.device import Device


@function
def poly_root(v: Real, inv_gamma_g2: Real) -> Real:
    """With this k, the oxide takes v / (0.5 + k) of a voltage v over it and a depleting gate."""
    return sqrt(0.25 + maximum(v, 0.0) * inv_gamma_g2)


def charge_slope(dev: Device, psi_p: Real, root_psi_p: Real, gamma: Real, q_sum: Real) -> Real:
    """n_q: slope of inversion charge against surface potential, at the mean of the channel.

    Under a metal gate, n_q = 1 + gamma / (sqrt(psi_p) + sqrt(psi_p - q_s - q_d)). A depleting gate
    takes a share that grows with the depletion charge, which gives the slope in weak inversion, and
    then a share of the inversion charge's own voltage, by the law of `poly_root`. This equals the
    report's (2.122).
    """
    root_psi_mid = root_potential(psi_p - q_sum)
    n_metal = 1.0 + gamma / (root_psi_p + root_psi_mid)

    def depleting() -> Real:
        # At a drain voltage that shares nearly all of gamma away, this would choke the current.
        gate_load = 1.0 + 2.0 * dev.body.poly_ratio * root_psi_mid / maximum(
            gamma, 0.1 * dev.body.gamma
        )
        n_weak_poly = (n_metal + dev.body.poly_ratio) / gate_load
        return n_weak_poly / (0.5 + poly_root(n_weak_poly * q_sum / gate_load, dev.inv_gamma_g2))

    return choose(dev.p.TG < 0.0, depleting, n_metal)
