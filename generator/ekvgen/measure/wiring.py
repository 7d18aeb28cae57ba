"""Which terminal each source and meter in an .mdm header is on."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..support.errors import EkvgenError
from ..support.tables import Table
from .headings import (
    CURRENTS,
    IGNORE,
    METERS,
    SETTINGS,
    TERMINALS,
    VOLTAGES,
    Heading,
    Headings,
    scale,
    unknown_voltages,
)
from .runs import Run

_GROUND = ("ground", "gnd", "0")


@dataclass(frozen=True)
class Port:
    """A line of the inputs or the outputs, in lower case."""

    name: str
    mode: str  # v, i, c and so on
    nodes: tuple[str, ...]  # plus and minus
    limit: float = 0.0

    @property
    def live(self) -> list[str]:
        return [node for node in self.nodes if node not in _GROUND]


def _node_terminals(ports: list[Port], meanings: dict[str, Heading]) -> dict[str, str]:
    """Nodes are taken at their word, unless the sources' names show them to be other letters,
    such as a bipolar template's.
    """
    named = {
        port.live[0]: heading.name[1]
        for port in ports
        if port.mode == "v" and len(port.live) == 1
        if (heading := meanings[port.name]).name in VOLTAGES
    }
    lettered = {node: TERMINALS[node] for port in ports for node in port.live if node in TERMINALS}
    if "b" in lettered:  # then a substrate or a well is a fifth terminal
        lettered = {node: t for node, t in lettered.items() if t != "b" or node == "b"}
    if all(node in lettered for node, t in named.items() if t in "dgs") and (
        "g" in lettered.values() or "g" not in named.values()
    ):
        return {node: t for node, t in named.items() if t not in lettered.values()} | lettered
    return named


def _commented(comment: str) -> tuple[str, str]:
    """The terminals on each side, from a comment such as "G-High, S/D+B-Low"."""
    high, low = (
        "".join(
            dict.fromkeys(
                TERMINALS.get(word, "")
                for group in re.findall(rf"(\w+(?: *[+/&] *\w+)*) *[-=:] *{side}\b", comment)
                for word in re.findall(r"\w+", group)
            )
        )
        for side in ("hi(?:gh)?", "low?")
    )
    return high, low


def _sides(
    port: Port, heading: Heading, ends: str, tied: tuple[str, str]
) -> tuple[str, str] | None:
    """A meter's terminals: from the comment or its name, if they fit its nodes, or else those."""
    if heading.mapped:
        return METERS.get(heading.name)
    spelled = re.fullmatch(r"c_?([dgsb]+)_([dgsb]+)", port.name)
    named = (spelled[1], spelled[2]) if spelled else METERS.get(heading.name)
    if len(ends) < 2:
        return named
    for one, other in (tied, named or ("", "")):
        for sides in ((one, other), (other, one)):
            if ends[0] in sides[0] and ends[1] in sides[1] and not set(one) & set(other):
                return sides
    return ends[0], ends[1]


def _tie(run: Run, sides: tuple[str, str], ends: str, stated: bool) -> None:
    """What shares a meter's side has its node's voltage: if it has no source, or if the tie is
    `stated`, whatever its source says.
    """
    columns = run.table.columns

    def driven(terminal: str) -> bool:
        return any(terminal in name[1:] for name in columns if name in VOLTAGES)

    for side, lead in zip(sides, ends, strict=True):
        for terminal in side.replace(lead, ""):
            if stated and driven(lead):
                columns.pop(f"v{terminal}", None)
            if not driven(terminal) or (stated and not driven(lead)):
                run.supply({f"v{terminal}{lead}": 0.0})
    if driven("b"):  # a capacitor has no source or drain: they go with the body
        run.supply({f"v{terminal}b": 0.0 for terminal in "sd" if not driven(terminal)})


