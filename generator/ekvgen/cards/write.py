"""Cards in each simulator's syntax. Values are written in full, so nothing is lost."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..model.card import Card, identifier
from ..model.parameters import PARAMETERS
from ..netlist.reader import TYPICAL
from ..support.errors import EkvgenError
from ..support.render import render
from ..support.units import exact, exact_in_ngspice, ngspice_reads


@dataclass(frozen=True)
class Dialect:
    suffix: str
    spice: bool
    loading: str  # how a netlist loads the model code
    tested: bool = False
    lower_case: bool = False


DIALECTS = {
    "ngspice": Dialect(".lib", True, "pre_osdi {}.osdi, in a .control block", tested=True),
    "vacask": Dialect(".inc", False, 'load "{}.va"', tested=True, lower_case=True),
    "xyce": Dialect(
        ".xyce",
        True,
        "'buildxyceplugin {0}.va .', then 'Xyce -plugin' with the .so that it builds; "
        "an instance is 'Y{0} NAME d g s b MODEL'",
    ),
    "spectre": Dialect(".scs", False, 'ahdl_include "{}.va"'),
    "hspice": Dialect(".hsp", True, '.hdl "{}.va"'),
}


def value_text(name: str, value: float) -> str:
    """A value as ngspice must get it, whatever the bounds of the model that it is for."""
    whole = name in PARAMETERS and PARAMETERS[name].integer and value % 1 == 0
    return str(int(value)) if whole else exact_in_ngspice(float(value))


def _written(name: str, value: float) -> str:
    """The shortest text, unless ngspice would read it as out of range."""
    row, text = PARAMETERS[name], exact(value)
    return text if not row.integer and row.allows(ngspice_reads(text)) else value_text(name, value)


def comment(text: str) -> str:
    """Any text as one line of plain ASCII that cannot leave its comment."""
    return re.sub(r"[^ -~]|\\", "?", " ".join(text.split()))


def names_in_netlist(cards: Sequence[Card]) -> list[str]:
    """The cards' names as single words, which must differ."""
    names = [identifier(card.name) for card in cards]
    if len({name.lower() for name in names}) < len(names):
        raise EkvgenError(
            f"these models' names cannot be told apart in a netlist: {', '.join(names)}"
        )
    return names


def comments(cards: Sequence[Card]) -> list[str]:
    """The cards' comments, each once, as lines that stay comments."""
    return list(dict.fromkeys(comment(note) for card in cards for note in card.notes))


def _models(
    cards: Sequence[Card], dialect: Dialect, module: str | None, shared: list[str]
) -> list[dict[str, object]]:
    models: list[dict[str, object]] = []
    for card, name in zip(cards, names_in_netlist(cards), strict=True):
        groups: dict[str, list[str]] = {}
        for key in (key for key in PARAMETERS if key in card.values):
            label = key.lower() if dialect.lower_case else key
            groups.setdefault(PARAMETERS[key].group, []).append(
                f"{label}={_written(key, card.values[key])}"
            )
        lines = [line for words in groups.values() for line in textwrap.wrap(" ".join(words), 94)]
        notes = [note for note in comments([card]) if note not in shared]
        models.append(
            {"name": name, "module": module or card.variant, "lines": lines, "notes": notes}
        )
    return models


def card_text(
    cards: Card | Sequence[Card] | Mapping[str, Sequence[Card]],
    dialect: str = "ngspice",
    *,
    module: str | None = None,
) -> str:
    """Cards as text for ngspice, vacask, xyce, spectre or hspice.

    A mapping gives a library with a section for each key; for ngspice, a plain `.include` of it
    gives the typical one. `module` is the name that the Verilog-A module was given, if not the
    variant's.
    """
    if dialect.lower() not in DIALECTS:
        raise EkvgenError(f"there is no dialect {dialect!r}: use {', '.join(DIALECTS)}")
    style = DIALECTS[dialect.lower()]
    cards = [cards] if isinstance(cards, Card) else cards
    sections = dict(cards) if isinstance(cards, Mapping) else {"": cards}
    every = [card for group in sections.values() for card in group]
    if module is not None and identifier(module) != module:
        raise EkvgenError(f"{module!r} cannot name a module: use letters, digits and underscores")
    variants = list(dict.fromkeys(card.variant for card in every))
    if module and len(variants) > 1:
        raise EkvgenError(f"one module name cannot serve {' and '.join(variants)}: pick a --model")
    each = [comments([card]) for card in every]
    shared = [note for first in each[:1] for note in first if all(note in own for own in each)]
    notes = shared + [
        f"Load the model with: {style.loading.format(module or name)}" for name in variants
    ]
    notes += [] if style.tested else [f"This syntax has not been run in {dialect.lower()}."]
    if dialect.lower() == "spectre" and not module:
        notes.append("ekvgen: Spectre may take this module's name for a built-in model of its own.")
        notes.append("ekvgen: Rename it with --module-name, or as a hand-off's README shows.")
    notes += [f"ekvgen: module {module} is {variants[0]}"] if module else []
    typical = next((name for name in sections if name.lower() in TYPICAL), "")
    hidden_from = ""
    if typical and dialect.lower() == "ngspice" and "" not in sections:
        notes.append(f"ekvgen: for a plain .include, the first models repeat section {typical}")
        hidden_from = identifier(next(iter(sections)))
        sections = {"": sections[typical], **sections}
    return render(
        "card.j2",
        hidden_from=hidden_from,
        dialect=dialect.lower(),
        spice=style.spice,
        notes=notes,
        sections={
            name and identifier(name): _models(g, style, module, shared)
            for name, g in sections.items()
        },
    )
