"""Run the benches on some cards."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..cards.advice import in_variant
from ..cards.load import CardLike, load_cards, locate, section_names
from ..circuit.elements import ForeignCard
from ..foundry.corners import corners_of
from ..foundry.find import Source
from ..foundry.request import library_simulator, paths, warned, with_section
from ..model.card import Card
from ..netlist.reader import TYPICAL, files_of
from ..simulate.choose import choose_simulator
from ..simulate.foreign import foreign_cards, model_code, own_variant
from ..simulate.openvaf import compiled
from ..simulate.simulator import Simulator
from ..support.errors import EkvgenError
from ..support.files import PathLike
from ..support.output import Output
from ..support.parallel import Pool, Progress
from . import (
    applications,
    circuits,
    cold_start,
    core,
    corners,
    current_source,
    equivalence,
    invariance,
    inversion,
    physics,
    regression,
    sampler,
    shape,
    size_steps,
    symmetry,
)
from .bench import KINDS, Bench, Outcome
from .library import library_corners, library_obstacle, library_plans
from .plan import Conditions, Plan, make_plan, paired
from .plots import picture
from .report import assemble, prepare, write_reports
from .results import NotRun, Report

DEFAULT_CARDS = ("gu1996", "chen1996", "demo130")
_IN_REPORT_ORDER = (
    equivalence, applications, sampler, current_source,
    invariance, symmetry, physics, shape, size_steps, corners,
    inversion, core, circuits, cold_start, regression,
)  # fmt: skip
BENCHES = [name for module in _IN_REPORT_ORDER for name in vars(module) if name in KINDS]


def run_bench(
    name: str, plan: Plan, simulator: Simulator, pictures: bool = False, baseline: Any = None
) -> Outcome:
    outcome = Bench(KINDS[name], plan, simulator, baseline).perform()
    for check in outcome.checks if pictures else ():
        check.picture = picture(check.name, check.curves, simulator.name, check.tolerance)
    for finding, curves in outcome.curves.items() if pictures else ():
        outcome.pictures[finding] = picture(finding, curves, simulator.name) or b""
    return outcome


def _selected(only: Sequence[str] | None) -> list[str]:
    known = {n: {n, KINDS[n].group, *KINDS[n].limits, *KINDS[n].findings} for n in BENCHES}
    for words in known.values():  # a law's name selects the bare core's verdict on it too
        words |= {word.removeprefix("core_").removesuffix("_core") for word in words}
    every = sorted(set().union(*known.values()))
    for word in only or ():
        if word not in every:
            nearest = difflib.get_close_matches(word, every, n=1, cutoff=0.0)[0]
            raise EkvgenError(f"there is no check or group {word!r}; the nearest is {nearest}")
    return [name for name in BENCHES if not only or known[name].intersection(only)]


def _card_sets(
    sources: Sequence[CardLike],
    model: str | None,
    section: str | None,
    variant: str | None,
    code: str | bytes | None,
) -> Sequence[Sequence[Card | ForeignCard]]:
    """The models of each source."""
    if code is not None and not own_variant(code):
        if len(sources) > 1 or isinstance(sources[0], Card):
            raise EkvgenError("--va with another model's code needs that model's card file")
        return [foreign_cards(sources[0], model, section, code)]
    variant = (code and own_variant(code)) or variant
    found = [
        load_cards(source, model if len(sources) == 1 else None, section=section)
        for source in sources
    ]
    if model and not (
        found := [
            own for cards in found if (own := [c for c in cards if c.name.lower() == model.lower()])
        ]
    ):
        raise EkvgenError(f"no built-in card has a model {model}")
    return [[in_variant(card, variant) for card in cards] for cards in found]


def _card_corners(
    source: CardLike,
    plans: list[Plan],
    section: str | None,
    variant: str | None,
    code: str | bytes | None,
) -> tuple[list[Plan], list[str]]:
    def load(other: str) -> dict[str, corners.Model]:
        return {card.name: card for card in _card_sets([source], None, other, variant, code)[0]}

    offered = section_names(source)
    typical = section or next((name for name in TYPICAL if name in offered), None)
    return corners.with_corners(plans, corners_of(typical, offered), load)


Task = tuple[str, Plan, Simulator, bool, Any]  # the arguments of `run_bench`


def _tasks(
    names: list[str], plan: Plan, solver: Simulator, pictures: bool, old: Any
) -> tuple[list[Task], list[NotRun]]:
    tasks: list[Task] = []
    not_run: list[NotRun] = []
    for name in [*(n for n in names if n != "baseline"), *(["baseline"] if old else [])]:
        obstacle = solver.cannot_run(name) or library_obstacle(name, plan)
        obstacle = obstacle or KINDS[name].obstacle(plan)
        if obstacle is None:
            tasks.append((name, plan, solver, pictures, old))
        elif obstacle:
            not_run += [
                {"name": f"{plan.card.name}/{check}", "reason": obstacle}
                for check in KINDS[name].limits
            ]
    return tasks, not_run


def _refuse_mixed(library: bool, given: Mapping[str, object]) -> None:
    """`given` has the options that only a library takes, or only a card."""
    if words := " and ".join(option for option, value in given.items() if value):
        raise EkvgenError(
            f"{words}: not for a library's devices, which --nmos and --pmos name and ngspice runs"
            if library
            else f"{words}: only for a library, whose devices --nmos and --pmos name"
        )


def validate_card(
    card: CardLike | None = None,
    output: PathLike | None = None,
    *,
    model: str | None = None,
    section: str | None = None,
    variant: str | None = None,
    simulator: str | None = None,
    format: str = "va",
    va: PathLike | Sequence[PathLike] | None = None,
    baseline: PathLike | None = None,
    baseline_tolerance: float = 1e-3,
    only: Sequence[str] | None = None,
    vdd: float | None = None,
    lmin: float | None = None,
    temps: Sequence[float] | None = None,
    sizes: Sequence[tuple[float, float]] = (),
    timeout: float = 120.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    force: bool = False,
    nmos: str | None = None,
    pmos: str | None = None,
    include: PathLike | Sequence[PathLike] = (),
    param: Mapping[str, float] | None = None,
    wmin: float | None = None,
    lmax: float | None = None,
    wmax: float | None = None,
) -> Report:
    """Run the regression suite on a card (default: the three built-in test cards).

    Returns the content of report.json, and writes all reports into `output` if that is given.
    `only` names checks or groups. `va` is a .va or .osdi file to test in place of the generated
    code. `force` replaces files that were edited, or are not ekvgen's.

    With `nmos` or `pmos`, `card` is a foundry's library, and they name its devices. The options
    are then those of `convert_library`, and `va` may be several files.
    """
    names = _selected([only] if isinstance(only, str) else only)
    codes, includes = paths(va or ()), paths(include)
    asked = Conditions(vdd, lmin, temps, sizes, wmin, lmax, wmax)
    if not 0.0 <= baseline_tolerance < float("inf"):
        raise EkvgenError(f"the baseline tolerance {baseline_tolerance:g} must be 0 or more")
    if codes and format != "va":
        raise EkvgenError("--va and --format subckt exclude each other")
    sources: Sequence[CardLike] = DEFAULT_CARDS if card is None else [card]
    library = None
    if nmos or pmos:
        if card is None or isinstance(card, Card):
            raise EkvgenError("--nmos and --pmos name the devices of a library: give its file")
        others = {"--model": model, "--variant": variant, f"--format {format}": format != "va"}
        _refuse_mixed(
            True, others | {f"--simulator {simulator}": simulator not in (None, "ngspice")}
        )
        library = with_section(Source(Path(card), section, includes, dict(param or {})))
        files = files_of(card, *includes)
        out = Output(*files, *codes, baseline, force=force)
    else:
        _refuse_mixed(False, {"--include": includes, "--param": param, "a second --va": codes[1:]})
        out = Output(card, *codes, baseline, force=force)
    earlier = None if baseline is None else regression.read_baselines(baseline, baseline_tolerance)
    modules = tuple(map(model_code, codes))
    code = modules[0] if modules else None
    card_sets = () if library else _card_sets(sources, model, section, variant, code)
    kept = {} if output is None else prepare(out, Path(output), baseline)
    remarks = warned(library.deck.remarks if library else ())
    solver: Simulator
    if library:
        solver = library_simulator(timeout, modules=bool(modules))
    else:
        solver = choose_simulator(simulator, timeout, format)
        files = [locate(source) for source in sources if not isinstance(source, Card)]
        if isinstance(code, str) and (own := own_variant(code)):
            solver = replace(solver, code={own: code})
    plans: list[Plan] = []
    for cards in card_sets:
        made = [make_plan(c, solver, asked) for c in cards]
        if card is not None and "corner_order" in names:
            made, said = _card_corners(card, made, section, variant, code)
            remarks += warned(said)
        plans += paired(made)
    for plan in plans if format == "va" else ():
        compiled(solver.source(plan.card))  # once, before the workers need it

    tasks: list[Task] = []
    not_run: list[NotRun] = []
    with Pool(jobs, scheduler, progress) as pool:
        if library:
            library = replace(library, modules=modules)
            plans = library_plans(library, nmos, pmos, asked, solver, pool)
            if "corner_order" in names:
                plans, said = library_corners(library, plans)
                remarks += warned(said)
            plans = paired(plans)
            remarks += warned(text for p in plans for text in getattr(p.card, "remarks", ()))
        for plan in plans:
            old = None
            if earlier is not None:
                old = regression.matching(earlier, plan.card.name, plan.sign, baseline or "")
            to_run, left_out = _tasks(names, plan, solver, output is not None, old)
            tasks, not_run = tasks + to_run, not_run + left_out
        if not tasks:
            raise EkvgenError("none of the chosen checks applies to this model")
        order = sorted(range(len(tasks)), key=lambda k: -KINDS[tasks[k][0]].cost)
        found = pool.map(run_bench, [tasks[k] for k in order], f"benches in {solver.name}")
    done = dict(zip(order, found, strict=True))
    outcomes = [(tasks[k][1], done[k]) for k in range(len(tasks))]
    files += [*codes, *([] if baseline is None else [Path(baseline)])]
    tested = ("library", library.section) if library else (format, section)
    report = assemble(plans, outcomes, not_run, solver, files, remarks, *tested)
    if output is not None:
        write_reports(out, Path(output), report, [own for _, own in outcomes], solver, kept)
    return report
