"""The fit's HTML report: model over measurement for each geometry."""

import base64

import numpy as np

from ..circuit.elements import Array
from ..measure.measurements import Rows, select
from ..measure.screening import LEAST_VDS, Screened, size_name, sweeps
from ..model.card import Card
from ..support.parallel import Pool
from ..support.plots import Panel, figure, some_of
from ..support.render import render
from .extraction import model_currents
from .results import FitSummary

CURVES = 5  # in a panel


def _some(runs: list[Array]) -> list[Array]:
    return [runs[k] for k in some_of(len(runs), CURVES)]


def _picture(card: Card, rows: Rows) -> str:
    sign, measured, model = card["SIGN"], np.abs(rows["id"]), np.abs(model_currents(card, rows))
    vgs, vds, vbs = (sign * (rows[name] - rows["vs"]) + 0.0 for name in ("vg", "vd", "vb"))
    transfer, efficiency = (
        Panel("Transfer", "|Vgs| (V)", "|Id| (A)", "y"),
        Panel("gm / Id", "|Id| (A)", "1/V", "x"),
    )
    output, conductance = (
        Panel("Output", "|Vds| (V)", "|Id| (A)"),
        Panel("Output conductance", "|Vds| (V)", "gds (S)", "y"),
    )
    warm = np.ptp(rows["temp"]) > 0

    def label(row: int, **volts: Array) -> str:
        return ", ".join(
            [
                *(f"{name} {values[row]:g}" for name, values in volts.items()),
                *[f"{rows['temp'][row]:g} C"] * int(warm),
            ]
        )

    along_vg = [run for run in sweeps(rows, "vg", sign, 8) if abs(vds[run[0]]) >= LEAST_VDS]
    for colour, run in enumerate(_some(along_vg)):
        fitted = run[rows["kept"][run]]
        for current, style in ((measured, "."), (model, "-")):
            shown = np.where(current[run] > 0.3 * measured[run].min(), current[run], np.nan)
            transfer.add(
                vgs[run], shown, label(run[0], Vds=vds, Vbs=vbs) * (style == "-"), style, colour
            )
            logs = np.log(np.where(current[fitted] > 0.0, current[fitted], np.nan))
            efficiency.add(
                np.exp(0.5 * (logs[1:] + logs[:-1])),
                np.diff(logs) / np.diff(vgs[fitted]),
                "",
                style,
                colour,
            )
    along_vd = [run for run in sweeps(rows, "vd", sign, 8) if rows["kept"][run].mean() > 0.5]
    for colour, run in enumerate(_some(sorted(along_vd, key=lambda run: measured[run].max()))):
        for current, style in ((measured, "."), (model, "-")):
            output.add(
                vds[run],
                current[run],
                label(run[0], Vgs=vgs, Vbs=vbs) * (style == "-"),
                style,
                colour,
            )
            conductance.add(
                0.5 * (vds[run][1:] + vds[run][:-1]),
                np.diff(current[run]) / np.diff(vds[run]),
                "",
                style,
                colour,
            )
    if not along_vg and not along_vd:  # scattered points
        transfer.add(vgs, measured, "measured", ".").add(vgs, model, "model", "o")
    return base64.b64encode(
        figure([p for p in (transfer, efficiency, output, conductance) if p.lines])
    ).decode()


def report_page(cards: list[Card], data: list[Screened], summary: FitSummary, pool: Pool) -> str:
    models = []
    for card, own, result in zip(cards, data, summary["models"], strict=True):
        parts = [
            select(own.rows, own.rows["geometry"] == k) for k in np.unique(own.rows["geometry"])
        ]
        pictures = pool.map(_picture, [(card, rows) for rows in parts], f"{card.name}: plots")
        models.append(
            {
                **result,
                "card": card,
                "pictures": dict(
                    zip((size_name(rows, 0) for rows in parts), pictures, strict=True)
                ),
            }
        )
    return render("fit.html.j2", models=models, summary=summary)
