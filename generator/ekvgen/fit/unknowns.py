"""The table of unknowns: what holds for each parameter before any data, and why.

Most scaling parameters act as coefficient / size. Their priors are set by how much they may change
the smallest device, of length l and width w, so they carry over between processes.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from ..model.card import Card
from ..model.instance.size_terms import SIZE_TERMS
from ..model.parameters import PARAMETERS
from ..model.table import ENTRIES, L_KNOTS, SIZE_SUFFIXES, TABULATED, W_KNOTS
from .priors import Prior, Priors
from .priors import lognormal as log
from .priors import normal as lin


class Unknown(NamedTuple):
    key: str  # a parameter, or several that are held equal
    prior: Prior
    reason: str  # for the prior's numbers
    size_terms: float = 0.0  # the deviation of each, against a binned library; 0: it has none
    corner: str = ""  # what a corner shifts: "P" the parameter, and size terms such as "L2"
    needs: str = ""  # what the data must vary: "l", "w", and "t" for temperature
    entries: float = 0.0  # the deviation of each entry of its size table


def _junction(part: str, capacitance: Prior, scale: float) -> dict[str, list[Unknown]]:
    """Of one wall, alike at source and drain. `scale` is its currents' unit, in the bottom's."""
    wall = {"": "bottom", "SW": "side wall", "SWG": "gate edge"}[part]

    def both(name: str) -> str:
        return f"{name}{part}S {name}{part}D"

    # fmt: off
    return {
        f"{wall} capacitance": [
            Unknown(both("CJ"), capacitance, "usual wells; the gate edge's is negative where a perimeter includes it", corner="P"),
            Unknown(both("MJ"), lin(0.35, 0.15, 0.01, 0.9), "1/3 if graded, 1/2 if abrupt"),
            Unknown(both("PB"), log(0.75, 1.35), "a silicon junction"),
            Unknown(f"TCJ{part}", lin(5e-4, 1.2e-3), "a few per cent over the range", needs="t"),
            Unknown(f"TPB{part}", lin(1e-3, 1e-3, -2e-3, 3e-3), "a diode's 1 to 2 mV/K", needs="t"),
        ],
        f"{wall} diffusion": [Unknown(both("JS"), log(1.5e-7 * scale, 20.0), "decades apart between processes")],
        f"{wall} traps": [
            Unknown(both("JTS"), log(1e-5 * scale, 20.0), "picoamperes when hot"),
            Unknown(both("NJTS"), log(60.0, 2.0, 15.0), "an e-fold in a volt or two"),
            Unknown(both("VTS"), log(3.0, 2.0), "beyond the supply"),
            Unknown(both("XTS"), lin(0.4, 0.3, 0.0), "traps near mid gap"),
        ],
    }
    # fmt: on


def table(card: Card, l: float, w: float) -> dict[str, list[Unknown]]:
    """By effect. The card has SIGN, and first estimates of COX, VTO, KP and KF."""
    cox, sign, nmos, u = card["COX"], card["SIGN"], card["SIGN"] > 0, Unknown
    shape, noise = (
        "in ln(Id): what BSIM4 and PSP differ from EKV3 by",
        "in ln(noise): within a factor of 2",
    )
    # fmt: off
    return {
        "long channel": [
            u("VTO", lin(card["VTO"], 0.3), "the first estimate is coarse", 0.15, "P L1 L2 L3 W1 W2 P2", entries=0.015),
            u("KP", log(card["KP"], 2.0), "so is this one", 0.5, "P L1 L2 W2 P2", entries=0.08),
            u("GAMMA", log(0.35, 2.5), "0.1 to 1 in bulk CMOS", 0.35, "P L2", entries=0.08),
            u("PHIF", lin(0.43, 0.06, 0.2, 0.6), "doping of 1e16 to 1e18 a cm^3"),
            u("GAMMAG", log(6.0, 2.0, 2.0), "gate doping near 1e20 a cm^3"),
            u("N0", lin(1.02, 0.03, 0.9), "1 in theory", 0.08, "L2", entries=0.025),
            u("E0", log(1e9 if nmos else 2e8, 5.0, 3e7), "the universal curve: holes fall to first order", 0.4),
            u("E1", log(3e8, 3.0), "and electrons to second order"),
            u("ETA", lin(0.5, 0.4, 0.05), "1/2 for electrons, 1/3 for holes"),
            u("THC", lin(0.05, 0.5, 1e-6), "small, unless the doping is high"),
            u("ZC", log(0.3, 4.0), "screening sets in with moderate inversion"),
            u("NUD", log(1.0001, 2.0, 0.1, 10.0), "uniform doping; at exactly 1 it is off"),
            u("VNUD", lin(0.4, 0.3, 0.0), "within the usual body bias"),
            u("PDITS", log(3e-6, 8.0), "with FPROUT, an Early voltage of tens of volts"),
            u("PDITSD", lin(0.7, 0.6, 0.0), "it fades over a volt or two"),
            u("DDITS", log(0.2, 3.0, 0.0, 1.0), "near the official default"),
        ],
        "short channel": [
            u("RLX", log(1.5e-4 if nmos else 4e-4, 3.0), "150 and 400 ohm um a side", 0.3, "P"),
            u("UCRIT", log(4e6 if nmos else 1.4e7, 2.0), "saturation velocity over mobility", 0.35, "P L2"),
            u("DELTA", lin(1.6 if nmos else 1.3, 0.4, 1.0, 2.0), "2 for electrons, 1 for holes"),
            u("LAMBDA", lin(0.6, 0.7, 1e-3), "of order 1 in theory", 0.8, "P", entries=0.2),
            u("ACLM", log(0.83, 1.6), "the official default", 0.4),
            u("LETA", lin(0.5, 0.6, 1e-6), "of order 1 in theory"),
            u("NCS", lin(0.7, 0.7, 0.0), "likewise"),
            u("ETAD", log(0.9, 1.6), "likewise"),
            u("SIGMAD", lin(0.7, 0.8, 0.0), "likewise"),
            u("DL", lin(-0.1 * l, 0.2 * l, -0.6 * l), "the diffusions reach under the gate", corner="P", needs="l"),
            u("XJ", log(0.25 * min(l, 1e-6), 1.5), "junctions scale with the gate", needs="l"),
            u("LR", log(0.7 * l, 2.0), "pockets merge near the shortest gate", needs="l"),
            u("QLR", lin(0.0, 0.2 * cox), "0.2 V there", needs="l"),
            u("NLR", lin(0.5 * cox, 4.0 * cox, -0.7 * cox), "a few times the doping there", needs="l"),
            u("FLR", lin(1.0, 0.8, 0.0), "1 in theory", needs="l"),
            u("LETA0", lin(0.0, 0.15 / l), "a correction of LETA", needs="l"),
            u("LETA2", lin(0.0, 0.3 * l), "likewise", needs="l"),
            u("KA", lin(0.0, 0.5, -0.45), "up to half the mobility", needs="l"),
            u("LA", log(5.0 * l, 2.5), "the longer of two end zones", needs="l"),
            u("KB", lin(0.0, 0.7, -0.45), "as KA", needs="l"),
            u("LB", log(0.7 * l, 2.0), "the pocket's zone", needs="l"),
            u("AVT", lin(0.0, 0.02), "20 mV an e-fold", needs="l"),
            u("LVT", log(8.0 * l, 3.0), "beyond the pockets' reach", needs="l"),
            u("AGAM", lin(0.0, 0.02), "as AVT", needs="l"),
            u("LGAM", log(8.0 * l, 3.0), "as LVT", needs="l"),
            u("FPROUT", log(1.5e6, 4.0), "near the official default", needs="l"),
            u("PDITSL", log(1e5, 8.0), "halves the effect at 10 um", needs="l"),
        ],
        "narrow channel": [row._replace(needs="w") for row in [
            u("DW", lin(0.0, 0.25 * w, -0.6 * w), "a quarter of the narrowest", 0.0, "P"),
            u("WR", log(0.8 * w, 2.0), "the edge zones merge near it"),
            u("QWR", lin(0.0, 0.1 * cox), "0.1 V there"),
            u("NWR", lin(0.0, 0.7 * cox, -0.6 * cox), "up to twice the doping there"),
            u("WETA", lin(0.2, 0.6), "of either sign, with the kind of isolation"),
            u("WKP1", log(4.0 * w, 3.0), "stress peaks at a few narrowest widths"),
            u("WKP2", lin(0.0, 0.15, -0.6), "by 15 %"),
            u("WKP3", log(1.3, 1.5, 0.7), "over a decade, so that it follows no single device"),
            *(u(name, log(15.0 * w, 3.0), "beyond the edges' reach") for name in ("WVT", "WGAM")),
            *(u(name, lin(0.0, 0.35 * w, -0.8 * w), "a third, at the narrowest") for name in ("WE0", "WE1")),
            u("WEDGE", log(0.1 * w, 2.5, 0.0, 0.35 * w), "a small part of the narrowest"),
            u("DPHIEDGE", lin(-0.01, 0.04), "the edge turns on a little earlier"),
            u("DGAMMAEDGE", lin(0.0, 0.04), "a tenth of GAMMA"),
        ]],
        "short and narrow channel": [u(name, prior, reason, needs="lw") for names, prior, reason in [
            ("WDL", lin(0.0, 0.06 * l * w, -0.3 * l * w), "6 % of the smallest length"),
            ("LDW", lin(0.0, 0.1 * l * w, -0.3 * l * w), "10 % of the smallest width"),
            ("WLR LWR", lin(0.0, 0.06 * l * w), "a tenth of each zone"),
            ("WQLR WNLR WUCRIT WLAMBDA WRLX", lin(0.0, 0.2 * w, -0.8 * w), "20 % at the narrowest"),
            ("WETAD", lin(0.0, 0.1 * w, -0.8 * w), "less, as it is in an exponent"),
            ("LQWR LNWR LDPHIEDGE", lin(0.0, 0.25 * l), "25 % at the shortest"),
            ("WDPHIEDGE", lin(0.0, 0.25 * w), "25 % at the narrowest"),
            ("AVTO", lin(0.0, 2e-8 * math.sqrt(w * l)), "20 mV at the smallest"),
        ] for name in names.split()],
        "fingers": [
            u("NFVTA", lin(0.0, 0.003, 0.0), "millivolts a decade"),
            u("NFVTW", lin(0.0, 0.01 * w), "10 mV at the narrowest", corner="P"),
            u("NFVTP", lin(0.0, 0.01 * w * l), "and at the smallest", corner="P"),
        ],
        "temperature": [row._replace(needs="t") for row in [
            u("TCV", lin(sign * 7e-4, 5e-4), "0.5 to 1.5 mV/K", corner="P"),
            u("BEX", lin(-1.5 if nmos else -1.1, 0.5), "phonon scattering", 0.4, "P"),
            *(u(name, lin(0.5, 1.5), "the official default") for name in ("TE0EX", "TE1EX")),
            u("TETA", lin(0.0, 1e-3), "0.1 over the range"),
            u("UCEX", lin(1.4, 0.7), "mobility falls faster than the saturation velocity"),
            u("TLAMBDA", lin(0.0, 0.3), "0.1 over the range"),
            u("TR", lin(5e-4, 1.5e-3, -4e-3), "as highly doped silicon"),
            u("TCVL", lin(0.0, 2e-4 * l), "0.2 mV/K at the shortest"),
            u("TCVW", lin(0.0, 2e-4 * w), "and at the narrowest"),
            u("TCVWL", lin(0.0, 1e-4 * l * w), "half that at the smallest"),
            u("WUCEX", lin(0.0, 0.2 * w), "20 % at the narrowest"),
        ]],
        "oxide": [
            u("COX", log(cox, 1.1), "the largest Cgg gives it closely", corner="P"),
            u("AQMA", lin(0.3, 0.3, 1e-3), "0.5 in theory; many libraries have none"),
            u("AQMI", lin(0.3, 0.3, 0.0), "likewise"),
        ],
        "overlap": [
            u("DLC", lin(0.0, 0.2 * l, -0.5 * l), "as DL", corner="P"),
            u("DWC", lin(0.0, 0.2 * w, -0.5 * w), "as DW"),
            u("LOV", log(0.1 * l, 3.0), "a tenth of the shortest gate", corner="P"),
            u("GAMMAOV", log(2.5, 2.0), "an extension's doping"),
            u("GAMMAGOV", log(10.0, 2.0), "the official default"),
            u("VFBOV", lin(0.0, 0.3), "gate and diffusion are doped alike"),
            u("CGSO CGDO", lin(1e-10, 1e-10, 0.0), "outer fringing is about 0.1 fF/um", corner="P"),
            u("CFRL", lin(0.0, 3e-11, 0.0), "a part of that"),
            u("CGBO", lin(1e-12, 3e-11, 0.0), "small over trench isolation"),
            u("KJF", lin(5e-11, 1e-10, 1e-14), "inner fringing is as large as the outer"),
            u("CJF", lin(0.2, 0.3, 0.0), "mild over a volt"),
            u("VFR", lin(0.05, 0.2, 0.0), "near 0 in theory"),
            u("DFR", log(3.0, 5.0, 0.3), "round enough to leave no kink"),
        ],
        "barrier": [u("VBI", lin(1.0, 0.2, 0.3), "just below the band gap")],
        **_junction("", log(1e-3, 3.0, 2e-6), 1.0),
        **_junction("SW", lin(7e-11, 2e-10, 0.0), 1e-6),
        **_junction("SWG", lin(5e-11, 2e-10), 1e-4),
        "diffusion length": [u("HDIF", lin(l, l, 1e-4 * l), "a contact is a few gate lengths wide")],
        "diode temperature": [u("XTIS XTID", lin(3.0, 3.0), "3 in theory", needs="t")],
        "diode ideality": [u("NJS NJD", lin(1.0, 0.05, 0.9, 2.5), "1 for diffusion")],
        "bottom recombination": [u("JREC", log(2e-5, 30.0), "it dominates below 0.3 V")],
        "side wall recombination": [u("JRECSW", log(2e-11, 30.0), "as 1 um of bottom")],
        "impact ionisation": [
            u("IBA", log(1e8 if nmos else 1e7, 10.0, 1e3), "holes ionise far less", 1.0),
            u("IBB", log(3e8, 1.6), "silicon's ionisation field"),
            u("IBN", lin(1.0, 0.4, 0.0), "1 in theory"),
            u("IBBT", lin(5e-4, 1e-3), "near the official default"),
        ],
        "gate current": [
            u("KG", log(2e-5, 10.0), "a decade for each 0.2 nm of oxide", corner="P"),
            u("XB", log(3.5, 1.3), "3.1 V for electrons, 4.5 V for holes"),
            u("EB", log(2.9e10, 1.3), "that of silicon dioxide"),
            u("LOVIG", log(0.1 * l, 4.0), "as LOV"),
        ],
        "GIDL": [
            u("AGIDL", log(1e-9, 20.0), "decades apart between processes"),
            u("BGIDL", log(8e8, 2.0), "a third of the field in the oxide"),
            u("EGIDL", lin(0.3, 0.4, 0.0), "below the band gap"),
        ],
        "empirical current": [
            u("RLDD", log(3e-5, 5.0), "a part of RLX"),
            u("KLDD", log(1.0, 3.0), "it halves within a volt"),
            u("DNUD", log(0.2, 2.0), "no sharper than an implant"),
            u("TCV2", lin(0.0, 7e-7), "7 mV over 100 K", needs="t"),
            u("SIGMA", lin(0.003, 0.02), "a few mV/V; at exactly 0 it is off", 0.02, "L2", entries=0.002),
            u("SIGMAB", lin(0.0, 0.5), "half of it a volt"),
            u("VSIGMA", log(0.1, 2.0, 0.03), "a few UT"),
            u("KWI", lin(0.0, 0.3, -1.0, 1.0), shape, 0.15, "P L2", entries=0.08),
            u("QWI", log(0.7, 1.6), "the middle of moderate inversion"),
            u("TKWI", lin(0.0, 0.4), shape, 0.15, needs="t"),
            u("KWIB", lin(0.0, 0.4), shape, 0.15),
            u("KWIB2", lin(0.0, 0.3), shape),
            u("KMI", lin(0.0, 0.2, -1.0, 1.0), shape, 0.12, entries=0.08),
            u("QMI", log(6.0, 1.6), "the start of strong inversion"),
            u("KMB", lin(0.0, 0.15, -0.7, 0.7), shape, 0.07, "P", entries=0.05),
            u("KMBB", lin(0.0, 0.2), shape),
            u("KMBS", lin(0.0, 0.15), shape),
            u("QMB", log(0.6, 2.0), "as QWI"),
            u("KSAT", lin(0.0, 0.1), shape, 0.07),
            u("KSATM", lin(0.0, 0.1), shape),
            u("KLIN", lin(0.0, 0.07, -0.2, 0.2), "at 1/4 it cancels the tail of gds", 0.07, "P"),
            u("KLINN", lin(0.3, 0.3, 0.0, 1.0), "at 1 the conductance at Vds = 0 is as without N0"),
            u("KBODY", lin(0.0, 0.15), shape, 0.07, "P"),
            u("LAMW", lin(0.01, 0.04), "an Early voltage of 20 V or more", 0.04, "P"),
            u("LAMS", lin(0.005, 0.03), "and more in strong inversion", 0.03, "P"),
            u("QLAM", log(3.0, 2.0), "as QMI"),
            u("VLAM", log(1.0, 2.0), "of the order of the supply"),
            u("LAMB", lin(0.0, 0.5), "of order 1"),
        ],
        "charge partition": [u("KPART", lin(1.5, 2.0, -1.0, 6.0), "from 50/50 to 0/100")],
        "charge threshold": [
            u("DVTQ", lin(0.0, 0.04), "a halo's barrier", 0.13, entries=0.02),
            u("NVTQ", log(1.01, 1.4, 0.7, 4.0), "BSIM's C-V turns on up to 4 times as slowly"),
        ],
        "charge saturation": [
            u("KQD", lin(0.1, 1.0, 1e-6), "of order 1; at exactly 0 it is off"),
            u("KQSAT", lin(0.5, 4.0, 0.0), "it acts on a square below 1"),
        ],
        "thermal noise": [
            u("KTHW", lin(0.0, 0.6), noise, 0.5),
            u("KTHM", lin(0.0, 0.6), noise),
            u("KTHS", lin(0.0, 0.6), noise, 0.5),
            u("KTHV", lin(0.0, 0.6), noise),
        ],
        "flicker noise": [
            u("KF", log(card["KF"] or 1.0, 5.0), "the first estimate is a median", 0.8, entries=0.15),
            u("AF", lin(1.0, 0.15, 0.5, 1.5), "1/f"),
            u("EF", lin(2.0, 0.05), "noise at the gate that bias does not change"),
            u("KFW", lin(0.0, 1.0), noise, 0.5),
            u("KFM", lin(0.0, 0.7), noise, 0.4),
            u("QFM", log(1.0, 2.5), "the middle of moderate inversion"),
            u("KFQ", log(0.02, 4.0), "it doubles in strong inversion", 1.0),
        ],
        "noise growth": [u("KTHQ", log(3e-4, 5.0), "it doubles the noise some volts above the threshold", 1.0)],
        "induced noise": [
            u("KIGN", log(1.0, 2.0), "1 in theory"),
            u("KIGT", log(2.0, 4.0), "it levels off near the transit frequency"),
        ],
        "calibration": [
            u("KSPEC", log(1.0, 2.0), "1 in theory", 0.3, entries=0.08),
            u("TKSPEC", lin(0.0, 1.0), "0 in theory", needs="t"),
            u("TKSPEC2", lin(0.0, 2.0), "a shoulder in gm/Id moves with temperature", needs="t"),
            u("TDVTH2", lin(0.0, 0.1), "likewise", needs="t"),
            u("BKSPEC", lin(0.0, 0.7), "a factor of 2 at the most body bias"),
            u("NSPEC", lin(2.5, 1.5), "by the charge law, N0 moves the fall of gm/Id that far"),
            u("NDVTH", lin(0.1, 0.1), "and the threshold with it"),
            u("DVTH", lin(0.0, 0.05), "a factor of 3 in the specific current", 0.02, entries=0.006),
            u("TDVTH", lin(0.0, 0.1), "that, over the range", needs="t"),
            u("BDVTH", lin(0.0, 0.05), "likewise"),
        ],
        "mismatch": [
            u("MM_AVT", log(5e-9, 3.0), "about 1 mV um for each nm of oxide", 0.15),
            u("MM_ABETA", log(3e-9, 3.0), "below 1 % um; edges that vary alike at any size make it grow with W / L", 1.5),
            u("MM_GM", lin(0.0, 0.7), "twice the rate at which mobility falls with the gate", 0.3),
            u("MM_GS", lin(0.0, 2.0), "that rate changes with the field"),
            u("MM_GW", lin(0.0, 1.5), "what a card's gm/Id differs from its library's by", 1.5),
        ],
    }
    # fmt: on


_UNKNOWNS = {row.key: row for rows in table(Card("any"), 1.0, 1.0).values() for row in rows}
CORNER_KEYS = [
    key if part == "P" else f"{key}_{part}"
    for key, row in _UNKNOWNS.items()
    for part in row.corner.split()
]
# A corner's other lengths and widths matter where a library's small bins are steep.
SHORT_KNOTS = 3
CORNER_KEYS += [
    f"{key}_{suffix}"
    for key in ("VTO", "KP", "N0")
    for suffix, (length, width) in ENTRIES.items()
    if length in L_KNOTS[:SHORT_KNOTS] or width == W_KNOTS[0]
]


def priors_of(
    card: Card, l: float, w: float, effects: Collection[str], varied: str = "lwt"
) -> Priors:
    """Of some effects' unknowns, as far as data that vary these quantities can show them."""
    rows = table(card, l, w)
    return {
        row.key: row.prior
        for name in effects
        for row in rows[name]
        if set(row.needs) <= set(varied)
    }


