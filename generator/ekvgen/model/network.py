"""The network of a variant: the one description that the reference and every emitter read."""

from ..language.branches import Branches, Noise, Probe
from ..language.description import Network
from ..language.ops import Real, effect, named
from .bias import Leak
from .extrinsic.resistance import Resistor, gate_resistance, substrate_resistances
from .instance.device import Device
from .intrinsic.nqs import add_segments
from .noise.sources import add_channel_noise
from .outputs import operating_point
from .transistor import Transistor, transistor
from .variants import Variant


@effect
def network(
    variant: Variant, dev: Device, probe: Probe, *, noise: bool = True, outputs: bool = True
) -> Network:
    """Branch currents and charges, with polarity and multiplicity.

    Each is SIGN M times that of one NMOS. Without `noise` there is no noise node.

    See docs/model.md, Branches.
    """
    p = dev.p

    def as_nmos(plus: str, minus: str | None) -> Real:
        return p.SIGN * probe(plus, minus)

    tr = transistor(variant, dev, as_nmos)
    net = _device_branches(variant, tr, as_nmos)
    sign_m = p.SIGN * p.M
    for branch in net.values():
        branch.current, branch.charge = sign_m * branch.current, sign_m * branch.charge
    for (plus, minus), (name, resistor) in _resistors(variant, tr).items():
        _g = named(f"g_all_{name}", p.M * resistor.conductance)
        net.add(plus, minus, current=_g * probe(plus, minus))
        net[plus, minus].short = resistor.short
        if noise:
            _density = dev.t.four_kt * _g
            net[plus, minus].noise.append(Noise(f"r_{plus}_{minus}", _density))
    densities = add_channel_noise(net, tr, probe) | _add_leak_noise(net, tr) if noise else {}
    return Network(list(net.values()), operating_point(variant, tr, densities) if outputs else {})


def _device_branches(variant: Variant, tr: Transistor, v: Probe) -> Branches:
    net = Branches()
    d, g, s = (variant.inner(terminal) for terminal in "dgs")
    if variant.segments > 1:
        add_segments(net, variant, tr, v)
    else:
        net.add(d, s, current=tr.i_channel)
        for terminal, charge in tr.q_channel.items():
            net.add(variant.inner(terminal), g, charge=charge)
    for charges in (tr.q_injected, tr.q_overlap):
        for terminal, charge in charges.items():
            net.add(variant.inner(terminal), g, charge=charge)
    for terminal, charge in tr.q_junction.items():
        net.add(variant.inner(terminal), variant.below(terminal), charge=charge)
    for leak in tr.leaks:
        pair, along = _branch_of(net, tr, leak)
        net.add(*pair, current=leak.current if along else -leak.current)
    return net


def _branch_of(net: Branches, tr: Transistor, leak: Leak) -> tuple[tuple[str, str], bool]:
    """The nodes of a leak's branch, which may be there already, and whether it flows that way."""
    plus, minus = tr.bias.node(leak.plus), tr.bias.node(leak.minus)
    return ((minus, plus), False) if (minus, plus) in net else ((plus, minus), True)


def _resistors(variant: Variant, tr: Transistor) -> dict[tuple[str, str], tuple[str, Resistor]]:
    """Between each two nodes, the resistor and a name for it."""
    found: dict[tuple[str, str], tuple[str, Resistor]] = {}
    if "di" in variant.behind:
        found |= {(x + "i", x): (f"series_{x}", tr.series[x]) for x in "ds"}
    if "gi" in variant.behind:
        bulk, source, drain, g_across = substrate_resistances(tr.bias.dev)
        found |= {("gi", "g"): ("gate", gate_resistance(tr.bias.dev)), ("bi", "b"): ("bulk", bulk)}
        if "bsi" in variant.behind:
            found |= {("bsi", "b"): ("bulk_s", source), ("bdi", "b"): ("bulk_d", drain)}
            found |= {(node, "bi"): ("across", Resistor(g_across, None)) for node in ("bsi", "bdi")}
    return found


def _add_leak_noise(net: Branches, tr: Transistor) -> dict[str, Real]:
    """Add the noise that the leakages bring. Returns the gate's for the operating point."""
    densities = {}
    for leak in tr.leaks:
        for name, _density, exponent in leak.noise:
            densities[name] = tr.bias.dev.p.M * _density
            net[_branch_of(net, tr, leak)[0]].noise.append(Noise(name, densities[name], exponent))
    return {"sigs": densities["shot"]}
