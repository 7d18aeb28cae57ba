"""Doping that steps with depth (an extension).

A surface layer, which sets VTO, lies on a substrate with NUD times its doping. Poisson's equation
for two depleted layers has a closed form; it enters the core as a factor on the body factor.
"""

from ...language.ops import Real, choose, effect, sqrt
from ...language.smooth import smooth_max
from ..instance.device import Device


@effect
def doping_step(dev: Device, v_gate: Real) -> Real:
    """Vertical non-uniform doping: depletion charge relative to that of uniform doping.

    Depletion of a depth x into the deep layer, in sqrt(UT), adds NUD x to the charge over gamma and
    NUD x (x + 2 sqrt(psi_step)) to the potential. It follows from Poisson's equation.

    See docs/model.md, Vertical non-uniform doping.
    """
    return _stepped_over_uniform(dev, v_gate)


def _stepped_over_uniform(dev: Device, v_gate: Real) -> Real:
    p, gamma = dev.p, dev.body.gamma

    def stepped() -> Real:
        psi_step = dev.body.phi + p.VNUD * dev.t.inv_ut
        root_step = sqrt(psi_step)
        step_rounding = p.DNUD * dev.t.inv_ut
        v_gate_step = psi_step + gamma * root_step
        past_step = smooth_max(v_gate - v_gate_step, 0.0, step_rounding * step_rounding)
        step_slope = root_step + 0.5 * gamma
        inv_nud = 1.0 / p.NUD
        deep_depth = sqrt(step_slope * step_slope + past_step * inv_nud) - step_slope
        q_deep = p.NUD * deep_depth
        psi_deep = psi_step + q_deep * (deep_depth + 2.0 * root_step)
        return (root_step + q_deep) / sqrt(psi_deep)

    return choose(p.NUD != 1.0, stepped, 1.0)


def doping_step_at(dev: Device, root_psi: Real) -> Real:
    """The same factor near a surface potential, from the gate voltage of uniform doping there."""
    v_gate_uniform = root_psi * (root_psi + dev.body.gamma)
    return _stepped_over_uniform(dev, v_gate_uniform)
