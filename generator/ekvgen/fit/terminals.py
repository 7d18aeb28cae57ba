"""How far a card is from currents, conductances and capacitances at the terminals."""

from collections.abc import Callable, Mapping

import numpy as np

from ..circuit.elements import Array, Results
from ..measure.measurements import BIAS, LAYOUT, SIZE, Rows
from ..model.card import Card
from ..model.variants import VARIANTS
from ..reference.compiled import Compiled
from ..reference.stamp import Stamp
from .posterior import Changes

# What counts as one deviation: in the logarithm, but Cgd and Cdg over Cgg.
DEVIATIONS = {
    "id": 0.07, "gm_id": 0.035, "gds": 0.17, "cgg": 0.045, "cdd": 0.045, "cgd": 0.03, "cdg": 0.045,
    "ig": 0.8, "ib": 1.0,
}  # fmt: skip
_LEAKAGE = 3e-13  # A: smaller currents hardly count
_NUDGE = 1e-6  # V


def _apart(model: Array, data: Array, floor: Array | float) -> Array:
    """ln(model / data) well above the floor; finite, with the right pull, at any sign."""
    apart: Array = np.arcsinh(model / floor) - np.arcsinh(data / floor)
    return apart


def _outside(stamp: Stamp) -> tuple[Results, Array]:
    """At the outer terminals, at low frequency; and the inverse of the two inner nodes' matrix."""
    g, c, keep = stamp.g, stamp.c, ~stamp.pinned[4:]
    inner = np.where(keep[:, None] & keep[None], g[4:, 4:], np.eye(2)[:, :, None])
    inverse = np.array([[inner[1, 1], -inner[0, 1]], [-inner[1, 0], inner[0, 0]]])
    inverse *= keep[:, None] * keep[None] / (inner[0, 0] * inner[1, 1] - inner[0, 1] * inner[1, 0])

    def product(a: Array, b: Array) -> Array:
        both: Array = a[:, :1] * b[0] + a[:, 1:] * b[1]
        return both

    response = -product(inverse, g[4:, :2])
    gdd, gdg = (g[:1, :2] + product(g[:1, 4:], response))[0]
    charges = c[:, :2] + product(c[:, 4:], response)
    (cdd, cdg), (cgd, cgg) = charges[:2] - product(product(g[:2, 4:], inverse), charges[4:])
    currents = {"id": stamp.f[0], "ig": stamp.f[1], "ib": stamp.f[3]}
    found = {"gdg": gdg, "gdd": gdd, "cgg": cgg, "cdd": cdd, "cgd": cgd, "cdg": cdg}
    return currents | found, inverse


class Terminals:
    """Rows with id, ig, ib, gdg, gdd, cgg, cgd, cdg and cdd, for the variant ekv3.

    `worth` is the number of independent points that they count as, against the priors.
    """

    def __init__(self, rows: Rows, sign: float, worth: float) -> None:
        self.point, self.sign = rows, sign
        self.weight = float(np.sqrt(worth / len(rows["id"])))
        self._instance = {name.upper(): rows[name] for name in (*SIZE, *LAYOUT) if rows[name].any()}
        self._x = np.vstack([[rows[name] for name in BIAS], np.zeros((2, len(rows["id"])))])
        self._size = np.abs(rows["id"]) + 1e-15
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
        self._latest: tuple[Card, Array, Stamp] | None = None

    def _device(self, values: Mapping[str, float]) -> Compiled:
        return Compiled(VARIANTS["ekv3"], {**values, **self._instance}, self.point["temp"])

    def _errors(self, y: Results) -> Array:
        data, size, cgg = self.point, self._size, np.abs(self.point["cgg"])
        errors = [
            _apart(y["id"], data["id"], _LEAKAGE),
            _apart(y["gdg"] / (np.abs(y["id"]) + 1e-15), data["gdg"] / size, 0.1),
            _apart(y["gdd"], data["gdd"], 1e-3 * size + 1e-14),
            (y["cgg"] - data["cgg"]) / cgg,
            _apart(y["cdd"], data["cdd"], 0.1 * np.abs(data["cdd"]) + 0.01 * cgg),
            (y["cgd"] - data["cgd"]) / cgg,
            (y["cdg"] - data["cdg"]) / cgg,
            _apart(y["ig"], data["ig"], _LEAKAGE),
            _apart(y["ib"], data["ib"], 0.3 * _LEAKAGE + 1e-5 * size),
        ]
        scaled: Array = np.array(errors) * self._scale
        return scaled

    def _solved(self, card: Card) -> tuple[Array, Stamp]:
        if self._latest is None or self._latest[0] != card:
            device, x = self._device(card.values), self._x.copy()
            for _ in range(30):
                stamp = device.stamp(x)
                step = np.nan_to_num(-(_outside(stamp)[1] * stamp.f[4:]).sum(axis=1))
                if np.abs(step).max() < 1e-8:
                    break
                x[4:] += step.clip(-0.2, 0.2)
            self._latest = card, x, stamp
        return self._latest[1:]

    def results(self, card: Card) -> Results:
        return _outside(self._solved(card)[1])[0]

    def residuals(self, card: Card) -> Array:
        return self._errors(self.results(card))

    def linearised(self, card: Card) -> Callable[[Changes], Array]:
        """The inner nodes are not solved again: the implicit function gives their move."""
        self._x = self._solved(card)[0]
        device = self._device(card.values)
        stamp = device.stamp(self._x)
        results, inverse = _outside(stamp)
        base = self._errors(results)
        by_node = [
            (self._errors(_outside(device.stamp(self._x + _NUDGE * unit[:, None]))[0]) - base)
            / _NUDGE
            for unit in np.eye(6)[4:]
        ]

        def change(changes: Changes) -> Array:
            moved = self._device({**card.values, **changes}).stamp(self._x)
            shift = -(inverse * (moved.f[4:] - stamp.f[4:])).sum(axis=1)
            direct = self._errors(_outside(moved)[0]) - base
            total: Array = direct + by_node[0] * shift[0] + by_node[1] * shift[1]
            return total

        return change
