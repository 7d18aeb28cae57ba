"""How far a card is from the measurements, and the parameters that bring it nearest.

The residuals are differences in ln(Id), and in gm/Id and gds between neighbouring points of a
sweep. Model and measurement go through the same differences, so the step size causes no error.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..circuit.elements import Array, biased
from ..measure.measurements import INPUTS, Rows, numbered, select
from ..measure.screening import Screened, sweeps
from ..model.card import Card
from ..reference.compiled import Compiled
from ..reference.newton import operating_point, solve_free
from ..reference.system import System
from ..support.errors import EkvgenError, SimulationError
from .priors import Prior

MODES = 12.0  # independent ways in which a device's curves can depart from the model
GM_WEIGHT, GDS_WEIGHT = 0.6, 0.15  # of a relative error, against one in the current
# A device's own threshold offset, per unit of ln(Id) by which the model misses the devices: in
# volts, and in volts times root area. With perfect data it vanishes.
OFFSET, OFFSET_BY_AREA = 0.012, 6e-9
OUTLIER = 0.2  # an error in ln(Id) beyond which its pull stops growing
_DEVICE = ("geometry", "temp")
_STEP = 1e-5  # in deviations of a prior


def _check_start(errors: Array) -> None:
    if not np.isfinite(errors).all():
        raise EkvgenError("the card gives no finite current to start from: check --start and --fix")


class Scatter(NamedTuple):
    """Errors in ln(Id)."""

    misfit: float  # the part that neighbouring points share, unlike noise
    per_point: float  # what counts as one deviation for one point


@dataclass(frozen=True)
class Sample:
    """Rows, and the pairs of them that are neighbours along the gate and the drain voltage."""

    rows: Rows
    along_vg: Array  # (2, pairs)
    along_vd: Array

    def where(self, mask: Array) -> Sample:
        number = np.cumsum(mask) - 1
        vg, vd = (
            number[pairs[:, mask[pairs].all(axis=0)]] for pairs in (self.along_vg, self.along_vd)
        )
        return Sample(select(self.rows, mask), vg, vd)


def sample_of(data: Screened, points: int) -> Sample:
    """A seeded choice of neighbouring pairs, equally many from each device, sorted so that each
    device's rows lie together.
    """
    rows = select(data.rows, data.rows["kept"])
    rows = select(rows, np.lexsort((rows["temp"], rows["geometry"])))
    pairs = [
        np.hstack(
            [
                np.empty((2, 0), int),
                *(np.array([run[:-1], run[1:]]) for run in sweeps(rows, name, data.sign)),
            ]
        )
        for name in ("vg", "vd")
    ]
    whole, rng = Sample(rows, *pairs), np.random.default_rng(0)
    device = numbered(rows, _DEVICE)
    quota = max(points // (device.max() + 1), 40)
    chosen = np.zeros(len(device), bool)
    for number in range(device.max() + 1):
        own = np.flatnonzero(device == number)
        for along in pairs:
            mine = along[:, device[along[0]] == number]
            chosen[
                rng.permutation(mine, axis=1)[:, : round(0.55 * quota * mine.shape[1] / len(own))]
            ] = True
        missing = quota - chosen[own].sum()
        chosen[rng.permutation(own[~chosen[own]])[: max(missing, 0)]] = True
    return whole.where(chosen)


class Objective:
    """The posterior of some parameters, each in deviations from its prior's centre."""

    def __init__(
        self, card: Card, free: Mapping[str, Prior], sample: Sample, scatter: Scatter
    ) -> None:
        self.card, self.free, self.sample, self.scatter = card, dict(free), sample, scatter
        rows = sample.rows
        self.point = {name: rows[name] for name in INPUTS}
        self.direction = np.sign(rows["id"])
        self.measured = np.log(np.abs(rows["id"]))
        rise = np.diff(self.measured[sample.along_vg], axis=0)[0]
        self.per_rise = GM_WEIGHT / np.hypot(rise, 0.05)
        self._shifts: list[tuple[Array, Array]] = []
        self._state: tuple[bytes, System, Array, Array, Array] | None = None

    def card_at(self, z: Array) -> Card:
        values = {
            name: min(max(p.value(x), p.low), p.high)
            for (name, p), x in zip(self.free.items(), z, strict=True)
        }
        return replace(self.card, values={**self.card.values, **values})

    def _solved(self, z: Array) -> tuple[bytes, System, Array, Array, Array]:
        if self._state is None or self._state[0] != z.tobytes():
            system = System(
                biased(self.card_at(z), self.point), len(self.measured), engine=Compiled
            )
            x = operating_point(system, self._state and self._state[2])
            stamp = system.stamp(x)
            # How an imbalance at an internal node moves the drain current.
            free = system.free
            inner = stamp.g[np.ix_(free, free)].swapaxes(0, 1)
            transfer = solve_free(inner, stamp.g[0, free, None], stamp.pinned[free])[:, 0]
            self._state = z.tobytes(), system, x, stamp.f[0], transfer
        return self._state

    def errors(self, z: Array) -> Array:
        """ln(model / measured). It stays finite, and pulls the right way, if the model's sign is
        wrong.
        """
        ratio = self._solved(z)[3] * self.direction * np.exp(-self.measured)
        errors: Array = np.arcsinh(0.5e6 * ratio) - np.log(1e6)
        return errors

    def _terms(self, errors: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The data's residuals, and the chain rule from the slopes of `errors` to theirs."""
        (g0, g1), (d0, d1) = self.sample.along_vg, self.sample.along_vd
        measured = self.measured[d1] - self.measured[d0]
        model = measured + errors[d1] - errors[d0]
        least = 4e-3  # a smaller relative step in the current is near what an instrument resolves
        raw = np.concatenate(
            [
                errors,
                self.per_rise * (errors[g1] - errors[g0]),
                GDS_WEIGHT * (np.arcsinh(model / least) - np.arcsinh(measured / least)),
            ]
        )
        softening = (1.0 + (raw / OUTLIER) ** 2) ** -0.25
        gain = softening * (1.0 - 0.5 * raw**2 / (OUTLIER**2 + raw**2)) / self.scatter.per_point

        def chain(slopes: Array) -> Array:
            by_vg = self.per_rise * (slopes[:, g1] - slopes[:, g0])
            by_vd = GDS_WEIGHT / np.hypot(model, least) * (slopes[:, d1] - slopes[:, d0])
            chained: Array = np.hstack([slopes, by_vg, by_vd]) * gain
            return chained

        return raw * softening / self.scatter.per_point, chain

    def _allow_for_mismatch(self) -> None:
        """Let each device have a threshold of its own, whose deviation grows as 1 / sqrt(area).

        Such an offset moves a device's residuals along one direction. Shrinking that direction
        integrates it out, so the scaling laws do not bend to follow one device's luck.
        """
        probe = Objective(
            self.card,
            {"VTO": Prior(self.card["VTO"], 1.0, -np.inf, np.inf)},
            self.sample,
            self.scatter,
        )
        by_threshold = probe.jacobian(probe.start())[:-1, 0]
        rows, sample = self.sample.rows, self.sample
        owner = rows["geometry"][
            np.concatenate([np.arange(len(self.measured)), sample.along_vg[0], sample.along_vd[0]])
        ]
        for geometry, row in zip(*np.unique(rows["geometry"], return_index=True), strict=True):
            own = np.flatnonzero(owner == geometry)
            area = rows["w"][row] * rows["l"][row] * rows["m"][row]
            sigma = self.scatter.misfit * np.hypot(OFFSET, OFFSET_BY_AREA / np.sqrt(area))
            length = np.linalg.norm(by_threshold[own]) + 1e-300
            shrink = 1.0 - 1.0 / np.hypot(1.0, sigma * length)
            self._shifts.append((own, np.sqrt(shrink) * by_threshold[own] / length))

    def _shrunk(self, values: Array) -> Array:
        for own, direction in self._shifts:
            values[..., own] -= (values[..., own] @ direction)[..., None] * direction
        return values

    def residuals(self, z: Array) -> Array:
        try:
            return np.concatenate([self._shrunk(self._terms(self.errors(z))[0]), z])
        except SimulationError:  # the optimiser then takes a shorter step
            self._state = None
            size = (
                len(self.measured) + self.sample.along_vg.shape[1] + self.sample.along_vd.shape[1]
            )
            return np.full(size + len(z), np.nan)

    def jacobian(self, z: Array) -> Array:
        """Internal nodes are not solved again: the implicit function gives their effect."""
        _, system, x, current, transfer = self._solved(z)
        _, device, places = system.devices[0]
        assert isinstance(device, Compiled)
        local = np.ascontiguousarray(x[places])

        def drain(changes: dict[str, float]) -> Array:
            f = device.currents(local, changes)
            total: Array = f[0] - (transfer * f[4:]).sum(axis=0)
            return total

        base, rows = drain({}), []
        for (name, prior), at in zip(self.free.items(), z, strict=True):
            step = _STEP if prior.value(at + _STEP) < prior.high else -_STEP
            rows.append((drain({name: prior.value(at + step)}) - base) / step)
        scale = self.direction / np.hypot(current, 2e-6 * np.exp(self.measured))
        slopes = self._terms(self.errors(z))[1](np.nan_to_num(np.array(rows) * scale))
        return np.hstack([self._shrunk(slopes), np.eye(len(z))]).T

    def start(self) -> Array:
        return np.array([prior.deviations(self.card[name]) for name, prior in self.free.items()])

    def solve(self, evaluations: int, improved: Callable[[Card], None] = lambda _: None) -> Card:
        """The card at the posterior's peak. `improved` gets each better one on the way."""
        if not self.free:
            return self.card
        self._allow_for_mismatch()
        low, high = np.array(
            [[p.deviations(p.low), p.deviations(p.high)] for p in self.free.values()]
        ).T

        def jacobian(z: Array) -> Array:  # called at each accepted step
            improved(self.card_at(z))
            return self.jacobian(z)

        # The first trust region is as large as the start is long, so the start is put at a fixed
        # offset.
        origin = np.clip(self.start(), low + 1e-3, high - 1e-3) - 0.3
        with np.errstate(all="ignore"):
            _check_start(self.residuals(origin + 0.3))
            found = least_squares(
                lambda y: self.residuals(origin + y),
                np.full(len(origin), 0.3),
                lambda y: jacobian(origin + y),
                bounds=(low - origin, high - origin),
                max_nfev=evaluations,
                ftol=2e-4,
            )
        return self.card_at(origin + found.x)

    def estimated_scatter(self) -> Scatter:
        """From the errors: noise averages out over a device's points, and a misfit does not."""
        with np.errstate(all="ignore"):
            _check_start(self.errors(self.start()))
        errors, pairs = (
            self.errors(self.start()),
            np.hstack([self.sample.along_vg, self.sample.along_vd]),
        )
        errors = np.clip(errors, -2.0 * OUTLIER, 2.0 * OUTLIER)
        shared = (
            max(float(np.mean(errors[pairs[0]] * errors[pairs[1]])), 0.0)
            if pairs.size
            else float(np.mean(errors**2))
        )
        devices = numbered(self.sample.rows, _DEVICE).max() + 1
        variance = np.mean(errors**2) + shared * len(errors) / devices / MODES + 1e-6
        return Scatter(float(np.sqrt(shared)), float(np.sqrt(variance)))

    def undetermined(self) -> list[str]:
        """Parameters whose deviation the data narrow by less than half."""
        jacobian = self.jacobian(self.start())
        left = np.sqrt(np.diag(np.linalg.inv(jacobian.T @ jacobian)))
        return [name for name, sigma in zip(self.free, left, strict=True) if sigma > 0.5]
