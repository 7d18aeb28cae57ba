"""Operating-point outputs.

They describe all M devices together, at the nodes behind the resistances, and quasi-statically.
Every sign is physical: a PMOS has a negative `ids` and `vth`, and `gm` is negative when drain and
source have changed roles.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce

from ..language.description import Output
from ..language.ops import Real, choose, ddx, effect, exp, maximum, named, sqrt, tagged
from .bias import Leak
from .instance.device import Device
from .instance.mismatch import further_response, pair_sigmas
from .intrinsic.channel import Channel
from .intrinsic.vertical_doping import doping_step_at
from .transistor import Transistor
from .variants import TERMINALS, Variant

_NAMES = {"d": "drain", "g": "gate", "s": "source", "b": "bulk"}
_TOTALS = ("gg", "gs", "gd", "gb", "dd", "ss")

OUTPUTS: dict[str, Output] = {
    "ids": Output("A", "Channel current from drain to source"),
    **{f"i{x}": Output("A", f"Static current into the {name}") for x, name in _NAMES.items()},
    "igs": Output("A", "Tunnelling current from gate to source"),
    "igd": Output("A", "Tunnelling current from gate to drain"),
    **{f"v{x}s": Output("V", f"Voltage from {_NAMES[x]} to source") for x in "gdb"},
    "vth": Output("V", "Threshold at this bias, from the electrical source"),
    "vdsat": Output("V", "Saturation voltage, from the electrical source"),
    "vdss": Output("V", "Magnitude of vdsat"),
    "gm": Output("S", "d(ids)/d(Vg)"),
    "gds": Output("S", "d(ids)/d(Vd)"),
    "gmb": Output("S", "d(ids)/d(Vb)"),
    "gms": Output("S", "-d(ids)/d(Vs)"),
    "gmid": Output("1/V", "gm/ids, positive for both polarities"),
    "gain": Output("", "Intrinsic gain, gm/gds"),
    "ft": Output("Hz", "Transit frequency, |gm|/(2 pi cggt)"),
    "ispec": Output("A", "Specific current, positive"),
    "ic": Output("", "Inversion coefficient at the electrical source"),
    "n": Output("", "Slope factor"),
    **{f"c{x}{y}": Output("F", f"Intrinsic d(Q{x})/d(V{y})") for x in TERMINALS for y in TERMINALS},
    **{f"c{x}{y}t": Output("F", f"Total d(Q{x})/d(V{y})") for x, y in map(tuple, _TOTALS)},
    "cgsol": Output("F", "Overlap and fringing capacitance, gate to source"),
    "cgdol": Output("F", "Overlap and fringing capacitance, gate to drain"),
    "cjsb": Output("F", "Source junction capacitance"),
    "cjdb": Output("F", "Drain junction capacitance"),
    "sid": Output("A^2/Hz", "Thermal noise of the channel"),
    "sfl": Output("A^2/Hz", "Flicker noise of the channel at 1 Hz"),
    "sigs": Output("A^2/Hz", "Shot noise of the gate current"),
    "sigma_vth": Output("V", "Deviation of the threshold difference of a pair"),
    "sigma_ids": Output("", "Deviation of the relative current difference of a pair"),
    "qbs": Output("C", "Weak-inversion edge charge Qb on the source"),
    "qbd": Output("C", "Weak-inversion edge charge Qb on the drain"),
}


def _ratio(numerator: Real, denominator: Real) -> Real:
    """A quotient that falls to 0, and not to infinity, where the denominator vanishes."""
    return numerator * denominator / (denominator * denominator + 1e-90)


def _sum(name: str, currents: Iterable[Real]) -> Real:
    """Their sum. A part of it may serve a branch too, and then has this name."""
    return reduce(lambda total, current: named(name, total + current), currents, 0.0)


def _flowing(flows: list[Leak], terminal: str, others: Sequence[str]) -> Real:
    """The net current from one terminal, through the device, to some others."""
    leaving = (f.current for f in flows if f.plus[0] == terminal and f.minus[0] in others)
    arriving = (f.current for f in flows if f.minus[0] == terminal and f.plus[0] in others)
    return _sum(f"i_leak_from_{terminal}", leaving) - _sum(f"i_leak_to_{terminal}", arriving)


def _depth(dev: Device, ch: Channel) -> Real:
    """The relative growth of the depletion depth with the source's bias."""
    b_source = sqrt(maximum(1.0 + ch.v_s * (1.0 / dev.body.phi), 1e-2)) - 1.0
    return b_source


@effect
def _threshold(dev: Device, ch: Channel) -> Real:
    """Threshold: the gate-source voltage at which the pinch-off voltage is the source's, in UT.

    Under a doping step the body factor is that at the threshold, and not that at this gate voltage.
    With KSPEC, it rises by DVTH + (TDVTH + TDVTH2 t) t + BDVTH b + NDVTH (n_weak - 1), with t and b
    as for the specific current.

    See docs/model.md, Inversion coefficient and threshold.
    """
    p, s = dev.p, ch.surface
    psi_onset = maximum(s.psi_p - ch.v_p + ch.v_s, 1e-6)
    root_onset = sqrt(psi_onset)
    with tagged("onset"):
        _f_nud = named("f_nud", doping_step_at(dev, root_onset))
    gamma_onset = s.gamma_poly * _f_nud / s.f_nud
    u_onset = dev.vfb + s.n_gate * (psi_onset + gamma_onset * root_onset) - ch.v_s
    dvth_drift = p.TDVTH + p.TDVTH2 * dev.t.log_ratio
    dvth_device = p.DVTH + dvth_drift * dev.t.log_ratio + p.NDVTH * (dev.n_weak - 1.0)
    u_threshold = choose(
        p.KSPEC > 0.0,
        lambda: u_onset + dev.t.inv_ut * (dvth_device + p.BDVTH * _depth(dev, ch)),
        u_onset,
    )
    return u_threshold


