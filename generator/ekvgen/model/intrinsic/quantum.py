"""Quantum confinement: the mobile charge lies below the surface, and at a higher energy.

In a triangular well the lowest level rises as the 2/3 power of the field.
"""

import math

from ...language.ops import Real, choose, effect, exp, log, maximum, power, sqrt
from ..instance.temperature import Thermal
from ..parameters import Values


@effect
def inversion_confinement(
    p: Values, t: Thermal, gamma: Real, root_2phif: Real, n_onset: Real
) -> tuple[Real, Real]:
    """Quantum effects in inversion.

    Returns the rise of the inversion potential (in UT) and the factor on the oxide capacitance.
    """
    level_shift = p.AQMI * power(p.COX * gamma * root_2phif, 2 / 3)
    level_slope = power(p.COX * gamma / (t.root_ut * root_2phif * root_2phif), 2 / 3)
    field_growth = 2.0 * p.ETAQM * n_onset * root_2phif / gamma - 1.0
    return level_shift, 1.0 / maximum(1.0 + p.AQMI * level_slope * field_growth / 3.0, 0.1)


@effect
def accumulation_confinement(p: Values, t: Thermal, bulk_charge: Real, gamma: Real) -> Real:
    """Quantum effects in accumulation: the oxide voltage (in UT) that confinement takes."""

    def confined() -> Real:
        well = p.AQMA * power(p.COX * p.ETAQM / t.root_ut, 2 / 3)
        well_offset = power(sqrt(4.5 + 4.0 * well) - math.sqrt(4.5), 2 / 3)
        half_bulk = 0.5 * bulk_charge
        holes = sqrt(half_bulk * half_bulk + 4.0 * well * gamma * gamma + 1e-8) - half_bulk
        return well * (_two_thirds(holes) - well_offset * _two_thirds(gamma))

    return choose(p.AQMA * p.ETAQM > 0.0, confined, 0.0)


def _two_thirds(x: Real) -> Real:
    return exp(2 / 3 * log(x))
