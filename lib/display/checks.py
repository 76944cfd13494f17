"""Figures that check a fit: its chains, priors, predictions, residuals and peels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..assessment import measures
from ..assessment.checks.priors import PRIOR_DRAWS
from ..inference.production.fit import Fit
from ..models.production import ProductionModel
from ..samplers.convergence import ENSEMBLES, MOST_R_HAT, r_hat
from ..samplers.fitted import flagged_name
from ..support import given
from ..support.types import InputError, Seed
from .canvas import (
    BLUE,
    GREY,
    ORANGE,
    band,
    by_year,
    canvas,
    label_once,
    legend,
    marks,
    named_panels,
    plain,
    small_panels,
)


def chains(fit: Fit, quantities: Sequence[str] = ("K", "r", "depletion")) -> Figure:
    """For an MCMC fit: a trace from each ensemble, the autocorrelation, and R-hat as it runs."""
    import emcee  # a fit by SIR has no need to load it

    given.instance("fit", fit, Fit)
    if "walkers" not in fit.diagnostics:
        raise InputError("only a fit by MCMC has chains")
    quantities = fit.known(*given.names("quantities", quantities))
    alt = f"Traces, autocorrelations and running R-hat of {', '.join(quantities)} for {fit.label}."
    drawing = small_panels(alt, plain(fit.label), 3 * len(quantities), columns=3, height=1.7)
    draws, steps = fit.quantities(), int(fit.diagnostics["steps"])
    ends = np.unique(np.geomspace(2, steps, 15).astype(int))
    ticks = [tick for tick in (2, 10, 100, 1000, 10_000) if tick <= steps]
    for row, name in enumerate(quantities):
        trace, memory, agreement = drawing.axes[3 * row : 3 * row + 3]
        chain = draws[name].reshape(ENSEMBLES, -1, steps)
        trace.plot(chain[:, 0].T, linewidth=0.5)
        trace.set(xlabel="Step", ylabel=name)
        walks = chain.reshape(-1, steps)
        lags = np.mean([emcee.autocorr.function_1d(walk)[:20] for walk in walks], axis=0)
        memory.bar(range(len(lags)), lags, color=BLUE)
        memory.set(xlabel="Lag (steps)", ylabel="Autocorrelation")
        agreement.semilogx(ends, [r_hat(chain[..., :end]) for end in ends], color=BLUE)
        agreement.set_xticks(ticks, [str(tick) for tick in ticks])
        agreement.minorticks_off()
        agreement.axhline(MOST_R_HAT, color=GREY, linewidth=0.8, linestyle="--")
        agreement.set(xlabel="Steps so far", ylabel="R-hat")
    return drawing


def residuals(fit: Fit) -> Figure:
    """Each series' log residuals by year."""
    groups = measures.residuals(fit.few).groupby("series")
    alt = f"Residuals by year for each index of {fit.label}."
    drawing, axes = named_panels(alt, fit.label, fit.model.stock.series)
    for name, ax in axes.items():
        ax.bar("year", "residual", data=groups.get_group(name), color=BLUE)
        ax.axhline(0, color=GREY, linewidth=0.8)
        by_year(ax, "log(index / fit)", name, floor=None)
    return label_once(drawing)


def process_errors(rows: pd.DataFrame, title: str) -> Figure:
    """Each year's process error, from its `median`, `q025` and `q975`."""
    drawing, ax = canvas(f"The process error of each year for {title}.", height=2.4)
    ax.vlines(rows.index, rows["q025"], rows["q975"], color=BLUE, alpha=0.35, linewidth=2.5)
    ax.plot(rows["median"], "o", color="black", markersize=2.5)
    ax.axhline(0, color=GREY, linewidth=0.8)
    by_year(ax, "log(abundance / expected)", title, floor=None)
    return drawing


def prior_paths(model: ProductionModel, seed: Seed = 0) -> Figure:
    """What the priors and the catches alone expect: the depletion of the draws that survive."""
    draws = model.prior_draws(PRIOR_DRAWS, given.generator(seed))
    drawing, ax = canvas(f"Paths of depletion drawn from the priors for {model.stock.name}.")
    if len(draws["K"]):
        depletion = model.status(draws)["depletion"]
        ax.plot(model.years, depletion[:, :30], color=GREY, linewidth=0.4, alpha=0.6)
        band(ax, model.years, depletion, 0.95, color=ORANGE)
    by_year(ax, "Abundance / K", f"{len(draws['K']):,} of {PRIOR_DRAWS:,} draws are possible")
    return drawing


def predictions(fit: Fit, seed: Seed = 0) -> Figure:
    """Each index value, and the interval in which the fit would put 95% of new ones."""
    indices, (mean, variance) = fit.model.observations, fit.few.index_model
    errors = fit.model.error_distribution.rvs(size=mean.shape, random_state=given.generator(seed))
    simulated = mean + np.sqrt(variance) * errors
    low, middle, high = np.exp(np.quantile(simulated, [0.025, 0.5, 0.975], axis=1))
    alt = f"For each index of {fit.label}, its values as dots and the predicted ranges as bars."
    drawing, axes = named_panels(alt, fit.label, indices.names)
    for k, (name, ax) in enumerate(axes.items()):
        index, own = fit.model.stock.index(name), indices.series == k
        ax.vlines(index.years, low[own], high[own], color=BLUE, alpha=0.35, linewidth=2.5)
        ax.plot(index.years, middle[own], color=BLUE, linewidth=1)
        ax.plot(index.years, index.values, "o", color="black", markersize=2.5)
        by_year(ax, "Index", name)
    return label_once(drawing)


def retrospective(fit: Fit, peels: Sequence[Fit]) -> Figure:
    """The median abundance and F/Fmsy of a fit, and of each peel with a dot at its last year."""
    drawing, axes = canvas(f"Abundance and F/Fmsy of {fit.label} as last years are dropped.", 2)
    for k, each in enumerate([fit, *measures.checked_peels(fit, peels)]):
        status = each.status()
        style = marks(k - 1) | {"markevery": [-1], "markersize": 5} if k else {"color": "black"}
        label = f"to {each.model.years[-1]}"
        label = flagged_name(label, each.converged)
        for ax, quantity in zip(axes, ("abundance", "F/Fmsy"), strict=True):
            medians = np.median(status[quantity], axis=1)
            ax.plot(each.model.years, medians, linewidth=1 if k else 2, label=label, **style)
    by_year(axes[0], f"Abundance ({fit.model.stock.unit})")
    by_year(axes[1], "F/Fmsy")
    legend(drawing, axes[0])
    return drawing
