"""What a user waits for, and how good SIR's draws are, beside the last release."""

import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from commands import ROOT, checkouts, cost
from peers import EXTERNAL, Row

REPEATS = 3
SIR = """
import time, lib, threadpoolctl
model, importance = lib.lcs_2006.baseline("LCS"), lib.{importance}()
lib.sir(model, importance, draws=1000)
with threadpoolctl.threadpool_limits(1):
    began = time.process_time()
    ess = sum(lib.sir(model, importance, seed=seed).diagnostics["ess"] for seed in range(5))
print(ess / (time.process_time() - began))
"""


def importance_sampling() -> Iterator[Row]:
    for label, importance in {"priors": "FromPriors", "adaptive": "Adaptive"}.items():
        rates: dict[str, list[float]] = {name: [] for name in checkouts()}
        for _ in range(REPEATS):  # in turn, so that both meet the same load on the machine
            for name, folder in checkouts().items():
                program = SIR.format(importance=importance)
                printed = cost(folder / ".venv/bin/python", "-c", program, folder=folder).printed
                rates[name].append(float(printed.split()[-1]))
        ours, theirs = map(statistics.median, rates.values())
        yield {"job": f"LCS, {label}", "ours": ours, "release": theirs, "ratio": ours / theirs}


def _stock_files(scratch: Path) -> Iterator[tuple[str, Path]]:
    yield "Sandbar", ROOT / "data" / "examples" / "sandbar" / "stock.toml"
    if not (EXTERNAL / "swordfish").exists():
        print(f"Skipped: swordfish needs JABBA's three files in {EXTERNAL / 'swordfish'}.")
        return
    for table in (EXTERNAL / "swordfish").glob("*.csv"):
        shutil.copyfile(table, scratch / table.name)
    page = (ROOT / "book" / "stock-file.md").read_text("utf-8")
    lines = page.split("```toml")[1].split("```")[0].splitlines()
    known_to_both = [line for line in lines if not line.startswith("interim_catch")]
    (scratch / "stock.toml").write_text("\n".join(known_to_both), "utf-8")
    yield "Swordfish", scratch / "stock.toml"


def _fit(checkout: Path, stock_file: Path, scratch: Path) -> float:
    """Seconds for a fit whose compiled code, if any, is kept in `scratch`."""
    settings = dict.fromkeys(["NUMBA_CACHE_DIR", "JAX_COMPILATION_CACHE_DIR"], str(scratch))
    settings["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.1"  # as the command has it
    command = [checkout / ".venv/bin/sharkbook", "fit", stock_file, "--out", scratch / "results"]
    return cost(*command, settings=settings).seconds


def fits() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        for stock, stock_file in _stock_files(Path(scratch)):
            times: dict[str, list[float]] = {name: [] for name in checkouts()}
            for _ in range(1 + REPEATS):
                for name, folder in checkouts().items():
                    times[name].append(_fit(folder, stock_file, Path(scratch, stock, name)))
            first = [each[0] for each in times.values()]
            later = [statistics.median(each[1:]) for each in times.values()]
            for when, (ours, theirs) in {"first fit": first, "later fits": later}.items():
                job = f"{stock}, {when}"
                yield {"job": job, "ours": ours, "release": theirs, "ratio": ours / theirs}
