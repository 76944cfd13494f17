"""The acceptance checklist: ten checks of a fit, each with its result and its finding in words."""

from collections.abc import Sequence

import pandas as pd

from ...inference.production.fit import Fit
from ...support import given
from ...support.types import Seed
from ..measures import checked_peels
from . import of_peels, of_priors, of_residuals
from .evidence import Evidence
from .finding import Finding, some
from .size import with_wider_bound

SAMPLER, PRIORS = "The sampler converged", "The priors allow the data"
SIZE = "The data inform the size of the stock"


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
    fit, rng = evidence.fit, given.generator(seed)
    wider = with_wider_bound(fit, rng)
    findings = {
        SAMPLER: _convergence(fit, evidence.peels),
        PRIORS: of_priors.allow_the_data(fit, rng),
        "The fit explains the scatter": of_residuals.scatter(evidence),
        "The residuals look random": of_residuals.runs(evidence),
        "No single value stands out": of_residuals.single_values(fit, rng),
        SIZE: of_priors.size_is_informed(fit, wider, rng),
        "No prior conflicts with the data": of_priors.conflict(evidence),
        "No posterior leans on a bound": of_priors.bounds(fit, wider),
        "There is no retrospective pattern": of_peels.retrospective(evidence),
        "The model predicts better than a naive guess": of_peels.skill(evidence),
    }
    rows, undecided = {}, []
    for check, (result, words) in findings.items():
        if result == "pass" and check != PRIORS and not fit.converged:
            result = "inconclusive"
            words += " But the fit has not converged, so this check cannot be relied on."
        if result == "inconclusive":
            undecided.append(check)
            result, words = "not run", f"Inconclusive. {words}"
        rows[check] = {"result": result, "finding": words}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("check")
    table.attrs["inconclusive"] = undecided
    return table


def results_for_readers(checklist: pd.DataFrame) -> pd.Series:
    """Each check's result, with "inconclusive" told apart from "not run"."""
    undecided = checklist.index.isin(checklist.attrs.get("inconclusive", ()))
    return checklist["result"].mask(undecided, "inconclusive")


def _convergence(fit: Fit, peels: Sequence[Fit]) -> Finding:
    if not fit.converged:
        return Finding(
            "warning",
            f"Not converged: {', '.join(fit.problems)}. The draws may not describe the posterior, "
            "so another run could give other numbers.",
        )
    found = f"The fit has {fit.diagnostics['ess']:,.0f} effective draws"
    failed = [peel for peel in peels if not peel.converged]
    if not failed:
        return Finding("pass", f"{found}, which is enough to describe the posterior.")
    years = some(peel.model.years[-1] for peel in failed)
    return Finding(
        "warning",
        f"{found}, but the peels to {years} have not converged, so the last two checks are in "
        f"doubt. In the first of them, {', '.join(failed[0].problems)}.",
    )
