"""Numbers whose unit is known, so that 1MHz, 1A and 300K mean what their writer meant."""

import re

from .errors import EkvgenError
from .units import DIGITS, ZERO_CELSIUS, parse_number

# Each unit's spellings in lower case, and the columns and options that have it.
_UNITS = {
    "Hz": ("hz hertz", "band freq frequency tone rate"),
    "Ohm": ("ohm ohms \u03c9", "source_resistance"),
    "F": ("f farad", "hold cgg"),
    "V": ("v volt volts", "vd vg vs vb vgs vds vsb vbs vin vout vout_max vdd high low amplitude"),
    "A": ("a amp amps", "id ig is ib id1 id2 iref current floor"),
    "S": ("s a/v", "gm"),
    "s": ("s sec", "fall_time skew timeout"),
    "m": (
        "m meter metre",
        "diffusion w l w_other lmin lmax wmin wmax tox size sa sb sd ps pd finger_width",
    ),
    "m^2": ("m^2 m2 m\u00b2", "as ad area"),
    "Celsius": ("c degc \u00b0c celsius k kelvin", "temp temps"),
    "K": ("c degc \u00b0c celsius k kelvin", "dtemp"),
    "a fraction": (
        "%",
        "sigma target_sigma target_yield target_error margin limit baseline_tolerance tolerance",
    ),
}
_UNIT_OF = {name: unit for unit, (_, names) in _UNITS.items() for name in names.split()}
_PREFIXES = {"": 0, "t": 12, "g": 9, "meg": 6, "k": 3, "c": -2, "m": -3, "u": -6, "\u00b5": -6}
_PREFIXES |= {"\u03bc": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_OFTEN_MEGA = ("Hz", "Ohm")
_UNSCALED = ("Celsius", "K", "a fraction")
_QUANTITY = re.compile(rf"([+\u2212-]?{DIGITS}(?:[eEdD][+\u2212-]?[0-9]+)?)\s*(.*)", re.S)


def unit_of(name: str) -> str | None:
    """The unit of a column or an option, if it has one."""
    return _UNIT_OF.get(name.strip().lstrip("-").lower().replace("-", "_"))


def conversion(written: str, unit: str | None) -> tuple[float, float] | None:
    """The factor and the offset from a unit as written, such as MHz, to `unit`; None if alien.

    Without a `unit`, any that fits is taken.
    """
    lower = written.lower()
    for own in [unit] if unit else _UNITS:
        for spelling in _UNITS[own][0].split():
            prefix = lower.removesuffix(spelling)
            if prefix == lower or prefix not in _PREFIXES or (prefix and own in _UNSCALED):
                continue
            if own in _UNSCALED:
                kelvin = own == "Celsius" and spelling[0] == "k"
                return 0.01 if spelling == "%" else 1.0, -ZERO_CELSIUS if kelvin else 0.0
            power = _PREFIXES[prefix]
            if prefix == "m" and own in _OFTEN_MEGA:
                if written == lower:
                    raise EkvgenError(f"{written!r} may be milli or mega: write M{own} or m{own}")
                power = 6 if written[0] == "M" else -3
            return float(f"1e{2 * power if own == 'm^2' else power}"), 0.0
    return None


def parse_quantity(text: str, unit: str | None) -> float:
    """A number with a SPICE scale or a written unit. What has two readings is refused."""
    match = _QUANTITY.fullmatch(text.strip())
    if not match or not match[2]:
        return parse_number(text)
    digits, tail = match.groups()
    shown = repr(text[:40])
    if tail == "M" and unit in _OFTEN_MEGA:
        raise EkvgenError(f"in {shown}, M is milli to SPICE: write {digits}MEG or {digits}M{unit}")
    if (unit, tail) in (("F", "F"), ("A", "a")):
        raise EkvgenError(f"in {shown}, {tail} may be a unit or a scale: write it like 1e-15")
    is_scale = tail.lower() in (*_PREFIXES, "mil") and tail.lower() != "c"
    if is_scale and unit not in _UNSCALED[:2] and (unit, tail) != ("A", "A"):
        return parse_number(digits + tail)
    if found := conversion(tail, unit):
        return parse_number(f"{parse_number(digits) * found[0] + found[1]:.15g}")
    if unit is None:
        return parse_number(digits + tail)
    raise EkvgenError(f"{shown} is not a number with a unit that fits: it must be {unit}")
