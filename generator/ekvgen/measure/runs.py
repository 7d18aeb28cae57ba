"""One run of an instrument, and its rows: four terminal voltages, and what was measured."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import BIAS, DEFAULTS
from ..support.errors import EkvgenError
from ..support.tables import Table
from .headings import BIT, CURRENTS, METERS, SETTINGS, VOLTAGES, quantity, shown, subject
from .ranges import check_rows

MEASURED = ("id", "ig", "ib", "cap", "sid", "freq")
READINGS = (*CURRENTS, *METERS, "sid")
OVERFLOW = 1e20  # instruments write 7e22, 9.9e37 or 2e101 where they have no reading
_OVERRIDING = ("w", "l", "nf", "m", "temp")
_LONGEST_DIFFUSION = 100e-6  # area over gate width: beyond it, the gate is a dummy
_DUMMY = {"w": 1e-6, "l": 1e-6}

Values = dict[str, Array]


@dataclass
class Run:
    """Columns under the names of `headings`, in SI units. A voltage may be a difference, as vgs."""

    table: Table
    meters: dict[str, tuple[str, str]] = field(default_factory=dict)  # besides METERS
    limits: dict[str, float] = field(default_factory=dict)  # each current's compliance
    ignored: list[str] = field(default_factory=list)
    sign: float = 0.0
    sheet: str = ""
    notes: list[str] = field(default_factory=list)  # what is assumed
    unrecorded: list[str] = field(default_factory=list)  # voltages that were set, but to what?
    dropped: dict[str, int] = field(default_factory=dict)  # rows, by reason
    texts: dict[str, str] = field(default_factory=dict)  # each column's heading, as written
    origins: dict[str, str] = field(default_factory=dict)  # of what a title or a name gave
    conflicts: list[str] = field(default_factory=list)

    def constant(self, value: float) -> Array:
        return np.full(len(self.table.lines), float(value))

    def supply(self, constants: Mapping[str, float]) -> None:
        """Add those that no column gives."""
        for name, value in constants.items():
            self.table.columns.setdefault(name, self.constant(value))

    def gives(self, name: str) -> bool:
        columns = self.table.columns
        if name == "vb" and "vsb" in columns:  # together, they give the source's
            return bool({"vb", "vs"} & set(columns))
        return subject(name) in map(subject, columns)

    def offer(self, constants: Mapping[str, float], origin: str) -> None:
        """Add those that nothing gave before, and note their origin, or that they disagree."""
        for name, value in constants.items():
            own = self.table.columns.get(name, np.empty(0))
            if not self.gives(name):
                self.table.columns[name], self.origins[name] = self.constant(value), origin
            elif len(own) and not np.ptp(own) and _differ(name, own[0], value):
                self.conflicts.append(
                    f"{origin} says {shown(name, value)}, but {self.origins.get(name, 'the file')} "
                    f"says {shown(name, own[0])}, which is used"
                )

    def capacitances(self) -> dict[str, tuple[str, str]]:
        return {k: sides for k, sides in (METERS | self.meters).items() if k in self.table.columns}


def _differ(name: str, one: float, other: float) -> bool:
    return abs(one - other) > (2.5 if name == "temp" else 0.01 * abs(other))


def complete(run: Run, flagged: Array | None = None) -> list[Run]:
    """The rows that have sound readings: a run for each set of readings that they have.

    A blank cell is NaN, and an overflow infinite.
    """
    columns, lines = run.table.columns, run.table.lines
    readings = [name for name in columns if name in READINGS or name in run.meters]
    if not readings:
        return [run]
    flagged = np.zeros(len(lines), bool) if flagged is None else flagged
    has = np.column_stack([np.isfinite(columns[name]) for name in readings])
    has[flagged | np.isinf(list(columns.values())).any(axis=0)] = False
    if "id" in readings and (run.ignored or "is" in readings):  # then leakage alone is not taken
        has[~has[:, [name not in ("ig", "ib", "is") for name in readings]].any(axis=1)] = False
    runs = []
    for pattern in has[:1] if has.all() else np.unique(has[has.any(axis=1)], axis=0):
        rows = (has == pattern).all(axis=1)
        absent = {name for name, there in zip(readings, pattern, strict=True) if not there}
        absent |= {"freq"} if "sid" in absent else set()
        part = {name: values[rows] for name, values in columns.items() if name not in absent}
        table = Table(run.table.path, part, lines[rows])
        for name, values in part.items():
            if np.isnan(values).any():
                raise table.refuse(int(np.argmax(np.isnan(values))), f"{name} has no value")
        runs.append(replace(run, table=table, origins=dict(run.origins)))
    if not runs:
        cause = ": the instrument flagged them" * bool(flagged.any())
        raise EkvgenError(f"{run.table.path}: {readings[0]} has no readings{cause}")
    runs[0].dropped = {
        "without a reading": int(np.sum(~has.any(axis=1) & ~flagged)),
        "flagged by the instrument": int(flagged.sum()),
    }
    return runs


def origins_of(run: Run, but: Sequence[str] = ()) -> list[str]:
    """A line for each title or name that gave values."""
    said: dict[str, list[str]] = {}
    for name, origin in run.origins.items():
        if name not in but:
            said.setdefault(origin, []).append(shown(name, run.table.columns[name][0]))
    return [f"{', '.join(values)}, from {origin}" for origin, values in said.items()]


def terminals(run: Run, constants: Mapping[str, float]) -> Values:
    """The terminals' voltages, as far as the run and the constants give them."""
    given = {name[1:]: values for name, values in run.table.columns.items() if name in VOLTAGES}
    volts = {terminal: given[terminal] for terminal in BIT if terminal in given}
    across = [pair for pair in given if len(pair) == 2]
    for anchor in ("", "s", *(pair[1] for pair in across)):
        if anchor and anchor not in volts:
            volts[anchor] = run.constant(constants.get(f"v{anchor}", 0.0))
        for plus, minus in map(tuple, across * 3):
            if minus in volts:
                volts.setdefault(plus, volts[minus] + given[plus + minus])
            elif plus in volts:
                volts[minus] = volts[plus] - given[plus + minus]
    return {f"v{terminal}": values for terminal, values in volts.items()}


