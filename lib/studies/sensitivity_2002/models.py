"""The paper's catches, the stand-ins for its indices, and the model of each of its runs."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ...core.priors import LogNormal, LogUniform, Prior
from ...core.stock import Index, Stock
from ...models.production.dynamics import Dynamics
from ...models.production.state_space import StateSpaceModel
from ...models.production.surplus import SurplusModel
from ...readers.index_table import index_table
from ...readers.sheets import read_sheet
from ...support import given
from ..context import DEFAULT, Context
from ..ledger.agreement import Column
from ..meyer_and_millar import MEYER_AND_MILLAR

DOCUMENT = "sensitivity-2002"
STOCKS = {
    # upper bound of K, mean of r, mean and log sd of C0, mean of C0 with the alternative catches
    "Complex": (1e9, 0.113, 487.3, 0.51, 543.5),
    "Sandbar": (1e9, 0.117, 135.9, 0.53, 187.3),
    "Blacktip": (8e5, 0.136, 303.8, 0.43, 381.7),
}
BASELINES = {"Complex": "2", "Sandbar": "4", "Blacktip": "6"}
TABLES = pd.DataFrame(
    {
        "narrow t": ["1", "3", "5"],
        "other catches, narrow t": ["7", "9", "11"],
        "other catches": ["8", "10", "12"],
        "equal weights": ["19", "20", "21"],
    },
    index=list(STOCKS),
).to_dict("index")
TABLES_OF_BOUNDS = {"Sandbar": "15", "Blacktip": "16"}
VERSION, LEAST_SD = 2002, 0.2
"""The stand-ins' preferred version, and a floor for their noise: chosen by Tables 2, 4 and 6."""

RECREATIONAL = ("Early Rec", "Late Rec")
SURVEYS = ("SC LL", "Virginia LL", "NMFS LL NE", "NMFS LL SE")
SHARED = (*SURVEYS, *RECREATIONAL, "Shark Observer", "Pelagic log")
SHORT = ("Shark Observer", "Jax", "NC#", "SC LL", "NMFS LL NE", "NMFS LL SE")
BEST = ("Shark Observer", "SC LL", "Virginia LL", "Charter boat", "NMFS LL SE")
NEXT_BEST = ("Crooke LL", "NC#", "LPS", *RECREATIONAL)


@dataclass(frozen=True)
class Run:
    """A run's model, and how its table is read.

    `expansion` multiplies the variance of the paper's importance function, and `needs` names any
    series that we lack. The last two settings are inferred: the first year of a policy, and
    whether the discrete form's RY1998 is the production of 1997.
    """

    model: SurplusModel | StateSpaceModel
    expansion: float = 2
    needs: tuple[str, ...] = ()
    policy_from: int = 1998
    yield_of_1997: bool = True

    @property
    def missing(self) -> str:
        """What keeps the run from being fitted, if anything does."""
        return ", ".join(self.needs) or ("" if self.model.stock.indices else "any of its series")


def catches(context: Context = DEFAULT) -> pd.DataFrame:
    """Catch by year, for each stock and scenario. The baselines undo the appendix's changes."""
    table = (
        context.read(DOCUMENT, "appendices")
        .set_index(["appendix", "stock", "year"])
        .sort_index()
        .fillna(0)
    )
    found = {("Complex", "Haist"): table["total"][2, "Complex"]}
    for name, (_, _, mean_catch, _, _) in STOCKS.items():
        parts = table.loc[1, name].drop(columns="total")
        doubled = (parts.index >= (1986 if name == "Complex" else 1987)) & (parts.index <= 1992)
        parts["commercial"] /= np.select([doubled, parts.index <= 1993], [2, 1.5], 1)
        parts.loc[:1986, "pelagic_discards"] = 0
        total = parts.sum(axis=1)
        if name == "Complex":
            # The appendix replaced the recreational catch of 1983, so the printed mean must fix it.
            total[1983] += len(total) * (mean_catch - total.mean())
        found[name, "baseline"], found[name, "alternative"] = total, table["total"][1, name]
    return pd.DataFrame(found).sort_index().sort_index(axis=1)


