"""The intrinsic transistor, seen with the source as the end at the lower potential."""

from dataclasses import dataclass

from ...language.ops import Real, effect
from ..instance.device import Device
from .charges import Charges, channel_charges
from .dibl import barrier_lowering
from .halo import halo_factor
from .inversion import inversion_charge, level
from .mobility import effective_current_factor
from .pinch_off import Surface, surface
from .velocity_saturation import modulated_length, saturation


@dataclass(frozen=True)
class Channel:
    vs: Real
    vds: Real
    vd_gradual: Real  # the channel voltage where the saturated region begins
    v_sat: Real
    surface: Surface
    vp: Real  # pinch-off voltage, barrier lowering included
    qs: Real
    qd: Real  # at vd_gradual
    charges: Charges
    beta: Real  # effective current factor, A/V^2
    length: Real  # of the gradual channel, m
    i_spec: Real  # specific current of the whole width, A
    i_unit: Real  # the same with the halo factor
    i_net: Real  # forward minus reverse current, in specific currents


@effect
def channel(dev: Device, vg: Real, vs: Real, vd: Real) -> Channel:
    """Inversion charges and channel current."""
    s = surface(dev, vg, vs, vd)
    vds_channel = vd - vs
    vp_long = s.psi_p - dev.body.phi
    v_lowering = barrier_lowering(dev, vp_long, vs, vd)
    vp = vp_long + v_lowering
    qs = inversion_charge(dev, vp - vs)
    v_sat, vds_gradual = saturation(dev, vp_long - vs, qs, vds_channel)
    vd_gradual = vs + vds_gradual
    qd = inversion_charge(dev, vp - vd_gradual)
    l_gradual = modulated_length(dev, vds_channel - vds_gradual)
    charges = channel_charges(dev, s, qs, qd)
    beta = effective_current_factor(dev, s, qs, qd, charges)
    i_scale = 2.0 * dev.t.ut * dev.t.ut * dev.body.cox_factor * dev.size.total_width
    i_spec = i_scale * charges.n_q * beta / l_gradual
    halo = halo_factor(dev, charges.near + charges.far, vds_channel, v_sat)
    i_unit = i_spec * halo
    i_net = level(qs) - level(qd)
    return Channel(
        vs, vds_channel, vd_gradual, v_sat, s, vp, qs, qd, charges, beta, l_gradual, i_spec,
        i_unit, i_net,
    )  # fmt: skip
