"""Simulate sets of tows and fit them. Nothing is read here, so the results can be stored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...inference.bycatch.fit import BycatchFit, fit_cells
from ...models.bycatch import EXCLUDER, LOG_PRECISION, OBSERVER, Layout, fleet
from ...support import given
from ...support.types import Seed


@dataclass(frozen=True, eq=False)
class Simulator:
    """The sampling `programmes`, the strata's `shares` of effort, and the model of the catches."""

    programmes: pd.DataFrame
    shares: pd.DataFrame
    layout: Layout
    parameters: pd.Series

    def tows(self, seed: Seed, cell_sd: float = 0) -> pd.DataFrame:
        """One set of tows."""
        rng, places, years = given.generator(seed), [], []
        for each in self.programmes.itertuples():
            places.append(rng.choice(len(self.shares), each.tows, p=self.shares["share"]))
            years.append(rng.integers(each.first_year, each.last_year + 1, each.tows))
        strata = self.shares.drop(columns="share").iloc[np.concatenate(places)]
        counts = self.programmes["tows"]
        tows = strata.reset_index(drop=True).assign(
            year=np.concatenate(years),
            source=pd.Categorical(self.programmes["source"]).repeat(counts),
            hours=np.repeat((self.programmes["hours"] / counts).to_numpy(), counts),
        )
        return self.layout.simulate(tows, self.parameters, rng, cell_sd)

    def cells(self, seed: Seed, cell_sd: float = 0) -> pd.DataFrame:
        """One set of tows, with those alike merged."""
        return self.layout.model.cells(self.tows(seed, cell_sd))


def fit_sets(
    simulator: Simulator,
    layouts: Mapping[str, Layout],
    hours: pd.DataFrame,
    seeds: Mapping[int, list[int]],
) -> pd.DataFrame:
    """A column of results for each set of tows. Each set has its own of the `seeds`."""
    sets = {k: simulator.cells(np.random.default_rng(each)) for k, each in seeds.items()}
    tables = {}
    for run, layout in layouts.items():
        years, arrays = layout.effort(hours)
        columns, start = {}, None
        for k, cells in sets.items():
            fit = fit_cells(cells, layout, start)
            columns[k] = _numbers(fit, years, arrays)
            start = fit.parameters.to_numpy()  # the next mode is near this one
        tables[run] = pd.DataFrame(columns)
    return pd.concat(tables)


def _numbers(fit: BycatchFit, years: pd.Index, hours: fleet.Effort) -> dict[tuple[str, str], float]:
    """All that the tables print of a fit, by quantity and statistic.

    `BycatchFit.bycatch` would lay out the same effort afresh for each of thousands of fits.
    """
    coefficients, covariance = fit.parameters.to_numpy()[:-1], fit.covariance.to_numpy()[:-1, :-1]
    names = [*fit.parameters.index, *map(str, years)]
    estimates = [*fit.parameters, *fleet.bycatch(coefficients, hours)]
    variances = [*np.diag(fit.covariance), *fleet.bycatch_variance(coefficients, covariance, hours)]
    found = {
        ("objective", "estimate"): fit.objective,
        ("AIC", "estimate"): fit.aic,
        ("failed", "estimate"): len(fit.problems),
    }
    for name, estimate, variance in zip(names, estimates, variances, strict=True):
        found[name, "estimate"], found[name, "sd"] = estimate, np.sqrt(abs(variance))
    if fit.layout.model.excluder:
        signs = {f"dataset[{EXCLUDER}]": 1, f"dataset[{OBSERVER}]": -1}
        contrast = np.array([signs.get(name, 0) for name in fit.layout.names])
        found["excluder", "estimate"] = coefficients @ contrast
        found["excluder sd", "estimate"] = np.sqrt(contrast @ covariance @ contrast)
    return found


def random_effect_trial(simulator: Simulator, cell_sd: float, seed: Seed) -> dict[str, float]:
    """Fit one set of tows without a random effect, and with one."""
    cells, layout = simulator.cells(seed, cell_sd), simulator.layout
    model = replace(layout.model, random_effect=True)
    plain, bound, free = (
        fit_cells(cells, replace(layout, model=each))
        for each in (layout.model, model, replace(model, precision_penalty=0))
    )
    return {
        "sd, with the prior": np.exp(-bound.parameters[LOG_PRECISION] / 2),
        "sd, without it": np.exp(-free.parameters[LOG_PRECISION] / 2),
        "likelihood ratio": 2 * (plain.objective - free.objective),
        "converged": not (bound.problems or free.problems),
    }
