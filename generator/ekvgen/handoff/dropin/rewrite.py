"""A section with its transistors replaced, and the files that hold a library's sections."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from ...model.card import identifier
from ...netlist.lines import placed
from ...support.files import sha256
from . import pdks
from .kits import Member
from .section import Block, Library, Section
from .wrapper import SCALE, Wrapper

KEPT = "__foundry"  # ends the name of a replaced subcircuit that the foundry's other devices place
# ngspice picks its pivots with Verilog-A devices at zero bias. At the default of 1e-3 they are then
# so poor that a ring of 21 inverters has no operating point. On IHP's kit this doubles a ring's
# time, so it is set only in the place of ngspice's own models.
PIVOTS = ".option pivrel=0.1"


@dataclass
class Rewritten:
    name: str
    blocks: list[Block]
    replaced: dict[str, Wrapper] = field(default_factory=dict)
    kept: dict[str, str] = field(default_factory=dict)  # covered devices that stay, and why


def _retargeted(block: Block, devices: set[str]) -> Block:
    if not block.places & devices:
        return block
    named = re.compile(rf"(?<=\s)({'|'.join(map(re.escape, devices))})(?=\s|$)", re.I)
    lines = (
        named.sub(rf"\1{KEPT}", line) if line[0] in "xX" and placed(line) in devices else line
        for line in block.lines
    )
    return Block(block.path, tuple(lines))


def _renamed(block: Block) -> Block:
    first = re.sub(r"^(\S+\s+[^\s(]+)", rf"\1{KEPT}", block.lines[0])
    return Block(block.path, (first, *block.lines[1:-1], ".ends"))


def rewritten(section: Section, members: Mapping[str, Member], stem: str) -> Rewritten:
    """A file without sections may be a corner by its `stem`, as Sky130's corners/tt.spice is."""
    result, models = Rewritten(section.name, []), {}
    for device in (name for name in members if name in section.subcircuits):
        name, corners = section.name, members[device].corners
        corner = name if name in corners else pdks.plain(name or stem.lower(), device)
        wrapper = Wrapper(section, device, members[device], corner)
        if corner not in corners:
            result.kept[device] = "the kit has no such corner"
        elif wrapper.lacks_mismatch and pdks.is_mismatch(section.name):
            result.kept[device] = "the kit has no mismatch"
        else:
            result.replaced[device], models[device] = wrapper, wrapper.model_line()
    gone = [b for b in section.blocks if b.kind == ".subckt" and b.name in models]
    calls = (
        line
        for b in section.blocks
        if b not in gone and b.places & models.keys()
        for line in b.lines
    )
    inner = {placed(line) for line in calls if line[0] in "xX"} & models.keys()
    for block in section.blocks:
        if block not in gone:
            result.blocks.append(_retargeted(block, inner))
        elif block is section.subcircuits[block.name]:
            ours = (models[block.name],), tuple(result.replaced[block.name].lines())
            result.blocks += [Block(block.path, lines) for lines in ours]
            result.blocks += [_renamed(block)] * (block.name in inner)
    idle = set().union(*(b.places for b in gone)) - set().union(*(b.places for b in result.blocks))
    result.blocks = [b for b in result.blocks if b.kind != ".model" or b.name not in idle]
    return result


def loader(folder: str) -> str:
    """The file that loads the models. Of two with one name, ngspice takes the first library's."""
    return f"load_{folder}.spice"


def library_files(
    library: Library, sections: Sequence[Rewritten], folder: str, title: str
) -> dict[str, str]:
    """The library, and under `folder` its parts.

    ngspice reads what any section of a file includes, so each section is a file of its own. What
    sections have in common is written once.
    """
    files, top = {}, [f"* {title}"]
    for number, section in enumerate(sections):
        lines = [f'.include "{loader(folder)}"'] * bool(section.replaced)
        if any(not own.is_verilog_a for own in section.replaced.values()):
            lines += [PIVOTS, f".param {SCALE}=1"]
        if section.kept:
            which = ", ".join(map(identifier, section.kept)) if section.replaced else "all"
            said = (
                f"ekvgen: section {identifier(section.name)} keeps the transistors of the foundry"
            )
            lines += [".control", f'pre_echo "{said}: {which}"', ".endc"]
        for path, blocks in groupby(section.blocks, lambda block: block.path):
            origin = f"* From {identifier(path.name)}, rewritten by ekvgen."
            text = "\n".join([origin, *library.notice(path), *(b.text for b in blocks), ""])
            name = f"{identifier(path.stem)[:60]}_{sha256(text)[:8]}.spice"
            files[f"{folder}/{name}"] = text
            lines.append(f'.include "{name}"')
        name = f"{folder}/section_{number}_{identifier(section.name)[:40]}.lib"
        if section.name:
            lines = [".lib only", *lines, ".endl only"]
            top += [f".lib {section.name}", f'.lib "{name}" only', f".endl {section.name}"]
        else:
            top.append(f'.include "{name}"')
        files[name] = "\n".join([f"* {title}", *lines, ""])
    files[library.path.name] = "\n".join([*top, ""])
    return files
