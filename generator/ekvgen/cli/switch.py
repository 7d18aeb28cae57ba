"""`ekvgen switch`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import typer

import ekvgen

from . import options as o
from .console import print_json, print_table, progress, say
from .rows import cell, print_rows


def switch(
    card: o.CardName,
    w: o.Width = None,
    l: o.Length = None,
    vin: Annotated[float | None, o.value("Input voltage.", "--vin")] = None,
    fall_time: Annotated[float | None, o.value("Duration of the clock's edge.")] = None,
    hold: Annotated[float | None, o.value("Hold capacitance.")] = None,
    kind: Annotated[
        str | None,
        o.text(
            "nmos, pmos, tgate, dummy, bootstrapped, bottom-plate or bootstrapped-bottom-plate.",
            "NAME",
            "--kind",
        ),
    ] = None,
    high: Annotated[
        float | None, o.value("The clock's high level. Default: from the oxide.")
    ] = None,
    low: Annotated[float, o.value("The clock's low level.")] = 0.0,
    source_resistance: Annotated[float, o.value("Resistance of the input, in ohms.")] = 0.0,
    w_other: Annotated[
        float | None, o.value("Width of the tgate's PMOS or bottom switch (w), or dummy (w/2).")
    ] = None,
    amplitude: Annotated[float | None, o.value("The signal's peak about --vin.")] = None,
    tone: Annotated[float | None, o.value("Its frequency. Default: half of --rate.")] = None,
    bits: Annotated[float | None, o.value("Make an error budget; without --w, size too.")] = None,
    rate: Annotated[float | None, o.value("Samples a second. Default: twice --tone.")] = None,
    skew: Annotated[float, o.value("Delay of the clock's complement.")] = 0.0,
    nf: Annotated[float | None, o.value("Fingers of each transistor.", "--nf")] = None,
    diffusion: Annotated[float | None, o.value("Length of drain and source.")] = None,
    temp: o.Temp = 27.0,
    sweep: o.Sweep = None,
    plot: o.Plot = None,
    model: o.Model = None,
    section: o.Section = None,
    simulator: o.Simulator = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """A sampling switch: resistance, pedestal, noise, droop, distortion, and its width."""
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
    given |= {"amplitude": amplitude, "tone": tone, "bits": bits, "rate": rate, "skew": skew}
    given |= {"nf": nf, "diffusion": diffusion}
    needed = ("w",) * (bits is None) + ("l", "vin", "fall_time", "hold")
    given = o.with_sweep(given, sweep, needed)
    with progress() as report:
        result = ekvgen.switch_error(
            card,
            kind=kind,
            model=model,
            section=section,
            simulator=simulator,
            plot=plot,
            force=force,
            progress=report if sweep else None,
            **given,
        )
    if json:
        print_json(result)
    else:
        _print_sampler(result)
        _print_charges(result)
    if given["w"] is None and result["widths"]["limit"]:
        raise typer.Exit(1)


def _decibels(ratio: float | None) -> str:
    return f"{20.0 * math.log10(ratio):.1f} dB" if ratio else "-"


def _print_budget(budget: Mapping[str, Any], widths: Mapping[str, Any]) -> None:
    terms = ("settling", "tracking", "aperture", "pedestal", "droop", "noise")
    say(
        f"{'Meets' if budget['meets'] else 'Misses'} the budget: {budget['total']:.3g} of 0.5 LSB, "
        f"most of it {budget['largest']}. Offset and gain error are not counted."
    )
    print_table([(*terms, "LSB"), (*(f"{budget[x]:.3f}" for x in terms), cell(budget["lsb"], "V"))])
    met = f"from {cell([widths['least'], widths['most']], 'm')} meet it"
    say(f"Widths: {widths['limit'] or met}. The best is {cell(widths['best'], 'm')}.")
    say()


def _print_sampler(result: Mapping[str, Any]) -> None:
    size = "" if result["sweep"] else f" of {cell(result['w'], 'm')} by {cell(result['l'], 'm')}"
    say(
        f"{result['kind']} switch{size} on {result['model']}, corner {result['corner']}, "
        f"simulated in {result['simulator']}"
    )
    if "widths" in result:
        _print_budget(result["budget"], result["widths"])
    single, toned, shown = not result["sweep"], "tone" in result, dict(result)
    rows = {}
    for key, text in (("thd", "while tracking"), ("thd_sampled", "of the held samples")) * toned:
        rows[key] = ("%", f"{_decibels(result[key])}, {text}" if single else "")
    over = "the signal" if "amplitude" in result else "the supply"
    rows["r_on"] = ("Ohm", "at vin")
    if "amplitude" in result:
        rows["r_on_max"] = ("Ohm", "over the signal")
    rows |= {
        "settling_time": ("s", f"over {over}, to {'half an LSB' if 'bits' in result else '0.1 %'}"),
        "dv_simulated": ("V", "pedestal: output minus input, for a still input"),
        "pedestal_sigma": ("V", "its spread from mismatch"),
        "noise": ("V", "rms"),
        "droop": ("V/s", f"with the input anywhere in {over}"),
    }
    if single:
        hot = {key: result["curves"][key][-1] for key in ("temp", "droop")}
        text = f"{rows['droop'][1]}; {cell(hot['droop'], 'V/s')} at {hot['temp']:g} C"
        rows["droop"] = ("V/s", text)
        rows["diffusion"] = ("m", "length of drain and source; 0: as the card has them")
    elif "budget" in result:
        shown["budget_lsb"] = [one["total"] for one in result["budget"]]
        rows["budget_lsb"] = ("", "")
    print_rows(shown, rows)
    if not toned:
        say(
            "Not counted: a moving input's distortion, often the largest. Give --tone, --amplitude."
        )
    say()


def _print_charges(result: Mapping[str, Any]) -> None:
    say("The pedestal's charges; for two transistors, the closed form is of one NMOS alone:")
    print_rows(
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
    say()
    print_rows(
        result,
        {
            "qa_simulated": ("C", "that error as charge: above threshold"),
            "qb_simulated": ("C", "below threshold, beyond the feedthrough"),
            "qc_simulated": ("C", "below threshold, feedthrough"),
        },
    )
    lines: Mapping[str, Any] = result.get("linearity", {})
    if lines:
        say()
        units = {"offset": "V", "gain_error": "%", "nonlinearity": "V"}
        print_table(
            [
                ("pedestal only", *units),
                *(
                    (name, *(cell(line[k], u) for k, u in units.items()))
                    for name, line in lines.items()
                    if line
                ),
            ]
        )
