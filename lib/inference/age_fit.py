"""Fit the age-structured model: its posterior mode, the CVs there, and a profile."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy import optimize
from statsmodels.tools.numdiff import approx_fprime

from ..core import given
from ..core.arrays import namespace
from ..core.autodiff import as_argument, compiled, on_device, slopes
from ..core.types import AnyArray, Array, InputError
from ..models.ages import reference_points
from ..models.ages.model import AgeStructuredModel
from ..models.ages.objective import Catches, Effort, Indices, Objective
from ..models.ages.population import MID_YEAR, Biology, Gear, History, Population
from .fit import flagged

_WIPED_OUT = 1e10

as_argument(Biology, static=("pupping_month",))
as_argument(Gear, static=("name", "season"))
for _kind in (Population, Effort, Catches, Indices, Objective):
    as_argument(_kind)


@dataclass(frozen=True, eq=False, repr=False)
class AgeFit:
    """A posterior mode. `objective` is minus the log posterior there, up to a constant."""

    model: AgeStructuredModel
    point: Array
    objective: float
    estimates: pd.Series
    cvs: pd.Series
    problems: tuple[str, ...]

    @property
    def label(self) -> str:
        """The stock's name, with a warning if the numbers cannot be trusted."""
        return self.model.name + (" (NOT CONVERGED)" if self.problems else "")

    @property
    def history(self) -> History:
        """The fitted population."""
        return self.model.history(self.point)

    def summary(self) -> pd.DataFrame:
        """Each quantity's `estimate`, and its `cv` by the delta method."""
        return flagged(pd.DataFrame({"estimate": self.estimates, "cv": self.cvs}), self.problems)


def exact_history(model: AgeStructuredModel, R0: float, pup_survival: float) -> History:
    """The population from which the recorded catches, all in numbers, are removed exactly.

    >>> from lib import small_coastal
    >>> model = small_coastal.model("Sharpnose base")
    >>> np.allclose(exact_history(model, 4e6, 0.75).catch.sum(axis=2), model.catch, rtol=1e-4)
    True
    """
    given.instance("model", model, AgeStructuredModel)
    given.positive("R0", R0)
    given.number("pup_survival", given.positive("pup_survival", pup_survival), 0, 1)
    require_numbers(model)
    return model.population.history(R0, pup_survival, model.catches, exact=True)


def require_numbers(model: AgeStructuredModel) -> None:
    """Refuse a model whose catches cannot be removed exactly."""
    if model.in_weight:
        raise InputError("to remove the catches exactly, all of them must be in numbers")


def log_bounds(model: AgeStructuredModel) -> Array:
    """Lower and upper bounds, as rows, of the logs of R0 and of pup survival."""
    survival = max(model.pup_survival.lower, 1e-3), min(model.pup_survival.upper, 1)
    return np.asarray(np.log([model.R0_bounds, survival]).T)


def fit_ages(model: AgeStructuredModel, *, cvs: bool = True) -> AgeFit:
    """Find the posterior mode and, unless `cvs` is off, CVs from the Hessian there.

    `AgeFit.problems` names a parameter that ends on a bound, and a Hessian that is not positive
    definite; the CVs are then NaN.
    """
    given.instance("model", model, AgeStructuredModel)
    given.flag("cvs", cvs)
    objective, point, ended = _best_mode(model)
    gaps = np.abs(log_bounds(model) - point[:2]).min(axis=0)
    names = ("R0", "pup survival")
    problems = [f"{name} is on a bound" for k, name in enumerate(names) if gaps[k] < 1e-3]
    if not ended:
        problems.append("the search stopped short of the mode")
    estimates = _estimates(model, point)
    sd = np.full(len(estimates), np.nan)
    if cvs and not problems:
        curvatures, axes = np.linalg.eigh(_hessian(point, model.objective))
        # A curvature within rounding error of zero may come out with either sign.
        if curvatures[0] <= 1e-10 * curvatures[-1]:
            problems.append("the Hessian is not positive definite")
        else:
            gradients = _gradients(point, estimates, model.objective)
            sd = np.sqrt(((gradients @ axes) ** 2 / curvatures).sum(axis=1))  # the delta method
    return AgeFit(model, point, objective, estimates, sd / estimates, tuple(problems))


def profile(model: AgeStructuredModel, values: Iterable[float]) -> pd.DataFrame:
    """For each R0, the least `objective` over all other parameters, and the quantities there."""
    given.instance("model", model, AgeStructuredModel)
    rows, values = {}, given.numbers("values", values).tolist()
    if not values:
        raise InputError("values must hold at least one R0")
    for R0 in values:
        if not model.R0_bounds[0] <= R0 <= model.R0_bounds[1]:
            raise InputError(f"R0 of {R0:g} is outside its bounds")
        objective, point, ended = _minimise(model, _start(model, R0), hold_R0=True)
        rows[R0] = {"objective": objective, **_estimates(model, point), "converged": ended}
    return pd.DataFrame.from_dict(rows, orient="index")


class _Search(NamedTuple):
    objective: float
    point: Array
    ended: bool


