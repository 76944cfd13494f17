"""Rebuild a posterior from a printed table of its means and CVs, without the data.

Draws from the priors are run through the catches, and then reweighted as little as possible, in
relative entropy, to have the printed moments. The weights that do so are exp(θ·f), where f holds
each quantity and its square; θ minimises a smooth convex function.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from ..inference.production.fit import Fit
from ..inference.production.importance import EVEN_DRAWS, weighted_fit
from ..inference.production.proposals import Adaptive, FromPriors
from ..models.production.surplus import SurplusModel
from ..samplers.importance import Proposer, select
from ..support import given
from ..support.store import kept_by_the_book
from ..support.types import Array, Draws, InputError, Seed
from .ledger.rounding import half_unit

_SAMPLING_ERROR = 0.005
"""No printed moment is taken to be more exact than this, as it came from a sampler too."""


Printed = Mapping[str, tuple[str, str]]
"""By quantity, its printed mean and CV."""


class Survivors(NamedTuple):
    """Draws that outlast the catches, their abundance, and the log of prior over proposal."""

    draws: dict[str, Array]
    abundance: Array
    log_ratio: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class _Tilted(SurplusModel):
    """A model whose likelihood is the reweighting. `theta` holds θ, and then the largest θ·f."""

    targets: pd.DataFrame
    theta: Array = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def toward(cls, model: SurplusModel, printed: Printed) -> Self:
        rows = {name: [*map(float, pair), *map(half_unit, pair)] for name, pair in printed.items()}
        targets = pd.DataFrame(rows, index=["mean", "cv", "mean_error", "cv_error"]).T
        K, cv = targets.loc["K", ["mean", "cv"]]
        limit = model.free["K"].upper if model.free["K"].upper > K * (1 + cv) else np.inf
        narrowed = model.with_prior_settings(
            "K", lower=K / (4 + 12 * cv), upper=min(K * (1 + 12 * cv), limit)
        )
        return cls(**{f.name: getattr(narrowed, f.name) for f in fields(model)}, targets=targets)

    def features(self, draws: Draws, abundance: Array) -> Array:
        found = self.quantities(draws, abundance)
        gaps = np.array([found[name] / mean - 1 for name, mean in self.targets["mean"].items()])
        return np.vstack([gaps, gaps**2 - self.targets["cv"].to_numpy()[:, None] ** 2])

    def log_likelihood(self, draws: Draws, abundance: Array | None = None) -> Array:
        abundance = self.abundance(draws) if abundance is None else abundance
        # The cap keeps a far tail, which the first draws did not reach, from taking all weight.
        tilt = np.minimum(self.theta[:-1] @ self.features(draws, abundance), self.theta[-1])
        return np.where(abundance[-1] > 0, tilt, -np.inf)

    def survivors(self, propose: Proposer, size: int) -> Survivors:
        draws, log_ratio = propose(size)
        abundance = self.abundance(draws)
        kept = np.flatnonzero((abundance[-1] > 0) & np.isfinite(log_ratio))
        if len(kept) == 0:
            raise InputError(f"{self.stock.name} cannot survive its catches near the printed K")
        return Survivors(select(draws, kept), abundance.take(kept, axis=1), log_ratio[kept])

    def solved(self, found: Survivors) -> tuple[Self, Array]:
        """The model whose θ gives these draws the printed moments, and their log weights."""
        features = self.features(found.draws, found.abundance)
        mean, cv, mean_error, cv_error = self.targets.to_numpy().T
        slack = np.hypot(mean_error / mean, _SAMPLING_ERROR)
        slack = np.append(slack, 2 * cv * np.hypot(cv_error, cv * slack))
        theta = _minimise(features, found.log_ratio, slack**2)
        tilt = theta @ features
        return self.replace(theta=np.append(theta, tilt.max())), found.log_ratio + tilt

    def with_misses(self, fit: Fit) -> Fit:
        for statistic in ("mean", "cv"):
            wanted, rounding = self.targets[statistic], self.targets[f"{statistic}_error"]
            gaps = (fit.moments[statistic] - wanted).abs() - rounding
            fit.diagnostics[f"{statistic}_miss"] = max((gaps / wanted).max(), 0.0)
        return fit


def _minimise(features: Array, log_ratio: Array, slack: Array) -> Array:
    """Newton's method on log Σ exp(θ·f) + θ² slack/2; the last term allows for rounding."""

    def objective(theta: Array) -> float:
        logs = log_ratio + theta @ features
        return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()) + slack @ theta**2 / 2)

    theta = np.zeros(len(features))
    for _ in range(100):
        weights = special.softmax(log_ratio + theta @ features)
        means = features @ weights
        curvature = (features * weights) @ features.T - np.outer(means, means) + np.diag(slack)
        step, here = np.linalg.solve(curvature, means + slack * theta), objective(theta)
        if step @ (means + slack * theta) < 1e-5:
            break
        while objective(theta - step) > here:
            step /= 2
        theta = theta - step
    return theta


