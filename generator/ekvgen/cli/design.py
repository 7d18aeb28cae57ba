"""The design commands: switch, mirror and gmid."""

import math
from pathlib import Path
from typing import Annotated, Any

import ekvgen

from ..units import engineering
from . import options as o
from .console import print_json, print_table, progress, say

Width = Annotated[float | None, o.value("Gate width.", "--w")]
Length = Annotated[float | None, o.value("Gate length.", "--l")]


def _cell(value: Any, unit: str) -> str:
    if value is None:
        return "-"
    if isinstance(value, list):
        return " to ".join(_cell(end, unit) for end in value)
    if unit == "um^2":
        return f"{1e12 * value:.4g} um^2"
    return (
        f"{100 * value:.4g} %"
        if unit == "%"
        else engineering(value, unit)
        if unit
        else f"{value:.4g}"
    )


def _print_rows(result: dict[str, Any], rows: dict[str, tuple[str, str]]) -> None:
    """One line a quantity; in a sweep, one line a point."""
    shown = {key: row for key, row in rows.items() if key in result}
    if not (sweep := result.get("sweep")):
        print_table([(key, _cell(result[key], unit), text) for key, (unit, text) in shown.items()])
        return
    count = len(result[sweep[0]])
    columns = [[name, *map(engineering, result[name])] for name in sweep]
    columns += [
        [key, *(_cell(value, unit) for value in result[key] or [None] * count)]
        for key, (unit, _) in shown.items()
    ]
    print_table(list(zip(*columns, strict=True)))


def switch(
    card: o.CardName,
    w: Width = None,
    l: Length = None,
    vin: Annotated[float | None, o.value("Input voltage.", "--vin")] = None,
    fall_time: Annotated[float | None, o.value("Duration of the clock's edge.")] = None,
    hold: Annotated[float | None, o.value("Hold capacitance.")] = None,
    kind: Annotated[str | None, o.text("nmos, pmos, tgate or dummy.", "NAME", "--kind")] = None,
    high: Annotated[
        float | None, o.value("The clock's high level. Default: from the oxide.")
    ] = None,
    low: Annotated[float, o.value("The clock's low level.")] = 0.0,
    source_resistance: Annotated[float, o.value("Resistance of the input, in ohms.")] = 0.0,
    w_other: Annotated[
        float | None, o.value("Width of the tgate's PMOS (w) or of the dummy (w/2).")
    ] = None,
    temp: o.Temp = 27.0,
    sweep: o.Sweep = None,
    plot: o.Plot = None,
    model: o.Model = None,
    section: o.Section = None,
    simulator: o.Simulator = None,
    json: o.Json = False,
) -> None:
    """The error that a sampling switch leaves: closed form, Python model and simulator."""
    given: dict[str, Any] = {
        "w": w,
        "l": l,
        "vin": vin,
        "fall_time": fall_time,
        "hold": hold,
        "high": high,
        "low": low,
    }
    given |= {"source_resistance": source_resistance, "w_other": w_other, "temp": temp}
    given = o.with_sweep(given, sweep, ("w", "l", "vin", "fall_time", "hold"))
    with progress() as report:
        result = ekvgen.switch_error(
            card,
            kind=kind,
            model=model,
            section=section,
            simulator=simulator,
            plot=plot,
            progress=report if sweep else None,
            **given,
        )
    if json:
        return print_json(result)
    say(f"{result['kind']} switch on {result['model']}, simulated in {result['simulator']}")
    _print_rows(
        result,
        {
            "qa": ("C", "strong-inversion charge"),
            "qb": ("C", "weak-inversion charge"),
            "qb_channel": ("C", "its channel term"),
            "qb_edge": ("C", "its edge term"),
            "qc": ("C", "overlap feedthrough"),
            "dv_analytic": (
                "V",
                "output minus input: closed form, for one transistor on an ideal source",
            ),
            "dv_reference": ("V", "Python model"),
            "dv_simulated": ("V", result["simulator"]),
        },
    )
    if lines := result.get("linearity"):
        say()
        units = {"offset": "V", "gain_error": "%", "nonlinearity": "V"}
        print_table(
            [
                ("", *units),
                *(
                    (name, *(_cell(line[k], u) for k, u in units.items()))
                    for name, line in lines.items()
                    if line
                ),
            ]
        )
    return None


