"""What every kind of fit offers, whether it is a sample of the posterior or only its mode."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import pandas as pd

from ..support.spelling import suggestion
from ..support.types import Draws, UnknownName

NOT_CONVERGED = "not converged"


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


def flagged(table: pd.DataFrame, problems: Sequence[str]) -> pd.DataFrame:
    """A table of a fit's numbers, with a `warning` column if the fit has problems."""
    return table.assign(warning=NOT_CONVERGED) if problems else table


def known_names(quantities: Iterable[str], known: pd.Index) -> list[str]:
    """These names, if each is that of a known quantity."""
    for name in quantities:
        if not isinstance(name, str) or name not in known:
            raise UnknownName(f"there is no quantity {name!r}; {suggestion(name, known)}")
    return list(quantities)
