"""For `sharkbook explain`: the inputs of a cell, and a program that recomputes it."""

from ..common import Context
from ..ledger.agreement import Key
from ..ledger.programs import program as whole
from .cells import route
from .models import BASE_PERIOD, DOCUMENT
from .simulations import REPLICATES

_EFFORT = f"nets and boat-hours by year: data/{DOCUMENT}/effort.csv, from the paper's Table 3"
_SHARES = f"shares of effort: data/{DOCUMENT}/effort_shares.csv, from NMFS Galveston's estimates"


def inputs(key: Key, context: Context) -> list[str]:
    """What a cell is computed from, with the source of each."""
    return {
        "quoted": [],
        "net-hours": [_EFFORT],
        "AIC": ["the objectives of the paper's Table 5, and the coefficients listed in Table 4"],
        "bycatch": [
            f"the coefficients of “{key.run}” in Table 4: data/{DOCUMENT}/published.csv",
            _EFFORT,
            _SHARES,
        ],
        "simulation": [
            f"STAND-IN: {REPLICATES} sets of simulated tows, with the totals of the paper's "
            f"Table 2: data/{DOCUMENT}/programmes.csv",
            _EFFORT,
            _SHARES,
        ],
    }[route(key)]


def program(key: Key, context: Context) -> str | None:
    """A program that prints a cell of bycatch."""
    if route(key) != "bycatch":
        return None
    years = f"loc[{BASE_PERIOD.start}:{BASE_PERIOD.stop}].mean()"
    lines = [
        "fleet = blacknose_bycatch.effort(tilted=True)  # boat-hours by year and stratum",
        f"layout, estimates = blacknose_bycatch.published_model({key.run!r})  # Table 4",
        "bycatch = layout.bycatch(fleet, estimates)['bycatch']  # nets x the sum of hours x rate",
    ]
    if key.quantity.isdigit():
        return whole([*lines, f"print(bycatch[{key.quantity}])"])
    if not key.quantity.startswith("reduction"):
        return whole([*lines, f"print(bycatch.{years})"])
    other = key.run.replace("TED", "no TED")
    return whole(
        [
            *lines,
            f"layout, estimates = blacknose_bycatch.published_model({other!r})",
            "without = layout.bycatch(fleet, estimates)['bycatch']",
            f"print(100 * (1 - bycatch.{years} / without.{years}))",
        ]
    )