@kept_by_the_book
def reconstruct(
    model: SurplusModel, printed: Printed, *, draws: int = EVEN_DRAWS, seed: Seed = 0
) -> Fit:
    """The posterior nearest to the priors that has the `printed` mean and CV of each quantity.

    Give the numbers as text, so that their rounding is known. The model's indices play no part.
    K is kept within 12 printed standard deviations of its mean. A bound within one of them leaves
    no room for the long right tail that K has in these models, so it is ignored. `Fit.diagnostics`
    has `ess`, and `mean_miss` and `cv_miss`: the worst misses beyond rounding, as shares of the
    printed values.
    """
    given.instance("model", model, SurplusModel)
    rng, draws = given.generator(seed), given.whole_number("draws", draws, 256)
    return rebuild(model, _checked(model, printed), rng, draws)[0]


def rebuild(
    model: SurplusModel, printed: Printed, rng: np.random.Generator, draws: int = EVEN_DRAWS
) -> tuple[Fit, Survivors]:
    """A reconstruction, and the draws that were weighted to make it."""
    tilted = _Tilted.toward(model, printed)
    # A rough θ from the priors' draws tells the adaptive importance function where to look.
    tilted, _ = tilted.solved(tilted.survivors(FromPriors().prepare(tilted, rng), draws // 4))
    found = tilted.survivors(Adaptive().prepare(tilted, rng), draws)
    # A few printed tables imply a long tail, whose weights settle only with more draws.
    retries = [2 * draws, 4 * draws, 8 * draws]
    return _until_converged(model, tilted, found, retries, rng, asked_for=draws)


def rebuild_from(
    found: Survivors, model: SurplusModel, printed: Printed, rng: np.random.Generator, picks: int
) -> Fit:
    """A reconstruction from the draws of another, whose priors and dynamics are the same."""
    tilted = _Tilted.toward(model, printed)
    return _until_converged(model, tilted, found, [EVEN_DRAWS], rng, picks=picks)[0]


def _until_converged(
    model: SurplusModel,
    tilted: _Tilted,
    found: Survivors,
    retries: list[int],
    rng: np.random.Generator,
    **options: Any,
) -> tuple[Fit, Survivors]:
    """Weight the draws. If too few suit the moments, they show where to look for better ones.

    `retries` has the number of draws for each further try, and `options` go to `weighted_fit`.
    """
    for size in [*retries, None]:
        tilted, log_weights = tilted.solved(found)
        fit = weighted_fit(
            model, found.draws, log_weights, rng, abundance=found.abundance, **options
        )
        if fit.converged or size is None:
            break
        found = tilted.survivors(Adaptive().prepare(tilted, rng), size)
    return tilted.with_misses(fit), found


def _checked(model: SurplusModel, printed: Printed) -> dict[str, tuple[str, str]]:
    printed = given.mapping("printed", printed)
    if "K" not in printed or "K" not in model.free:
        raise InputError("a reconstruction needs a prior for K, and its printed mean and CV")
    one_draw = model.complete({name: each.quantile([0.5]) for name, each in model.free.items()})
    quantities = model.quantities(one_draw, model.abundance(one_draw))
    for name, pair in printed.items():
        given.choice("a printed quantity", name, quantities)
        for text in given.sequence(f"the mean and CV of {name}", pair, 2):
            if not isinstance(text, str) or not pd.to_numeric(text, errors="coerce") > 0:
                raise InputError(
                    f'{name}: give a positive number as text, such as "0.25", not {text!r}'
                )
    return printed
