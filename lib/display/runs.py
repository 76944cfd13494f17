"""Figures of several stored runs together. Any run that is named in `pooled` is black."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..support.types import Draws
from .canvas import GREY, STATUS_LABELS, by_year, canvas, kobe_quadrants, legend, marks, plain


def trajectories(runs: Mapping[str, pd.DataFrame], pooled: Collection[str]) -> Figure:
    """Each run's median status by year. The pool has its 95% interval; without one, each run."""
    drawing, axes = canvas("B/Bmsy and F/Fmsy by year, with a line for each run.", 2)
    for ax, (quantity, heading) in zip(axes, STATUS_LABELS.items(), strict=True):
        for k, (name, table) in enumerate(runs.items()):
            rows = table.loc[quantity]
            style = marks(k) | {"markevery": max(len(rows) // 6, 1), "linewidth": 1}
            if name in pooled:
                style = {"color": "black", "linewidth": 2}
            ax.plot(rows["median"], label=plain(name), **style)
            if name in pooled or not pooled:
                limits = rows["q025"], rows["q975"]
                ax.fill_between(rows.index, *limits, color=style["color"], alpha=0.12, linewidth=0)
        ax.axhline(1, color=GREY, linewidth=0.8)
        by_year(ax, heading)
    legend(drawing, axes[0], 4)
    return drawing


def kobe(
    runs: Mapping[str, pd.DataFrame], pooled: Collection[str], draws: Mapping[str, Draws]
) -> Figure:
    """Each run's last status: its medians, its 95% intervals, and some of any draws."""
    drawing, ax = canvas("F/Fmsy against B/Bmsy in the last year, for each run.", height=4)
    reach = np.array([2.1, 2.1])
    for k, (name, summary) in enumerate(runs.items()):
        style = {"color": "black", "marker": "*"} if name in pooled else marks(k)
        if own := draws.get(name):
            some = np.linspace(0, len(own["B/Bmsy"]) - 1, 200).astype(int)
            ax.plot(own["B/Bmsy"][some], own["F/Fmsy"][some], linestyle="", alpha=0.15, **style)
        x, y = summary.loc["B/Bmsy"], summary.loc["F/Fmsy"]
        ax.hlines(y["median"], x["q025"], x["q975"], color=style["color"], linewidth=1)
        ax.vlines(x["median"], y["q025"], y["q975"], color=style["color"], linewidth=1)
        style |= {"markersize": 13 if name in pooled else 9, "markeredgecolor": "black"}
        ax.plot(x["median"], y["median"], linestyle="", label=plain(name), zorder=5, **style)
        reach = np.maximum(reach, [min(1.05 * each["q975"], 3 * each["median"]) for each in (x, y)])
    kobe_quadrants(ax, reach)
    legend(drawing, ax, 4)
    return drawing
