"""Cards and corners from a short TOML description of a process."""

from __future__ import annotations

import difflib
import math
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..model.card import Card
from ..model.constants import EPS_OX, ZERO_CELSIUS
from ..model.instance.temperature import thermal_voltage
from ..support.errors import EkvgenError
from ..support.files import MIB, SIGNS, SPACES, read_text
from ..support.quantities import parse_quantity
from . import physical
from .edge_charge import PREDICTED, Diffusion, with_edge_charge

FORMAT = 1
CORNERS = {"tt": (0, 0), "ff": (1, 1), "ss": (-1, -1), "fs": (1, -1), "sf": (-1, 1)}  # NMOS, PMOS

# Each quantity's SI unit, and the range outside which a unit has surely been mistaken.
_DEVICE = {
    "tox": ("m", 3e-10, 1e-6), "cox": ("F/m^2", 3e-5, 0.12),
    "doping": ("m^-3", 2e19, 1e26), "gamma": ("V^0.5", 1e-3, 20.0), "phif": ("V", 0.05, 0.7),
    "vfb": ("V", -20.0, 20.0), "vto": ("V", -20.0, 20.0),
    "mobility": ("m^2/Vs", 1e-4, 1.0), "kp": ("A/V^2", 1e-8, 0.1),
    "overlap": ("m", 0.0, 1e-5), "junction_depth": ("m", 1e-9, 1e-4),
    "junction_doping": ("m^-3", 1e23, 1e28), "vbi": ("V", 0.3, 1.5),
    "gate_doping": ("m^-3", 1e23, 1e28), "junction_grading": ("as a fraction", 0.0, 1.0),
}  # fmt: skip
_USUAL_JUNCTION_DOPING = 1e26  # m^-3
_MISMATCH = dict.fromkeys(("vfb", "gamma", "beta"), ("m", 0.0, 1e-5)) | {"vt": ("V*m", 0.0, 2e-7)}
_JUNCTION = {
    "capacitance": ("F/m^2", 1e-6, 0.05), "sidewall_capacitance": ("F/m", 1e-14, 1e-7),
    "gate_edge_capacitance": ("F/m", 1e-14, 1e-7),
    "grading": ("", 0.0, 0.95), "sidewall_grading": ("", 0.0, 0.95), "potential": ("V", 0.2, 1.5),
    "leakage": ("A/m^2", 1e-15, 100.0), "sidewall_leakage": ("A/m", 1e-21, 1e-5),
    "diffusion_length": ("m", 1e-8, 1e-3),
}  # fmt: skip
# The parameters that each key sets, less the S or D of the side.
_JUNCTION_SETS = {
    "capacitance": "CJ", "sidewall_capacitance": "CJSW", "gate_edge_capacitance": "CJSWG",
    "grading": "MJ", "sidewall_grading": "MJSW MJSWG", "potential": "PB PBSW PBSWG",
    "leakage": "JS", "sidewall_leakage": "JSSW",
}  # fmt: skip
_FLICKER = {"kf": ("J", 1e-32, 1e-18), "af": ("", 0.5, 2.0), "ef": ("", 0.5, 3.0)}
_SPREAD = dict.fromkeys(("tox", "doping", "mobility"), ("as a fraction", 0.0, 0.5)) | {
    "vto": ("V", 0.0, 1.0),
    "length": ("m", 0.0, 1e-5),
}
_UNITS = {
    "m^-3": {"cm^-3": 1e6, "m^-3": 1.0},
    "m^2/Vs": {"cm^2/Vs": 1e-4, "m^2/Vs": 1.0},
    "V*m": {"mV um": 1e-9, "mV*um": 1e-9},
    "F/m^2": {"fF/um^2": 1e-3},
    "F/m": {"fF/um": 1e-9},
    "A/m^2": {"fA/um^2": 1e-3},
    "A/m": {"fA/um": 1e-9},
}