def _is_diode(columns: Values, width: Array | None) -> bool:
    if not (areas := [columns[name].max() for name in ("ad", "as") if name in columns]):
        return False
    if (
        "vg" in columns
        and columns["vg"].any()
        and not np.array_equal(columns["vg"], columns.get("vb", ()))
    ):
        return False
    if width is None:
        return "vg" not in columns
    return bool(max(areas) > _LONGEST_DIFFUSION * width.max() > 1e-13 and max(areas) < 1e-4)


def _as_diode(run: Run, columns: Values, notes: list[str]) -> Values:
    """The junction that is biased, moved to the drain's side."""
    zero = run.constant(0.0)
    body = columns.get("vb", zero)
    bias = {side: columns.get(f"v{side}", zero) - body for side in "ds"}
    sides = [side for side in "ds" if bias[side].any() and columns.get(f"a{side}", zero).any()]
    if not sides:
        raise EkvgenError(f"{run.table.path}: the junction that has a voltage has no area")
    if len(sides) == 2:
        notes.append("a junction structure that gives both AD and AS is one junction, of area AD")
    side = sides[0]
    junction = dict.fromkeys(("vg", "vs", "vb", "as", "ps"), zero)
    junction |= {"vd": bias[side], "ad": columns[f"a{side}"], "pd": columns.get(f"p{side}", zero)}
    if (current := columns.get(f"i{side}", columns.get("ib"))) is not None:
        # Files differ in which way they count it. A junction takes power.
        junction["id"] = current * (-1.0 if np.sum(current * bias[side]) < 0.0 else 1.0)
    return {name: values for name, values in columns.items() if name not in CURRENTS} | junction


def _likely(run: Run, pattern: str) -> str:
    """The unused heading that a hint should name."""
    fitting = [text for text in run.ignored if re.match(pattern, text, re.I) and text != "Index"]
    return [*fitting, *run.ignored[::-1], "HEADING"][0]


