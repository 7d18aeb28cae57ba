"""Arguments of the design tools: numbers, of which one may be swept."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..circuit.elements import Array
from ..support.errors import EkvgenError

LONGEST_SWEEP = 1000

Swept = float | list[float]  # a result: one number, or a list in a sweep
SweptOrNone = float | list[float | None] | None


def swept(
    given: Mapping[str, Any], limits: Mapping[str, tuple[float, float]]
) -> tuple[dict[str, Array], list[str]]:
    """Every argument as an array of one length, and the names of those that were sequences."""
    try:
        values = {name: np.asarray(value, dtype=float) for name, value in given.items()}
    except (TypeError, ValueError) as error:
        raise EkvgenError(
            f"each argument must be a number or a list of numbers ({error})"
        ) from None
    names = [name for name, array in values.items() if array.ndim]
    shapes = {values[name].shape for name in names}
    if len(shapes) > 1 or any(len(s) > 1 or not 1 <= s[0] <= LONGEST_SWEEP for s in shapes):
        raise EkvgenError(
            f"{' and '.join(names)}: a sweep is one list of 1 to {LONGEST_SWEEP} values"
        )
    for name, (low, high) in limits.items():
        outside = ~((values[name] >= low) & (values[name] <= high))
        if outside.any():
            wrong = values[name][outside].flat[0]
            raise EkvgenError(
                f"{name} = {wrong:g} is out of range: it must be from {low:g} to {high:g}"
            )
    shape = shapes.pop() if shapes else (1,)
    return {name: np.broadcast_to(array, shape) for name, array in values.items()}, names


def shaped(values: Any, sweep: list[str]) -> Any:
    """Plain numbers for one point, lists for a sweep."""
    if values is None:
        return None
    points = [_plain(value) for value in values]
    return points if sweep else points[0]


def _plain(value: Any) -> Any:
    """One point's number or interval; None where there is none, which JSON can hold."""
    return None if value is None or not np.isfinite(value).all() else np.asarray(value).tolist()
