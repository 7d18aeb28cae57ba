"""Quantum confinement: the mobile charge lies below the surface, and at a higher energy.

In a triangular well the lowest level rises as the 2/3 power of the field.
"""

import math

from ...language.ops import Real, choose, effect, exp, log, maximum, power, sqrt
from ..instance.temperature import Thermal
from ..parameters import Values


@effect
def inversion_confinement(
    p: Values, t: Thermal, gamma: Real, root_2phif: Real, n_q0: Real
) -> tuple[Real, Real]:
    """Quantum confinement in inversion.

    dpsi_qm = AQMI (COX gamma sqrt(2 phi_f))^(2/3), and Cox falls with its slope.

    Returns the rise of the inversion potential (in UT) and the factor on the oxide capacitance.

    See report (2.71)-(2.73).
    """
    cox_gamma = p.COX * gamma
    dpsi_qm = p.AQMI * power(cox_gamma * root_2phif, 2 / 3)
    qm_slope = power(cox_gamma / (t.root_ut * root_2phif * root_2phif), 2 / 3)
    field_growth = 2.0 * p.ETAQM * n_q0 * root_2phif / gamma - 1.0
    return dpsi_qm, 1.0 / maximum(1.0 + p.AQMI * qm_slope * field_growth / 3.0, 0.1)


@effect
def accumulation_confinement(p: Values, t: Thermal, bulk_charge: Real, gamma: Real) -> Real:
    """Quantum confinement in accumulation: the oxide voltage that it takes, in UT.

    It goes as AQMA (ETAQM q)^(2/3), with q the accumulated charge.

    See report (2.70), (2.124)-(2.126).
    """

    def confined() -> Real:
        a_qma = p.AQMA * power(p.COX * p.ETAQM / t.root_ut, 2 / 3)
        qma_offset = power(sqrt(4.5 + 4.0 * a_qma) - math.sqrt(4.5), 2 / 3)
        half_bulk = 0.5 * bulk_charge
        q_accumulated = sqrt(half_bulk * half_bulk + 4.0 * a_qma * gamma**2 + 1e-8) - half_bulk
        return a_qma * (_two_thirds(q_accumulated) - qma_offset * _two_thirds(gamma))

    return choose(p.AQMA * p.ETAQM > 0.0, confined, 0.0)


def _two_thirds(x: Real) -> Real:
    return exp(2 / 3 * log(x))
