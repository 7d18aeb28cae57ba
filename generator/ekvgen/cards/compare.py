"""Cards as tables for people: one card, or the differences between two."""

from typing import Any

from ..model.card import Card
from ..model.parameters import PARAMETERS


def described(card: Card, *, defaults: bool = False) -> list[dict[str, Any]]:
    """The parameters that a card sets, or all of them, with their units and meanings."""
    return [
        {
            "name": name,
            "value": card[name],
            "default": row.default,
            "unit": row.unit,
            "group": row.group,
            "description": row.description,
        }
        for name, row in PARAMETERS.items()
        if name in card.values or (defaults and not row.instance)
    ]


def differences(old: list[Card], new: list[Card]) -> list[dict[str, Any]]:
    """What changed in effect: a parameter set to its default equals one left out.

    Models are paired by name; two lone models are paired whatever their names.
    """
    lone = len(old) == len(new) == 1
    before, after = (
        {new[0].name.lower() if lone else c.name.lower(): c for c in cards} for cards in (old, new)
    )
    rows: list[dict[str, Any]] = []
    for key in before | after:
        a, b = before.get(key), after.get(key)
        name = (after | before)[key].name if b is None else b.name
        if a is None or b is None or a.variant != b.variant:
            rows.append(
                {
                    "model": name,
                    "name": "variant",
                    "old": a and a.variant,
                    "new": b and b.variant,
                    "unit": "",
                }
            )
        if a is not None and b is not None:
            rows += [
                {"model": name, "name": p, "old": a[p], "new": b[p], "unit": row.unit}
                for p, row in PARAMETERS.items()
                if a[p] != b[p]
            ]
    return rows
