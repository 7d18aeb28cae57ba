"""The card that best explains some data: Levenberg and Marquardt's method, with priors.

Each unknown is counted in deviations of its prior. It may stand for several parameters that are
held equal, written "CJS CJD".
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from ..circuit.elements import Array
from ..model.card import Card
from ..model.instance.size_terms import SIZE_TERMS, size_basis
from .priors import Prior

OUTLIER = 4.0  # deviations, beyond which a residual's pull stops growing
_STEP = 1e-4  # in deviations of a prior
_BLOCK = 1024  # residuals at a time: their slopes then stay in the processor's cache
Changes = Mapping[str, float]


class Problem(Protocol):
    """Residuals of shape (kinds, points), each in its own deviations."""

    @property
    def point(self) -> Mapping[str, Array]:
        """With w, l and nf."""

    @property
    def weight(self) -> float: ...

    def residuals(self, card: Card) -> Array: ...

    def linearised(self, card: Card) -> Callable[[Changes], Array | None]:
        """What a small change of parameters adds to the residuals; None if it cannot matter."""


def _softened(residuals: Array) -> tuple[Array, Array]:
    """The residuals with outliers drawn in, and the slope of that."""
    square = (residuals / OUTLIER) ** 2
    factor = (1.0 + square) ** -0.25
    return residuals * factor, factor * (1.0 - 0.5 * square / (1.0 + square))


class Posterior:
    def __init__(self, card: Card, free: Mapping[str, Prior], problems: Sequence[Problem]) -> None:
        self.card, self.free, self.problems = card, dict(free), problems
        priors = self.free.values()
        limits = [[p.deviations(p.low), p.deviations(p.high)] for p in priors]
        self.low, self.high = np.array(limits).reshape(-1, 2).T

    def _changes(self, key: str, z: float) -> dict[str, float]:
        prior = self.free[key]
        return dict.fromkeys(key.split(), min(max(prior.value(z), prior.low), prior.high))

    def card_at(self, z: Array) -> Card:
        values = dict(self.card.values)
        for key, at in zip(self.free, z, strict=True):
            values |= self._changes(key, at)
        return replace(self.card, values=values)

    def _cost(self, z: Array) -> float:
        card, cost = self.card_at(z), float(z @ z)
        for problem in self.problems:
            soft = _softened(problem.residuals(card))[0]
            cost += problem.weight**2 * float(np.sum(soft * soft))
        return cost if np.isfinite(cost) else np.inf

    def _slopes(self, problem: Problem, card: Card, z: Array, gain: Array) -> Array:
        """(unknowns, residuals). The size terms of a parameter share one evaluation."""
        change, point = problem.linearised(card), problem.point
        basis = size_basis(point["l"], point["w"] / point["nf"], card["LREF"], card["WREF"])
        slopes = np.zeros((len(z), gain.size), np.float32)
        by_term: dict[str, Array | None] = {}
        for row, (key, at) in enumerate(zip(self.free, z, strict=True)):
            step = _STEP if at + _STEP < self.high[row] else -_STEP
            name, term = SIZE_TERMS.get(key, (key, None))
            if name not in by_term or term is None:
                found = change(self._changes(key, at + step))
                found = None if found is None else np.nan_to_num(found * gain / step)
            if term is not None:
                unit = basis[term] * self.free[key].sigma
                if name not in by_term:
                    by_term[name] = None if found is None else found / unit
                found = None if (shared := by_term[name]) is None else shared * unit
            if found is not None:
                slopes[row] = found.ravel()
        return slopes

    def normal_equations(self, z: Array) -> tuple[Array, Array]:
        card, matrix, gradient = self.card_at(z), np.eye(len(z)), z.copy()
        for problem in self.problems:
            soft, gain = _softened(problem.residuals(card))
            slopes = self._slopes(problem, card, z, problem.weight * gain)
            weighted = np.nan_to_num(problem.weight * soft.ravel())
            for first in range(0, soft.size, _BLOCK):
                block = slopes[:, first : first + _BLOCK].astype(float)
                matrix += block @ block.T
                gradient += block @ weighted[first : first + _BLOCK]
        return matrix, gradient

    def _deviations(self, card: Card) -> Array:
        return np.array([p.deviations(card[key.split()[0]]) for key, p in self.free.items()])

    def cost_of(self, card: Card) -> float:
        """The sum of squares, priors included."""
        with np.errstate(all="ignore"):
            return self._cost(self._deviations(card))

    def undetermined(self) -> list[str]:
        """Parameters whose deviation the data narrow by less than half."""
        with np.errstate(all="ignore"):
            matrix = self.normal_equations(self._deviations(self.card))[0]
            left = np.sqrt(np.diag(np.linalg.inv(matrix)))
        keys = [key for key, sigma in zip(self.free, left, strict=True) if sigma > 0.5]
        return " ".join(keys).split()

    def solve(
        self, iterations: int, improved: Callable[[Card], None] | None = None, enough: float = 0.0
    ) -> Card:
        """The card at the posterior's peak, or the first whose sum of squares is small `enough`.

        `improved` gets each better one on the way.
        """
        z, damping = self._deviations(self.card), 3.0
        # On a busy machine, threads that wait for each other make these small matrices far slower.
        with np.errstate(all="ignore"), threadpool_limits(1):
            cost = self._cost(z)
            for _ in range(iterations):
                matrix, gradient = self.normal_equations(z)
                held = ((z <= self.low) & (gradient > 0)) | ((z >= self.high) & (gradient < 0))
                own = matrix[np.ix_(~held, ~held)]
                for _ in range(10):
                    step = np.zeros(len(z))
                    step[~held] = -np.linalg.solve(
                        own + damping * np.eye(len(own)), gradient[~held]
                    )
                    trial = np.clip(z + step, self.low, self.high)
                    if (lower := self._cost(trial)) < cost:
                        break
                    damping *= 5.0
                else:
                    break
                gained, z, cost, damping = 1.0 - lower / cost, trial, lower, damping / 4.0
                if improved:
                    improved(self.card_at(z))
                if gained < 1e-4 or cost <= enough:
                    break
        return self.card_at(z)
