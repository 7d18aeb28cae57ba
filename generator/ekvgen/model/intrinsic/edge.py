"""Edge conduction: along the isolation runs a narrow transistor with a threshold of its own."""

from ...language.ops import Real, effect, maximum
from ...language.smooth import root_potential
from ..instance.device import Device
from ..instance.scaling import with_inverse
from .channel import Channel
from .inversion import inversion_charge
from .pinch_off import Surface


@effect
def edge_channel(dev: Device, ch: Channel) -> tuple[Surface, Real, Real]:
    """Edge conduction.

    Returns the edge's surface and its inversion charge at source and drain. It has the mobility
    and saturation voltage of the centre.
    """
    p, s, length, width = dev.p, ch.surface, dev.size.length, dev.size.width
    d_gamma = with_inverse(p.DGAMMAEDGE, p.WLDGAMMAEDGE, length * width) / dev.t.root_ut
    d_phi_sized = with_inverse(with_inverse(p.DPHIEDGE, p.LDPHIEDGE, length), p.WDPHIEDGE, width)
    d_phi = with_inverse(d_phi_sized, p.WLDPHIEDGE, length * width) * dev.t.inv_ut
    d_psi = d_gamma * s.psi_p / (s.root_psi_p + 0.5 * s.gamma_poly)
    psi_p = s.psi_p - d_psi
    root_psi_p = root_potential(psi_p)
    gamma = maximum(s.gamma + d_gamma, 1e-6)
    vp = ch.vp - d_psi - d_phi
    qs = inversion_charge(dev, vp - ch.vs)
    qd = inversion_charge(dev, vp - ch.vd_gradual)
    return s.altered(psi_p, root_psi_p, gamma), qs, qd
