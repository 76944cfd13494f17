"""Search for the posterior mode of the age-structured model, and find the curvature there."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize
from statsmodels.tools.numdiff import approx_fprime

from ...core.priors import LogNormal
from ...models.ages.model import AgeStructuredModel
from ...models.ages.objective import Catches, Effort, Indices, Objective
from ...models.ages.parameters import Layout, Parameters
from ...models.ages.population import MID_YEAR, Biology, Gear, Population
from ...support.autodiff import as_argument, compiled, on_device
from ...support.types import AnyArray, Array

_WIPED_OUT = 1e10

as_argument(Gear, static=("name", "season"))
for _kind in (Biology, Population, Layout, Effort, Catches, Indices, Objective):
    as_argument(_kind)


class Search(NamedTuple):
    """Where a search stopped, the objective's `value` there, and whether that is a mode."""

    value: float
    point: Array
    ended: bool


def _value(point: AnyArray, objective: Objective) -> tuple[AnyArray, AnyArray]:
    """The objective, and the *outline*: the few numbers that every reported quantity needs."""
    parameters = objective.layout.parameters(point)
    history = objective.history(parameters)
    last = objective.population.last_year(history)
    outline = jnp.hstack([parameters.R0, parameters.pup_survival, *last])
    return objective.value(parameters, history), outline


_with_gradient = compiled(jax.value_and_grad(_value, has_aux=True))


class Surface:
    """A model's compiled objective."""

    def __init__(self, model: AgeStructuredModel) -> None:
        self.objective = on_device(model.objective)
        self.most_parameters = sum(place.size for place in model.objective.layout.place)

    def at(self, point: Array) -> tuple[float, Array, Array]:
        """The value, the gradient and the outline."""
        padded = np.zeros(self.most_parameters)  # so that all runs of a stock have one shape
        padded[: len(point)] = point
        (value, outline), gradient = _with_gradient(padded, self.objective)
        return float(value), gradient[: len(point)], outline

    def curvature(self, point: Array) -> tuple[Array, Array]:
        """The Hessian, and the slopes of the outline, both by differences, as in ADMB.

        JAX's own Hessian takes far longer to compile.
        """
        slopes = approx_fprime(point, lambda x: np.hstack(self.at(x)[1:]), 2e-5, centered=True)
        hessian, of_outline = np.split(slopes, [len(point)])
        return (hessian + hessian.T) / 2, of_outline


def log_bounds(model: AgeStructuredModel) -> dict[str, Array]:
    """Those of the parameters that have any, which come first in a point."""
    bounds, prior = {"R0": np.log(model.R0_bounds)}, model.pup_survival
    if isinstance(prior, LogNormal):
        bounds["pup survival"] = np.log([max(prior.lower, 1e-3), min(prior.upper, 1)])
    return bounds


def best_mode(model: AgeStructuredModel) -> Search:
    """A small stock that is fished hard and a large one may each be a mode.

    A free search can slide past the first, so it starts from the better of two small stocks. The
    objective may also fall, ever more slowly, right up to the bound of R0, so that is tried too.
    """
    least, most = model.R0_bounds
    sizes = np.clip(np.array([2.5, 8]) * model.stock.catch.max(), 1.01 * least, most)
    small = [minimise(model, start(model, R0), hold_R0=True, tolerance=0.1) for R0 in sizes]
    free = minimise(model, min(small, key=lambda search: search.value).point)
    at_bound = minimise(model, start(model, most), hold_R0=True)
    return free if free.value < at_bound.value - 1e-3 else at_bound


def start(model: AgeStructuredModel, R0: float) -> Array:
    """F is about the catch over the unfished numbers that the fleet can see."""
    population, prior = model.population, model.pup_survival
    visible = R0 * population.unfished.numbers[0, MID_YEAR] * population.selectivity
    in_weight = model.catch.columns.isin(model.in_weight)[:, None]
    visible *= np.where(in_weight, population.weights(population.unfished.plus_age), 1)
    F = np.minimum(model.catches / visible.sum(axis=1), 1)
    return model.point(R0, float(prior.quantile(0.5)) if isinstance(prior, LogNormal) else prior, F)


def minimise(
    model: AgeStructuredModel, first: Array, hold_R0: bool = False, tolerance: float = 1e-4
) -> Search:
    """Search until no slope, but for one against a bound, is steeper than `tolerance`.

    The objective is nearly flat where every F and q falls as R0 rises, since the catches and the
    indices then stay as they were. So the search takes that direction as its first axis.
    """
    surface, axes = Surface(model), np.eye(len(first))
    along = Parameters(R0=1, pup_survival=0, typical_F=-1, first_F=-1, modern_F=-1, q_odds=-1, cv=0)
    axes[0] = model.objective.layout.gather(along)

    def with_gradient(shift: Array) -> tuple[float, Array]:
        value, gradient, _ = surface.at(first + shift @ axes)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return value, axes @ gradient
        # A trial step has wiped the stock out. A high value makes the search take a shorter one.
        return _WIPED_OUT, np.zeros(len(shift))

    bounds = np.tile([-np.inf, np.inf], (len(first), 1))
    for k, each in enumerate(log_bounds(model).values()):
        bounds[k] = each - first[k]
    if hold_R0:
        bounds[0] = 0
    found = optimize.minimize(
        with_gradient,
        np.zeros(len(first)),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"gtol": tolerance, "ftol": 0, "maxcor": 30, "maxiter": 3000},
    )
    downhill = np.clip(found.x - found.jac, *bounds.T) - found.x
    ended = bool(found.fun < _WIPED_OUT and np.abs(downhill).max() < 100 * tolerance)
    return Search(float(found.fun), first + found.x @ axes, ended)
