"""`ekvgen generate`: the model files alone, or a folder that a designer can use without ekvgen."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import __version__
from ..cards import physical
from ..cards.advice import in_variant, lost_in_variant
from ..cards.load import CardLike, load_cards, load_corners, locate
from ..cards.modules import is_folded, specialised, verilog_a
from ..cards.registry import BUILT_IN, CORE_KITS, EXAMPLES
from ..cards.subcircuit import subckt_text
from ..cards.write import DIALECTS, card_text, comments, names_in_netlist
from ..design.gmid.quantities import biased_at
from ..design.mirror.circuit import SATURATED
from ..emit.veriloga import check_module_name
from ..model.card import Card, fingerprint, has_mismatch, identifier
from ..model.variants import VARIANTS
from ..simulate.ngspice_netlist import settings
from ..support.errors import EkvgenError
from ..support.files import MIB, PathLike, read_text, sha256
from ..support.output import Output
from ..support.render import render
from ..support.units import exact
from ..support.unrecorded import HANDOFF
from .official import keep_general_modules, official_files

PASSED_ON = ("w", "l", "nf", "m", "as", "ad", "ps", "pd", "sa", "sb", "sd", "dtemp")
# The outputs beside a symbol, and how ngspice wraps the name of each in a raw file.
SHOWN = {"id": "i(%s)", "gm": "%s", "gds": "%s", "vth": "v(%s)", "vdsat": "v(%s)", "ic": "i(%s)"}


def library_files(
    variant: str | None, module: str | None, official_only: bool = False
) -> dict[str, str]:
    """Every variant's Verilog-A and the main built-in cards, or one variant's Verilog-A."""
    if variant or module:
        chosen = Card("any", variant or "ekv3").variant
        return {f"{module or chosen}.va": verilog_a(chosen, module, official_only=official_only)}
    files = {f"{name}.va": verilog_a(name, official_only=official_only) for name in VARIANTS}
    for name in () if official_only else sorted((*EXAMPLES, *CORE_KITS)):
        cards = load_cards(path := BUILT_IN[name])
        if name in CORE_KITS:  # their subcircuits are large, and are made on request
            files[f"{name}.lib"] = card_text(load_corners(path) or cards)
        else:
            files[f"{name}.lib"] = card_text(cards)
            files[f"{name}_subckt.lib"] = subckt_text(_armed(cards))
    return files


def _with_notes(code: str, card: Card) -> str:
    """Verilog-A with the card's comments at the end of its opening comment."""
    header, _, rest = code.partition("\n\n")
    notes = ["//", "// The card's comments:", *(f"//   {note}" for note in comments([card]))]
    return "\n".join([header, *notes, "", rest]) if card.notes else code


def specialised_files(cards: Sequence[Card], module: str | None) -> dict[str, str]:
    """A module for each card, and cards that have only what is left to set."""
    if module and len(cards) > 1:
        raise EkvgenError("one module name cannot serve several specialised models: pick a --model")
    files, lines = {}, [f"* {note}" for note in comments(cards)]
    lines.append("* Each model's values are folded into the module that it names.")
    for card, name in zip(cards, names_in_netlist(cards), strict=True):
        own = module or f"{name[:60].lower()}_va"
        files[f"{own}.va"] = _with_notes(specialised(card, own), card)
        left = {key: value for key, value in card.values.items() if not is_folded(key)}
        lines.append(f".model {name} {own} {settings(left)}".rstrip())
    return files | {"specialised.lib": "\n".join([*lines, ""])}


