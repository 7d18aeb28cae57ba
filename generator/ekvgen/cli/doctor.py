"""`ekvgen doctor`."""

import typer

import ekvgen

from . import options as o
from .console import print_json, print_table, say


def doctor(json: o.Json = False) -> None:
    """Run a transistor in each simulator, and say what to install."""
    result = ekvgen.doctor()
    if json:
        print_json(result)
    else:
        print_table(
            [
                (name, "ok" if tool["ok"] else "MISSING", tool["detail"])
                for name, tool in result["tools"].items()
            ]
        )
        say(f"Default simulator: {result['default_simulator'] or 'none works'}")
    raise typer.Exit(0 if result["ok"] else 2)