@dataclass(frozen=True)
class Process:
    path: Path
    # Each typical card, its spreads, and the diffusion from which to predict its edge charge.
    devices: list[tuple[Card, dict[str, float], Diffusion | None]]

    @property
    def corners(self) -> list[str]:
        return list(CORNERS) if any(spread for _, spread, _ in self.devices) else ["tt"]

    def corner(self, name: str | None = None) -> list[Card]:
        name = (name or "tt").lower()
        if name not in self.corners:
            raise EkvgenError(f"{self.path} has no corner {name}; it has {', '.join(self.corners)}")
        cards = []
        for typical, spread, diffusion in self.devices:
            card = _skewed(typical, spread, CORNERS[name][typical["SIGN"] < 0], bool(diffusion))
            cards.append(_rounded(with_edge_charge(card, diffusion)) if diffusion else card)
        return cards


def _rounded(card: Card) -> Card:
    """Ten digits: a built card is then the same on every machine."""
    return replace(card, values={k: float(f"{v:.10g}") for k, v in card.values.items()})


def _skewed(card: Card, spread: dict[str, float], speed: int, predicted: bool) -> Card:
    """Fast is a thinner oxide, less doping, more mobility, a shorter gate and a lower threshold."""
    if not speed or not spread:
        return card
    tox, doping = (1.0 - speed * spread.get(key, 0.0) for key in ("tox", "doping"))
    nominal = physical.doping_of(card["GAMMA"], card["COX"])
    phif_shift = physical.fermi(nominal * doping, card["TNOM"]) - physical.fermi(
        nominal, card["TNOM"]
    )
    skewed = card.updated(
        COX=card["COX"] / tox,
        GAMMA=card["GAMMA"] * tox * math.sqrt(doping),
        PHIF=card["PHIF"] + phif_shift,
        KP=card["KP"] / tox * (1.0 + speed * spread.get("mobility", 0.0)),
        XL=card["XL"] - speed * spread.get("length", 0.0),
        **{key: card[key] / tox for key in ("CGSO", "CGDO") if card[key]},
        **({"GAMMAG": card["GAMMAG"] * tox} if card["TG"] else {}),
        **({"GAMMAGOV": card["GAMMAGOV"] * tox} if predicted and card["TG"] else {}),
        **({"VBI": card["VBI"] + phif_shift} if card["VBI"] else {}),
    )
    vfb = physical.flat_band(card) - card["SIGN"] * speed * spread.get("vto", 0.0)
    return _rounded(physical.with_flat_band(skewed, vfb))


class _Table:
    """One TOML table, read with errors that name the file, the line and the key."""

    def __init__(self, path: Path, text: str, name: str, content: Any) -> None:
        self.path, self.text, self.name = path, text, name
        self.content: dict[str, Any] = {}
        if not isinstance(content, dict):
            raise EkvgenError(f"{path}: {name} must be a table, written [{name}]")
        for key, value in content.items():
            if self.content.setdefault(key.lower(), value) is not value:
                raise self.refuse(key, "is given twice")

    def refuse(self, key: str, cause: object) -> EkvgenError:
        heading = re.search(rf"^\s*\[{re.escape(self.name)}\]", self.text, re.I | re.M)
        pattern = re.compile(rf"^[ \t]*\[?[\w.]*?{re.escape(key)}\s*[=\]]", re.I | re.M)
        found = pattern.search(self.text, heading.end() if heading else 0)
        line = f":{self.text.count(chr(10), 0, found.start()) + 1}" if found else ""
        return EkvgenError(f"{self.path}{line}: {f'{self.name}.{key}'.lstrip('.')} {cause}")

    def only(self, known: Iterable[str]) -> _Table:
        known = list(known)
        for key in self.content:
            if key not in known:
                nearest = difflib.get_close_matches(key, known, n=1, cutoff=0.0)[0]
                raise self.refuse(key, f"is not known; the nearest is {nearest}")
        return self

    def table(self, key: str) -> _Table:
        name = f"{self.name}.{key}".lstrip(".")
        return _Table(self.path, self.text, name, self.content.get(key, {}))

    def string(self, key: str, default: str) -> str:
        value = self.content.get(key, default)
        if not isinstance(value, str):
            raise self.refuse(key, "must be text")
        return value

    def number(self, key: str, unit: str = "") -> float:
        value = self.content[key]
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise self.refuse(key, "must be a number")
        text, scale = re.sub("[\u00b5\u03bc]", "u", str(value).strip()), 1.0
        for suffix, factor in _UNITS.get(unit, {}).items():
            if text.endswith(suffix):
                text, scale = text.removesuffix(suffix), factor
        try:
            return scale * parse_quantity(text, unit if unit in ("m", "V", "Celsius") else None)
        except EkvgenError as error:
            raise self.refuse(key, f"is wrong: {error}") from None

    def quantities(self, known: dict[str, tuple[str, float, float]]) -> dict[str, float]:
        found = {}
        for key in (key for key in known if key in self.content):
            unit, low, high = known[key]
            found[key] = value = self.number(key, unit)
            if not low <= value <= high:
                other = (
                    f'; or write it as "... {next(iter(_UNITS[unit]))}"' if unit in _UNITS else ""
                )
                raise self.refuse(
                    key, f"= {value:g} is not within {low:g} to {high:g} {unit}".rstrip() + other
                )
        return found


