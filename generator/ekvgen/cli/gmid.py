"""`ekvgen gmid`."""

from pathlib import Path
from typing import Annotated, Any

import ekvgen

from . import options as o
from .console import print_json, progress, say
from .rows import print_rows


def gmid(
    card: o.CardName,
    output: Annotated[
        Path | None,
        o.text("Folder for the tables and plots. Default: gmid.", "DIR", "-o", "--output"),
    ] = None,
    l: Annotated[
        str | None,
        o.text("Gate lengths: A,B,C or START:STOP:COUNT. One, for sizing.", "VALUES", "--l"),
    ] = None,
    vgs: Annotated[str | None, o.text("Gate voltages.", "VALUES", "--vgs")] = None,
    vds: Annotated[
        str | None, o.text("Drain voltages. One, for sizing.", "VALUES", "--vds")
    ] = None,
    vsb: Annotated[
        str | None, o.text("Source-bulk voltages. One, for sizing.", "VALUES", "--vsb")
    ] = None,
    w: Annotated[
        float | None, o.value("Width of the tabulated device. Default: 10u.", "--w")
    ] = None,
    nf: Annotated[int, o.text("Number of fingers.", "N", "--nf")] = 1,
    gm: Annotated[float | None, o.value("Size for this transconductance...", "--gm")] = None,
    current: Annotated[
        float | None, o.value("...or this drain current,", "--current", "--id")
    ] = None,
    gm_id: Annotated[float | None, o.value("at this gm/Id...")] = None,
    ic: Annotated[float | None, o.value("...or this inversion coefficient.", "--ic")] = None,
    temp: o.Temp = 27.0,
    model: o.Model = None,
    section: o.Section = None,
    json: o.Json = False,
) -> None:
    """Write gm/Id tables and plots, or size a device."""
    axes: dict[str, Any] = {
        name: o.numbers(text, f"--{name}")
        for name, text in (("l", l), ("vgs", vgs), ("vds", vds), ("vsb", vsb))
    }
    common: dict[str, Any] = {"nf": nf, "temp": temp, "model": model, "section": section}
    if any(value is not None for value in (gm, current, gm_id, ic)):
        single = {name: values[0] for name, values in axes.items() if values and len(values) == 1}
        if "l" not in single or vgs or w or output or len(single) < sum(map(bool, axes.values())):
            raise ekvgen.EkvgenError(
                "sizing takes one --l, at most one --vds and --vsb, and no --vgs, --w or -o"
            )
        result = ekvgen.size_device(
            card, gm=gm, current=current, gm_id=gm_id, ic=ic, **single, **common
        )
        if json:
            return print_json(result)
        units = {
            "w": "m",
            "l": "m",
            "vgs": "V",
            "vds": "V",
            "id": "A",
            "gm": "S",
            "gm_id": "/V",
            "ic": "",
            "vth": "V",
            "vdsat": "V",
            "gain": "",
            "ft": "Hz",
        }
        return print_rows(result, {key: (unit, "") for key, unit in units.items()})
    folder = output or Path("gmid")
    with progress() as report:
        tables = ekvgen.gmid_table(
            card, folder, lengths=axes.pop("l"), w=w, progress=report, **axes, **common
        )
    shapes = {name: list(table["ID"].shape) for name, table in tables.items()}
    if json:
        return print_json({"folder": str(folder), "shapes": shapes})
    return say(
        "\n".join(
            f"{name}: {' x '.join(map(str, shape))} points (L, VGS, VDS, VSB) in {folder}"
            for name, shape in shapes.items()
        )
    )
