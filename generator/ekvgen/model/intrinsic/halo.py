"""Drain-induced threshold shift (DITS): the output conductance that halos give a long channel."""

from ...language.ops import Real, choose, effect, maximum, sqrt
from ...language.smooth import bounded_exp, smooth_max
from ..instance.device import Device
from .charges import Charges


@effect
def halo_factor(dev: Device, q: Charges, v_ds: Real, v_dsat: Real) -> Real:
    """Drain-induced threshold shift (DITS) from halos: a factor on the current.

    f_dits = 1 + PDITS (v_ds - v_dsat) (1 + FPROUT sqrt(L) / (2 + q_i)) / (1 + (1 + PDITSL L)
    exp(PDITSD UT v_ds)), with voltages in UT. That has a kink at v_ds = 0, which VDITS rounds: v_ds
    becomes v_ds^2 / sqrt(v_ds^2 + c^2), with c = VDITS / UT.

    See report (2.140)-(2.142); for VDITS, docs/model.md, Symmetric halo factor.
    """
    p, length = dev.p, dev.size.length

    def raised() -> Real:
        dits_rounding = maximum(p.DDITS, 1e-9)
        dits_weak = p.FPROUT * sqrt(length)
        dits_long = 1.0 + p.PDITSL * length
        dits_corner = p.VDITS * dev.t.inv_ut
        v_ds_rounded = choose(
            p.VDITS > 0.0, lambda: v_ds * v_ds / sqrt(v_ds * v_ds + dits_corner * dits_corner), v_ds
        )
        v_ds_dits = (
            v_ds_rounded
            - v_dsat
            + smooth_max(v_dsat - v_ds_rounded - dits_rounding, 0.0, 4.0 * dits_rounding * v_dsat)
        )
        dits_gain = p.PDITS * (1.0 + dits_weak / (2.0 + (q.source + q.drain)))
        dits_divisor = 1.0 + dits_long * bounded_exp(p.PDITSD * dev.t.ut * v_ds_rounded)
        return 1.0 + v_ds_dits * dits_gain / dits_divisor

    return choose(p.PDITS > 0.0, raised, 1.0)
