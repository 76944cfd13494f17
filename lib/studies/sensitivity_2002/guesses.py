"""Guesses at the decision tables that use no model of the stock.

The tables are much alike, and a cell's tolerance is at least 0.03, so a guess often agrees. The
reconstruction has shown something only in so far as it does better.
"""

import numpy as np
import pandas as pd

from ..ledger.agreement import counted
from .models import BASELINES

_RUN = ["table", "run"]


def guesses(ledger: pd.DataFrame) -> pd.DataFrame:
    """For each counted cell of a decision table, three guesses from the other tables of its stock.

    They are the same cell in the stock's baseline, its median over the other runs, and its value
    in the run whose printed means and CVs are nearest on a log scale. No run is guessed from
    itself: a baseline is guessed from its twin in the other form.
    """
    rows = ledger.assign(
        published=ledger["published"].astype(float), stock=ledger["run"].str.extract(r"(\w+)")[0]
    )
    projected = rows["statistic"] == "projection"
    cells, estimates = rows[projected], rows[~projected]
    logs = np.log(
        estimates.pivot(index=["quantity", "statistic"], columns=_RUN, values="published")
    )
    parts = []
    for (stock, table, run), own in counted(cells).groupby(["stock", *_RUN]):
        tables = cells[cells["stock"] == stock].pivot(
            index="quantity", columns=_RUN, values="published"
        )
        others = tables.drop(columns=[(table, run)]).loc[own["quantity"]]
        distances = (logs[others.columns].sub(logs[table, run], axis=0) ** 2).sum()
        found = {
            "copy the baseline": others[BASELINES[stock]].iloc[:, 0],
            "take the median of the other runs": others.median(axis=1),
            "copy the run with the nearest estimates": others[distances.idxmin()],
        }
        parts.append(pd.DataFrame(found).set_axis(own.index))
    return pd.concat(parts).sort_index()
