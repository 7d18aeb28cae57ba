"""A device's typical card, and its corners, from what a library gave."""

from typing import Self

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import SIZE, Rows, joined, numbered, select
from ..foundry.sampling import Span, halton
from ..model.card import Card
from ..model.constants import CHARGE
from ..model.table import L_KNOTS, W_KNOTS
from ..reference.inversion import thresholds
from .constraints import MOST_SLOPE, long_slope
from .corners import CornerFit
from .extraction import Extraction, leakages
from .noise import flicker_estimate, in_logarithm
from .posterior import Problem
from .priors import Priors
from .recipes import CHANNEL, LIBRARY, Step
from .rules import RULES
from .terminals import LEAKAGE, Terminals
from .unknowns import SHORT_KNOTS, centred, size_priors, table_priors

AMPLIFIER_SIZES, AMPLIFIER_BIASES = 28, 36  # the sizes are beside those at the knots
AMPLIFIER_WEIGHT = 0.8  # of all those rows, over that of the rest
# The further weight of the sizes that amplifiers use most: without size tables, and with them.
# Only tables let those sizes be followed at no cost to the others.
FAVOUR = (2.0, 20.0)
MOST_SHAPING = 0.693  # in ln(Id): the empirical factor stays between 1/2 and 2
_NOISE_AT = (1e1, 1e4, 1e7, 1e8)  # Hz


def _oxide(rows: Rows) -> float:
    """COX, from the highest capacitances of the larger devices."""
    area = rows["w"] * rows["l"]
    large = (area >= np.median(area)) & (rows["l"] >= np.quantile(rows["l"], 0.7))
    return 1.05 * float(np.quantile((rows["cgg"] / area)[large], 0.97))


def _other_partition(rows: Rows) -> bool:
    """Whether a long, saturated channel does not give 40 % of its charge to the drain."""
    saturated = (rows["gdg"] > 20.0 * rows["gdd"]) & (rows["gdg"] < 4.0 * np.abs(rows["id"]))
    shown = saturated & (rows["l"] >= np.quantile(rows["l"], 0.75)) & (np.abs(rows["id"]) > 1e-8)
    return bool(shown.any() and not 0.27 < np.median(-(rows["cdg"] / rows["cgg"])[shown]) < 0.47)


def _share_of(rows: Rows, share: float, seed: int) -> Array:
    """A seeded share of each device's rows."""
    device = numbered(rows, (*SIZE, "temp"))
    order = np.lexsort((np.random.default_rng(seed).random(len(device)), device))
    rank = np.arange(len(device)) - np.searchsorted(device[order], device[order])
    chosen: Array = (rank < share * np.bincount(device)[device[order]])[np.argsort(order)]
    return chosen


def _stages(rows: Rows) -> dict[str, Array]:
    """The rows that show each effect best."""
    finger, room = rows["w"] / rows["nf"], rows["temp"] == 27.0
    wide, long = finger >= np.quantile(finger, 0.55), rows["l"] >= np.quantile(rows["l"], 0.65)
    return {"long and wide": room & wide & long, "wide": room & wide, "nominal": room}


def _favour(rows: Rows, span: Span) -> Array:
    """Each row's share of the weight. Most amplifiers are drawn with gates near a micrometre."""
    away = np.log(rows["l"] / max(1e-6, 2.0 * span.lmin)) ** 2
    away += 0.3 * np.log(rows["w"] / rows["nf"] / max(1.5e-6, 2.0 * span.wmin)) ** 2
    favour: Array = 1.0 + FAVOUR[any(span.edges)] * np.exp(-2.0 * away)
    return favour / favour.sum()


def _spectra(rows: Rows) -> Rows:
    """The whole ones, of devices that are on."""
    rows = select(rows, (np.abs(rows["id"]) > 3e-10) & np.isin(rows["freq"], _NOISE_AT))
    whole = (rows["sid"].reshape(-1, len(_NOISE_AT)) > 0.0).all(axis=1)
    return select(rows, np.repeat(whole, len(_NOISE_AT)))


