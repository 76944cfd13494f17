"""`sharkbook fit` on the largest state-space models that it accepts, with no peels."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from commands import cost
from peers import Row
from scaling import simulated

STOCK_FILE = """
[data]
catch = "catch.csv"
indices = "indices.csv"

[model]
kind = "state-space"
{setting}

[priors]
K = {{ dist = "loguniform", lower = 300, upper = 10_000 }}
r = {{ dist = "lognormal", median = 0.3, log_sd = 0.4 }}
initial_depletion = {{ dist = "lognormal", median = 0.9, log_sd = 0.2 }}
process_variance = {{ dist = "invgamma", shape = 4, scale = 0.01 }}
observation_variance = {{ dist = "invgamma", shape = 2, scale = 0.1 }}
"""
SETTINGS = {
    "default errors": "",
    "sampled variances": "fixed_sd = 0.1",  # they cannot then be integrated out
    "Student-t errors": 'errors = "student-t"',
}
JOBS = [
    (500, 200, "default errors"),
    (500, 20, "sampled variances"),
    (50, 200, "sampled variances"),
    (200, 50, "Student-t errors"),
]


def measure(years: int, series: int, errors: str) -> Row:
    stock = simulated(years, series).stock
    indices = pd.DataFrame({"year": stock.years} | {i.name: i.values for i in stock.indices})
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        indices.to_csv(folder / "indices.csv", index=False, float_format="%.4g")
        catch = pd.DataFrame({"year": stock.years, "catch": stock.catch})
        catch.to_csv(folder / "catch.csv", index=False)
        (folder / "stock.toml").write_text(STOCK_FILE.format(setting=SETTINGS[errors]), "utf-8")
        command = Path(sys.executable).with_name("sharkbook")
        spent = cost(command, "fit", folder / "stock.toml", "--retro", 0)
        record = json.loads((folder / "results" / "run.json").read_text("utf-8"))
    return {
        "job": f"{years} years, {series} series, {errors}",
        "seconds": spent.seconds,
        "MB": spent.megabytes,
        "converged": record["converged"],
    }


def limits() -> Iterator[Row]:
    return (measure(*job) for job in JOBS)