def _validation(path: PathLike, cards: Sequence[Card]) -> list[str]:
    """What a report says of these cards, if it is for exactly their values and this code."""
    try:
        report = json.loads(read_text(path, 64 * MIB))
        tested = {
            (model["values_sha256"], model["code_sha256"]): model["name"]
            for model in report["models"]
        }
        lines = []
        for card, name in zip(cards, names_in_netlist(cards), strict=True):
            key = (fingerprint(card.values), sha256(verilog_a(card.variant)))
            if key not in tested:
                raise EkvgenError(
                    f"{path} is not for {card.name} as it is now, with this ekvgen: validate it "
                    "again"
                )
            checks = [check for check in report["checks"] if check["model"] == tested[key]]
            failed = [check["name"].rsplit("/")[-1] for check in checks if not check["passed"]]
            simulator = report["simulator"]
            lines.append(
                f"`{name}` passed {len(checks) - len(failed)} of {len(checks)} checks in "
                f"{simulator} {report['tools'][simulator]} "
                f"on {report['created'][:10]}"
                + (f"; it failed {', '.join(failed)}" if failed else "")
            )
    except (ValueError, KeyError, TypeError, RecursionError):
        raise EkvgenError(f"{path} is not a report.json of ekvgen validate") from None
    return lines


def _in_range(card: Card, axis: str, size: float) -> float:
    """The instance's "L" or "W" that is nearest to a size, inside the card's stated range."""
    fingers = card["NF"] if axis == "W" else 1.0
    low, high = (fingers * physical.drawn(card, card[axis + end]) for end in ("MIN", "MAX"))
    nearest = min(max(size, low), high or math.inf)
    return size if nearest == size else float(f"{nearest:.12g}")


def _mirror_current(card: Card, size: Mapping[str, float]) -> int:
    """The least decade of nanoamperes, up to 10 uA, at which a diode-connected device saturates."""
    least = abs(float(biased_at(card, ["id"], SATURATED, SATURATED, 0.0, **size)["id"]))
    return next((10**k for k in range(4) if 10**k * 1e-9 >= least), 10**4)


def _device(card: Card, name: str) -> dict[str, Any]:
    """What the templates need to know of a model."""
    sign, vdd = card["SIGN"], physical.usual_supply(card)
    shortest = card["LMIN"] if physical.is_converted(card) else 0.0  # a kit's is a design rule
    lmin = _in_range(card, "L", physical.drawn(card, shortest or physical.usual_length(card)))
    large = {x.lower(): _in_range(card, x, physical.drawn(card, 10e-6)) for x in "WL"}
    defaults = {key: card[key] for key in PASSED_ON} | {
        "w": _in_range(card, "W", card.values.get("W", float(f"{10 * lmin:.3g}"))),
        "l": _in_range(card, "L", card.values.get("L", lmin)),
    }
    return {
        "name": name, "sign": int(sign), "kind": "nmos" if sign > 0 else "pmos", "vdd": sign * vdd,
        "defaults": {key: exact(value).removesuffix(".0") for key, value in defaults.items()},
        "large": {x: exact(size) for x, size in large.items()},
        "nanoamperes": int(sign) * _mirror_current(card, large) if has_mismatch(card) else 0,
        "mismatch": has_mismatch(card), "scale": card["SCALE"],
    }  # fmt: skip


def _armed(cards: Sequence[Card]) -> list[Card]:
    """The wrappers hold the mismatch switch, so the cards' own is on."""
    return [card.updated(MISMATCH=1) if has_mismatch(card) else card for card in cards]


