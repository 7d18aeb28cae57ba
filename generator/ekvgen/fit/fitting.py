"""`ekvgen fit`: measurements in; a card, a cross-validated error and a report out."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from .. import __version__
from ..cards.load import CardLike, load_cards
from ..cards.write import card_text
from ..circuit.elements import Array
from ..measure.measurements import Rows, read_measurements, select
from ..measure.screening import Screened, polarities, screen, size_name
from ..model.card import Card, check_value, identifier
from ..model.parameters import PARAMETERS
from ..reference.evaluate import check_points
from ..support.errors import EkvgenError
from ..support.files import PathLike, check_writable, is_stream
from ..support.output import Output
from ..support.parallel import Pool, Progress
from ..support.units import engineering
from .extraction import Extracted, Request, assumed_oxide, extract, model_currents
from .priors import STAGES
from .report import report_page
from .results import FitSummary, GeometryFit, ModelFit

log = logging.getLogger("ekvgen")
MOST_FOLDS = 24  # more geometries than this share folds
METRIC_VDS, METRIC_CURRENT = 0.04, 1e-9
_STEPS = (*STAGES, "polish")
_KINDS = {"nmos": 1.0, "pmos": -1.0}


@dataclass(frozen=True)
class _Job:
    name: str
    data: Screened
    cv: Rows | None
    request: Request
    notes: tuple[str, ...]


def _rms(errors: Array) -> float | None:
    return float(np.sqrt(np.mean(errors**2))) if len(errors) else None


def _log_errors(card: Card, rows: Rows) -> Array:
    errors: Array = np.log(np.abs(model_currents(card, rows) / rows["id"]) + 1e-30)
    return errors


def _held_out(job: _Job, geometries: list[int], rows: Rows) -> Array:
    """The errors on some geometries of a fit, from the very start, that never saw them."""
    rest = select(job.data.rows, ~np.isin(job.data.rows["geometry"], geometries))
    fit = extract(job.name, replace(job.data, rows=rest), job.cv, job.request, lambda *_: None)
    return _log_errors(fit.card, rows)


def _finished(card: Card, job: _Job, *warnings: str) -> Card:
    """The card with its notes and its data's range, in seven digits: more than any data fix."""
    values = {name: float(f"{value:.7g}") for name, value in card.values.items()}
    rows = select(job.data.rows, job.data.rows["kept"])
    for axis, sizes in (("L", rows["l"]), ("W", rows["w"] / rows["nf"])):
        for name, size in ((f"{axis}MIN", sizes.min()), (f"{axis}MAX", sizes.max())):
            if name not in job.request.fixed:
                values[name] = float(f"{size:.12g}")
    return replace(card, values=values, notes=(*warnings, *job.notes))


def _assessed(job: _Job, fit: Extracted, pool: Pool | None) -> ModelFit:
    """The errors of a fit, on its own geometries and on each one left out in turn."""
    every = job.data.rows
    counted = (np.abs(every["vd"] - every["vs"]) >= METRIC_VDS) & (
        np.abs(every["id"]) >= max(METRIC_CURRENT, job.data.floor)
    )
    rows = select(every, counted if counted.any() else every["kept"])
    geometry, errors = rows["geometry"], _log_errors(fit.card, rows)
    numbers, firsts = (found.tolist() for found in np.unique(geometry, return_index=True))
    unseen = np.zeros(0)
    if pool is not None and len(numbers) >= 3:
        folds = [numbers[k::MOST_FOLDS] for k in range(min(len(numbers), MOST_FOLDS))]
        masks = [np.isin(geometry, fold) for fold in folds]
        tasks = [(job, fold, select(rows, mask)) for fold, mask in zip(folds, masks, strict=True)]
        unseen = np.zeros(len(errors))
        for mask, part in zip(
            masks, pool.map(_held_out, tasks, f"{job.name}: cross-validation"), strict=True
        ):
            unseen[mask] = part
    geometries: list[GeometryFit] = [
        {
            "w": float(rows["w"][row]),
            "l": float(rows["l"][row]),
            "nf": float(rows["nf"][row]),
            "m": float(rows["m"][row]),
            "name": size_name(rows, row),
            "points": int(np.sum(geometry == number)),
            "error": _rms(errors[geometry == number]),
            "cross_validated_error": _rms(unseen[geometry == number]) if len(unseen) else None,
        }
        for number, row in zip(numbers, firsts, strict=True)
    ]
    judged = unseen if len(unseen) else errors
    each = [_rms(judged[geometry == number]) or 0.0 for number in numbers]
    usual = float(np.median(each))
    odd = [
        f"{g['name']} is unlike the others: its error is {error:.2f}, and the median is {usual:.2f}"
        for g, error in zip(geometries, each, strict=True)
        if error > max(4.0 * usual, 0.5)
    ]
    return {
        "name": job.name,
        "sign": job.data.sign,
        "error": _rms(errors),
        "cross_validated_error": _rms(unseen),
        "points": int(every["kept"].sum()),
        "dropped": job.data.dropped,
        "noise_floor": job.data.floor,
        "temperatures": np.unique(every["temp"]).tolist(),
        "suspects": [*job.data.suspects, *odd],
        "geometries": geometries,
        "fitted": list(fit.objective.free),
        "undetermined": fit.objective.undetermined(),
    }


