"""What the heading of a measured column means."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, repeat

from ..circuit.rows import LAYOUT, SIZE
from ..support.errors import EkvgenError
from ..support.quantities import conversion, parse_quantity, unit_of
from ..support.units import ZERO_CELSIUS, engineering

BIT = {"d": 1, "g": 2, "s": 4, "b": 8}
SETTINGS = (*SIZE, *LAYOUT, "temp")
VOLTAGES = (*(f"v{a}" for a in BIT), *(f"v{a}{b}" for a in BIT for b in BIT if a != b))
CURRENTS = ("id", "ig", "is", "ib")
# The terminals on a meter's high and low sides.
METERS = {
    "cgg": ("g", "dsb"), "cgc": ("g", "ds"), "cgb": ("g", "b"), "cgd": ("d", "g"),
    "cgs": ("s", "g"), "cbd": ("b", "d"), "cbs": ("b", "s"),
}  # fmt: skip
IGNORE = "ignore"
TERMINALS = {
    word: terminal
    for terminal, words in {
        "d": "d drain drn",
        "g": "g gate",
        "s": "s source src",
        "b": "b body bulk sub subs subst substrate well nwell pwell nw pw",
    }.items()
    for word in words.split()
}
_NAMES = {name: name for name in (*SETTINGS, *VOLTAGES, *METERS, "sid", "freq", "dtemp")}
del _NAMES["vbg"]  # more often a back gate than the body against the gate
_NAMES |= {
    form.format(word): kind + terminal
    for kind, long in (("v", "voltage"), ("i", "current"))
    for form in (kind + "{}", "{}" + kind, long + "{}", "{}" + long)
    for word, terminal in TERMINALS.items()
    if len(word) > 1 or form != "{}" + kind  # dV is no drain voltage
}
_NAMES |= {
    word: name
    for name, words in {
        "id": "ids isd", "ig": "igs", "ib": "ibs", "w": "width wtot wtotal",
        "temp": "temperature tamb tchuck chucktemp chucktemperature tsample sampletemp",
        "nf": "ng fingers nfing nfingers numfingers", "m": "mult multi multiplier multiplicity",
        "l": "length lg lgate gatelength",
        "cgg": "cg cgate cgdsb cgsdb", "cgc": "cgds cgsd cgch", "cgb": "cbg",
        "cbd": "cj cjd cdb", "cbs": "cjs csb", "freq": "f frequency", "sid": "sids",
    }.items()
    for word in words.split()
}  # fmt: skip
_DERIVED = re.compile(r"v(t|th|fb|dsat)(lin|sat|gm|cc|ext|0)?|valid\w*|value|var\w*|version")
_DEGREES = r"(?:deg(?:rees?)?[ ._]*|[\u00b0\u00bao] ?)?(?:c|k|celsius|kelvin)|\u2103"
_TEMPERATURE = re.compile(rf"t(?:emp(?:erature)?|(?=[ _/,]))(?: in |[ _/,]*)({_DEGREES})", re.I)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*(?:\([^()]*\)[^()\[\]{}]*)?)[)\]}]")
_CONDITION = re.compile(
    r"([a-z]+(?:_[a-z]{1,2})?)\s*=\s*([-+\u2212]?[0-9]*[.,]?[0-9]+(?:e[-+]?[0-9]+)?"
    r"(?:\s*[a-z\u00b5\u03bc\u00b0]{1,4}\b(?!\s*=))?)",
    re.I,
)


@dataclass(frozen=True)
class Heading:
    text: str
    name: str = IGNORE
    unit: str = ""
    conditions: dict[str, float] = field(default_factory=dict)  # as in Id (Vd=0.05V)
    run: str = ""  # as in DrainI(2)
    mapped: bool = False
    outward: bool = False  # Isd flows out of the drain

    @property
    def is_unknown_voltage(self) -> bool:
        word = _squeezed(_BRACKETS.sub("", _CONDITION.sub("", self.text)))
        if self.name != IGNORE or self.mapped or _DERIVED.fullmatch(word):
            return False
        in_volts = self.unit.lower() in ("v", "mv", "volt", "volts")
        ends_in_v = re.search(r"([a-zA-D0-9]V|[ _][vV])\s*(\(\d+\))?$", self.text)
        like = re.fullmatch(r"v\w{0,6}|\w*(volt|bias)\w*|u[dgsb]{1,2}", word)
        return bool(in_volts or like or (ends_in_v and "=" not in self.text))


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_\-.:,;@#\"']+", "", text.lower())


def quantity(word: str) -> str:
    """The name under which a column is kept, or IGNORE."""
    return _NAMES.get(_squeezed(word), IGNORE)


def unit_for(name: str) -> str | None:
    kind = "vg" if name in VOLTAGES else "cgg" if name in METERS else name
    return unit_of(kind)


def subject(name: str) -> str:
    """What a column settles: vb, vbs and vsb all give the body's voltage."""
    if name in VOLTAGES and len(name) == 3:
        return "v" + min(name[1:], key="gdbs".index)
    return name


def shown(name: str, value: float) -> str:
    if name == "temp":
        return f"temp = {value:.5g} C" + f" ({value + ZERO_CELSIUS:.4g} K)" * bool(value < -60.0)
    unit = unit_for(name)
    text = engineering(value, unit) if unit in ("m", "V", "Hz") else f"{value:g}"
    return f"{name} = {text}"


