"""The intrinsic transistor, seen with the source as the end at the lower potential."""

import math
from dataclasses import dataclass, replace

from ...language.ops import Real, choose, effect, exp, maximum, tagged
from ..instance.device import Device
from ..instance.mismatch import further_response
from ..instance.series import extension_resistance, side_resistance, warming
from .charges import Charges, channel_charges
from .dibl import barrier_lowering
from .halo import halo_factor
from .inversion import inversion_charge, normalised_current
from .mobility import effective_current_factor
from .pinch_off import Surface, surface
from .shaping import drain_shift, offset_charges, shape_factor, stored_charges
from .velocity_saturation import modulated_length, saturation


@dataclass(frozen=True)
class Strip:
    """The centre or the edge of the channel, from electrical source to electrical drain."""

    share: Real  # of the width
    surface: Surface
    q_s: Real
    q_d: Real
    i_net: Real  # i_f - i_r
    charges: Charges


@dataclass(frozen=True)
class Channel:
    """Voltages are in UT, charges in 2 n_q Cox UT, and i_f and i_net in I_spec."""

    v_s: Real
    v_ds: Real
    v_d_eff: Real  # the channel voltage where the saturated region begins
    v_dsat: Real  # above the source
    surface: Surface
    v_p: Real  # pinch-off voltage, barrier lowering included
    n: Real  # slope factor of the current in weak inversion
    q_s: Real
    q_d: Real  # at v_d_eff
    charges: Charges
    beta: Real  # effective current factor, A/V^2
    length: Real  # of the gradual channel, m
    i_spec: Real  # specific current of the whole width, A
    i_unit: Real  # the same with every factor on the current
    i_f: Real
    i_net: Real  # i_f - i_r
    centre_share: Real  # of the width

    @property
    def centre(self) -> Strip:
        """All of the width but the edge."""
        return Strip(
            share=self.centre_share,
            surface=self.surface,
            q_s=self.q_s,
            q_d=self.q_d,
            i_net=self.i_net,
            charges=self.charges,
        )


def channel(dev: Device, v_g: Real, ends: tuple[Real, Real], v_s: Real, v_ds: Real) -> Channel:
    """The channel, effect by effect. Each of the two lists takes further terms.

    What is even in source and drain takes the `ends` in the terminals' order: each then depends on
    one voltage, and has fewer derivatives. An effect that does not need the one before it runs
    while that one waits, so such effects alternate.
    """
    s = surface(dev, v_g, *ends)
    s = _shifted_pinch_off(s, drain_shift(dev, *ends, v_ds))
    dv_dibl = barrier_lowering(dev, s.v_p0, *ends)
    v_p, q_s, i_f, n_slope = _source_end(dev, s, v_s, [dv_dibl])
    v_dsat, v_ds_eff, v_excess = saturation(dev, s, v_s, v_ds, q_s)
    v_d_eff, q_d, i_net = _drain_end(dev, v_p, v_s, v_ds_eff, i_f)
    q_ends = stored_charges(dev, *offset_charges(dev, v_p, v_s, v_d_eff, q_s, q_d))
    f_shape = shape_factor(dev, s, q_s, q_d, i_f, i_net, v_excess)
    charges = channel_charges(dev, s, *q_ends)
    l_gradual = modulated_length(dev, v_excess)
    beta = effective_current_factor(dev, s, q_s, q_d, charges)
    f_dits = halo_factor(dev, charges, v_ds, v_dsat)
    i_spec = _specific_current(dev, charges.n_q, beta, l_gradual)
    f_series = _series_factor(dev, v_g, ends, i_spec, q_s, q_d)
    i_unit = _with_factors(i_spec, [f_dits, f_shape, f_series, _mismatch_factor(dev, q_s, q_d)])
    return Channel(
        v_s=v_s,
        v_ds=v_ds,
        v_d_eff=v_d_eff,
        v_dsat=v_dsat,
        surface=s,
        v_p=v_p,
        n=n_slope,
        q_s=q_s,
        q_d=q_d,
        charges=charges,
        beta=beta,
        length=l_gradual,
        i_spec=i_spec,
        i_unit=i_unit,
        i_f=i_f,
        i_net=i_net,
        centre_share=dev.centre_share,
    )


