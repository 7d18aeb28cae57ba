"""What a card keeps over its whole range. The range is searched, and the worst points are watched.

Each rule begins to pull well inside the limit of `validate`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import ClassVar, Self

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import Rows, joined, select
from ..foundry.sampling import Span
from ..model.card import Card, without
from ..model.intrinsic.shaping import SHAPING
from ..reference.inversion import AT_SPECIFIC, thresholds
from .biased import Biased
from .posterior import Changes

LEAST_CONDUCTANCE = 5e-4  # of the current, a volt: an Early voltage of 2000 V
LEAST_BODY_EFFECT = 0.02  # gmb over gm
_LIFTS = (3e-4, 6e-4, 1e-3, 1.5e-3, 2.2e-3)  # 1/V
_MOST_LIFT = 2.5e-3  # in all: more would spoil a long channel's gain
_DESCENTS, _NEIGHBOURS, _REACHES = 300, 8, (1.0, 1.0, 0.5, 0.5, 0.2)
_UNIT = 0.1  # of a residual at a rule's limit: so small that none counts as an outlier
_SOFT = 0.2  # of the way to the limit: a rule begins gently, so a step of the fit sees it coming
_LEAKING = re.compile(r"IBA|KG|AGIDL|(JS|JTS|JREC)\w*")  # the strengths of the leakage currents
_SHAPING = re.compile(rf"({'|'.join(SHAPING)})(_\w+)?|{_LEAKING.pattern}")


class _Without:
    """Readings of a card that lacks the parameters whose names match."""

    def __init__(self, rows: Rows, names: Sequence[str], lacking: re.Pattern[str]) -> None:
        self._biased, self._lacks = Biased(rows, names), lacking.fullmatch

    def readings(self, card: Card) -> Array:
        return self._biased.readings(without(card, self._lacks))

    def changes(self, card: Card, steps: Sequence[Changes]) -> Array:
        rest = [{k: v for k, v in step.items() if not self._lacks(k)} for step in steps]
        return self._biased.changes(without(card, self._lacks), rest)


class Rule(ABC):
    """A problem whose `excess` is below 0 where the rule is well kept, and 1 at its limit."""

    names: ClassVar[tuple[str, ...]]  # its readings, of the channel without leakage
    run: ClassVar[int] = 1  # rows that are judged together
    watched: ClassVar[int]  # runs
    weight = 5.0 / _UNIT

    def __init__(self, rows: Rows) -> None:
        self.point, self.biased = rows, _Without(rows, self.names, _LEAKING)

    @staticmethod
    @abstractmethod
    def searched(span: Span, card: Card, seed: int, effort: int) -> Rows:
        """Fresh points, in proportion to the effort."""

    @abstractmethod
    def excess(self, readings: Array) -> Array:
        """Of readings with an axis of cards behind."""

    def descended(self, span: Span, card: Card, seed: int) -> Self:
        """With further points, near its worst ones and still worse."""
        return self

    def counts(self, card: Card) -> Array:
        """The runs that a search may choose."""
        return np.ones(len(self.point["w"]) // self.run, bool)

    def residuals(self, card: Card) -> Array:
        return self._pull(self.biased.readings(card)[..., None])[..., 0]

    def changes(self, card: Card, steps: Sequence[Changes]) -> Array:
        readings = self.biased.readings(card)[..., None]
        return self._pull(readings + self.biased.changes(card, steps)) - self._pull(readings)

    def _pull(self, readings: Array) -> Array:
        pull: Array = _UNIT * _SOFT * np.logaddexp(0.0, self.excess(readings) / _SOFT)
        return pull

    def _worst(self, card: Card) -> Array:
        """In each run."""
        with np.errstate(all="ignore"):
            excess = np.nan_to_num(self.excess(self.biased.readings(card)[..., None]), nan=-np.inf)
        worst: Array = excess.max(axis=(0, 2)).reshape(-1, self.run).max(axis=1)
        return worst

    def _of(self, runs: Array) -> Self:
        rows = (self.run * runs[:, None] + np.arange(self.run)).ravel()
        part = type(self)(select(self.point, rows))
        part.weight = self.weight
        return part

    def within(self, card: Card, budget: float, urgency: float) -> Self:
        """With its weight times `urgency`; less, if it would then cost more than the budget."""
        cost = float(np.sum(np.nan_to_num(self.residuals(card)) ** 2))
        eased = copy(self)
        eased.weight = min(urgency * self.weight, float(np.sqrt(budget / (cost + 1e-30))))
        return eased

    def pulling(self, card: Card) -> Self | None:
        return self._of(runs) if len(runs := np.flatnonzero(self._worst(card) > -0.7)) else None

    @classmethod
    def search(
        cls, span: Span, card: Card, before: "Rule | None", seed: int, effort: int = 1
    ) -> tuple[Self, bool]:
        """The rule at the points that keep it least, old or new; and whether any breaks it."""
        rows = cls.searched(span, card, seed, effort)
        rule = cls(joined([before.point, rows]) if before else rows)._ranked(card)
        rule = rule.descended(span, card, seed)
        return rule, bool(rule._risk(card).max() > 1.0)

    def _risk(self, card: Card) -> Array:
        return np.where(self.counts(card), self._worst(card), -np.inf)

    def _ranked(self, card: Card) -> Self:
        risk = self._risk(card)
        return self._of(np.argsort(-risk)[: min(self.watched, max(np.isfinite(risk).sum(), 1))])


class RisingCurrent(Rule):
    """Above 0.1 nA, the current rises with the drain, the gate and the bulk voltage.

    A long channel's output conductance is too small to hold the empirical terms, which could make
    it negative.
    """

    names, watched = ("is", "gsd", "gsg", "gsb"), 1200
    weight, knee_margin = 1.2 / _UNIT, 12.0

    @staticmethod
    def searched(span: Span, card: Card, seed: int, effort: int) -> Rows:
        """Some lie just past the knee in moderate inversion, where a dip can be very narrow.

        Others lie below the threshold, which is below 0 V in a native device.
        """
        rows, rng = span.anywhere(40 * effort, 1, seed + 1), np.random.default_rng(seed)
        onset = thresholds(card, rows).repeat(64)
        rows = select(rows, np.arange(40 * effort).repeat(64))
        over = rng.uniform(-0.15, 0.35, len(onset))
        vds = (0.1 + 0.7 * np.maximum(over, 0.0)) * rng.uniform(0.9, 3.5, len(onset))
        rows |= {"vg": span.sign * (onset + over), "vd": span.sign * np.minimum(vds, span.vdd)}
        weak = span.anywhere(200 * effort, 1, seed + 2)
        weak["vg"] = span.sign * (thresholds(card, weak) - 0.4 * rng.random(len(weak["w"])))
        return joined([span.anywhere(140 * effort, 64, seed), rows, weak])

    def excess(self, readings: Array) -> Array:
        current = np.abs(readings[0]) + 1e-30
        # At the knee gds is a difference of large terms, and needs a wider margin.
        vds = np.abs(self.point["vd"][:, None])
        near_knee = 1.0 + self.knee_margin * (np.exp(-vds / 0.3) + 167.0 * np.exp(-vds / 0.04))
        gds, gm, gmb = -readings[1:] / current
        least = LEAST_CONDUCTANCE + 0.0 * gm
        shares = np.array(
            [
                gds / (near_knee * least),
                gm / (20.0 * least),
                gmb / (LEAST_BODY_EFFECT * abs(gm) + least),
            ]
        )
        excess = (1.0 - shares) / 0.7
        # One bad point must not outweigh all the data.
        return np.where(excess < 1.0, excess, 2.0 * np.sqrt(np.abs(excess)) - 1.0)

    def descended(self, span: Span, card: Card, seed: int) -> Self:
        """A dip would slip between random points, and the deepest lie where several limits meet.

        Each of many points gives way to the worst of its neighbours, in ever smaller steps.
        """
        rng, count = np.random.default_rng(seed), len(self.point["w"])
        starts = np.unique(np.geomspace(1, count, _DESCENTS).astype(int)) - 1
        rows, found = select(self.point, starts), [self.point]
        family = np.arange(len(starts) * _NEIGHBOURS).reshape(-1, _NEIGHBOURS)
        for reach in _REACHES:
            moves = rng.random((6, family.size)) < 0.5 * (family.ravel() % _NEIGHBOURS > 0)
            steps = reach * rng.normal(size=moves.shape) * moves
            near = type(self)(span.moved(select(rows, family.ravel() // _NEIGHBOURS), steps))
            worst = near._risk(card)[family].argmax(axis=1)
            found.append(rows := select(near.point, family[:, 0] + worst))
        return type(self)(joined(found))._ranked(card)

    def counts(self, card: Card) -> Array:
        """Not a part of the excess, or a fit could keep the rule by turning the device off."""
        return np.asarray(np.abs(self.biased.readings(card)[0]) > 1e-10)


class RisingAsMeasured(RisingCurrent):
    """Measured currents hardly show gds, so a wider margin would bend the card unopposed."""

    knee_margin = 0.0


class FallingEfficiency(Rule):
    """From 0.1 nA a square on, gm/Id does not rise again by more than 1.6 %.

    Nor has it a shelf where it marks the specific current, which would then be a matter of chance.
    """

    names, run, watched = ("is", "gsg"), 36, 200

    @staticmethod
    def searched(span: Span, card: Card, seed: int, effort: int) -> Rows:
        rows = span.anywhere(200 * effort, 1, seed)
        rng, count = np.random.default_rng(seed), FallingEfficiency.run
        rows["vb"] = rows["vb"] * 0.7 * (rng.random(len(rows["vb"])) < 0.4)
        steps = np.arange(count) + rng.random((len(rows["w"]), 1))
        gates = thresholds(card, rows)[:, None] + np.interp(
            steps, [0, 31, count], [-0.5, 0.25, 0.6]
        )
        swept = select(rows, np.arange(len(gates)).repeat(count))
        return swept | {"vg": span.sign * gates.ravel()}

    def excess(self, readings: Array) -> Array:
        current, gm = np.abs(readings).reshape(2, -1, self.run, readings.shape[-1])
        squares = (self.point["w"] / self.point["l"]).reshape(-1, self.run, 1)
        on = current[..., :1] > 7e-11 * squares
        gm_id = np.where(on, gm / (current + 1e-30), 1e3)
        rise = np.where(on, np.log(gm_id / np.minimum.accumulate(gm_id, axis=1)), 0.0)
        ln_current, ln_gm_id = np.log(current + 1e-30), np.log(gm / (current + 1e-30) + 1e-3)
        # By the charge law this slope is -0.28 at the specific current.
        slope = np.gradient(ln_gm_id, axis=1) / (np.abs(np.gradient(ln_current, axis=1)) + 1e-3)
        away = ln_gm_id - ln_gm_id.max(axis=1, keepdims=True) - float(np.log(AT_SPECIFIC))
        saturated = np.abs(self.point["vd"]).reshape(squares.shape) > 0.3
        shelf = np.where(on & saturated, (slope + 0.15) / 0.08 - (away / 0.12) ** 2, -np.inf)
        return np.array([(rise - 0.008) / 0.008, shelf]).reshape(2, -1, readings.shape[-1])


def with_rising_current(span: Span, card: Card) -> Card:
    """The last resort against a dip in gds: a slightly softer knee, or a little more Early effect.

    Unlike a step of the fit, these cannot make a new dip. It ends after three clean searches.
    """

    def dips(trial: Card, rule: Rule) -> int:
        return int(np.sum(rule.excess(rule.biased.readings(trial)[..., None])[0] > 1.0))

    rule, clean, start = None, 0, card
    for seed in range(1000, 1008):
        rule = RisingCurrent.search(span, card, rule, seed, 10)[0]
        clean = 0 if dips(card, rule) else clean + 1
        if clean == 3:
            break
        trials = [
            card.updated(**{name: card[name] + lift * unit for name, unit in lever.items()})
            for lift in _LIFTS * (not clean)
            for lever in ({"KLIN": -10.0}, {"LAMW": 1.0, "LAMS": 1.0})
        ]
        trials = [trial for trial in trials if trial["LAMS"] - start["LAMS"] < _MOST_LIFT]
        card = min([card, *trials], key=partial(dips, rule=rule))
    return card


def factor_range(span: Span, card: Card) -> tuple[float, float]:
    """The least and the greatest empirical factor on the current, in 40,000 points of the range."""
    rows = span.anywhere(640, 64, seed=1)
    shaped, plain = (_Without(rows, ["is"], x).readings(card) for x in (_LEAKING, _SHAPING))
    factor = (np.abs(shaped) + 1e-16) / (np.abs(plain) + 1e-16)
    return float(factor.min()), float(factor.max())


RULES: tuple[type[Rule], ...] = (RisingCurrent, FallingEfficiency)
