"""What is known of each parameter before any measurement.

Most scaling parameters act as coefficient / size. Their priors are set by how much they may change
the smallest measured device, so they carry over between processes.
"""

import math
from dataclasses import dataclass, replace

from ..model.card import Card
from ..model.parameters import PARAMETERS

STAGES = ("long and wide", "short", "narrow", "short and narrow", "temperature")


@dataclass(frozen=True)
class Prior:
    """A normal distribution of the value, or of its logarithm, cut at `low` and `high`."""

    centre: float
    sigma: float
    low: float
    high: float
    logarithmic: bool = False

    def value(self, z: float) -> float:
        """The value at z deviations from the centre."""
        return (
            self.centre * math.exp(z * self.sigma)
            if self.logarithmic
            else self.centre + z * self.sigma
        )

    def moved_to(self, centre: float) -> "Prior":
        """As wide, about another value, which its limits then include."""
        return replace(self, centre=centre, low=min(self.low, centre), high=max(self.high, centre))

    def deviations(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        return (
            math.log(value / self.centre) if self.logarithmic else value - self.centre
        ) / self.sigma


def about(centre: float, sigma: float, low: float = -math.inf, high: float = math.inf) -> Prior:
    return Prior(centre, sigma, max(low, centre - 8.0 * sigma), min(high, centre + 8.0 * sigma))


def times(centre: float, factor: float, low: float = 0.0, high: float = math.inf) -> Prior:
    return Prior(
        centre, math.log(factor), max(low, centre / factor**5), min(high, centre * factor**5), True
    )


def for_any(name: str, value: float, scale: float) -> Prior:
    """For a parameter that the user frees: about its value, or about `scale` if that is 0."""
    low, high = PARAMETERS[name].bounds
    margin = 1e-6 * (abs(value) or scale)
    return about(
        value, abs(value) or scale, low + margin * (not PARAMETERS[name].allows(low)), high
    )


def priors(card: Card, l: float, w: float) -> dict[str, dict[str, Prior]]:
    """By stage. The card has COX and first estimates of VTO and KP; l and w are the smallest
    measured.
    """
    cox, nmos, s = card["COX"], card["SIGN"] > 0, card["SIGN"]
    per_area = 1e-6 * math.sqrt(w * l)
    long_and_wide = {
        "VTO": about(card["VTO"], 0.3),
        "KP": times(card["KP"], 2.0),
        "GAMMA": times(0.35, 2.5),
        "PHIF": about(0.43, 0.06, 0.2, 0.6),
        "GAMMAG": times(6.0, 2.0, 2.0),
        "N0": about(1.02, 0.03, 0.98, 1.08),
        "E0": times(1e9 if nmos else 2e8, 5.0, 3e7),
        "E1": times(3e8, 3.0),
        "ETA": about(0.5, 0.4, 0.05),
        "THC": about(0.05, 0.5, 1e-6),
        "ZC": times(0.3, 4.0),
        "NUD": times(1.0001, 2.0, 0.1, 10.0),
        "VNUD": about(0.4, 0.3, 0.0),
        "PDITS": times(3e-6, 8.0),
        "PDITSD": about(0.7, 0.6, 0.0),
        "DDITS": times(0.2, 3.0, 0.0, 1.0),
    }
    short = {
        "DL": about(-0.1 * l, 0.2 * l, -0.6 * l),
        "XJ": times(0.25 * l if l < 1e-6 else 0.25e-6, 1.5),
        "RLX": times(1.5e-4 if nmos else 4e-4, 3.0),
        "UCRIT": times(4e6 if nmos else 1.4e7, 2.0),
        "DELTA": about(1.6 if nmos else 1.3, 0.4, 1.0, 2.0),
        "LAMBDA": about(0.6, 0.7, 1e-3),
        "ACLM": times(0.83, 1.6),
        "LR": times(0.7 * l, 2.0),
        "QLR": about(0.0, 0.2 * cox),
        "NLR": about(0.5 * cox, 4.0 * cox, -0.7 * cox),
        "FLR": about(1.0, 0.8, 0.0),
        "LETA0": about(0.0, 0.15 / l),
        "LETA": about(0.5, 0.6, 1e-6),
        "LETA2": about(0.0, 0.3 * l),
        "NCS": about(0.7, 0.7, 0.0),
        "ETAD": times(0.9, 1.6),
        "SIGMAD": about(0.7, 0.8, 0.0),
        "KA": about(0.0, 0.5, -0.45),
        "LA": times(5.0 * l, 2.5),
        "KB": about(0.0, 0.7, -0.45),
        "LB": times(0.7 * l, 2.0),
        "AVT": about(0.0, 0.02),
        "LVT": times(8.0 * l, 3.0),
        "AGAM": about(0.0, 0.02),
        "LGAM": times(8.0 * l, 3.0),
        "FPROUT": times(1.5e6, 4.0),
        "PDITSL": times(1e5, 8.0),
    }
    narrow = {
        "DW": about(0.0, 0.25 * w, -0.6 * w),
        "WR": times(0.8 * w, 2.0),
        "QWR": about(0.0, 0.1 * cox),
        "NWR": about(0.0, 0.7 * cox, -0.6 * cox),
        "WETA": about(0.2, 0.6),
        "WKP1": times(4.0 * w, 3.0),
        "WKP2": about(0.0, 0.15, -0.6),
        "WKP3": times(1.3, 1.5, 0.7),
        "WVT": times(15.0 * w, 3.0),
        "WGAM": times(15.0 * w, 3.0),
        "WE0": about(0.0, 0.4 * w, -0.8 * w),
        "WE1": about(0.0, 0.3 * w, -0.8 * w),
        "WEDGE": times(0.1 * w, 2.5, 0.0, 0.35 * w),
        "DPHIEDGE": about(-0.01, 0.04),
        "DGAMMAEDGE": about(0.0, 0.04),
    }
    both = {
        "WDL": about(0.0, 0.06 * l * w, -0.3 * l * w),
        "LDW": about(0.0, 0.1 * l * w, -0.3 * l * w),
        "WLR": about(0.0, 0.06 * l * w),
        "LWR": about(0.0, 0.06 * l * w),
        **{
            name: about(0.0, 0.2 * w, -0.8 * w)
            for name in ("WQLR", "WNLR", "WUCRIT", "WLAMBDA", "WRLX")
        },
        "WETAD": about(0.0, 0.1 * w, -0.8 * w),
        **{name: about(0.0, 0.25 * l) for name in ("LQWR", "LNWR", "LDPHIEDGE")},
        "WDPHIEDGE": about(0.0, 0.25 * w),
        "AVTO": about(0.0, 0.02 * per_area),
    }
    temperature = {
        "TCV": about(s * 7e-4, 5e-4),
        "BEX": about(-1.5 if nmos else -1.1, 0.5),
        "TE0EX": about(0.5, 1.5),
        "TE1EX": about(0.5, 1.5),
        "TETA": about(0.0, 1e-3),
        "UCEX": about(1.4, 0.7),
        "TLAMBDA": about(0.0, 0.3),
        "TR": about(5e-4, 1.5e-3, -4e-3),
        "TCVL": about(0.0, 2e-4 * l),
        "TCVW": about(0.0, 2e-4 * w),
        "TCVWL": about(0.0, 1e-4 * l * w),
        "WUCEX": about(0.0, 0.2 * w),
    }
    return dict(zip(STAGES, (long_and_wide, short, narrow, both, temperature), strict=True))
