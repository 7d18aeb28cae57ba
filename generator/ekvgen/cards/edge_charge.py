"""The charge at the channel's ends, predicted from a process: `edge_charge = "2d"`.

Two things make it up. The junction's side wall faces the gate until the channel screens it, which
is EKV3's inner fringing charge. And a gate that falls depletes the diffusion under it, which is
EKV3's bias-dependent overlap. Both are official, so the card needs no extension.

The three constants of `side_wall_charge` are fitted to solutions of Poisson's equation in two
dimensions. benchmarks/edge_charge.py measures the result on other processes.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..language.ops import Real
from ..model.card import Card
from ..model.constants import EPS_OX, EPS_SI
from ..model.extrinsic.fringing import fringe
from ..model.instance.device import Device
from ..model.intrinsic.inversion import inversion_charge
from ..model.intrinsic.pinch_off import surface
from . import physical

PREDICTED = ("KJF", "CJF", "VFR", "LOV", "GAMMAOV", "VFBOV", "CGSO", "CGDO")

_INPUTS = np.array([0.5, 1.0, 1.5, 2.0, 2.5])  # V: where KJF and CJF match the closed form
_REVERSE = 3.0  # V: from diffusion to gate, where one overlap stands in for the graded one
_HEADROOM = 0.3  # V: keeps the fringing charge's square root from its kink in strong inversion


@dataclass(frozen=True)
class Diffusion:
    """Source and drain, in SI units: a flat core with Gaussian flanks down to the bulk's doping."""

    depth: float
    overlap: float
    doping: float
    grading: float  # the share of the overlap that is flank


def side_wall_charge(
    diffusion: Diffusion, tox: float, depletion: Real, gate_swing: Real, surface_swing: Real
) -> Real:
    """What a junction's wall gives up (C/m) as the gate and the surface fall from threshold.

    Plates at a right angle have (2 / pi) eps ln(1 + 2 h / gap). The wall's height h ends at the
    junction's depth or the depletion layer's, and a flank widens the gap. The voltage is between
    the gate's swing and the surface's.
    """
    height = 1.0 / (1.0 / diffusion.depth + 0.75 / depletion)
    gap = tox + diffusion.grading * diffusion.overlap / 3.0
    capacitance = 0.96 * 2.0 / math.pi * EPS_SI * np.log1p(2.0 * height / gap)
    return capacitance * np.sqrt(gate_swing * surface_swing)


def _depleted(volts: Real, gamma: Real) -> Real:
    """The part of a voltage that a depletion layer takes from the oxide."""
    return (np.sqrt(volts + 0.25 * gamma**2) - 0.5 * gamma) ** 2


def _overlap(card: Card, diffusion: Diffusion) -> dict[str, float]:
    """The uniform overlap whose depletion has the mean and the mean square of the graded one's."""
    cox, bulk = card["COX"], physical.doping_of(card["GAMMA"], card["COX"])
    from_core = (np.arange(64) + 0.5) / 64
    doping = diffusion.doping * (bulk / diffusion.doping) ** np.r_[0.0, from_core**2]
    weights = np.r_[1.0 - diffusion.grading, np.full(64, diffusion.grading / 64)]
    share = _depleted(_REVERSE, physical.body_factor(1.0, cox) * np.sqrt(doping)) / _REVERSE
    mean = float(weights @ share)
    uniform = float(weights @ share**2) / mean
    length = diffusion.overlap * min(mean / uniform, 1.0)
    gamma = (1.0 - uniform) * math.sqrt(_REVERSE / uniform)
    built_in = card["PHIF"] + physical.fermi(physical.doping_of(gamma, cox), card["TNOM"])
    return {
        "LOV": length,
        "GAMMAOV": gamma,
        "VFBOV": card["SIGN"] * physical.flat_band(card) + built_in,
        **dict.fromkeys(("CGSO", "CGDO"), cox * diffusion.overlap * round(1 - mean / uniform, 12)),
    }


def _fringing(dev: Device, diffusion: Diffusion) -> dict[str, float]:
    """KJF and CJF that give `side_wall_charge`. They make a line in the input: KJF (1 + CJF V)."""
    ut, cox = dev.t.ut, dev.p.COX
    gamma, vfb = dev.body.gamma * dev.t.root_ut, dev.vfb * ut
    inverted = dev.two_phif * ut + _INPUTS
    threshold = vfb + inverted + gamma * np.sqrt(inverted)
    off = np.clip(0.0, vfb, threshold[0] - 0.3)  # 0 V, unless that is not in depletion
    wanted = side_wall_charge(
        diffusion,
        tox=EPS_OX / cox,
        depletion=2.0 * EPS_SI * np.sqrt(inverted) / (gamma * cox),
        gate_swing=threshold - off,
        surface_swing=inverted - _depleted(off - vfb, gamma),
    )
    offset = max(_HEADROOM - float((dev.body.vbi - dev.body.phi) * ut), 0.0)

    def per_kjf(vg: Real) -> Real:
        v = _INPUTS / ut
        s = surface(dev, vg / ut, v, v)
        step = dev.body.vbi + offset / ut + v - s.psi_p + 2.0 * inversion_charge(dev, s.v_p0 - v)
        return dev.t.root_ut * fringe(v, step, 0.0, dev.p.DFR)

    factor = wanted / (per_kjf(off) - per_kjf(threshold))
    slope, intercept = np.polyfit(_INPUTS, factor, 1)
    gain = float(np.clip(slope / intercept, 0.0, 1.0))
    return {"KJF": float(np.mean(factor / (1.0 + gain * _INPUTS))), "CJF": gain, "VFR": offset}


def with_edge_charge(card: Card, diffusion: Diffusion) -> Card:
    """The card with the `PREDICTED` parameters for this diffusion."""
    dev = physical.device(card, card["TNOM"], L=physical.LARGE, W=physical.LARGE, MISMATCH=0)
    with np.errstate(all="ignore"):
        return card.updated(**_overlap(card, diffusion), **_fringing(dev, diffusion))
