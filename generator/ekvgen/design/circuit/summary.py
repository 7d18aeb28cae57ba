"""A result in words and tables, for the terminal and for the report alike."""

from collections.abc import Sequence

from ...support.units import engineering
from .advice import listed
from .results import CircuitResult, Comparison, Contributor, Mosfet

Table = list[list[str]]  # the first row is the heading
_FIGURES = {
    "value": "output", "sigma": "sigma", "noise": "noise", "noise_input": "noise at the input",
    "gain": "gain", "bandwidth": "bandwidth, -3 dB", "unity_gain_frequency": "unity gain at",
    "phase_margin": "phase margin, degrees",
}  # fmt: skip


def _short(value: float | None, unit: str = "") -> str:
    if value is None:
        return "-"
    return engineering(value, unit, 3) if unit else f"{float(f'{value:.3g}'):g}"


def _millivolts(value: float | None) -> str:
    return "-" if value is None else f"{round(1e3 * value):+d} mV"


def headline(result: CircuitResult) -> list[tuple[str, str]]:
    unit, noise, source = result["unit"], result["noise"], result["input_unit"] or ""
    sigma = f"{_short(result['sigma'], unit)} sigma"
    if result["sigma_input"] is not None:
        sigma += f"; {_short(result['sigma_input'], source)} at {result['input']}"
        sigma += f", with a DC gain of {_short(result['dc_gain'])}"
    band = " to ".join(_short(end, "Hz") for end in noise["band"])
    heard = (
        f"{_short(noise['total'], unit)} rms from {band}"
        f" (thermal {_short(noise['thermal'], unit)}, flicker {_short(noise['flicker'], unit)})"
    )
    if noise["input"] is not None:
        heard += f"; {_short(noise['input'], source)} at {result['input']}"
    lines = [(result["output"], f"{engineering(result['value'], unit)} at {result['temp']:g} C")]
    lines.append(("mismatch", sigma))
    if drawn := result["monte_carlo"]:
        low, high = (_short(end, unit) for end in drawn["interval"])
        verdict = "holds" if drawn["first_order_holds"] else "does not hold"
        text = (
            f"{_short(drawn['sigma'], unit)} sigma ({low} to {high}) in {drawn['samples']} samples"
        )
        lines.append(("Monte Carlo", f"{text}: first order {verdict}"))
    lines.append(("noise", heard))
    if linear := [d["name"] for d in result["devices"] if d["region"] == "linear"]:
        lines.append(("not saturated", listed(linear)))
    for worst in (corner for corner in result["corners"][:1] if corner["device"]):
        text = f"{_millivolts(worst['margin'])}, of {worst['device']} at {worst['name']}"
        lines.append(("worst margin", text))
    return lines


def ranked(result: CircuitResult, most: int | None) -> list[Contributor]:
    """By mismatch. Those that are shown have the largest shares of either kind."""
    rows: list[Contributor] = [*result["devices"], *result["others"]]
    rows.sort(key=lambda row: -max(row["mismatch_share"], row["noise_share"]))
    return sorted(rows[:most], key=lambda row: (-row["mismatch_share"], -row["noise_share"]))


def _bias(d: Mosfet, corners: bool) -> list[str]:
    cells = [_short(d["id"], "A"), _short(d["gm_id"]), _short(d["gain"]), _short(d["ic"])]
    worst = [f"{_millivolts(d['worst_margin'])} at {d['worst_corner']}"] * corners
    return [*cells, d["region"], _millivolts(d["margin"]), *worst]


def device_table(result: CircuitResult, rows: Sequence[Contributor]) -> Table:
    mosfets, corners = {d["name"]: d for d in result["devices"]}, bool(result["corners"])
    table = [["device", "mismatch", "noise", "Id", "gm/Id", "gain", "IC", "region", "margin"]]
    table[0] += ["worst"] * corners
    for row in rows:
        share = f"{row['mismatch_share']:.1%}" if row["statistics"] else "-"
        d = mosfets.get(row["name"])
        rest = _bias(d, corners) if d else ["", "", "", "", row["kind"], "", *[""] * corners]
        table.append([row["name"], share, f"{row['noise_share']:.1%}", *rest])
    return table


def corner_table(result: CircuitResult) -> Table:
    return [["corner", result["output"], "least margin", "of", "leave saturation"]] + [
        [c["name"], engineering(c["value"], result["unit"]), _millivolts(c["margin"]),
         c["device"] or "-", listed(c["leave_saturation"], 4) or "none"]
        for c in result["corners"]
    ]  # fmt: skip


def comparison_tables(result: CircuitResult, found: Comparison, most: int) -> list[Table]:
    units = dict.fromkeys(("value", "sigma", "noise"), result["unit"])
    units |= {
        "noise_input": result["input_unit"] or "",
        "bandwidth": "Hz",
        "unity_gain_frequency": "Hz",
    }
    figures = [["", "foundry", "kit", "difference"]]
    for row in found["figures"]:
        name, theirs, ours = row["name"], row["foundry"], row["kit"]
        change = "-"
        if theirs and ours is not None:
            change = f"{ours / theirs - 1.0:+z.1%}"
            change = f"{ours - theirs:+z.1f}" if name == "phase_margin" else change
            if name == "value":
                change = "+" * (ours >= theirs) + _short(ours - theirs, result["unit"])
        if theirs is not None or ours is not None:
            figures.append(
                [_FIGURES[name], *(_short(x, units.get(name, "")) for x in (theirs, ours)), change]
            )
    nodes = [["node", "foundry", "kit", "difference"]] + [
        [n["name"], *("-" if v is None else f"{v:z.3f} V" for v in (n["foundry"], n["kit"])),
         _millivolts((n["kit"] or 0.0) - (n["foundry"] or 0.0))]
        for n in found["nodes"][:most]
    ]  # fmt: skip
    devices = [["kit less foundry", "Id", "gm", "gds", "margin"]] + [
        [d["name"], *(f"{x:+z.1%}" for x in (d["id"], d["gm"], d["gds"])), _millivolts(d["margin"])]
        for d in found["devices"][:most]
    ]
    return [figures, nodes, devices]


def reference_check(result: CircuitResult) -> str:
    errors = [d["reference_error"] for d in result["devices"] if d["reference_error"] is not None]
    if not errors:
        return ""
    verdict = "agree with" if result["passed"] else "FAIL against"
    return (
        f"The {len(errors)} EKV3 devices {verdict} the Python reference, within {max(errors):.1e}."
    )
