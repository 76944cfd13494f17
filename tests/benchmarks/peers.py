"""The state-space and bycatch fits, each timed beside other programs on the same data."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

import jax
import numpy as np
import nuts
import pandas as pd

import lib
from lib import blacknose_bycatch, lcs_2006
from lib.app.stock_file import read_stock_file
from lib.samplers.convergence import ENSEMBLES, arviz
from lib.studies.meyer_and_millar import MEYER_AND_MILLAR
from lib.support.types import Array

HERE = Path(__file__).parent
EXTERNAL = HERE.parents[2] / "shared" / "external"
ALBACORE = EXTERNAL / "albacore" / "albacore.csv"
SEEDS = 5
WITHOUT_NUMPYRO = 3000
"""The effective draws that we ask for where NumPyro, which gives about as many, is not run."""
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
            f"starts <- list({start}, x = rep(-0.5, {len(early) + 1}))\n",
            "utf-8",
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


def ten_series() -> lib.StateSpaceModel:
    """Its variances have vague priors, and cannot be integrated out. JAGS is not run on it."""
    model = read_stock_file(HERE.parent / "data" / "ten-series" / "stock.toml").model
    return model.replace(stock=replace(model.stock, name="Ten series"))


class Run(NamedTuple):
    seconds: float
    effective_draws: float
    without_variances: float
    K: Array

    @classmethod
    def of(cls, seconds: float, draws: Mapping[str, Array], chains: int) -> Self:
        """Every sampler's measure: ArviZ's bulk effective size, the least among the quantities.

        Those are K, r, MSY, the last year's depletion, and every variance. The process variance is
        the slowest for most samplers, so the least among the first four is kept as well.
        """
        names = ["K", "r", "MSY", "depletion", *(name for name in draws if "variance" in name)]
        sizes = [arviz().ess(draws[name].reshape(chains, -1), method="bulk") for name in names]
        return cls(seconds, float(min(sizes)), float(min(sizes[:4])), draws["K"])


def _pooled(runs: list[Run], compiling: float | None) -> pd.Series:
    seconds, sizes, without_variances, K = zip(*runs, strict=True)
    rates = {"rate": sum(sizes) / sum(seconds), "without": sum(without_variances) / sum(seconds)}
    return pd.Series(rates | {"K": np.median(np.hstack(K)), "compile": compiling})


def _ours(model: lib.StateSpaceModel, min_ess: float, seed: int) -> Run:
    seconds, fit = timed(partial(lib.mcmc, model, min_ess=min_ess, seed=seed), 1)
    return Run.of(seconds, fit.quantities(), ENSEMBLES * fit.diagnostics["walkers"])


def _ours_and_nuts(model: lib.StateSpaceModel) -> dict[str, pd.Series]:
    """Each sampler's `rate` of effective draws, its median `K`, and its seconds to `compile`."""
    jax.clear_caches()
    first, again = (timed(partial(lib.mcmc, model, max_steps=10), 1)[0] for _ in range(2))
    if model.stock.name not in nuts.POSTERIORS:
        ours = [_ours(model, WITHOUT_NUMPYRO, seed) for seed in range(SEEDS)]
        return {"ours": _pooled(ours, first - again)}
    compiling, chain = timed(partial(nuts.compile_chain, model), 1)
    ours, theirs = [], []
    for seed in range(SEEDS):  # in turn, so that both meet the same load on the machine
        theirs.append(Run.of(*nuts.run(chain, model, seed), nuts.CHAINS))
        ours.append(_ours(model, theirs[-1].effective_draws, seed))
    return {"ours": _pooled(ours, first - again), "NumPyro": _pooled(theirs, compiling)}


def _jags(model: lib.StateSpaceModel, K: float) -> pd.Series:
    seconds, table = jags(model, K, 40_000)
    draws = {name: values.to_numpy() for name, values in table.items()}
    return _pooled([Run.of(seconds, draws, 4)], None)


def state_space() -> Iterator[Row]:
    jax.config.update("jax_enable_compilation_cache", False)  # or there would be nothing to time
    for_jags, has_jags = list(state_space_models()), has_r("rjags")
    for model in [*for_jags, ten_series()]:
        found = _ours_and_nuts(model)
        if has_jags and model in for_jags:
            found["JAGS"] = _jags(model, found["ours"]["K"])
        for name, own in found.items():
            lead = {
                k: None if name == "ours" else found["ours"][k] / own[k]
                for k in ("rate", "without")
            }
            yield {
                "stock": model.stock.name,
                "sampler": name,
                "effective draws a second": own["rate"],
                "ours over it": lead["rate"],
                "without the variances": lead["without"],
                "seconds to compile": None if pd.isna(own["compile"]) else own["compile"],
                "median K": own["K"],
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
        "ours": seconds,
        "glmmTMB": theirs,
        "times as fast": theirs / seconds,
        "our log r": fit.parameters["log r"],
        "its log r": log_r,
    }
