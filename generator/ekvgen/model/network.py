"""The network of a variant: the one description that the reference and every emitter read."""

from dataclasses import dataclass

from ..language.branches import Branch, Branches, Noise, Probe
from ..language.ops import Real, choose, effect, maximum, where
from .constants import CHARGE
from .extrinsic.resistance import Resistor, gate_resistance, substrate_resistances
from .instance.device import Device
from .intrinsic.nqs import add_segments
from .noise.flicker import flicker_noise
from .noise.thermal import channel_noise, induced_noise
from .outputs import operating_point
from .transistor import Transistor, transistor
from .variants import NOISE_NODE, Variant


@dataclass(frozen=True)
class Network:
    branches: list[Branch]
    outputs: dict[str, Real]


@effect
def network(
    variant: Variant, dev: Device, probe: Probe, *, noise: bool = True, outputs: bool = True
) -> Network:
    """Polarity and multiplicity.

    Builds the branches of all M devices. Without `noise` there is no noise node.
    """
    p = dev.p

    def as_nmos(plus: str, minus: str | None) -> Real:
        return p.SIGN * probe(plus, minus)

    tr = transistor(variant, dev, as_nmos)
    net = _device_branches(variant, tr, as_nmos)
    sign_m = p.SIGN * p.M
    for branch in net.values():
        branch.current, branch.charge = sign_m * branch.current, sign_m * branch.charge
    for (plus, minus), resistor in _resistors(variant, tr).items():
        _g = p.M * resistor.conductance
        net.add(plus, minus, current=_g * probe(plus, minus))
        net[plus, minus].short = resistor.short
        if noise:
            net[plus, minus].noise.append(Noise(f"r_{plus}_{minus}", dev.t.four_kt * _g))
    densities = _add_noise(net, variant, tr, probe) if noise else {}
    return Network(list(net.values()), operating_point(variant, tr, densities) if outputs else {})


def _device_branches(variant: Variant, tr: Transistor, v: Probe) -> Branches:
    net = Branches()
    d, g, s, b = (variant.inner(terminal) for terminal in "dgsb")
    if variant.segments > 1:
        add_segments(net, variant, tr, v)
    else:
        net.add(d, s, current=tr.i_channel)
        for terminal, charge in tr.q_channel.items():
            net.add(variant.inner(terminal), g, charge=charge)
    for terminal, charge in tr.q_injected.items():
        net.add(variant.inner(terminal), g, charge=charge)
    for terminal, side in tr.sides.items():
        node = variant.inner(terminal)
        net.add(node, g, current=-side.i_from_gate, charge=side.q_overlap)
        net.add(node, b, current=side.i_to_bulk)
        net.add(node, variant.below(terminal), current=side.i_junction, charge=side.q_junction)
    net.add(b, g, current=-tr.i_gate_clamp, charge=tr.q_bulk_overlap)
    net.add("b", g, current=-tr.i_gate_bulk)  # as in EKV3, it bypasses the substrate resistance
    return net


def _resistors(variant: Variant, tr: Transistor) -> dict[tuple[str, str], Resistor]:
    found: dict[tuple[str, str], Resistor] = {}
    if "di" in variant.behind:
        found |= {("di", "d"): tr.sides["d"].resistor, ("si", "s"): tr.sides["s"].resistor}
    if "gi" in variant.behind:
        bulk, source, drain, g_across = substrate_resistances(tr.dev)
        found |= {("gi", "g"): gate_resistance(tr.dev), ("bi", "b"): bulk}
        if "bsi" in variant.behind:
            found |= {("bsi", "b"): source, ("bdi", "b"): drain}
            found |= {(node, "bi"): Resistor(g_across, None) for node in ("bsi", "bdi")}
    return found


@effect
def _add_noise(net: Branches, variant: Variant, tr: Transistor, probe: Probe) -> dict[str, Real]:
    """Noise sources.

    Returns their densities for the operating point.
    """
    dev, ch, p = tr.dev, tr.channel, tr.dev.p
    d, g, s, b = (variant.inner(terminal) for terminal in "dgsb")
    series = (tr.sides["s"].resistor.conductance, tr.sides["d"].resistor.conductance)
    s_thermal = p.M * channel_noise(dev, ch)
    s_flicker = p.M * flicker_noise(dev, ch, series)

    # The part that gate, bulk and drain have in common is the potential of a node of its own.
    def correlated() -> tuple[Real, Real, Real, Real]:
        induced = induced_noise(dev, ch)
        v_noise = probe(NOISE_NODE, None)
        density = p.M * induced.density
        i_correlated = where(tr.forward, v_noise, -v_noise) * induced.drain_gain
        rest = maximum(s_thermal - density * induced.drain_gain * induced.drain_gain, 0.0)
        return density, rest, i_correlated, induced.delay * v_noise

    s_common, s_own, i_common, q_common = choose(
        p.NQS_NOI > 0.0, correlated, (0.0, s_thermal, 0.0, 0.0)
    )
    net.add(NOISE_NODE, None, current=p.GNOISE * probe(NOISE_NODE, None))
    net[NOISE_NODE, None].noise.append(Noise("induced", p.GNOISE * p.GNOISE * s_common))
    net[NOISE_NODE, None].short = p.NQS_NOI <= 0.0
    net.add(d, s, current=i_common)
    net[d, s].noise += [Noise("thermal", s_own), Noise("flicker", s_flicker, p.AF)]
    n_onset = dev.body.n_onset
    net.add(b, g, charge=(n_onset - 1.0) * q_common)
    for node in (s, d):
        net.add(node, g, charge=-0.5 * n_onset * q_common)

    # EKV3 draws the gate current's noise from ground. The bulk terminal stands in for that.
    i_tunnel = maximum(tr.i_gate_channel, 0.0)
    s_shot = 2.0 * CHARGE * p.M * i_tunnel
    s_gate_flicker = p.KGFN * p.M * i_tunnel * i_tunnel
    net["b", g].noise += [Noise("shot", s_shot), Noise("flicker_g", s_gate_flicker, 1.0)]
    return {"sid": s_thermal, "sfl": s_flicker, "sigs": s_shot}
