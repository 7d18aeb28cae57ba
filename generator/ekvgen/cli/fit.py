"""`ekvgen fit`."""

import re
from pathlib import Path
from typing import Annotated

import typer

import ekvgen

from ..fit.results import FitSummary, ModelFit
from ..support.errors import EkvgenError
from ..support.units import engineering, parse_number
from . import options as o
from .console import print_json, print_table, progress, say


def _words(lists: list[str] | None) -> list[str]:
    return [word.strip() for words in lists or () for word in words.split(",") if word.strip()]


def _columns(words: list[str] | None) -> dict[str, str]:
    """A heading may have an = of its own, inside brackets or before the last one."""
    columns = {}
    for word in words or ():
        if not (match := re.fullmatch(r"(.+)=(\s*[A-Za-z][^=()\[\]]*(?:[(\[].*)?)", word)):
            raise EkvgenError(f'--column {word}: write HEADING=QUANTITY, such as "I1=id (uA)"')
        columns[match[1].strip()] = match[2].strip()
    return columns


def _reading(result: FitSummary) -> None:
    for name, reason in result["skipped"].items():
        say(f"skipped {name}: {reason}")
    if result["ignored"]:
        say(f"ignored columns: {', '.join(result['ignored'])}")
    for reason, count in result["dropped"].items():
        say(f"dropped {count} points {reason}")


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _other_errors(model: ModelFit) -> None:
    by_temp = zip(model["temperatures"], model["temperature_errors"], strict=True)
    if len(model["temperatures"]) > 1:
        say(f"by temperature: {', '.join(f'{_figure(e)} at {t:.3g} C' for t, e in by_temp)}")
    for name, error in model["leakage_errors"].items():
        say(f"{'gate' if name == 'ig' else 'bulk'} current: {_figure(error)}")
    for kind in dict.fromkeys(curve["kind"] for curve in model["curves"]):
        own = sorted((c["error"], c["file"]) for c in model["curves"] if c["kind"] == kind)
        best = f"of {len(own)} files, {_figure(own[0][0])} to " * (len(own) > 1)
        say(f"{kind}: {best}{_figure(own[-1][0])} in {own[-1][1]}")


def _summary(result: FitSummary) -> None:
    from ..model.instance.size_terms import SIZE_TERMS

    for model in result["models"]:
        say(
            f"{model['name']}: {model['points']} points; noise floor "
            f"{engineering(model['noise_floor'], 'A', 2)}"
        )
        for reason, count in model["dropped"].items():
            say(f"  dropped {count} points {reason}")
        rows = [
            (
                g["name"],
                *map(_figure, (g["error"], g["cross_validated_error"])),
                *map(_figure, (g["shape_error"], g["cross_validated_shape_error"])),
            )
            for g in (*model["geometries"], model | {"name": "all"})
        ]
        heading = ("RMS of ln(model / measured)", "fitted", "left out", "shape", "shape, left out")
        print_table([heading, *rows])
        _other_errors(model)
        for text in model["suspects"]:
            say(f"suspect: {text}")
        plain = [name for name in model["undetermined"] if name not in SIZE_TERMS]
        terms = len(model["undetermined"]) - len(plain)
        plain += [f"and {terms} size terms"] * bool(terms)
        say(f"not determined by the data: {' '.join(plain) or 'none'}\n")
    say(f"Card: {result['card']}. Report: {result['report']}")


def fit(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help=".mdm, .csv, .xlsx or .xls files, or folders of them."
        ),
    ],
    output: Annotated[Path, o.output("The card to write.", "CARD")],
    name: Annotated[str | None, o.text("The model's name.", "NAME", "--name")] = None,
    tox: Annotated[
        float | None, o.value("Electrical oxide thickness. DC data cannot give it.", "--tox")
    ] = None,
    start: Annotated[str | None, o.text("Start from this card.", "CARD")] = None,
    fix: Annotated[
        list[str] | None, o.text("Hold parameters, at a value or where they start.", "A=1,B")
    ] = None,
    free: Annotated[list[str] | None, o.text("Fit these parameters too.", "A,B")] = None,
    polarity: Annotated[
        str | None, o.text("nmos or pmos, in place of what is detected.", "NAME")
    ] = None,
    w: Annotated[float | None, o.value("Width, in place of the files'.", "--w")] = None,
    l: Annotated[float | None, o.value("Length, likewise.", "--l")] = None,
    nf: Annotated[int | None, o.text("Fingers, likewise.", "N", "--nf")] = None,
    m: Annotated[float | None, o.value("Multiplier, likewise.", "--m")] = None,
    temp: Annotated[float | None, o.value("Temperature in Celsius, likewise.", "--temp")] = None,
    column: Annotated[
        list[str] | None,
        o.text('What a heading is: "V3=vb", "I1=id (uA)" or "V4=ignore".', "A=B", "--column"),
    ] = None,
    vd: Annotated[float | None, o.value("Drain voltage, where a file has none.", "--vd")] = None,
    vg: Annotated[float | None, o.value("Gate voltage, likewise.", "--vg")] = None,
    vs: Annotated[float | None, o.value("Source voltage, likewise.", "--vs")] = None,
    vb: Annotated[float | None, o.value("Body voltage, likewise.", "--vb")] = None,
    ad: Annotated[float | None, o.value("Drain or diode area, likewise.", "--ad")] = None,
    pd: Annotated[float | None, o.value("Its perimeter, likewise.", "--pd")] = None,
    floor: Annotated[
        float | None, o.value("Ignore smaller currents. Default: from the noise.")
    ] = None,
    official_only: Annotated[
        bool, typer.Option("--official-only", help="Fit no parameter that EKV3 302.00 lacks.")
    ] = False,
    cross_validate: Annotated[
        bool, typer.Option(help="Fit again with each geometry left out.")
    ] = True,
    report: o.Report = None,
    jobs: o.Jobs = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Fit a card to measured currents, capacitances and noise."""
    fixed = {
        key.strip(): parse_number(text) if equals else None
        for key, equals, text in (word.partition("=") for word in _words(fix))
    }
    constants = {"vd": vd, "vg": vg, "vs": vs, "vb": vb, "ad": ad, "pd": pd}
    with progress() as report_progress:
        _, result = ekvgen.fit_card(
            files,
            output,
            name=name,
            tox=tox,
            start=start,
            fix=fixed,
            free=_words(free),
            polarity=polarity,
            w=w,
            l=l,
            nf=nf,
            m=m,
            temp=temp,
            columns=_columns(column),
            constants={key: value for key, value in constants.items() if value is not None},
            floor=floor,
            official_only=official_only,
            cross_validate=cross_validate,
            report=report,
            jobs=jobs,
            force=force,
            progress=report_progress,
        )
    if json:
        print_json(result)
    else:
        _reading(result)
        _summary(result)