def _notes(data: Screened, request: Request, measured_cv: bool) -> tuple[str, ...]:
    rows = data.rows
    spans = (
        f"{key.upper()} {engineering(rows[key].min())} to {engineering(rows[key].max())}"
        for key in "wl"
    )
    tox = engineering(assumed_oxide(rows), "m")
    oxide = f"COX is ASSUMED, from the gate voltage: tox = {tox}. Give --tox or C-V data."
    if request.tox or "COX" in request.fixed or request.start or measured_cv:
        oxide = (
            "COX is from the C-V data."
            if measured_cv and not request.tox and "COX" not in request.fixed
            else "COX was given, and not fitted."
        )
    temps = dict.fromkeys(f"{t:g}" for t in (rows["temp"].min(), rows["temp"].max()))
    return (
        f"Fitted by ekvgen {__version__} to DC drain currents: {', '.join(spans)}, "
        f"{' to '.join(temps)} C.",
        oxide,
        "Not fitted: overlap and junction capacitance, leakage, noise and mismatch.",
    )


def _jobs(
    rows: Rows,
    polarity: str | None,
    floor: float | None,
    name: str | None,
    request: Request,
    starts: list[Card],
) -> list[_Job]:
    signs = polarities(rows)
    dc = np.isfinite(rows["id"]) & (rows["diode"] == 0)
    if polarity is not None:
        if polarity.lower() not in _KINDS:
            raise EkvgenError(f"there is no polarity {polarity!r}: use nmos or pmos")
        sign = _KINDS[polarity.lower()]
        signs = signs if len(set(signs[dc])) > 1 else np.full(len(signs), sign)
        dc &= signs == sign
    if not dc.any():
        raise EkvgenError("the files have no drain currents: C-V data alone cannot be fitted")
    present = sorted(set(signs[dc]), reverse=True)
    jobs = []
    for sign in present:
        kind = "nmos" if sign > 0 else "pmos"
        start = next((card for card in starts if card["SIGN"] == sign), None)
        if starts and start is None:
            raise EkvgenError(
                f"the starting card has no {kind.upper()}, and the measurements are of one"
            )
        cv = (rows["high"] == 2) & (rows["low"] == 13) & ((signs == sign) | (len(present) == 1))
        data, own = (
            screen(select(rows, dc & (signs == sign)), sign, floor),
            replace(request, start=start),
        )
        label = (
            f"{kind}_fit" if name is None else name if len(present) == 1 else f"{name}_{kind[0]}"
        )
        jobs.append(
            _Job(
                identifier(label),
                data,
                select(rows, cv) if cv.any() else None,
                own,
                _notes(data, own, cv.any()),
            )
        )
    return jobs


def _request(fix: Mapping[str, float | None], free: Iterable[str], tox: float | None) -> Request:
    fixed, freed = (
        {name.upper(): value for name, value in fix.items()},
        [name.upper() for name in free],
    )
    for name, value in [*fixed.items(), *((name, None) for name in freed)]:
        check_value(
            name, PARAMETERS[name].default if value is None and name in PARAMETERS else value or 0.0
        )
        if (
            name == "SIGN"
            or PARAMETERS[name].instance
            or (name in freed and (PARAMETERS[name].integer or name in fixed))
        ):
            raise EkvgenError(f"{name} cannot be {'freed' if name in freed else 'fixed'} here")
    if tox is not None and not 3e-10 <= tox <= 1e-6:
        raise EkvgenError(f"tox = {tox:g} is out of range: give it in metres, such as 2.6n")
    return Request(fixed, freed, None, tox)


