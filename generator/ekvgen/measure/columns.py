"""From a table's columns to runs: which belong together, and their numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..circuit.elements import Array
from ..support.errors import EkvgenError
from ..support.tables import Table, check_width, column_values, decimal_comma
from .headings import (
    IGNORE,
    METERS,
    VOLTAGES,
    Heading,
    Headings,
    conditions_in,
    scale,
    subject,
    unit_for,
    unknown_voltages,
)
from .names import read_name
from .runs import OVERFLOW, READINGS, Run, complete
from .sheets import Block, is_number
from .status import faults_in, joined_marks, unmarked

_BLANKS = ("", "nan", "n/a", "#n/a", "na", "-", "--")
_OVERFLOWS = re.compile(r"[-+]?(inf(inity)?|1\.#(inf|qnan|ind)\d*)|overflow|ovf|oflo", re.I)
_AT_TEMPERATURE = re.compile(r"(?:^#? ?|\bat |@ ?|[Tt]emp\w* )(-?[\d.]+ ?(?:m?K|\u00b0?C))\b")


def cells_of(block: Block) -> list[list[str]]:
    """Column by column."""
    count, rows = len(block.headings), []
    width = max((k + 1 for k, text in enumerate(block.headings) if text), default=0)
    for line, row in block.rows:
        if len(row) != count:
            if any(row[count:]):
                row = joined_marks(row, width, block.delimiter == " ")
            check_width(f"{block.place}:{line}", row, block.headings)
            row = (row + [""] * count)[:count]
        rows.append(row)
    return [list(column) for column in zip(*rows, strict=True)]


def headings_of(block: Block, headings: Headings) -> list[Heading]:
    """Each column's quantity and unit."""
    try:
        return [
            headings.read(text or f"column {k + 1}", "".join(block.units[k : k + 1]))
            for k, text in enumerate(block.headings)
        ]
    except EkvgenError as error:
        raise EkvgenError(f"{block.place}:{block.line}: {error}") from None


def scale_of(block: Block, heading: Heading) -> tuple[float, float, int]:
    try:
        return scale(heading)
    except EkvgenError as error:
        raise EkvgenError(f"{block.place}:{block.line}: {heading.text}: {error}") from None


def _channel_names(block: Block, headings: Headings) -> dict[str, str]:
    """The quantities of the channels' columns, by their headings in lower case."""
    names: dict[str, str] = {}
    for channel in block.channels:
        voltage = headings.read(channel.voltage)
        name = voltage.name
        if channel.terminal and not voltage.mapped:
            name = f"v{channel.terminal}"
        if name in VOLTAGES:
            names |= {channel.voltage.lower(): name, channel.current.lower(): f"i{name[1]}"}
    return {text: name for text, name in names.items() if text}


def _meanings(block: Block, cells: list[list[str]], headings: Headings) -> list[Heading]:
    names, meanings, unknown = _channel_names(block, headings), [], {}
    for k, heading in enumerate(headings_of(block, headings)):
        text = block.headings[k]
        if heading.name == IGNORE and not heading.mapped:
            heading = replace(heading, name=names.get(re.sub(r"\(\d+\)", "", text).lower(), IGNORE))
        if all(cell.lower() in _BLANKS for cell in cells[k]):
            heading = Heading(text)
        elif heading.is_unknown_voltage and any(map(is_number, cells[k])):
            unknown[re.sub(r"\(\d+\)", "", heading.text)] = len(set(cells[k]))
        meanings.append(heading)
    if unknown:
        known = [name for h in meanings for name in (h.name, *h.conditions)]
        known += [*names.values(), *titled(block, [])]
        raise unknown_voltages(block.place, sorted(unknown, key=lambda t: -unknown[t]), known)
    return meanings


def _flags(block: Block, cells: list[list[str]], used: Iterable[int]) -> dict[int, Array]:
    """Take the status letters out of the `used` cells, and give each column's faulty rows."""
    whole = np.zeros(len(block.rows), bool)
    for text, column in zip(block.headings, cells, strict=True):
        whole |= faults_in(text, column) or False
    flags = {}
    for k in used:
        pairs = [unmarked(cell) for cell in cells[k]]
        cells[k] = ["9e99" if _OVERFLOWS.fullmatch(cell) else cell for cell, _ in pairs]
        flags[k] = whole | [fault for _, fault in pairs]
    return flags


