"""`ekvgen gmid`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import ekvgen

from . import options as o
from .console import print_json, print_table, progress, say
from .rows import cell, print_rows

if TYPE_CHECKING:
    from ..design.gmid.results import LookupTable, SizedDevice

_SIZED = {
    "w": ("m", "all fingers"),
    "nf": ("", "fingers"),
    "finger_width": ("m", ""),
    "l": ("m", ""),
    "vgs": ("V", ""),
    "vds": ("V", ""),
    "vsb": ("V", ""),
    "id": ("A", ""),
    "gm": ("S", ""),
    "gm_id": ("/V", ""),
    "ic": ("", ""),
    "vth": ("V", ""),
    "vdsat": ("V", ""),
    "gain": ("", ""),
    "ft": ("Hz", ""),
    "sigma_vth": ("V", "threshold difference of a pair; one device has 0.707 of it"),
    "sigma_id": ("%", "current difference of a pair, at one vgs"),
    "gds": ("S", ""),
    "gmb": ("S", ""),
    **dict.fromkeys(("cgg", "cgs", "cgd", "cgb", "cdd", "cdb", "css", "csb"), ("F", "")),
    "diffusion": ("m", "length of drain and source, whose junctions count above"),
    "sid_thermal": ("", "A^2/Hz, drain current"),
    "sid_flicker": ("", "A^2/Hz, drain current at 1 Hz"),
    "vn_thermal": ("V", "per root Hz, at the gate"),
    "vn_flicker": ("V", "per root Hz, at the gate at 1 Hz"),
    "flicker_corner": ("Hz", "where flicker equals thermal noise"),
}
_COMPARED = "l w nf vgs id gm gm_id vdsat gain ft cgg cdd sigma_vth vn_thermal".split()


def gmid(
    card: o.CardName,
    output: Annotated[
        Path | None,
        o.output("Folder for the tables and plots. Default: gmid.", "DIR"),
    ] = None,
    l: Annotated[
        str | None,
        o.text("Gate lengths: A,B,C or START:STOP:COUNT.", "VALUES", "--l"),
    ] = None,
    vgs: Annotated[str | None, o.text("Gate voltages.", "VALUES", "--vgs")] = None,
    vds: Annotated[
        str | None, o.text("Drain voltages. One, for sizing.", "VALUES", "--vds")
    ] = None,
    vsb: Annotated[
        str | None, o.text("Source-bulk voltages. One, for sizing.", "VALUES", "--vsb")
    ] = None,
    w: Annotated[
        float | None,
        o.value("Width of a drawn device, with --current; or of a table's (10u).", "--w"),
    ] = None,
    nf: Annotated[
        int | None, o.text("Number of fingers. Default: as many as needed.", "N", "--nf")
    ] = None,
    finger_width: Annotated[
        float | None,
        o.value("Widest finger. Default: 10u, inside the card's range.", "--finger-width"),
    ] = None,
    gm: Annotated[float | None, o.value("Size for this transconductance...", "--gm")] = None,
    current: Annotated[
        float | None, o.value("...or this drain current,", "--current", "--id")
    ] = None,
    gm_id: Annotated[float | None, o.value("at this gm/Id...")] = None,
    ic: Annotated[float | None, o.value("...or this inversion coefficient.", "--ic")] = None,
    diffusion: Annotated[
        float | None,
        o.value("Length of drain and source. Default: the card's, or 0.29u.", "--diffusion"),
    ] = None,
    tolerance: Annotated[
        float | None, o.value("A table's error along each axis. Default: 0.02.", "--tolerance")
    ] = None,
    temp: o.Temp = 27.0,
    model: o.Model = None,
    section: Annotated[
        str | None,
        o.text(
            "A corner, such as ss; for a device also tt,ss,ff.", "NAME", "--section", "--corner"
        ),
    ] = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """Size a device, find a drawn one's operating point, or write gm/Id tables."""
    axes: dict[str, Any] = {
        name: o.numbers(text, f"--{name}")
        for name, text in (("l", l), ("vgs", vgs), ("vds", vds), ("vsb", vsb))
    }
    common: dict[str, Any] = {"w": w, "nf": nf, "finger_width": finger_width, "temp": temp}
    common |= {"diffusion": diffusion, "model": model}
    lengths = axes.pop("l")
    corners = [name.strip() for name in section.split(",")] if section else [section]
    if any(value is not None for value in (gm, current, gm_id, ic)):
        from ..design.gmid.sizing import size_over

        if (
            not lengths
            or vgs
            or output
            or tolerance
            or any(len(x or ()) > 1 for x in axes.values())
        ):
            raise ekvgen.EkvgenError(
                "a device takes --l, at most one --vds and --vsb, and no --vgs, --tolerance or -o"
            )
        common |= {name: values[0] for name, values in axes.items() if values}
        devices = size_over(
            card, lengths, corners, gm=gm, current=current, gm_id=gm_id, ic=ic, **common
        )
        if json:
            return print_json({"devices": devices} if len(devices) > 1 else devices[0])
        return _print_devices(devices)
    if len(corners) > 1:
        raise ekvgen.EkvgenError("a table has one corner: write each into a folder of its own")
    folder = output or Path("gmid")
    common |= axes | ({} if tolerance is None else {"tolerance": tolerance})
    with progress() as report:
        tables = ekvgen.gmid_table(
            card, folder, lengths=lengths, section=section, force=force, keep=False,
            progress=report, **common,
        )  # fmt: skip
    shapes = {name: [len(x) for x in _axes(table).values()] for name, table in tables.items()}
    if json:
        accuracy = {name: table["ACCURACY"] for name, table in tables.items()}
        return print_json({"folder": str(folder), "shapes": shapes, "accuracy": accuracy})
    for name, shape in shapes.items():
        say(f"{name}: {' x '.join(map(str, shape))} points (L, VGS, VDS, VSB) in {folder}")
        _print_accuracy(tables[name], tolerance)
    return None


