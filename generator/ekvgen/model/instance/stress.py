"""Mechanical stress from shallow trench isolation, which falls as 1/distance from the trench."""

from typing import NamedTuple

from ...language.ops import Real, choose, effect, function, log, maximum, power
from ..parameters import Values
from .geometry import SMALLEST, Size
from .temperature import Thermal


class Stress(NamedTuple):
    mobility: Real  # factor
    critical_field: Real  # factor
    threshold: Real  # shift, V
    gamma: Real  # shift, V^0.5
    etad: Real  # shift


@function
def digamma(z: Real) -> Real:
    """The digamma function for z > 0, to 1e-9: six steps up, then the asymptotic series."""
    far = z + 6.0
    inv_sq = 1.0 / (far * far)
    steps = sum(1.0 / (z + float(k)) for k in range(6))
    series = inv_sq * (1 / 12 - inv_sq * (1 / 120 - inv_sq * (1 / 252 - inv_sq / 240)))
    return log(far) - 0.5 / far - series - steps


@function
def mean_inverse_distance(nearest: Real, pitch: Real, fingers: Real) -> Real:
    """Mean of 1 / (nearest + k * pitch) over the fingers, without a loop."""
    first = nearest / pitch
    return (digamma(first + fingers) - digamma(first)) / (pitch * fingers)


@function
def size_damping(by_length: Real, by_width: Real, kl: Real, kw: Real, klw: Real) -> Real:
    """Divisor by which a small device responds less to stress."""
    return maximum(1.0 + kl * by_length + kw * by_width + klw * by_length * by_width, 1e-6)


@function
def stress_ratio(slope: Real, stress: Real, reference: Real) -> Real:
    """A quantity linear in stress, relative to its value in the card's reference layout."""
    return maximum(1.0 + slope * stress, 1e-2) / maximum(1.0 + slope * reference, 1e-2)


@effect
def isolation_stress(p: Values, size: Size, t: Thermal) -> Stress:
    """Stress from shallow trench isolation (STI).

    s = 1 / (SA + L / 2) + 1 / (SB + L / 2) in 1/m, averaged over the fingers. KP scales by (1 + KKP
    s) / (1 + KKP s_ref), and dVT = KVTO (s - s_ref).

    See report (2.39)-(2.45).
    """

    def stressed() -> Stress:
        length = size.l_printed
        half_gate = 0.5 * length
        pitch = p.SD + length
        stress = sum(mean_inverse_distance(s + half_gate, pitch, p.NF) for s in (p.SA, p.SB))
        stress_ref = 1.0 / (p.SAREF + half_gate) + 1.0 / (p.SBREF + half_gate)
        stress_excess = stress - stress_ref
        w_stress = maximum(size.w_printed + p.WLOD, SMALLEST)
        kp_gain = p.KKP / size_damping(
            power(length, -p.LLODKKP), power(w_stress, -p.WLODKKP), p.LKKP, p.WKKP, p.PKKP
        )
        vt_damping = size_damping(
            power(length, -p.LLODKVTO), power(w_stress, -p.WLODKVTO), p.LKVTO, p.WKVTO, p.PKVTO
        )
        relaxation = maximum(1.0 + p.TKKP * t.excess, 1e-6)
        return Stress(
            mobility=stress_ratio(kp_gain / relaxation, stress, stress_ref),
            critical_field=stress_ratio(kp_gain * p.KUCRIT, stress, stress_ref),
            threshold=p.KVTO * stress_excess / vt_damping,
            gamma=p.KGAMMA * stress_excess * power(vt_damping, -p.LODKGAMMA),
            etad=p.KETAD * stress_excess * power(vt_damping, -p.LODKETAD),
        )

    sti = choose((p.SA > 0.0) & (p.SB > 0.0), stressed, Stress(1.0, 1.0, 0.0, 0.0, 0.0))
    return Stress(*sti)
