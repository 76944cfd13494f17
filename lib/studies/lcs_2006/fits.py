"""The fits behind the paper's tables. Each returns only what the ledger and the pages need."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ...assessment.projection import Policy, decision_table
from ...inference.production.fit import Fit
from ...inference.production.importance import sir
from ...inference.production.proposals import Adaptive, uncut_log_prior
from ...models.production.state_space import StateSpaceModel
from ...models.production.surplus import SurplusModel
from ...samplers.importance import Proposer
from ...support.types import Array

HORIZONS, MIN_ESS, MAX_STEPS = (10, 20, 30), 5000, 20_000
_DRAWS_FOR_CVS = 2**15


class Outcome(NamedTuple):
    """A fit with few of its draws, and the numbers that needed all of them."""

    fit: Fit
    numbers: dict[str, float]
    decisions: pd.DataFrame | None = None


@dataclass(frozen=True)
class _Prepared(Adaptive):
    """An adaptive function that has been fitted to its model already."""

    propose: Proposer

    def prepare(self, model: SurplusModel, rng: np.random.Generator) -> Proposer:
        return self.propose


def fit_exact(
    model: SurplusModel,
    policies: Mapping[str, Policy],
    kept: int,
    with_cvs: bool,
    seed: np.random.Generator,
) -> Outcome:
    """Fit a run by SIR, project it under any policies, and keep some of its draws."""
    propose = Adaptive().prepare(model, seed)
    fit = sir(model, _Prepared(propose), seed=seed)
    numbers = {"least depletion": float(fit.quantities()["depletion"].min())}
    if with_cvs:
        numbers |= cvs_from_priors(model, propose)
    return Outcome(fit.every(kept), numbers, _decisions(fit, policies) if policies else None)


def fit_state_space(model: StateSpaceModel, kept: int, seed: np.random.Generator) -> Outcome:
    """Fit a run by MCMC, and keep some of its draws."""
    from ...inference.production.mcmc import mcmc  # only these runs need JAX

    fit = mcmc(model, min_ess=MIN_ESS, max_steps=MAX_STEPS, seed=seed)
    return Outcome(fit.every(kept), {"median F/Fmsy": float(np.median(fit.quantities()["F/Fmsy"]))})


def _decisions(fit: Fit, policies: Mapping[str, Policy]) -> pd.DataFrame:
    # The policies start in 2005, so the start of 2014 comes after only nine years of them.
    early = 1 if fit.model.census == "start" else 0
    table = decision_table(fit, policies, [years - early for years in HORIZONS])
    return table.rename(index=lambda years: years + early, level="horizon")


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
