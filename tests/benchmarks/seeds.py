"""Recompute the built book's ledger with another seed, and count the verdicts that change."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from commands import ROOT, cost
from peers import Row

from lib.studies.ledger.agreement import counted


def changed_verdicts() -> Iterator[Row]:
    cost("make", "book")
    with tempfile.TemporaryDirectory() as scratch:
        cost(
            Path(sys.executable).with_name("sharkbook"), "reproduce", "--seed", 1, "--out", scratch
        )
        one, two = (
            pd.read_csv(Path(at, "ledger.csv"), dtype=str) for at in (ROOT / "_build", scratch)
        )
    judged = one.assign(changed=one["verdict"] != two["verdict"]).dropna(subset="verdict")
    groups = [
        *judged.groupby("basis")["changed"],
        ("all that are counted", counted(judged)["changed"]),
        ("whole ledger", judged["changed"]),
    ]
    for name, rows in groups:
        yield {
            "basis": name,
            "verdicts": len(rows),
            "changed": int(rows.sum()),
            "%": 100 * rows.mean(),
        }