def _junctions(table: _Table, vbi: float) -> dict[str, float]:
    """Both junctions' parameters. By default the bottom is abrupt, and the walls are graded."""
    if not (q := table.only(_JUNCTION).quantities(_JUNCTION)):
        return {}
    q = {"grading": 0.5, "sidewall_grading": 0.33, "potential": vbi} | q
    values = {"HDIF": 0.5 * q.pop("diffusion_length")} if "diffusion_length" in q else {}
    return values | {
        name + side: value
        for key, value in q.items()
        for name in _JUNCTION_SETS[key].split()
        for side in "SD"
    }


def _flicker(table: _Table) -> dict[str, float]:
    q = table.only(_FLICKER).quantities(_FLICKER)
    if q and "kf" not in q:
        raise table.refuse(next(iter(q)), "needs kf")
    return {key.upper(): value for key, value in q.items()}


def _edge_form(table: _Table) -> bool | str:
    form = table.content.get("edge_charge", False)
    if isinstance(form, bool):
        return form
    if str(form).lower() != "2d":
        raise table.refuse("edge_charge", 'must be true or false, or "2d"')
    return "2d"


def _diffusion(table: _Table, card: Card) -> Diffusion | None:
    """What `edge_charge = "2d"` predicts from."""
    if _edge_form(table) != "2d":
        return None
    q, extra = table.quantities(_DEVICE), table.table("parameters")
    if missing := [key for key in ("junction_depth", "overlap") if key not in q]:
        raise table.refuse("edge_charge", f'= "2d" needs {" and ".join(missing)}')
    for key in extra.content:
        if key.upper() in PREDICTED:
            raise extra.refuse(key, 'follows from edge_charge = "2d": give only one of them')
    bulk = physical.doping_of(card["GAMMA"], card["COX"])
    doping = q.get("junction_doping", _USUAL_JUNCTION_DOPING)
    if "vbi" in q:
        excess = q["vbi"] - card["PHIF"] - physical.fermi(bulk, card["TNOM"])
        doping = bulk * math.exp(excess / thermal_voltage(card["TNOM"] + ZERO_CELSIUS))
    if doping <= bulk:
        raise table.refuse(
            "edge_charge", '= "2d" needs a junction that is more doped than the bulk'
        )
    return Diffusion(q["junction_depth"], q["overlap"], doping, q.get("junction_grading", 0.0))


