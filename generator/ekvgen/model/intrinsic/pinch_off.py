"""The pinch-off surface potential: the surface potential if there were no inversion charge.

It solves (v - psi)^2 = gamma^2 (psi - 1 + exp(-psi)) from accumulation to inversion, without
iteration: a first estimate that is right near flat band, then one correction.
"""

import math
from dataclasses import dataclass, replace

from ...language.ops import Constant, Real, choose, effect, exp, function, log, maximum, sqrt, where
from ...language.smooth import FADED, root_potential
from ..instance.device import Device
from .charge_sharing import gate_slope, shared_with_junctions
from .quantum import accumulation_confinement
from .vertical_doping import doping_step

KNEE = Constant(6.0, "KNEE", "UT: of one doped plate, in flat_band_estimate")


@dataclass(frozen=True)
class Surface:
    psi_p: Real
    v_p0: Real  # pinch-off voltage without barrier lowering
    root_psi_p: Real
    gamma: Real  # body factor after charge sharing
    gamma_poly: Real  # the same, also after polysilicon depletion
    f_nud: Real  # the doping step's factor in both
    n_gate: Real  # see gate_slope
    n_v: Real  # slope of gate voltage against pinch-off voltage
    v_oxide: Real  # voltage over oxide and polysilicon without inversion charge

    def altered(self, psi_p: Real, root_psi_p: Real, gamma: Real) -> "Surface":
        """The surface under the same gate with another doping."""
        return replace(self, psi_p=psi_p, root_psi_p=root_psi_p, gamma=gamma)


@function
def flat_band_estimate(v: Real, c_fb: Real, knee: Real) -> Real:
    """Surface potential near flat band: the root of v = psi + c_fb psi / (1 + psi / knee).

    With c_fb = gamma / sqrt(2) and a knee of 6, the last term is the first Pade approximant of
    gamma sqrt(psi - 1 + exp(-psi)).

    See report (2.97), in another form.
    """
    vertex = 0.5 * (v - knee * (1.0 + c_fb))
    return vertex + sqrt(vertex * vertex + knee * v)


def flat_band_capacitance(gamma: Real) -> Real:
    """Capacitance of the silicon at flat band, in units of Cox."""
    return math.sqrt(0.5) * gamma


@function
def accumulated(v: Real, estimate: Real, gamma_b: Real) -> Real:
    """Surface potential in accumulation, from an estimate of it."""
    q_acc = (estimate - v) / gamma_b
    return -log(1.0 - estimate + q_acc * q_acc)


@function
def depleted(v: Real, estimate: Real, half_gamma: Real) -> Real:
    """Surface potential in depletion, from an estimate that fixes the majority carriers' tail."""
    tail = choose(estimate < FADED, lambda: 1.0 - exp(-estimate), 1.0)
    depth = sqrt(maximum(v - tail + half_gamma * half_gamma, 1e-30)) - half_gamma
    return depth * depth + tail


@effect
def surface(dev: Device, v_g: Real, v_s: Real, v_d: Real) -> Surface:
    """Pinch-off surface potential, pinch-off voltage and slope factor n_v.

    (v_g - v_fb - psi_p)^2 = gamma^2 (psi_p - 1 + exp(-psi_p)), v_p0 = psi_p - phi and n_v = 1 +
    gamma / (2 sqrt(psi_p)), in UT; charge sharing and gate depletion scale the terms.

    See report (2.93)-(2.102), (2.123)-(2.127).
    """
    body = dev.body
    end_share = shared_with_junctions(dev, v_s, v_d)
    v_gate = v_g - dev.vfb
    inv_n_side = 1.0 / dev.n_side
    v_centre = v_gate * inv_n_side
    f_nud = doping_step(dev, v_centre)
    gamma_gate = body.gamma * f_nud * (1.0 - end_share)
    gamma_shared = gamma_gate * inv_n_side
    n_gate = gate_slope(dev, end_share)
    inv_n_gate = 1.0 / n_gate
    gamma_poly = gamma_gate * inv_n_gate
    psi_flat = flat_band_estimate(v_centre, flat_band_capacitance(gamma_shared), KNEE)
    psi_p = choose(
        v_gate < 0.0,
        lambda: accumulated(v_centre, psi_flat, gamma_shared),
        lambda: depleted(v_gate * inv_n_gate, psi_flat, 0.5 * gamma_poly),
    )

    # The gate charge takes the potential at zero junction bias, which keeps it free of Vds.
    def unbiased() -> Real:
        gamma_0 = body.gamma_kept * inv_n_side * f_nud
        inv_n_gate_0 = 1.0 / gate_slope(dev, body.end_share)
        psi_flat_0 = flat_band_estimate(v_centre, flat_band_capacitance(gamma_0), KNEE)
        return choose(
            v_gate < 0.0,
            lambda: accumulated(v_centre, psi_flat_0, gamma_0),
            lambda: depleted(v_gate * inv_n_gate_0, psi_flat_0, 0.5 * gamma_0),
        )

    psi_p0 = choose((body.chsh_l != 0.0) | (body.poly_ratio != 0.0), unbiased, psi_p)
    root_psi_p = root_potential(psi_p)
    v_p0 = psi_p - body.phi
    n_v = n_gate + 0.5 * gamma_gate / root_psi_p
    poly_divider = 1.0 / (1.0 + body.poly_ratio)
    q_fixed = where(v_gate < 0.0, v_centre - psi_p, v_centre * poly_divider - psi_flat)
    v_confined = accumulation_confinement(dev.p, dev.t, q_fixed, gamma_shared)
    v_oxide = v_centre - psi_p0 + v_confined
    return Surface(
        psi_p=psi_p,
        v_p0=v_p0,
        root_psi_p=root_psi_p,
        gamma=gamma_shared,
        gamma_poly=gamma_poly,
        f_nud=f_nud,
        n_gate=n_gate,
        n_v=n_v,
        v_oxide=v_oxide,
    )
