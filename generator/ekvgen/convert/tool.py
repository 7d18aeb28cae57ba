"""`ekvgen convert`: a foundry's library in; a kit of cards and a report out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from .. import __version__
from ..cards.write import card_text
from ..foundry.corners import corner_sections
from ..foundry.find import Source
from ..foundry.request import check_span, library_simulator, paths, warned, with_section
from ..foundry.sampling import TEMPS, Span
from ..model.card import Card, identifier
from ..model.parameters import PARAMETERS
from ..netlist.reader import files_of
from ..simulate.foreign import model_code
from ..support.draft import Draft
from ..support.errors import EkvgenError
from ..support.files import PathLike, is_stream
from ..support.output import Output
from ..support.parallel import Pool, Progress
from ..support.units import engineering
from .circuits import LIMITS as CIRCUIT_LIMITS
from .judging import LIMITS, TITLES
from .kit import Kit, Member
from .report import pictures, report_page
from .request import Constant, Wanted, constants, for_each
from .results import CircuitFigure, Conversion, ConvertedModel


def _described(member: Member) -> ConvertedModel:
    span = member.span
    return ConvertedModel(
        name=member.wanted.name,
        device=member.device.name,
        sign=span.sign,
        size_unit=1.0 / member.device.unit,
        fingers=member.device.fingers,
        lmin=span.lmin,
        lmax=span.lmax,
        wmin=span.wmin,
        wmax=span.wmax,
        errors=member.comparison.errors() if member.comparison else {},
        mismatch=member.mismatch_source,
        mismatch_error=member.mismatch_error,
        factor=member.factor,
        parameters=len(member.card().values) if member.fit else 0,
        library_flaws=[flaw.text for flaw in member.flaws],
        left_out=[],
        fitted=member.fit.fitted if member.fit else [],
        undetermined=member.fit.undetermined if member.fit else [],
    )


def _counted(card: Card) -> str:
    """A size term of KSPEC calibrates, as KSPEC does."""
    groups = Counter(PARAMETERS[name].group for name in card.values)
    bases = Counter(
        row.group for name in card.values if (row := PARAMETERS.get(name.split("_")[0]))
    )
    tables, stating = (groups[PARAMETERS[name].group] for name in ("LK1", "LMIN"))
    return (
        f"{len(card.values)} parameters, of which {tables} are in size tables, "
        f"{bases[PARAMETERS['KSPEC'].group]} only calibrate outputs and {stating} state the range"
    )


def _header(kit: Kit, credit: Sequence[str]) -> list[str]:
    source = kit.source
    given = "".join(f", {name}={value:g}" for name, value in source.parameters.items())
    lines = [
        *credit,
        f"Converted by ekvgen {__version__} from {source}{given}.",
        "This is not the foundry's model, and not for sign-off.",
    ]
    for member in kit.members:
        model = _described(member)
        name = model["name"]
        l, w = (
            " to ".join(engineering(size, "m", 3) for size in ends)
            for ends in ((model["lmin"], model["lmax"]), (model["wmin"], model["wmax"]))
        )
        lines.append(
            f"{name} is {model['device']}, for L {l}, fingers {w}, up to "
            f"{kit.members[0].span.vdd:g} V, {TEMPS[0]:g} to {TEMPS[-1]:g} C."
        )
        errors = [f"{TITLES[k]} {v:.3f}" for k, v in model["errors"].items() if v is not None]
        lines += [f"{name}: RMS errors at unseen sizes: {', '.join(errors)}."] * bool(errors)
        lines.append(f"{name}: mismatch: {model['mismatch']}.")
        if model["factor"]:
            low, high = model["factor"]
            lines.append(f"{name}: empirical factor on the current: {low:.2f} to {high:.2f}.")
            lines.append(f"{name}: {_counted(member.card())}.")
        lines += [f"{name}: the library is unphysical: {text}." for text in model["library_flaws"]]
        if model["fitted"]:
            counts = f"{len(model['undetermined'])} of {len(model['fitted'])}"
            lines.append(f"{name}: the library leaves {counts} fitted parameters undetermined.")
    corners = ", ".join(f"{corner} from {section}" for corner, section in kit.corners.items())
    return [*lines, *[f"Corners: {corners}."] * bool(corners), *kit.problems]


def _library(kit: Kit, notes: Sequence[str]) -> dict[str, list[Card]]:
    return {
        corner: [replace(member.card(corner), notes=tuple(notes)) for member in kit.members]
        for corner in ("tt", *kit.corners)
    }


def _text(library: dict[str, list[Card]]) -> str:
    return card_text(library if len(library) > 1 else library["tt"])


def poor_fit(name: str, errors: Mapping[str, float | None]) -> list[str]:
    over = [key for key, limit in LIMITS.items() if (errors[key] or 0.0) > limit]
    text = ", ".join(f"{TITLES[key]} {errors[key]:.3f} ({LIMITS[key]:g})" for key in over)
    return [
        f"{name} is past the usual limit of RMS error in {text}. A narrower range "
        "(--lmin, --lmax, --wmax) may help"
    ] * bool(over)


def poor_circuits(figures: Sequence[CircuitFigure]) -> list[str]:
    over = [
        f"{c['name'].replace('_', ' ')} in {c['corner']} {100.0 * (c['ratio'] - 1.0):+.1f} % "
        f"({100.0 * limit:g})"
        for c in figures
        if c["ratio"] is not None and abs(c["ratio"] - 1.0) > (limit := CIRCUIT_LIMITS[c["name"]])
    ]
    return [f"circuits differ from the library's past the usual limit: {', '.join(over)}"] * bool(
        over
    )


def convert_library(
    library: PathLike,
    output: PathLike | None = None,
    *,
    vdd: float,
    lmin: float | Sequence[float],
    wmin: float,
    nmos: str | None = None,
    pmos: str | None = None,
    section: str | None = None,
    va: PathLike | Sequence[PathLike] = (),
    include: PathLike | Sequence[PathLike] = (),
    param: Mapping[str, float] | None = None,
    lmax: float | None = None,
    wmax: float | None = None,
    name: str | None = None,
    corners: Mapping[str, str] | None = None,
    mismatch: bool = True,
    mismatch_section: str | None = None,
    mismatch_param: Mapping[str, float] | None = None,
    avt: Constant = None,
    abeta: Constant = None,
    official_only: bool = False,
    credit: str | Sequence[str] = (),
    report: PathLike | None = None,
    timeout: float = 120.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> tuple[dict[str, list[Card]], Conversion]:
    """Have ngspice characterise a library's `nmos` and `pmos`, and fit EKV3 cards to them.

    Returns the cards by corner, "tt" first, and what `ekvgen convert --json` prints. With `output`,
    they are written there and the HTML `report` beside them. Sizes are in metres. `include` files
    come before the library, and `param` overrides both. `corners` maps names to sections: None
    finds them, and {} makes none. Mismatch is from `avt` (V m) and `abeta` (m) if they are given,
    else by Monte Carlo on the library's statistics. These two and `lmin` take one value, or one for
    the NMOS and one for the PMOS.
    """
    out = Output(*files_of(library, *paths(include)), *paths(va), force=force)
    credit = [credit] if isinstance(credit, str) else credit
    named = [(device, sign) for device, sign in ((nmos, 1.0), (pmos, -1.0)) if device]
    if not named:
        raise EkvgenError("name the library's devices with --nmos, --pmos or both")
    if (official_only or not mismatch) and (avt or abeta or mismatch_section or mismatch_param):
        raise EkvgenError("mismatch is an extension: --official-only and --no-mismatch exclude it")
    file = None if not output or is_stream(Path(output)) else Path(output)
    stem = identifier(name or Path(file or library).stem)
    given = constants(avt, abeta, len(named))
    wanted = []
    shortest = for_each("lmin", lmin, len(named))
    for (device, sign), own, length in zip(named, given, shortest, strict=True):
        check_span(span := Span(sign, vdd, length, lmax or 0.0, wmin, wmax or 0.0))
        wanted.append(Wanted(device, f"{stem}_{'n' if sign > 0 else 'p'}", span, own))
    report = report or (file.parent / f"{file.stem}.html" if file else None)
    source = with_section(Source(Path(library), section, paths(include), dict(param or {})))
    statistical = None
    if mismatch_section or mismatch_param:
        switched = {**source.parameters, **(mismatch_param or {})}
        statistical = replace(
            source, section=mismatch_section or source.section, parameters=switched
        )
    sections = corner_sections(source, corners)
    forms = [
        source,
        statistical or source,
        *(replace(source, section=s) for s in sections.values()),
    ]
    for form in forms:
        if not form.text:  # every file is now known to be there
            raise EkvgenError(f"{form} defines nothing")
    remarks = warned(text for form in forms for text in form.deck.remarks)
    library_simulator(timeout, modules=bool(va))
    modules = tuple(model_code(path) for path in paths(va))
    out.check(output, report, strict=True)

    def save(step: str) -> None:
        unfinished = f"UNFINISHED: the conversion stopped after '{step}'."
        draft.save(_text(_library(kit, [unfinished, *_header(kit, credit)])))

    with Draft(out, output) as draft, Pool(jobs, scheduler, progress) as pool:
        kit = Kit(replace(source, modules=modules), pool, timeout, save)
        kit.find(wanted)
        remarks += warned(text for member in kit.members for text in member.device.remarks)
        kit.problems += remarks
        kit.fit_typical(official_only)
        kit.judge()
        for model in map(_described, kit.members):
            kit.problems += poor_fit(model["name"], model["errors"])
        kit.find_flaws()
        kit.fit_corners(sections)
        if mismatch and not official_only:
            kit.fit_mismatch(statistical)
        kit.audit_cards()
        circuits = kit.run_circuits()
        kit.problems += poor_circuits(circuits)
        drawn = pool.map(pictures, [(m.comparison, m.flaws) for m in kit.members]) if report else []
        cards = _library(kit, _header(kit, credit))
        result = Conversion(
            source=str(source),
            vdd=vdd,
            models=[_described(member) for member in kit.members],
            corners=kit.corners,
            circuits=circuits,
            problems=kit.problems,
            card=str(output) if output else None,
            report=str(report) if report else None,
        )
        warned(kit.problems, remarks)
        files = {output: _text(cards)} if output else {}
        out.write(files | ({report: report_page(result, cards["tt"], drawn)} if report else {}))
    return cards, result
