"""From a model statement to a checked EKV3 card."""

import logging
from collections.abc import Mapping

from ..errors import EkvgenError
from ..model.card import Card, check_value
from ..model.variants import VARIANTS
from .library import RawModel
from .lines import Word, assignments

log = logging.getLogger("ekvgen")
_POLARITY = {"nmos": 1.0, "pmos": -1.0, "n": 1.0, "p": -1.0}
_LEVELS = {
    "EKV3": (301, 302, 303),
    "EKV 2.6": (5, 23, 44, 55, 260),
    "BSIM": (4, 7, 8, 9, 10, 13, 14, 28, 39, 47, 49, 53, 54, 57, 70, 72, 77),
}
_TELLTALES = {
    "BSIM": {"VTH0", "TOXE", "K1", "NFACTOR", "DVT0", "U0"},
    "EKV 2.6": {"PHI", "THETA", "Q0", "LK", "UPDATE"},
}


def family(model: RawModel, renamed: Mapping[str, str]) -> str:
    """Which kind of model a statement is for: "EKV3", or another's name."""
    kind = renamed.get(model.kind.key, model.kind.key)
    if kind in VARIANTS:
        return "EKV3"
    if "bsim" in kind:
        return "BSIM"
    if kind == "ekv" or kind.startswith(("ekv2", "ekv_2", "ekv_va")):
        return "EKV 2.6"
    if kind not in ("nmos", "pmos"):
        return model.kind.text[:40]
    given = {name.text.upper(): (name, text) for name, text in assignments(model.words)}
    if "LEVEL" in given:
        level = model.value(*given["LEVEL"])
        return next((name for name, known in _LEVELS.items() if level in known), f"level {level:g}")
    return next((name for name, marks in _TELLTALES.items() if marks & set(given)), "EKV3")


def values(model: RawModel) -> dict[str, tuple[Word, float]]:
    """Each parameter's value and place, by its name in upper case."""
    if model.words and model.words[0].text == "(" and model.words[0].glued and not model.spectre:
        log.warning(
            "%s: without a space before the bracket, ngspice loses this model's first parameter",
            model.kind.place,
        )
    found: dict[str, tuple[Word, float]] = {}
    for name, text in assignments(model.words):
        key = name.text.upper()
        polarity = _POLARITY.get(text.lower().strip("\"'")) if key == "TYPE" else None
        value = model.value(name, text) if polarity is None else polarity
        if key in found:
            log.warning(
                "%s: %s is repeated (also on line %d); as in ngspice, the last value, %g, is used",
                name.place, key, found[key][0].line, value,
            )  # fmt: skip
        found[key] = name, value
    return found


def interpret(model: RawModel, renamed: Mapping[str, str]) -> Card:
    """The card, or an error that names the file and line of the first fault."""
    if (other := family(model, renamed)) != "EKV3":
        raise model.name.refuse(
            f"{model.name.text} is a card for {other}, not for EKV3 ({', '.join(VARIANTS)}); "
            "its parameters do not carry over, but 'ekvgen fit' makes a card from its curves"
        )
    given = values(model)
    given.pop("LEVEL", None)
    kind = renamed.get(model.kind.key, model.kind.key)
    signs = [given.pop("TYPE")] if "TYPE" in given else []
    signs += [(model.kind, _POLARITY[kind])] if kind in _POLARITY else []
    for word, sign in signs:
        if given.setdefault("SIGN", (word, sign))[1] != sign:
            raise word.refuse(f"{word.text} contradicts SIGN={given['SIGN'][1]:g}")
    for key, (word, value) in given.items():
        try:
            check_value(key, value)
        except EkvgenError as error:
            raise word.refuse(error) from None
    variant = kind if kind in VARIANTS else "ekv3_rf"
    return Card(model.name.text, variant, {key: value for key, (_, value) in given.items()})


def advice(card: Card) -> list[str]:
    """What is legal on a card, but probably not meant."""
    found = []
    if card["KQB"] and card["KJF"]:
        found.append(
            "KQB and KJF both put charge at the channel's ends: fit KJF with KQB on, or set one "
            "to 0"
        )
    if card["TH_NOI"] and card["NQS_NOI"]:
        found.append(
            "TH_NOI and NQS_NOI are both on: channel noise is counted once here, and twice in the "
            "official model"
        )
    if card["SIGN"] < 0 and "VTO" not in card.values:
        found.append("a PMOS with the default VTO of +0.3 V is always on: set a negative VTO")
    return found
