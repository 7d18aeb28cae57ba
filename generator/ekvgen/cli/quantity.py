"""Options whose numbers may carry their unit. An option's name says which unit that is."""

import re
from typing import Annotated, Any

import typer

from ..support.errors import EkvgenError
from ..support.quantities import parse_quantity, unit_of


def _read(param: typer.CallbackParam, given: Any) -> Any:
    if not isinstance(given, str):
        return given
    try:
        return parse_quantity(given, unit_of(param.name or ""))
    except EkvgenError as error:
        raise typer.BadParameter(str(error)) from None


def value(description: str, *names: str) -> Any:
    """An option that takes one number."""
    return typer.Option(
        *names, parser=lambda text: text, callback=_read, metavar="NUMBER", help=description
    )


def without_units(text: str, name: str) -> str:
    """A,B,C or START:STOP:COUNT, with the values of the quantity `name` as plain numbers."""
    parts = text.split(":", 2)
    try:
        ends = [
            re.sub(r"[^,]+", lambda item: repr(parse_quantity(item[0], unit_of(name))), part)
            for part in parts[:2]
        ]
    except EkvgenError as error:
        raise EkvgenError(f"{name}: {error}") from None
    return ":".join(ends + parts[2:])


def plain_sweep(sweep: str | None) -> str | None:
    """NAME=VALUES, with the values as plain numbers."""
    name, equals, values = (sweep or "").partition("=")
    return f"{name}={without_units(values, name)}" if equals else sweep


Temp = Annotated[float, value("Temperature in Celsius, or as 300K.", "--temp")]
Width = Annotated[float | None, value("Gate width.", "--w")]
Length = Annotated[float | None, value("Gate length.", "--l")]
