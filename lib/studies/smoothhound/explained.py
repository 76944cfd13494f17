"""For `sharkbook explain`: the inputs of a cell, and a program that recomputes it."""

from dataclasses import asdict

from ..common import Context
from ..ledger import Key
from ..programs import program as whole
from ..programs import seed_lines
from .cells import REPLICATES, route
from .models import DOCUMENT, LIFE_TABLES, supplied


def inputs(key: Key, context: Context) -> list[str]:
    """What a cell is computed from, with the source of each."""
    real = supplied(context) is not None
    if real:
        data = f"catches and indices: catch.csv and indices.csv in data/{DOCUMENT}, as supplied"
    else:
        data = (
            f"STAND-IN: {REPLICATES} invented data sets near data/{DOCUMENT}/base_trajectory.csv, "
            "which is the published base run (SEDAR 39, Table 3.4)"
        )
    return {
        "none": [],
        "life table": [f"growth, lifespan, maturity, pups and mortality: the slide on {key.run}"],
        "prior": ["the distribution that the slides print for this prior"],
        "identity": [f"the printed K or r of the same column: data/{DOCUMENT}/published.csv"],
        "fit": [data, "priors: the slides"],
    }[route(key, real)]


def program(key: Key, context: Context) -> str | None:
    """A program that prints a rate from a life table, or a cell of a fit to supplied data."""
    real = supplied(context) is not None
    if route(key, real) == "life table":
        settings = (f"    {name}={value}," for name, value in asdict(LIFE_TABLES[key.run]).items())
        return whole(["life = LifeTable(", *settings, ")", "print(life.rate_of_increase())"])
    if route(key, real) == "fit" and real:
        return whole(
            [
                *seed_lines(context, DOCUMENT, (key.run, 0)),
                f"numbers, fit = smoothhound.fit_run({key.run!r}, smoothhound.supplied(), rng)",
                f"print(numbers[{key.quantity!r}, {key.statistic!r}])",
            ]
        )
    return None