def _run(
    jobs: list[_Job],
    save: Callable[[list[Card]], object],
    pool: Pool | None,
    progress: Progress | None,
) -> tuple[list[Card], list[ModelFit]]:
    """The best cards so far are saved at each stage, and when the run is interrupted."""
    cards: dict[str, Card] = {}
    results, last_step = [], ""

    def improved(step: str, card: Card) -> None:
        nonlocal last_step
        cards[job.name] = _finished(
            card, job, f"UNFINISHED: the fit of {job.name} stopped in stage '{step}'."
        )
        if step != last_step:
            last_step = step
            save(list(cards.values()))
            if progress:
                progress(f"{job.name}: {step}", _STEPS.index(step), len(_STEPS))

    try:
        for job in jobs:
            fit = extract(job.name, job.data, job.cv, job.request, improved)
            cards[job.name] = _finished(fit.card, job)
            save(list(cards.values()))
            results.append(_assessed(job, replace(fit, card=cards[job.name]), pool))
    except KeyboardInterrupt:
        if cards and save(list(cards.values())):
            log.warning("interrupted: the best card so far is written")
        raise
    return list(cards.values()), results


def fit_card(
    files: PathLike | Sequence[PathLike],
    output: PathLike | None = None,
    *,
    name: str | None = None,
    tox: float | None = None,
    start: CardLike | None = None,
    fix: Mapping[str, float | None] | None = None,
    free: Iterable[str] = (),
    polarity: str | None = None,
    w: float | None = None,
    l: float | None = None,
    nf: int | None = None,
    m: float | None = None,
    temp: float | None = None,
    floor: float | None = None,
    cross_validate: bool = True,
    report: PathLike | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    force: bool = False,
) -> tuple[list[Card], FitSummary]:
    """Fit a card for each polarity in some .mdm or .csv files, or folders of them.

    Returns the cards, and what `ekvgen fit --json` prints. With `output`, the cards are written
    there and the HTML `report` beside them. `fix` holds parameters at a value, or where they start
    (None). `polarity`, `w`, `l`, `nf`, `m`, `temp` and the noise `floor` override what the files
    show. `force` replaces files that were edited, or are not ekvgen's.
    """
    out = Output(start, force=force)
    request, pool = _request(fix or {}, free, tox), Pool(jobs, progress=progress)
    overrides = {
        k: v for k, v in {"w": w, "l": l, "nf": nf, "m": m, "temp": temp}.items() if v is not None
    }
    check_points(overrides)
    if floor is not None and not 0.0 <= floor < 1.0:
        raise EkvgenError(f"floor = {floor:g} is out of range: give amperes, such as 100n")
    if output and not report and not is_stream(Path(output)):
        check_writable(output, folder=False)
        report = Path(output).with_suffix(".html")
    starts = [] if start is None else load_cards(start)
    if any(card["SCALE"] != 1.0 for card in starts) or request.fixed.get("SCALE", 1.0) not in (
        1.0,
        None,
    ):
        raise EkvgenError("measured sizes are in metres: SCALE must be 1")
    measured = read_measurements([files] if isinstance(files, str | Path) else files, overrides)  # type: ignore[arg-type]
    out.check(output or None, report or None, strict=True)  # the card is written at each stage
    for text in measured.assumed:
        log.info("%s; --temp gives another", text)

    def save(cards: list[Card]) -> object:
        return output and not is_stream(Path(output)) and out.write({output: card_text(cards)})

    work = _jobs(measured.rows, polarity, floor, name, request, starts)
    # On a busy machine, threads that wait for each other make these small matrices far slower.
    with pool, threadpool_limits(1):
        cards, results = _run(work, save, pool if cross_validate else None, progress)
        summary: FitSummary = {
            "files": len(measured.files),
            "assumed": measured.assumed,
            "models": results,
            "card": None if output is None else str(output),
            "report": None if report is None else str(report),
        }
        if report:
            out.write({report: report_page(cards, [job.data for job in work], summary, pool)})
    if output and is_stream(Path(output)):
        out.write({output: card_text(cards)})
    return cards, summary
