"""What a verdict covers, and what it does not: the first words of every report."""

import re

from ..model.card import Card
from .plan import Plan
from .results import CheckResult

_ACCURACY = re.compile(r"\berrors?\b|sign-off|^(Converted by|Fitted by|UNFINISHED:) ", re.I)
_MOST = 12  # lines of a header


def compared(checks: list[CheckResult], simulator: str, library: bool) -> list[str]:
    groups = {check["group"] for check in checks}
    sentences = {
        f"The group equivalence compares the model in {simulator} with ekvgen's Python model of "
        "the same card: its tiny errors say that the two agree, and not that the card is "
        "accurate.": "equivalence" in groups,
        f"{'Other checks' if 'equivalence' in groups else 'The checks'} compare the model with "
        "itself and with the laws of physics.": bool(groups - {"equivalence", "regression"}),
        "The baseline compares it with an earlier report.": any(
            check["name"].rpartition("/")[2].startswith("baseline") for check in checks
        ),
    }
    others = "measurements" if library else "a foundry's model or with measurements"
    return [*filter(sentences.get, sentences), f"Nothing here compares it with {others}."]


def stated(plans: list[Plan]) -> list[str]:
    """The cards' comments on their origin and their errors, word for word."""
    notes = (note for plan in plans if isinstance(plan.card, Card) for note in plan.card.notes)
    found = list(dict.fromkeys(filter(_ACCURACY.search, notes)))
    return found if len(found) <= _MOST else [*found[:_MOST], "..."]
