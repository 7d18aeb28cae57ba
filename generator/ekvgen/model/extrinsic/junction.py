"""The source and drain junctions: a bottom, a side wall and a gate edge each.

`side` is "S" or "D". Voltages are in volts, and positive under reverse bias.
"""

from ...language.ops import (
    Constant,
    Real,
    choose,
    effect,
    exp,
    function,
    log,
    maximum,
    named,
    tagged,
    where,
)
from ...language.smooth import EXP_LIMIT, NEAR_ZERO, bounded_exp, exp_less_one, limited_exp
from ..bias import Bias, Leak, per_side
from ..instance.device import Device

PARTS = {"": "bottom", "SW": "wall", "SWG": "gate"}
# An exponential beyond it would only drown the rest of the circuit's matrix.
LINEAR_ABOVE = Constant(1e3, "LINEAR_ABOVE", "A: a junction's current is linear beyond it")


@function
def linear_from(i_zero: Real) -> Real:
    """The exponent at which a current with this prefactor reaches 1 kA."""
    return log(2.0 + LINEAR_ABOVE / (abs(i_zero) + 1e-60))


def _extents(dev: Device, side: str) -> dict[str, Real]:
    """Area, perimeter and gate edge. With an even number of fingers the source is outside."""
    p, size = dev.p, dev.size
    outer_ends = 1.0 + size.even if side == "S" else 1.0 - size.even
    diffusion = p.HDIF * p.SCALE * (p.NF + outer_ends)
    area, perimeter = getattr(p, "A" + side), getattr(p, "P" + side)
    a_junction = where(area > 0.0, area * p.SCALE * p.SCALE, diffusion * size.width)
    p_junction = where(
        (perimeter > 0.0) | (p.HDIF == 0.0),
        perimeter * p.SCALE,
        2.0 * diffusion + named("w_outer", outer_ends * size.width),
    )
    return dict(zip(PARTS, (a_junction, p_junction, size.total_width), strict=True))


@function
def trap_assisted(v: Real, i_zero: Real, slope: Real, v_trap: Real) -> Real:
    """Trap-assisted tunnelling current of one part of a junction."""

    def tunnelling() -> Real:
        exponent = slope * v_trap * v / maximum(v_trap + v, 1e-3)
        return i_zero * exp_less_one(exponent, linear_from(i_zero))

    return choose(i_zero != 0.0, tunnelling, 0.0)


def junction_current(dev: Device, side: str, v: Real) -> Real:
    """Junction current (A): diffusion, breakdown and trap-assisted tunnelling."""
    p, t = dev.p, dev.t
    extents = _extents(dev, side)

    def of(name: str, part: str = "") -> Real:
        return getattr(p, name + part + side)

    gap_fall = t.gap_nom / t.ut_nom - t.gap * t.inv_ut
    activation = gap_fall + of("XTI") * t.log_ratio
    i_saturation = sum(of("JS", part) * extent for part, extent in extents.items()) * bounded_exp(
        activation / of("NJ")
    )
    per_volt = t.ratio * t.inv_ut  # EKV3 keeps the slope at its value for TNOM
    slope_drift = 1.0 + p.TNJ * t.excess
    per_volt_recombining = 0.5 * t.inv_ut

    def diffusing() -> Real:
        diode_slope = per_volt / (of("NJ") * slope_drift)
        diode_limit = linear_from(i_saturation)
        past_breakdown = diode_slope * (v - of("BV"))
        f_breakdown = choose(
            (of("XJBV") != 0.0) & (past_breakdown > -EXP_LIMIT),
            lambda: 1.0 + of("XJBV") * limited_exp(past_breakdown, diode_limit),
            1.0,
        )
        return -i_saturation * exp_less_one(-diode_slope * v, diode_limit) * f_breakdown

    def recombining() -> Real:
        i_generation = (p.JREC * extents[""] + p.JRECSW * extents["SW"]) * bounded_exp(
            0.5 * activation
        )
        return -i_generation * exp_less_one(-per_volt_recombining * v, linear_from(i_generation))

    def trap_part(part: str) -> Real:
        trap_scale = (
            of("JTS", part)
            * extents[part]
            * bounded_exp(of("XTS", part) * t.gap_nom * t.inv_ut * t.excess)
        )
        trap_slope = per_volt / (of("NJTS", part) * (1.0 + of("TNJTS", part) * t.excess))
        return trap_assisted(v, trap_scale, trap_slope, of("VTS", part))

    def trapping() -> Real:
        total = 0.0
        for part, label in PARTS.items():
            with tagged(label):
                total = total + trap_part(part)
        return total

    i_diffusion = choose(i_saturation != 0.0, diffusing, 0.0)
    has_traps = (of("JTS") != 0.0) | (of("JTS", "SW") != 0.0) | (of("JTS", "SWG") != 0.0)
    i_traps = choose(has_traps, trapping, 0.0)
    has_recombination = p.JREC + p.JRECSW > 0.0
    i_recombination = choose(has_recombination, recombining, 0.0)
    i_junction = i_diffusion + i_recombination + i_traps + p.GMIN * v
    return i_junction