def handoff_files(
    cards: Sequence[Card],
    corners: Mapping[str, Sequence[Card]],
    module: str | None,
    validated: list[str],
) -> dict[str, str]:
    from .datasheet import datasheet

    devices = [
        _device(card, name) for card, name in zip(cards, names_in_netlist(cards), strict=True)
    ]
    files = {f"{module or card.variant}.va": verilog_a(card.variant, module) for card in cards}
    shared: dict[str, Any] = {
        "devices": devices,
        "modules": [name[:-3] for name in files],
        "version": __version__,
    }
    for name, dialect in DIALECTS.items():
        files[f"cards/{name}{dialect.suffix}"] = card_text(_armed(cards), name, module=module)
        if corners:
            armed = {corner: _armed(own) for corner, own in corners.items()}
            files[f"cards/{name}_corners{dialect.suffix}"] = card_text(armed, name, module=module)
    files["wrappers.lib"] = render("wrappers.lib.j2", notes=comments(cards), **shared)
    files["subckt.lib"] = subckt_text(_armed(cards))
    files["examples/no_compiler.cir"] = render("example_subckt.cir.j2", **shared)
    files["compile.py"] = render("compile.py.j2", **shared)
    files["datasheet.html"] = datasheet(cards, corners)
    for device in devices:
        files[f"xschem/{device['name']}.sym"] = render("symbol.sym.j2", device=device, shown=SHOWN)
        for example in ("sweep", "stage", *(["mirror"] if device["mismatch"] else [])):
            files[f"examples/{device['name']}_{example}.cir"] = render(
                f"example_{example}.cir.j2", device=device, **shared
            )
    for name in ("pin", "bench"):  # xschem's own have another path in each of its versions
        files[f"xschem/ekv_{name}.sym"] = render(f"{name}.sym.j2")
    files["xschem/example.sch"] = render("example.sch.j2", shown=SHOWN, **shared)
    hashes = {name: sha256(text) for name, text in sorted(files.items())}
    notes = dict.fromkeys(
        "".join(c if c.isprintable() else " " for c in note)
        for card in cards
        for note in card.notes
    )
    files["README.md"] = render(
        "handoff.md.j2",
        hashes=hashes,
        corners=list(corners),
        validated=validated,
        notes=notes,
        lost=[
            f"`{d['name']}`: {x}"
            for d, c in zip(devices, cards, strict=True)
            for x in lost_in_variant(c)
        ],
        renamed=module and module not in VARIANTS,
        **shared,
    )
    files["SHA256SUMS"] = "".join(f"{sha256(files[name])}  {name}\n" for name in sorted(files))
    return files


def generate(
    card: CardLike | None = None,
    output: PathLike = "va_out",
    *,
    model: str | None = None,
    section: str | None = None,
    variant: str | None = None,
    module_name: str | None = None,
    report: PathLike | None = None,
    format: str = "va",
    specialize: bool = False,
    force: bool = False,
    official_only: bool = False,
) -> list[Path]:
    """Write model files into the folder `output`, and return their paths.

    Without a card: the five Verilog-A variants and the built-in cards. With one: a hand-off folder.
    `report` is a report.json of that card, whose verdict goes into the folder's README.
    In place of that folder, `format="subckt"` writes a library of behavioural subcircuits, and
    `specialize` writes Verilog-A with the card folded in. `official_only` writes Verilog-A without
    the extensions, and refuses a card that uses one. `force` replaces files that were edited, or
    are not ekvgen's.
    """
    out, group = Output(card, report, force=force), ""
    out.check_folder(output)
    if module_name is not None:
        check_module_name(module_name)
    if format not in ("va", "subckt") or (format == "subckt" and (specialize or module_name)):
        raise EkvgenError("the format is va, or subckt without --specialize and --module-name")
    if official_only and (specialize or report or format != "va"):
        raise EkvgenError("--official-only excludes --specialize, --report and --format subckt")
    if card is None:
        if model or section or report or specialize or format != "va":
            raise EkvgenError("--model, --section, --report, --specialize and --format need a card")
        files = library_files(variant, module_name, official_only)
        group = "" if variant or module_name or official_only else "library"
    else:

        def chosen(cards: list[Card]) -> list[Card]:
            return [replace(own, variant=variant or own.variant) for own in cards]

        cards = [in_variant(own, variant) for own in load_cards(card, model, section=section)]
        if format == "subckt":
            stem = cards[0].name if isinstance(card, Card) else locate(card).stem
            files = {f"{identifier(stem)}_subckt.lib": subckt_text(_armed(cards))}
        elif official_only:
            corners = {} if section else load_corners(card, model)
            files = official_files(
                cards, {k: chosen(own) for k, own in corners.items()}, module_name
            )
        elif specialize:
            files, group = specialised_files(cards, module_name), "specialised"
        else:
            group = HANDOFF
            corners = {name: chosen(own) for name, own in load_corners(card, model).items()}
            files = handoff_files(
                cards, corners, module_name, _validation(report, cards) if report else []
            )
    if official_only and not force:
        keep_general_modules(output, files)
    return out.write_folder(output, files, group)