def conditions_in(text: str, unread: list[str] | None = None) -> dict[str, float]:
    """What a text such as "Vd = 50 mV, Vb=0" sets. What is not understood is an error, or is
    added to `unread`.
    """
    conditions = {}
    for word, value in _CONDITION.findall(text):
        name = "temp" if word.lower() == "t" else quantity(word)
        try:
            if name in (*VOLTAGES, *SETTINGS):
                conditions[name] = parse_quantity(value.replace(",", "."), unit_for(name))
            elif Heading(word).is_unknown_voltage:
                raise EkvgenError(
                    f'the voltage {word} is not understood: give --column "{text}=id (vb={value})"'
                    ", with its terminal"
                )
        except EkvgenError:
            if unread is None:
                raise
            unread.append(f"{word}={value}")
    return conditions


def _parts(text: str) -> tuple[str, str, str]:
    """A heading's name, unit and run."""
    text, unit, run = _CONDITION.sub("", text), "", ""
    for inside in (part.strip(" ,;@") for part in _BRACKETS.findall(text)):
        if inside.isdecimal():
            run = inside
        elif inside:
            unit = inside
    word = _BRACKETS.sub("", text).strip()
    if not unit and (warm := _TEMPERATURE.fullmatch(word)):
        word, unit = "temp", warm[1]
    if not unit and quantity(word) == IGNORE:  # Id/uA, Id_uA, Id in uA
        match = re.fullmatch(r"(.+?)(?:\s+in\s+|\s*/\s*|[_ ,]+)([^\s_/]+)", word)
        si_unit = match and unit_for(quantity(match[1]))
        if match and si_unit and conversion(match[2], si_unit):
            word, unit = match.groups()
    if re.fullmatch(_DEGREES, unit, re.I):
        unit = "K" if "k" in unit.lower() else "C"
        word = "temp" if word.lower() == "t" else word  # with no such unit, T may be a time
    return re.sub(r"\s+(at|for)\s*$", "", word), unit, run


def scale(heading: Heading) -> tuple[float, float, int]:
    """The factor, the offset and then the power that take a column to SI units, or Celsius."""
    unit, si_unit, sign = heading.unit, unit_for(heading.name), -1.0 if heading.outward else 1.0
    if unit in ("", "-", "1", "1/1"):
        return sign, 0.0, 1
    if heading.name == "sid":
        si_unit = "A^2/Hz or A/sqrt(Hz)"
        for power, tail in (
            (1, r"(\^2|2|\u00b2|\*\*2)/hz"),
            (2, r"/(sqrt\(?hz\)?|\u221ahz|rthz|hz\^\(?(0\.5|1/2)\)?)"),
        ):
            match = re.fullmatch(rf"(.?a){tail}", unit.replace(" ", ""), re.I)
            if match and (to_si := conversion(match[1], "A")):
                return to_si[0] ** (2 // power), 0.0, power
    elif si_unit and (to_si := conversion(unit, si_unit)):
        return sign * to_si[0], to_si[1], 1
    raise EkvgenError(f"the unit {unit!r} is not understood: it must be {si_unit or 'left out'}")


class Headings:
    """Reads headings. `columns` maps some to a quantity, perhaps with a unit: "id (uA)"."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._given: dict[str, Heading] = {}
        self.unused = {_squeezed(text): text for text in columns}
        for text, meaning in columns.items():
            word, unit, _ = _parts(meaning)
            given = Heading(
                text,
                quantity(word),
                unit,
                conditions_in(meaning),
                "",
                True,
                _squeezed(word) == "isd",
            )
            if given.name == IGNORE and word.lower() != IGNORE:
                raise EkvgenError(
                    f"--column {text}={meaning}: use ignore, or a quantity: vd, vg, vs, vb, vgs, "
                    f"id, ig, ib, {', '.join((*METERS, 'sid', 'freq', *SETTINGS))}"
                )
            scale(given)
            self._given[_squeezed(text)] = given

    def knows(self, text: str) -> bool:
        try:
            heading = self.read(text) if len(text) < 200 else Heading(text)
        except EkvgenError:
            return True
        return heading.name != IGNORE or bool(heading.conditions)

    def read(self, text: str, unit_below: str = "") -> Heading:
        heading = self._read(text)
        if unit_below and not heading.unit:
            warm = heading.text.lower() == "t" and not heading.mapped
            return (
                self._read(f"{text} ({unit_below})") if warm else replace(heading, unit=unit_below)
            )
        return heading

    def _read(self, text: str) -> Heading:
        text = text.strip().lstrip("#").strip()[:200].translate({0xFF08: "(", 0xFF09: ")"})
        word, unit, run = _parts(text)
        key = next((k for k in map(_squeezed, (text, word)) if k in self._given), None)
        if key is None:
            name = quantity(word)
            if name == IGNORE and (word or not conditions_in(text)):
                return Heading(text, IGNORE, unit, run=run)
            return Heading(
                text, name, unit, conditions_in(text), run, outward=_squeezed(word) == "isd"
            )
        self.unused.pop(key, None)
        given = self._given[key]
        conditions = given.conditions or ({} if given.name == IGNORE else conditions_in(text))
        return Heading(text, given.name, given.unit or unit, conditions, run, True, given.outward)


def unknown_voltages(place: str, texts: Sequence[str], known: Iterable[str]) -> EkvgenError:
    """The hint gives them the terminals that the `known` quantities leave open."""
    taken = set(map(subject, known))
    free = [name for name in ("vg", "vd", "vb", "vs") if name not in taken]
    options = " ".join(
        f'--column "{text}={name}"'
        for text, name in zip(texts, chain(free, repeat(IGNORE)), strict=False)
    )
    return EkvgenError(
        f"{place}: the voltage {' and '.join(texts)} is not understood: name its terminal (vg, vd, "
        f"vs, vb, or ignore), as in {options}"
    )
