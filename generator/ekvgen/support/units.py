"""Numbers as engineers write them."""

import math
import re
from decimal import Decimal
from functools import lru_cache

from .errors import EkvgenError

ZERO_CELSIUS = 273.15  # K
DIGITS = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_NUMBER = re.compile(
    rf"([+-]?{DIGITS})(?:[eEdD]([+-]?[0-9]{{1,5}}))?([A-Za-z\u00b5\u03bc\u03a9]\S*)?"
)
_UNIT = re.compile(
    r"([A-Za-z\u00b5\u03bc\u03a9]+(\^-?[0-9.]+)?)?([*/][A-Za-z]+(\^-?[0-9.]+|[23])?)*"
)
_SPICE = {"t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_SPECTRE = {"P": 15, "T": 12, "G": 9, "M": 6, "K": 3, "k": 3, "c": -2} | {
    letter: _SPICE[letter] for letter in "munpfa"
}
_PREFIXES = {power: letter for letter, power in _SPICE.items()} | {0: "", 6: "Meg", 9: "G", 12: "T"}


def parse_number(text: str, *, spectre: bool = False) -> float:
    """A number with an optional scale and unit: 1.5u, 2MEG, 10pF.

    In SPICE, scales ignore case and M is milli. In Spectre they keep it, and M is mega.
    """
    match = _NUMBER.fullmatch(text.strip().replace("\u2212", "-"))
    tail = (match and match[3]) or ""
    if not match or not _UNIT.fullmatch(tail) or tail.lower() == "e":
        raise EkvgenError(f"{text[:40]!r} is not a number: write it like 1.5e-6 or 1.5u")
    if re.match(r"[AFm][/*^]", tail) or (match[2] and tail in ("A", "F", "m")):
        raise EkvgenError(
            f"in {text[:40]!r}, {tail[0]} may be a unit or a scale: leave the unit out"
        )
    if spectre and tail.startswith("meg"):
        raise EkvgenError(f"Spectre reads {text[:40]!r} as milli: write e6 for mega")
    factor, scale = 1.0, 0
    if tail[:1] in ("\u00b5", "\u03bc"):
        scale = -6
    elif spectre:
        scale = _SPECTRE.get(tail[:1], 0)
    elif tail.lower().startswith("meg"):
        scale = 6
    elif tail.lower().startswith("mil"):
        factor = 25.4e-6
    else:
        scale = _SPICE.get(tail[:1].lower(), 0)
    value = factor * float(f"{match[1]}e{int(match[2] or 0) + scale}")
    if not math.isfinite(value):
        raise EkvgenError(f"{text[:40]!r} is too large a number")
    return value


def exact(value: float) -> str:
    """The shortest text that every netlist language reads back as the same real number."""
    text = repr(float(value))
    if "n" in text:
        raise ValueError(f"{text} cannot be written as a number")
    if "e" not in text and abs(value) >= 1e5:
        text = next(short for digits in range(17) if float(short := f"{value:.{digits}e}") == value)
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return text
    return f"{mantissa if '.' in mantissa else mantissa + '.0'}e{int(exponent)}"


def ngspice_reads(text: str) -> float:
    """The number as ngspice builds it, digit by digit: 1.0e-10 is a little less than 1e-10."""
    mantissa, _, exponent = text.partition("e")
    whole, _, fraction = mantissa.lstrip("-").partition(".")
    digits = 0.0
    for digit in whole + fraction:
        digits = 10.0 * digits + ord(digit) - ord("0")
    size = digits * 10.0 ** (int(exponent or 0) - len(fraction))
    return -size if text[0] == "-" else size


@lru_cache(maxsize=4096)
def exact_in_ngspice(value: float) -> str:
    """As `exact`, in a spelling that ngspice too reads to the last bit, if there is one.

    A value at the bound of a parameter's range needs that.
    """
    if ngspice_reads(usual := exact(value)) == value:
        return usual
    shortest = Decimal(usual).normalize()
    places = range(len(shortest.as_tuple().digits) - 1, 19)
    spellings = [f"{shortest:.{n}e}".replace("+", "") for n in places]
    return next((text for text in spellings if ngspice_reads(text) == value), spellings[0])


def engineering(value: float, unit: str = "", digits: int = 4) -> str:
    """A number for people: 50.71 fC."""
    rounded = float(f"{value:.{digits}g}")
    if not rounded or not math.isfinite(rounded) or not 1e-18 <= abs(rounded) < 1e15:
        return f"{rounded:g} {unit}".strip()
    power = 3 * math.floor(math.log10(abs(rounded)) / 3 + 1e-12)
    prefix = "M" if power == 6 and unit else _PREFIXES[power]
    return f"{rounded / 10**power:.{digits}g}{' ' if unit else ''}{prefix}{unit}"
