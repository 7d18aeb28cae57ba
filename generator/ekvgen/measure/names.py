"""What the name of a file, a folder or a sheet says of a measurement."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..support.units import ZERO_CELSIUS
from .headings import VOLTAGES, quantity

_START, _END = r"(?<![a-z0-9])", r"(?![a-z0-9]|\.\d)"
_DECIMAL = r"\d+(?:[p.,]\d+)?"
_LENGTH = rf"(\d+u\d+|{_DECIMAL})(?: ?([un])m?)?"
_SIZE = rf"(?:{_START}|(?<=\d[unx])|(?<=\d[un]m)|(?<=[un]x)){{}}[=_ ]?{_LENGTH}(?![0-9a-km-vyz])"
_PAIR = re.compile(rf"{_START}{_LENGTH}(_by_|[_ ]?x[_ ]?){_LENGTH}{_END}", re.I)
_COUNT = re.compile(rf"{_START}(m|mult|nf|ng|fingers)(=?)([1-9]\d*){_END}", re.I)
_TEMPERATURE = re.compile(
    rf"{_START}(?<!\d\.)(t(?:emp(?:erature)?)?[=_ ]?)?([-+mnp]|minus|neg)?({_DECIMAL})"
    rf"(?: ?(m?k|kelvin|(?:deg_?|\u00b0)?c|deg))?{_END}",
    re.I,
)
_VOLTAGE = re.compile(
    rf"{_START}(v[a-z]{{1,9}}?)([=_ ]*)([-+mnp]|minus|neg)?"
    rf"(\d+v\d+|{_DECIMAL})(?: ?(m?v|m))?{_END}",
    re.I,
)
_LABELLED = re.compile(r"(die|chip|wafer|site|dut|dev|device|row|col|sample|lot|pad)[_ -]$", re.I)
_NEGATIVE = ("-", "m", "n", "minus", "neg")
_HOTTEST = 700.0  # K


@dataclass
class Named:
    values: dict[str, float] = field(default_factory=dict)
    doubts: list[tuple[str, str]] = field(default_factory=list)  # a quantity, and a word not taken


_Found = Iterator[tuple[str, str, float | None]]  # a quantity, its word, and the value if sure


def _decimal(text: str, power: int = 0) -> float:
    return float(f"{re.sub(r'[^0-9]', '.', text)}e{power}")


def _sizes(name: str) -> _Found:
    """Without a unit, sizes are in um if one has a fraction, and in SkyWater's names."""
    found = [
        (key, match, match[1], match[2])
        for key, word in (("w", "(?:w|width)"), ("l", "(?:l|lg|length)"))
        for match in re.finditer(_SIZE.format(word), name, re.I)
    ]
    if not found and (m := _PAIR.search(name)) and (m[5] or "by" in m[3].lower()):
        found = [("w", m, m[1], m[2] or m[5]), ("l", m, m[4], m[5])]
    units = [(unit or "u" * ("u" in digits.lower())).lower() for *_, digits, unit in found]
    microns = sorted(key for key, *_ in found) == ["l", "w"] and not any(units)
    microns &= "sky130" in name or not all(digits.isdecimal() for _, _, digits, _ in found)
    end = -2
    for (key, match, digits, _), unit in zip(found, units, strict=True):
        if unit or microns:
            end = max(end, match.end())
            yield key, match[0], _decimal(digits, -9 if unit == "n" else -6)
    for match in _COUNT.finditer(name):  # M2 is also a transistor's name, and a metal's
        follows = match.start() == end + 1
        end = match.end() if follows else end
        if not re.search(r"(?<![a-z])v[a-z]+[=_ ]$", name[: match.start()], re.I):
            sure = follows or match[2] or match[1].lower() != "m"
            yield quantity(match[1]), match[0], float(match[3]) if sure else None


def _temperatures(name: str) -> _Found:
    for match in _TEMPERATURE.finditer(name):
        key, sign, digits, unit = match.groups("")
        value, before = _decimal(digits), name[: match.start()]
        if not unit:
            if len(key) > 1 or (key and len(digits) > 1):
                yield "temp", match[0], None
        elif "k" in unit.lower():  # 10k is also a resistance, and a frequency
            kelvin = value / 1e3 if unit[0] in "mM" else value
            sure = key or unit != "k" or kelvin in (4, 4.2, 77) or kelvin >= 200
            yield "temp", match[0], kelvin - ZERO_CELSIUS if sure and kelvin <= _HOTTEST else None
        else:
            usual = value % 5 == 0 or value == 27
            label = digits.isdecimal() and (
                0 < value < 10 or (_LABELLED.search(before) and not usual)
            )
            label = label and not (key or sign or len(unit) > 1)
            # A hyphen between words may as well be a minus sign.
            hyphen = not (key or sign) and before.endswith("-") and 0 < value <= 60
            sure = not label and not (hyphen and not 21 <= value <= 27)
            value *= -1.0 if sign.lower() in _NEGATIVE else 1.0
            sure &= 0.0 < value + ZERO_CELSIUS <= _HOTTEST
            yield "temp", match[0], value if sure else None


def _voltages(name: str) -> _Found:
    for match in _VOLTAGE.finditer(name):
        word, joint, sign, digits, unit = match.groups("")
        if (key := quantity(word)) not in VOLTAGES:
            continue
        value = _decimal(digits, -3 if unit[:1] in ("m", "M") else 0)
        bare = digits.isdecimal() and not (unit or sign or "=" in joint)
        if bare and re.search(
            r"(?<![a-z])[ic][dgsb]{0,2}[_ -](vs[_ -])?$", name[: match.start()], re.I
        ):
            continue  # Id_Vg_2 is a second sweep
        hyphen = sign == "-" and not joint and value and re.search(r"-[a-z]", name, re.I)
        sure = not (hyphen and "_" not in name) and not (bare and len(digits) > 1)
        sure &= value <= (1e3 if unit else 20.0)
        value *= -1.0 if sign.lower() in _NEGATIVE else 1.0
        yield key, match[0], value + 0.0 if sure else None


def read_name(name: str) -> Named:
    """Sizes as w0p42u_l130n_m2, a temperature as 4.2K or -40C, and voltages as VB_-1.0."""
    name = name.translate({0xB5: "u", 0x3BC: "u", 0x2212: "-"})
    found, named = [*_sizes(name), *_temperatures(name), *_voltages(name)], Named()
    for key, word, value in found:
        sure = {other for own, _, other in found if own == key and other is not None}
        if len(sure) != 1:
            named.doubts.append((key, word))
        elif value is not None:
            named.values[key] = value
    return named


def names_of(path: Path, top: Path) -> list[tuple[str, Named]]:
    """The file's name and its folders', nearest first, each as an origin with what it says.

    Above `top`, only a folder whose whole name is a temperature counts.
    """
    folders = [
        folder.name
        for folder in path.parents
        if folder.is_relative_to(top) or ((m := _TEMPERATURE.fullmatch(folder.name)) and m[4])
    ]
    return [
        ("the file's name", read_name(path.stem)),
        *((f"the folder {name}", read_name(name)) for name in folders),
    ]


def sign_in(name: str) -> float:
    """1 or -1 if a name says nmos, pmos, nfet or pfet, and not both kinds."""
    kinds = set(re.findall(r"(?:(?<![a-z])|(?<=[hl]v))([np])(?:mos|fet)", name.lower()))
    return {"n": 1.0, "p": -1.0}[kinds.pop()] if len(kinds) == 1 else 0.0
