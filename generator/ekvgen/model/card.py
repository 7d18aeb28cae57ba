"""A model card: a name, a variant, and the parameters that it sets."""

from __future__ import annotations

import difflib
import hashlib
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..language.ops import Real
from ..support.errors import EkvgenError
from .parameters import PARAMETERS
from .variants import VARIANTS

RANGE = ("LMIN", "LMAX", "WMIN", "WMAX")


def check_value(name: str, value: Real) -> None:
    """Refuse an unknown parameter, or a value outside its range. `name` is in upper case."""
    if name not in PARAMETERS:
        spellings = {known.replace("0", "O"): known for known in PARAMETERS}  # VT0 is VTO
        (close,) = difflib.get_close_matches(name.replace("0", "O"), spellings, n=1, cutoff=0.0)
        nearest = spellings[close]
        raise EkvgenError(f"EKV3 has no parameter {name[:60]}; the nearest is {nearest}")
    row = PARAMETERS[name]
    if type(value) is float and row.allows(value):  # a fit makes cards by the thousand
        return
    values = np.asarray(value, dtype=float)
    with np.errstate(invalid="ignore"):
        legal = np.asarray(row.allows(values))
    if not legal.all():
        raise EkvgenError(
            f"{name} = {values[~legal].flat[0]:g} is out of range: it must be {row.legal}"
        )


@dataclass(frozen=True)
class Card:
    """An EKV3 model card. Parameters that it does not set have their defaults: `card["VTO"]`."""

    name: str
    variant: str = "ekv3"
    values: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = field(default=(), compare=False)  # written as comments above it

    def __post_init__(self) -> None:
        if self.variant not in VARIANTS:
            raise EkvgenError(f"{self.variant!r} is no EKV3 variant: use {', '.join(VARIANTS)}")
        try:
            values = {name.upper(): float(value) for name, value in self.values.items()}
        except (TypeError, ValueError) as error:
            raise EkvgenError(
                f"card {self.name}: each value must be one number ({error})"
            ) from None
        for name, value in values.items():
            check_value(name, value)
        object.__setattr__(self, "values", values)
        for low, high in (RANGE[:2], RANGE[2:]):
            if self[low] > self[high] > 0:
                raise EkvgenError(
                    f"{low} = {self[low]:g} is above {high} = {self[high]:g}, so card {self.name} "
                    "holds for no size: are they swapped?"
                )
        if self["TEMPMIN"] > self["TEMPMAX"]:
            raise EkvgenError(f"TEMPMIN is above TEMPMAX on card {self.name}: are they swapped?")

    def __getitem__(self, name: str) -> float:
        row = PARAMETERS[name.upper()]
        return float(self.values.get(row.name, row.default))

    def updated(self, **values: float) -> Card:
        """A copy with some parameters changed."""
        return replace(self, values={**self.values, **{k.upper(): v for k, v in values.items()}})


def without(card: Card, unwanted: Callable[[str], object]) -> Card:
    """The card with the parameters of some names at their defaults."""
    return replace(card, values={k: v for k, v in card.values.items() if not unwanted(k)})


def has_mismatch(card: Card) -> bool:
    """Whether any area constant is set."""
    return any(card[name] for name in ("MM_AVFB", "MM_AVT", "MM_AGAMMA", "MM_ABETA"))


def identifier(name: str) -> str:
    """A model's name in a form that every netlist language takes as one word."""
    word = re.sub(r"[^A-Za-z0-9_]", "_", name)[:100]
    return word if word[:1].isalpha() else f"m{word}"


def fingerprint(values: Mapping[str, float]) -> str:
    """SHA-256 of a card's values, whatever their order and the file that they came from."""
    return hashlib.sha256(json.dumps(dict(values), sort_keys=True).encode()).hexdigest()
