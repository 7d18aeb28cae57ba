"""What `switch_error` returns."""

from typing import NotRequired, TypedDict

from ..arguments import Swept, SweptOrNone


class Line(TypedDict):
    """The least-squares line through the error voltage against the input."""

    offset: float  # V, at an input of 0
    gain_error: float  # its slope
    nonlinearity: float  # V, the largest distance from it


class Linearity(TypedDict):
    analytic: Line | None  # of dv_analytic, if there is one
    reference: Line  # of dv_reference
    simulated: Line  # of dv_simulated


class Budget(TypedDict):
    """Peak errors in LSB. Offset and gain error are not counted."""

    lsb: float  # V
    settling: float  # what is left of a full-scale step
    tracking: float  # the tone's harmonics, while the switch is closed
    pedestal: float  # those that the pedestal adds
    aperture: float  # those that come as the instant of sampling moves with the input
    droop: float  # over half a cycle
    noise: float  # rms
    total: float  # their sum
    largest: str
    meets: bool  # the total is at most half an LSB


class Widths(TypedDict):
    best: float  # m, with the least total
    least: float | None  # m, of those that meet the budget
    most: float | None
    limit: str | None  # why none does


class Curves(TypedDict):
    vin: list[float]  # V
    r_on: list[float]  # Ohm, at each vin
    temp: list[float]  # Celsius
    droop: list[float]  # V/s, at each temp


class SwitchResult(TypedDict):
    """Equation numbers are those of Gu and Chen. Its charges are the first transistor's.

    The simulated charges are the whole switch's. Their sum is -hold * dv_simulated, or for the kind
    pmos and for a bottom plate, whose own switch they describe, +hold * dv_simulated.
    """

    model: str  # the first transistor's
    kind: str  # nmos, pmos, tgate, dummy, bootstrapped, bottom-plate or the last two joined
    corner: str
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
    w_other: Swept  # m, width of the transmission gate's PMOS, the dummy or the bottom switch
    skew: Swept  # s, by which the clock's complement is late
    nf: Swept  # fingers
    diffusion: Swept  # m, length of drain and source; 0 leaves the junctions to the card
    amplitude: NotRequired[Swept]  # V, peak
    tone: NotRequired[Swept]  # Hz
    rate: NotRequired[Swept]  # samples a second
    bits: NotRequired[Swept]
    r_on: SweptOrNone  # Ohm, at vin, of the switches in series
    r_on_max: SweptOrNone  # Ohm, over the signal
    settling_time: SweptOrNone  # s, of a full step, to half an LSB or else 0.1 %
    noise: SweptOrNone  # V rms
    droop: SweptOrNone  # V/s, magnitude, with the input at its worst end
    thd: SweptOrNone  # harmonics over the tone, in amplitude, while tracking
    thd_sampled: SweptOrNone  # the same of the held samples
    pedestal_sigma: SweptOrNone  # V, from mismatch
    simulated: NotRequired[dict[str, float | None]]  # the simulator's figures, without a sweep
    curves: NotRequired[Curves]  # without a sweep
    budget: NotRequired[Budget | list[Budget]]  # with bits
    widths: NotRequired[Widths]  # with bits, without a sweep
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