def _noise_deviation(card: Card, rows: Rows) -> Array:
    """Designers count on shot noise in weak inversion, and amplify in moderate inversion."""
    current, white = np.abs(rows["id"]), rows["freq"] > 1e6
    level = current * rows["l"] / rows["w"] / (2.6 * 0.026**2 * card["KP"])  # about IC
    shot = white & (level < 1.0) & (np.abs(rows["sid"] / (2.0 * CHARGE * current) - 1.0) < 0.25)
    amplifies = (level > 0.5) & (level < 30.0) & (np.abs(rows["vd"] - rows["vs"]) > 0.3)
    return np.where(white, 0.12, 0.24) * np.where(shot | amplifies, 0.4, 1.0)


class LibraryFit(Extraction):
    """It starts at a first guess."""

    rules = RULES

    def __init__(self, name: str, rows: Rows, noise: Rows, span: Span, official_only: bool) -> None:
        sign, cox, l, w = span.sign, _oxide(rows), span.lmin, span.wmin
        values = {"SIGN": sign, "COX": cox, "KP": cox * (0.035 if sign > 0 else 0.01)}
        values |= {"NFVTB": 1.0}  # the default puts four decades between one finger and two
        if not official_only:
            values |= {"LREF": l, "WREF": w, "TNJ": 1, "VDITS": 0.026, "ALL_NOI": 1, "RDSINT": 1}
            values |= {"KMOST": MOST_SHAPING}
            values |= {"LMIN": l, "WMIN": w, "LMAX": span.lmax, "WMAX": span.wmax}
        super().__init__(Card(name, "ekv3", values), span, official_only)
        self.rows, self.noise, self.stages = rows, _spectra(noise), _stages(rows)
        self.unpruned = Priors()
        self.amplifying: Rows | None = None
        self.knots = span.knots((len(L_KNOTS), len(W_KNOTS))) if any(span.edges) else ([], [])
        self._shown = leakages(rows, sign, LEAKAGE)
        self._shown["charge partition"] = _other_partition(rows)
        self._shown["size tables"] = any(span.edges) and not official_only
        if official_only:  # there, an edge channel would carry current without its noise
            self.held = ("WEDGE", "DPHIEDGE", "DGAMMAEDGE", "LDPHIEDGE", "WDPHIEDGE")
        card = self.card
        for effect in (*CHANNEL, "barrier"):
            card = centred(card, self.priors(effect))
        some = Terminals(select(rows, self.stages["long and wide"]), 1.0)
        trials = [card.updated(VTO=v) for v in sign * np.linspace(-0.3, 0.7, 41) * max(span.vdd, 1)]
        with np.errstate(all="ignore"):
            misses = [np.nanmean(np.abs(some.residuals(trial)[0])) for trial in trials]
        self.card = trials[np.nanargmin(misses)]

    def amplifier_points(self) -> tuple[Rows, Rows]:
        """Where amplifiers are biased: about the threshold, and from a cascode's low Vds on.

        The second are those of them for noise.
        """
        span = self.span
        sizes = joined([span.crossed(*self.knots), span.unseen_sizes(AMPLIFIER_SIZES, 4)])
        u = halton(len(sizes["w"]) * AMPLIFIER_BIASES, 3, 4).T.reshape(3, -1, AMPLIFIER_BIASES)
        over = np.interp(u[0], [0.0, 0.15, 0.8, 1.0], [-0.25, -0.12, 0.22, 0.35 + 0.05 * span.vdd])
        least = 0.055 + 0.7 * np.maximum(over, 0.0)
        vds = least * (0.8 * span.vdd / least) ** u[1]
        vsb = span.vdd * np.interp(u[2], [0.0, 0.55, 1.0], [0.0, 0.0, 0.45])
        rows = span.at(sizes, 27.0, 0.0 * over, vds, vsb)
        rows["vg"] = span.sign * (thresholds(self.card, rows) + over.ravel())
        return rows, select(rows, np.arange(len(rows["vg"])) % AMPLIFIER_BIASES < 6)

    def add_amplifying(self, rows: Rows, noise: Rows) -> None:
        """The library at `amplifier_points`, and its noise at some of them."""
        self.amplifying, self.noise = rows, joined([self.noise, _spectra(noise)])

    def after(self, step: Step) -> Self:
        if step.data == "noise":
            self.assess(LIBRARY[LIBRARY.index(step) - 1], self.free)
            self.card = self.finished()
            if not len(self.noise["sid"]):
                return self
            high, highest = self.noise["sid"].reshape(-1, len(_NOISE_AT)).T[2:]
            induced = bool(np.mean(highest > 1.3 * high) > 0.02)
            card = self.card.updated(NQS_NOI=induced, TH_NOI=self.official_only and not induced)
            lowest = select(self.noise, self.noise["freq"] == _NOISE_AT[0])
            self.card = card.updated(KF=flicker_estimate(card, lowest)[0])
            self._shown |= {"induced noise": induced, "flicker noise": self.card["KF"] > 0.0}
        if "size tables" in step.frees and self._shown["size tables"]:
            for names, sizes in zip((L_KNOTS, W_KNOTS), self.knots, strict=True):
                self.card = self.card.updated(**dict(zip(names, sizes, strict=False)))
        if step.prunes:
            self.unpruned = dict(self.free)
        self.run(step)
        if step.frees == ("size terms",) and self._shown["size tables"]:
            self._add_widest_knot()
        return self

    def _add_widest_knot(self) -> None:
        """Where the card must leave the library's slope, it then does so in the widest alone."""
        lengths, widths = self.span.knots((len(L_KNOTS), len(W_KNOTS) - 1))
        if long_slope(self.span, self.card) > MOST_SLOPE and self.span.wmax > 2.0 * widths[-1]:
            self.knots = lengths, [*widths, self.span.wmax]

    def shows(self, effect: str, step: Step) -> bool:
        return self._shown.get(effect, True)

    def sized(self, priors: Priors) -> Priors:
        return self.allowed(size_priors(priors) | table_priors(priors, self.card))

    def problems(self, step: Step) -> list[Problem]:
        if step.data == "noise":
            favour = 0.5 + 0.5 * _favour(self.noise, self.span) * len(self.noise["l"])
            deviation = _noise_deviation(self.card, self.noise) / np.sqrt(favour)
            return [in_logarithm(self.noise, "sid", deviation, step.points)]
        rows = select(self.rows, self.stages[step.data]) if step.data in self.stages else self.rows
        rows = select(rows, _share_of(rows, step.share, 0))
        problems: list[Problem] = [Terminals(rows, step.points / len(rows["id"]))]
        if step.data == "amplifier" and self.amplifying:
            rows = select(self.amplifying, _share_of(self.amplifying, step.share, 0))
            points = AMPLIFIER_WEIGHT * step.points * _favour(rows, self.span)
            problems.append(Terminals(rows, points, amplifying=True))
        return problems

    def corner_sizes(self, count: int, seed: int) -> Rows:
        """So many, and the knots at which a corner shifts the size tables."""
        lengths, widths = self.knots
        small = (lengths[:SHORT_KNOTS], widths), (lengths[SHORT_KNOTS:], widths[:1])
        sizes = [self.span.sizes(count, seed), *(self.span.crossed(*x) for x in small)]
        if self.span.fingers:  # a corner's shift may go with the whole width
            one = self.span.crossed([self.span.lmin, 6.0 * self.span.lmin], [1.2 * self.span.wmin])
            sizes.append(one | {"w": 4.0 * one["w"], "nf": 4.0 * one["nf"]})
        return joined(sizes)

    def corner(self, typical: Rows, corner: Rows) -> Card:
        """The card of a corner, from the library's rows there and in its typical section."""
        return CornerFit(self, self.unpruned, typical, corner).solved()
