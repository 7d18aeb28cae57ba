"""The parameters that a variant has no place for, and what a simulator says of them."""

from collections.abc import Iterator
from functools import reduce
from operator import or_

from ..language.description import Check
from ..language.ops import Condition, Real
from .parameters import PARAMETERS, Values
from .variants import Variant

_BEHIND = {  # the resistances that need each internal node
    "gi": ("RGSH", "GC", "KRGL1"),
    "bi": ("RBWSH", "RBN", "RINGTYPE"),
    "bsi": ("RDSBSH", "RSBWSH", "RDBWSH", "RSBN", "RDBN"),
}
# They shape the charge of the whole channel. A segment holds the charge that carries its current.
CHARGE_SHAPE = ("DVTQ", "NVTQ", "KQD", "KQSAT", "KPART")


def ignored(variant: Variant) -> Iterator[tuple[str, ...]]:
    """Each group of parameters that acts in ekv3_rf, and not in this variant."""
    yield from (names for node, names in _BEHIND.items() if node not in variant.behind)
    if variant.segments > 1:
        yield CHARGE_SHAPE


def is_set(name: str, value: Real) -> Condition:
    """Whether a value asks for something: it is not the default, nor 0, which loses nothing."""
    row = PARAMETERS[name]
    _changed = value != row.default
    return _changed & (value != 0.0) if row.default and row.allows(0.0) else _changed


def ignored_checks(variant: Variant, p: Values) -> list[Check]:
    """A warning for each group of which the card sets a parameter. `p` has its size terms."""
    return [
        Check(
            reduce(or_, (is_set(name, getattr(p, name)) for name in names)),
            f"Warning: {variant.name} {'charges ignore' if names is CHARGE_SHAPE else 'ignores'} "
            + ", ".join(names),
        )
        for names in ignored(variant)
    ]
