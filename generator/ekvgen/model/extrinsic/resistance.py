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
from ..bias import Bias, per_side
from ..instance.device import Device
from ..instance.series import extension_resistance, side_resistance, warming

NEGLIGIBLE = Constant(1e-3, "R_SHORT", "Ohm: anything smaller is a short")


class Resistor(NamedTuple):
    conductance: Real  # S
    short: Condition | None  # depends on neither bias nor temperature


def _warmed(dev: Device, ohms: Real) -> Real:
    return maximum(ohms * warming(dev.p, dev.t), NEGLIGIBLE)


def _fixed(dev: Device, ohms: Real) -> Resistor:
    return Resistor(1.0 / _warmed(dev, ohms), ohms <= NEGLIGIBLE)


def series_resistance(dev: Device, side: str, v_gate: Real) -> Resistor:
    """At the terminal ("S" or "D") that lies v_gate volts below the gate."""
    p, size = dev.p, dev.size
    r_series = where(p.RDSINT > 0.0, 0.0, side_resistance(p, size, side))
    r_gated = where(p.RDSINT > 0.0, 0.0, p.RLDD / size.total_width)

    def gated() -> Real:
        return 1.0 / _warmed(dev, maximum(r_series, 0.0) + extension_resistance(p, size, v_gate))

    g_fixed = _fixed(dev, r_series).conductance
    g_series = choose(r_gated > 0.0, gated, g_fixed)
    return Resistor(g_series, (r_series <= NEGLIGIBLE) & (r_gated <= NEGLIGIBLE))


@effect
def series_resistances(bias: Bias) -> dict[str, Resistor]:
    """Source and drain resistance.

    R = RLX / W, or from sheet resistance and layout, in ohms, times 1 + TR dT + TR2 dT^2.

    See report (2.287)-(2.290) and section 2.14.1; for RLDD, docs/model.md, Bias-dependent series
    resistance; for RDSINT, docs/model.md, Series resistance without nodes; for RSC, docs/model.md,
    Instances.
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

    R = RGSH W (1 + KRGL1 L^2) / (3 GC^2 NF L) in ohms, with W of one finger.

    See report (2.291).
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

    RBWSH / 2 W and the like in ohms, with a third side in parallel.

    From the contact to below the gate, the source and the drain; and the conductance (S) from below
    the gate to below either of the others.

    See report (2.292)-(2.302).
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
