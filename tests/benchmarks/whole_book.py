"""Build the book from nothing, and then recompute its ledger with another seed."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from lib.studies.ledger import counted

ROOT = Path(__file__).parents[2]
STUDIES = """
import time, lib
for name in lib.DOCUMENTS:
    began = time.monotonic()
    lib.reproduce(name)
    print(name, time.monotonic() - began, sep=":")
began = time.monotonic()
for name in lib.DOCUMENTS:
    lib.departures(name)
print("undoing each inferred setting alone", time.monotonic() - began, sep=":")
"""


def whole_book() -> dict[str, object]:
    with tempfile.TemporaryDirectory() as scratch:
        stores = {
            "SHARKBOOK_CACHE": f"{scratch}/results",
            "JAX_COMPILATION_CACHE_DIR": f"{scratch}/code",
        }

        def run(*command: str) -> str:
            options = {"env": os.environ | stores, "cwd": ROOT, "stdout": subprocess.PIPE}
            return subprocess.run(command, check=True, text=True, **options).stdout

        began = time.monotonic()
        lines = [line.split(":") for line in run(sys.executable, "-c", STUDIES).splitlines()]
        book = {f"{name}, seconds": float(seconds) for name, seconds in lines}
        studied = time.monotonic()
        run("jupyter-book", "build", ".", "--all", "--path-output", scratch)
        book["running and writing the pages, seconds"] = time.monotonic() - studied
        book["in all, seconds"] = time.monotonic() - began
        book["largest process, MB"] = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
        run("sharkbook", "reproduce", "--seed", "1", "--out", scratch)
        one, two = (
            pd.read_csv(f"{scratch}/{at}ledger.csv", dtype=str) for at in ("_build/html/", "")
        )
    judged = one.assign(changed=one["verdict"] != two["verdict"]).dropna(subset="verdict")
    groups = [
        *judged.groupby("basis")["changed"],
        ("all that are counted", counted(judged)["changed"]),
        ("whole ledger", judged["changed"]),
    ]
    seeds = [
        {"basis": name, "verdicts": len(rows), "changed": int(rows.sum()), "%": 100 * rows.mean()}
        for name, rows in groups
    ]
    return {"book": book, "seeds": seeds}
