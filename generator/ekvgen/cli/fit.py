"""`ekvgen fit`."""

from pathlib import Path
from typing import Annotated

import typer

import ekvgen

from ..fit.results import FitSummary
from ..support.units import engineering, parse_number
from . import options as o
from .console import interruptible, print_json, print_table, progress, say


def _words(lists: list[str] | None) -> list[str]:
    return [word.strip() for words in lists or () for word in words.split(",") if word.strip()]


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _summary(result: FitSummary) -> None:
    for model in result["models"]:
        say(
            f"{model['name']}: {model['points']} points; noise floor "
            f"{engineering(model['noise_floor'], 'A', 2)}"
        )
        for reason, count in model["dropped"].items():
            say(f"  dropped {count} points {reason}")
        rows = [
            (g["name"], _figure(g["error"]), _figure(g["cross_validated_error"]))
            for g in (*model["geometries"], model | {"name": "all"})
        ]
        print_table([("RMS of ln(model / measured)", "fitted", "left out"), *rows])
        for text in model["suspects"]:
            say(f"suspect: {text}")
        say(f"not determined by the data: {' '.join(model['undetermined']) or 'none'}\n")
    say(f"Card: {result['card']}. Report: {result['report']}")


def fit(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help=".mdm or .csv files, or folders of them."),
    ],
    output: Annotated[Path, o.text("The card to write.", "CARD", "-o", "--output")],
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
    floor: Annotated[
        float | None, o.value("Ignore smaller currents. Default: from the noise.")
    ] = None,
    cross_validate: Annotated[
        bool, typer.Option(help="Fit again with each geometry left out.")
    ] = True,
    report: Annotated[
        Path | None, o.text("The HTML report. Default: beside the card.", "FILE")
    ] = None,
    jobs: o.Jobs = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Fit a card to measured drain currents."""
    fixed = {
        key.strip(): parse_number(text) if equals else None
        for key, equals, text in (word.partition("=") for word in _words(fix))
    }
    with interruptible(), progress() as report_progress:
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
            floor=floor,
            cross_validate=cross_validate,
            report=report,
            jobs=jobs,
            force=force,
            progress=report_progress,
        )
    if json:
        print_json(result)
    else:
        _summary(result)
