"""What `mirror_mismatch` and `extract_mismatch` return. Equation (8) is Chen, Ho and Chang's."""

from typing import NotRequired, TypedDict

from ..arguments import Swept, SweptOrNone

Interval = list[float]  # low and high, at 95 %


class MirrorResult(TypedDict):
    """Each sigma is a fraction: the deviation of Iout / (ratio Iref), unless said otherwise.

    Voltages are magnitudes, from the sources' rail.
    """

    model: str  # of all transistors
    corner: str  # the card's section
    polarity: str  # "n" sinks the current, "p" sources it
    cascode: bool
    sized: list[str]  # which of w and l were found, and not given
    simulator: str  # the one behind the keys that end in _simulated
    samples: int  # of each Monte Carlo run
    seed: int  # of the deviates, which Python and the simulator share
    sweep: list[str]  # the arguments that were lists
    w: Swept  # m, gate width of a unit transistor
    l: Swept  # m, gate length
    vbs: Swept  # V, back-gate bias, positive when forward
    iref: Swept  # A, reference current
    temp: Swept  # Celsius
    m: Swept  # units on the reference side
    ratio: Swept  # the output has ratio times m units
    vout: Swept  # V, across the output; v_in unless given
    error_systematic: Swept  # Iout / (ratio Iref) - 1 at vout, with matched transistors
    error_simulated: Swept  # the same from the simulator
    vout_range: list[float] | list[list[float]]  # V: v_min (vout in a sizing), and vout_max
    error_range: list[float] | list[list[float]]  # least and greatest error over vout_range
    r_out: SweptOrNone  # ohm, at vout; None if it is infinite
    v_min: Swept  # V, the least vout that keeps the output transistor saturated
    v_in: Swept  # V, across the input
    band: list[float]  # Hz, of the noise
    noise: Swept  # A rms, of Iout in the band; the reference current has none
    noise_density: Swept  # A/sqrt(Hz), at the band's geometric middle
    sigma_analytic: Swept  # equation (8), for weak inversion
    analytic_error: SweptOrNone  # sigma_analytic / sigma_linear - 1
    sigma_linear: Swept  # of Iout over its mean: the Python model, to first order
    junction_current: SweptOrNone  # A, into each bulk; None if the card has no diode
    sigma_simulated: Swept  # Monte Carlo in the simulator
    interval_simulated: Interval | list[Interval]  # of sigma_simulated
    sigma_log_simulated: SweptOrNone  # of ln(I1 / I2); None if a ratio is not positive
    sigma_reference: Swept  # Monte Carlo in Python
    interval_reference: Interval | list[Interval]  # of sigma_reference
    sigma_log_reference: SweptOrNone  # as sigma_log_simulated, in Python
    target_sigma: NotRequired[float]  # given, or from the yield
    margin: NotRequired[float]  # in a sizing: sigma stays this share below the target
    # With a target and a given size:
    area_analytic: NotRequired[Swept]  # m^2, least unit area at this W / L, equation (8)
    area_reference: NotRequired[Swept]  # m^2, the same from the Python model, at this current
    vbs_needed: NotRequired[SweptOrNone]  # V, least forward bias in the model, or None
    junction_current_needed: NotRequired[SweptOrNone]  # A, what that bias draws


class MismatchConstants(TypedDict):
    model: str  # the one that gave the sensitivities
    groups: int  # measured combinations of size, bias and current
    fitted: list[str]  # the constants that were fitted; the others are the card's
    mm_avt: float  # V m, the card's MM_AVT, before its size terms
    mm_avt_interval: Interval  # by resampling
    mm_avt_analytic: float  # from the sensitivities of equation (8)
    mm_avfb: float  # the card's MM_AVFB, from the model's sensitivities
    mm_avfb_interval: Interval  # by resampling
    mm_avfb_analytic: float  # from the sensitivities of equation (8)
    mm_agamma: float  # the card's MM_AGAMMA, from the model's sensitivities
    mm_agamma_interval: Interval  # by resampling
    mm_agamma_analytic: float  # from the sensitivities of equation (8)
