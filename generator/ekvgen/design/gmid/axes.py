"""Axes on which linear interpolation keeps a tolerance.

Each step of an axis is searched for its worst look-up, over all values of the other axes. A
straight line's error grows with the square of the step, which tells how to space the points anew.
A step that still misses the tolerance is then halved.
"""

import itertools
import logging
import math
from collections.abc import Mapping

import numpy as np

from ...cards import physical
from ...circuit.elements import Array
from ...model.card import Card
from .accuracy import REGIONS, sample
from .quantities import AXES, usual_lengths

log = logging.getLogger("ekvgen")
TOLERANCE = 0.02
MOST_POINTS = 30_000_000
SMALL_TABLE = 400_000  # points; up to these, a table is made finer than its tolerance asks
# The tolerance over each table's allowed error: when saturated, and when linear.
_WEIGHTS = {
    "ID": (1.0, 1.0), "GM": (1.0, 1.0), "GM_ID": (1.0, 1.0), "CGG": (1.0, 1.0),
    "GDS": (1.0, 0.1), "SFL": (0.25, 0.1), "STH": (1.0, 0.1),
}  # fmt: skip
# No spacing follows a table through zero, so a value counts as no smaller than this.
_LEAST_GM_ID, _MOST_GAIN = 0.1, 1e5
_AIM, _MISSED = 0.9, 0.965  # of the tolerance; the rest is for the file's rounding
_FINEST = 0.002  # an error on one axis that is not worth more points
_FIRST_STEPS = {"L": 16, "VGS": 48, "VDS": 24, "VSB": 8}
_TRIALS = 2700  # look-ups of an axis in one round, which are one chunk of the model's
_MOST_STEPS = 1000


