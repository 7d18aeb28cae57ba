"""Values that the model cannot take, or does not describe."""

from collections.abc import Callable
from functools import partial

from ..circuit.elements import Array
from ..reference.evaluate import check_points
from ..support.errors import EkvgenError
from ..support.tables import Table
from ..support.units import ZERO_CELSIUS

COLDEST = 200.0  # K


def check_rows(table: Table, names: list[str]) -> None:
    """Refuse the first value that is out of range, with its line."""
    for name in names:
        check = partial(lambda name, values: check_points({name: values}), name)
        check_column(table, table.columns[name], check)


def check_column(table: Table, column: Array, check: Callable[[Array], object]) -> None:
    if (cause := _fault(check, column)) is None:
        return
    good, bad = 0, len(table.lines)
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (good, middle) if _fault(check, column[:middle]) else (middle, bad)
    raise table.refuse(good, _fault(check, column[:bad]) or cause)


def _fault(check: Callable[[Array], object], values: Array) -> EkvgenError | None:
    try:
        check(values)
    except EkvgenError as error:
        return error
    return None


def too_cold(celsius: Array) -> list[str]:
    """The model's limit, if a temperature is below it."""
    if (kelvin := celsius.min() + ZERO_CELSIUS) >= COLDEST - 0.5:
        return []
    return [
        f"{kelvin:.3g} K is below the model's range, which ends near {COLDEST:g} K: it has no "
        "freeze-out and no band tails, so its subthreshold swing keeps falling with temperature "
        "where silicon's levels off. Do not rely on it there"
    ]
