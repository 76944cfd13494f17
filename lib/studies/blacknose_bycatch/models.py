"""The paper's six models, and the fleet's effort."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize

from ...models.bycatch import EXCLUDER, LOG_R, OBSERVER, PENALTIES, RESEARCH, BycatchModel, Layout
from ...support import given
from ..context import DEFAULT, Context

DOCUMENT = "blacknose-bycatch"
MODELS = {
    "Year, no TED": BycatchModel(year="effects", excluder=False),
    "Year, TED": BycatchModel(year="effects"),
    "No year, no TED": BycatchModel(year="none", excluder=False),
    "No year, TED": BycatchModel(year="none"),
    "Trend, no TED": BycatchModel(excluder=False),
    "Trend, TED": BycatchModel(),
}
RECOMMENDED, TILTED_TO = "Trend, TED", "No year, no TED"
VARIATIONS = {
    "penalties halved": BycatchModel(penalties={name: b / 2 for name, b in PENALTIES.items()}),
    "penalties doubled": BycatchModel(penalties={name: b * 2 for name, b in PENALTIES.items()}),
    "break in 1989": BycatchModel(break_year=1989),
    "break in 1991": BycatchModel(break_year=1991),
}
STRATA = list(BycatchModel.strata)


def names(model: BycatchModel) -> dict[str, str]:
    """Table 4's symbols, and the parameters that they stand for."""
    datasets = [OBSERVER, EXCLUDER, RESEARCH] if model.excluder else [OBSERVER, RESEARCH]
    return {
        **{"log r": LOG_R, "mu": "mean", "p1": "trend before", "p2": "trend after"},
        **{f"y{i}": f"year[{1971 + i}]" for i in range(1, 36)},
        **{
            f"{s}{k}": f"{factor}[{k}]"
            for s, factor in zip("sad", STRATA, strict=True)
            for k in range(1, 5)
        },
        **{f"w{k}": f"dataset[{level}]" for k, level in enumerate(datasets, start=1)},
    }


def printed_column(context: Context, table: str, run: str) -> pd.Series:
    """The printed estimates of one run in one table, by quantity."""
    rows = context.published(DOCUMENT).query(
        "table == @table and run == @run and statistic == 'estimate'"
    )
    return rows.set_index("quantity")["published"].astype(float)


def published_model(run: str, context: Context = DEFAULT) -> tuple[Layout, pd.Series]:
    """One of the six models, and its estimates from Table 4."""
    given.choice("the run", run, MODELS)
    sources = pd.DataFrame({"source": [OBSERVER, RESEARCH]})
    layout = MODELS[run].layout(effort(context).merge(sources, how="cross"))
    return layout, printed_column(context, "4", run).rename(names(MODELS[run]))


def effort_shares(context: Context) -> pd.DataFrame:
    """The 24 strata, each with the product of its three long-run shares of effort."""
    shares = context.read(DOCUMENT, "effort_shares").set_index(["factor", "level"])["share"]
    strata = pd.DataFrame(product(*(shares[factor].index for factor in STRATA)), columns=STRATA)
    share = np.prod([shares[factor][strata[factor]].to_numpy() for factor in STRATA], axis=0)
    return strata.assign(share=share / share.sum())


def effort(context: Context = DEFAULT, tilted: bool = False) -> pd.DataFrame:
    """Table 3's boat-hours, spread over the strata by fixed shares.

    If `tilted`, each year's shares lean toward the strata with high or low catch rates, by just
    enough to give that year's bycatch in one column of Table 6.
    """
    rows = context.read(DOCUMENT, "effort").merge(effort_shares(context), how="cross")
    rows[["hours", "hours_sd"]] *= 1e6
    if tilted:
        layout, parameters = published_model(TILTED_TO, context)
        log_rate = layout.design(layout.model.with_dataset(rows)) @ parameters[layout.names]
        wanted = rows["year"].astype(str).map(printed_column(context, "6", TILTED_TO)) / rows.eval(
            "nets * hours"
        )
        for _, year in rows.groupby("year"):
            rows.loc[year.index, "share"] = _tilt(
                year["share"].to_numpy(), log_rate[year.index], wanted[year.index[0]]
            )
    return (
        rows.eval("hours = hours * share")
        .eval("hours_sd = hours_sd * share ** 0.5")
        .drop(columns="share")
    )


def _tilt(shares: np.ndarray, log_rate: np.ndarray, mean_rate: float) -> np.ndarray:
    def leaning(power: float) -> np.ndarray:
        weights = shares * np.exp(power * log_rate)
        return np.asarray(weights / weights.sum())

    return leaning(
        optimize.brentq(lambda power: leaning(power) @ np.exp(log_rate) - mean_rate, -5, 5)
    )


def derived_bycatch(fleet: pd.DataFrame, context: Context = DEFAULT) -> pd.DataFrame:
    """Bycatch by year under each model, from Table 4's estimates and this effort."""
    models = {run: published_model(run, context) for run in MODELS}
    return pd.DataFrame(
        {run: layout.bycatch(fleet, p)["bycatch"] for run, (layout, p) in models.items()}
    )