def _two_terminal(path: str, ports: list[Port], meanings: dict[str, Heading]) -> list[str]:
    """A C-V template whose nodes are not the device's. A name that ends in GDS or GDSB, as
    SkyWater's do, says what lies on the meter's sides; it holds even where `--column` names a
    meter, since the headings of all such files are alike.
    """
    by_mode = {port.mode: port for port in ports if port.mode in ("v", "c")}
    source, meter = by_mode.get("v"), by_mode.get("c")
    if not (source and meter) or sum(bool(port.mode) for port in ports) != 2:
        return []
    bias, reading = meanings[source.name], meanings[meter.name]
    if (reading.mapped and reading.name == IGNORE) or all(n in TERMINALS for n in meter.live):
        return []
    if side := re.search(r"_g_?(dsb?)\)?$", Path(path).stem.lower()):
        name = "cgg" if "b" in side[1] else "cgc"
        meanings[meter.name] = Heading(meter.name, name, reading.unit, mapped=True)
        if bias.name == IGNORE:
            meanings[source.name] = Heading(source.name, "vg", mapped=True)
        said = (f"{port.name} is {meanings[port.name].name}" for port in (source, meter))
        return [f"{' and '.join(said)}, from the file's name"]
    if bias.name == IGNORE or reading.name == IGNORE:
        raise EkvgenError(
            f"{path}: the nodes of {meter.name} are not a MOSFET's. For the gate against all other "
            f"terminals, give --column {source.name}=vg --column {meter.name}=cgg "
            "(cgc is against source and drain, and cgb against the body)"
        )
    return []


def wired(table: Table, ports: list[Port], comment: str, headings: Headings) -> Run:
    """The run of a table whose columns have the file's own names."""
    declared = {port.name for port in ports}
    ports = [*ports, *(Port(name, "", ()) for name in table.columns if name not in declared)]
    meanings = {port.name: headings.read(port.name) for port in ports}
    run = Run(Table(table.path, {}, table.lines), notes=_two_terminal(table.path, ports, meanings))
    terminal = _node_terminals(ports, meanings)
    known = [f"v{terminal.get(port.live[0])}" for port in ports if port.mode == "v" and port.live]
    known += [heading.name for heading in meanings.values()]
    columns, ties, tied = run.table.columns, [], _commented(comment.lower()[:200])
    for port in (port for port in ports if port.name in table.columns):
        heading, values = meanings[port.name], table.columns[port.name]
        ends = "".join(terminal.get(node, "") for node in port.live)
        ends = ends if len(set(ends)) == len(port.live) else ""
        name = heading.name
        if port.mode == "c" and (sides := _sides(port, heading, ends, tied)):
            name = f"c{sides[0]}_{sides[1]}"
            run.meters[name] = sides
            if len(ends) == 2 and not heading.mapped:
                ties.append((sides, ends))
        elif heading.mapped or not ends:
            if name == IGNORE and not heading.mapped and port.mode == "v":
                if values.any() or not {"d", "g", "s", "b"} <= set(terminal.values()):
                    raise unknown_voltages(table.path, [port.name], known)
            elif heading.is_unknown_voltage:
                raise unknown_voltages(table.path, [port.name], known)
        elif port.mode == "v":
            name, values = f"v{ends}", -values if port.nodes[0] in _GROUND else values
        elif port.mode == "i":  # as its unit reads it, into the terminal, in either order of nodes
            name = f"i{ends[0]}"
        if name == IGNORE:
            run.ignored.append(port.name)
            continue
        if name in columns and name not in SETTINGS:
            if port.mode == "v" and heading.name in VOLTAGES and not values.any():
                run.ignored.append(port.name)
                continue
            raise EkvgenError(
                f'{table.path}: two columns are {name}: give --column "{port.name}=ignore"'
            )
        factor, offset, power = scale(heading)
        columns[name], run.texts[name] = (factor * values + offset) ** power, port.name
        if port.limit and f"i{name[1]}" in CURRENTS and name in VOLTAGES:
            run.limits[f"i{name[1]}"] = port.limit
    for sides, ends in ties if len(run.meters) == 1 else ():
        _tie(run, sides, ends, set(sides) == set(tied))
    return run
