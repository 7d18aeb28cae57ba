"""`generate --official-only`: modules and cards with the parameters of EKV3 302.00 alone."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..cards.modules import verilog_a
from ..cards.write import card_text
from ..model.card import Card, without
from ..model.description import OFFICIAL
from ..model.instance.size_terms import SIZE_TERMS
from ..model.parameters import PARAMETERS
from ..support.errors import EkvgenError
from ..support.files import PathLike

log = logging.getLogger("ekvgen")
_STATED = [name for name, row in PARAMETERS.items() if row.group == "Stated range"]


def _official(card: Card) -> Card:
    """The same device without the extensions' parameters, which must change none of its results."""
    used = [
        name
        for name, row in PARAMETERS.items()
        if row.extension and name not in _STATED and card[name] != row.default
    ]
    if used:  # a kit has hundreds of size terms
        names = dict.fromkeys(f"{SIZE_TERMS[x][0]}_*" if x in SIZE_TERMS else x for x in used)
        raise EkvgenError(
            f"{card.name} uses parameters that EKV3 302.00 lacks: "
            f"{', '.join(names if len(used) > 20 else used)}. Leave out --official-only, or make "
            "the card with that option of convert or fit"
        )
    return without(card, lambda name: PARAMETERS[name].extension)


def official_files(
    cards: Sequence[Card], corners: Mapping[str, Sequence[Card]], module: str | None
) -> dict[str, str]:
    """The cards' modules, and the cards for them."""
    plain = [_official(card) for card in cards]
    sections = {name: [_official(card) for card in own] for name, own in corners.items()}
    if stated := [name for name in _STATED if any(name in card.values for card in cards)]:
        log.warning("left out, so nothing will warn outside the range: %s", ", ".join(stated))
    return {
        f"{module or card.variant}.va": verilog_a(card.variant, module, official_only=True)
        for card in cards
    } | {"official.lib": card_text(sections or plain, module=module)}


def _is_official(path: Path) -> bool:
    with path.open(errors="replace") as file:
        return OFFICIAL[:40] in file.read(4096)


def keep_general_modules(folder: PathLike, files: Mapping[str, str]) -> None:
    """Refuse to replace a module that the cards beside it may need."""
    for path in (Path(folder, name) for name in files if name.endswith(".va")):
        if path.is_file() and not _is_official(path):
            raise EkvgenError(
                f"{path} was not made with --official-only, and cards may need its extensions: "
                "choose another folder with -o, or give --force"
            )
