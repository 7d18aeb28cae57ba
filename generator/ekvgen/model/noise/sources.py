"""Where the channel's noise enters the network. A leakage brings its own noise: see `Leak`."""

from ...language.branches import Branches, Noise, Probe
from ...language.ops import Real, choose, effect_named, maximum, where
from ..transistor import Transistor
from ..variants import NOISE_NODE
from .flicker import flicker_noise
from .thermal import channel_noise, induced_noise
from .whole import whole_flicker_noise, whole_thermal_noise


@effect_named("drain_noise")
def add_channel_noise(net: Branches, tr: Transistor, probe: Probe) -> dict[str, Real]:
    """Noise between drain and source, of all M devices (A^2/Hz).

    Returns the densities for the operating point.

    See docs/model.md, Noise; for ALL_NOI, docs/model.md, Noise of the whole current.
    """
    dev, ch, p = tr.bias.dev, tr.bias.channel, tr.bias.dev.p
    g_series = (tr.series["s"].conductance, tr.series["d"].conductance)
    # One choice for each effect, so that each gets a block of its own.
    s_white_centre = choose(p.ALL_NOI <= 0.0, lambda: channel_noise(dev, ch), 0.0)
    s_coloured_centre = choose(p.ALL_NOI <= 0.0, lambda: flicker_noise(dev, ch, g_series), 0.0)
    s_white = choose(p.ALL_NOI > 0.0, lambda: whole_thermal_noise(dev, ch, tr.edge), s_white_centre)
    s_coloured = choose(
        p.ALL_NOI > 0.0, lambda: whole_flicker_noise(dev, ch, tr.edge), s_coloured_centre
    )
    s_thermal = p.M * s_white
    s_flicker = p.M * s_coloured
    s_own = _add_induced_noise(net, tr, probe, s_thermal)
    net[tr.bias.node("d"), tr.bias.node("s")].noise += [
        Noise("thermal", s_own),
        Noise("flicker", s_flicker, p.AF),
    ]
    return {"sid": s_thermal, "sfl": s_flicker}


@effect_named("common_noise")
def _add_induced_noise(net: Branches, tr: Transistor, probe: Probe, s_thermal: Real) -> Real:
    """Noise that drain, gate and bulk have in common: the potential of the noise node.

    The bulk's is n_q0 - 1 times the gate's. Returns what is left of `s_thermal` (A^2/Hz) for the
    drain alone.

    See report (2.253); docs/model.md, Branches.
    """
    dev, p = tr.bias.dev, tr.bias.dev.p
    d, g, s, b = (tr.bias.node(terminal) for terminal in "dgsb")

    def correlated() -> tuple[Real, ...]:
        induced = induced_noise(dev, tr.bias.channel)
        v_noise = probe(NOISE_NODE, None)
        s_common = p.M * induced.density
        i_correlated = where(tr.bias.forward, v_noise, -v_noise) * induced.drain_gain
        rest = maximum(s_thermal - s_common * induced.drain_gain * induced.drain_gain, 0.0)
        return s_common, rest, i_correlated, induced.delay * v_noise, induced.lag * v_noise

    s_common, s_own, i_common, q_common, q_lag = choose(
        p.NQS_NOI > 0.0, correlated, (0.0, s_thermal, 0.0, 0.0, 0.0)
    )
    net.add(NOISE_NODE, None, current=p.GNOISE * probe(NOISE_NODE, None), charge=p.GNOISE * q_lag)
    net[NOISE_NODE, None].noise.append(Noise("induced", p.GNOISE * p.GNOISE * s_common))
    net[NOISE_NODE, None].short = p.NQS_NOI <= 0.0
    net.add(d, s, current=i_common)
    net.add(b, g, charge=(dev.body.n_q0 - 1.0) * q_common)
    q_common_end = -0.5 * dev.body.n_q0 * q_common
    for node in (s, d):
        net.add(node, g, charge=q_common_end)
    return s_own
