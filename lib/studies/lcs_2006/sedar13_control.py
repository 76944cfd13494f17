"""The control: the small coastal complex, which the same program assessed a year later.

The report of that workshop, SEDAR 13, prints both its inputs and its results. We read none of the
settings of 2006 from it, so it can test them.
"""

import pandas as pd

from ...core.priors import LogNormal, LogUniform, Prior
from ...core.stock import Stock
from ...inference.production.fit import Fit
from ...inference.production.importance import sir
from ...models.production.state_space import StateSpaceModel
from ...models.production.surplus import SurplusModel
from ..context import DEFAULT, Context
from ..ledger.agreement import Cell, Column, Key, build_ledger
from ..meyer_and_millar import MEYER_AND_MILLAR, variances_as_printed
from ..results import Reproduction
from .cells import cell_of
from .models import DOCUMENT, as_inferred, narrow_prior_on_r

MEAN_R, LOG_SD_R = 0.17, 0.32
PRIORS: dict[str, Prior | float] = {
    "K": LogUniform(lower=10, upper=100_000),
    "r": LogNormal(mean=MEAN_R, log_sd=LOG_SD_R, lower=0.001, upper=2),
    "initial_depletion": LogNormal(mean=0.9, log_sd=0.2, lower=0.2, upper=1.1),
}
"""The report's Table 2.2. Its state-space run has narrower bounds on r."""


def control(context: Context = DEFAULT) -> Reproduction:
    """Fit the control with the settings that we inferred for 2006, and with the printed ones.

    The ledger compares each fit with the report's Table 2.4 or 2.6, and is no part of the five
    documents' ledger. The results are the `fits`, by table and run.
    """
    from ...inference.production.mcmc import mcmc  # only these runs need JAX

    stock = _stock(context)
    fits: dict[Column, Fit] = {}
    for run, exact in _exact_models(stock).items():
        fits["2.4", run] = sir(exact, seed=context.rng(run))
    for run, model in _state_space_models(stock).items():
        fits["2.6", run] = mcmc(model, seed=context.rng(run))

    def cell(key: Key) -> Cell:
        quantity = key.quantity.replace("2005", "2004").replace("FMSY", "Fmsy")
        return cell_of(fits[key.column], quantity, key.statistic)

    printed = context.published(DOCUMENT, "control_results")
    rows = pd.concat(printed[printed["table"] == table].assign(run=run) for table, run in fits)
    return Reproduction(build_ledger(rows, cell), {"fits": fits})


def _stock(context: Context) -> Stock:
    catch, indices = (context.read(DOCUMENT, f"control_{name}") for name in ("catch", "indices"))
    return Stock.from_frames(
        catch.assign(catch=catch["catch"] / 1000),
        indices[["year", "series", "index", "cv"]],
        "Small coastal complex",
        "thousand sharks",
    )


def _exact_models(stock: Stock) -> dict[str, SurplusModel]:
    ours = as_inferred(stock, PRIORS)
    return {
        "our settings": ours,
        "as printed": SurplusModel(stock, {**PRIORS, "observation_variance": 1.0}),
        "no index": ours.replace(stock=stock.with_indices()),
    }


def _state_space_models(stock: Stock) -> dict[str, StateSpaceModel]:
    bounds = {"lower": 0.01, "upper": 0.5}
    wide = StateSpaceModel(stock, {**PRIORS, **MEYER_AND_MILLAR}).with_prior_settings("r", **bounds)
    return {
        "our settings": wide.with_priors(r=narrow_prior_on_r(MEAN_R, LOG_SD_R**2, **bounds)),
        "ours, but the printed prior on r": wide,
        "as printed": wide.with_priors(**variances_as_printed()).replace(variances="shared"),
    }
