"""Remake the tables of `data/evidence`, or only those that are named.

The task fails if a table differs from the stored one by more than its Monte Carlo error. It stores
the new table all the same, so that `git diff` shows what has changed.
"""

import sys

import pandas as pd
from makers import MAKERS, Made

from lib import stored_evidence
from lib.studies.evidence import FOLDER
from lib.support.files import csv_bytes, write_whole


def differences(made: Made, stored: pd.DataFrame) -> list[str]:
    """The entries that are too far from the stored ones, unless they are few enough for chance."""
    found, compared = [], made.allowed.stack(future_stack=True).dropna()
    new, old = (table.to_dict("index") for table in (made.table, stored))
    for (*labels, column), allowed in compared.items():
        row = tuple(labels) if len(labels) > 1 else labels[0]
        now, before = new[row][column], old.get(row, {}).get(column, "missing")
        if isinstance(now, str) or isinstance(before, str):
            same = now == before
        else:
            same = abs(now - before) <= allowed or (pd.isna(now) and pd.isna(before))
        if not same:
            found.append(f"{row}, {column}: {now} now, and {before} as stored")
    return found if len(found) > made.share * len(compared) else []


def remake(name: str) -> list[str]:
    """Make and store one table, and say how it differs from the one that was there."""
    made, path = MAKERS[name](False), FOLDER / f"{name}.csv"
    found = differences(made, stored_evidence(name)) if path.exists() else ["it was not stored"]
    table = made.table.rename_axis([f"{label}:" for label in made.table.index.names])
    write_whole({path: csv_bytes(table.reset_index(), digits=4)})
    return found


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in MAKERS]:
        sys.exit(f"There is no evidence {unknown[0]!r}; choose from {', '.join(MAKERS)}.")
    differing = []
    for name in names or MAKERS:
        found = remake(name)
        print(f"{name}: {'differs' if found else 'agrees'}", *found[:10], sep="\n  ", flush=True)
        differing += found
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