def _bounded(sigma: float) -> Prior:
    """Or terms of opposite sign would take a parameter's meaning from it."""
    return lin(0.0, sigma, -4.0 * sigma, 4.0 * sigma)


def size_priors(keys: Collection[str], scale: float = 1.0) -> Priors:
    """Of the size terms of some unknowns."""
    sigmas = {key: scale * _UNKNOWNS[key].size_terms for key in keys if key in _UNKNOWNS}
    terms = (f"{key}_{suffix}" for key in sigmas if sigmas[key] for suffix in SIZE_SUFFIXES)
    return {term: _bounded(sigmas[SIZE_TERMS[term][0]]) for term in terms}


def table_priors(keys: Collection[str], card: Card) -> Priors:
    """Of the size tables of some unknowns, at the card's knots."""
    return {
        f"{key}_{suffix}": _bounded(_UNKNOWNS[key].entries)
        for key in TABULATED
        for suffix, (length, width) in ENTRIES.items()
        if key in keys and card[length] and card[width]
    }


def prior_of_any(name: str, value: float) -> Prior:
    """For a parameter outside the table: about its value, or its default if that is 0."""
    (low, high), scale = PARAMETERS[name].bounds, abs(value or PARAMETERS[name].default)
    return lin(value, scale, low + 1e-6 * scale * (not PARAMETERS[name].allows(low)), high)


def centred(card: Card, priors: Priors) -> Card:
    """The card with each prior's centre."""
    return card.updated(**{name: p.centre for key, p in priors.items() for name in key.split()})
