"""`ekvgen mirror`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import ekvgen

from ..support.units import engineering
from . import options as o
from .console import print_json, print_table, progress, say
from .rows import cell, print_rows


def _extract(card: str, path: Path, json: bool, **rest: Any) -> None:
    result: Mapping[str, Any] = ekvgen.extract_mismatch(card, path, **rest)
    if json:
        return print_json(result)
    rows = [
        (
            name.upper(),
            *(
                cell(result[name + part], "V*m" if name == "mm_avt" else "m")
                for part in ("", "_interval", "_analytic")
            ),
        )
        for name in map(str.lower, result["fitted"])
    ]
    return print_table(
        [("", "for the card", "95 % interval", "by the paper's equation (8)"), *rows]
    )


def _heading(r: Mapping[str, Any]) -> str:
    ratio = (
        "" if r["sweep"] == ["ratio"] else f"1:{(r['ratio'][0] if r['sweep'] else r['ratio']):g} "
    )
    rail = "above the sources" if r["polarity"] == "n" else "below the sources, at the supply"
    return (
        f"{ratio}{'cascode ' * r['cascode']}mirror on {r['model']}, corner {r['corner']}; "
        f"voltages are {rail}"
    )


def _report(r: Mapping[str, Any], vout_given: bool) -> None:
    """The answer, then what it is compared with."""
    from ..design.mirror.formula import FAR_OFF

    say(_heading(r))
    one, (low, high) = not r["sweep"], r["band"]
    at = f"at vout = {cell(r['vout'], 'V')}" if one else ""
    hertz = [engineering(x, "Hz") for x in (low, high, math.sqrt(low * high))]
    size = {"w": ("m", "of each unit transistor"), "l": ("m", "")} if r["sized"] else {}
    if r["sized"]:
        size["m"] = ("", f"units carry iref, and {r['m'] * r['ratio']:g} the output" if one else "")
    spare = f"; sized {100 * r['margin']:g} % under the target" if r["sized"] else ""
    answer = size | {
        "sigma_linear": ("%", f"mismatch: deviation of Iout over its mean, first order{spare}"),
        "error_systematic": (
            "%",
            f"Iout / (ratio Iref) - 1 {at}" + ", the input's own; set --vout" * (not vout_given),
        ),
        "error_range": ("%", f"the same for vout from {cell(r['vout_range'], 'V')}" if one else ""),
        "r_out": ("Ohm", f"output resistance {at}"),
        "v_min": ("V", "least vout that keeps the output saturated"),
        "v_in": ("V", "across the input"),
        "noise": ("A", f"rms in Iout, {hertz[0]} to {hertz[1]}"),
    }
    print_rows(
        r, answer | ({"noise_density": ("A", f"a root hertz, at {hertz[2]}")} if one else {})
    )
    if "area_reference" in r:
        say("\nFor the target. Leave out --w and --l, and give --vout, for the smallest size:")
        remedies = {
            "area_reference": ("um^2", "least area at this W / L"),
            "vbs_needed": ("V", "or the least forward bias at this size; '-' if none will do"),
            "junction_current_needed": ("A", "what that bias draws"),
        }
        print_rows(r, remedies)
    say(f"\nTo compare, with {r['samples']} samples of seed {r['seed']}:")
    errors = [r["analytic_error"]] if one else r["analytic_error"]
    worst = max((error or 0.0 for error in errors), key=abs)
    compared = {
        "sigma_reference": ("%", "Python model, Monte Carlo"),
        "sigma_simulated": ("%", f"{r['simulator']}, the same samples"),
        "interval_simulated": ("%", "its 95 % interval"),
        "sigma_log_simulated": ("%", "deviation of ln(Iout)"),
        "error_simulated": ("%", f"systematic error in {r['simulator']}"),
        "junction_current": ("A", "into the bulk of each transistor"),
        "sigma_analytic": ("%", "closed form for weak inversion: the paper's equation (8)"),
        "area_analytic": ("um^2", "least area by equation (8)"),
    }
    print_rows(r, compared)
    if abs(worst) > FAR_OFF:
        say(
            f"Equation (8) is far off here, {'' if one else 'up to '}{100 * abs(worst):.0f} % "
            f"{'above' if worst > 0 else 'below'} the model: do not design with it."
        )


def mirror(
    card: o.CardName,
    w: o.Width = None,
    l: o.Length = None,
    iref: Annotated[float | None, o.value("Reference current.", "--iref")] = None,
    ratio: Annotated[float, o.value("Iout over Iref, in unit transistors.", "--ratio")] = 1.0,
    m: Annotated[float, o.value("Unit transistors that carry Iref.", "--m")] = 1.0,
    vout: Annotated[
        float | None,
        o.value("Output voltage, from the sources' rail. In a sizing, the least.", "--vout"),
    ] = None,
    vout_max: Annotated[float | None, o.value("The greatest. Default: the supply.")] = None,
    cascode: Annotated[
        bool, typer.Option("--cascode", help="Stack a second mirror of the same size on top.")
    ] = False,
    band: Annotated[str, o.text("Of the noise.", "LOW,HIGH")] = "1,1MEG",
    vbs: Annotated[float, o.value("Back-gate bias, positive when forward.", "--vbs")] = 0.0,
    samples: Annotated[int, o.text("Monte Carlo samples.", "N")] = 1000,
    seed: Annotated[int, o.text("Seed of the deviates.", "N", "--seed")] = 1,
    target_sigma: Annotated[
        float | None, o.value("Sigma to meet; without --w or --l, finds them.")
    ] = None,
    target_yield: Annotated[
        float | None, o.value("Size for this share of mirrors within --limit.")
    ] = None,
    limit: Annotated[float | None, o.value("Largest good |I1 - I2| / I1.")] = None,
    target_error: Annotated[
        float | None, o.value("In a sizing: largest systematic error, --vout to --vout-max.")
    ] = None,
    margin: Annotated[
        float, o.value("In a sizing: the share by which sigma stays under its target.", "--margin")
    ] = 0.05,
    extract: Annotated[
        Path | None, o.text("Fit the area constants to this CSV of measured pairs.", "FILE")
    ] = None,
    temp: o.Temp = 27.0,
    sweep: Annotated[
        str | None,
        o.text(
            "Vary w, l, area, vbs, iref, ratio, m, vout or temp: iref=1n:1u:7:log.", "NAME=VALUES"
        ),
    ] = None,
    plot: o.Plot = None,
    model: o.Model = None,
    section: o.Section = None,
    simulator: o.Simulator = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    force: o.Force = False,
    json: o.Json = False,
) -> None:
    """A current mirror's errors, output resistance, headroom and noise, or its smallest size."""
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
        {"w": w, "l": l, "iref": iref, "vbs": vbs, "temp": temp, "area": None}
        | {"ratio": ratio, "m": m, "vout": vout},
        sweep,
        ("iref",),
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
            target_error=target_error,
            margin=margin,
            vout_max=vout_max,
            cascode=cascode,
            band=o.numbers(band.replace(":", ","), "--band") or (),
            model=model,
            section=section,
            simulator=simulator,
            jobs=jobs,
            scheduler=scheduler,
            plot=plot,
            force=force,
            progress=report,
            **given,
        )
    if json:
        return print_json(result)
    return _report(result, given["vout"] is not None)