def _extract(card: str, path: Path, json: bool, **rest: Any) -> None:
    result = ekvgen.extract_mismatch(card, path, **rest)
    if json:
        return print_json(result)
    rows = [
        (
            name.upper(),
            *(_cell(result[name + part], "m") for part in ("", "_interval", "_analytic")),
        )
        for name in ("mm_avfb", "mm_agamma")
    ]
    return print_table(
        [("", "for the card", "95 % interval", "by the paper's equation (8)"), *rows]
    )


def mirror(
    card: o.CardName,
    w: Width = None,
    l: Length = None,
    iref: Annotated[float | None, o.value("Reference current.", "--iref")] = None,
    vbs: Annotated[float, o.value("Back-gate bias, positive when forward.", "--vbs")] = 0.0,
    samples: Annotated[int, o.text("Monte Carlo samples.", "N")] = 1000,
    seed: Annotated[int, o.text("Seed of the deviates.", "N", "--seed")] = 1,
    target_sigma: Annotated[float | None, o.value("Size for this sigma, a fraction.")] = None,
    target_yield: Annotated[
        float | None, o.value("Size for this share of mirrors within --limit.")
    ] = None,
    limit: Annotated[float | None, o.value("Largest good |I1 - I2| / I1.")] = None,
    extract: Annotated[
        Path | None, o.text("Fit the area constants to this CSV of measured pairs.", "FILE")
    ] = None,
    temp: o.Temp = 27.0,
    sweep: Annotated[
        str | None,
        o.text("Vary w, l, area, vbs, iref or temp, as in iref=1n:1u:7:log.", "NAME=VALUES"),
    ] = None,
    plot: o.Plot = None,
    model: o.Model = None,
    section: o.Section = None,
    simulator: o.Simulator = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
) -> None:
    """The mismatch of a current mirror: closed form, Python model and simulator."""
    if extract is not None:
        return _extract(
            card,
            extract,
            json,
            iref=1e-9 if iref is None else iref,
            temp=temp,
            model=model,
            section=section,
        )
    given = o.with_sweep(
        {"w": w, "l": l, "iref": iref, "vbs": vbs, "temp": temp, "area": None}, sweep, ("iref",)
    )
    if areas := given.pop("area"):
        shape = w / l if w and l else 1.0
        if min(*areas, shape) <= 0.0:
            raise ekvgen.EkvgenError("an area, w and l must be above 0")
        given |= {
            "w": [math.sqrt(a * shape) for a in areas],
            "l": [math.sqrt(a / shape) for a in areas],
        }
    with progress() as report:
        result = ekvgen.mirror_mismatch(
            card,
            samples=samples,
            seed=seed,
            target_sigma=target_sigma,
            target_yield=target_yield,
            limit=limit,
            model=model,
            section=section,
            simulator=simulator,
            jobs=jobs,
            scheduler=scheduler,
            plot=plot,
            progress=report,
            **o.with_sweep(given, None, ("w", "l")),
        )
    if json:
        return print_json(result)
    say(
        f"mirror on {result['model']}: {samples} samples, seed {seed}, simulated in "
        f"{result['simulator']}"
    )
    return _print_rows(
        result,
        {
            "sigma_analytic": (
                "%",
                "deviation of (I1 - I2) / I1: equation (8), for weak inversion",
            ),
            "sigma_linear": ("%", "Python model, first order"),
            "sigma_reference": ("%", "Python model, Monte Carlo"),
            "sigma_simulated": ("%", f"{result['simulator']}, the same samples"),
            "interval_simulated": ("%", "its 95 % interval"),
            "sigma_log_simulated": ("%", "deviation of ln(I1 / I2)"),
            "junction_current": ("A", "into the bulk of each transistor"),
            "area_analytic": ("um^2", "least area for the target: equation (8)"),
            "area_reference": ("um^2", "Python model, at this current"),
            "vbs_needed": (
                "V",
                "least forward bias for the target at this area: equation (8); '-' if none will do",
            ),
            "junction_current_needed": ("A", "what that bias draws"),
        },
    )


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
        return _print_rows(result, {key: (unit, "") for key, unit in units.items()})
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