@effect
def _shifted_pinch_off(s: Surface, shift: Real) -> Surface:
    """Pinch-off voltage with the shift that moves saturation too.

    See docs/model.md, Drain-induced shift.
    """
    v_p_shifted = s.v_p0 + shift
    return replace(s, v_p0=v_p_shifted)


@effect
def _source_end(dev: Device, s: Surface, v_s: Real, shifts: list[Real]) -> tuple[Real, ...]:
    """Inversion charge at the source, forward current, and its slope factor.

    2 q_s + ln q_s = v_p - v_s and i_f = q_s^2 + q_s, normalised.

    See report (2.107)-(2.109).
    """
    v_p = sum(shifts, s.v_p0)
    q_s = inversion_charge(dev, v_p - v_s)
    return v_p, q_s, normalised_current(q_s), s.n_v * dev.n_weak


@effect
def _drain_end(
    dev: Device, v_p: Real, v_s: Real, v_ds_eff: Real, i_f: Real
) -> tuple[Real, Real, Real]:
    """Inversion charge at the drain, and reverse current.

    2 q_d + ln q_d = v_p - v_d_eff and i_r = q_d^2 + q_d, normalised.

    See report (2.119), (2.120).
    """
    v_d_eff = v_s + v_ds_eff
    q_d = inversion_charge(dev, v_p - v_d_eff)
    i_r = normalised_current(q_d)
    return v_d_eff, q_d, i_f - i_r


@effect
def _specific_current(dev: Device, n_q: Real, beta: Real, length: Real) -> Real:
    """Specific current (A).

    I_spec = 2 n_q beta UT^2 W / (L - dL).

    See report (2.139).
    """
    i_scale = 2.0 * dev.t.ut * dev.t.ut * dev.body.cox_factor * dev.size.total_width
    return i_scale * n_q * beta / length


@effect
def _series_factor(
    dev: Device, v_g: Real, ends: tuple[Real, Real], i_spec: Real, q_s: Real, q_d: Real
) -> Real:
    """Series resistance without nodes: a factor on the current.

    1 / (1 + R I_spec (q_s + q_d) / UT), with the mean R of the two sides.

    See docs/model.md, Series resistance without nodes.
    """
    p, t = dev.p, dev.t

    def fixed(side: str) -> Real:
        with tagged(side.lower()):
            return side_resistance(p, dev.size, side)

    def gated(side: str, v_end: Real) -> Real:
        with tagged(f"inside_{side}"):
            return extension_resistance(p, dev.size, t.ut * (v_g - v_end))

    def degenerated() -> Real:
        r_fixed = maximum(fixed("S") + fixed("D"), 0.0)
        r_gated = choose(p.RLDD > 0.0, lambda: gated("s", ends[0]) + gated("d", ends[1]), 0.0)
        series_scale = 0.5 * maximum(warming(p, t), 0.0) * t.inv_ut
        return 1.0 / (1.0 + series_scale * (r_fixed + r_gated) * i_spec * (q_s + q_d))

    f_series = choose(p.RDSINT > 0.0, degenerated, 1.0)
    return f_series


@effect
def _mismatch_factor(dev: Device, q_s: Real, q_d: Real) -> Real:
    """What a deviation of the threshold does beyond shifting the gate: a factor on the current.

    exp(-dVFB (MM_GM + MM_GW / (1 + s) + MM_GS s UT / (1 V + s UT))), with s = q_s + q_d.

    See docs/model.md, Response to mismatch.
    """
    p = dev.p

    def responding() -> Real:
        with tagged("own"):
            return exp(-dev.vfb_deviation * further_response(p, dev.t.ut, q_s, q_d))

    has_response = abs(p.MM_GM) + abs(p.MM_GW) + abs(p.MM_GS) > 0.0
    f_mismatch = choose(has_response & (dev.vfb_deviation != 0.0), responding, 1.0)
    return f_mismatch


@effect
def _with_factors(i_spec: Real, factors: list[Real]) -> Real:
    """Specific current with every factor on the current (A).

    See report (2.147); for KWI, docs/model.md, Shape of the current; for RDSINT, docs/model.md,
    Series resistance without nodes; for MM_GM, docs/model.md, Response to mismatch.
    """
    return math.prod(factors, start=i_spec)
