"""All currents and charges of one device, at its physical terminals, with the signs of an NMOS."""

from dataclasses import dataclass
from typing import NamedTuple

from ..language.branches import Probe
from ..language.ops import Condition, Real, choose, effect, tagged, where
from .extrinsic.fringing import fringing_charges
from .extrinsic.gate_current import channel_tunnelling, overlap_tunnelling
from .extrinsic.gidl import induced_leakage
from .extrinsic.impact import multiplication
from .extrinsic.junction import junction_charge, junction_current
from .extrinsic.overlap import overlap_charge
from .extrinsic.overvoltage import clamp_current, limited
from .extrinsic.resistance import Resistor, degeneration, series_resistance
from .instance.device import Device
from .intrinsic.channel import Channel, channel
from .intrinsic.charges import Charges, channel_charges, charge_unit
from .intrinsic.edge import edge_channel
from .intrinsic.injection import edge_charge
from .intrinsic.inversion import level
from .intrinsic.pinch_off import Surface
from .variants import Variant


class Side(NamedTuple):
    """What belongs to the source, or to the drain."""

    resistor: Resistor
    i_from_gate: Real
    i_to_bulk: Real  # impact ionisation, gate-induced leakage and the clamp
    i_junction: Real
    q_junction: Real
    q_overlap: Real  # on this terminal, facing the gate; fringing charge included
    q_edge: Real  # magnitude of Qb


class Strip(NamedTuple):
    """The centre or the edge of the channel, from electrical source to electrical drain."""

    surface: Surface
    qs: Real
    qd: Real
    share: Real  # of the width


@dataclass(frozen=True)
class Transistor:
    dev: Device
    bias: dict[str, Real]  # "g", "s" and "d" against the bulk, V
    channel: Channel
    forward: Condition  # the drain terminal is the electrical drain
    centre: Strip
    edge: Strip
    i_channel: Real  # quasi-static, from drain to source terminal
    q_channel: dict[str, Real]  # quasi-static, on "d", "s" and "b"; the gate has the rest
    q_injected: dict[str, Real]  # Qb, likewise
    i_gate_channel: Real
    i_gate_bulk: Real
    i_gate_clamp: Real
    q_bulk_overlap: Real
    sides: dict[str, Side]  # "d" and "s"


def oriented(forward: Condition, source: Real, drain: Real) -> tuple[Real, Real]:
    """Exchange a pair in reverse operation: from electrical to physical ends, or back."""
    return where(forward, source, drain), where(forward, drain, source)


