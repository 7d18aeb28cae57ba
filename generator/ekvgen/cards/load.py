"""Cards by path or by built-in name."""

import logging
from dataclasses import replace
from pathlib import Path

from ..errors import EkvgenError
from ..files import PathLike
from ..model.card import Card
from .interpret import advice, family, interpret
from .library import Library, RawModel, section_names
from .process import read_process

log = logging.getLogger("ekvgen")
BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parent / "builtin").iterdir())}
CardLike = Card | PathLike


def locate(source: PathLike) -> Path:
    """The file behind a path or a built-in name. A file of that name comes first."""
    path = Path(source)
    if str(source).lower() in BUILT_IN and not path.is_file():
        return BUILT_IN[str(source).lower()]
    if not path.exists():
        raise EkvgenError(f"{source} is neither a file nor a built-in card ({', '.join(BUILT_IN)})")
    return path


def _picked(names: list[str], model: str | None, source: object) -> list[str]:
    found = [name for name in names if model is None or name.lower() == model.lower()]
    if not found:
        raise EkvgenError(f"{source} has no model {model}; it has {_listed(names)}")
    return found


def _listed(names: list[str]) -> str:
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def raw_models(
    source: PathLike, model: str | None, section: str | None
) -> tuple[list[RawModel], Library]:
    """The model statements of a file, whatever they are for."""
    library = Library(locate(source), section)
    if not library.models:
        raise EkvgenError(f"{source} has no .model statement")
    names = [raw.name.text for raw in library.models.values()]
    return [library.models[name.lower()] for name in _picked(names, model, source)], library


def _header(path: Path) -> tuple[str, ...]:
    """The comment that opens a built-in card: its credit and its limits travel with it."""
    lines = path.read_text().split("\n.model")[0].splitlines()
    return tuple(line[2:] for line in lines if line.startswith("* ") and "Load the" not in line)


def load_cards(
    source: CardLike, model: str | None = None, *, section: str | None = None
) -> list[Card]:
    """Every EKV3 model of a card file, a process file (.toml) or a built-in name.

    `model` keeps one of them. `section` picks a library section or a process corner.
    """
    if isinstance(source, Card):
        return [source]
    path = locate(source)
    if path.suffix.lower() == ".toml":
        cards = read_process(path).corner(section)
        names = _picked([card.name for card in cards], model, source)
        cards = [card for card in cards if card.name in names]
    else:
        models, library = raw_models(source, model, section)
        ours = [raw for raw in models if family(raw, library.renamed) == "EKV3"]
        cards = [interpret(raw, library.renamed) for raw in ours or models]
        if others := [raw.name.text for raw in models if all(raw is not own for own in ours)]:
            log.warning("%s: left out, as they are not EKV3: %s", source, _listed(others))
        if path in BUILT_IN.values():
            cards = [replace(card, notes=_header(path)) for card in cards]
    for card in cards:
        for text in advice(card):
            log.warning("%s: %s", card.name, text)
    return cards


def load_card(source: CardLike, model: str | None = None, *, section: str | None = None) -> Card:
    """One EKV3 model, as `load_cards`. Where there are several, `model` must name it."""
    cards = load_cards(source, model, section=section)
    if len(cards) > 1:
        names = _listed([card.name for card in cards])
        raise EkvgenError(f"{source} has several models ({names}): pick one with --model")
    return cards[0]


def preferring(cards: list[Card], sign: float) -> Card:
    """The only card, or the only one of a polarity."""
    matching = cards if len(cards) == 1 else [card for card in cards if card["SIGN"] == sign]
    if len(matching) != 1:
        names = _listed([card.name for card in cards])
        raise EkvgenError(f"there are several models ({names}): pick one with --model")
    if len(cards) > 1:
        log.info("using model %s; --model picks another", matching[0].name)
    return matching[0]


def load_corners(source: CardLike, model: str | None = None) -> dict[str, list[Card]]:
    """The cards of each process corner or library section; empty if there are fewer than two."""
    if isinstance(source, Card):
        return {}
    path = locate(source)
    names = read_process(path).corners if path.suffix.lower() == ".toml" else section_names(path)
    corners = {}
    for name in names if len(names) > 1 else ():
        try:
            corners[name] = load_cards(source, model, section=name)
        except EkvgenError as error:  # such as a section of parameters that the others include
            log.warning("section %s is left out: %s", name, error)
    return corners
