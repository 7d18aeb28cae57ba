"""Mismatch area constants from measured pairs."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import nnls

from ...cards import physical
from ...cards.advice import warn_of_use
from ...cards.load import CardLike, load_cards, preferring
from ...circuit.elements import Array
from ...support.errors import EkvgenError
from ...support.files import PathLike
from ...support.tables import Table, read_table
from ..arguments import swept
from .circuit import CONSTANTS, sensitivities
from .formula import pair_of
from .results import MismatchConstants
from .tool import LIMITS

RESAMPLES = 1000
_ALIASES = {"i1": "id1", "i2": "id2", "vgs": "vg", "pairs": "n", "width": "w", "length": "l"}
_OPTIONAL = ("pair", "vg", "id1", "id2", "sigma", "n", "iref")


@dataclass(frozen=True)
class _Group:
    """All that was measured at one size, bias and current."""

    point: dict[str, float]
    count: int
    sigma: float
    errors: dict[str, float]  # ln(I1 / I2) by pair; empty if only sigma is known


def _interpolated(table: Table, rows: Array, iref: float) -> float:
    """The paper's method: the gate voltage at which I1 is iref, then I2 there; both in ln(I)."""
    vg, i1, i2 = (table.columns[name][rows] for name in ("vg", "id1", "id2"))
    vg = vg * np.sign(vg[np.argmax(np.abs(i1))] - vg[np.argmin(np.abs(i1))])
    order = np.argsort(vg)
    vg, i1, i2 = vg[order], np.abs(i1[order]), np.abs(i2[order])
    crossing = np.flatnonzero((i1[:-1] <= iref) & (i1[1:] >= iref))
    near = slice(max(crossing[-1] - 1, 0), crossing[-1] + 3) if len(crossing) else slice(0)
    vg, i1, i2 = vg[near], i1[near], i2[near]
    if (
        not len(vg)
        or min(i1.min(), i2.min()) <= 0
        or min(np.diff(vg).min(), np.diff(i1).min()) <= 0
    ):
        raise table.refuse(rows[0], f"this pair's curve does not rise through iref = {iref:g} A")
    gate = Polynomial.fit(np.log(i1), vg, len(vg) - 1)(np.log(iref))  # through up to four points
    return float(np.log(iref) - Polynomial.fit(vg, np.log(i2), len(vg) - 1)(gate))


def _pair_errors(table: Table, rows: Array, iref: float) -> dict[str, float]:
    c = table.columns
    labels = c["pair"][rows] if "pair" in c else np.arange(len(rows)).astype(str)
    errors = {}
    for label in dict.fromkeys(labels):
        of_pair = rows[labels == label]
        if len(of_pair) > 1 and "vg" in c:
            errors[label] = _interpolated(table, of_pair, iref)
        elif len(of_pair) > 1 or c["id1"][of_pair[0]] * c["id2"][of_pair[0]] <= 0.0:
            raise table.refuse(
                of_pair[-1], "a pair needs one row with two currents of one sign, or a vg column"
            )
        else:
            errors[label] = float(np.log(c["id1"][of_pair[0]] / c["id2"][of_pair[0]]))
    return errors


def _groups(table: Table, iref: float) -> list[_Group]:
    c = table.columns
    if "sigma" not in c and not ("id1" in c and "id2" in c):
        raise EkvgenError(f"{table.path}: a column sigma, or columns id1 and id2, are needed")
    count = len(table.lines)
    keys = np.column_stack([c["w"], c["l"], c["vbs"], np.abs(c.get("iref", np.full(count, iref)))])
    if "id1" not in c:
        pairs = c.get("n", np.full(count, 50))
        if np.any(wrong := (c["sigma"] <= 0.0) | (c["sigma"] > 1.0) | (pairs < 2)):
            raise table.refuse(
                int(np.argmax(wrong)),
                "sigma must be a fraction (or head it 'sigma (%)'), and n 2 or more",
            )
        return [
            _Group(dict(zip(("w", "l", "vbs", "iref"), key, strict=True)), int(n), sigma, {})
            for key, n, sigma in zip(keys, pairs, c["sigma"], strict=True)
        ]
    groups = []
    unique, member = np.unique(keys, axis=0, return_inverse=True)
    for k, key in enumerate(unique):
        rows = np.flatnonzero(member.ravel() == k)
        errors, level = _pair_errors(table, rows, key[3]), key[3]
        if len(errors) < 3:
            raise table.refuse(rows[0], "each size and bias needs at least 3 pairs")
        if len(errors) == len(rows):  # no curves: the current is whatever was measured
            level = float(np.median(np.abs(c["id1"][rows])))
            if np.ptp(np.log(np.abs(c["id1"][rows]))) > np.log(100.0):
                raise table.refuse(
                    rows[0],
                    "id1 spans decades at one size and bias: add columns pair and vg, or iref",
                )
        point = dict(zip(("w", "l", "vbs", "iref"), (*key[:3], level), strict=True))
        groups.append(
            _Group(point, len(errors), float(np.std(list(errors.values()), ddof=1)), errors)
        )
    return groups


