"""`ekvgen fit`: measurements in; a card, a cross-validated error and a report out."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from .. import __version__
from ..cards.load import CardLike, load_cards
from ..cards.notes import unfinished
from ..cards.write import card_text
from ..circuit.rows import BIAS, LAYOUT, select
from ..measure.measurements import Sources, read_measurements
from ..model.card import Card, check_value, identifier
from ..model.constants import EPS_OX
from ..model.parameters import PARAMETERS
from ..reference.evaluate import check_points
from ..support.draft import Draft
from ..support.errors import EkvgenError
from ..support.files import PathLike, check_writable, is_stream
from ..support.output import Output
from ..support.parallel import Pool, Progress
from ..support.units import engineering
from .assessment import assessed
from .data import Data, by_polarity
from .from_measurements import Request, extract
from .noise import with_noise_of
from .recipes import MEASUREMENTS
from .report import report_page
from .results import FitSummary, ModelFit

log = logging.getLogger("ekvgen")
STEPS = list(dict.fromkeys(step.name for step in MEASUREMENTS))
# What a card can describe, each with the parameters that show whether it does.
_KINDS = {
    "overlap capacitance": "LOV CGSO CGDO",
    "junction capacitance": "CJD CJSWD",
    "junction current": "JSD JSSWD",
    "gate current": "KG",
    "impact ionisation": "IBA",
    "GIDL": "AGIDL",
    "temperature drift": "TCV BEX",
    "thermal noise": "KTHW KTHS TH_NOI",
    "flicker noise": "KF LFNOI",
    "mismatch": "MISMATCH",
}


@dataclass(frozen=True)
class _Job:
    name: str
    data: Data
    request: Request


def _notes(card: Card, job: _Job, kinds: Sequence[str]) -> list[str]:
    rows, request, start = job.data.dc.rows, job.request, job.request.start
    spans = (
        f"{key.upper()} {engineering(rows[key].min())} to {engineering(rows[key].max())}"
        for key in "wl"
    )
    temps = dict.fromkeys(f"{t:.0f}" for t in (rows["temp"].min(), rows["temp"].max()))
    tox = engineering(EPS_OX / card["COX"], "m", 2)
    oxide = f"COX is ASSUMED, from the gate voltage: tox = {tox}. Give --tox or C-V data."
    if "gate capacitance" in kinds and not request.tox and "COX" not in request.fixed:
        oxide = "COX is from the C-V data."
    elif request.tox or "COX" in request.fixed or start:
        oxide = "COX was given, and not fitted."
    left = [kind for kind in _KINDS if kind not in kinds]
    taken = [k for k in left if start and any(start.values.get(n) for n in _KINDS[k].split())]
    lists = {
        "From the measurements": kinds,
        f"From the card {start and start.name}, and not measured": taken,
        "Not fitted": [kind for kind in left if kind not in taken],
    }
    return [
        f"Fitted by ekvgen {__version__} to measurements: {', '.join(spans)}, "
        f"{' to '.join(temps)} C.",
        oxide,
        *(f"{title}: {', '.join(items)}." for title, items in lists.items() if items),
    ]


def _with_starting_noise(card: Card, job: _Job) -> Card:
    """Only ALL_NOI has the terms that can follow another card's noise."""
    start, data = job.request.start, job.data
    if start is None or not card["ALL_NOI"] or len(data.noise["sid"]) or job.request.official_only:
        return card
    return with_noise_of(start, card, data.dc.rows, data.supply, job.request.fixed)


def _finished(card: Card, job: _Job, notes: Sequence[str]) -> Card:
    """The card with its notes and its data's range, in seven digits: more than any data fix."""
    values = {name: float(f"{value:.7g}") for name, value in card.values.items()}
    rows = select(job.data.dc.rows, job.data.dc.rows["kept"])
    for axis, sizes in (("L", rows["l"]), ("W", rows["w"] / rows["nf"])):
        for name, size in ((f"{axis}MIN", sizes.min()), (f"{axis}MAX", sizes.max())):
            if name not in job.request.fixed:
                values[name] = float(f"{size:.12g}")
    if not job.request.official_only:
        supply = max(abs(rows[name] - rows["vs"]).max() for name in ("vg", "vd"))
        stated = {"VDDMAX": supply, "TEMPMIN": rows["temp"].min(), "TEMPMAX": rows["temp"].max()}
        values |= {k: float(f"{v:.12g}") for k, v in stated.items() if k not in job.request.fixed}
    return replace(card, values=values, notes=tuple(notes))


