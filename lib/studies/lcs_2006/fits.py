"""What the paper's tables need from a fit, beyond its moments. Nothing is read here."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ...assessment.projection import ConstantCatch, ConstantHarvest, Policy, decision_table
from ...inference.production.fit import Fit
from ...inference.production.importance import sir
from ...inference.production.proposals import Adaptive, uncut_log_prior
from ...models.production.surplus import SurplusModel
from ...samplers.importance import Proposer
from ...support.types import Array

HORIZONS = (10, 20, 30)
_DRAWS_FOR_CVS = 2**15


def decisions(fit: Fit) -> pd.DataFrame:
    """A fit's decision table, under the paper's four policies."""
    catch = fit.model.stock.catch_in(2003)
    policies: dict[str, Policy] = {
        "no catch": ConstantCatch(0),
        "half the 2003 catch": ConstantCatch(catch / 2),
        "the 2003 catch": ConstantCatch(catch),
        "Fmsy": ConstantHarvest(),
    }
    # The policies start in 2005, so the start of 2014 comes after only nine years of them.
    early = 1 if fit.model.census == "start" else 0
    table = decision_table(fit, policies, [years - early for years in HORIZONS])
    return table.rename(index=lambda years: years + early, level="horizon")


def least_depletion(fit: Fit) -> float:
    """How near to extinction any draw comes."""
    return float(fit.quantities()["depletion"].min())


@dataclass(frozen=True)
class _Prepared(Adaptive):
    """An adaptive function that has been fitted to its model already."""

    propose: Proposer

    def prepare(self, model: SurplusModel, rng: np.random.Generator) -> Proposer:
        return self.propose


def sir_with_cvs(model: SurplusModel, seed: np.random.Generator) -> Fit:
    """`sir`, but the CVs among its diagnostics are those that drawing from the priors tends to."""
    propose = Adaptive().prepare(model, seed)
    fit = sir(model, _Prepared(propose), seed=seed)
    cvs = cvs_from_priors(model, propose)
    errors = {f"{name}_error": np.nan for name in cvs}
    return replace(fit, diagnostics=fit.diagnostics | cvs | errors)


def cvs_from_priors(model: SurplusModel, propose: Proposer) -> dict[str, float]:
    """The CVs that a sampler would report after very many draws from the priors.

    Among the draws that survive, the CV of any x is given by CV² = E[x²] / E[x]² − 1. Those are
    means over the priors. Far fewer draws of a good importance function can estimate them, if
    each is weighted by the prior's density over the function's.
    """
    draws, log_ratio = propose(_DRAWS_FOR_CVS)
    log_likelihood = model.log_likelihood(draws)
    alive = np.isfinite(log_likelihood + log_ratio)
    log_weights = special.log_softmax(log_ratio[alive])

    def cv(log_x: Array) -> float:
        log_mean, log_mean_square = (special.logsumexp(log_weights + k * log_x) for k in (1, 2))
        return float(np.sqrt(np.expm1(log_mean_square - 2 * log_mean)))

    of_weights = cv(log_likelihood[alive])
    of_posterior = cv((log_likelihood + uncut_log_prior(model, draws))[alive])
    ratio = of_weights / of_posterior
    return {"cv_weights": of_weights, "cv_posterior": of_posterior, "cv_ratio": ratio}
