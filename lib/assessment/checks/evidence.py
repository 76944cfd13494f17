"""The measures that both the checklist and the report use, each computed once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ...inference.production.fit import Fit
from ..measures import mohns_rho
from .influence import prior_influence
from .predictive import posterior_predictive, runs_tests
from .retrospective import hindcast


@dataclass(frozen=True, eq=False)
class Evidence:
    """A fit and its peels, and what each measure says of them."""

    fit: Fit
    peels: Sequence[Fit]

    @cached_property
    def influence(self) -> pd.DataFrame:
        return prior_influence(self.fit)

    @cached_property
    def scatter(self) -> pd.Series:
        return posterior_predictive(self.fit)

    @cached_property
    def runs(self) -> pd.Series:
        return runs_tests(self.fit)

    @cached_property
    def rho(self) -> pd.Series:
        return mohns_rho(self.fit, self.peels) if self.peels else pd.Series(dtype=float)

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return hindcast(self.fit, self.peels)
