"""Extraction: physical stages, each on the devices that show its effects best, then a global
polish.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ..cards import physical
from ..circuit.elements import Array
from ..measure.measurements import INPUTS, Rows, select
from ..measure.screening import Screened
from ..model.card import Card
from ..model.constants import EPS_OX
from ..model.parameters import PARAMETERS
from ..reference.evaluate import evaluate
from ..support.errors import EkvgenError
from .objective import Objective, Sample, Scatter, sample_of
from .priors import STAGES, Prior, for_any, priors

FEW, MANY = 1700, 7000  # points: on the way, and at the end
CLOSE = 0.03  # a misfit in ln(Id)
STAGE_SCATTER = Scatter(0.1, 0.3)  # while effects are missing, the priors must hold more firmly
# Size effects that are on by default, and that one length or one width cannot show.
_NO_LENGTH = {"DL": 0.0, "QLR": 0.0, "NLR": 0.0}
_NO_WIDTH = {"DW": 0.0, "QWR": 0.0, "NWR": 0.0, "WETA": 0.0}
_ANY_LENGTH = ("RLX", "UCRIT", "DELTA", "LAMBDA", "ACLM", "ETAD", "SIGMAD", "LETA", "NCS")


@dataclass(frozen=True)
class Request:
    """What the user decided."""

    fixed: Mapping[str, float | None]  # None: at its starting value
    freed: Collection[str]
    start: Card | None
    tox: float | None


@dataclass(frozen=True)
class Extracted:
    card: Card
    objective: Objective


def model_currents(card: Card, rows: Rows) -> Array:
    point = {name: rows[name] for name in INPUTS}
    return evaluate(card, want=["id"], engine="compiled", **point)["id"]


def _stage_rows(rows: Rows) -> dict[str, Array]:
    """Which rows each stage fits."""
    w, l, temp = rows["w"] / rows["nf"], rows["l"], rows["temp"]
    nominal = np.abs(temp - temp[np.argmin(np.abs(temp - 27.0))]) < 5.0
    largest = np.argmax(np.where(nominal, w * l * l, 0.0))
    long, wide = nominal & (l >= 0.5 * l[largest]), nominal & (w >= 0.4 * w[largest])
    return dict(
        zip(STAGES, (long & wide, wide, wide | long, nominal, np.ones(len(l), bool)), strict=True)
    )


def _first_guess(card: Card, rows: Rows, known: Collection[str]) -> Card:
    """VTO by search, and KP from the mean error that it leaves."""
    rows = select(rows, np.arange(0, len(rows["id"]), 1 + len(rows["id"]) // 200))
    reach = np.abs(rows["vg"] - rows["vs"]).max()
    candidates = (
        [card["VTO"]] if "VTO" in known else card["SIGN"] * np.linspace(-0.5 * reach, reach, 61)
    )
    errors = np.log(
        np.abs([model_currents(card.updated(VTO=vto), rows) for vto in candidates])
        / np.abs(rows["id"])
        + 1e-30
    )
    best = int(np.argmin(errors.std(axis=1)))
    return card.updated(
        VTO=candidates[best],
        KP=card["KP"] * (1.0 if "KP" in known else np.exp(-np.median(errors[best]))),
    )


def with_measured_oxide(card: Card, cv: Rows) -> Card:
    """The COX at which the largest device's highest capacitances are as measured."""
    area = cv["w"] * cv["l"] * cv["m"]
    cv = select(cv, area == area.max())
    cv = select(cv, np.abs(cv["cap"]) >= 0.9 * np.abs(cv["cap"]).max())
    if not 3e-5 < (per_area := float(np.abs(cv["cap"]).max() / area.max())) < 0.12:
        raise EkvgenError(
            f"cgg is {per_area:.3g} F/m^2 at most, which is no gate oxide: give it in farads"
        )
    card = card.updated(COX=per_area)
    for _ in range(8):
        model = evaluate(card, want=["cgg"], engine="plain", **{name: cv[name] for name in INPUTS})[
            "cgg"
        ]
        card = card.updated(
            COX=card["COX"] * np.clip(np.median(np.abs(cv["cap"]) / model), 0.8, 1.25)
        )
    return card


def assumed_oxide(rows: Rows) -> float:
    """Gate oxides are run at about 0.45 V a nanometre."""
    return float(f"{max(np.abs(rows['vg'] - rows['vs']).max() / 4.5e8, 1.5e-9):.2g}")