def _constants(variances: Array, slopes: Array, fixed: Array, counts: Array) -> Array:
    """The constants. A sample variance errs in proportion to the true one: weigh it."""
    design, expected = (slopes**2).T, variances + 1e-3 * variances.mean()
    for _ in range(4):
        weight = np.sqrt(counts - 1.0) / expected
        scale = np.linalg.norm(design * weight[:, None], axis=0)
        squares = nnls(design * weight[:, None] / scale, (variances - fixed) * weight)[0] / scale
        expected = design @ squares + fixed + 1e-300
    constants: Array = np.sqrt(squares)
    return constants


def _resampled(groups: list[_Group], rng: np.random.Generator) -> Array:
    """(RESAMPLES, groups) variances. A pair is drawn with all its biases, as they share errors."""
    drawn: dict[tuple[Any, ...], Array] = {}
    columns = []
    for group in groups:
        if not group.errors:
            columns.append(
                group.sigma**2 * rng.chisquare(group.count - 1, RESAMPLES) / (group.count - 1)
            )
            continue
        labels = sorted(group.errors)
        key = (group.point["w"], group.point["l"], *labels)
        picks = drawn.setdefault(key, rng.integers(group.count, size=(RESAMPLES, group.count)))
        variances = np.array([group.errors[label] for label in labels])[picks].var(axis=1, ddof=1)
        columns.append(variances * group.count / (group.count - 1))
    return np.column_stack(columns)


def extract_mismatch(
    card: CardLike,
    measurements: PathLike,
    *,
    iref: float = 1e-9,
    temp: float = 27.0,
    model: str | None = None,
    section: str | None = None,
) -> MismatchConstants:
    """MM_AVFB and MM_AGAMMA, with 95 % intervals, from a CSV of measured pairs or sigmas.

    The card gives the sensitivities. If it has MM_AVT, that is fitted in place of MM_AVFB, and one
    back-gate bias is enough. Returns what `ekvgen mirror --extract --json` prints.
    """
    chosen = preferring(load_cards(card, model, section=section), 1.0)
    table = read_table(
        measurements, ("w", "l", "vbs"), _OPTIONAL, aliases=_ALIASES, labels=("pair",)
    )
    swept({"iref": iref}, {"iref": LIMITS["iref"]})
    groups = _groups(table, iref)
    point, _ = swept(
        {key: [g.point[key] for g in groups] for key in groups[0].point} | {"temp": temp}, LIMITS
    )
    physical.check_size(chosen, point["w"], point["l"])
    warn_of_use(chosen, {name: point[name] for name in ("w", "l", "temp")})
    several = np.ptp(point["vbs"]) >= 0.05
    if not several and not chosen["MM_AVT"]:
        raise EkvgenError(
            f"{table.path}: VFB and gamma can only be told apart with two or more values of vbs; "
            "for Pelgrom's constant alone, give the card any MM_AVT"
        )
    pair_of(chosen, point)  # refuses too large a forward bias
    names = ["MM_AVT" if chosen["MM_AVT"] else "MM_AVFB", *(["MM_AGAMMA"] if several else [])]
    free, slopes = [CONSTANTS.index(name) for name in names], sensitivities(chosen, point)
    held = np.array([0.0 if name in names else chosen[name] for name in CONSTANTS])
    fixed = held**2 @ slopes**2
    variances, counts = np.array([g.sigma**2 for g in groups]), np.array([g.count for g in groups])
    if not variances.min() > 0.0:
        raise EkvgenError(
            f"{table.path}: at some size and bias all pairs match alike: there is no spread to fit"
        )
    best = _constants(variances, slopes[free], fixed, counts)
    again = [
        _constants(row, slopes[free], fixed, counts)
        for row in _resampled(groups, np.random.default_rng(0))
    ]
    low, high = np.quantile(again, [0.025, 0.975], axis=0)
    # With tens of pairs these percentiles alone cover too seldom: join them with their mirror
    # image.
    mirrored = np.where(low > 0.5 * best, best * best / np.maximum([high, low], 1e-300), best)
    low, high = np.minimum(low, mirrored[0]), np.maximum(high, mirrored[1])
    root_area = chosen["SCALE"] * np.sqrt(point["w"] * point["l"])
    unit = pair_of(chosen.updated(**dict.fromkeys(CONSTANTS, 1.0)), point)
    papers = np.array([part / root_area for part in unit.parts(point["vbs"])])
    analytic = _constants(variances, papers[free], fixed, counts)
    result: dict[str, Any] = {"model": chosen.name, "groups": len(groups), "fitted": names}
    for name in ("MM_AVFB", "MM_AGAMMA", "MM_AVT"):
        value, lowest, highest, by_paper = (
            float(constants[names.index(name)]) if name in names else chosen[name]
            for constants in (best, low, high, analytic)
        )
        key = name.lower()
        result |= {key: value, f"{key}_interval": [lowest, highest], f"{key}_analytic": by_paper}
    return cast(MismatchConstants, result)