def stand_in_indices(context: Context, version: int) -> pd.DataFrame:
    """Each series in the preferred version if it has one, leaving out those of a single year."""
    rows = context.read(DOCUMENT, "stand_in_indices").fillna({"cv": 1.0})
    rows = rows[rows.groupby(["stock", "series", "version"])["year"].transform("size") > 1]
    preferred = rows["version"] == version
    return rows[preferred | ~preferred.groupby([rows["stock"], rows["series"]]).transform("any")]


def supplied_indices(context: Context, stock: str) -> pd.DataFrame:
    """One stock's rows of the indices.csv that a reader has put in the document's folder."""
    sheet = read_sheet(context.data / DOCUMENT / "indices.csv").rows_of("stock", stock)
    table = index_table(sheet)
    for note in sheet.notes:
        warnings.warn(note, stacklevel=2)
    return table


def baseline(
    name: str,
    context: Context = DEFAULT,
    version: int = VERSION,
    least_sd: float = LEAST_SD,
) -> SurplusModel:
    """A stock's baseline in Prager's form, on the series of 1998 or else on their stand-ins."""
    given.choice("the stock", name, STOCKS)
    given.choice("version", version, context.read(DOCUMENT, "stand_in_indices")["version"].unique())
    given.number("least_sd", least_sd, 0)
    largest, r, early_catch, early_sd, _ = STOCKS[name]
    real = context.has(DOCUMENT, "indices")
    if real:
        indices = supplied_indices(context, name)
    else:
        indices = stand_in_indices(context, version).query("stock == @name")
    stock = Stock.from_frames(
        catches(context)[name, "baseline"].dropna().rename("catch").reset_index(),
        indices[["year", "series", "index", "cv"]].fillna({"cv": 1.0}),
        name if real else f"{name} (stand-in indices)",
        "thousand sharks",
    )
    priors: dict[str, Prior | float] = {
        # The printed lower bound is a trillionth of a shark; no K under ours survives the catches.
        "K": LogUniform(lower=100, upper=largest),
        "r": LogNormal(mean=r, log_sd=0.7, upper=2),
        "initial_depletion": LogNormal(mean=1, log_sd=0.2),
        "early_catch": LogNormal(mean=early_catch, log_sd=early_sd),
        "observation_variance": 1.0,
    }
    return SurplusModel(
        stock,
        priors,
        first_year=1974,
        dynamics=Dynamics(form="continuous"),
        census="middle",
        weighting="integrated",
        index_timing="middle",
        least_variance=0 if real else least_sd**2,
    )


def discrete(model: SurplusModel) -> SurplusModel:
    """The same run in the discrete form, whose tables count at the end of a year."""
    return model.replace(dynamics=Dynamics(), census="end")


def _edited(model: SurplusModel, edit: Callable[[Index], list[Index]]) -> SurplusModel:
    """Replace each series by its edits. A single point says nothing, and is dropped."""
    parts = [part for index in model.stock.indices for part in edit(index) if len(part.years) > 1]
    return model.replace(stock=model.stock.with_indices(*parts))


def _only(model: SurplusModel, *names: str) -> SurplusModel:
    return _edited(model, lambda index: [index] if index.name in names else [])


def _without(model: SurplusModel, *names: str) -> SurplusModel:
    return _edited(model, lambda index: [] if index.name in names else [index])


def _cut_at_1993(index: Index, keep_later: bool) -> list[Index]:
    if index.name in SURVEYS:
        return [index]
    later = replace(index.between(1993, 1997), name=f"{index.name} from 1993")
    earlier = index.between(0, 1992)
    return [earlier, later] if keep_later else [earlier]


def _without_1983(index: Index) -> list[Index]:
    kept = (index.years != 1983) | (index.name != "Early Rec")
    return [Index(index.name, index.years[kept], index.values[kept], index.cv[kept])]


