"""A card's transistor at the rows of a table: its readings, and how parameters move them.

A reading is named as in `evaluate`: "id", "gdg" or "cgd". "cap" is what a meter reads between the
terminals in the columns `high` and `low`. Capacitances are those at low frequency.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import BIAS, LAYOUT, SIZE, Rows, numbered
from ..model.card import Card
from ..model.variants import TERMINALS, VARIANTS
from ..reference.compiled import Compiled, available
from ..reference.stamp import Stamp

_NUDGE = 1e-6  # V
_BLOCK = 96  # points at a time


def _product(a: Array, b: Array) -> Array:
    """Of matrices, point by point."""
    product: Array = np.einsum("ijn,jkn->ikn", a, b)
    return product


def _inner_inverse(stamp: Stamp) -> Array:
    """The inverse of the inner nodes' conductance matrix."""
    keep = ~stamp.pinned[4:]
    both = keep[:, None] & keep[None]
    (a, b), (c, d) = np.where(both, stamp.g[4:, 4:], np.eye(2)[:, :, None])
    inverse: Array = np.array([[d, -b], [-c, a]]) * both / (a * d - b * c)
    return inverse


class Biased:
    """For the variant ekv3. Without `series`, the series resistances drop no voltage."""

    def __init__(self, rows: Rows, names: Sequence[str], series: bool = True) -> None:
        self.rows, self.names, self._series = rows, list(names), series
        count, unit = len(rows["w"]), np.eye(4)[:, :, None]
        self._instance = {name.upper(): rows[name] for name in (*SIZE, *LAYOUT) if rows[name].any()}
        # The terminals' voltages, and the inner nodes' offsets from theirs.
        self._x = np.vstack([[rows[name] for name in BIAS], np.zeros((2, count))])
        self._latest: tuple[Card, Array, Stamp, Array] | None = None
        self._sensed, self._driven = np.zeros((2, len(names), 4, count))
        for k, name in enumerate(names):
            if name == "cap":
                low, high = (rows[x].astype(int) >> np.c_[:4] & 1 for x in ("low", "high"))
                self._sensed[k], self._driven[k] = -low, high
            else:
                self._sensed[k], self._driven[k] = (unit[TERMINALS.index(name[j])] for j in (1, -1))
        self._kinds = {kind: np.array([name[0] == kind for name in names]) for kind in "igc"}

    def _device(self, card: Card, which: Array | slice = slice(None)) -> Compiled:
        instance = {name: values[which] for name, values in self._instance.items()}
        return Compiled(VARIANTS["ekv3"], {**card.values, **instance}, self.rows["temp"][which])

    @cached_property
    def _device_numbers(self) -> Array:
        return numbered(self.rows, (*SIZE, *LAYOUT, "temp"))

    def _solved(self, card: Card) -> tuple[Card, Array, Stamp, Array]:
        if self._latest is None or self._latest[0] != card:
            device, x = self._device(card), self._x.copy()
            for left in reversed(range(30)):
                stamp = device.stamp(x)
                stamp.pinned[4:] |= not self._series
                step = np.nan_to_num(-(_inner_inverse(stamp) * stamp.f[4:]).sum(axis=1))
                if np.abs(step).max() < 1e-8 or not left:
                    break
                x[4:] += step.clip(-0.2, 0.2)
            self._latest = card, x, stamp, self._read(stamp)
        return self._latest

    def _ports(self, stamp: Stamp) -> tuple[Array, Array]:
        """For each reading: each node's weight in it, and each node's response to its drive."""
        inverse = _inner_inverse(stamp)
        sensed = -_product(self._sensed, _product(stamp.g[:4, 4:], inverse))
        driven = -_product(self._driven, _product(inverse, stamp.g[4:, :4]).swapaxes(0, 1))
        return np.hstack([self._sensed, sensed]), np.hstack([self._driven, driven])

    def _read(self, stamp: Stamp) -> Array:
        readings = (self._sensed * stamp.f[:4]).sum(axis=1)
        if not self._kinds["i"].all():
            sensed, driven = self._ports(stamp)
            for matrix, k in ((stamp.g, self._kinds["g"]), (stamp.c, self._kinds["c"])):
                readings[k] = (_product(sensed[k], matrix) * driven[k]).sum(axis=1)
        return np.asarray(readings)

    def readings(self, card: Card) -> Array:
        """(names, points)."""
        return self._solved(card)[3]

    def _weights(self, card: Card) -> tuple[Array, Array | None, Array | None]:
        """The readings' derivatives by the stamp's f, g and c, with the inner nodes following."""
        _, x, stamp, readings = self._solved(card)
        self._x = x  # later solutions start here
        (sensed, driven), inverse = self._ports(stamp), _inner_inverse(stamp)
        is_i, is_g, is_c = (self._kinds[kind][:, None, None] for kind in "igc")
        by_f = sensed * is_i
        if is_i.all():
            return by_f, None, None
        by_c = (sensed * is_c)[:, :, None] * driven[:, None]
        by_g = (sensed * is_g)[:, :, None] * driven[:, None]
        if not stamp.pinned[4:].all():
            into = _product(_product(sensed * is_c, stamp.c[:, 4:]), inverse)
            out_of = _product(driven * is_c, _product(inverse, stamp.c[4:]).swapaxes(0, 1))
            by_g[:, 4:] -= into[:, :, None] * driven[:, None]
            by_g[:, :, 4:] -= sensed[:, :, None] * out_of[:, None]
            nudged = (self._device(card).stamp(x + _NUDGE * u[:, None]) for u in np.eye(6)[4:])
            by_node = np.stack([(self._read(other) - readings) / _NUDGE for other in nudged], 1)
            by_f[:, 4:] -= _product(by_node * ~is_i, inverse)
        return by_f, by_g, by_c

    def _differenced(self, card: Card, steps: Sequence[Mapping[str, float]]) -> Array:
        """`changes` without machine code: the whole stamp is computed again for each step."""
        weights, base = self._weights(card), self._solved(card)[2]
        changes = np.zeros((len(self.names), self._x.shape[1], len(steps)))
        for k, step in enumerate(steps):
            values = {**card.values, **self._instance, **step}
            moved = Compiled(VARIANTS["ekv3"], values, self.rows["temp"]).stamp(self._x)
            for by, part in zip(weights, "fgc", strict=True):
                if by is not None:
                    terms = by * (getattr(moved, part) - getattr(base, part))
                    changes[..., k] += terms.sum(axis=tuple(range(1, by.ndim - 1)))
        return changes

    def changes(self, card: Card, steps: Sequence[Mapping[str, float]]) -> Array:
        """(names, points, steps): what each small step of parameters adds to the readings.

        The evaluation is differentiated in reverse mode. The set-up, which runs once for each
        device, is computed again for each step.
        """
        if not available():
            return self._differenced(card, steps)
        by_f, by_g, by_c = self._weights(card)
        device = self._device_numbers
        devices = self._device(card, np.unique(device, return_index=True)[1])
        base = devices.set_up(by_g is not None, {})
        moved = []  # a step moves few of the set-up's values
        for k, step in enumerate(steps):
            move = devices.set_up(by_g is not None, step) - base
            move[np.isnan(move)] = 0.0  # of an effect that is off
            places = np.flatnonzero(move.any(axis=1))
            moved.append((places, np.full(len(places), k), move[places]))
        places, columns, moves = (np.concatenate(part) for part in zip(*moved, strict=True))
        moving, places = np.unique(places, return_inverse=True)
        moves, of_device = np.nan_to_num(moves.T, posinf=0.0), np.zeros((len(moving), len(steps)))
        changes = np.empty((len(self.names), len(device), len(steps)))
        for part in np.array_split(np.argsort(device, kind="stable"), 1 + len(device) // _BLOCK):
            g, c = (None if by is None else by.take(part, axis=-1) for by in (by_g, by_c))
            slopes = self._device(card, part).adjoint(self._x[:, part], by_f[..., part], g, c)
            slopes = slopes[:, moving]
            numbers, firsts = np.unique(device[part], return_index=True)
            for number, its in zip(numbers, map(slice, firsts, [*firsts[1:], None]), strict=True):
                of_device[places, columns] = moves[number]
                changes[:, part[its]] = slopes[:, :, its].swapaxes(1, 2) @ of_device
        return changes
