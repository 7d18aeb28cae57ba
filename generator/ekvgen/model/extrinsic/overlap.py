"""Charge where the gate overlaps a diffusion: a MOS capacitor with a doped plate on each side.

Whichever way the voltage points, one plate depletes and the other accumulates.
"""

from ...language.ops import Real, choose, effect, exp, function, log, maximum
from ..bias import Bias, per_side
from ..instance.device import Device
from ..intrinsic.pinch_off import KNEE, depleted, flat_band_capacitance, flat_band_estimate


@function
def after_accumulation(v: Real, c_fb: Real) -> Real:
    """What is left of v for the oxide after an accumulated plate has taken its share."""
    return v + flat_band_estimate(-v, c_fb, KNEE)


@function
def between_doped_plates(v: Real, gamma_dep: Real, gamma_acc: Real) -> Real:
    """Oxide voltage for v >= 0 over a depleting plate, the oxide and an accumulating plate.

    In UT, v = psi_dep + psi_ox + psi_acc, and both plates hold the oxide's charge. Near flat band
    each follows the rational law of `flat_band_estimate`, with c = gamma / sqrt(2):

        psi_ox = c_dep psi_dep / (1 + psi_dep / 6),    psi_acc = psi_ox / (c_acc + psi_ox / 6).

    To second order, psi_ox + psi_acc is then the same law in psi_dep, with the slope c_dep (1 + 1 /
    c_acc), and the knee 6 / (1 + c_dep / (c_acc (1 + c_acc))). Its root estimates psi_dep. The
    accumulated plate acts as a thicker oxide, so it scales gamma_dep by 1 + psi_acc / psi_ox, and
    the depletion law with that body factor gives psi_dep at any v. The oxide and the accumulated
    plate divide the rest.

    See report (2.166)-(2.178), in another form.
    """
    c_dep, c_acc = flat_band_capacitance(gamma_dep), flat_band_capacitance(gamma_acc)
    c_ratio = c_dep / c_acc
    psi_near = flat_band_estimate(v, c_dep + c_ratio, KNEE / (1.0 + c_ratio / (1.0 + c_acc)))
    thickening = 1.0 + KNEE / (KNEE * c_acc + v - psi_near)
    psi_dep = depleted(v, psi_near, 0.5 * gamma_dep * thickening)
    return after_accumulation(v - psi_dep, c_acc)


@function
def under_ideal_gate(v: Real, gamma_ov: Real) -> Real:
    """Oxide voltage, with its sign, when only the diffusion bends its bands.

    See report (2.179)-(2.198).
    """
    c_fb = flat_band_capacitance(gamma_ov)

    def accumulating() -> Real:
        psi_tail = maximum(v - KNEE * (1.0 + c_fb) * (1.0 + c_fb), 0.0)
        return after_accumulation(v - 1.0 + exp(-psi_tail), c_fb)

    def depleting() -> Real:
        return v + depleted(-v, flat_band_estimate(-v, c_fb, KNEE), 0.5 * gamma_ov)

    return choose(v > 0.0, accumulating, depleting)


def overlap_charge(dev: Device, v_g: Real, v: Real) -> Real:
    """Bias-dependent overlap charge on the gate (C), at the terminal with voltage v."""
    p, t = dev.p, dev.t

    def charged() -> Real:
        gamma_diffusion = p.GAMMAOV / t.root_ut
        gamma_overlap_gate = p.GAMMAGOV / t.root_ut
        overlap_unit = p.LOV * dev.size.charge_total_width * p.COX * dev.body.cox_factor * t.ut
        # Not through v_g - v, which the channel shares: this block would have to wait for it.
        v_overlap = v_g - (p.VOV * v + p.VFBOV * t.inv_ut)
        v_overlap_oxide = choose(
            p.TG < 0.0,
            lambda: choose(
                v_overlap > 0.0,
                lambda: between_doped_plates(v_overlap, gamma_overlap_gate, gamma_diffusion),
                lambda: -between_doped_plates(-v_overlap, gamma_diffusion, gamma_overlap_gate),
            ),
            lambda: under_ideal_gate(v_overlap, gamma_diffusion),
        )
        return overlap_unit * v_overlap_oxide

    q_bias = choose(p.LOV > 0.0, charged, 0.0)
    return q_bias


@effect
def diffusion_overlaps(bias: Bias) -> dict[str, Real]:
    """Bias-dependent charge on the gate where it overlaps source and drain (C).

    Q = W LOV Cox UT psi_ox.

    See report (2.162), (2.199), (2.200).
    """
    return per_side(lambda side: overlap_charge(bias.dev, bias.u["g"], bias.u[side]))


@effect
def overlap_charges(
    bias: Bias, q_bias: dict[str, Real], q_fringe: dict[str, Real]
) -> dict[str, Real]:
    """Overlap charges on source, drain and bulk, with the fringing charge (C).

    The fixed capacitances add -CGSO W V at the source, likewise at the drain, and -2 CGBO L NF V at
    the bulk. CFRL is the field from the top of a long gate.

    See report (2.203)-(2.205); for CFRL, docs/model.md, Outer fringing.
    """
    dev, p = bias.dev, bias.dev.p
    c_top = p.CFRL * log(1.0 + 1e6 * dev.size.length)

    def on(side: str) -> Real:
        c_overlap = (getattr(p, f"CG{side.upper()}O") + c_top) * dev.size.total_width
        q_overlap = q_fringe[side] - q_bias[side] - c_overlap * bias.volts("g", side)
        return q_overlap

    c_overlap_b = 2.0 * p.CGBO * dev.size.length * p.NF
    q_overlap_b = -c_overlap_b * bias.volts("g", "b")
    return per_side(on) | {"b": q_overlap_b}
