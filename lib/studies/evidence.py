"""Stored evidence about our own methods, which takes too long to make in every build."""

import pandas as pd

from ..support import given
from .context import DATA

FOLDER = DATA / "evidence"


def stored_evidence(name: str) -> pd.DataFrame:
    """One table of `data/evidence`, which `make evidence` remakes. None of it fills a ledger cell.

    >>> stored_evidence("scatter").loc["SIR"].index[0]
    'K'
    """
    given.choice("the evidence", name, sorted(path.stem for path in FOLDER.glob("*.csv")))
    table = pd.read_csv(FOLDER / f"{name}.csv")
    # A column whose heading ends in a colon labels the rows.
    labels = [column for column in table if column.endswith(":")]
    return table.set_index(labels).rename_axis([label[:-1] for label in labels])
