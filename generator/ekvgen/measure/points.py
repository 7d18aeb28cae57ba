"""A transistor at the points of a CSV file."""

import logging
import math
import os
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import IO, TextIO, cast

import numpy as np

from ..cards.load import CardLike, load_card
from ..cards.physical import check_dimensions
from ..circuit.elements import Results, take
from ..circuit.rows import BIAS, LAYOUT, SIZE, joined, select
from ..model.card import Card
from ..reference.evaluate import (
    CURRENTS,
    INSIDE,
    MATRICES,
    check_temperature,
    evaluate,
    warn_of_results,
)
from ..reference.solver import CHUNK
from ..support.digits import csv_rows
from ..support.errors import EkvgenError
from ..support.files import MIB, PathLike
from ..support.output import Output
from ..support.parallel import Progress
from ..support.tables import Table
from .headings import shown
from .point_tables import read_points
from .ranges import check_column, check_rows, too_cold

log = logging.getLogger("ekvgen")
MOST_KEPT = 5_000_000  # rows, of 400 bytes each
_ORDER = (*SIZE, *LAYOUT, "temp", "dtemp", *BIAS, "freq")
_CONDITIONS = {"temp": 27.0, "freq": 1e6}


def _checked(card: Card, table: Table) -> Results:
    """A piece's points, with the defaults."""
    check_rows(table, [name for name in table.columns if name in _ORDER])
    defaults = _CONDITIONS | {name: card[name] for name in ("nf", "sa", "sb", "sd")}
    rows = np.arange(len(table.lines))
    given = {name: np.full(len(rows), value) for name, value in defaults.items()} | table.columns
    point = {name: given[name] for name in _ORDER if name in given}
    check_column(table, point["temp"] + point.get("dtemp", card["DTEMP"]), check_temperature)
    check_column(table, rows, lambda some: check_dimensions(card, take(point, some)))
    return point


def _extremes(point: Results) -> Results:
    """The rows that a warning about a range could be about."""
    measures = [*point.values(), point["w"] / point["nf"], point["temp"] + point.get("dtemp", 0.0)]
    measures += [point[one] - point[other] for one, other in combinations(BIAS, 2)]
    return select(point, np.unique([(x.argmin(), x.argmax()) for x in measures]))


def _spooled(
    card: Card, path: Path, spool: IO[bytes], want: tuple[str, ...], keep: bool
) -> tuple[list[str], int]:
    """Check every row before any is evaluated, and set them aside, each behind its line's number.

    Returns the names of the columns, and the number of rows.
    """
    count, extremes = 0, []
    for table in read_points(path):
        point = _checked(card, table)
        if (count := count + len(table.lines)) > MOST_KEPT and keep:
            raise EkvgenError(
                f"{path} has more than the limit of {MOST_KEPT:,} rows for results in memory: "
                "write CSV, without --json (in Python, give an output and keep=False)"
            )
        try:
            spool.write(np.column_stack([table.lines, *point.values()]).tobytes())
            spool.flush()
        except OSError as error:
            raise EkvgenError(
                f"cannot write in {tempfile.gettempdir()}: {error.strerror}"
            ) from None
        extremes.append(_extremes(point))
    defaults = _CONDITIONS | {name: card[name] for name in ("nf", "m")}
    if unsaid := [shown(name, x) for name, x in defaults.items() if name not in table.columns]:
        log.info("%s: %s, by default", path, ", ".join(unsaid))
    worst = joined(extremes)
    warn_of_results(card, worst, want)
    for text in too_cold(worst["temp"] + worst.get("dtemp", card["DTEMP"])):
        log.warning("%s", text)
    spool.seek(0)
    return list(point), count


def _simulated(card: Card, point: Results, name: str) -> Results:
    from ..circuit.terminals import admittance, currents, drain_noise
    from ..simulate.choose import choose_simulator

    solver = choose_simulator(name)
    y = admittance(solver, card, point).reshape(16, -1)
    rows = [*currents(solver, card, point), *y.real, *(y.imag / (2.0 * np.pi * point["freq"]))]
    return dict(zip((*CURRENTS, *MATRICES), rows, strict=True)) | {
        "sid": drain_noise(solver, card, point)
    }


def _results(card: Card, table: Table, want: tuple[str, ...], simulator: str | None) -> Results:
    point = table.columns
    if simulator:
        results = _simulated(card, point, simulator)
    else:
        # What is the same in every row is computed once.
        short = {name: x if np.ptp(x) or name == "vg" else x[0] for name, x in point.items()}
        with np.errstate(over="ignore", invalid="ignore"):  # refused below, with its line
            results = evaluate(card, engine="plain", want=want, **short)
    for name, values in results.items():
        if not (finite := np.isfinite(values)).all():
            raise table.refuse(
                int(np.argmin(finite)),
                f"{card.name} gives no finite {name} here: see 'ekvgen card check'",
            )
    return point | results


def evaluate_file(
    card: CardLike,
    points: PathLike,
    output: PathLike | TextIO | None = None,
    *,
    model: str | None = None,
    section: str | None = None,
    variant: str | None = None,
    outputs: bool = False,
    simulator: str | None = None,
    force: bool = False,
    keep: bool = True,
    progress: Progress | None = None,
) -> Results:
    """Currents, both 4x4 matrices and drain noise for each row of a CSV file.

    The file has columns w, l, vd, vg, vs, vb, and may have nf, m, ad, as, pd, ps, sa, sb, sd,
    temp, dtemp, freq. `outputs` adds the operating-point outputs. A named `simulator` runs the
    Verilog-A in place of Python. Returns the columns, and writes them to `output`, a path or an
    open file, if that is given: never over an input, and only with `force` over a file that ekvgen
    did not write. Without `keep`, nothing is returned, and memory does not grow with the file.
    """
    out = Output(card, points, force=force)
    chosen = load_card(card, model, section=section)
    chosen = replace(chosen, variant=variant or chosen.variant)
    if outputs and simulator:
        raise EkvgenError("--outputs and --simulator exclude each other")
    path = Path(output) if isinstance(output, str | os.PathLike) else None
    want = (*CURRENTS, *MATRICES, "sid", *(INSIDE if outputs else ()))
    kept: Results = {}

    def pieces(spool: IO[bytes], names: list[str], count: int) -> Iterator[bytes]:
        kept.update({name: np.empty(count) for name in (*names, *want) if keep})
        header, steps = f"{','.join((*names, *want))}\n".encode(), math.ceil(count / CHUNK)
        for step in range(steps):
            rows = np.frombuffer(spool.read(8 * (len(names) + 1) * CHUNK))
            lines, *given = rows.reshape(-1, len(names) + 1).T.copy()
            table = Table(str(points), dict(zip(names, given, strict=True)), lines.astype(int))
            columns = _results(chosen, table, want, simulator)
            for name, values in kept.items():
                values[step * CHUNK :][:CHUNK] = columns[name]
            if output is not None:
                yield header * (step == 0) + csv_rows(list(columns.values()))
            if progress:
                progress(f"{count} rows, in batches", step + 1, steps)

    with tempfile.SpooledTemporaryFile(64 * MIB) as spool:
        names, count = _spooled(chosen, Path(points), spool, want, keep)
        out.check(path)
        if path is not None:
            out.write_pieces(path, pieces(spool, names, count))
        else:
            for piece in pieces(spool, names, count):
                cast(TextIO, output).write(piece.decode())
    return kept
