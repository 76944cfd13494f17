"""What every kind of fit offers, whether it is a sample of the posterior or only its mode."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum

import numpy as np
import pandas as pd

from ..support.notes import Note
from ..support.spelling import suggestion
from ..support.types import Draws, UnknownName

NOT_CONVERGED = "not converged"
QUANTILES = {"q025": 0.025, "median": 0.5, "q975": 0.975}


class Problem(Enum):
    """Why a sample of the posterior cannot be trusted."""

    FEW_DRAWS = "only {value:.0f} effective draws{remedy}"
    HEAVY_DRAW = "one draw holds {value:.1%} of the weight{remedy}"
    HEAVY_TAIL = "Pareto k is {value:.2f}{remedy}"
    CHAINS_DISAGREE = "R-hat is {value:.3f}{remedy}"
    STUCK_WALKERS = "{value} of the walkers stayed far from the rest{remedy}"
    SHORT_CHAINS = "only {value:.0f} autocorrelation times{remedy}"


def noted(failed: Mapping[Problem, float], remedy: str) -> tuple[Note, ...]:
    """A note for each measure that has failed. The last one also says what to do."""
    kinds = list(failed)
    return tuple(
        Note(kind, value=failed[kind], remedy=f" ({remedy})" if kind is kinds[-1] else "")
        for kind in kinds
    )


class Fitted(ABC):
    """The part that `Fit`, `AgeFit`, `BycatchFit` and `Chains` share.

    Attributes
    ----------
    problems
        Why the numbers cannot be trusted; empty if they can. Each is a sentence that also has a
        `kind` and its `facts`.
    draws
        Equally weighted draws by name. The last axis of each array runs over the draws. A fit
        that has found only the posterior mode has a single draw, which is that mode.
    """

    problems: tuple[str, ...]
    draws: Draws

    @property
    def converged(self) -> bool:
        """Whether the fit has no problems."""
        return not self.problems

    def summary(self, *quantities: str) -> pd.DataFrame:
        """A row for each of the given quantities, or for all, with its estimate and uncertainty.

        A sample gives the mean, CV, median and 95% interval. A mode gives the `estimate`, and its
        `cv` or `sd`. The table has a `warning` column if the fit has not converged.
        """
        table = self._summary()
        rows = known_names(quantities, table.index) or table.index
        return self.flagged(table.loc[rows])

    @abstractmethod
    def _summary(self) -> pd.DataFrame:
        """The table of `summary` for every quantity."""

    def flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        """Mark a table of this fit's numbers if it has not converged."""
        return flagged(table, self.problems)


def sample_summary(draws: Draws, moments: pd.DataFrame) -> pd.DataFrame:
    """By quantity: the mean and CV from the sampler's `moments`, and the draws' quantiles."""
    values = pd.DataFrame(dict(draws))
    with np.errstate(invalid="ignore"):  # a ratio to a yield of zero is infinite
        quantiles = values.quantile(list(QUANTILES.values())).set_axis(list(QUANTILES)).T
    table = moments[["mean", "cv"]].join(quantiles).assign(mc_error=moments["mean_error"])
    fixed = values.columns[values.min() == values.max()].intersection(table.index)
    table.loc[fixed, "mean"] = values[fixed].min()  # a weighted sum would have rounding error
    table.loc[fixed, ["cv", "mc_error"]] = 0.0
    return table.rename_axis("quantity")


def flagged(table: pd.DataFrame, problems: Sequence[str]) -> pd.DataFrame:
    """A table of a fit's numbers, with a `warning` column if the fit has problems."""
    return table.assign(warning=NOT_CONVERGED) if problems else table


def flagged_name(name: str, converged: bool) -> str:
    """A name for a figure or a table, with a warning if its fit has not converged."""
    return name if converged else f"{name} (NOT CONVERGED)"


def known_names(quantities: Iterable[str], known: pd.Index) -> list[str]:
    """These names, if each is that of a known quantity."""
    for name in quantities:
        if not isinstance(name, str) or name not in known:
            raise UnknownName(f"there is no quantity {name!r}; {suggestion(name, known)}")
    return list(quantities)