def _print_devices(devices: list["SizedDevice"]) -> None:
    if len(devices) == 1:
        return print_rows(devices[0], _SIZED)
    rows = [
        (device["corner"], *(cell(dict(device)[key], _SIZED[key][0]) for key in _COMPARED))
        for device in devices
    ]
    print_table([("corner", *_COMPARED), *rows])
    first = devices[0]
    say(f"{first['model']} at vds = {first['vds']:g} V, vsb = {first['vsb']:g} V; sigma of a pair.")
    if any(device["corner"] != first["corner"] for device in devices):
        say(f"Every corner has the device and the current of {first['corner']}.")
    return None


def _axes(table: "LookupTable") -> dict[str, Any]:
    return {"L": table["L"], "VGS": table["VGS"], "VDS": table["VDS"], "VSB": table["VSB"]}


def _print_accuracy(table: "LookupTable", tolerance: float | None) -> None:
    from ..design.gmid.accuracy import JUDGED, REGIONS
    from ..design.gmid.axes import TOLERANCE

    axes, target = _axes(table), tolerance or TOLERANCE
    spans = (f"{n} {x[0]:g} to {x[-1]:g} {'um' if n == 'L' else 'V'}" for n, x in axes.items())
    say(f"{', '.join(spans)}; W = {table['W']:g} um, NFING = {table['NFING']:g}")
    say(f"CDD and CSS count junctions {table['DIFFUSION']:.3g} um long.")
    rows = [
        (region, axis, *(_percent(errors.get(key), target) for key in JUDGED))
        for region, by_axis in table["ACCURACY"].items()
        for axis, errors in by_axis.items()
    ]
    if rows:
        say(f"Worst sampled error between points, in % (* is above {100 * target:g} %):")
        print_table([("region", "axis", *JUDGED), *rows])
        say("\n".join(f"{region}: {text}" for region, text in REGIONS.items()))
        say("Elsewhere errors are larger. A smaller --tolerance gives a finer table.\n")


def _percent(error: float | None, target: float) -> str:
    return "-" if error is None else f"{100 * error:.1f}{'*' if error > target else ''}"