def _numbers(block: Block, used: dict[int, Heading], cells: list[list[str]]) -> dict[int, Array]:
    """In SI units, with NaN for a blank cell, and infinity for an overflow."""
    lines = np.array([line for line, _ in block.rows])
    comma = decimal_comma(
        Table(block.place, {}, lines), {str(k): cells[k] for k in used}, block.delimiter
    )
    numbers = {}
    for k, heading in used.items():
        factor, offset, power = scale_of(block, heading)
        filled = [row for row, cell in enumerate(cells[k]) if cell.lower() not in _BLANKS]
        values = np.full(len(lines), np.nan)
        values[filled] = column_values(
            Table(block.place, {}, lines[filled]),
            heading.text,
            [cells[k][row].replace("\u2212", "-") for row in filled],
            comma,
            (abs(factor), offset) != (1.0, 0.0),
            unit_for(heading.name),
        )
        values[np.abs(values) > OVERFLOW] = np.inf
        single = values.astype(np.float32)
        if heading.name in VOLTAGES and np.array_equal(single, values, equal_nan=True):
            values = single.astype(str).astype(float)  # Clarius writes 0.1 as 0.10000000149
        numbers[k] = (factor * values + offset) ** power
    return numbers


def _groups(block: Block, used: dict[int, Heading]) -> list[dict[str, int]]:
    """The columns of each sweep. Side by side, sweeps differ in a number, as DrainI(2), or in a
    condition, as Id (Vd=1.2V), or else each repeats its voltages.
    """
    groups: dict[object, dict[str, int]] = {}
    seen: Counter[object] = Counter()
    for k, heading in used.items():
        if heading.name in READINGS:
            key = (heading.run, *sorted(heading.conditions.items()))
            groups.setdefault((key, seen[key, heading.name]), {})[heading.name] = k
            seen[key, heading.name] += 1

    def twice(k: int) -> EkvgenError:
        return EkvgenError(
            f"{block.place}:{block.line}: there are two columns {used[k].name}: give --column "
            f'"{used[k].text}=ignore", or tell sweeps apart as in "Id (Vd=0.05V)"'
        )

    inputs = {k: heading for k, heading in used.items() if heading.name not in READINGS}
    for place, group in enumerate(groups.values()):
        lead = used[first := min(group.values())]
        repeats = seen[(lead.run, *sorted(lead.conditions.items())), lead.name] > 1
        for name in dict.fromkeys(heading.name for heading in inputs.values()):
            fitting = [
                k
                for k, heading in inputs.items()
                if heading.name == name and (heading.run in ("", lead.run) or not lead.run)
                if heading.conditions.items() <= lead.conditions.items() or not lead.conditions
            ]
            if len(fitting) not in (0, 1, len(groups)):
                raise twice(fitting[-1])
            if fitting:
                group[name] = fitting[place if len(fitting) > 1 else 0]
            repeats &= len(fitting) < 2
        if repeats:
            raise twice(first)
    return list(groups.values()) or [{heading.name: k for k, heading in inputs.items()}]


def titled(block: Block, unread: list[str]) -> dict[str, tuple[float, str]]:
    """What a sheet's name and the lines above the headings set, each with its origin: "Vd = 0.05
    V", "Vd, 0.05", or "IdVg at 77 K".
    """
    conditions: dict[str, tuple[float, str]] = {}
    for line, row in [(0, [block.sheet]), *block.above]:
        cells = [cell for cell in row if cell] or [""]
        text = " ".join(cells)
        if len(cells) in (2, 3) and is_number(cells[1]) and "=" not in text:
            unit = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]:?", cells[0])
            word, tail = unit.groups() if unit else (cells[0], "".join(cells[2:]))
            text = f"{word.strip('#: ')}={cells[1]}{tail}"
        found = conditions_in(text.replace(":", "=")[:1000], unread)
        if not line:
            found = read_name(text).values | found
        elif warm := _AT_TEMPERATURE.search(text[:1000]):
            found = read_name(warm[1]).values | found
        origin = f"the title on line {line}" if line else f"the sheet's name {block.sheet}"
        conditions = _updated(conditions, {name: (x, origin) for name, x in found.items()})
    return conditions