def runs(context: Context = DEFAULT) -> dict[Column, Run]:
    """Every run of the paper, by table and column."""
    found: dict[Column, Run] = {}
    for name in STOCKS:
        base = baseline(name, context)
        found |= _in_both_forms(name, base, context) | _by_mcmc(name, base)
        for table, model in _changes(name, base, context).items():
            found[table, f"{name}: Prager form"] = Run(model)
        if name in TABLES_OF_BOUNDS:
            for millions in (12, 20):
                column = f"{name}, K up to {millions} million: Prager form"
                found[TABLES_OF_BOUNDS[name], column] = Run(_bounded(base, millions))
        if name == "Blacktip":
            found |= _of_blacktip(base)
    printed = context.published(DOCUMENT)[["table", "run"]].drop_duplicates()
    return {run: found[run] for run in printed.itertuples(index=False, name=None) if run in found}


def _bounded(model: SurplusModel, millions: int) -> SurplusModel:
    return model.with_prior_settings("K", upper=1000 * millions)


def _in_both_forms(name: str, base: SurplusModel, context: Context) -> dict[Column, Run]:
    """The runs that have a column for Prager's form and one for the discrete form."""
    other = base.with_catch(catches(context)[name, "alternative"].dropna().to_dict())
    other = other.with_prior_settings("early_catch", mean=STOCKS[name][4])
    tables = TABLES[name]
    in_prager_form = {
        tables["narrow t"]: Run(base, expansion=1),
        BASELINES[name]: Run(base),
        tables["other catches, narrow t"]: Run(other, expansion=1),
        tables["other catches"]: Run(other),
        tables["equal weights"]: Run(base.replace(weighting="equal")),
    }
    found = {}
    for table, run in in_prager_form.items():
        assert isinstance(run.model, SurplusModel)
        found[table, f"{name}: Prager form"] = run
        found[table, f"{name}: Discrete form"] = replace(run, model=discrete(run.model))
    return found


def _by_mcmc(name: str, base: SurplusModel) -> dict[Column, Run]:
    priors, table = {**base.priors, **MEYER_AND_MILLAR}, TABLES[name]["equal weights"]
    model = StateSpaceModel(base.stock, priors, first_year=1974, census="end")
    return {
        (table, f"{name}: WinBUGS, a variance a series"): Run(model),
        (table, f"{name}: WinBUGS, one variance"): Run(model.replace(variances="shared")),
    }


def _changes(name: str, base: SurplusModel, context: Context) -> dict[str, SurplusModel]:
    """By table, the runs that change one thing in Prager's form."""
    short = (*SHORT, "Pelagic log") if name == "Sandbar" else SHORT
    changes = {
        "17": base.with_prior_settings("r", log_sd=0.35),
        "22": base.replace(first_year=1969),
        "24": _without(base, *short),
        "25": _without(base, *RECREATIONAL),
        "26": _without(base, "Virginia LL"),
        "27": _edited(base, partial(_cut_at_1993, keep_later=True)),
        "28": _edited(base, partial(_cut_at_1993, keep_later=False)),
        "29": _only(base, *SURVEYS),
        "30": _only(base, *BEST),
        "31": _only(base, *BEST, *NEXT_BEST),
    }
    if name == "Complex":
        changes["13"] = base.with_catch(catches(context)[name, "Haist"].to_dict())
        changes["14"] = _bounded(base, 20)
        changes["23"] = _edited(_only(_bounded(base, 20), *SHARED), _without_1983)
    if name == "Sandbar":
        changes["18"] = _bounded(base, 12).with_prior_settings("r", mean=0.07)
        changes["23"] = _edited(_bounded(base, 12), _without_1983)
    return changes


def _of_blacktip(base: SurplusModel) -> dict[Column, Run]:
    """Table 32, and two runs that turn on a series for which there may be no stand-in."""

    def needing(series: str, model: SurplusModel) -> Run:
        return Run(model, needs=() if series in base.stock.series else (series,))

    without_logs = _without(_bounded(base, 12), "Gulf Reef logs")
    return {
        ("23", "Blacktip: Prager form"): needing("Gulf Reef logs", without_logs),
        ("29", "Blacktip: Prager form"): needing("NMFS LL NE", _only(base, *SURVEYS)),
        ("32", "Blacktip, Early Rec only: Prager form"): Run(_only(base, "Early Rec")),
        ("32", "Blacktip, other series: Prager form"): Run(_without(base, "Early Rec")),
    }