class _Axis:
    """The points of one axis, and the worst look-up that is known in each of its steps."""

    def __init__(
        self, card: Card, name: str, ends: Mapping[str, Array], rest: Mapping[str, float]
    ) -> None:
        self.card, self.name, self.ends, self.rest = card, name, ends, rest
        self.weights = dict(_WEIGHTS)
        self.random = np.random.default_rng(0)
        self.x = self._between(name, np.linspace(0.0, 1.0, _FIRST_STEPS[name] + 1))
        self.x[[0, -1]] = ends[name][[0, -1]]
        self.error = np.zeros(len(self.x) - 1)
        # Shares of each other axis's span, and on this axis of the step.
        self.place = np.full((len(self.error), len(AXES)), 0.5)

    def _between(self, name: str, shares: Array) -> Array:
        low, high = self.ends[name][[0, -1]]
        x: Array = low * (high / low) ** shares if name == "L" else low + (high - low) * shares
        return x

    def _errors(self, steps: Array, places: Array) -> Array:
        at = {name: self._between(name, places[..., k]) for k, name in enumerate(AXES)}
        share = places[..., AXES.index(self.name)]
        low, high = self.x[steps, None], self.x[steps + 1, None]
        at[self.name] = low + (high - low) * np.array([share, 0.0 * share, 0.0 * share + 1.0])
        values = sample(self.card, at, self.rest)
        least = {
            "GM": _LEAST_GM_ID * np.abs(values["ID"][0]),
            "GM_ID": _LEAST_GM_ID,
            "GDS": np.abs(values["GM"][0]) / _MOST_GAIN,
        }
        worst = np.zeros(share.shape)
        for key, weights in self.weights.items():
            exact, first, last = values[key]
            weight = sum(w * values[region][0] for w, region in zip(weights, REGIONS, strict=True))
            with np.errstate(all="ignore"):
                miss = weight * np.abs(first + (last - first) * share - exact)
                error = miss / np.maximum(np.abs(exact), least.get(key, 0.0))
            # STH follows the others, but for narrow peaks that no affordable spacing resolves.
            worst = np.fmax(worst, np.minimum(error, 1.5 * worst) if key == "STH" else error)
        return np.minimum(worst, 4.0)

    def search(self, rounds: int) -> None:
        """Try places near each step's worst and its neighbours', and some anywhere."""
        steps = np.arange(len(self.error))
        shape = len(steps), min(max(_TRIALS // len(steps), 16), 96)
        corners = np.insert(
            [*itertools.product((0.0, 1.0), repeat=3)], AXES.index(self.name), 0.5, axis=1
        )
        for turn in range(rounds):
            near = steps[:, None] + self.random.choice([-3, -1, 0, 0, 0, 1, 3], shape)
            near[:, 0] = steps
            reach = 10.0 ** self.random.uniform(-2.7, -0.5, (*shape, 1))
            moves = reach * self.random.normal(size=(*shape, len(AXES)))
            moves *= self.random.random(moves.shape) < 0.7
            moves[:, 0] = 0.0
            places = self.place[near.clip(0, steps[-1])] + moves
            # The worst is mostly on the table's faces, so many of these lie in them.
            fresh = places[:, shape[1] * 2 // 3 if self.error.any() else 1 :]
            fresh[...] = self.random.uniform(-0.3, 1.3, fresh.shape)
            fresh[..., AXES.index(self.name)] = 0.5
            if not turn:
                places[:, -len(corners) :] = corners
            places = places.clip(0.0, 1.0)
            errors = self._errors(steps, places)
            self.error, self.place = errors.max(axis=1), places[steps, errors.argmax(axis=1)]

    def _needed(self) -> Array:
        """The number of steps up to each point that an error of 1 would need."""
        from scipy.ndimage import grey_closing

        width = np.diff(np.log(self.x) if self.name == "L" else self.x)
        # A dip is mostly a step whose worst is not found yet.
        density = grey_closing(np.sqrt(self.error) / width, size=5, mode="nearest")
        if (judged := np.flatnonzero(density)).size:  # what lies below is looked up too
            density[: judged[0]] = 0.7 * density[judged[0] : judged[0] + 3].max()
        least = max(0.2 * np.sum(density * width), 0.1) / width.sum()
        return np.concatenate([[0.0], np.cumsum(np.maximum(density, least) * width)])

    def count(self, error: float) -> int:
        return min(max(math.ceil(self._needed()[-1] / math.sqrt(error)), 2), _MOST_STEPS) + 1

    def _move_to(self, inner: Array) -> None:
        rounded = [float(f"{v:.5g}") if self.name == "L" else round(v, 4) for v in inner]
        x = np.unique(np.clip([self.x[0], *rounded, self.x[-1]], self.x[0], self.x[-1]))
        old = np.searchsorted(self.x, 0.5 * (x[1:] + x[:-1])).clip(1, len(self.error)) - 1
        self.x, self.error, self.place = x, self.error[old], self.place[old]

    def space(self, error: float) -> None:
        needed = self._needed()
        self._move_to(
            np.interp(np.linspace(0, needed[-1], self.count(error)), needed, self.x)[1:-1]
        )

    def halve(self, error: float) -> bool:
        """Halve the steps that miss this error, and tell whether that added a point."""
        before, middles = len(self.x), 0.5 * (self.x[1:] + self.x[:-1])
        self._move_to(np.concatenate([self.x[1:-1], middles[self.error > error]]))
        return len(self.x) > before


def _points(free: list[_Axis], error: float) -> int:
    return math.prod(axis.count(error) for axis in free)


def _within(free: list[_Axis], points: float, error: float) -> float:
    """The least error, from this one up, that so many points can keep."""
    while error < 10.0 and _points(free, error) > points:
        error *= 1.02
    return error


def choose_axes(
    card: Card, given: Mapping[str, Array], rest: Mapping[str, float], tolerance: float = TOLERANCE
) -> dict[str, Array]:
    """The axes that are not given. A warning says if the most points cannot keep the tolerance."""
    vdd = physical.usual_supply(card)
    spans = {"L": usual_lengths(card), "VGS": [0, vdd], "VDS": [0, vdd], "VSB": [0, 0.5 * vdd]}
    ends = {name: np.asarray(given.get(name, spans[name]), dtype=float) for name in AXES}
    single = {n: x[:1] for n, x in ends.items() if n not in given and x[0] == x[-1]}
    free = [_Axis(card, name, ends, rest) for name in AXES if name not in {*given, *single}]
    taken = math.prod(len(axis) for axis in given.values()) * 2 ** len(single)
    most, aim = MOST_POINTS // taken, _AIM * tolerance
    small = min(max(SMALL_TABLE / taken, 24.0 ** len(free) if given else 0.0), most)

    for axis in free:
        axis.search(2)
    if gave_way := _points(free, 3.0 * aim) > most:  # far out of reach: GDS's knee needs the most
        for axis in free:
            axis.weights |= {"GDS": (0.02, 0.0)}
            axis.search(2)
    for _ in range(3):
        error = _within(free, most, min(_within(free, small, _FINEST), aim))
        for axis in free:
            axis.space(error)
            axis.search(3)
        if all(axis.error.max() < min(1.5 * error, aim) for axis in free):
            break
    for axis in free:
        for _ in range(4):
            grown = len(axis.x) + np.count_nonzero(axis.error > _MISSED * tolerance)
            room = grown * math.prod(len(a.x) for a in free if a is not axis) <= most
            if not (room and axis.halve(_MISSED * tolerance)):
                break
            axis.search(2)
    worst = max((axis.error.max() for axis in free), default=0.0)
    if gave_way or worst > tolerance:
        log.warning(
            "%s: %d million points do not keep %g %%%s. Give --l or "
            "--vsb only the values that you need, or a larger --tolerance",
            card.name, MOST_POINTS // 10**6, 100 * tolerance,
            ": do not look up GDS between them" if gave_way else f", but {worst:.1%}",
        )  # fmt: skip
    return single | {axis.name: axis.x for axis in free}
