"""The samplers and the bycatch fit, each timed beside a peer on the same data."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

import lib
from lib import blacknose_bycatch, lcs_2006
from lib.samplers.convergence import Diagnosis
from lib.studies.common import MEYER_AND_MILLAR

HERE = Path(__file__).parent
ALBACORE = HERE.parents[2] / "shared" / "external" / "albacore" / "albacore.csv"
Result = TypeVar("Result")
Row = dict[str, object]


def timed(job: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The least CPU seconds of several runs, and the last result."""
    times = []
    for _ in range(repeats):
        began, result = time.process_time(), job()
        times.append(time.process_time() - began)
    return min(times), result


def has_r(package: str) -> bool:
    command = ["Rscript", "-e", f"library({package})"]
    found = shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode
    if not found:
        print(f"Skipped: the comparison with {package} needs R and that package.")
    return bool(found)


def r_script(name: str, *arguments: object) -> list[float]:
    command = ["Rscript", str(HERE / name), *map(str, arguments)]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return list(map(float, printed.split()))


def in_jags(name: str, prior: object) -> str:
    """A prior in the language of JAGS."""
    match prior:
        case lib.LogUniform(lower=lower, upper=upper):
            return f"log_{name} ~ dunif(log({lower}), log({upper})); {name} <- exp(log_{name})"
        case lib.LogNormal(mean=mean, median=median, log_sd=sd):
            centre = np.log(median) if median else np.log(mean) - sd**2 / 2
            return f"{name} ~ dlnorm({centre}, {sd**-2}) T({prior.lower}, {prior.upper})"
        case lib.Normal(mean=mean, sd=sd):
            return f"{name} ~ dnorm({mean}, {sd**-2:.12f}) T({prior.lower}, {prior.upper})"
    return f"{name} <- {prior}"


def jags(model: lib.StateSpaceModel, K: float, iterations: int) -> tuple[float, pd.DataFrame]:
    """CPU seconds, and the draws of four chains that start at this K."""
    indices, early = model.observations, np.arange(len(model.years)) < model.early_years
    process, observation = (model.priors[f"{k}_variance"] for k in ("process", "observation"))
    given = {
        "years": len(model.years),
        "count": len(indices.names),
        "floor": model.depletion_bounds[0],
        "catch": np.append(np.zeros(model.early_years), model.stock.catch),
        "early": early,
        "series": indices.series + 1,
        "row": indices.row + 1,
        "log_index": indices.log_index,
        "process": [process.shape, process.scale],
        "observation": [observation.shape, observation.scale],
    }
    vectors = (
        f"{k} = c({str(np.ravel(v).astype(float).tolist())[1:-1]})" for k, v in given.items()
    )
    priors = (in_jags(name, model.priors.get(name, 0)) for name in model.parameters[:4])
    start = f"log_K = log({K})" if isinstance(model.priors["K"], lib.LogUniform) else f"K = {K}"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data.R").write_text(
            f'given <- list({", ".join(vectors)})\npriors <- "{"; ".join(priors)};"\n'
            f"starts <- list({start}, x = rep(-0.5, {len(early) + 1}))\n"
        )
        (seconds,) = r_script("state_space.R", f"{folder}/data.R", f"{folder}/a.csv", iterations)
        return seconds, pd.read_csv(f"{folder}/a.csv")


def state_space_models() -> Iterator[lib.StateSpaceModel]:
    for name in ("LCS", "Sandbar"):
        yield lcs_2006.state_space(lcs_2006.baseline(name)).replace(catchability="integrated")
    if not ALBACORE.exists():
        print(f"Skipped: albacore needs {ALBACORE}, with the columns year, catch and cpue.")
        return
    data = pd.read_csv(ALBACORE)
    stock = lib.Stock.from_frames(data[["year", "catch"]], data[["year", "cpue"]], "Albacore")
    priors = {
        "K": lib.LogNormal(median=np.exp(5.042905), log_sd=3.7603664**-0.5, lower=10, upper=1000),
        "r": lib.LogNormal(median=np.exp(-1.38), log_sd=3.845**-0.5, lower=0.01, upper=1.2),
        "initial_depletion": 1.0,
    }
    yield lib.StateSpaceModel(stock, priors | MEYER_AND_MILLAR, catchability="integrated")


def state_space() -> Iterator[Row]:
    for model in state_space_models() if has_r("rjags") else ():
        lib.mcmc(model, max_steps=10)
        runs = [timed(partial(lib.mcmc, model, seed=seed), 1) for seed in range(5)]
        ours = sum(fit.diagnostics["ess"] for _, fit in runs) / sum(spent for spent, _ in runs)
        K = np.median(runs[0][1].draws["K"])
        seconds, draws = jags(model, K, 40_000)
        chains = [values.to_numpy().reshape(4, 1, -1) for _, values in draws.items()]
        theirs = len(draws) / Diagnosis(chains).tau / seconds
        yield {
            "job": f"State-space, {model.stock.name}",
            "measure": "effective draws a CPU second",
            "ours": ours,
            "peer": "JAGS",
            "theirs": theirs,
            "ratio": ours / theirs,
            "check": f"median K {K:,.0f} and {draws['K'].median():,.0f}",
        }


def importance_sampling() -> Iterator[Row]:
    model, draws = lcs_2006.baseline("LCS"), 4_000_000
    # The logarithms get every advantage: their array stays in the cache, and is not allocated.
    values = np.random.default_rng(0).uniform(1e4, 4e4, (len(model.years), 1000))
    out = np.empty_like(values)
    for label, importance in {"priors": lib.FromPriors(), "adaptive": lib.Adaptive()}.items():
        seconds = logs = np.inf
        for _ in range(7):  # in turn, so that both meet the same load on the machine
            logs = min(logs, timed(lambda: [np.log(values, out) for _ in range(4000)], 1)[0])
            spent, fit = timed(partial(lib.sir, model, importance, draws=draws), 1)
            seconds = min(seconds, spent)
        yield {
            "job": f"SIR, LCS, {label}",
            "measure": "nanoseconds a draw",
            "ours": 1e9 * seconds / draws,
            "peer": f"{len(values)} logarithms",
            "theirs": 1e9 * logs / draws,
            "ratio": seconds / logs,
            "check": f"{fit.diagnostics['ess'] / draws:.0%} of the draws are effective",
        }


def bycatch() -> Iterator[Row]:
    if not has_r("glmmTMB"):
        return
    # Tows of one length would be merged, and real ones are not of one length.
    rng, tows = np.random.default_rng(0), blacknose_bycatch.simulated_tows()
    tows["hours"] *= rng.lognormal(-0.045, 0.3, len(tows))
    model = lib.BycatchModel()
    seconds, fit = timed(partial(lib.fit_bycatch, tows, model))
    with tempfile.TemporaryDirectory() as folder:
        model.with_dataset(tows).to_csv(f"{folder}/tows.csv", index=False)
        theirs, log_r = r_script("bycatch.R", f"{folder}/tows.csv")
    yield {
        "job": f"Bycatch, {len(tows):,} tows",
        "measure": "CPU seconds a fit",
        "ours": seconds,
        "peer": "glmmTMB",
        "theirs": theirs,
        "ratio": theirs / seconds,
        "check": f"log r {fit.parameters['log r']:.2f} and {log_r:.2f}",
    }