@effect
def junction_currents(bias: Bias) -> list[Leak]:
    """Junction currents: diffusion, breakdown and trap-assisted tunnelling (A).

    I = I_S (1 - exp(-V / (NJ UT))) (1 + XJBV exp((V - BV) / (NJ UT))) + I_traps + GMIN V, with UT
    at TNOM unless TNJ is set. JREC adds a diode of ideality 2 and half the activation.

    See report (2.258)-(2.260) and section 2.13.3; for JREC, docs/model.md, Recombination; for TNJ,
    docs/model.md, Junction slope.
    """
    i = per_side(lambda x: junction_current(bias.dev, x.upper(), bias.volts(x, "b" + x)))
    return [Leak(side, "b" + side, i[side]) for side in i]


@function
def depletion_charge(v: Real, capacitance: Real, v_bi: Real, grading: Real) -> Real:
    """Charge of one part of a junction. Under forward bias its capacitance grows linearly.

    That law is also the series of the other, so it serves just above zero bias, where it is quicker
    and does not cancel.
    """

    def charged() -> Real:
        x = v * (1.0 / v_bi)
        rest = 1.0 - grading
        q_unit = capacitance * v_bi / rest
        c_fall = 0.5 * grading * capacitance
        return choose(
            x > NEAR_ZERO,
            lambda: q_unit * (exp(rest * log(1.0 + x)) - 1.0),
            lambda: v * (capacitance - c_fall * x),
        )

    return choose(capacitance != 0.0, charged, 0.0)


def junction_charge(dev: Device, side: str, v: Real) -> Real:
    """Junction charge (C)."""
    p, rise = dev.p, dev.t.rise

    def charge(part: str, extent: Real) -> Real:
        def of(name: str) -> Real:
            return getattr(p, name + part + side)

        cj_factor = 1.0 + getattr(p, "TCJ" + part) * rise
        pb_fall = getattr(p, "TPB" + part) * rise
        c_zero = of("CJ") * extent * cj_factor
        v_built_in = maximum(of("PB") - pb_fall, 1e-2)
        return depletion_charge(v, c_zero, v_built_in, of("MJ"))

    q_junction = 0.0
    for part, extent in _extents(dev, side).items():
        with tagged(PARTS[part]):
            q_junction = q_junction + charge(part, extent)
    return q_junction


@effect
def junction_charges(bias: Bias) -> dict[str, Real]:
    """Junction charges (C).

    The integral of CJ / (1 + V / PB)^MJ, for each part.

    See report (2.261)-(2.266), (2.285), (2.286).
    """
    return per_side(lambda x: junction_charge(bias.dev, x.upper(), bias.volts(x, "b" + x)))
