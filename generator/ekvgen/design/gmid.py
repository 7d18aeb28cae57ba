"""gm/Id design: look-up tables in the format of pygmid and Murmann's kit, and sizing."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..cards import physical
from ..cards.load import CardLike, load_card, load_cards
from ..cards.write import comment, names_in_netlist
from ..circuit import Array, Results
from ..errors import EkvgenError
from ..files import PathLike, check_writable, write_files
from ..model.card import Card
from ..model.constants import ZERO_CELSIUS
from ..model.ops import Real
from ..parallel import Pool, Progress
from ..plots import Panel, figure, some_of
from ..reference.evaluate import check_points, evaluate
from ..tables import table_text
from ..units import engineering

AXES = ("L", "VGS", "VDS", "VSB")
MOST_POINTS = 20_000_000
# Each table, the result behind it, and its sign; 0 stands for the polarity.
_TABLES = {
    "ID": ("id", 0),
    "VT": ("op_vth", 0),
    "IGD": ("op_igd", 0),
    "IGS": ("op_igs", 0),
    "GM": ("gdg", 1),
    "GMB": ("gdb", 1),
    "GDS": ("gdd", 1),
    "CGG": ("cgg", 1),
    "CGS": ("cgs", -1),
    "CSG": ("csg", -1),
    "CGD": ("cgd", -1),
    "CDG": ("cdg", -1),
    "CGB": ("cgb", -1),
    "CDD": ("cdd", 1),
    "CSS": ("css", 1),
    "STH": ("sid_white", 1),
    "SFL": ("sid_flicker", 1),
}


def biased_at(
    card: Card, want: Sequence[str], vgs: Real, vds: Real, vsb: Real, **rest: Real
) -> Results:
    """`evaluate` at 1 Hz, with voltages as for an NMOS."""
    s = card["SIGN"]
    return evaluate(card, want=want, vg=s * vgs, vd=s * vds, vb=-s * vsb, freq=1.0, **rest)


def _slab(card: Card, l: float, axes: dict[str, Array], rest: dict[str, float]) -> Results:
    mesh = np.meshgrid(axes["VGS"], axes["VDS"], axes["VSB"], indexing="ij")
    found = biased_at(card, [source for source, _ in _TABLES.values()], *mesh, l=l, **rest)
    return {
        name: (sign or card["SIGN"]) * found[source] for name, (source, sign) in _TABLES.items()
    }


def _axis(name: str, given: Sequence[float] | None, default: Array) -> Array:
    values = np.round(default, 12) if given is None else np.unique(np.asarray(given, dtype=float))
    if len(values) < 2:
        raise EkvgenError(f"the {name} axis needs at least two different values")
    return values


def usual_lengths(card: Card) -> Array:
    lengths: Array = physical.drawn(card, physical.usual_length(card)) * np.array(
        [1, 1.5, 2, 4, 8, 16]
    )
    return lengths


def design_panels(card: Card, lengths: Sequence[float] | Array, temp: float) -> list[Panel]:
    """gm/Id, ft, gain and current density against inversion coefficient, in saturation."""
    vdd, w = physical.usual_supply(card), physical.drawn(card, 10e-6)
    names = ("id", "gdg", "gdd", "cgg", "op_ic")
    found = biased_at(
        card,
        names,
        np.linspace(-0.3, vdd, 240),
        0.5 * vdd,
        0.0,
        w=w,
        l=np.array(lengths)[:, None],
        temp=temp,
    )
    current, gm, gds, cgg, ic = (np.abs(found[name]) for name in names)
    with np.errstate(all="ignore"):
        curves = {
            ("Transconductance efficiency", "gm / Id (1/V)", "x"): gm / current,
            ("Transit frequency", "ft (Hz)", "xy"): gm / (2.0 * np.pi * cgg),
            ("Intrinsic gain", "gm / gds", "xy"): gm / gds,
            ("Current density", "Id / W (A/m)", "xy"): current / 10e-6,
        }
    panels = []
    for (title, ylabel, scales), values in curves.items():
        panels.append(
            Panel(f"{title}, |Vds| = {0.5 * vdd:g} V", "inversion coefficient", ylabel, scales)
        )
        for l, x, y in zip(lengths, ic, values, strict=True):
            label = f"L = {engineering(l * card['SCALE'], 'm', 3)}" if len(panels) == 1 else ""
            panels[-1].add(x[x > 1e-3], y[x > 1e-3], label)
    return panels


def _files(
    card: Card, table: dict[str, Any], lengths: Array, temp: float
) -> dict[str, str | bytes]:
    from scipy.io import savemat

    matlab = io.BytesIO()
    savemat(matlab, {"nch" if card["SIGN"] > 0 else "pch": table}, oned_as="column")
    mesh = np.meshgrid(lengths, *(table[name] for name in AXES[1:]), indexing="ij")
    columns = dict(zip(AXES, mesh, strict=True)) | {name: table[name] for name in _TABLES}
    shown = lengths[some_of(len(lengths), 6)]
    return {
        ".mat": matlab.getvalue(),
        ".csv": table_text(
            {name.lower(): values.ravel() for name, values in columns.items()}, digits=7
        ),
        ".png": figure(design_panels(card, shown, temp)),
    }


def gmid_table(
    card: CardLike,
    output: PathLike | None = None,
    *,
    lengths: Sequence[float] | None = None,
    vgs: Sequence[float] | None = None,
    vds: Sequence[float] | None = None,
    vsb: Sequence[float] | None = None,
    w: float | None = None,
    nf: int = 1,
    temp: float = 27.0,
    model: str | None = None,
    section: str | None = None,
    progress: Progress | None = None,
) -> dict[str, dict[str, Any]]:
    """Each model's look-up table, by its name, with the keys of pygmid (L and W in micrometres).

    Voltages are positive for a PMOS too. With an `output` folder, NAME.mat, NAME.csv and NAME.png
    are written into it.
    """
    cards = load_cards(card, model, section=section)
    if output is not None:
        check_writable(output, folder=True)
    tables: dict[str, dict[str, Any]] = {}
    files: dict[Path, str | bytes] = {}
    with Pool(progress=progress) as pool:
        for own, name in zip(cards, names_in_netlist(cards), strict=True):
            vdd, width = physical.usual_supply(own), physical.drawn(own, 10e-6) if w is None else w
            # On 4 mV steps, linear interpolation in weak inversion errs by less than 1 %.
            defaults = (
                usual_lengths(own),
                np.linspace(0, vdd, min(round(vdd / 4e-3), 500) + 1),
                np.linspace(0, vdd, 25),
                np.linspace(0, 0.5 * vdd, 3),
            )
            axes = {
                key: _axis(key, given, default)
                for key, given, default in zip(
                    AXES, (lengths, vgs, vds, vsb), defaults, strict=True
                )
            }
            rest = {"w": width, "nf": nf, "temp": temp}
            check_points(
                rest | {"l": axes["L"], "vg": axes["VGS"], "vd": axes["VDS"], "vb": axes["VSB"]}
            )
            physical.check_size(own, width, axes["L"])
            if np.prod([float(len(axis)) for axis in axes.values()]) > MOST_POINTS:
                raise EkvgenError(
                    f"the table would have more than {MOST_POINTS} points: shorten an axis"
                )
            slabs = pool.map(_slab, [(own, l, axes, rest) for l in axes["L"]], f"table of {name}")
            um = 1e6 * own["SCALE"]
            tables[own.name] = table = {
                "INFO": comment(f"{own.name}, {own.variant}, from ekvgen"),
                "CORNER": comment(section or "NOM"),
                "TEMP": temp + ZERO_CELSIUS,
                "W": round(width * um, 9),
                "NFING": float(nf),
                **axes,
                "L": np.round(axes["L"] * um, 9),
                **{key: np.array([slab[key] for slab in slabs]) for key in _TABLES},
            }
            if output is not None:
                files |= {
                    Path(output) / (name + suffix): data
                    for suffix, data in _files(own, table, axes["L"], temp).items()
                }
    write_files(files)
    return tables


def _gate_voltage(
    card: Card, key: str, level: float, vds: float, vsb: float, rest: dict[str, float]
) -> float:
    """Where gm/Id, on its falling branch, or the inversion coefficient reaches a level."""
    low, high = -1.0, physical.usual_supply(card)
    for narrowing in range(3):
        vgs = np.linspace(low, high, 400)
        found = biased_at(card, ("id", "gdg", "op_ic"), vgs, vds, vsb, **rest)
        with np.errstate(all="ignore"):
            curve = np.abs(found["gdg"] / found["id"]) if key == "gm_id" else -found["op_ic"]
        curve = np.where(found["op_ic"] > 1e-6, curve, -np.inf)
        above = np.flatnonzero(curve >= (level if key == "gm_id" else -level))
        if not narrowing and (not len(above) or above[-1] == len(vgs) - 1):
            ends = np.sort(np.abs([curve.max(), curve[-1]]))
            raise EkvgenError(
                f"{key} = {level:g} is out of reach: up to VGS = {high:g} V it runs from "
                f"{ends[0]:.3g} to {ends[1]:.3g}"
            )
        last = min(above[-1], len(vgs) - 2) if len(above) else 0
        low, high = vgs[last], vgs[last + 1]
    return float(0.5 * (low + high))


def size_device(
    card: CardLike,
    *,
    l: float,
    gm: float | None = None,
    current: float | None = None,
    gm_id: float | None = None,
    ic: float | None = None,
    vds: float | None = None,
    vsb: float = 0.0,
    nf: int = 1,
    temp: float = 27.0,
    model: str | None = None,
    section: str | None = None,
) -> dict[str, Any]:
    """The width and gate voltage that give a `gm` or a `current`, at a `gm_id` or an `ic`.

    Voltages and currents are positive for a PMOS too; `vds` defaults to half the usual supply.
    """
    chosen = load_card(card, model, section=section)
    if (gm is None) == (current is None) or (gm_id is None) == (ic is None):
        raise EkvgenError("sizing needs one of --gm and --current, and one of --gm-id and --ic")
    vds = 0.5 * physical.usual_supply(chosen) if vds is None else vds
    wanted, level = gm or current or 0.0, gm_id or ic or 0.0
    if not all(0.0 < value < np.inf for value in (wanted, level, vds)):
        raise EkvgenError("gm, current, gm/Id, the inversion coefficient and vds must be above 0")
    w, names = (
        physical.drawn(chosen, 10e-6) * nf,
        ("id", "gdg", "gdd", "cgg", "op_ic", "op_vth", "op_vdss"),
    )
    check_points({"l": l, "nf": nf})
    physical.check_size(chosen, w, l)
    narrowest = nf * physical.drawn(chosen, 0.5 * physical.usual_length(chosen))
    for _ in range(60):  # narrow-width effects make the current a little less than proportional
        rest = {"w": w, "l": l, "nf": nf, "temp": temp}
        vgs = _gate_voltage(chosen, "ic" if gm_id is None else "gm_id", level, vds, vsb, rest)
        at = {
            name: abs(float(value))
            for name, value in biased_at(chosen, names, vgs, vds, vsb, **rest).items()
        }
        change = wanted / at["id" if gm is None else "gdg"]
        if abs(change - 1.0) < 1e-5:
            return {"model": chosen.name, **rest, "vgs": vgs, "vds": vds, "vsb": vsb} | {
                "id": at["id"],
                "gm": at["gdg"],
                "gm_id": at["gdg"] / at["id"],
                "ic": at["op_ic"],
                "vth": at["op_vth"],
                "vdsat": at["op_vdss"],
                "gain": at["gdg"] / at["gdd"] if at["gdd"] else None,
                "ft": at["gdg"] / (2.0 * np.pi * at["cgg"]) if at["cgg"] else None,
            }
        if w == narrowest and change < 1.0:
            raise EkvgenError(
                f"that needs a width below {narrowest:g}: make the gate longer, or use fewer "
                "fingers"
            )
        w = max(w * change, narrowest)
    raise EkvgenError(
        "no width gives that: the device is limited by its resistances, so use more fingers"
    )
