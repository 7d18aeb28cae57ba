"""All currents and charges of one device, at its physical terminals, with the signs of an NMOS."""

from dataclasses import dataclass

from ..language.branches import Probe
from ..language.ops import Condition, Real, choose, effect, named, tagged, where
from .bias import Bias, Leak, oriented
from .extrinsic.fringing import fringing_charges
from .extrinsic.junction import junction_charges
from .extrinsic.overlap import diffusion_overlaps, overlap_charges
from .extrinsic.overvoltage import limited
from .extrinsic.resistance import Resistor, degeneration, series_resistances
from .instance.device import Device
from .intrinsic.channel import Strip, channel
from .intrinsic.charges import charge_unit
from .intrinsic.edge import edge_strip
from .intrinsic.injection import injected_charges
from .leakage import LEAKAGES
from .variants import Variant


@dataclass(frozen=True)
class Transistor:
    """Charges are in coulombs, by terminal. The gate has the opposite of all but the junctions'."""

    bias: Bias
    centre: Strip
    edge: Strip
    series: dict[str, Resistor]
    i_channel: Real  # quasi-static, from drain to source terminal, A
    leaks: list[Leak]
    q_channel: dict[str, Real]  # quasi-static
    q_injected: dict[str, Real]
    q_overlap: dict[str, Real]  # fringing charge included
    q_junction: dict[str, Real]  # against the substrate below


def transistor(variant: Variant, dev: Device, probe: Probe) -> Transistor:
    """One device, effect by effect."""
    u, forward, v_s, v_ds = _voltages(variant, dev, probe)
    ch = channel(dev, u["g"], (u["s"], u["d"]), v_s, v_ds)
    bias = Bias(variant=variant, dev=dev, probe=probe, u=u, forward=forward, channel=ch)
    with tagged("edge"):
        edge = edge_strip(dev, ch)
    series = series_resistances(bias)
    q_junction, q_diffusions = junction_charges(bias), diffusion_overlaps(bias)
    return Transistor(
        bias=bias,
        centre=ch.centre,
        edge=edge,
        series=series,
        i_channel=_channel_current(bias, edge, series),
        leaks=[leak for leakage in LEAKAGES for leak in leakage(bias)],
        q_channel=_terminal_charges(bias, edge),
        q_injected=injected_charges(bias),
        q_overlap=overlap_charges(bias, q_diffusions, fringing_charges(bias)),
        q_junction=q_junction,
    )


@effect
def _voltages(
    variant: Variant, dev: Device, probe: Probe
) -> tuple[dict[str, Real], Condition, Real, Real]:
    """Terminal voltages against the bulk, in UT; the electrical source is the lower end.

    v = V / UT.

    See report (2.77)-(2.79); docs/model.md, Far beyond the supply.
    """
    vgb, vsb, vdb = (probe(variant.inner(x), variant.inner("b")) for x in "gsd")
    u_g, u_s, u_d = (limited(dev, volts) * dev.t.inv_ut for volts in (vgb, vsb, vdb))
    forward = u_d >= u_s
    v_s, v_d = oriented(forward, u_s, u_d)
    return {"g": u_g, "s": u_s, "d": u_d}, forward, v_s, v_d - v_s


@effect
def _channel_current(bias: Bias, edge: Strip, series: dict[str, Resistor]) -> Real:
    """Current of centre and edge together, from drain to source terminal (A).

    Each carries its share of I_spec f_dits (i_f - i_r).

    See report (2.147), (2.157).
    """
    ch = bias.channel

    def carried(strip: Strip, name: str) -> Real:
        _i_unit = named(name, strip.share * ch.i_unit)
        if bias.variant.behind:
            return _i_unit * strip.i_net
        g_series = (series["s"].conductance, series["d"].conductance)
        return (
            _i_unit * strip.i_net / degeneration(_i_unit, bias.dev, strip.q_s, strip.q_d, g_series)
        )

    i_edge = choose(edge.share > 0.0, lambda: carried(edge, "i_unit_edge"), 0.0)
    i_forward = carried(ch.centre, "i_unit_centre") + i_edge
    i_channel = where(bias.forward, i_forward, -i_forward)
    return i_channel


@effect
def _terminal_charges(bias: Bias, edge: Strip) -> dict[str, Real]:
    """Charges of centre and edge together, on the terminals (C).

    Q = q Cox UT W L, and the bulk has what the others leave.

    See report (2.143)-(2.146), (2.161).
    """
    centre, q_unit = bias.channel.centre, charge_unit(bias.dev)
    q_unit_centre = q_unit * centre.share
    q_unit_edge = q_unit * edge.share
    q_source = q_unit_centre * centre.charges.source + q_unit_edge * edge.charges.source
    q_drain = q_unit_centre * centre.charges.drain + q_unit_edge * edge.charges.drain
    q_channel_g = q_unit_centre * centre.charges.gate + q_unit_edge * edge.charges.gate
    q_channel_s, q_channel_d = oriented(bias.forward, -q_source, -q_drain)
    q_channel_b = q_source + q_drain - q_channel_g
    return {"d": q_channel_d, "s": q_channel_s, "b": q_channel_b}
