"""Edge conduction: along the isolation runs a narrow transistor with a threshold of its own."""

from ...language.ops import Real, choose, effect, maximum
from ...language.smooth import root_potential
from ..instance.device import Device
from ..instance.scaling import with_inverse
from .channel import Channel, Strip
from .charges import Charges, stretch_charges
from .inversion import inversion_charge, normalised_current


def _conducting(dev: Device, ch: Channel) -> tuple[Real, ...]:
    p, s, length, width = dev.p, ch.surface, dev.size.length, dev.size.width
    d_gamma = with_inverse(p.DGAMMAEDGE, p.WLDGAMMAEDGE, dev.size.finger_area) / dev.t.root_ut
    d_phi_sized = with_inverse(with_inverse(p.DPHIEDGE, p.LDPHIEDGE, length), p.WDPHIEDGE, width)
    d_phi = with_inverse(d_phi_sized, p.WLDPHIEDGE, dev.size.finger_area) * dev.t.inv_ut
    d_psi = d_gamma * s.psi_p / (s.root_psi_p + 0.5 * s.gamma_poly)
    psi_p = s.psi_p - d_psi
    root_psi_p = root_potential(psi_p)
    gamma = maximum(s.gamma + d_gamma, 1e-6)
    v_p = ch.v_p - d_psi - d_phi
    q_s = inversion_charge(dev, v_p - ch.v_s)
    q_d = inversion_charge(dev, v_p - ch.v_d_eff)
    i_f, i_r = normalised_current(q_s), normalised_current(q_d)
    q = stretch_charges(dev, s.altered(psi_p, root_psi_p, gamma), q_s, q_d)
    return psi_p, root_psi_p, gamma, q_s, q_d, i_f - i_r, *q


@effect
def edge_strip(dev: Device, ch: Channel) -> Strip:
    """Edge conduction: a narrow transistor along the isolation.

    v_p falls by d_phi + d_gamma psi_p / (sqrt(psi_p) + gamma / 2), in UT. Mobility and saturation
    voltage are those of the centre.

    See report (2.150)-(2.161).
    """
    psi_p, root_psi_p, gamma, q_s, q_d, i_net, q_near, q_far, q_gate, n_q = choose(
        dev.edge_share > 0.0, lambda: _conducting(dev, ch), (0.0,) * 10
    )
    return Strip(
        share=dev.edge_share,
        surface=ch.surface.altered(psi_p, root_psi_p, gamma),
        q_s=q_s,
        q_d=q_d,
        i_net=i_net,
        charges=Charges(source=q_near, drain=q_far, gate=q_gate, n_q=n_q),
    )
