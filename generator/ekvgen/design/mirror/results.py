"""What `mirror_mismatch` and `extract_mismatch` return. Equation (8) is Chen, Ho and Chang's."""

from typing import NotRequired, TypedDict

from ..arguments import Swept, SweptOrNone

Interval = list[float]  # low and high, at 95 %


class MirrorResult(TypedDict):
    """Each sigma is a fraction: the standard deviation of (I1 - I2) / I1, unless said otherwise."""

    model: str  # of both transistors
    simulator: str  # the one behind the keys that end in _simulated
    samples: int  # of each Monte Carlo run
    seed: int  # of the deviates, which Python and the simulator share
    sweep: list[str]  # the arguments that were lists
    w: Swept  # m, gate width
    l: Swept  # m, gate length
    vbs: Swept  # V, back-gate bias, positive when forward
    iref: Swept  # A, reference current
    temp: Swept  # Celsius
    sigma_analytic: Swept  # equation (8), for weak inversion
    sigma_linear: Swept  # the Python model, to first order
    junction_current: SweptOrNone  # A, into each bulk; None if the card has no diode
    sigma_simulated: Swept  # Monte Carlo in the simulator
    interval_simulated: Interval | list[Interval]  # of sigma_simulated
    sigma_log_simulated: SweptOrNone  # of ln(I1 / I2); None if a ratio is not positive
    sigma_reference: Swept  # Monte Carlo in Python
    interval_reference: Interval | list[Interval]  # of sigma_reference
    sigma_log_reference: SweptOrNone  # as sigma_log_simulated, in Python
    target_sigma: NotRequired[float]  # given, or from the yield; the keys below come with it
    area_analytic: NotRequired[Swept]  # m^2, least gate area for the target, equation (8)
    area_reference: NotRequired[Swept]  # m^2, the same from the Python model, at this current
    vbs_needed: NotRequired[SweptOrNone]  # V, least forward bias at this area; None if none will do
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
