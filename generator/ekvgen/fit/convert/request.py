"""What the user asks of `convert`, checked before any long work."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...measure.library import Source
from ...measure.sampling import Span
from ...simulate.library_text import sections_of
from ...support.errors import EkvgenError

TYPICAL = ("tt", "typical", "typ", "nominal", "nom", "tm")
# The words that libraries use for each corner. The first letter is the NMOS's.
CORNERS = {
    "ff": ("ff", "fast", "wp"),
    "ss": ("ss", "slow", "ws"),
    "fs": ("fs", "fnsp"),
    "sf": ("sf", "snfp"),
}
Constant = float | Sequence[float] | None


@dataclass(frozen=True)
class Wanted:
    """One device."""

    device: str
    name: str  # of its card
    span: Span  # a largest size of 0 is still to be found
    mismatch: dict[str, float]  # constants that were given


def _within(name: str, value: float, low: float, high: float, remedy: str) -> None:
    if not low <= value <= high:
        raise EkvgenError(f"{name} = {value:g} is not within {low:g} to {high:g}: {remedy}")


def check_span(span: Span) -> None:
    _within("vdd", span.vdd, 0.3, 100.0, "give the supply's magnitude in volts")
    for key, least, most in (("l", span.lmin, span.lmax), ("w", span.wmin, span.wmax)):
        metres = "sizes are in metres whatever the library's unit, such as 0.15u"
        _within(f"{key}min", least, 5e-9, 1e-4, metres)
        if most:
            _within(f"{key}max", most, 4.0 * least, 1e-2, f"at least 4 times {key}min; {metres}")


def constants(avt: Constant, abeta: Constant, count: int) -> list[dict[str, float]]:
    """For each device: one value serves both."""
    found: list[dict[str, float]] = [{} for _ in range(count)]
    examples = {"avt": "3.5 mV um is 3.5n", "abeta": "1 % um is 10n"}
    for name, given in (("avt", avt), ("abeta", abeta)):
        if given is None:
            continue
        values = [given] if isinstance(given, int | float) else list(given)
        if len(values) not in (1, count):
            raise EkvgenError(f"{name} takes one value, or one for the NMOS and one for the PMOS")
        for own, value in zip(found, values * count, strict=False):
            _within(name, value, 0.0, 1e-6, examples[name])
            own[f"MM_{name.upper()}"] = value
    return found


def _is_typical(section: str) -> re.Match[str] | None:
    return re.search(rf"(?<![a-z])({'|'.join(TYPICAL)})(?![a-z])", section.lower())


def with_section(source: Source) -> Source:
    """A library that is all sections needs one: the typical one, if there is just one."""
    if source.section or not (sections := sections_of(source.path)):
        return source
    if re.search(
        r"^\.(model|subckt)", replace(source, includes=(), parameters={}).text, re.I | re.M
    ):
        return source
    plain = [name for name in sections if name in TYPICAL]
    plain = plain or [name for name in sections if name.endswith(tuple(f"_{t}" for t in TYPICAL))]
    if len(plain) != 1:
        raise EkvgenError(
            f"{source.path} has sections {', '.join(sections[:20])}: pick one with --section"
        )
    return replace(source, section=plain[0])


def corner_sections(source: Source, given: Mapping[str, str] | None) -> dict[str, str]:
    """Those given; else the sections whose names differ from the typical one's in that word."""
    sections = sections_of(source.path)
    if given is not None:
        for name, section in given.items():
            if not re.fullmatch(r"[a-z]\w{0,30}", name, re.I | re.A) or name.lower() == "tt":
                raise EkvgenError(f"{name[:40]!r} cannot name a corner: use a word other than tt")
            if section.lower() not in sections:
                raise EkvgenError(
                    f"{source.path} has no section {section}; its sections: "
                    + (", ".join(sections[:20]) or "none")
                )
        return {name.lower(): section.lower() for name, section in given.items()}
    if not source.section or not (word := _is_typical(source.section)):
        return {}
    before, after = word.string[: word.start()], word.string[word.end() :]
    return {
        corner: before + spelling + after
        for corner, spellings in CORNERS.items()
        for spelling in reversed(spellings)
        if before + spelling + after in sections
    }
