"""Series, gate and substrate resistances, in ohms."""

from typing import NamedTuple

from ...language.ops import (
    Condition,
    Constant,
    Real,
    choose,
    effect,
    function,
    maximum,
    named,
    where,
)
from ...language.smooth import smooth_max
from ..bias import Bias, per_side
from ..instance.device import Device
from ..instance.scaling import with_inverse

NEGLIGIBLE = Constant(1e-3, "R_SHORT", "Ohm: anything smaller is a short")


class Resistor(NamedTuple):
    conductance: Real  # S
    short: Condition | None  # depends on neither bias nor temperature


def _warmed(dev: Device, ohms: Real) -> Real:
    p, rise = dev.p, dev.t.rise
    r_factor = 1.0 + rise * (p.TR + p.TR2 * rise)
    return maximum(ohms * r_factor, NEGLIGIBLE)


def _fixed(dev: Device, ohms: Real) -> Resistor:
    return Resistor(1.0 / _warmed(dev, ohms), ohms <= NEGLIGIBLE)


def series_resistance(dev: Device, side: str, v_gate: Real) -> Resistor:
    """Series resistance, at the terminal ("S" or "D") that lies v_gate volts below the gate.

    The gate-controlled part, RLDD, is an extension: the gate accumulates the lightly doped
    extension that it overlaps.
    """
    p, size = dev.p, dev.size
    per_side, sheet = getattr(p, f"R{side}X"), getattr(p, f"R{side}")
    l_heavy = p.SCALE * p.HDIF
    l_light = p.SCALE * p.LDIF - 0.5 * p.DL
    from_heavy = l_heavy * p.RSH
    from_layout = from_heavy + l_light * sheet
    r_times_width = where(p.RLX >= 0.0, p.RLX, where(per_side >= 0.0, per_side, from_layout))
    f_narrow = with_inverse(1.0, p.WRLX, size.width)
    r_series = r_times_width / size.total_width * f_narrow
    r_extension = p.RLDD / size.total_width

    def gated() -> Real:
        accumulation = 1.0 + p.KLDD * smooth_max(v_gate, 0.0, 1e-2)
        return 1.0 / _warmed(dev, maximum(r_series, 0.0) + r_extension / accumulation)

    g_fixed = _fixed(dev, r_series).conductance
    g_series = choose(p.RLDD > 0.0, gated, g_fixed)
    return Resistor(g_series, (r_series <= NEGLIGIBLE) & (r_extension <= NEGLIGIBLE))


@effect
def series_resistances(bias: Bias) -> dict[str, Resistor]:
    """Source and drain resistance.

    R = RLX / W, or from sheet resistance and layout, in ohms, times 1 + TR dT + TR2 dT^2.
    Report (2.287)-(2.290) and section 2.14.1.
    """
    return per_side(lambda x: series_resistance(bias.dev, x.upper(), bias.volts("g", x)))


def degeneration(
    i_unit: Real, dev: Device, q_source: Real, q_drain: Real, g: tuple[Real, Real]
) -> Real:
    """First-order divisor of a current for series conductances g (source, drain) without nodes."""
    return 1.0 + i_unit * dev.t.inv_ut * named("r_weighted", q_source / g[0] + q_drain / g[1])


@effect
def gate_resistance(dev: Device) -> Resistor:
    """Gate resistance: a distributed line, fed from one end or both.

    R = RGSH W (1 + KRGL1 L^2) / (3 GC^2 NF L) in ohms, with W of one finger. Report (2.291).
    """
    p, size = dev.p, dev.size
    gate_squares = size.width / (3.0 * p.GC * p.GC * p.NF * size.length)
    r_gate = p.RGSH * gate_squares * (1.0 + p.KRGL1 * size.length * size.length)
    return _fixed(dev, r_gate)


@function
def with_third_side(two_sides: Real, per_finger: Real, fingers: Real) -> Real:
    """Resistance to a bulk contact, with the path to its third side in parallel, if any."""
    return choose(
        per_finger > 0.0, lambda: two_sides / (1.0 + two_sides * fingers / per_finger), two_sides
    )


@effect
def substrate_resistances(dev: Device) -> tuple[Resistor, Resistor, Resistor, Real]:
    """Substrate resistances.

    RBWSH / 2 W and the like in ohms, with a third side in parallel. Report (2.292)-(2.302).

    From the contact to below the gate, the source and the drain; and the conductance (S) from below
    the gate to below either of the others.
    """
    p, size = dev.p, dev.size
    ring_fingers = where(p.RINGTYPE == 1.0, p.NF, 0.0)
    contact_width = (1.0 + size.even) * size.width
    r_bulk = with_third_side(0.5 * p.RBWSH / size.width, p.RBN, ring_fingers)
    r_bulk_source = with_third_side(p.RSBWSH / contact_width, p.RSBN, ring_fingers)
    r_bulk_drain = where(
        size.even > 0.5,
        with_third_side(p.RDBWSH / contact_width, p.RDBN, ring_fingers),
        r_bulk_source,
    )
    g_across = 2.0 / _warmed(dev, p.RDSBSH * size.length / size.total_width)
    return _fixed(dev, r_bulk), _fixed(dev, r_bulk_source), _fixed(dev, r_bulk_drain), g_across
