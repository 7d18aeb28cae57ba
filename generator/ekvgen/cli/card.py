"""`ekvgen card`: write, check, show and diff."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import ekvgen

from ..support.units import engineering
from . import options as o
from .console import print_json, print_table, say

ACTIONS = ("write", "check", "show", "diff")
app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Write, check, show or compare cards. The default is write.",
)


@app.command()
def write(
    card: o.CardName,
    dialect: Annotated[
        str, o.text("ngspice, vacask, xyce, spectre or hspice.", "NAME", "--dialect")
    ] = "ngspice",
    output: Annotated[Path | None, o.output("File to write. Default: print it.", "FILE")] = None,
    corners: Annotated[
        bool, typer.Option("--corners", help="Write a library with every corner.")
    ] = False,
    model: o.Model = None,
    section: o.Section = None,
    variant: o.Variant = None,
    module_name: Annotated[
        str | None, o.text("The module's name, if it was renamed.", "NAME", "--module-name")
    ] = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Write a card, or build one from a process file, in a simulator's syntax."""
    from ..cards.advice import in_variant
    from ..cards.load import load_corners
    from ..support.output import Output

    out = Output(card, force=force)
    found = (
        load_corners(card, model)
        if corners
        else {"": ekvgen.load_cards(card, model, section=section)}
    )
    if not found:
        raise ekvgen.EkvgenError(
            f"{card} has no corners: a process file gives them with a [nmos.spread] table"
        )
    sections = {name: [in_variant(c, variant) for c in cards] for name, cards in found.items()}
    text = ekvgen.card_text(sections, dialect, module=module_name)
    if output is not None:
        out.write({output: text})
    if json:
        print_json({"dialect": dialect, "text": text})
    elif output is None:
        sys.stdout.write(text)


@app.command()
def check(
    card: o.CardName, model: o.Model = None, section: o.Section = None, json: o.Json = False
) -> None:
    """Read a card, and report what is wrong with it."""
    cards = ekvgen.load_cards(card, model, section=section)
    if json:
        print_json(
            {"models": [{"name": c.name, "variant": c.variant, "values": c.values} for c in cards]}
        )
    for own in () if json else cards:
        say(
            f"{own.name}: {own.variant}, {'NMOS' if own['SIGN'] > 0 else 'PMOS'}, "
            f"{len(own.values)} parameters, all in range"
        )


@app.command()
def show(
    card: o.CardName,
    defaults: Annotated[
        bool, typer.Option("--all", help="Also show the parameters left at their defaults.")
    ] = False,
    model: o.Model = None,
    section: o.Section = None,
    json: o.Json = False,
) -> None:
    """Print a card's parameters with their units and descriptions."""
    from ..cards.compare import described

    cards = [
        (own, described(own, defaults=defaults))
        for own in ekvgen.load_cards(card, model, section=section)
    ]
    if json:
        print_json(
            {
                "models": [
                    {"name": own.name, "variant": own.variant, "parameters": rows}
                    for own, rows in cards
                ]
            }
        )
    for own, rows in () if json else cards:
        say(f"{own.name} ({own.variant})")
        cells = [
            (
                r["name"],
                engineering(r["value"], digits=7),
                r["unit"],
                f"{r['group']}: {r['description']}",
            )
            for r in rows
        ]
        print_table([("name", "value", "unit", "description"), *cells])
        say()


@app.command()
def diff(
    old: Annotated[str, typer.Argument(metavar="OLD", help=o.CARD_HELP)],
    new: Annotated[str, typer.Argument(metavar="NEW", help=o.CARD_HELP)],
    model: o.Model = None,
    section: o.Section = None,
    json: o.Json = False,
) -> None:
    """Print the parameters whose values differ, defaults taken into account."""
    from ..cards.compare import differences

    rows = differences(*(ekvgen.load_cards(card, model, section=section) for card in (old, new)))
    if json:
        print_json({"same": not rows, "differences": rows})
    elif not rows:
        say("no differences")
    else:
        cells = [
            [
                str("absent" if r[key] is None else r[key])
                for key in ("model", "name", "old", "new", "unit")
            ]
            for r in rows
        ]
        print_table([("model", "name", "old", "new", "unit"), *cells])