@effect
def transistor(variant: Variant, dev: Device, v: Probe) -> Transistor:
    """Terminal quantities."""
    p, inv_ut = dev.p, dev.t.inv_ut
    g, b = variant.inner("g"), variant.inner("b")
    volts = v(g, b), v(variant.inner("s"), b), v(variant.inner("d"), b)
    ug, us, ud, forward = _bias(dev, *volts)
    ch = channel(dev, ug, *_ends(forward, us, ud))

    resistors = {}
    for name in "sd":
        with tagged(name):
            resistors[name] = series_resistance(dev, name.upper(), v(g, variant.inner(name)))

    def carried(share: Real, qs: Real, qd: Real, i_net: Real) -> Real:
        i_strip = share * ch.i_unit
        if variant.behind:
            return i_strip * i_net
        series = (resistors["s"].conductance, resistors["d"].conductance)
        return i_strip * i_net / degeneration(i_strip, dev, qs, qd, series)

    def along_edge() -> tuple[Real, ...]:
        s, qs, qd = edge_channel(dev, ch)
        q = channel_charges(dev, s, qs, qd)
        i = carried(dev.edge_share, qs, qd, level(qs) - level(qd))
        return i, q.near, q.far, q.gate, qs, qd, s.psi_p, s.root_psi_p, s.gamma

    centre_share = 1.0 - dev.edge_share
    with tagged("edge"):
        edge = choose(dev.edge_share > 0.0, along_edge, (0.0,) * 9)
    i_edge, q_edge_near, q_edge_far, q_edge_gate, qs_rim, qd_rim, psi_rim, root_rim, gamma_rim = (
        edge
    )
    i_forward = carried(centre_share, ch.qs, ch.qd, ch.i_net) + i_edge
    i_channel = where(forward, i_forward, -i_forward)
    q_edge = Charges(q_edge_near, q_edge_far, q_edge_gate, 0.0)
    q_channel = _channel_charges(dev, forward, ch.charges, q_edge)

    tunnelling = channel_tunnelling(dev, ch)
    ig_s, ig_d = oriented(forward, tunnelling.source, tunnelling.drain)
    i_gisl, i_gidl = induced_leakage(dev, ch)
    avalanche = multiplication(dev, ch)
    i_hot = i_gidl + avalanche * centre_share * ch.i_unit * ch.i_net
    i_hot_s, i_hot_d = oriented(forward, i_gisl, i_hot)
    i_clamp_g, i_clamp_s, i_clamp_d = (clamp_current(dev, to_bulk) for to_bulk in volts)
    q_fringe_s, q_fringe_d = oriented(forward, *fringing_charges(dev, ch))

    def side(name: str, u: Real, i_channel_gate: Real, i_to_bulk: Real, q_fringe: Real) -> Side:
        node, key = variant.inner(name), name.upper()
        v_junction = v(node, variant.below(name))
        i_junction = junction_current(dev, key, v_junction)
        q_junction = junction_charge(dev, key, v_junction)
        u_overlap = v(g, node) * inv_ut
        i_overlap = overlap_tunnelling(dev, u_overlap)
        q_bias = overlap_charge(dev, ug, u)
        c_overlap = getattr(p, f"CG{key}O") * dev.size.total_width
        q_overlap = q_fringe - q_bias - c_overlap * v(g, node)
        q_injected = edge_charge(dev, ch.surface.psi_p, u)
        i_gate = i_channel_gate + i_overlap
        return Side(
            resistors[name], i_gate, i_to_bulk, i_junction, q_junction, q_overlap, q_injected
        )

    with tagged("s"):
        source = side("s", us, ig_s, i_hot_s + i_clamp_s, q_fringe_s)
    with tagged("d"):
        drain = side("d", ud, ig_d, i_hot_d + i_clamp_d, q_fringe_d)
    c_overlap_b = 2.0 * p.CGBO * dev.size.length * p.NF
    rim = ch.surface.altered(psi_rim, root_rim, gamma_rim)
    return Transistor(
        dev,
        dict(zip("gsd", volts, strict=True)),
        ch,
        forward,
        Strip(ch.surface, ch.qs, ch.qd, centre_share),
        Strip(rim, qs_rim, qd_rim, dev.edge_share),
        i_channel,
        q_channel,
        _injected_charges(dev, ch.surface.n_v, source.q_edge, drain.q_edge),
        tunnelling.source + tunnelling.drain,
        tunnelling.bulk,
        i_clamp_g,
        -c_overlap_b * v(g, b),
        {"d": drain, "s": source},
    )


@effect
def _bias(dev: Device, vgb: Real, vsb: Real, vdb: Real) -> tuple[Real, Real, Real, Condition]:
    """Terminal voltages in units of UT, against the bulk."""
    ug, us, ud = (limited(dev, volts) * dev.t.inv_ut for volts in (vgb, vsb, vdb))
    forward = ud >= us
    return ug, us, ud, forward


@effect
def _ends(forward: Condition, us: Real, ud: Real) -> tuple[Real, Real]:
    """The electrical source is the end at the lower voltage."""
    u_low, u_high = oriented(forward, us, ud)
    return u_low, u_high


@effect
def _channel_charges(
    dev: Device, forward: Condition, centre: Charges, edge: Charges
) -> dict[str, Real]:
    """Channel charges in coulombs."""
    q_unit = charge_unit(dev)
    q_unit_centre = q_unit * (1.0 - dev.edge_share)
    q_unit_edge = q_unit * dev.edge_share
    q_low, q_high, q_top = (
        q_unit_centre * at_centre + q_unit_edge * at_edge
        for at_centre, at_edge in zip(centre[:3], edge[:3], strict=True)
    )
    q_channel_s, q_channel_d = oriented(forward, -q_low, -q_high)
    q_channel_b = q_low + q_high - q_top
    return {"d": q_channel_d, "s": q_channel_s, "b": q_channel_b}


@effect
def _injected_charges(dev: Device, n_v: Real, source: Real, drain: Real) -> dict[str, Real]:
    """The image of Qb: gate and bulk share it as they share that of the channel."""
    q_image_b = choose(dev.p.KQB > 0.0, lambda: (drain + source) * (1.0 - 1.0 / n_v), 0.0)
    return {"d": -drain, "s": -source, "b": q_image_b}