def _inputs(run: Run, overrides: Mapping[str, float], notes: list[str]) -> tuple[Values, bool]:
    """The run's columns with every input beside them, and whether it is of a junction alone."""
    given = {name: run.constant(value) for name, value in overrides.items()}
    notes += [*run.notes, *origins_of(run, [name for name in _OVERRIDING if name in given])]
    for name in run.unrecorded:
        if name not in given and not any(key[:2] == name for key in run.table.columns):
            raise EkvgenError(
                f"{run.table.path} sets {name}, but does not record it: export that column, or "
                f"give a constant with --{name}"
            )
    recorded = run.table.columns | terminals(run, overrides)
    if (meters := run.capacitances().values()) and "id" not in recorded and "sid" not in recorded:
        tied = any("d" in side and "s" in side for sides in meters for side in sides)
        given["vd"] = recorded["vs"] if tied else given.get("vd", recorded["vs"])
    columns = given | recorded
    if diode := _is_diode(columns, columns.get("w")):
        columns = {k: run.constant(v) for k, v in _DUMMY.items()} | _as_diode(run, columns, notes)
    columns |= {k: given[k] for k in _OVERRIDING if k in given and not (diode and k in _DUMMY)}
    path = run.table.path
    leakage_alone = {"ig", "ib"} & set(columns) and not run.ignored and "is" not in columns
    if not (run.capacitances() or {"id", "sid"} & set(columns) or leakage_alone):
        if empty := [text for text in run.ignored if quantity(text) == "id"]:
            raise EkvgenError(f"{path}: the column {empty[0]} is empty, or is ignored by --column")
        raise EkvgenError(
            f"{path} has neither a drain current, id, nor a capacitance such as cgg, nor a noise "
            f'density, sid: name its column, as in --column "{_likely(run, "i|.*curr")}=id"'
        )
    if missing := [name for name in ("w", "l") if name not in columns]:
        raise EkvgenError(f"{path} does not give {' or '.join(missing)}: give --w and --l")
    if missing := [name for name in ("vg", "vd") if name not in columns]:
        column = (
            f'name its column, as in --column "{_likely(run, missing[0][1])}={missing[0]}", or '
        )
        raise EkvgenError(
            f"{path} does not give {missing[0]}: {column * bool(run.ignored)}give a constant with "
            f"--{missing[0]}"
        )
    if "sid" in columns and "freq" not in columns:
        raise EkvgenError(
            f'{path} has sid without freq: name it, as in --column "{_likely(run, "f|.*hz")}=freq"'
        )
    unused = ("is", "dtemp", *(() if "sid" in columns else ("freq",)))
    run.ignored = [*run.ignored, *(run.texts.get(k, k) for k in unused if k in columns)]
    if plain := [k for k in ("vs", "nf", "m") if not (run.gives(k) or k in overrides or diode)]:
        notes.append(f"{', '.join(shown(k, DEFAULTS[k]) for k in plain)}, by default")
    if "temp" not in columns:
        notes.append("no temperature is recorded: 27 C is assumed")
    if "vb" not in columns and not run.meters:
        notes.append("no body voltage is recorded: 0 V is assumed")
    return {name: run.constant(value) for name, value in DEFAULTS.items()} | columns, diode


def _check(table: Table) -> None:
    columns = table.columns
    check_rows(table, [*SETTINGS, *BIAS])
    if np.any(huge := (columns["l"] > 0.01) | (columns["w"] > 1.0)):
        raise table.refuse(
            int(np.argmax(huge)), "w and l must be in metres, or have a unit in the heading: l (um)"
        )
    if "sid" in columns and np.any(wrong := (columns["sid"] <= 0.0) | (columns["freq"] <= 0.0)):
        raise table.refuse(int(np.argmax(wrong)), "sid and freq must be positive, and not in dB")


def rows_of(run: Run, overrides: Mapping[str, float], notes: list[str]) -> list[Values]:
    """A table of the currents and the noise, and one for each capacitance."""
    columns, diode = _inputs(run, overrides, notes)
    _check(Table(run.table.path, columns, run.table.lines))
    blank = {name: columns[name] for name in (*SETTINGS, *BIAS)}
    blank |= dict.fromkeys(MEASURED, run.constant(np.nan))
    flags = {"high": 0.0, "low": 0.0, "diode": diode, "sign": run.sign}
    blank |= {name: run.constant(value) for name, value in flags.items()}
    wanted = ("id", "ig", "ib", *(("sid", "freq") if "sid" in columns else ()))
    measured = {name: columns[name] for name in wanted if name in columns}
    parts = [blank | measured] if measured else []
    for name, sides in run.capacitances().items():
        high, low = (sum(BIT[t] for t in side) for side in (("b", "d") if diode else sides))
        part = blank | {"high": run.constant(high), "low": run.constant(low)}
        part["cap"] = columns[name] * (-1.0 if np.median(columns[name]) < 0.0 else 1.0)
        if np.array_equal(part["vs"], part["vb"]):  # one sweep of the gate, whichever side moved
            part |= {key: part[key] - part["vs"] for key in BIAS}
        parts.append(part)
    return parts
