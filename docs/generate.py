"""Write the pages and pictures that are made from the code: python docs/generate.py [--pictures]"""

import sys
from itertools import groupby
from pathlib import Path

import ekvgen
from ekvgen.model.outputs import OUTPUTS
from ekvgen.model.parameters import PARAMETERS
from ekvgen.validate.bench import KINDS
from ekvgen.validate.suite import BENCHES

HERE = Path(__file__).parent
MADE = "`make generate` writes this page from the code."


def table(*rows):
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:], ""])


def parameters():
    parts = [f"# Parameters and outputs\n\n{MADE} Names ignore case on a card.\n"]
    for title, group in groupby(PARAMETERS.values(), lambda row: row.group):
        rows = list(group)
        marks = ", ".join(
            ["set on the instance"] * rows[0].instance
            + ["not in the official model"] * rows[0].extension
        )
        parts.append(f"## {title}{f' ({marks})' if marks else ''}\n")
        cells = [
            (
                f"`{r.name}`",
                f"{r.default:g}",
                f"`{r.unit}`" if r.unit else "",
                f"`{r.span}`",
                r.description,
            )
            for r in rows
        ]
        parts.append(table(("name", "default", "unit", "range", "meaning"), *cells))
    parts.append(
        "## Operating-point outputs\n\nThey describe all `m` devices, at the nodes behind the "
        "resistances, and\n"
        "quasi-statically. Signs are physical: a PMOS has a negative `ids` and `vth`, and `gm` "
        "is negative when\n"
        "drain and source have changed roles. ngspice reads one as `@n1[gm]`; a sweep needs "
        "`save @n1[gm]`\n"
        "first. Python calls it `op_gm`. The two sigmas are first-order estimates.\n"
    )
    parts.append(
        table(
            ("name", "unit", "meaning"),
            *((f"`{n}`", o.unit, o.description) for n, o in OUTPUTS.items()),
        )
    )
    return "\n".join(parts)


def checks():
    parts = [f"# The checks of `ekvgen validate`\n\n{MADE} `--only` takes a check or a group.\n"]
    for group, names in groupby(BENCHES, lambda name: KINDS[name].group):
        rows = [
            (f"`{check}`", f"{limit.tolerance:g}", limit.reason)
            for n in names
            for check, limit in KINDS[n].limits.items()
        ]
        parts += [
            f"## {group}\n",
            table(("check", "limit", "what is measured, and why this limit"), *rows),
        ]
    return "\n".join(parts)


PAGES = {"parameters.md": parameters, "checks.md": checks}


def pictures():
    paper = {"w": 25e-6, "l": 5e-6, "vin": 1.0, "fall_time": 500e-9, "hold": 1e-12}
    for name, values in (
        ("fall_time", [5e-8, 1e-7, 2e-7, 5e-7, 1e-6, 2e-6, 5e-6]),
        ("l", [2e-6, 3e-6, 4e-6, 5e-6]),
    ):
        ekvgen.switch_error("gu1996", **paper | {name: values}, plot=HERE / f"switch_{name}.png")
    biases = [0.0, 0.1, 0.2, 0.3, 0.4]
    ekvgen.mirror_mismatch(
        "chen1996", w=1e-5, l=1e-5, iref=1e-9, vbs=biases, samples=4000, plot=HERE / "mirror.png"
    )


if __name__ == "__main__":
    for name, page in PAGES.items():
        (HERE / name).write_text(page())
    if "--pictures" in sys.argv:
        pictures()
