"""`ekvgen eval`."""

import sys
from json import dumps
from pathlib import Path
from typing import Annotated

import typer

import ekvgen

from . import options as o
from .console import progress, say


def evaluate(
    card: o.CardName,
    points: Annotated[
        Path,
        o.text(
            "CSV with w,l,vd,vg,vs,vb, and perhaps nf,m,ad,as,pd,ps,sa,sb,sd,temp,dtemp,freq.",
            "FILE",
            "--points",
        ),
    ],
    output: Annotated[Path | None, o.output("CSV to write. Default: print it.", "FILE")] = None,
    model: o.Model = None,
    section: o.Section = None,
    variant: o.Variant = None,
    outputs: Annotated[
        bool, typer.Option("--outputs", help="Add the operating-point outputs.")
    ] = False,
    simulator: Annotated[
        str | None, o.text("Run ngspice or vacask in place of Python.", "NAME", "--simulator")
    ] = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Currents, conductances, capacitances and noise at the points of a CSV file."""
    counted = ""
    with progress() as report:

        def advance(label: str, done: int, total: int) -> None:
            nonlocal counted
            counted = label.partition(",")[0]
            if total > 1 and (output or json or not sys.stdout.isatty()):
                report(label, done, total)

        columns = ekvgen.evaluate_file(
            card,
            points,
            output or (None if json else sys.stdout),
            model=model,
            section=section,
            variant=variant,
            outputs=outputs,
            simulator=simulator,
            force=force,
            keep=json,
            progress=advance,
        )
    if json:  # a column at a time, since text is far larger than arrays
        for k, (name, values) in enumerate(columns.items()):
            print("," if k else "{", f'"{name}": {dumps(values.tolist())}', sep="\n ", end="")
        print("\n}")
    elif output:
        say(f"wrote {counted} to {output}")
