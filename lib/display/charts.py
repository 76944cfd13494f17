"""Figures of any numbers: lines, rows of dots and histograms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..support import given
from .canvas import COLOURS, GREY, by_year, canvas, label_axes, legend, marks, plain


def lines(
    panels: Mapping[str, Any],
    alt: str,
    columns: int = 2,
    *,
    x: str = "Year",
    y: str = "",
    at: Any = None,
    height: float | None = None,
    **settings: Any,
) -> Figure:
    """A panel for each table, labelled by its key, with a line for each column.

    A column's name has one colour and marker in all the panels, so one legend serves them all.
    A table is a data frame, or a dictionary of the values `at` some places on the axis `x`. If
    `y` labels all the panels, the keys are their titles. Other `settings` go to `label_axes`.
    """
    tables = {key: pd.DataFrame(table) for key, table in given.mapping("panels", panels).items()}
    if at is not None:
        tables = {k: t.set_axis(given.sequence("at", at, len(t))) for k, t in tables.items()}
    drawing, _ = canvas(
        alt, len(tables), columns, height or (2.4 if len(tables) > columns else 3.2)
    )
    names = list(dict.fromkeys(name for table in tables.values() for name in table))
    for ax, (key, table) in zip(drawing.axes, tables.items(), strict=True):
        for name, values in table.items():
            k = names.index(name)
            style = marks(k)
            style.update(markevery=max(len(table) // 8, 1), linewidth=1)
            dashes = "--" if k >= len(COLOURS) else "-"
            ax.plot(values.dropna(), linestyle=dashes, label=plain(str(name)), **style)
        if x == "Year":
            by_year(ax, "", floor=None)
        if not (table < 0).any(axis=None):
            ax.set_ylim(bottom=0)
        ax.set(title=plain(key) if y else "", ylabel="" if y else plain(key))
    label_axes(drawing.axes, x, plain(y), **settings)
    return drawing


def ranking(values: pd.DataFrame, label: str, alt: str, reference: float = 1) -> Figure:
    """A row of dots for each row of `values`, a marker for each column, and a line to judge by."""
    drawing, ax = canvas(alt, height=0.9 + 0.17 * len(values))
    rows = np.arange(len(values))
    for k, column in enumerate(values):
        ax.plot(values[column], rows, linestyle="", label=column, **marks(k) | {"markersize": 5})
    ax.axvline(reference, color=GREY, linewidth=0.8)
    ax.set_yticks(rows, [plain(str(name)) for name in values.index])
    ax.set(xlabel=label, ylim=(len(values) - 0.4, -0.6))
    ax.grid(axis="y", color="0.92")
    legend(drawing, ax)
    return drawing


def histogram(
    ax: Axes, draws: Any, edges: Any, scale: str = "density", weights: Any = None, **style: Any
) -> None:
    """Draw a histogram whose bars are a "density", a "share", a "percent" or a share of its "peak".

    Draws beyond the `edges` still count toward the whole. `style` goes to Matplotlib's `stairs`.
    """
    counts, edges = np.histogram(draws, edges, weights=weights)
    shares = counts / (np.size(draws) if weights is None else np.sum(weights))
    scales = {
        "density": ("Density", np.diff(edges)),
        "share": ("Share of the draws", 1),
        "percent": ("Share of the posterior (%)", 0.01),
        "peak": ("Posterior / its peak", shares.max()),
    }
    words, unit = scales[given.choice("scale", scale, scales)]
    ax.stairs(shares / unit, edges, **style)
    ax.set_ylabel(words)
