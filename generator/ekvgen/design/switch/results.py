"""What `switch_error` returns."""

from typing import NotRequired, TypedDict

from ..arguments import Swept


class Line(TypedDict):
    """The least-squares line through the error voltage against the input."""

    offset: float  # V, at an input of 0
    gain_error: float  # its slope
    nonlinearity: float  # V, the largest distance from it


class Linearity(TypedDict):
    analytic: Line | None  # of dv_analytic, if there is one
    reference: Line  # of dv_reference
    simulated: Line  # of dv_simulated


class SwitchResult(TypedDict):
    """Equation numbers are those of Gu and Chen. Its charges are the first transistor's.

    The simulated charges are the whole switch's. Their sum is -hold * dv_simulated, or for the kind
    pmos +hold * dv_simulated.
    """

    model: str  # the first transistor's
    kind: str  # nmos, pmos, tgate or dummy
    simulator: str  # the one behind dv_simulated
    sweep: list[str]  # the arguments that were lists
    w: Swept  # m, gate width
    l: Swept  # m, gate length
    vin: Swept  # V, input
    fall_time: Swept  # s, of the clock's edge
    hold: Swept  # F, hold capacitance
    low: Swept  # V, the clock's low level
    temp: Swept  # Celsius
    high: Swept  # V, the clock's high level
    source_resistance: Swept  # Ohm, of the input
    w_other: Swept  # m, width of the transmission gate's PMOS or of the dummy
    vth: Swept  # V, threshold at this input, (3)
    qa: Swept  # C, strong-inversion charge, (1)
    qb: Swept  # C, weak-inversion charge, (11)
    qb_channel: Swept  # C, its channel term
    qb_edge: Swept  # C, its edge term
    qc: Swept  # C, overlap feedthrough, (2)
    dv_analytic: Swept | None  # V, output minus input in closed form; None for two transistors
    dv_reference: Swept  # V, the same from the Python model
    dv_simulated: Swept  # V, the same from the simulator
    qa_simulated: Swept  # C, what the hold capacitor has lost by turn_off_time
    qb_simulated: Swept  # C, what it loses later, less qc_simulated; below 0 if charge flows back
    qc_simulated: Swept  # C, the current at the edge's end, times the time from turn_off_time to it
    turn_off_time: Swept  # s, from the edge's start until the last gate passes its threshold, (4)
    linearity: NotRequired[Linearity]  # in a sweep of vin alone, over three values or more