def _card(table: _Table, name: str, sign: float, variant: str, celsius: float) -> Card:
    tables = ("junction", "flicker", "mismatch", "spread", "parameters")
    table.only([*_DEVICE, "name", "edge_charge", *tables])
    q = table.quantities(_DEVICE)
    for a, b in (("tox", "cox"), ("doping", "gamma"), ("vfb", "vto"), ("mobility", "kp")):
        if (a in q) == (b in q):
            raise table.refuse(
                b if b in q else a, f"or {a if b in q else b} is needed, and only one of them"
            )
    if "vbi" in q and "junction_doping" in q:
        raise table.refuse("vbi", "follows from junction_doping: give only one of them")
    cox = q.get("cox") or EPS_OX / q["tox"]
    doping = q.get("doping") or physical.doping_of(q["gamma"], cox)
    values = physical.BARE_CORE | {
        "SIGN": sign,
        "TNOM": celsius,
        "COX": cox,
        "GAMMA": physical.body_factor(doping, cox),
        "PHIF": q.get("phif") or physical.fermi(doping, celsius),
        "KP": q.get("kp") or q["mobility"] * cox,
        "VTO": q.get("vto", 0.0),
    }
    if q.get("overlap"):
        values |= {
            "DL": -2.0 * q["overlap"],
            "CGSO": cox * q["overlap"],
            "CGDO": cox * q["overlap"],
        }
    if "junction_doping" in q:
        q["vbi"] = values["PHIF"] + physical.fermi(q["junction_doping"], celsius)
    if "gate_doping" in q:
        values |= {"TG": -1.0, "GAMMAG": physical.body_factor(q["gate_doping"], cox)}
        if _edge_form(table) == "2d":  # its overlap depends on bias, and has the same gate
            values["GAMMAGOV"] = values["GAMMAG"]
    values |= {
        key: q[given] for key, given in (("VBI", "vbi"), ("XJ", "junction_depth")) if given in q
    }
    if _edge_form(table) is True:
        if "vbi" not in q:
            raise table.refuse("edge_charge", "needs junction_doping or vbi")
        values["KQB"] = 1.0
    if constants := table.table("mismatch").only(_MISMATCH).quantities(_MISMATCH):
        values |= {"MISMATCH": 1.0} | {f"MM_A{key.upper()}": a for key, a in constants.items()}
    values |= _junctions(table.table("junction"), q.get("vbi", 0.8))
    values |= _flicker(table.table("flicker"))
    card = Card(table.string("name", name), variant, values)
    extra = table.table("parameters")
    for key in extra.content:
        value = extra.number(key)
        try:
            card = card.updated(**{key: value})
        except EkvgenError as error:
            raise extra.refuse(key, f"is refused: {error}") from None
    if "HDIF" in values and "hdif" not in extra.content:
        card = card.updated(HDIF=physical.drawn(card, values["HDIF"]))
    if "vfb" in q:
        if "vto" in extra.content:
            raise extra.refuse("vto", "follows from vfb: give only one of them")
        card = physical.with_flat_band(card, q["vfb"])
    return _rounded(
        card if "tcv" in extra.content else card.updated(TCV=physical.threshold_drift(card))
    )


def _toml(text: str) -> dict[str, Any]:
    """Typeset signs stay in the strings of a file that is valid with them."""
    try:
        return tomllib.loads(text)
    except ValueError:
        return tomllib.loads(text.translate(SPACES).translate(SIGNS))


def read_process(path: Path) -> Process:
    text = read_text(path, MIB)
    try:
        top = _Table(path, text, "", _toml(text))
    except (ValueError, RecursionError) as error:
        raise EkvgenError(f"{path} is not valid TOML: {error}") from None
    if top.content.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
        raise top.refuse("format", f"is not {FORMAT}, the only one that this ekvgen reads")
    top.only(["format", "name", "description", "variant", "temp", "nmos", "pmos"])
    kinds = [kind for kind in ("nmos", "pmos") if kind in top.content]
    if not kinds:
        raise EkvgenError(f"{path} describes no device: add an [nmos] or a [pmos] table")
    name, notes = top.string("name", path.stem), tuple(top.string("description", "").splitlines())
    celsius = top.quantities({"temp": ("Celsius", -100.0, 250.0)}).get("temp", 27.0)
    devices = []
    for kind in kinds:
        table = top.table(kind)
        own = name if len(kinds) == 1 else f"{name}_{kind[0]}"
        card = _card(
            table, own, 1.0 if kind == "nmos" else -1.0, top.string("variant", "ekv3"), celsius
        )
        spread = table.table("spread").only(_SPREAD).quantities(_SPREAD)
        devices.append((replace(card, notes=notes), spread, _diffusion(table, card)))
    return Process(path, devices)
