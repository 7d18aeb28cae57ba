"""Where the channel's noise enters the network. A leakage brings its own noise: see `Leak`."""

from ...language.branches import Branches, Noise, Probe
from ...language.ops import Real, choose, effect, maximum, where
from ..transistor import Transistor
from ..variants import NOISE_NODE
from .flicker import flicker_noise
from .thermal import channel_noise, induced_noise
from .whole import whole_flicker_noise, whole_thermal_noise


@effect
def add_channel_noise(net: Branches, tr: Transistor, probe: Probe) -> dict[str, Real]:
    """Noise between drain and source, of all M devices (A^2/Hz).

    Returns the densities for the operating point.
    """
    dev, ch, p = tr.bias.dev, tr.bias.channel, tr.bias.dev.p
    g_series = (tr.series["s"].conductance, tr.series["d"].conductance)
    whole = p.ALL_NOI > 0.0
    s_white = choose(
        whole, lambda: whole_thermal_noise(dev, ch, tr.edge), lambda: channel_noise(dev, ch)
    )
    s_coloured = choose(
        whole,
        lambda: whole_flicker_noise(dev, ch, tr.edge),
        lambda: flicker_noise(dev, ch, g_series),
    )
    s_thermal = p.M * s_white
    s_flicker = p.M * s_coloured
    s_own = _add_induced_noise(net, tr, probe, s_thermal)
    net[tr.bias.node("d"), tr.bias.node("s")].noise += [
        Noise("thermal", s_own),
        Noise("flicker", s_flicker, p.AF),
    ]
    return {"sid": s_thermal, "sfl": s_flicker}


@effect
def _add_induced_noise(net: Branches, tr: Transistor, probe: Probe, s_thermal: Real) -> Real:
    """Noise that drain, gate and bulk have in common: the potential of the noise node.

    The bulk's is n_q0 - 1 times the gate's: report (2.253). Returns what is left of `s_thermal`
    (A^2/Hz) for the drain alone.
    """
    dev, p = tr.bias.dev, tr.bias.dev.p
    d, g, s, b = (tr.bias.node(terminal) for terminal in "dgsb")

    def correlated() -> tuple[Real, ...]:
        induced = induced_noise(dev, tr.bias.channel)
        v_noise = probe(NOISE_NODE, None)
        density = p.M * induced.density
        i_correlated = where(tr.bias.forward, v_noise, -v_noise) * induced.drain_gain
        rest = maximum(s_thermal - density * induced.drain_gain * induced.drain_gain, 0.0)
        return density, rest, i_correlated, induced.delay * v_noise, induced.lag * v_noise

    s_common, s_own, i_common, q_common, q_lag = choose(
        p.NQS_NOI > 0.0, correlated, (0.0, s_thermal, 0.0, 0.0, 0.0)
    )
    net.add(NOISE_NODE, None, current=p.GNOISE * probe(NOISE_NODE, None), charge=p.GNOISE * q_lag)
    net[NOISE_NODE, None].noise.append(Noise("induced", p.GNOISE * p.GNOISE * s_common))
    net[NOISE_NODE, None].short = p.NQS_NOI <= 0.0
    net.add(d, s, current=i_common)
    net.add(b, g, charge=(dev.body.n_q0 - 1.0) * q_common)
    for node in (s, d):
        net.add(node, g, charge=-0.5 * dev.body.n_q0 * q_common)
    return s_own