def _jobs(every: list[Data], name: str | None, request: Request, starts: list[Card]) -> list[_Job]:
    jobs = []
    for data in every:
        kind = "nmos" if data.dc.sign > 0 else "pmos"
        start = next((card for card in starts if card["SIGN"] == data.dc.sign), None)
        if starts and start is None:
            raise EkvgenError(
                f"the starting card has no {kind.upper()}, and the measurements are of one"
            )
        label = f"{kind}_fit" if name is None else name if len(every) == 1 else f"{name}_{kind[0]}"
        jobs.append(_Job(identifier(label), data, replace(request, start=start)))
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
    files: list[str],
    save: Callable[[list[Card]], object],
    pool: Pool | None,
    progress: Progress | None,
    warnings: Sequence[str],
) -> tuple[list[Card], list[ModelFit]]:
    """The best cards so far are saved at each stage, and when the run is interrupted."""
    cards: dict[str, Card] = {}
    results, last_step = [], ""

    def improved(step: str, card: Card) -> None:
        nonlocal last_step
        note = f"UNFINISHED: the fit of {job.name} stopped in stage '{step}'."
        cards[job.name] = _finished(card, job, [note])
        if step != last_step:
            last_step = step
            save(list(cards.values()))
            if progress:
                progress(f"{job.name}: {step}", STEPS.index(step), len(STEPS))

    try:
        for job in jobs:
            fit = extract(job.name, job.data, job.request, improved)
            card = _with_starting_noise(fit.card, job)
            card = cards[job.name] = _finished(card, job, _notes(card, job, fit.kinds()))
            save(list(cards.values()))
            results.append(assessed(card, fit, files, pool))
            results[-1]["warnings"][:0] = warnings
            cards[job.name] = replace(card, notes=(*card.notes, *results[-1]["warnings"]))
            save(list(cards.values()))
    except KeyboardInterrupt:
        if cards:
            save(list(cards.values()))
        raise
    return list(cards.values()), results


def fit_card(
    files: Sources,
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
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, float] | None = None,
    official_only: bool = False,
) -> tuple[list[Card], FitSummary]:
    """Fit a card for each polarity in some measurements.

    `files` is a file, a folder, a mapping of headings to arrays (such as a DataFrame), or a list
    of any of these. Arrays have the headings, units and checks of a file.

    Returns the cards, and what `ekvgen fit --json` prints. With `output`, the cards are written
    there and the HTML `report` beside them. `fix` holds parameters at a value, or where they start
    (None). `polarity`, `w`, `l`, `nf`, `m`, `temp` and the noise `floor` override what the files
    show. `columns` maps headings to quantities, and `constants` gives voltages and areas that the
    files lack. `force` replaces files that were edited, or are not ekvgen's.
    """
    out = Output(start, force=force)
    request, pool = _request(fix or {}, free, tox), Pool(jobs, progress=progress)
    request = replace(request, official_only=official_only)
    overrides = {
        k: v for k, v in {"w": w, "l": l, "nf": nf, "m": m, "temp": temp}.items() if v is not None
    }
    check_points(overrides)
    if unknown := set(constants or {}) - {*BIAS, *LAYOUT}:
        raise EkvgenError(f"{min(unknown)[:40]} is no constant: use {', '.join((*BIAS, *LAYOUT))}")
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
    measured = read_measurements(files, {**(constants or {}), **overrides}, columns)
    out.check(output or None, report or None, strict=True)
    for text in measured.assumed:
        log.info("%s", text)
    for text in measured.warnings:
        log.warning("%s", text)

    def save(cards: list[Card]) -> None:
        note = "UNFINISHED: the fit stopped before all its models were fitted and checked."
        marked = [replace(c, notes=(*(unfinished(c) or [note]), *c.notes)) for c in cards]
        draft.save(card_text(marked))

    try:
        work = _jobs(by_polarity(measured.rows, polarity, floor), name, request, starts)
    except EkvgenError:  # the cause may be in what was left out
        for file, reason in measured.skipped.items():
            log.warning("skipped %s: %s", file, reason)
        raise
    names = [path.name for path in measured.files]
    # On a busy machine, threads that wait for each other make these small matrices far slower.
    with Draft(out, output) as draft, pool, threadpool_limits(1):
        cards, results = _run(
            work, names, save, pool if cross_validate else None, progress, measured.warnings
        )
        summary: FitSummary = {
            "files": len(measured.files),
            "assumed": measured.assumed,
            "skipped": measured.skipped,
            "ignored": measured.ignored,
            "dropped": measured.dropped,
            "models": results,
            "card": None if output is None else str(output),
            "report": None if report is None else str(report),
        }
        written = {output: card_text(cards)} if output else {}
        if report:
            written[report] = report_page(cards, [job.data for job in work], summary, pool)
        out.write(written)
    for text in (text for model in results for text in model["warnings"]):
        if text not in measured.warnings:
            log.warning("%s", text)
    return cards, summary
