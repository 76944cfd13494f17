"""The paper's stocks, and the model of each of its runs."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.priors import LogNormal, LogUniform, Normal, Prior
from ...core.stock import Stock
from ...models.production.state_space import StateSpaceModel
from ...models.production.surplus import SurplusModel
from ...support import given
from ..context import DEFAULT, Context
from ..ledger.agreement import Column
from ..meyer_and_millar import MEYER_AND_MILLAR

DOCUMENT = "lcs-2006"

ATLANTIC, GULF, COMBINED = "Blacktip (ATL)", "Blacktip (GOM)", "Blacktip (combined)"
STOCKS = {
    # first year, mean of r, variance of log r, mean of r in 2002
    "LCS": (1972, 0.045, 0.195, 0.113),
    "LCS-PROH": (1972, 0.046, 0.199, 0.113),
    "LCS-PROH-SB-BT": (1972, 0.043, 0.186, 0.113),
    "Sandbar": (1975, 0.039, 0.164, 0.117),
    GULF: (1981, 0.078, 0.28, 0.136),
    ATLANTIC: (1981, 0.078, 0.28, 0.136),
    COMBINED: (1981, 0.078, 0.28, 0.136),
}
SERIES_TABLES = {name: (str(10 + 2 * k), str(11 + 2 * k)) for k, name in enumerate(STOCKS)}
"""By stock, the table that leaves out each series and the one that takes each alone."""

YEARS_EARLY = 1992 - 1981
"""From the first year of the blacktip models to that of their indices."""
DECISIONS = {"2": "1", "5": "4"}
"""Each decision table, and the table whose fits it projects."""


def baseline(name: str, context: Context = DEFAULT) -> SurplusModel:
    """A stock's baseline model, with the settings that we infer."""
    given.choice("the stock", name, STOCKS)
    first_year, r, log_variance, _ = STOCKS[name]
    catch, indices = (context.read(DOCUMENT, table) for table in ("catch", "indices"))
    stock = Stock.from_frames(
        catch.query("stock == @name")[["year", "catch"]],
        indices.query("stock == @name")[["year", "series", "index", "cv"]],
        name,
        "thousand sharks",
    )
    priors: dict[str, Prior | float] = {
        "K": LogUniform(lower=100, upper=100_000),
        "r": LogNormal(mean=r, log_sd=log_variance**0.5, lower=0.001, upper=2),
        "initial_depletion": LogNormal(mean=1, log_sd=0.2, lower=0.2, upper=1.1),
        # The program drew C0 even for blacktip, whose models have no early years to use it.
        "early_catch": LogNormal(mean=stock.catch.mean(), log_sd=1, lower=10, upper=5000),
    }
    return as_inferred(stock, priors, first_year)


def as_inferred(
    stock: Stock, priors: Mapping[str, Prior | float], first_year: int | None = None
) -> SurplusModel:
    """The paper's model, with the variance and the times of year that we infer."""
    priors = {**priors, "observation_variance": 0.5}
    return SurplusModel(stock, priors, first_year=first_year, index_timing="middle", census="end")


def narrow_prior_on_r(r: float, log_variance: float, lower: float, upper: float) -> LogNormal:
    """The state-space prior that we infer: the baseline's sd of r is taken for that of log r."""
    sd_of_r = r * math.sqrt(math.expm1(log_variance))
    return LogNormal(median=r, log_sd=sd_of_r, lower=lower, upper=upper)


def inverse_variance(model: SurplusModel) -> SurplusModel:
    """A baseline under inverse-variance weighting, with the two exceptions the paper makes."""
    stock = model.stock
    if stock.name == "LCS":
        model = model.with_prior_settings("initial_depletion", upper=1.5)
    if stock.name == ATLANTIC:
        ones = replace(stock.index("BLLOP"), cv=np.ones_like(stock.index("BLLOP").cv))
        stock = stock.with_indices(*(ones if i.name == "BLLOP" else i for i in stock.indices))
    return model.replace(stock=stock, weighting="inverse-variance")


def state_space(model: SurplusModel) -> StateSpaceModel:
    """A baseline's state-space twin, with the priors on r and C0 that we infer."""
    given.choice("the stock", model.stock.name, STOCKS)
    _, r, log_variance, _ = STOCKS[model.stock.name]
    priors = {
        **model.priors,
        "r": narrow_prior_on_r(r, log_variance, lower=0.01, upper=1),
        "early_catch": Normal(mean=model.stock.catch.mean(), sd=10_000, lower=10, upper=5000),
        **MEYER_AND_MILLAR,
    }
    return StateSpaceModel(model.stock, priors, first_year=model.first_year)


def runs(context: Context = DEFAULT) -> dict[Column, SurplusModel]:
    """Every SIR run of the paper, those that it left blank included."""
    base = {name: baseline(name, context) for name in STOCKS}
    models = {}
    for name, model in base.items():
        weighted = inverse_variance(model)
        if name == COMBINED:
            models["6", "Equal weights"], models["6", "Inverse variance"] = model, weighted
        else:
            models["1", name], models["4", name] = model, weighted
            models["7", name] = model.with_prior_settings("r", mean=STOCKS[name][3], log_sd=0.7)
            models["8", name] = model.with_prior_settings("initial_depletion", mean=0.85)
        without, only = SERIES_TABLES[name]
        for series in model.stock.series:
            models[without, f"without {series}"] = weighted.without_series(series)
            models[only, f"only {series}"] = weighted.only_series(series)

    catch = context.read(DOCUMENT, "catch").set_index(["stock", "year"])
    other = "LCS, alternative catch"
    models["9", other] = base["LCS"].with_catch(catch["catch"][other].to_dict())
    for name in ("LCS", "LCS-PROH", "Sandbar"):
        total, sport = catch["catch"][name], catch["recreational"][name]
        smoothed = total[1983] - sport[1983] + np.sqrt(sport[1982] * sport[1984])
        models["9", f"{name}, 1983 changed"] = base[name].with_catch({1983: smoothed})
    return models


def state_space_runs(context: Context = DEFAULT) -> dict[Column, StateSpaceModel]:
    """Every state-space run, as the paper seems to have made it.

    That includes a slip: the Gulf and Atlantic blacktip indices are dated eleven years too early.
    For a model with the right years, use `state_space`.
    """
    models = {}
    for name in STOCKS:
        model = state_space(baseline(name, context))
        if name in (GULF, ATLANTIC):
            model = with_indices_moved(model, -YEARS_EARLY)
        models[("6", "State-space") if name == COMBINED else ("3", name)] = model
    return models


def with_indices_moved(model: StateSpaceModel, years: int) -> StateSpaceModel:
    """The same model with every index value dated this many years later."""
    moved = (replace(index, years=index.years + years) for index in model.stock.indices)
    return model.replace(stock=model.stock.with_indices(*moved))


def used_student_t(table: str, run: str) -> bool:
    """Whether the paper drew this run from a multivariate t, not from the priors."""
    if table in ("10", "18"):
        return (table, run) not in {("10", "without VIMS"), ("18", "without BLLOP")}
    return (table, run) in {
        ("4", "LCS"),
        ("4", GULF),
        ("12", "without PLL"),
        ("14", "without PLL"),
        ("19", "only BLLOP"),
        ("22", "without DGNOP"),
    }
