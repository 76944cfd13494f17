"""Measure the acceptance checklist on simulated stocks: right ones, and ones with a known flaw.

The book's calibration page shows the result, and a test fails if the checks have changed since.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lib.assessment.checks import Check
from lib.assessment.checks.acceptance import checklist, results_for_readers
from lib.core.priors import InverseGamma, LogNormal, LogUniform, Prior, Uniform
from lib.core.stock import Index, Stock
from lib.inference.production.refit import fit_either
from lib.models.production import ProductionModel
from lib.models.production.state_space import StateSpaceModel
from lib.models.production.surplus import SurplusModel
from lib.studies.context import Context
from lib.support.types import Array

FINGERPRINT = Path(__file__).with_name("checks.sha256")
YEARS, PEELS, DRAWS = np.arange(1991, 2021), 5, 32_000
_USUAL: dict[str, Prior | float] = {
    "K": LogNormal(median=10_000, log_sd=0.8),
    "r": LogNormal(median=0.3, log_sd=0.4),
    "initial_depletion": 1.0,
    "observation_variance": InverseGamma(shape=4, scale=0.1),
}
_VAGUE = InverseGamma(shape=0.001, scale=0.001)
_PROCESS = InverseGamma(shape=4, scale=0.01)
RIGHT: dict[str, dict[str, Prior | float]] = {
    "usual priors": {},
    "a known variance": {"observation_variance": 0.03},
    "a vague variance": {"K": LogUniform(lower=1000, upper=1e6), "observation_variance": _VAGUE},
    "flat priors": {
        "K": Uniform(lower=1000, upper=100_000),
        "r": Uniform(lower=0.05, upper=0.8),
        "initial_depletion": Uniform(lower=0.8, upper=1),
    },
    "state-space": {"process_variance": _PROCESS},
    "state-space, vague variances": {"process_variance": _VAGUE, "observation_variance": _VAGUE},
}
"""The right models, by how their priors differ from the usual ones."""
STOCKS = dict.fromkeys(RIGHT, 22) | {"state-space": 10, "state-space, vague variances": 6}
STOCKS_A_FLAW = 20


def simulated(
    changes: dict[str, Prior | float], rng: np.random.Generator, series: int, fishing: float
) -> tuple[ProductionModel, dict[str, float]]:
    """A model of a new stock, and the true parameters.

    The harvest rate climbs to `fishing` times Fmsy in the 18th year, and then falls by half. The
    truth is drawn from the priors; in place of a vague or log-uniform one, from the usual one.
    """
    priors, truth = _USUAL | changes, {}
    for name, prior in priors.items():
        if prior is _VAGUE or isinstance(prior, LogUniform):
            prior = _USUAL.get(name, _PROCESS)
        truth[name] = prior.draw(1, rng)[0] if isinstance(prior, Prior) else prior
    K, r = truth["K"], truth["r"]
    rates = np.interp(YEARS, YEARS[[0, 17, -1]], [0.1, 1, 0.5]) * fishing * r / 2
    rates = np.minimum(rates * rng.lognormal(0, 0.1, len(YEARS)), 0.6)
    errors = rng.lognormal(0, truth.get("process_variance", 0) ** 0.5, len(YEARS))
    abundance, expected = np.empty(len(YEARS)), truth["initial_depletion"] * K
    for year, (rate, error) in enumerate(zip(rates, errors, strict=True)):
        abundance[year] = expected * error
        expected = abundance[year] * (1 + r * (1 - abundance[year] / K) - rate)
    noise = rng.lognormal(0, truth["observation_variance"] ** 0.5, (series, len(YEARS)))
    unknown = np.full(len(YEARS), np.nan)
    indices = [Index(f"S{k + 1}", YEARS, abundance / K * noise[k], unknown) for k in range(series)]
    stock = Stock("Simulated stock", YEARS, rates * abundance, tuple(indices))
    kind = StateSpaceModel if "process_variance" in priors else SurplusModel
    return kind(stock, priors), truth | {"depletion": abundance[-1] / K}


Change = Callable[[ProductionModel, dict[str, float], np.random.Generator], ProductionModel]


@dataclass(frozen=True)
class Flaw:
    """A flaw in words, and the `change` that plants it in a model with the usual priors."""

    words: str
    change: Change = lambda model, truth, rng: model
    fishing: float | None = None
    draws: int = DRAWS
    peels: int = 0


def _scaled(model: ProductionModel, factors: Array, series: int | None = None) -> ProductionModel:
    """The first so many `series`, or all, multiplied year by year."""
    indices = list(model.stock.indices)
    indices[:series] = [replace(each, values=each.values * factors) for each in indices[:series]]
    return model.replace(stock=model.stock.with_indices(*indices))


def _small_K(model: ProductionModel, truth: dict[str, float], _: object) -> ProductionModel:
    return model.with_priors(K=LogNormal(median=truth["K"] / 10, log_sd=1))


def _small_variance(model: ProductionModel, truth: dict[str, float], _: object) -> ProductionModel:
    return model.with_priors(observation_variance=truth["observation_variance"] / 3)


def _cycle(model: ProductionModel, _: object, rng: np.random.Generator) -> ProductionModel:
    return _scaled(model, 1.5 ** np.sin(2 * np.pi * (YEARS / 12 + rng.random())), series=1)


def _slip(model: ProductionModel, _: object, rng: np.random.Generator) -> ProductionModel:
    return _scaled(model, np.where(rng.choice(YEARS) == YEARS, 4, 1), series=1)


def _high_r(model: ProductionModel, truth: dict[str, float], _: object) -> ProductionModel:
    return model.with_priors(r=LogNormal(median=3 * truth["r"], log_sd=0.25))


def _high_bound(model: ProductionModel, truth: dict[str, float], _: object) -> ProductionModel:
    return model.with_priors(K=LogUniform(lower=1.3 * truth["K"], upper=100 * truth["K"]))


def _better_gear(model: ProductionModel, *_: object) -> ProductionModel:
    return _scaled(model, np.where(YEARS[-5] <= YEARS, 2, 1))


_NEW_GEAR = Flaw("catchability doubles for the last five years", _better_gear, peels=PEELS)
FLAWS = {
    Check.CONVERGENCE: Flaw("only 1,000 draws", draws=1000),
    Check.PRIORS: Flaw("the prior puts K at a tenth of the truth", _small_K),
    Check.SCATTER: Flaw("the variance is fixed at a third", _small_variance),
    Check.RUNS: Flaw("one index swings by 50% over 12 years", _cycle),
    Check.SINGLE_VALUES: Flaw("one index value is four times too high", _slip),
    Check.SIZE: Flaw("fishing is too light to show", fishing=0.1),
    Check.CONFLICT: Flaw("a firm prior puts r three times too high", _high_r),
    Check.BOUNDS: Flaw("K's lower bound is 30% above the truth", _high_bound),
    Check.RETROSPECTIVE: _NEW_GEAR,
    Check.HINDCAST: _NEW_GEAR,
}
"""For each check, the flaw that it is meant to find."""


def _trial(case: str, flaw: Flaw, number: int, seed: np.random.Generator) -> pd.Series:
    """One stock's checklist. Every other stock has two indices."""
    fishing = flaw.fishing or seed.uniform(1, 2.5)
    model, truth = simulated(RIGHT[case], seed, 1 + number % 2, fishing)
    model = flaw.change(model, truth, seed)
    fit = partial(fit_either, full=model, draws=flaw.draws, min_ess=400, max_steps=2000, seed=seed)
    ends = YEARS[-1] - np.arange(1, flaw.peels + 1)
    peels = [fit(model.replace(stock=model.stock.until(year))) for year in ends]
    results = results_for_readers(checklist(fit(model), peels, seed))
    return pd.concat([results, pd.Series({"depletion": truth["depletion"]})])


