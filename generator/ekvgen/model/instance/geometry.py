"""From drawn to effective size."""

from dataclasses import dataclass

from ...language.ops import Constant, Real, effect, floor, maximum, power
from ..constants import EPS_OX, EPS_SI
from ..parameters import Values

SMALLEST = Constant(1e-9, "SMALLEST", "m: no length or width is less")


@dataclass(frozen=True)
class Size:
    """Lengths in metres. Widths are of one finger unless they say total."""

    l_printed: Real
    w_printed: Real
    length: Real
    width: Real
    total_width: Real
    finger_area: Real  # m^2
    total_area: Real
    charge_length: Real
    charge_total_width: Real
    even: Real  # 1 for an even number of fingers, else 0
    t_ox: Real
    t_si: Real  # the thickness of silicon that has the oxide's capacitance


@effect
def effective_size(p: Values) -> Size:
    """Effective length and width (m).

    L_eff = L SCALE + XL + DL + WDL / W - LL / L^LLN, and likewise W_eff of one finger.

    See report (2.3), (2.4), (2.6)-(2.11).
    """
    l_drawn = p.L * p.SCALE
    w_drawn = p.W * p.SCALE / p.NF
    l_printed = maximum(l_drawn + p.XL, SMALLEST)
    w_printed = maximum(w_drawn + p.XW, SMALLEST)
    l_offset = l_printed + p.DL + p.WDL / w_printed - p.LL * power(l_printed, -p.LLN)
    w_offset = w_printed + p.DW + p.LDW / l_printed
    l_eff = maximum(l_offset, SMALLEST)
    w_eff = maximum(w_offset, SMALLEST)
    w_total = w_eff * p.NF
    a_finger = l_eff * w_eff
    a_total = w_total * l_eff
    l_charge = maximum(l_offset + p.DLC, SMALLEST)
    w_charge = maximum(w_offset + p.DWC, SMALLEST) * p.NF
    even = 1.0 - p.NF + 2.0 * floor(0.5 * p.NF)
    t_ox = EPS_OX / p.COX
    t_si = EPS_SI / p.COX
    return Size(
        l_printed=l_printed,
        w_printed=w_printed,
        length=l_eff,
        width=w_eff,
        total_width=w_total,
        finger_area=a_finger,
        total_area=a_total,
        charge_length=l_charge,
        charge_total_width=w_charge,
        even=even,
        t_ox=t_ox,
        t_si=t_si,
    )
