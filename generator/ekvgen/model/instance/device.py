"""One transistor at one temperature: everything that its bias does not change.

From here on potentials are in units of UT = kT/q, and have the sign that they have in an NMOS.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ...language.ops import (
    Constant,
    Real,
    choose,
    effect,
    effect_named,
    log,
    maximum,
    minimum,
    named,
    sqrt,
    tagged,
    where,
)
from ...language.smooth import smooth_max
from ..intrinsic.quantum import inversion_confinement
from ..parameters import Values
from . import mismatch
from .geometry import Size, effective_size
from .lateral_doping import inverse_narrow_width, reverse_short_channel
from .scaling import current_factor, size_scaling, with_inverse
from .size_terms import sized_values
from .stress import isolation_stress
from .temperature import Thermal, fermi_potential, thermal

# Beyond 1 the body factor would be negative.
MOST_SHARED = Constant(0.999, "MOST_SHARED", "of the depletion charge, by source and drain")


class Body(NamedTuple):
    """The electrostatics that follow from one value of the body factor."""

    gamma: Real
    poly_ratio: Real  # bulk doping over gate doping; 0 for a metal gate
    n_q0: Real  # slope factor at the onset of inversion
    cox_factor: Real  # quantum reduction of the oxide capacitance
    phi: Real  # surface potential at the onset of inversion
    root_phi: Real
    vbi: Real  # built-in potential of the junctions
    chsh_l: Real  # share of the depletion charge that a junction takes, per root potential
    end_share: Real  # share that both take at zero bias
    side_share: Real  # share that the sides add
    kept_share: Real  # 1 - end_share
    gamma_kept: Real  # gamma times that


@dataclass(frozen=True)
class Device:
    p: Values
    t: Thermal
    size: Size
    body: Body
    two_phif: Real
    vfb: Real
    vfb_deviation: Real  # its part from mismatch, V
    n_side: Real  # capacitance to the bulk at the sides, plus 1
    n_weak: Real  # factor on the weak-inversion slope
    inv_gamma_g2: Real  # 1 / (gate body factor)^2
    kp: Real  # A/V^2
    ucrit: Real  # V/m
    etad: Real
    edge_share: Real  # of the width
    centre_share: Real  # the rest of it


@effect
def electrostatics(
    p: Values, t: Thermal, size: Size, gamma: Real, two_phif: Real, sharing: Real
) -> Body:
    """Surface potential at the onset of inversion.

    phi = 2 phi_f + ln(4 n_q0 sqrt(2 phi_f) / gamma) + dpsi_qm, in UT.

    See report (2.69), (2.74), (2.88).
    """
    root_2phif = sqrt(two_phif)
    poly_ratio = where(p.TG != 0.0, gamma * gamma * t.ut / (p.GAMMAG * p.GAMMAG), 0.0)
    depletion_cap = 0.5 * gamma / root_2phif
    n_q0 = depletion_cap + where(p.TG < 0.0, depletion_cap / (depletion_cap + poly_ratio), 1.0)
    dpsi_qm, cox_factor = inversion_confinement(p, t, gamma, root_2phif, n_q0)
    phi = two_phif + log(2.0 * n_q0 / depletion_cap) + dpsi_qm
    root_phi = sqrt(phi)
    v_builtin = where(p.VBI > 0.0, named("vbi_card", p.VBI * t.inv_ut), phi + 3.0)
    chsh_l = named("chsh_gamma", sharing * size.t_si) / gamma
    end_share_0 = minimum(2.0 * chsh_l * sqrt(v_builtin), MOST_SHARED)
    side_share = p.WETA * size.t_si * root_phi / (size.width * gamma)
    kept_share = 1.0 - end_share_0
    gamma_kept = gamma * kept_share
    return Body(
        gamma=gamma,
        poly_ratio=poly_ratio,
        n_q0=n_q0,
        cox_factor=cox_factor,
        phi=phi,
        root_phi=root_phi,
        vbi=v_builtin,
        chsh_l=chsh_l,
        end_share=end_share_0,
        side_share=side_share,
        kept_share=kept_share,
        gamma_kept=gamma_kept,
    )


@effect
def flat_band(vto: Real, body: Body, n_side: Real) -> Real:
    """Flat-band voltage that puts the threshold at VTO.

    v_fb = vto - phi - gamma sqrt(phi) in UT, each term with its charge sharing.

    See report (2.92).
    """
    gate_share = body.kept_share + body.side_share
    bending = body.phi * (n_side + body.poly_ratio * gate_share * gate_share)
    return vto - bending - body.gamma_kept * body.root_phi


@effect_named("device")
def set_up(p: Values, kelvin: Real) -> Device:
    """This device's threshold, doping and transport, at its size and temperature.

    Each effect gives a shift or a factor, and they meet here: VTO and GAMMA in V and V^0.5, KP in
    A/V^2, UCRIT in V/m.

    See report (2.46)-(2.62), (2.80)-(2.82); for TCV2, docs/model.md, Curved threshold drift.
    """
    p = sized_values(p)
    t = thermal(p, kelvin)
    size = effective_size(p)
    length, width = size.length, size.width
    vto_sized, gamma_sized, gamma_large = size_scaling(p, size)
    kp_sized = current_factor(p, size)
    dvt_rsce, gamma_rsce, dphif_rsce = reverse_short_channel(p, size, t)
    dvt_inwe, gamma_inwe = inverse_narrow_width(p, size)
    sti = isolation_stress(p, size, t)
    mm_z_vfb, mm_gamma, mm_beta = mismatch.deviations(p)

    tcv_device = p.TCV + p.TCVL / length + p.TCVW / width + p.TCVWL / size.finger_area
    tcv_here = tcv_device + p.TCV2 * t.rise
    vt_device = p.SIGN * (vto_sized - tcv_here * t.rise) + dvt_rsce + dvt_inwe + sti.threshold
    gamma_doped = gamma_sized * gamma_rsce * gamma_inwe + gamma_large + sti.gamma
    gamma_mean = maximum(gamma_doped, 1e-4) / t.root_ut
    phif_device = fermi_potential(p.PHIF + dphif_rsce, t)
    two_phif = 2.0 * smooth_max(phif_device * t.inv_ut, 0.0, 1e-2)
    sharing = p.LETA0 + (p.LETA + p.LETA2 / length) / length
    w_side = p.WETA * size.t_si
    n_side = maximum(1.0 + w_side / width, 1e-2)
    n_weak = maximum(p.N0 + 3.0 * p.NCS * size.t_ox * sharing, 0.1)
    inv_gamma_g2 = t.ut / (p.GAMMAG * p.GAMMAG)
    kp_device = maximum(kp_sized, 0.0) * sti.mobility * t.power_law(p.BEX) * mm_beta
    ucrit_sized = maximum(with_inverse(p.UCRIT, p.WUCRIT, width) * sti.critical_field, 1.0)
    ucrit_device = ucrit_sized * t.power_law(with_inverse(p.UCEX, p.WUCEX, width))
    etad_device = with_inverse(p.ETAD, p.WETAD, width) + sti.etad
    edge_share = minimum(p.WEDGE / width, 0.99)
    centre_share = 1.0 - edge_share

    gamma_body = gamma_mean * mm_gamma
    u_vto = vt_device * t.inv_ut
    body = electrostatics(p, t, size, gamma_body, two_phif, sharing)
    vfb_own = flat_band(u_vto, body, n_side)

    def at_mean_doping() -> Real:
        with tagged("mean"):
            mean = electrostatics(p, t, size, gamma_mean, two_phif, sharing)
            return flat_band(u_vto, mean, n_side)

    @effect
    def flat_band_mismatch() -> tuple[Real, Real]:
        """Mismatch of the flat-band voltage, about its value at the mean doping.

        See docs/model.md, Mismatch.
        """
        vfb_mean = choose(mm_gamma != 1.0, at_mean_doping, vfb_own)
        vfb_mean_volts = vfb_mean * t.ut
        with tagged("mean"):
            a_vfb = mismatch.flat_band_constant(p, vfb_mean_volts)
        mm_dvfb = mm_z_vfb * a_vfb
        return vfb_mean + mm_dvfb * t.inv_ut, mm_dvfb

    vfb, vfb_deviation = flat_band_mismatch()
    return Device(
        p=p,
        t=t,
        size=size,
        body=body,
        two_phif=two_phif,
        vfb=vfb,
        vfb_deviation=vfb_deviation,
        n_side=n_side,
        n_weak=n_weak,
        inv_gamma_g2=inv_gamma_g2,
        kp=kp_device,
        ucrit=ucrit_device,
        etad=etad_device,
        edge_share=edge_share,
        centre_share=centre_share,
    )