def trials(few: bool = False) -> pd.DataFrame:
    """By case and stock, the result of each check; and for a flaw, the checks that it is meant for.

    A `few` trials are the first stock with each flaw that needs no peels.
    """
    tasks = {
        (case, k): partial(_trial, case, Flaw("none", peels=PEELS), k)
        for case in reversed(RIGHT)  # the slowest first
        for k in range(STOCKS[case])
    }
    for flaw in FLAWS.values():
        for k in range(STOCKS_A_FLAW):
            tasks[flaw.words, k] = partial(_trial, "usual priors", flaw, k)
    if few:
        tasks = {(each.words, 0): tasks[each.words, 0] for each in FLAWS.values() if not each.peels}
    found = pd.DataFrame(Context(jobs=1 if few else -1).run("alarms", tasks)).T
    found["meant for"] = [
        "|".join(check for check, flaw in FLAWS.items() if flaw.words == case) or "none"
        for case, _ in found.index
    ]
    return found.astype({"depletion": float}).rename_axis(["case", "stock"])


def fingerprint() -> str:
    """A hash of the checks and of this file."""
    paths = [
        *sorted((Path(__file__).parents[2] / "lib/assessment/checks").glob("*.py")),
        Path(__file__),
    ]
    return hashlib.sha256("".join(path.read_text("utf-8") for path in paths).encode()).hexdigest()
