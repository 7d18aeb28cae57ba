"""`ekvgen generate`."""

from pathlib import Path
from typing import Annotated

import typer

import ekvgen

from . import options as o
from .console import print_json, say


def generate(
    card: o.MaybeCard = None,
    output: Annotated[Path, o.output("Folder to write into.", "DIR")] = Path("va_out"),
    model: o.Model = None,
    section: o.Section = None,
    variant: o.Variant = None,
    module_name: Annotated[
        str | None, o.text("Rename the Verilog-A module.", "NAME", "--module-name")
    ] = None,
    report: Annotated[
        Path | None, o.text("Quote this report.json of the card in the README.", "FILE", "--report")
    ] = None,
    model_format: Annotated[
        str, o.text("va, or subckt for subcircuits that need no compiler.", "NAME", "--format")
    ] = "va",
    specialize: Annotated[
        bool,
        typer.Option(
            "--specialize", help="Fold the card in: a shorter file, up to a fifth faster."
        ),
    ] = False,
    official_only: Annotated[
        bool,
        typer.Option(
            "--official-only", help="Leave out the extensions, for review against 302.00."
        ),
    ] = False,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Write the Verilog-A; with a card, a hand-off folder for a designer."""
    paths = ekvgen.generate(
        card,
        output,
        model=model,
        section=section,
        variant=variant,
        module_name=module_name,
        report=report,
        format=model_format,
        specialize=specialize,
        official_only=official_only,
        force=force,
    )
    if json:
        print_json({"files": [str(path) for path in paths]})
    else:
        say("\n".join(map(str, paths)))
