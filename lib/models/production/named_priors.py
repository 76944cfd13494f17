"""The priors that belong to one series or one year, and the limits of some others."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...core.priors import Prior
from ...core.stock import Stock
from ...support import given
from ...support.spelling import suggestion
from ...support.types import InputError, Integers, naming
from .dynamics import PEAK_RANGE


def q_name(series: str) -> str:
    """The name of a series' catchability among the priors and the draws."""
    return f"q[{series}]"


def depletion_name(year: int) -> str:
    """The name of a year's depletion among the priors and the quantities."""
    return f"depletion[{year}]"


def is_depletion(name: str) -> bool:
    """Whether a parameter is a share of K."""
    return name == "initial_depletion" or name.startswith("depletion[")


def flattened(priors: Mapping[str, Any], stock: Stock, years: Integers) -> dict[str, Any]:
    """Give each prior under `catchability` and `depletion` a name of its own.

    `years` are those in which the model knows the depletion.
    """
    found = given.mapping("priors", priors)
    for series, prior in given.mapping("catchability", found.pop("catchability", {})).items():
        with naming("the priors for catchability"):
            found[q_name(stock.index(series).name)] = prior
    for year, prior in given.mapping("depletion", found.pop("depletion", {})).items():
        year = given.whole_number("the year of a prior for depletion", year, years[0], years[-1])
        found[depletion_name(year)] = prior
    if "bmsy_over_k" in found:
        found["bmsy_over_k"] = _within_peak_range(found["bmsy_over_k"])
    return found


def _within_peak_range(prior: Prior | float) -> Prior | float:
    lowest, highest = PEAK_RANGE
    if not isinstance(prior, Prior):
        return given.number("bmsy_over_k", prior, lowest, highest)
    with naming(f"the prior for bmsy_over_k is cut to {lowest} to {highest}"):
        return replace(prior, lower=max(prior.lower, lowest), upper=min(prior.upper, highest))


def require_valid(
    priors: Mapping[str, Any], known: list[str], may_be_zero: list[str], any_sign: list[str]
) -> None:
    """Refuse an unknown name, and a prior or a fixed value that no such quantity could have."""
    for name, prior in priors.items():
        if name in any_sign:
            if not isinstance(prior, Prior):
                given.number(f"{name}, if it has no prior,", prior)
            continue
        if name not in known and str(name).endswith("]"):
            raise InputError(
                f"there is a prior for {name}, but the model has no such series or year; "
                "`until` and `without_series` drop the priors along with the data"
            )
        if name not in known:
            plain = [each for each in known if not each.endswith("]")]
            hint = suggestion(name, [*plain, *any_sign, "depletion", "catchability"])
            raise InputError(f"{name!r} is not one of the parameters; {hint}")
        if isinstance(prior, Prior):
            if prior.lower < 0:
                raise InputError(f"the prior for {name} allows negative values")
        elif name.startswith("depletion["):
            raise InputError(f"{name} needs a distribution, and cannot be fixed")
        elif not (name in may_be_zero and given.bound(name, prior) == 0):
            given.positive(name, prior)
        middle = prior.quantile(0.5) if isinstance(prior, Prior) else prior
        if is_depletion(name) and middle > (2 if name == "initial_depletion" else 1.5):
            raise InputError(f"the prior for {name} lies far above 1; give 0.4 for 40% of K")
