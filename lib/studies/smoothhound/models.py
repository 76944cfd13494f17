"""The slides' priors and life tables, the data that we fit, and the model of each run."""

from dataclasses import replace

import numpy as np

from ...core.priors import InverseGamma, LogNormal, LogUniform, Prior
from ...core.stock import Index, Stock
from ...models.life_table import LifeTable
from ...models.production.state_space import StateSpaceModel
from ...readers.sheets import read_sheet
from ...support import given
from ..context import DEFAULT, Context

DOCUMENT, UNIT = "smoothhound", "sharks"
PRIORS: dict[str, Prior] = {
    "K": LogUniform(lower=1e4, upper=5e7),
    "r": LogNormal(median=0.23, log_sd=0.5, lower=0.01, upper=0.5),
    "initial_depletion": LogNormal(median=0.7, log_sd=0.2, lower=0.2, upper=1.1),
    "process_variance": InverseGamma(shape=4, scale=0.5),
    "observation_variance": InverseGamma(shape=2, scale=0.1),
}
LIFE_TABLES = {
    "M. canis and M. sinusmexicanus": LifeTable(
        growth=(113.8, 0.130, -3.87), lifespan=14, mortality=(0.30, 0.17), maturity_age=3.6, pups=10
    ),
    "M. norrisi": LifeTable(
        growth=(95.05, 0.250, -2.03),
        lifespan=9,
        mortality=(0.47, 0.24),
        maturity_age=3.6,
        pups=11.3,
    ),
}

# The next four settings are those of `stand_in` alone.
LARGEST_CATCH = 200_000
"""The slides put the upper bound of K at about 250 times the largest catch."""
SURVEYS = {
    # The first year is our own choice. The noise, a log sd, is tuned to the base run's RMSE.
    "NMFSSEBLL": (2000, 0.27),
    "GROUNDTRF": (1988, 0.425),
    "GROUNDTRS": (1982, 0.47),
    "SMALLPELTR": (2002, 0.23),
}
CONTRAST = 1.3
"""A fit flattens its data, so the indices swing by this power of the published trajectory."""
INDEX_MEAN = 0.196
"""The indices' unit, which moves DIC and nothing else. Tuned to the base run's DIC."""

GUESSED = {
    # A setting that is not printed, and the one quantity of its run that it was fixed from.
    "Low Catch": (0.063, "K"),
    "High Catch": (2.3, "K"),
    "Large ProErr": (0.26, "Ncur+1/K"),
    "Large ObsErr": (3.0, "RMSE/mean NMFSSEBLL"),
    "High P82": (0.9, "P1982"),
    "Low P82": (0.5, "P1982"),
    "High K": (5e8, "K"),
    "Low K": (5e6, "K"),
}


def independent(context: Context = DEFAULT) -> Stock:
    """Two indices from SEAMAP's trawl surveys, and a catch that is derived from the published fit.

    The indices are real, but they are not the assessment's own, and it had two more.
    """
    return _surveyed("Smoothhounds (SEAMAP indices)", "seamap_indices", context)


def placebo(context: Context = DEFAULT) -> Stock:
    """The same catch, with indices of another species: the sharpnose sharks of the same tows."""
    return _surveyed("Smoothhounds (placebo indices)", "placebo_indices", context)


def _surveyed(name: str, file: str, context: Context) -> Stock:
    indices = context.read(DOCUMENT, file)[["year", "series", "index", "cv"]]
    return Stock.from_frames(context.read(DOCUMENT, "approximate_catch"), indices, name, UNIT)


def stand_in(replicate: int, context: Context = DEFAULT) -> Stock:
    """Invented data around the published trajectory. Replicates 2k and 2k+1 have opposite noise.

    The settings in `GUESSED` were chosen on such data. The book's fits use `independent`.
    """
    replicate = given.whole_number("replicate", replicate, 0)
    path, rng = context.read(DOCUMENT, "base_trajectory"), context.rng((DOCUMENT, replicate // 2))
    years = path["year"].to_numpy()
    catch = (path["abundance"] * path["exploitation_rate"]).to_numpy()
    sign = 1 if replicate % 2 == 0 else -1
    indices = []
    for name, (first, noise) in SURVEYS.items():
        trend = path["abundance"].to_numpy()[years >= first] ** CONTRAST
        cv = rng.lognormal(0, 0.3, len(trend))
        errors = cv * rng.standard_normal(len(trend)) * sign
        values = trend * np.exp(noise * errors / errors.std())
        cv *= noise / np.sqrt(np.mean(cv**2))
        indices.append(Index(name, years[years >= first], INDEX_MEAN * values / values.mean(), cv))
    return Stock(
        "Smoothhounds (stand-in data)",
        years,
        LARGEST_CATCH * catch / catch.max(),
        tuple(indices),
        UNIT,
    )


def supplied(context: Context = DEFAULT) -> Stock | None:
    """The assessment's own data, if a reader has put them in the document's folder."""
    tables = ("catch", "indices")
    if not any(context.has(DOCUMENT, name) for name in tables):
        return None
    sheets = {name: read_sheet(context.data / DOCUMENT / f"{name}.csv") for name in tables}
    return Stock.from_sheets(sheets, "Smoothhounds", UNIT).warn()


def baseline(stock: Stock) -> StateSpaceModel:
    """The base run on the given data."""
    return StateSpaceModel(stock, PRIORS, depletion_bounds=(1e-4, 1.1))


def runs(base: StateSpaceModel) -> dict[str, StateSpaceModel]:
    """The slides' runs. "Hierarchical" is the base run until its indices have been combined."""
    guess, stock = {run: setting for run, (setting, _) in GUESSED.items()}, base.stock

    def scaled(model: StateSpaceModel, name: str, run: str) -> StateSpaceModel:
        return model.with_prior_settings(name, scale=vars(PRIORS[name])["scale"] * guess[run])

    process = scaled(base, "process_variance", "Large ProErr")
    return {
        "Base": base,
        **{f"Retro{year}": base.replace(stock=stock.until(year)) for year in range(2011, 2007, -1)},
        "Hierarchical": base,
        "Inv CV": base.replace(weighting="inverse-cv"),
        **{
            run: base.replace(stock=replace(stock, catch=stock.catch * guess[run]))
            for run in ("Low Catch", "High Catch")
        },
        "Low r": base.with_prior_settings("r", median=0.18),
        "High r": base.with_prior_settings("r", median=0.28),
        "Large ProErr": process,
        "Large ObsErr": scaled(base, "observation_variance", "Large ObsErr"),
        "Large Pro&Obs": scaled(process, "observation_variance", "Large ObsErr"),
        **{
            run: base.with_prior_settings("initial_depletion", median=guess[run])
            for run in ("High P82", "Low P82")
        },
        **{run: base.with_prior_settings("K", upper=guess[run]) for run in ("High K", "Low K")},
    }
