"""How the paper's tables are read: its estimates, and its decision tables."""

from dataclasses import replace

import pandas as pd

from ...inference.fit import Fit
from ...inference.projection import ConstantCatch, decision_table, outcomes, projections
from ...models.production import ProductionModel
from .models import Run

CHANGES = {
    **dict.fromkeys("135", "the narrow importance function"),
    **dict.fromkeys("246", "the baseline"),
    **dict.fromkeys(["7", "9", "11"], "other catches, narrow function"),
    **dict.fromkeys(["8", "10", "12"], "other catches"),
    "13": "Haist's catches",
    **dict.fromkeys(["14", "15", "16"], "a smaller upper bound on K"),
    "17": "half the CV of r",
    "18": "smaller r and upper bound on K",
    **dict.fromkeys(["19", "20", "21"], "equal weights"),
    "22": "a start in 1969",
    "23": "Haist's choice of series",
    "24": "no short series",
    "25": "no recreational series",
    "26": "no Virginia survey",
    "27": "series split in 1993",
    "28": "fishery series cut at 1992",
    "29": "surveys only",
    "30": "one reviewer's best series",
    "31": "that reviewer's two best groups",
    "32": "Early Rec alone, or the rest",
}
"""What the runs of each table are."""
POLICIES = [f"{share}% of the 1995 catch" for share in range(0, 60, 10)]
HORIZONS = (10, 20, 30)
OUTCOMES = {
    "E(Nfin/K)": "depletion",
    "E(Nfin/Nmsy)": "B/Bmsy",
    "P(Nfin<0.2K)": "P(B<0.2K)",
    "P(Nfin>N1998)": "P(B>now)",
}


def quantities(model: ProductionModel, yield_of_1997: bool = True) -> dict[str, str]:
    """The paper's labels. The two forms take the replacement yield at different times."""
    of_1997 = yield_of_1997 and not model.dynamics.continuous
    return {
        "K": "K",
        "r": "r",
        "C0": "early_catch",
        "N1998": "abundance",
        "N1998/K": "depletion",
        "MSC": "MSY",
        "RY1998": "replacement_yield" if of_1997 else "next_replacement_yield",
    }


def printed_moments(
    published: pd.DataFrame,
    table: str,
    run: str,
    model: ProductionModel,
    yield_of_1997: bool = True,
) -> dict[str, tuple[str, str]]:
    """A run's printed mean and CV of each quantity, under the model's names."""
    rows = published.query("table == @table and run == @run")
    cells = rows.set_index(["quantity", "statistic"])["published"]
    return {
        ours: (cells[label, "mean"], cells[label, "cv"])
        for label, ours in quantities(model, yield_of_1997).items()
    }


def _policies(fit: Fit) -> dict[str, ConstantCatch]:
    catch = fit.model.stock.catch_in(1995)
    return {name: ConstantCatch(k / 10 * catch) for k, name in enumerate(POLICIES)}


def decisions(fit: Fit) -> pd.DataFrame:
    """A fit's decision table, with the policies starting in 1998."""
    return decision_table(fit, _policies(fit), HORIZONS)


def decisions_of(run: Run, fit: Fit) -> pd.DataFrame:
    """A run's decision table. If its policies start in 1999, 1998 repeats the catch of 1997."""
    if run.policy_from == 1998:
        return decisions(fit)
    later = replace(fit, model=fit.model.with_catch({1998: fit.model.stock.catch_in(1997)}))
    paths = projections(later, _policies(fit), max(HORIZONS) - 1)
    table = outcomes(later, paths, [years - 1 for years in HORIZONS])
    table = table.rename(index=lambda years: years + 1, level="horizon")
    # The paper compares with N1998, and for the later model "now" is a year on from that.
    in_1998 = fit.quantities()["depletion"]
    for name, path in paths.items():
        for years in HORIZONS:
            table.loc[(years, name, "P(B>now)"), "value"] = (path[years - 1] > in_1998).mean()
    return table
