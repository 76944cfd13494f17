"""What a user waits for, and how precise SIR is for its time."""

import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
from commands import ROOT, cost
from peers import EXTERNAL, Row

import lib
from lib.support.types import AnyArray

REPEATS, SEEDS = 3, 30
QUANTITIES = ["K", "r", "MSY", "depletion", "F/Fmsy"]


def importance_sampling() -> Iterator[Row]:
    """A fit is worth the independent draws that would give its means their scatter over seeds."""
    model = lib.lcs_2006.baseline("LCS")
    for label, importance in {"adaptive": lib.Adaptive(), "priors": lib.FromPriors()}.items():
        began = time.process_time()
        fits = [lib.sir(model, importance, seed=seed) for seed in range(SEEDS)]
        seconds = (time.process_time() - began) / SEEDS
        found = pd.concat(fit.moments.loc[QUANTITIES] for fit in fits)
        by_quantity = found.assign(sd=found["mean"] * found["cv"]).groupby(level=0)
        worth = (by_quantity["sd"].mean() / by_quantity["mean"].std()) ** 2
        yield {
            "job": f"LCS, {label}",
            "CPU seconds": seconds,
            "worth, in independent draws": worth.median(),
            "such draws a second": worth.median() / seconds,
        }


def own_equation() -> Iterator[Row]:
    """A user's own Schaefer function beside the built-in one, after any compiling."""

    def schaefer(N: AnyArray, r: AnyArray, K: AnyArray) -> AnyArray:
        return r * N * (1 - N / K)

    def seconds(sampler: Callable[..., lib.Fit], model: object) -> float:
        sampler(model)
        began = time.process_time()
        for seed in range(5):
            sampler(model, seed=seed)
        return (time.process_time() - began) / 5

    for stock in ("Sandbar", "LCS"):
        exact = lib.lcs_2006.baseline(stock)
        for sampler, model in {lib.sir: exact, lib.mcmc: lib.lcs_2006.state_space(exact)}.items():
            ours, own = (
                seconds(sampler, each) for each in (model, model.with_production(schaefer))
            )
            job = f"{stock}, {sampler.__name__}"
            yield {"job": job, "built in": ours, "your function": own, "ratio": own / ours}


def _stock_files(scratch: Path) -> Iterator[tuple[str, Path]]:
    yield "Sandbar", ROOT / "data" / "examples" / "sandbar" / "stock.toml"
    if not (EXTERNAL / "swordfish").exists():
        print(f"Skipped: swordfish needs JABBA's three files in {EXTERNAL / 'swordfish'}.")
        return
    for table in (EXTERNAL / "swordfish").glob("*.csv"):
        shutil.copyfile(table, scratch / table.name)
    page = (ROOT / "book" / "stock-file.md").read_text("utf-8")
    (scratch / "stock.toml").write_text(page.split("```toml")[1].split("```")[0], "utf-8")
    yield "Swordfish", scratch / "stock.toml"


def _fit(stock_file: Path, scratch: Path) -> float:
    """Seconds for a fit whose compiled code, if any, is kept in `scratch`."""
    settings = {
        "JAX_COMPILATION_CACHE_DIR": str(scratch),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0.1",  # as the command has it
    }
    command = [Path(sys.executable).with_name("sharkbook"), "fit", stock_file]
    return cost(*command, "--out", scratch / "results", settings=settings).seconds


def fits() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        for stock, stock_file in _stock_files(Path(scratch)):
            first, *later = (_fit(stock_file, Path(scratch, stock)) for _ in range(1 + REPEATS))
            yield {"job": stock, "first fit": first, "later fits": statistics.median(later)}
