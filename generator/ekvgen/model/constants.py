"""Physical constants, with the values that EKV3 cards were extracted with.

Today's SI values of k and q would move weak-inversion currents by up to 0.4 %.
"""

from ..language.ops import Constant
from ..support import units

BOLTZMANN = Constant(1.3807e-23, "BOLTZMANN", "J/K")
CHARGE = Constant(1.602e-19, "CHARGE", "C")
EPS_SI = Constant(1.03594314e-10, "EPS_SI", "F/m")
EPS_OX = Constant(34.53144e-12, "EPS_OX", "F/m")
ZERO_CELSIUS = Constant(units.ZERO_CELSIUS, "ZERO_CELSIUS", "K")