def _updated(
    old: dict[str, tuple[float, str]], new: dict[str, tuple[float, str]]
) -> dict[str, tuple[float, str]]:
    return {name: x for name, x in old.items() if subject(name) not in map(subject, new)} | new


def _add_channels(run: Run, block: Block, number: str, headings: Headings) -> None:
    names = _channel_names(block, headings)
    for channel in block.channels:
        if name := names.get(channel.voltage.lower()):
            run.limits[f"i{name[1]}"] = channel.limit or run.limits.get(f"i{name[1]}", 0.0)
            if (volts := channel.volts(len(block.rows), number)) is not None:
                run.table.columns.setdefault(name, volts)
            elif name not in run.table.columns:
                run.unrecorded.append(name[:2])
        elif channel.common or headings.read(channel.voltage).mapped:
            run.ignored.append(channel.voltage)
        else:
            raise unknown_voltages(
                block.place, [channel.voltage], [*names.values(), *run.table.columns]
            )


def _runs(block: Block, headings: Headings, titles: dict[str, tuple[float, str]]) -> Iterator[Run]:
    cells = cells_of(block)
    meanings, notes = _meanings(block, cells, headings), []
    if not any(h.name in READINGS for h in meanings) and any(h.conditions for h in meanings):
        title = [
            headings.read("".join(row)[:200]) for _, row in block.above[-1:] if not any(row[1:])
        ]
        said = next((h for h in title if h.name in READINGS), Heading("", "id"))
        meanings = [
            replace(h, name=said.name, unit=h.unit or said.unit) if h.conditions else h
            for h in meanings
        ]
        notes.append(
            f"columns headed by a voltage alone, as Vd=0.05, are assumed to be {said.name}"
        )
    if {"cdd", "css"} <= {h.text.lower() for h in meanings}:  # a model's matrix, and no meter's
        crossed = set(METERS) - {"cgg"}
        meanings = [Heading(h.text) if h.name in crossed and not h.mapped else h for h in meanings]
    used = {k: heading for k, heading in enumerate(meanings) if heading.name != IGNORE}
    ignored = [re.sub(r"\(\d+\)$", "", h.text) for h in meanings if h.name == IGNORE and h.text]
    flags = _flags(block, cells, used)
    numbers, lines = _numbers(block, used, cells), np.array([line for line, _ in block.rows])
    for group in _groups(block, used):
        table = Table(block.place, {name: numbers[k] for name, k in group.items()}, lines)
        run = Run(table, ignored=list(ignored), notes=list(notes), sheet=block.sheet)
        run.texts = {name: re.sub(r"\(\d+\)$", "", used[k].text) for name, k in group.items()}
        for k in group.values():
            run.supply(used[k].conditions)
        _add_channels(run, block, next((used[k].run for k in group.values()), ""), headings)
        for name, (value, origin) in titles.items():
            run.offer({name: value}, origin)
        yield from complete(run, np.any([flags[k] for k in group.values()], axis=0))


def runs_in(blocks: Iterable[Block], headings: Headings) -> list[Run]:
    """A title holds for the tables below it on its sheet, until another sets the same quantity."""
    runs: list[Run] = []
    sheets: dict[str, dict[str, tuple[float, str]]] = {}
    for block in blocks:
        unread: list[str] = []
        own = titled(replace(block, sheet="") if block.sheet in sheets else block, unread)
        sheets[block.sheet] = _updated(sheets.get(block.sheet, {}), own)
        runs += _runs(block, headings, sheets[block.sheet])
        runs[-1].notes += [f"{text} in a title is not understood, and not used" for text in unread]
    return runs
