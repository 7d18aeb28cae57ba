"""Temperature: the thermal voltage and the band gap."""

from dataclasses import dataclass

from ...language.ops import Real, effect, exp, function, log, sqrt
from ..constants import BOLTZMANN, CHARGE, ZERO_CELSIUS
from ..parameters import Values


@dataclass(frozen=True)
class Thermal:
    ut: Real  # kT/q, V
    inv_ut: Real
    root_ut: Real
    ut_nom: Real  # the same at TNOM
    four_kt: Real  # J
    four_q: Real  # four_kt / ut, C
    rise: Real  # T - TNOM, K
    ratio: Real  # T / TNOM
    excess: Real  # T / TNOM - 1
    log_ratio: Real
    gap: Real  # band gap, V
    gap_nom: Real

    def power_law(self, exponent: Real) -> Real:
        """(T / TNOM) ** exponent."""
        return exp(exponent * self.log_ratio)


def thermal_voltage(kelvin: Real) -> Real:
    """kT/q in volts."""
    return kelvin * BOLTZMANN / CHARGE


@function
def band_gap(kelvin: Real) -> Real:
    """Band gap of silicon in volts (Varshni)."""
    return 1.16 - 7.02e-4 * kelvin * kelvin / (kelvin + 1108.0)


@effect
def thermal(p: Values, ambient: Real) -> Thermal:
    """Temperature, thermal voltage and band gap.

    UT = k T / q in volts, with T the ambient plus DTEMP in kelvin.

    See report (2.52), (2.53); for DTEMP, docs/model.md, Instances.
    """
    kelvin = ambient + p.DTEMP
    kelvin_nom = p.TNOM + ZERO_CELSIUS
    ut = thermal_voltage(kelvin)
    inv_ut = 1.0 / ut
    root_ut = sqrt(ut)
    ut_nom = thermal_voltage(kelvin_nom)
    four_kt = 4.0 * CHARGE * ut
    four_q = four_kt * inv_ut
    t_rise = kelvin - kelvin_nom
    t_ratio = kelvin / kelvin_nom
    t_excess = t_ratio - 1.0
    ln_t_ratio = log(t_ratio)
    gap = band_gap(kelvin)
    gap_nom = band_gap(kelvin_nom)
    return Thermal(
        ut=ut,
        inv_ut=inv_ut,
        root_ut=root_ut,
        ut_nom=ut_nom,
        four_kt=four_kt,
        four_q=four_q,
        rise=t_rise,
        ratio=t_ratio,
        excess=t_excess,
        log_ratio=ln_t_ratio,
        gap=gap,
        gap_nom=gap_nom,
    )


def fermi_potential(at_tnom: Real, t: Thermal) -> Real:
    """Fermi potential (V) of a fixed doping, following the intrinsic density."""
    return at_tnom * t.ratio + 0.5 * (t.gap - t.gap_nom * t.ratio) - 1.5 * t.ut * t.log_ratio
