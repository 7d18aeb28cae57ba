"""The static currents beside the channel's. One line here places a new one.

Its branch, polarity, multiplicity and noise, and its part in the terminal-current outputs, follow.
"""

from collections.abc import Callable

from .bias import Bias, Leak
from .extrinsic import gate_current, gidl, impact, junction, overvoltage

LEAKAGES: list[Callable[[Bias], list[Leak]]] = [
    gate_current.channel_tunnelling,
    gate_current.overlap_tunnelling,
    gidl.induced_leakage,
    impact.impact_ionisation,
    junction.junction_currents,
    overvoltage.clamp_currents,
]
