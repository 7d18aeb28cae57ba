"""One transistor at one temperature: everything that its bias does not change.

From here on potentials are in units of UT = kT/q, and have the sign that they have in an NMOS.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ...language.ops import Real, choose, effect, log, maximum, minimum, sqrt, tagged, where
from ...language.smooth import smooth_max
from ..intrinsic.quantum import inversion_confinement
from ..parameters import Values
from . import mismatch
from .geometry import Size, effective_size
from .lateral_doping import inverse_narrow_width, reverse_short_channel
from .scaling import current_factor, size_scaling, with_inverse
from .stress import isolation_stress
from .temperature import Thermal, fermi_potential, thermal

MOST_SHARED = 0.999  # of the depletion charge; beyond 1 the body factor would be negative


class Body(NamedTuple):
    """The electrostatics that follow from one value of the body factor."""

    gamma: Real
    poly: Real  # bulk doping over gate doping; 0 for a metal gate
    n_onset: Real  # slope factor at the onset of inversion
    cox_factor: Real  # quantum reduction of the oxide capacitance
    phi: Real  # surface potential at the onset of inversion
    root_phi: Real
    vbi: Real  # built-in potential of the junctions
    end_reach: Real  # share of the depletion charge that a junction takes, per root potential
    end_share: Real  # share that both take at zero bias
    side_share: Real  # share that the sides add


@dataclass(frozen=True)
class Device:
    p: Values
    t: Thermal
    size: Size
    body: Body
    two_phif: Real
    vfb: Real
    widening: Real  # capacitance to the bulk at the sides, plus 1
    slope_loss: Real  # factor on the weak-inversion slope
    inv_gamma_g2: Real  # 1 / (gate body factor)^2
    kp: Real  # A/V^2
    ucrit: Real  # V/m
    etad: Real
    edge_share: Real  # of the width


@effect
def electrostatics(
    p: Values, t: Thermal, size: Size, gamma: Real, two_phif: Real, sharing: Real
) -> Body:
    """Onset of inversion."""
    root_2phif = sqrt(two_phif)
    poly = where(p.TG != 0.0, gamma * gamma * t.ut / (p.GAMMAG * p.GAMMAG), 0.0)
    depletion_cap = 0.5 * gamma / root_2phif
    n_onset = depletion_cap + where(p.TG < 0.0, depletion_cap / (depletion_cap + poly), 1.0)
    level_shift, cox_factor = inversion_confinement(p, t, gamma, root_2phif, n_onset)
    phi = two_phif + log(2.0 * n_onset / depletion_cap) + level_shift
    root_phi = sqrt(phi)
    v_builtin = where(p.VBI > 0.0, p.VBI * t.inv_ut, phi + 3.0)
    end_reach = sharing * size.t_si / gamma
    end_share_0 = minimum(2.0 * end_reach * sqrt(v_builtin), MOST_SHARED)
    side_share = p.WETA * size.t_si * root_phi / (size.width * gamma)
    return Body(
        gamma, poly, n_onset, cox_factor, phi, root_phi, v_builtin, end_reach, end_share_0,
        side_share,
    )  # fmt: skip


@effect
def flat_band(vto: Real, body: Body, widening: Real) -> Real:
    """Flat-band voltage that puts the threshold at VTO."""
    gate_share = 1.0 - body.end_share + body.side_share
    bending = body.phi * (widening + body.poly * gate_share * gate_share)
    return vto - bending - body.gamma * (1.0 - body.end_share) * body.root_phi


@effect
def set_up(p: Values, kelvin: Real) -> Device:
    """This device's threshold, doping and transport."""
    t = thermal(p, kelvin)
    size = effective_size(p)
    length, width = size.length, size.width
    vto_sized, gamma_sized, gamma_large = size_scaling(p, size)
    kp_sized = current_factor(p, size)
    vt_pocket, gamma_pocket, phif_pocket = reverse_short_channel(p, size, t)
    vt_rim, gamma_rim = inverse_narrow_width(p, size)
    sti = isolation_stress(p, size, t)
    mm_vfb, mm_gamma, mm_beta = mismatch.deviations(p)

    vt_drift = p.TCV + p.TCVL / length + p.TCVW / width + p.TCVWL / (length * width)
    vt_device = p.SIGN * (vto_sized - vt_drift * t.rise) + vt_pocket + vt_rim + sti.threshold
    gamma_doped = gamma_sized * gamma_pocket * gamma_rim + gamma_large + sti.gamma
    gamma_mean = maximum(gamma_doped, 1e-4) / t.root_ut
    phif_device = fermi_potential(p.PHIF + phif_pocket, t)
    two_phif = 2.0 * smooth_max(phif_device * t.inv_ut, 0.0, 1e-2)
    sharing = p.LETA0 + (p.LETA + p.LETA2 / length) / length
    widening = maximum(1.0 + p.WETA * size.t_si / width, 1e-2)
    slope_loss = maximum(p.N0 + 3.0 * p.NCS * size.t_ox * sharing, 0.1)
    inv_gamma_g2 = t.ut / (p.GAMMAG * p.GAMMAG)
    kp_device = maximum(kp_sized, 0.0) * sti.mobility * t.power_law(p.BEX) * mm_beta
    ucrit_sized = maximum(with_inverse(p.UCRIT, p.WUCRIT, width) * sti.critical_field, 1.0)
    ucrit_device = ucrit_sized * t.power_law(with_inverse(p.UCEX, p.WUCEX, width))
    etad_device = with_inverse(p.ETAD, p.WETAD, width) + sti.etad
    edge_share = minimum(p.WEDGE / width, 0.99)

    gamma_body = gamma_mean * mm_gamma
    body = electrostatics(p, t, size, gamma_body, two_phif, sharing)

    def at_mean_doping() -> Real:
        with tagged("mean"):
            mean = electrostatics(p, t, size, gamma_mean, two_phif, sharing)
            return flat_band(vt_device * t.inv_ut, mean, widening)

    vfb_mean = choose(
        mm_gamma != 1.0, at_mean_doping, lambda: flat_band(vt_device * t.inv_ut, body, widening)
    )
    vfb = vfb_mean * mm_vfb
    return Device(
        p, t, size, body, two_phif, vfb, widening, slope_loss, inv_gamma_g2, kp_device,
        ucrit_device, etad_device, edge_share,
    )  # fmt: skip
