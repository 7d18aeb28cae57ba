"""Plots, described as data and drawn in one style."""

import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .errors import EkvgenError
from .files import PathLike, check_writable

FORMATS = ("png", "svg", "pdf")


@dataclass
class Panel:
    title: str
    xlabel: str
    ylabel: str
    scales: str = ""  # which of "x" and "y" are logarithmic
    lines: list[tuple[Any, Any, str, dict[str, Any]]] = field(default_factory=list)
    areas: list[tuple[Any, Any, Any, str, int]] = field(default_factory=list)
    shown: tuple[float, float] | None = None  # y spans at least this, so rounding is not magnified
    decades: float | None = None  # a logarithmic y spans at most this many, down from its top

    def add(
        self, x: Any, y: Any, label: str = "", style: str = "-", colour: int | None = None
    ) -> "Panel":
        """`style` is a matplotlib format, or "steps" for a histogram."""
        options: dict[str, Any] = {"label": label} if label else {}
        options |= {} if colour is None else {"color": f"C{colour % 10}" if colour >= 0 else "0.4"}
        options |= {"drawstyle": "steps-mid"} if style == "steps" else {}
        self.lines.append((np.asarray(x), np.asarray(y), style.replace("steps", "-"), options))
        return self

    def fill(self, x: Any, one: Any, other: Any, label: str, colour: int) -> "Panel":
        """Shade the area between two curves."""
        self.areas.append((x, one, other, label, colour))
        return self


def some_of(count: int, most: int) -> list[int]:
    """Which of many curves to draw: evenly spread, with the first and the last."""
    return sorted({round(at) for at in np.linspace(0, count - 1, most)}) if count else []


def plot_format(path: PathLike) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise EkvgenError(f"cannot draw {path}: its name must end in .{', .'.join(FORMATS)}")
    check_writable(path, folder=False)
    return kind


def figure(panels: list[Panel], columns: int = 2, kind: str = "png", title: str = "") -> bytes:
    """The panels on a grid, under a title, as a file's content."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullLocator

    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    style: Any = {
        "font.size": 9,
        "text.parse_math": False,
        "axes.formatter.limits": (-3, 4),
        "svg.hashsalt": "0",
    }
    with rc_context(style), np.errstate(all="ignore"):
        sheet = Figure(figsize=(4.6 * columns, 3.1 * rows), dpi=100)
        top = 1 - (0.2 if title else 0.1) / rows
        sheet.subplots_adjust(0.17 / columns, 0.16 / rows, 1 - 0.04 / columns, top, 0.28, 0.42)
        if title:
            sheet.suptitle(title, y=1 - 0.025 / rows, fontsize=11)
        for k, panel in enumerate(panels):
            axes = sheet.add_subplot(rows, columns, k + 1)
            for x, y, line, options in panel.lines:
                y = np.where(y > 0, y, np.nan) if "y" in panel.scales else y
                usual: Any = {"linewidth": 1.2, "markersize": 3.5, "fillstyle": "none"}
                axes.plot(x, y, line, **(usual | options))
            for x, one, other, label, colour in panel.areas:
                axes.fill_between(x, one, other, label=label, color=f"C{colour}", alpha=0.4, lw=0)
            if any(np.any(y > 0) for _, y, _, _ in panel.lines) and "y" in panel.scales:
                axes.set_yscale("log")
            if "x" in panel.scales:
                axes.set_xscale("log")
            else:
                axes.locator_params(axis="x", nbins=7)  # more labels would overlap
            bottom, top = axes.get_ylim()
            if panel.shown:
                axes.set_ylim(min(bottom, panel.shown[0]), max(top, panel.shown[1]))
            if panel.decades and axes.get_yscale() == "log":
                top = min(top, 3.0 * axes.dataLim.y1)
                axes.set_ylim(max(bottom, top / 10.0**panel.decades), top)
            for axis in (axes.xaxis, axes.yaxis):
                low, high = axis.get_view_interval()
                if axis.get_scale() == "log":  # plain labels and few ticks draw much faster
                    axis.set_major_formatter(lambda value, _: f"{value:g}")
                    axis.set_minor_locator(NullLocator())
                    if high < 30.0 * low:
                        axis.set_major_locator(LogLocator(subs=(1.0, 2.0, 5.0)))
            axes.set_title(panel.title, fontsize=10, y=1.0)
            axes.set(xlabel=panel.xlabel, ylabel=panel.ylabel)
            axes.grid(alpha=0.3)
            if panel.areas or any("label" in options for *_, options in panel.lines):
                axes.legend(fontsize=7, framealpha=0.7)
        content = io.BytesIO()
        sheet.savefig(content, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return content.getvalue()


def with_palette(png: bytes, colours: int = 256) -> bytes:
    """The same picture in few colours, and a third of the bytes."""
    from PIL import Image

    image = Image.open(io.BytesIO(png)).convert("RGB").quantize(colours, Image.Quantize.FASTOCTREE)
    levels = image.getpalette() or []
    image.putpalette([255 if level > 250 else level for level in levels])  # white stays white
    content = io.BytesIO()
    image.save(content, "png")
    return content.getvalue()
