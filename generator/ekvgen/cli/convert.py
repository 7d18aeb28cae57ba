"""`ekvgen convert`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ekvgen

from ..support.errors import EkvgenError
from . import options as o
from .console import print_json, print_table, progress, say

if TYPE_CHECKING:
    from ..convert.results import Conversion


def _summary(result: "Conversion") -> None:
    from ..convert.circuits import FIGURES
    from ..convert.judging import TITLES

    def cell(value: float | None) -> str:
        return "-" if value is None else f"{value:.3f}"

    models = result["models"]
    rows = [(title, *(cell(m["errors"][key]) for m in models)) for key, title in TITLES.items()]
    print_table([("RMS error at unseen sizes", *(m["name"] for m in models)), *rows])
    if circuits := result["circuits"]:
        rows = [(FIGURES[c["name"]][0], c["corner"], cell(c["ratio"])) for c in circuits]
        say()
        print_table([("circuit", "corner", "card / library"), *rows])
    say(f"\nCard: {result['card']}. Report: {result['report']}")


def convert(
    library: Annotated[Path, typer.Argument(metavar="LIBRARY", help="The foundry's model file.")],
    output: Annotated[Path, o.output("The card to write.", "CARD")],
    vdd: Annotated[float, o.value("The supply.", "--vdd")],
    lmin: Annotated[str, o.text("Shortest gate, in metres.", "N[,P]", "--lmin")],
    wmin: Annotated[float, o.value("Narrowest gate, in metres.", "--wmin")],
    nmos: o.Nmos = None,
    pmos: o.Pmos = None,
    section: Annotated[str | None, o.text("The typical section.", "NAME", "--section")] = None,
    va: o.Va = None,
    include: o.Include = None,
    param: o.Param = None,
    lmax: o.Lmax = None,
    wmax: o.Wmax = None,
    name: Annotated[str | None, o.text("Models are NAME_n and NAME_p.", "NAME", "--name")] = None,
    corner: Annotated[
        list[str] | None, o.text("A corner's section. Default: by name.", "NAME=SECTION")
    ] = None,
    corners: Annotated[bool, typer.Option(help="Fit corners.")] = True,
    mismatch: Annotated[bool, typer.Option(help="Fit mismatch.")] = True,
    mismatch_section: Annotated[str | None, o.text("The section with mismatch on.", "NAME")] = None,
    mismatch_param: Annotated[
        list[str] | None, o.text("A .param that turns mismatch on.", "NAME=VALUE")
    ] = None,
    avt: Annotated[
        str | None,
        o.text("Pelgrom's constant in V m (3.5n), in place of Monte Carlo.", "N[,P]", "--avt"),
    ] = None,
    abeta: Annotated[str | None, o.text("That of the current factor, in m.", "N[,P]")] = None,
    official_only: Annotated[
        bool, typer.Option("--official-only", help="Only parameters of EKV3 302.00.")
    ] = False,
    credit: Annotated[list[str] | None, o.text("A line for the card's header.", "TEXT")] = None,
    report: o.Report = None,
    timeout: Annotated[float, o.value("Seconds for one netlist.", "--timeout")] = 120.0,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Make EKV3 cards, with corners and mismatch, from a foundry's library."""
    if corner and not corners:
        raise EkvgenError("--corner and --no-corners exclude each other")
    with progress() as report_progress:
        _, result = ekvgen.convert_library(
            library,
            output,
            vdd=vdd,
            lmin=o.numbers(lmin, "--lmin") or (),
            wmin=wmin,
            nmos=nmos,
            pmos=pmos,
            section=section,
            va=va or (),
            include=include or (),
            param=o.values(param, "--param"),
            lmax=lmax,
            wmax=wmax,
            name=name,
            corners=(o.pairs(corner, "--corner") or None) if corners else {},
            mismatch=mismatch,
            mismatch_section=mismatch_section,
            mismatch_param=o.values(mismatch_param, "--mismatch-param"),
            avt=o.numbers(avt, "--avt"),
            abeta=o.numbers(abeta, "--abeta"),
            official_only=official_only,
            credit=credit or (),
            report=report,
            timeout=timeout,
            jobs=jobs,
            scheduler=scheduler,
            force=force,
            progress=report_progress,
        )
    if json:
        print_json(result)
    else:
        _summary(result)
