"""What a target needs: the smallest mirror, or more area or forward bias for a given one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from ...cards import physical
from ...circuit.elements import Array, take
from ...language.ops import Real
from ...model.card import Card
from ...support.errors import EkvgenError
from ...support.units import engineering
from .circuit import SATURATED, Point, carries, input_node, linear_sigma, nominal, stack
from .formula import pair_of
from .source import errors_between, least_output

MOST_UNITS = 100  # times the given m, where one transistor would be wider than WMAX
WIDEST, LONGEST = 100e-6, 100e-6  # m, on a card that states no range
GRID = 1e-8  # m: sizes are multiples of it
NEEDS = ("supply", "saturation", "v_min", "sigma", "error")  # in the order that they are blamed


@dataclass(frozen=True)
class Goal:
    sigma: float
    margin: float  # the share by which sigma stays under that
    error: float | None  # the largest systematic one, from the point's vout up to `top`
    top: float

    def __post_init__(self) -> None:
        if not 0.0 <= self.margin < 1.0:
            raise EkvgenError(f"margin = {self.margin:g} is out of range: give a fraction from 0")
        if self.error is not None and not 1e-6 <= self.error < 1.0:
            raise EkvgenError(f"target error = {self.error:g} is out of range: give a fraction")


def _widest(card: Card) -> float:
    return float(physical.drawn(card, card["NF"] * (card["WMAX"] or WIDEST)))


def _bounds(card: Card, point: Point) -> list[tuple[float, float]]:
    """Of the width, before it is split into units, and of the length."""
    shortest = card["LMIN"] or physical.usual_length(card)
    narrowest = card["NF"] * (card["WMIN"] or 2.0 * shortest - min(card["DW"] + card["XW"], 0.0))
    ends = {
        "w": (physical.drawn(card, narrowest), MOST_UNITS * _widest(card)),
        "l": (physical.drawn(card, shortest), physical.drawn(card, card["LMAX"] or LONGEST)),
    }
    return [
        (float(point.get(x, low)), float(point.get(x, high))) for x, (low, high) in ends.items()
    ]


def _units(card: Card, point: Point, width: Array, length: Array) -> dict[str, Array]:
    """Sizes that can be drawn. One that the point has stays as it is."""
    count = np.ones(len(width)) if "w" in point else np.ceil(width / _widest(card) - 1e-9)
    step = physical.drawn(card, GRID)
    sizes = {
        x: size if x in point else np.round(step * np.ceil(size / step - 1e-6), 14)
        for x, size in (("w", width / count), ("l", length))
    }
    return sizes | {"m": count * point["m"]}


def _needs(card: Card, point: Point, goal: Goal, sizes: dict[str, Array]) -> Array:
    """(NEEDS, N): each figure over its limit. Infinite for a size that is far from any use."""
    sign, supply, every = card["SIGN"], physical.usual_supply(card), {**point, **sizes}
    needs = np.full((len(NEEDS), len(sizes["w"])), np.inf)
    strong = carries(card, every, sign * 1.5 * supply / stack(point))
    needs[0, strong] = 1.0
    if (usable := strong & ~carries(card, every, sign * 0.2 * SATURATED)).any():
        at = take(every, usable)
        nodes = nominal(card, at)
        v_min = least_output(card, at, nodes)
        at["vout"] = np.maximum(point["vout"], v_min)  # which keeps the figures smooth in size
        needs[:, usable] = 1e-9
        needs[:4, usable] = [
            sign * nodes[input_node(point)] / supply,
            SATURATED / (sign * nodes["g"]),
            v_min / point["vout"],
            linear_sigma(card, at, nodes) / (goal.sigma * (1.0 - goal.margin)),
        ]
        if goal.error:
            errors = errors_between(
                card, at, nodes, at["vout"], np.maximum(at["vout"], goal.top), 3
            )
            needs[4, usable] = np.abs(errors).max(axis=0) / goal.error
    return needs


def _obstacle(card: Card, point: Point, goal: Goal, sizes: dict[str, Array], needs: Array) -> str:
    """The first need that no size meets along with those before it, and how near one comes."""
    left = np.ones(needs.shape[1], bool)
    for k in range(len(NEEDS)):
        if k == len(NEEDS) - 1 or not (left & (needs[k] <= 1.0)).any():
            break
        left &= needs[k] <= 1.0
    best = np.flatnonzero(left)[np.argmin(needs[k, left])]
    w, l, m = (sizes[x][best] for x in "wlm")
    at = f"at {m:g} x {engineering(w * card['SCALE'], 'm')} / {engineering(l * card['SCALE'], 'm')}"
    near, cascode = float(needs[k, best]), bool(point.get("cascode"))
    return {
        "supply": f"iref limits it: the input would need more than the supply, "
        f"{physical.usual_supply(card):g} V",
        "saturation": f"iref limits it: so little leaves the gate under {SATURATED:g} V, and the "
        "transistors unsaturated",
        "v_min": f"vout limits it: v_min is at least {near * point['vout']:.3g} V, {at}"
        + "; a cascode needs a gate voltage more than a plain mirror" * cascode,
        "sigma": f"the largest size limits it: with this vout, sigma is at least "
        f"{100 * near * goal.sigma * (1.0 - goal.margin):.3g} %, {at}; raise --m, iref or vout",
        "error": f"the systematic error limits it: with this sigma it is at least "
        f"{100 * near * (goal.error or 0.0):.3g} %, {at}; narrow the range from vout to "
        f"{goal.top:g} V" + ", or use --cascode" * (not cascode),
    }[NEEDS[k]]


def smallest(card: Card, point: Point, goal: Goal) -> dict[str, float]:
    """The w, l and m of least gate area that meet the goal, inside the card's range.

    The needs are solved on a grid of sizes, and interpolated. A finer grid follows about the best
    size, and the result is the smallest of all solved sizes that meets every need.
    """
    whole = bounds = np.log(_bounds(card, point))
    solved: list[tuple[dict[str, Array], Array]] = []

    def solve(logs: Array) -> Array:
        sizes = _units(card, point, *np.exp(logs))
        solved.append((sizes, _needs(card, point, goal, sizes)))
        return solved[-1][1]

    for counts in ((18, 12), (7, 7), (5, 5)):
        spans = bounds[:, 1] - bounds[:, 0]
        shape = np.where(spans > 0.0, counts, 1)
        cell = (spans / np.maximum(shape - 1, 1))[:, None]
        needs = solve(bounds[:, :1] + cell * np.indices(tuple(shape)).reshape(2, -1))
        fine = np.indices(tuple(20 * (shape - 1) + 1)).reshape(2, -1) / 20.0
        tables = np.log(needs.clip(1e-9, 1e9)).reshape(-1, *shape)
        excess = np.max([map_coordinates(x, fine, order=1, mode="nearest") for x in tables], axis=0)
        logs = bounds[:, :1] + cell * fine
        best = logs[:, np.lexsort((logs.sum(axis=0), np.maximum(excess, 0.0)))[0]]
        bounds = (best[:, None] + cell * [-1.0, 1.0]).clip(whole[:, :1], whole[:, 1:])
    around = 0.005 * (np.indices((7, 7)).reshape(2, -1) - 2)
    solve((best[:, None] + around).clip(whole[:, :1], whole[:, 1:]))
    sizes = {x: np.concatenate([part[x] for part, _ in solved]) for x in "wlm"}
    needs = np.hstack([part for _, part in solved])
    if not (good := (needs <= 1.0).all(axis=0)).any():
        raise EkvgenError(
            f"no mirror on {card.name} meets this; {_obstacle(card, point, goal, sizes, needs)}"
        )
    least = np.argmin(np.where(good, sizes["w"] * sizes["l"] * sizes["m"], np.inf))
    return {x: float(f"{sizes[x][least]:.12g}") for x in sizes}


def least_areas(card: Card, point: Point, target: float) -> dict[str, float]:
    """Of a unit at the point's bias and shape: by equation (8), and in the model."""
    pair, area = pair_of(card, point), point["w"] * point["l"] * card["SCALE"] ** 2
    shortest = min(physical.usual_length(card), card["LMIN"] or np.inf)

    def least(sigma: Callable[[Point, float], Real]) -> float:
        growth = 1.0
        for _ in range(30):  # sigma falls nearly as 1/size, so this settles quickly
            sized = {**point, "w": point["w"] * growth, "l": point["l"] * growth}
            change = float(np.squeeze(sigma(sized, area * growth**2))) / target
            growth *= change
            if abs(change - 1.0) < 1e-6 or growth * point["l"] * card["SCALE"] < shortest:
                break
        return float(area * growth**2)

    def analytic(sized: Point, own_area: float) -> Real:
        """Size terms make the constants those of the size that is found."""
        return (pair_of(card, sized) if card["LREF"] else pair).sigma(own_area, point["vbs"])

    return {
        "area_analytic": least(analytic),
        "area_reference": least(lambda sized, _: linear_sigma(card, sized)),
    }


def least_bias(card: Card, point: Point, target: float) -> float | None:
    """The least forward bias at which the model meets the target, short of 1.5 phif - 2 UT.

    A bias that leaves the gate too low to saturate the transistors does not count.
    """
    pair = pair_of(card, point)
    low, high = 0.0, float(1.5 * pair.phif - 2.0 * pair.ut)
    for _ in range(2):
        biases = np.linspace(low, high, 33)
        biases = biases[
            (biases == 0.0) | ~carries(card, {**point, "vbs": biases}, card["SIGN"] * SATURATED)
        ]
        if not (meets := linear_sigma(card, {**point, "vbs": biases}) <= target).any():
            return None
        first = int(np.argmax(meets))
        if not first:
            return float(biases[0])
        low, high = biases[first - 1 : first + 1]
    return float(high)