@effect
def _inversion_level(dev: Device, ch: Channel, i_channel: Real) -> tuple[Real, Real]:
    """Specific current (A) and inversion coefficient.

    With KSPEC, ispec = KSPEC exp((TKSPEC + TKSPEC2 t) t + BKSPEC b) n_weak^NSPEC 2 n KP UT^2 W / L,
    where t = ln(T / TNOM) and b is the relative growth of the depletion depth with Vsb. Then ic is
    |Ids| / ispec in saturation; below it, the reverse current is added back.

    See docs/model.md, Inversion coefficient and threshold.
    """
    p, t, size = dev.p, dev.t, dev.size

    def calibrated() -> tuple[Real, Real]:
        spec_exponent = p.TKSPEC + p.TKSPEC2 * t.log_ratio
        i_square = 2.0 * dev.body.n_q0 * dev.kp * t.ut * t.ut * p.KSPEC * t.power_law(spec_exponent)
        i_drawn = i_square * dev.n_weak**p.NSPEC * size.total_width / size.length
        i_calibrated = i_drawn * exp(p.BKSPEC * _depth(dev, ch))
        saturated = (ch.v_d_eff - ch.v_s) / ch.v_dsat
        saturated_sq = saturated * saturated
        i_reverse = ch.i_unit * (ch.i_f - ch.i_net) * (1.0 - saturated_sq * saturated_sq)
        return i_calibrated, (abs(i_channel) + i_reverse) / (i_calibrated + 1e-300)

    i_specific, ic_level = choose(p.KSPEC > 0.0, calibrated, (ch.i_spec, ch.i_f))
    return i_specific, ic_level


@effect
def operating_point(variant: Variant, tr: Transistor, noise: dict[str, Real]) -> dict[str, Real]:
    """Operating-point outputs, of all M devices.

    See docs/model.md, Operating-point outputs.
    """
    dev, ch, surface = tr.bias.dev, tr.bias.channel, tr.bias.channel.surface
    p, ut = dev.p, dev.t.ut
    sign_m = p.SIGN * p.M
    sign_ut = p.SIGN * ut
    out = dict(noise)

    def slope(value: Real, terminal: str) -> Real:
        return sign_m * ddx(value, variant.inner(terminal))

    out["ids"] = sign_m * tr.i_channel
    flows = [Leak("d", "s", tr.i_channel), *tr.leaks]
    for x in TERMINALS:
        out[f"i{x}"] = sign_m * _flowing(flows, x, TERMINALS)
    for x in "ds":
        out[f"ig{x}"] = sign_m * _flowing(flows, "g", [x])
        out[f"cg{x}ol"] = -slope(tr.q_overlap[x], "g")
        out[f"cj{x}b"] = slope(tr.q_junction[x], x)
        out[f"qb{x}"] = sign_m * tr.q_injected[x]

    vgb, vsb, vdb = (tr.bias.volts(x, "b") for x in "gsd")
    out["vgs"] = p.SIGN * (vgb - vsb)
    out["vds"] = p.SIGN * (vdb - vsb)
    out["vbs"] = -p.SIGN * vsb
    out["vth"] = sign_ut * _threshold(dev, ch)
    out["vdsat"] = sign_ut * ch.v_dsat
    out["vdss"] = ut * ch.v_dsat

    out["gm"], out["gds"], out["gmb"] = (slope(tr.i_channel, x) for x in "gdb")
    out["gms"] = -slope(tr.i_channel, "s")
    out["gmid"] = _ratio(p.SIGN * out["gm"], out["ids"])
    out["gain"] = _ratio(out["gm"], out["gds"])
    i_specific, out["ic"] = _inversion_level(dev, ch, tr.i_channel)
    out["ispec"] = p.M * i_specific
    out["n"] = ch.n

    q_inner = {x: named(f"q_inner_{x}", tr.q_channel[x] + tr.q_injected[x]) for x in "dsb"}
    for y in TERMINALS:
        for x in "dsb":
            out[f"c{x}{y}"] = slope(q_inner[x], y)
        out[f"cg{y}"] = -(out[f"cd{y}"] + out[f"cs{y}"] + out[f"cb{y}"])
    q_overlaps = sum(tr.q_overlap.values())
    for y in TERMINALS:
        out[f"cg{y}t"] = out[f"cg{y}"] - slope(q_overlaps, y)
    for x in "ds":
        out[f"c{x}{x}t"] = out[f"c{x}{x}"] + slope(tr.q_overlap[x], x) + out[f"cj{x}b"]
    out["ft"] = _ratio(abs(out["gm"]), named("two_pi_cggt", 2.0 * math.pi * out["cggt"]))

    psi_mean = maximum(surface.psi_p - ch.q_s - ch.q_d, 0.0)
    vfb_volts = ut * dev.vfb
    mm_further = further_response(p, ut, ch.q_s, ch.q_d)
    out["sigma_vth"], out["sigma_ids"] = pair_sigmas(
        p, vfb_volts, ut * dev.body.gamma * sqrt(psi_mean), out["gmid"], mm_further
    )
    return {name: out[name] for name in OUTPUTS if name in out}