def _best_mode(model: AgeStructuredModel) -> _Search:
    """A small stock that is fished hard and a large one may each be a mode.

    A free search can slide past the first, so it starts from the better of two small stocks. The
    objective may also fall, ever more slowly, right up to the bound of R0, so that is tried too.
    """
    least, most = model.R0_bounds
    sizes = np.clip(np.array([2.5, 8]) * model.stock.catch.max(), 1.01 * least, most)
    small = [_minimise(model, _start(model, R0), hold_R0=True, tolerance=0.1) for R0 in sizes]
    free = _minimise(model, min(small, key=lambda search: search.objective).point)
    at_bound = _minimise(model, _start(model, most), hold_R0=True)
    return free if free.objective < at_bound.objective - 1e-3 else at_bound


def _start(model: AgeStructuredModel, R0: float) -> Array:
    """F is about the catch over the unfished numbers that the fleet can see."""
    population = model.population
    visible = R0 * population.unfished.numbers[0, MID_YEAR] * population.selectivity
    in_weight = model.catch.columns.isin(model.in_weight)[:, None]
    visible *= np.where(in_weight, population.weights(population.unfished.plus_age), 1)
    F = np.minimum(model.catches / visible.sum(axis=1), 1)
    return model.point(R0, float(model.pup_survival.quantile(0.5)), F)


def _moved(start: AnyArray, shift: AnyArray) -> AnyArray:
    """A point in which every F falls as R0 rises, which leaves the catches as they were.

    The objective is nearly flat that way, so the search takes it as one of its axes.
    """
    return start + namespace(shift).concatenate([shift[:2], shift[2:] - shift[0]])


def _objective(shift: AnyArray, start: AnyArray, objective: Objective) -> AnyArray:
    return objective.value(_moved(start, shift))


_with_gradient = compiled(jax.value_and_grad(_objective))


def _hessian(point: Array, objective: Objective) -> Array:
    """Differences of JAX's gradient, as in ADMB. Its own Hessian takes far longer to compile."""
    start, objective = on_device((point, objective))

    def gradient(shift: Array) -> Array:
        return np.asarray(_with_gradient(shift, start, objective)[1])

    hessian = approx_fprime(np.zeros(len(point)), gradient, epsilon=1e-5, centered=True)
    return np.asarray((hessian + hessian.T) / 2)


def _minimise(
    model: AgeStructuredModel, start: Array, hold_R0: bool = False, tolerance: float = 1e-4
) -> _Search:
    """Search until no slope, but for one against a bound, is steeper than `tolerance`."""
    given = on_device((start, model.objective))

    def with_gradient(shift: Array) -> tuple[float, Array]:
        value, gradient = _with_gradient(shift, *given)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return float(value), gradient
        # A trial step has wiped the stock out. A high value makes the search take a shorter one.
        return _WIPED_OUT, np.zeros(len(shift))

    bounds = np.tile([-np.inf, np.inf], (len(start), 1))
    bounds[:2] = (log_bounds(model) - start[:2]).T
    if hold_R0:
        bounds[0] = 0
    found = optimize.minimize(
        with_gradient,
        np.zeros(len(start)),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"gtol": tolerance, "ftol": 0, "maxcor": 30, "maxiter": 3000},
    )
    downhill = np.clip(found.x - found.jac, *bounds.T) - found.x
    ended = bool(found.fun < _WIPED_OUT and np.abs(downhill).max() < 100 * tolerance)
    return _Search(float(found.fun), _moved(start, found.x), ended)


def _estimates(model: AgeStructuredModel, point: Array) -> pd.Series:
    return model.population.quantities(np.exp(point[0]), np.exp(point[1]), model.history(point))


def _quantities(shift: AnyArray, fmsy: AnyArray, start: AnyArray, objective: Objective) -> AnyArray:
    """The same for JAX at a given Fmsy; and the slope of the yield there, which is zero."""
    point = _moved(start, shift)
    population, history = objective.population, objective.history(point)
    R0, pup_survival = jnp.exp(point[:2])
    found, by_F = slopes(
        lambda F: reference_points.quantities(population, R0, pup_survival, history, F), fmsy
    )
    return found, by_F["MSY"]


_derivatives = compiled(jax.jacfwd(_quantities, argnums=(0, 1)))


def _gradients(point: Array, estimates: pd.Series, objective: Objective) -> Array:
    """By quantity and axis of the search. Fmsy moves so as to keep the yield's slope at zero.

    For the yield Y and a parameter θ, that makes dFmsy/dθ = −(∂²Y/∂F∂θ) / (∂²Y/∂F²).
    """
    found, slope = _derivatives(np.zeros(len(point)), estimates["Fmsy"], point, objective)
    fmsy_gradient = -slope[0] / slope[1]
    if estimates["Fmsy"] > 0.999 * reference_points.LARGEST_F:  # the yield has no peak
        fmsy_gradient = np.full(len(point), np.nan)
    rows = []
    for name in estimates.index:
        by_shift, by_fmsy = found[name]
        rows.append(by_shift if by_fmsy == 0 else by_shift + by_fmsy * fmsy_gradient)
    return np.array(rows)
