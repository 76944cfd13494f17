"""Figures of prior and posterior densities."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.priors import InverseGamma, LogUniform, Prior
from ..inference.production.fit import Fit
from ..support.types import Array
from .canvas import BLUE, ORANGE, canvas, legend, named_panels, plain

_BINS = 40


def priors(named: Mapping[str, Prior]) -> Figure:
    """The density of each prior."""
    drawing, _ = canvas(f"Prior densities of {', '.join(named)}.", len(named), 4, height=2)
    for ax, (name, prior) in zip(drawing.axes, named.items(), strict=True):
        _density(ax, name, prior)
    return drawing


def priors_and_posteriors(fit: Fit) -> Figure:
    """Each parameter's prior as a line, and its posterior as a histogram."""
    named, draws = fit.model.informed, fit.quantities()
    alt = f"Prior and posterior densities of each parameter for {fit.label}."
    drawing, axes = named_panels(alt, fit.label, list(named))
    for name, ax in axes.items():
        _density(ax, _with_unit(name, fit), named[name], draws[name])
    legend(drawing, drawing.axes[0])
    return drawing


def pairs(fit: Fit, quantities: Sequence[str] = ("K", "r", "depletion")) -> Figure:
    """The joint posterior of each pair of quantities, which shows how they trade off."""
    import seaborn as sns  # it is slow to load, and no report needs it

    draws, panels = fit.quantities(), list(combinations(fit.known(*quantities), 2))
    alt = f"Joint posterior densities of each pair of {', '.join(quantities)} for {fit.label}."
    drawing, _ = canvas(alt, len(panels), height=2.4)
    for ax, (x, y) in zip(drawing.axes, panels, strict=True):
        ranges = [np.quantile(draws[name], [0.002, 0.99]) for name in (x, y)]
        sns.histplot(x=draws[x], y=draws[y], bins=_BINS, binrange=ranges, cmap="Blues", ax=ax)
        ax.set(xlabel=plain(_with_unit(x, fit)), ylabel=plain(_with_unit(y, fit)))
    drawing.suptitle(plain(fit.label), fontsize=10)
    return drawing


def _with_unit(name: str, fit: Fit) -> str:
    if name in ("K", "early_catch", "MSY", "Bmsy", "abundance"):
        return f"{name} ({fit.model.stock.unit})"
    return name


def _density(ax: Axes, name: str, prior: Prior, draws: Array | None = None) -> None:
    low, high = prior.quantile([0.001, 0.999])
    if draws is not None:
        # Show all of the draws, and the prior as far as a thousand times beyond them.
        least, most = np.quantile(draws, [0.001, 0.999])
        low, high = min(low, least), max(high, most)
        if low > 0 or prior.lower == 0:
            low, high = max(low, least / 1e3), min(high, most * 1e3)
    logged = isinstance(prior, LogUniform | InverseGamma) or high > 50 * low > 0
    if logged:
        grid, span = np.geomspace(low, high, 241), np.log10([low, high])
        density = np.exp(prior.log_density(grid)) * grid * np.log(10)  # for each power of ten
    else:
        grid, span = np.linspace(low, high, 241), np.array([low, high])
        density = np.exp(prior.log_density(grid))
    ax.set(xscale="log" if logged else "linear")
    if high > 100 * low > 0:  # two powers of ten show the scale, and ticks are slow to draw
        ax.minorticks_off()
    ax.plot(grid, density, "--", color=ORANGE, label="prior")
    if draws is not None:
        values = np.log10(draws) if logged else draws
        heights, edges = np.histogram(values, _BINS, (span[0], span[1]), density=True)
        edges = 10**edges if logged else edges
        ax.stairs(heights, edges, fill=True, color=BLUE, alpha=0.6, label="posterior")
    ax.set(ylabel="Density", yticks=[], ylim=(0, 1.1 * ax.dataLim.ymax))
    kind, bracket, whose = name.partition("[")
    words = "Bmsy/K" if kind == "bmsy_over_k" else kind.replace("_", " ")
    ax.set_xlabel(plain(f"{words}\n[{whose}" if bracket else words, 45), fontsize=8)
