"""What a simulator says of a slip of unit, or of a size outside the card's stated range."""

from ...language.description import Check
from ...language.ops import effect, maximum, minimum
from ...language.parameters import Values

_ROUNDING = 1e-6  # a size this near to a limit, relatively, is on it
_OUTSIDE = "Warning: {} %g um is {}, %g um: extrapolated"
_STOP = "Check the unit: .option scale does not reach this device"


@effect
def size_checks(p: Values) -> list[Check]:
    """Drawn sizes (um), which the messages check.

    See docs/model.md, Messages.
    """
    unit_um = 1e6 * p.SCALE
    l_um = p.L * unit_um
    w_um = p.W * unit_um
    finger_um = w_um / p.NF
    area_um2 = maximum(p.AS, p.AD) * unit_um * unit_um
    perimeter_um = maximum(p.PS, p.PD) * unit_um
    lmin_um, lmax_um, wmin_um, wmax_um = (1e6 * x for x in (p.LMIN, p.LMAX, p.WMIN, p.WMAX))
    slips = [
        (maximum(l_um, 0.1 * finger_um) > 1.01e4, "W/L of %g/%g um is too large", (w_um, l_um)),
        (minimum(l_um, w_um) < 0.99e-3, "W/L of %g/%g um is too small", (w_um, l_um)),
        (area_um2 > 1e9, "AS or AD of %g um^2 is too large", (area_um2,)),
        (perimeter_um > 1e5 * p.NF, "PS or PD of %g um is too large", (perimeter_um,)),
    ]
    checks = [
        Check(wrong, f"Error: {what}; the unit is %g m", (*sizes, p.SCALE), _STOP)
        for wrong, what, sizes in slips
    ]
    for what, x, _size, _low, _high in (
        ("length", "L", l_um, lmin_um, lmax_um),
        ("finger width", "W", finger_um, wmin_um, wmax_um),
    ):
        _below = (_low > 0.0) & (_size < _low * (1.0 - _ROUNDING))
        _above = (_high > 0.0) & (_size > _high * (1.0 + _ROUNDING))
        checks += [
            Check(_below, _OUTSIDE.format(what, f"below {x}MIN"), (_size, _low)),
            Check(_above, _OUTSIDE.format(what, f"above {x}MAX"), (_size, _high)),
        ]
    return checks
