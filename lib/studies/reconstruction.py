"""Rebuild a posterior from a printed table of its means and CVs, without the data.

Draws from the priors are run through the catches, and then reweighted as little as possible, in
relative entropy, to have the printed moments. The weights that do so are exp(θ·f), where f holds
each quantity and its square; θ minimises a smooth convex function.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd
from scipy import special

from ..core import given
from ..core.types import Array, Draws, InputError, Seed
from ..inference.fit import Fit
from ..inference.importance import weighted_fit
from ..inference.proposals import Adaptive, FromPriors
from ..models.production.surplus import SurplusModel
from ..samplers.importance import Proposer
from .ledger import half_unit

_SAMPLING_ERROR = 0.005
"""No printed moment is taken to be more exact than this, as it came from a sampler too."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Tilted(SurplusModel):
    """A model whose likelihood is the reweighting."""

    targets: pd.DataFrame
    theta: Array = field(default_factory=lambda: np.zeros(0))

    def features(self, draws: Draws, abundance: Array) -> Array:
        found = self.quantities(draws, abundance)
        gaps = np.array([found[name] / mean - 1 for name, mean in self.targets["mean"].items()])
        return np.vstack([gaps, gaps**2 - self.targets["cv"].to_numpy()[:, None] ** 2])

    def log_likelihood(self, draws: Draws, abundance: Array | None = None) -> Array:
        abundance = self.abundance(draws) if abundance is None else abundance
        # The cap keeps a far tail, which the first draws did not reach, from taking all weight.
        tilt = np.minimum(self.theta[:-1] @ self.features(draws, abundance), self.theta[-1])
        return np.where(abundance[-1] > 0, tilt, -np.inf)

    def solve(self, propose: Proposer, size: int) -> tuple[dict[str, Array], Array, Array, Array]:
        """Surviving draws, their abundance and log weights, and θ followed by the largest θ·f."""
        draws, log_ratio = propose(size)
        abundance = self.abundance(draws)
        kept = (abundance[-1] > 0) & np.isfinite(log_ratio)
        if not kept.any():
            raise InputError(f"{self.stock.name} cannot survive its catches near the printed K")
        features, log_ratio = self.features(draws, abundance)[:, kept], log_ratio[kept]
        mean, cv, mean_error, cv_error = self.targets.to_numpy().T
        slack = np.hypot(mean_error / mean, _SAMPLING_ERROR)
        slack = np.append(slack, 2 * cv * np.hypot(cv_error, cv * slack))
        theta = _minimise(features, log_ratio, slack**2)
        tilt = theta @ features
        return (
            {k: v[kept] for k, v in draws.items()},
            abundance[:, kept],
            log_ratio + tilt,
            np.append(theta, tilt.max()),
        )


def _minimise(features: Array, log_ratio: Array, slack: Array) -> Array:
    """Newton's method on log Σ exp(θ·f) + θ² slack/2; the last term allows for rounding."""

    def objective(theta: Array) -> float:
        return float(special.logsumexp(log_ratio + theta @ features) + slack @ theta**2 / 2)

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


def reconstruct(
    model: SurplusModel,
    printed: Mapping[str, tuple[str, str]],
    *,
    draws: int = 2**16,
    seed: Seed = 0,
) -> Fit:
    """The posterior nearest to the priors that has the `printed` mean and CV of each quantity.

    Give the numbers as text, so that their rounding is known. The model's indices play no part.
    K is kept within 12 printed standard deviations of its mean. A bound within one of them cannot
    have been in force, and is ignored. `Fit.diagnostics` has `ess`, and `mean_miss` and `cv_miss`:
    the worst misses beyond rounding, as shares of the printed values.
    """
    given.instance("model", model, SurplusModel)
    rng, draws = given.generator(seed), given.whole_number("draws", draws, 256)
    printed = _checked(model, printed)
    targets = pd.DataFrame(
        {name: [*map(float, pair), *map(half_unit, pair)] for name, pair in printed.items()},
        index=["mean", "cv", "mean_error", "cv_error"],
    ).T
    K, cv = targets.loc["K", ["mean", "cv"]]
    limit = model.free["K"].upper if model.free["K"].upper > K * (1 + cv) else np.inf
    narrowed = model.with_prior_settings(
        "K", lower=K / (4 + 12 * cv), upper=min(K * (1 + 12 * cv), limit)
    )
    tilted = _Tilted(**{f.name: getattr(narrowed, f.name) for f in fields(model)}, targets=targets)
    # A rough θ from the priors' draws tells the adaptive importance function where to look.
    *_, theta = tilted.solve(FromPriors().prepare(tilted, rng), draws // 4)
    for size in (draws, 2 * draws, 4 * draws):
        propose = Adaptive().prepare(tilted.replace(theta=theta), rng)
        found, abundance, log_weights, theta = tilted.solve(propose, size)
        fit = weighted_fit(model, found, log_weights, rng, abundance=abundance, asked_for=draws)
        if fit.converged:
            break
    for statistic in ("mean", "cv"):
        gaps = (fit.moments[statistic] - targets[statistic]).abs() - targets[f"{statistic}_error"]
        fit.diagnostics[f"{statistic}_miss"] = max((gaps / targets[statistic]).max(), 0.0)
    return fit


def _checked(
    model: SurplusModel, printed: Mapping[str, tuple[str, str]]
) -> dict[str, tuple[str, str]]:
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
