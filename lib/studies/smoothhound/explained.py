"""For `sharkbook explain`: the inputs of a cell, and a program that recomputes it."""

from dataclasses import asdict

from ..common import Context
from ..ledger.agreement import Key
from ..ledger.programs import program as whole
from ..ledger.programs import seed_lines
from .cells import route
from .models import DOCUMENT, LIFE_TABLES, supplied


def inputs(key: Key, context: Context) -> list[str]:
    """What a cell is computed from, with the source of each."""
    real = supplied(context) is not None
    if route(key, real) == "life table":
        return _life_history(key.run)
    if real:
        data = f"catches and indices: catch.csv and indices.csv in data/{DOCUMENT}, as supplied"
    else:
        data = (
            f"NOT THE ASSESSMENT'S INPUTS: two indices from SEAMAP's tows, in data/{DOCUMENT}/"
            "seamap_indices.csv, and approximate_catch.csv, which is derived from the published fit"
        )
    return {
        "none": [],
        "quoted": [],
        "prior": ["the distribution that the slides print for this prior"],
        "identity": [f"the printed K or r of the same column: data/{DOCUMENT}/published.csv"],
        "fit": [data, "priors: the slides"],
    }[route(key, real)]


def _life_history(species: str) -> list[str]:
    life = LIFE_TABLES[species]
    assert life.growth is not None
    (longest, rate, t0), (first, last) = life.growth, life.mortality
    return [
        f"these values, from the slide on {species}",
        f"growth: L∞ {longest:g} cm, K {rate:g} a year, t0 {t0:g} years",
        f"lifespan: {life.lifespan} years",
        f"natural mortality: {first:g} a year at birth, and {last:g} at the last age",
        f"maturity: half are mature at {life.maturity_age:g} years",
        f"pups: {life.pups:g} a year for each mature female",
    ]


def program(key: Key, context: Context) -> str | None:
    """A program that prints a rate from a life table, or a cell of a fit."""
    real = supplied(context) is not None
    if route(key, real) == "life table":
        settings = (f"    {name}={value}," for name, value in asdict(LIFE_TABLES[key.run]).items())
        return whole(["life = LifeTable(", *settings, ")", "print(life.rate_of_increase())"])
    if route(key, real) == "fit":
        stock = "smoothhound.supplied()" if real else "smoothhound.independent()"
        return whole(
            [
                *seed_lines(context, DOCUMENT, key.run),
                f"numbers, fit = smoothhound.fit_run({key.run!r}, {stock}, rng)",
                f"print(numbers[{key.quantity!r}, {key.statistic!r}])",
            ]
        )
    return None
