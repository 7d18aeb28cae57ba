"""Mobility: the vertical field to second order, averaged along the channel; Coulomb scattering."""

from ...language.ops import Constant, Real, choose, effect, maximum
from ...language.smooth import levelled
from ..instance.device import Device
from ..instance.scaling import with_inverse
from .charges import Charges
from .pinch_off import Surface
from .velocity_saturation import saturation_parameter, velocity_divisor

STRONGEST_FIELD = Constant(1e9, "STRONGEST_FIELD", "V/m in the oxide: mobility falls no further")


@effect
def effective_current_factor(dev: Device, s: Surface, q_s: Real, q_d: Real, q: Charges) -> Real:
    """Mobility: the current factor after vertical field, scattering and velocity saturation.

    beta = KP / (1 + <E> / E0 + <E^2> / E1^2 + THC / ((1 + n_v ZC q_s) (1 + n_v ZC q_d))) in A/V^2,
    scaled to KP at threshold and divided by `velocity_divisor`.

    See report (2.133)-(2.138); docs/model.md, Far beyond the supply.
    """
    p, t, size = dev.p, dev.t, dev.size
    eta_device = p.ETA + p.TETA * t.rise
    e0_device = maximum(with_inverse(p.E0, p.WE0, size.width), 1.0) * t.power_law(p.TE0EX)
    e1_device = maximum(with_inverse(p.E1, p.WE1, size.width), 1.0) * t.power_law(p.TE1EX)
    per_e0 = t.ut / (e0_device * size.t_si)
    per_e1 = t.ut / (e1_device * size.t_si)
    per_e1_sq = per_e1 * per_e1

    # The field is linear in the local inversion charge, so its two moments have closed forms.
    q_sum = q_s + q_d
    q_diff = q_s - q_d
    x_sum = 1.0 + q_sum
    q_i = q.source + q.drain
    field_mean = q.gate + (eta_device * s.n_v - 1.0) * q_i
    field_slope = s.n_v * (1.0 - eta_device) - 1.0
    field_centre = s.gamma_poly * s.root_psi_p - field_slope * q_sum
    field_spread = field_slope * (1 / 3) - 2 / 3 * field_centre * (1.0 / x_sum)
    field_square = field_centre * field_centre + field_slope * q_diff**2 * field_spread

    def coulomb() -> Real:
        screening = p.ZC * s.n_v
        return p.THC / ((1.0 + screening * q_s) * (1.0 + screening * q_d))

    coulomb_loss = choose(p.THC > 0.0, coulomb, 0.0)
    # In accumulation the field is negative, and a low E0 takes this sum through zero.
    scattering_sum = 1.0 + per_e0 * field_mean + per_e1_sq * field_square + coulomb_loss
    # Beyond any field that an oxide stands, mobility falls no further. It would take the current
    # down with it, and give a circuit a second operating point.
    field_max = STRONGEST_FIELD * size.t_ox * t.inv_ut * maximum(eta_device, 0.5)
    scattering_max = 1.0 + field_max * (per_e0 + per_e1_sq * field_max) + p.THC
    scattering = levelled(maximum(abs(scattering_sum), 0.05), scattering_max, 0.25)
    field_onset = s.gamma_poly * dev.body.root_phi  # KP is the value at threshold
    scattering_onset = 1.0 + field_onset * (per_e0 + per_e1_sq * field_onset)
    e_lateral = saturation_parameter(dev) * q_diff
    vsat_divisor = velocity_divisor(abs(e_lateral), p.DELTA)
    return dev.kp * scattering_onset / (scattering * vsat_divisor)
