"""How far a card is from currents, conductances and capacitances at the terminals."""

from collections.abc import Callable

import numpy as np

from ..circuit.elements import Array, Results
from ..measure.measurements import Rows
from ..model.card import Card
from ..reference.stamp import Stamp
from .posterior import Changes
from .solved import Biased, apart, inner_inverse

# What counts as one deviation: in the logarithm, but Cgd and Cdg over Cgg.
DEVIATIONS = {
    "id": 0.07, "gm_id": 0.03, "gds": 0.15, "cgg": 0.045, "cdd": 0.045, "cgd": 0.03, "cdg": 0.045,
    "ig": 0.8, "ib": 1.0,
}  # fmt: skip
_LEAKAGE = 3e-13  # A: smaller currents hardly count
_NUDGE = 1e-6  # V


def _outside(stamp: Stamp) -> Results:
    """At the outer terminals, at low frequency."""
    g, c = stamp.g, stamp.c

    def product(a: Array, b: Array) -> Array:
        both: Array = a[:, :1] * b[0] + a[:, 1:] * b[1]
        return both

    if stamp.pinned[4:].all():
        (gdd, gdg), (cdd, cdg), (cgd, cgg) = g[0, :2], c[0, :2], c[1, :2]
    else:
        inverse = inner_inverse(stamp)
        response = -product(inverse, g[4:, :2])
        gdd, gdg = (g[:1, :2] + product(g[:1, 4:], response))[0]
        charges = c[[0, 1, 4, 5], :2] + product(c[[0, 1, 4, 5], 4:], response)
        (cdd, cdg), (cgd, cgg) = charges[:2] - product(product(g[:2, 4:], inverse), charges[2:])
    currents = {"id": stamp.f[0], "ig": stamp.f[1], "ib": stamp.f[3]}
    found = {"gdg": gdg, "gdd": gdd, "cgg": cgg, "cdd": cdd, "cgd": cgd, "cdg": cdg}
    return currents | found


class Terminals:
    """Rows with id, ig, ib, gdg, gdd, cgg, cgd, cdg and cdd, for the variant ekv3.

    `worth` is the number of independent points that they count as, against the priors.
    """

    def __init__(self, rows: Rows, sign: float, worth: float) -> None:
        self.point, self.sign = rows, sign
        self.weight = float(np.sqrt(worth / len(rows["id"])))
        self._biased = Biased(rows)
        self._size = np.abs(rows["id"]) + 1e-15
        area = rows["w"] * rows["l"]  # some models have next to no capacitance when they are off
        self._cgg = np.maximum(np.abs(rows["cgg"]), 0.05 * np.median(rows["cgg"] / area) * area)
        # From 10 pA to 1 nA a point comes to count in full.
        on = np.clip(0.5 * np.log10(self._size / 1e-11), 0.0, 1.0) ** 2
        on = on * (np.abs(rows["vd"] - rows["vs"]) > 1e-3)
        weights = {"id": on + 0.05, "gm_id": on, "gds": on, "ig": 1.0, "ib": 1.0}
        self._scale = np.array(
            [
                np.broadcast_to(weights.get(k, 0.5 + 0.5 * on) / d, on.shape)
                for k, d in DEVIATIONS.items()
            ]
        )

    def _errors(self, y: Results) -> Array:
        data, size, cgg = self.point, self._size, self._cgg
        errors = [
            apart(y["id"], data["id"], _LEAKAGE),
            apart(y["gdg"] / (np.abs(y["id"]) + 1e-15), data["gdg"] / size, 0.1),
            apart(y["gdd"], data["gdd"], 1e-3 * size + 1e-14),
            (y["cgg"] - data["cgg"]) / cgg,
            apart(y["cdd"], data["cdd"], 0.1 * np.abs(data["cdd"]) + 0.01 * cgg),
            (y["cgd"] - data["cgd"]) / cgg,
            (y["cdg"] - data["cdg"]) / cgg,
            apart(y["ig"], data["ig"], _LEAKAGE),
            apart(y["ib"], data["ib"], 0.3 * _LEAKAGE + 1e-5 * size),
        ]
        scaled: Array = np.array(errors) * self._scale
        return scaled

    def results(self, card: Card) -> Results:
        return _outside(self._biased.solved(card))

    def residuals(self, card: Card) -> Array:
        return self._errors(self.results(card))

    def linearised(self, card: Card) -> Callable[[Changes], Array]:
        """The inner nodes are not solved again: the implicit function gives their move."""
        biased = self._biased
        stamp, device = biased.solved(card, settle=True), biased.device(card.values)
        inverse, base = inner_inverse(stamp), self._errors(_outside(stamp))
        by_node = [
            (self._errors(_outside(device.stamp(biased.x + _NUDGE * unit[:, None]))) - base)
            / _NUDGE
            for unit in np.eye(6)[4:]
        ]
        spare = Stamp.zeros(*biased.x.shape)

        def change(changes: Changes) -> Array:
            moved = device.changed(biased.x, changes, spare)
            shift = -(inverse * (moved.f[4:] - stamp.f[4:])).sum(axis=1)
            direct = self._errors(_outside(moved)) - base
            total: Array = direct + by_node[0] * shift[0] + by_node[1] * shift[1]
            return total

        return change
