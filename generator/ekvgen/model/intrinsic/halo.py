"""Drain-induced threshold shift (DITS): the output conductance that halos give a long channel."""

from ...language.ops import Real, choose, effect, maximum, sqrt
from ...language.smooth import bounded_exp, smooth_max
from ..instance.device import Device


@effect
def halo_factor(dev: Device, q_inversion: Real, vds: Real, v_sat: Real) -> Real:
    """Halo output conductance (DITS): a factor on the current."""
    p, length = dev.p, dev.size.length

    def raised() -> Real:
        halo_onset = maximum(p.DDITS, 1e-9)
        halo_weak = p.FPROUT * sqrt(length)
        halo_long = 1.0 + p.PDITSL * length
        v_beyond = vds - v_sat + smooth_max(v_sat - vds - halo_onset, 0.0, 4.0 * halo_onset * v_sat)
        halo_gain = p.PDITS * (1.0 + halo_weak / (2.0 + q_inversion))
        halo_fade = 1.0 + halo_long * bounded_exp(p.PDITSD * dev.t.ut * vds)
        return 1.0 + v_beyond * halo_gain / halo_fade

    return choose(p.PDITS > 0.0, raised, 1.0)
