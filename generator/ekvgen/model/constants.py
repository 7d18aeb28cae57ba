"""Physical constants, with the values that EKV3 cards were extracted with.

Today's SI values of k and q would move weak-inversion currents by up to 0.4 %.
"""

BOLTZMANN = 1.3807e-23  # J/K
CHARGE = 1.602e-19  # C
EPS_SI = 1.03594314e-10  # F/m
EPS_OX = 34.53144e-12  # F/m
ZERO_CELSIUS = 273.15  # K
