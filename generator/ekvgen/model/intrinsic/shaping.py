"""Empirical terms that let the channel follow another compact model (an extension).

Each is even in the drain voltage, so source and drain stay exchangeable, and each leaves the
current's exponential in deep weak inversion alone.
"""

from ...language.ops import Real, choose, effect, exp, log, maximum, sqrt, tagged
from ...language.smooth import levelled, smooth_min
from ..instance.device import Device
from .inversion import widened_charge
from .pinch_off import Surface

# With these at 0, the empirical factor is 1.
SHAPING = "KWI TKWI KWIB KWIB2 KMI KMB KMBB KMBS KSAT KSATM KLIN KLINN KBODY LAMW LAMS".split()


@effect
def drain_shift(dev: Device, v_s: Real, v_d: Real, v_ds: Real) -> Real:
    """Drain-induced shift that is linear in Vds: the rise of the pinch-off voltage.

    SIGMA (1 + SIGMAB Vsb) (sqrt(v_ds^2 + c^2) - c) in UT, with c = VSIGMA / UT.

    See docs/model.md, Drain-induced shift.
    """
    p, t = dev.p, dev.t

    def shifted() -> Real:
        sigma_corner = p.VSIGMA * t.inv_ut
        sigma_body = p.SIGMA * p.SIGMAB * t.ut
        v_ds_even = sqrt(v_ds * v_ds + sigma_corner * sigma_corner) - sigma_corner
        return (p.SIGMA + sigma_body * smooth_min(v_s, v_d, 16.0)) * v_ds_even

    dv_sigma = choose(p.SIGMA != 0.0, shifted, 0.0)
    return dv_sigma


@effect
def shape_factor(
    dev: Device, s: Surface, q_s: Real, q_d: Real, i_f: Real, i_net: Real, v_excess: Real
) -> Real:
    """Empirical factor on the current, against inversion level, saturation and body bias.

    With w(Q) = Q / (Q + q_s + q_d), r = (i_f - i_r) / (1 + i_f + i_r), the relative growth b of the
    depletion depth and the drain voltage V beyond saturation, its logarithm is the sum of

        (KWI + TKWI ln(T / TNOM) + KWIB b + KWIB2 b^2) w(QWI) + KMI w(QMI) + KBODY b
        (KMB + KMBB b + KMBS V / (V + 4 UT)) 4 w(QMB) (1 - w(QMB))
        (KSAT + KSATM w(QMI)) r^2 + lambda (1 + LAMB b) VLAM ln(1 + V / VLAM)
        (KLIN + KLINN (1 - 1 / n_weak)) w(QLAM) 4 q_s q_d / (q_s + q_d)^2

    where lambda goes from LAMW to LAMS with w(QLAM). Beyond half of KMOST, either way, the sum
    levels off at KMOST.

    See docs/model.md, Shape of the current; docs/model.md, Knee in weak inversion; docs/model.md,
    Bound of that factor.
    """
    p, t = dev.p, dev.t

    def shaped() -> Real:
        kwi_device = p.KWI + p.TKWI * t.log_ratio
        per_root_phi = 1.0 / dev.body.root_phi
        per_vlam = t.ut / p.VLAM
        q_both = q_s + q_d
        knee_device = 4.0 * (p.KLIN + p.KLINN * (1.0 - 1.0 / dev.n_weak))
        share_weak = p.QLAM / (p.QLAM + q_both)
        source_share = (q_s + 1e-100) / (q_both + 2e-100)
        share_wi = p.QWI / (p.QWI + q_both)
        share_bump = p.QMB / (p.QMB + q_both)
        share_mi = p.QMI / (p.QMI + q_both)
        r_sat = i_net / (1.0 + 2.0 * i_f - i_net)
        b_depth = sqrt(maximum(s.psi_p - q_both, 1.0)) * per_root_phi - 1.0
        lambda_early = p.LAMS + (p.LAMW - p.LAMS) * share_weak
        v_beyond = maximum(v_excess, 0.0)
        v_early = p.VLAM * log(1.0 + per_vlam * v_beyond)
        bump_height = p.KMB + p.KMBB * b_depth + p.KMBS * (v_beyond / (v_beyond + 4.0))
        ln_shape = (
            (kwi_device + (p.KWIB + p.KWIB2 * b_depth) * b_depth) * share_wi
            + p.KMI * share_mi
            + bump_height * (4.0 * share_bump * (1.0 - share_bump))
            + (p.KSAT + p.KSATM * share_mi) * r_sat**2
            + knee_device * share_weak * (source_share * (1.0 - source_share))
            + p.KBODY * b_depth
            + lambda_early * (1.0 + p.LAMB * b_depth) * v_early
        )
        return exp(levelled(ln_shape, 0.5 * p.KMOST, 1.0))

    has_shape = sum(abs(getattr(p, name)) for name in SHAPING) > 0.0
    f_shape = choose(has_shape, shaped, 1.0)
    return f_shape


@effect
def offset_charges(
    dev: Device, v_p: Real, v_s: Real, v_d: Real, q_s: Real, q_d: Real
) -> tuple[Real, Real]:
    """Inversion charge of the two ends, with a pinch-off voltage that is DVTQ higher.

    Halos bar the current while most of the channel is already inverted. The turn-on is also NVTQ
    times as wide.

    See docs/model.md, Threshold of the charge.
    """

    def offset() -> tuple[Real, Real]:
        v_p_offset = v_p + dev.p.DVTQ * dev.t.inv_ut
        n_stored = dev.n_weak * dev.p.NVTQ
        with tagged("stored"):
            return (
                widened_charge(v_p_offset - v_s, n_stored),
                widened_charge(v_p_offset - v_d, n_stored),
            )

    is_offset = (dev.p.DVTQ != 0.0) | (dev.p.NVTQ != 1.0)
    q_s_offset, q_d_offset = choose(is_offset, offset, (q_s, q_d))
    return q_s_offset, q_d_offset


@effect
def stored_charges(dev: Device, q_s: Real, q_d: Real) -> tuple[Real, Real]:
    """Inversion charge of the two ends as the terminal charges see it, saturating earlier.

    Each is divided by 1 + r u^2 (KQD + KQSAT r u^2), with r = (q_other - q) / (1 + q_s + q_d) and u
    = (1 + r) / 2.

    See docs/model.md, Shape of the charge.
    """
    p = dev.p

    def earlier() -> tuple[Real, Real]:
        imbalance = (q_s - q_d) / (1.0 + q_s + q_d)
        half_imbalance = 0.5 * imbalance
        u_source, u_drain = 0.5 - half_imbalance, 0.5 + half_imbalance
        pinch_source = -imbalance * u_source**2
        pinch_drain = imbalance * u_drain**2
        return (
            q_s / (1.0 + pinch_source * (p.KQD + p.KQSAT * pinch_source)),
            q_d / (1.0 + pinch_drain * (p.KQD + p.KQSAT * pinch_drain)),
        )

    q_s_stored, q_d_stored = choose(p.KQD + p.KQSAT > 0.0, earlier, (q_s, q_d))
    return q_s_stored, q_d_stored
