"""The acceptance checklist: ten checks of a fit, each with its result and its finding in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ...inference.production.fit import Fit
from ...support import given
from ...support.types import Seed
from ..measures import checked_peels, mohns_rho
from . import Check
from .bounds import NearBound, check_bounds, near_bounds
from .conflict import check_conflict, prior_influence
from .convergence import check_convergence
from .finding import NO_INDEX
from .hindcast import check_hindcast, hindcast
from .priors import check_priors
from .retrospective import check_retrospective
from .runs import check_runs, runs_tests
from .scatter import check_scatter, scatter_by_series
from .single_values import check_single_values
from .size import check_size, with_wider_bound


@dataclass(frozen=True, eq=False)
class Evidence:
    """The measures of a fit and its peels that the checks and the report share, computed once."""

    fit: Fit
    peels: Sequence[Fit]

    @cached_property
    def near_bounds(self) -> list[NearBound]:
        return near_bounds(self.fit)

    @cached_property
    def influence(self) -> pd.DataFrame:
        return prior_influence(self.fit, self.near_bounds)

    @cached_property
    def by_series(self) -> pd.DataFrame:
        return scatter_by_series(self.fit)

    @property
    def scatter(self) -> pd.Series:
        return self.by_series["p"]

    @cached_property
    def runs(self) -> pd.Series:
        return runs_tests(self.fit)

    @cached_property
    def rho(self) -> pd.Series:
        return mohns_rho(self.fit, self.peels) if self.peels else pd.Series(dtype=float)

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return hindcast(self.fit, self.peels)


def checklist(fit: Fit, peels: Sequence[Fit] = (), seed: Seed = 0) -> pd.DataFrame:
    """The acceptance checklist: each check's `result` and `finding`.

    The result is "pass", "warning", or "not run" if the check cannot apply or cannot decide. Those
    that ran and could not decide are listed in `attrs["inconclusive"]`, and their findings say so.
    `peels` are fits of the same model without its last year, without its last two, and so on.
    To see how much a bound of K or a single value matters, the model may be fitted again.
    """
    return judged(Evidence(fit, checked_peels(fit, peels)), seed)


def judged(evidence: Evidence, seed: Seed) -> pd.DataFrame:
    """The checklist of some evidence."""
    fit, peels, rng = evidence.fit, evidence.peels, given.generator(seed)
    indices, wider = fit.model.stock.indices, with_wider_bound(fit, rng)
    findings = {
        Check.CONVERGENCE: check_convergence(fit, peels),
        Check.PRIORS: check_priors(fit, rng),
        Check.SCATTER: check_scatter(fit, evidence.by_series) if indices else NO_INDEX,
        Check.RUNS: check_runs(fit, evidence.runs) if indices else NO_INDEX,
        Check.SINGLE_VALUES: check_single_values(fit, rng),
        Check.SIZE: check_size(fit, wider, rng),
        Check.CONFLICT: check_conflict(fit, evidence.influence),
        Check.BOUNDS: check_bounds(fit, evidence.near_bounds, wider),
        Check.RETROSPECTIVE: check_retrospective(fit, peels, evidence.rho),
        Check.HINDCAST: check_hindcast(peels, evidence.predictions),
    }
    rows, undecided = {}, []
    for check, (result, words) in findings.items():
        if result == "pass" and check is not Check.PRIORS and not fit.converged:
            result = "inconclusive"
            words += " But the fit has not converged, so this check cannot be relied on."
        if result == "inconclusive":
            undecided.append(check.value)
            result, words = "not run", f"Inconclusive. {words}"
        rows[check.value] = {"result": result, "finding": words}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("check")
    table.attrs["inconclusive"] = undecided
    return table


def results_for_readers(checklist: pd.DataFrame) -> pd.Series:
    """Each check's result, with "inconclusive" told apart from "not run"."""
    undecided = checklist.index.isin(checklist.attrs.get("inconclusive", ()))
    return checklist["result"].mask(undecided, "inconclusive")
