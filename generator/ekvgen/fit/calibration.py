"""Make the outputs `ic`, `ispec` and `vth` agree with the card's own curves. No current changes."""

from functools import partial

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import Rows, select
from ..foundry.sampling import Span
from ..model.card import Card, without
from ..reference.evaluate import evaluate
from ..reference.inversion import inversion
from .posterior import Differenced, Posterior
from .pruning import pruned
from .unknowns import centred, priors_of, size_priors, table_priors

POINTS = 600
LONG_ENOUGH = 3.0  # shortest gates: below it, velocity saturation blurs the specific current
CLOSE = 0.16  # deviations: where smooth terms leave more, size tables take over
_DEVIATIONS = np.c_[[0.8, 0.07]]  # of ln(ic), and of vth in volts: no point counts as an outlier


def _points(span: Span) -> Rows:
    """At half the supply; a third of them with body bias, and a third at room temperature."""
    rows = span.anywhere(POINTS, 1, seed=3)
    third, room = np.arange(POINTS) % 3, np.clip(27.0, *span.temps)
    return rows | {
        "vd": np.full(POINTS, 0.5 * span.sign * span.vdd),
        "vb": np.where(third == 0, 0.35 * rows["vb"], 0.0),
        "temp": np.where(third == 1, room, rows["temp"]),
    }


def calibrated(card: Card, span: Span) -> Card:
    rows = _points(span)
    size = {name: rows[name] for name in ("w", "l", "temp")}
    curves = inversion(card, vds=np.abs(rows["vd"]), vsb=np.abs(rows["vb"]), **size)
    if not (found := np.isfinite(curves.vth + curves.vgs_specific)).any():
        return card
    rows, vth = select(rows, found), curves.vth[found]
    point = {name: rows[name] for name in (*size, "vd", "vb")}
    gates = span.sign * np.array([curves.vgs_specific[found], vth])
    weight = np.where(rows["l"] < 0.99 * LONG_ENOUGH * span.lmin, 0.3, 1.0)
    weight *= np.where(rows["vb"] == 0.0, 1.0, 0.4)

    def residuals(trial: Card, emphasis: Array | float = 1.0) -> Array:
        ours = evaluate(trial, vg=gates, want=("op_ic", "op_vth"), engine="plain", **point)
        misses = np.array([np.log(ours["op_ic"][0]), span.sign * ours["op_vth"][1] - vth])
        errors: Array = misses * weight * emphasis / _DEVIATIONS
        return errors

    free = priors_of(card, span.lmin, span.wmin, ["calibration"])
    free |= size_priors(free) if card["LREF"] else {}
    card = without(card, lambda name: name.split("_")[0] in free)
    card = Posterior(centred(card, free), free, [Differenced(rows, 7.0, residuals)]).solve(2)
    if (misses := np.abs(residuals(card)).max(axis=0)).max() < CLOSE:
        return card
    # The limits are on the worst point, so the bad ones now count more.
    free |= (entries := table_priors(free, card))
    for _ in range(3):
        worst = [Differenced(rows, 7.0, partial(residuals, emphasis=0.5 + misses / CLOSE))]
        card = Posterior(card, free, worst).solve(1)
        misses = np.maximum(misses, np.abs(residuals(card)).max(axis=0))
    return pruned(Posterior(card, free, worst), set(free) - set(entries), 4e-3)[0]
