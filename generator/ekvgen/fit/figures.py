"""How far a card is from figures that only the plain reference gives: noise, mismatch and laws."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ..cards import physical
from ..circuit.elements import Array
from ..measure.measurements import INPUTS, Rows
from ..model.card import Card
from ..reference.evaluate import evaluate
from .posterior import Changes


@dataclass(frozen=True)
class Figures:
    """Any residuals, differentiated by computing them again. `depends` lists what may move them."""

    point: Mapping[str, Array]
    weight: float
    residuals: Callable[[Card], Array]
    depends: Collection[str] | None = None

    def linearised(self, card: Card) -> Callable[[Changes], Array | None]:
        base = self.residuals(card)

        def change(changes: Changes) -> Array | None:
            if self.depends is not None and not any(
                name.split("_")[0] in self.depends for name in changes
            ):
                return None
            moved: Array = self.residuals(card.updated(**changes)) - base
            return moved

        return change


def modelled(card: Card, rows: Rows, name: str) -> Array:
    point = {key: rows[key] for key in (*INPUTS, "freq") if key in rows}
    return evaluate(card, want=[name], engine="plain", **point)[name]


def in_logarithm(rows: Rows, name: str, deviation: Array | float, worth: float) -> Figures:
    """The result `name` of `evaluate` against the column of that name."""

    def residuals(card: Card) -> Array:
        errors: Array = np.log(modelled(card, rows, name) / rows[name] + 1e-6)[None] / deviation
        return errors

    return Figures(rows, float(np.sqrt(worth / len(rows[name]))), residuals)


def ideal_slope(lmin: float) -> Figures:
    """In a long, wide channel the current falls by e for each UT at the source, within 3 %.

    Libraries that break this law are followed at smaller sizes only.
    """
    point = {"w": np.array([60.0, 600.0]) * lmin, "l": np.full(2, 60.0 * lmin), "nf": np.ones(2)}

    def residuals(card: Card) -> Array:
        factor = physical.device(card, 27.0, W=point["w"], L=point["l"]).n_weak
        errors: Array = (factor - np.clip(factor, 0.99, 1.03))[None] / 3e-4
        return errors

    return Figures(point, 1.0, residuals, ("N0", "NCS", "LETA", "LETA0"))
