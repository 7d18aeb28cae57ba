"""A corner's card: the typical one, with a few parameters moved as the library moves."""

from dataclasses import replace

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import Rows, select
from ..foundry.sampling import Span
from ..model.card import Card
from ..reference.inversion import thresholds
from .extraction import Extraction
from .posterior import Problem
from .priors import Priors
from .recipes import CORNER, Step
from .rules import RULES, Rule
from .terminals import DEVIATIONS, Terminals
from .unknowns import CORNER_KEYS

_ON = 6e-9  # A a square: further down, a thin oxide's steeper slope may cross
_CLOSE = 0.06  # RMS in ln(Id): about the typical card's own error
_CLEAR = 0.02  # in ln(Id): a corner that moves the current by less is neither fast nor slow


def _is_on(rows: Rows, current: Array) -> Array:
    return np.asarray(np.abs(current) > _ON * rows["w"] / rows["l"])


def in_order(typical: Card, lead: float) -> type[Rule]:
    """The rule of a fast corner (`lead` 1) or a slow one (-1)."""

    class InOrder(Rule):
        """From moderate inversion on, the current stays on its side of the typical card's."""

        names, watched = ("is",), 400

        @staticmethod
        def searched(span: Span, card: Card, seed: int, effort: int) -> Rows:
            rows, rng = span.anywhere(150 * effort, 1, seed), np.random.default_rng(seed)
            rows["vb"] = 0.3 * rows["vb"] * (rng.random(len(rows["vb"])) < 0.3)
            onset = thresholds(typical, rows).repeat(12)
            rows = select(rows, np.arange(150 * effort).repeat(12))
            gate, drain = (1.3 * rng.random((2, len(onset))) - 0.15).clip(0.0, 1.0)
            vg = onset - 0.2 + (span.vdd - onset + 0.2) * gate**2
            rows |= {"vg": span.sign * vg, "vd": span.sign * (0.05 + (span.vdd - 0.05) * drain**2)}
            rows["typical"] = np.abs(InOrder(rows).biased.readings(typical)[0])
            return rows

        def excess(self, readings: Array) -> Array:
            ahead = lead * np.log((np.abs(readings) + 1e-30) / self.point["typical"][:, None])
            # One bad point must not outweigh all the data.
            excess: Array = np.arcsinh(-ahead / 0.006) - 0.4
            return excess

        def counts(self, card: Card) -> Array:
            return _is_on(self.point, self.point["typical"])

    return InOrder


class CornerFit(Extraction):
    """Its target is the typical card's result, changed as the library's is.

    So the shifts do not spend themselves on the typical card's errors.
    """

    def __init__(self, fit: Extraction, priors: Priors, typical: Rows, corner: Rows) -> None:
        super().__init__(fit.card, fit.span, fit.official_only)
        self.watched, self.others, self.target = fit.watched, fit.free, dict(corner)
        ours = Terminals(typical, 1.0).biased.readings(fit.card)
        with np.errstate(all="ignore"):
            for name, values in zip(DEVIATIONS, ours, strict=True):
                ratio = corner[name] / typical[name]
                alike = (ratio > 0.0) & np.isfinite(ratio) & (name not in ("cgd", "cdg"))
                shifted = values + corner[name] - typical[name]
                self.target[name] = np.where(alike, values * ratio, shifted)
            ahead = np.log(np.abs(corner["id"] / typical["id"]))[_is_on(typical, typical["id"])]
        lead = float(np.median(ahead)) if len(ahead) else 0.0
        self.rules = (*RULES, in_order(fit.card, np.sign(lead))) if abs(lead) > _CLEAR else RULES
        for key, prior in priors.items():
            value = self.card[key.split()[0]]
            if key in CORNER_KEYS and (value or not prior.logarithmic):
                self.free[key] = prior.moved_to(value)

    def shows(self, effect: str, step: Step) -> bool:
        return False

    def problems(self, step: Step) -> list[Problem]:
        return [Terminals(self.target, step.points / len(self.target["id"]))]

    def solved(self) -> Card:
        self.run(CORNER)
        misses = DEVIATIONS["id"] * Terminals(self.target, 1.0).residuals(self.card)[0]
        if self.broken or np.sqrt(np.mean(misses**2)) > _CLOSE:  # then all move, a little
            near = {k: replace(p, sigma=0.05 * p.sigma) for k, p in self.others.items()}
            near = {k: p.moved_to(self.card[k.split()[0]]) for k, p in near.items()}
            self.free = near | self.free
            self.run(CORNER._replace(iterations=4, rounds=6))
        return self.finished()
