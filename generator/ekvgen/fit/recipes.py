"""The order in which a card is fitted. Effects are those of the table in unknowns.py."""

from typing import NamedTuple


class Step(NamedTuple):
    name: str  # as the user sees it
    frees: tuple[str, ...]  # effects that join the fit, if the data show them
    data: str  # the kinds of residuals
    iterations: int
    share: float = 1.0  # of the rows
    points: float = 0.0  # the independent points that the rows, or each C-V curve, count as
    moves: tuple[str, ...] = ()  # the only effects that move; by default all that have joined
    apart: bool = False  # its effects move alone, and in no later step
    constrained: bool = False
    doubts: bool = False  # afterwards, an effect that the data do not show is switched off
    prunes: bool = False  # afterwards, what the data do not need goes to its default
    rounds: int = 1  # at most: it is repeated while a rule is broken, or the data earn more trust


CHANNEL = (
    *(f"{x} channel" for x in ("long", "short", "narrow", "short and narrow")),
    "temperature",
)
WALLS = ("bottom capacitance", "side wall capacitance")
DIODE = tuple(
    f"{wall} {current}"
    for wall in ("bottom", "side wall")
    for current in ("diffusion", "recombination", "traps")
)
CHARGE = ("oxide", "overlap", "barrier", *WALLS)
LEAKAGE = ("impact ionisation", "gate current", "GIDL", "gate edge traps")
NOISE = ("thermal noise", "flicker noise", "induced noise", "noise growth")
_FIRST = (
    *CHANNEL[:1],
    "oxide",
    "overlap",
    *WALLS,
    "gate edge capacitance",
    "diffusion length",
    "charge partition",
)
_WARM = (*CHANNEL[4:], *LEAKAGE, "bottom diffusion", "side wall diffusion", "diode temperature")
_SHAPING = ("empirical current", "charge threshold", "size terms")
_EMPIRICAL = ("charge saturation", *_SHAPING)

# fmt: off
# Each effect of the channel comes in on the devices that show it best. While a C-V curve shares the
# channel's parameters with the currents, more than 24 points would bend those.
MEASUREMENTS = (
    Step("junctions", WALLS, "junction C-V", 60, apart=True),
    Step("junctions", (*DIODE, "diode ideality", "diode temperature"), "diodes", 60, apart=True),
    Step("long and wide", CHANNEL[:1], "long and wide", 8),
    Step("short", CHANNEL[1:2], "wide", 8),
    Step("narrow", CHANNEL[2:3], "wide or long", 8),
    Step("short and narrow", CHANNEL[3:4], "nominal", 8),
    Step("temperature", CHANNEL[4:], "channel", 8),
    Step("charge and leakage", CHARGE, "C-V", 8, points=24.0, moves=CHARGE),
    Step("charge and leakage", LEAKAGE, "leakage", 20, 0.37, moves=LEAKAGE),
    Step("polish", ("barrier", "requested"), "all", 8, 0.37, 24.0, constrained=True),
    Step("polish", _SHAPING, "all", 16, 0.37, 24.0, constrained=True),
    Step("polish", (), "all", 12, 1.0, 24.0, constrained=True, rounds=7),
    Step("polish", (), "all", 8, 1.0, 96.0, (*CHARGE, "charge threshold"), constrained=True),
    Step("polish", NOISE[:2], "noise", 20, points=200.0, apart=True),
)

# The physics comes first, from long and wide to short and narrow. The empirical terms take what
# remains, within their bounds. The priors let go by degrees, and nothing depends on the noise.
LIBRARY = (
    Step("long and wide", _FIRST, "long and wide", 8, points=6.0),
    Step("short", (CHANNEL[1], "barrier"), "wide", 8, 0.5, 12.0),
    Step("narrow", (*CHANNEL[2:4], "fingers"), "nominal", 6, 0.4, 20.0),
    Step("temperature and leakage", _WARM, "terminals", 8, 0.15, 30.0),
    Step("size terms", ("size terms",), "terminals", 6, 0.25, 50.0),
    Step("shaping", _EMPIRICAL, "amplifier", 14, 0.3, 200.0, constrained=True, doubts=True),
    Step("size tables", ("size tables",), "amplifier", 9, 0.6, 1e3, constrained=True, rounds=2),
    Step("polish", (), "amplifier", 6, 1.0, 1e3, constrained=True, prunes=True),
    Step("last polish", (), "amplifier", 6, 1.0, 1e3, constrained=True, rounds=9),
    Step("noise", NOISE, "noise", 25, points=1e3, apart=True, prunes=True),
)
CORNER = Step("corner", (), "corner", 6, points=4e3, constrained=True, rounds=4)
# fmt: on
