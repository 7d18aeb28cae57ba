"""Send the unknowns that the data do not need back to their defaults.

One by one they go, the cheapest first, while the others make up for them: Hassibi and Stork's
optimal brain surgeon. That is a first-order estimate, so each batch is tried before it counts.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ..circuit.elements import Array
from ..model.card import Card, without
from ..model.instance.size_terms import SIZE_TERMS
from ..model.parameters import PARAMETERS
from .posterior import Posterior
from .priors import Prior

NEEDLESS = 3e-4  # of the misfit: an unknown that is worth less goes
# Effects that many libraries lack: edge conduction, the accumulation layer, and DITS.
_DOUBTFUL, _UNSEEN = ("WEDGE", "AQMA", "PDITS"), 0.02  # and the share of the misfit that shows one
_NEAR = 3.0  # deviations of a prior: the reach of a first-order estimate
_TRIALS, _BATCH = 36, 24


class _State(NamedTuple):
    z: Array
    spread: Array  # the posterior's covariance
    gone: list[int]
    rise: float  # of the cost, as estimated since the last trial


def _to_default(key: str, prior: Prior, z: float) -> float:
    """The way there, in deviations; infinite if it is too far to estimate."""
    default = PARAMETERS[key.split()[0]].default
    if prior.logarithmic and default == 0.0:  # the effect is in proportion to the value
        return -1.0 / prior.sigma
    inside = prior.low - 1e-2 * prior.sigma <= default <= prior.high
    way = prior.deviations(default) - z if inside else np.inf
    return way if key in SIZE_TERMS or abs(way) < _NEAR else np.inf


def _without(card: Card, keys: Sequence[str]) -> Card:
    return without(card, set(" ".join(keys).split()).__contains__)


def _removed(state: _State, goal: Array, most: float, count: int) -> _State:
    """After up to so many more have gone."""
    z, spread, gone, total = state.z, state.spread, list(state.gone), 0.0
    for _ in range(count):
        variance = np.diag(spread)
        rise = np.nan_to_num((goal - z) ** 2 * (1.0 / variance - 1.0), nan=np.inf)
        rise[gone] = np.inf
        if not rise[k := int(np.argmin(rise))] < most:
            break
        z = z + (goal[k] - z[k]) * spread[k] / variance[k]
        spread = spread - np.outer(spread[k], spread[k]) / variance[k]
        gone, total = [*gone, k], total + rise[k]
    return _State(z, spread, gone, total)


def pruned(
    posterior: Posterior, kept: Collection[str], needless: float = NEEDLESS
) -> tuple[Card, list[str]]:
    """The card without them, and their keys. A fit should follow, and may let more go."""
    card, keys = posterior.card, list(posterior.free)
    z, batch = posterior.deviations(card), _BATCH
    ways = [_to_default(*item, at) for item, at in zip(posterior.free.items(), z, strict=True)]
    goal = np.where([key in kept for key in keys], np.inf, z + ways)
    with np.errstate(all="ignore"), threadpool_limits(1):
        state = _State(z, np.linalg.inv(posterior.normal_equations(z)[0]), [], 0.0)
        misfit = posterior.misfit(card)
        most = needless * misfit
        for _ in range(_TRIALS):
            trial = _removed(state, goal, most, batch)
            if not (count := len(trial.gone) - len(state.gone)):
                break
            bare = _without(posterior.card_at(trial.z), [keys[k] for k in trial.gone])
            if (its := posterior.misfit(bare)) < misfit + trial.rise + (2.0 + count) * most:
                state, card, misfit, batch = trial, bare, its, min(2 * batch, _BATCH)
            elif count > 1:
                batch = max(count // 3, 1)
            else:
                goal[trial.gone[-1]] = np.inf
    return card, [keys[k] for k in state.gone]


def undetermined_at_defaults(posterior: Posterior, kept: Collection[str]) -> tuple[Card, list[str]]:
    """Likewise for those whose default is far from their prior, and still makes no difference."""
    card, gone, open_ = posterior.card, list[str](), posterior.undetermined()
    with np.errstate(all="ignore"):
        misfit = posterior.misfit(card)
        for key in (k for k in posterior.free if k.split()[0] in open_ and k not in kept):
            trial = _without(card, [key])
            if (its := posterior.misfit(trial)) < misfit * (1.0 + NEEDLESS):
                card, misfit, gone = trial, its, [*gone, key]
    return card, gone


def without_unseen_effects(posterior: Posterior) -> tuple[Card, list[str]]:
    """Likewise for whole effects that the data do not show, which would only mimic others."""
    card, gone = posterior.card, list[str]()
    with np.errstate(all="ignore"):
        for name in (name for name in _DOUBTFUL if name in posterior.free):
            free = {k: prior for k, prior in posterior.free.items() if k not in (name, *gone)}
            trial = Posterior(card.updated(**{name: 0.0}), free, posterior.problems).solve(4)
            if posterior.misfit(trial) < (1.0 + _UNSEEN) * posterior.misfit(card):
                card, gone = trial, [*gone, name]
    return card, gone