def _plan(card: Card, sample: Sample, request: Request) -> tuple[Card, dict[str, dict[str, Prior]]]:
    """The starting card, and the parameters that each stage frees."""
    rows = sample.rows
    w, l = rows["w"] / rows["nf"], rows["l"]
    lengths, widths, temps = (
        l.max() > 1.2 * l.min(),
        w.max() > 1.2 * w.min(),
        np.ptp(rows["temp"]) > 10.0,
    )
    every = priors(card, min(l.min(), 3.0 * physical.usual_length(card)), w.min())
    shown = dict(zip(STAGES, (True, lengths, widths, lengths and widths, temps), strict=True))
    stages = {
        stage: {name: p for name, p in group.items() if shown[stage] or name in _ANY_LENGTH}
        for stage, group in every.items()
    }
    if request.start is None:
        centres = {name: p.centre for group in stages.values() for name, p in group.items()}
        typical = {name: every["temperature"][name].centre for name in ("TCV", "BEX")}
        card = card.updated(**(_NO_LENGTH | _NO_WIDTH | typical | centres))
    card = card.updated(
        **{name: value for name, value in request.fixed.items() if value is not None}
    )
    known = {name: p for group in every.values() for name, p in group.items()}
    for name in request.freed:
        if not (scale := abs(PARAMETERS[name].default)) and not card[name] and name not in known:
            raise EkvgenError(
                f"{name} is 0, which gives it no scale: set a first value in a --start card"
            )
        stages[STAGES[-1]][name] = known.get(name) or for_any(name, card[name], scale)
    if request.start is not None:  # its values are the best knowledge there is
        off = {name for name, p in known.items() if p.logarithmic and card[name] <= 0.0}
        card = card.updated(**{name: known[name].centre for name in off & set(request.freed)})
        stages = {
            stage: {
                name: p.moved_to(card[name])
                for name, p in group.items()
                if name not in off or name in request.freed
            }
            for stage, group in stages.items()
        }
    return card, {
        stage: {n: p for n, p in group.items() if n not in request.fixed}
        for stage, group in stages.items()
    }


def extract(
    name: str,
    data: Screened,
    cv: Rows | None,
    request: Request,
    improved: Callable[[str, Card], None],
) -> Extracted:
    """`improved` gets the stage's name and the card, each time that the card gets better."""
    sample, sign = sample_of(data, FEW), data.sign
    rows, masks = sample.rows, _stage_rows(sample.rows)
    values = {
        "SIGN": sign,
        "TNOM": float(np.median(rows["temp"][masks[STAGES[0]]])),
        "COX": EPS_OX / assumed_oxide(rows),
    }
    card = Card(name, "ekv3", request.start.values if request.start else values)
    card = card.updated(**{k: v for k, v in request.fixed.items() if v is not None})
    measured_oxide = cv is not None and not request.tox and "COX" not in request.fixed
    if request.tox:
        card = card.updated(COX=EPS_OX / request.tox)
    if request.start is None:
        card = _first_guess(
            card,
            select(rows, masks[STAGES[0]]),
            [k for k, v in request.fixed.items() if v is not None],
        )
    if cv is not None and measured_oxide:
        card = with_measured_oxide(card, cv)
    card, stages = _plan(card, sample, request)

    free: dict[str, Prior] = {}
    for stage, group in stages.items():
        free |= group
        improved(stage, card)
        if group and request.start is None:
            objective = Objective(card, free, sample.where(masks[stage]), STAGE_SCATTER)
            card = objective.solve(12, lambda better, stage=stage: improved(stage, better))  # type: ignore[misc]

    def polished(card: Card, points: Sample, evaluations: int) -> tuple[Card, Scatter]:
        if cv is not None and measured_oxide:
            card = with_measured_oxide(card, cv)
        scatter = Objective(card, free, points, STAGE_SCATTER).estimated_scatter()
        objective = Objective(card, free, points, scatter)
        return objective.solve(evaluations, lambda better: improved("polish", better)), scatter

    large = sample_of(data, MANY)
    for points in (sample, sample, large):
        card, scatter = polished(card, points, 25)
    # Where noise and not misfit is the limit, each polish earns the next more trust in the data.
    for _ in range(6 if scatter.misfit < CLOSE else 0):
        before = scatter
        card, scatter = polished(card, large, 40)
        if 0.95 * before.per_point < scatter.per_point < 1.05 * before.per_point:
            break
    return Extracted(card, Objective(card, free, large, scatter))
