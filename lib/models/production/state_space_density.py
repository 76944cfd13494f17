"""The posterior density of the state-space model (Meyer and Millar, 1999).

It is the joint density that Cortés and Babcock (2006) and the smoothhound slides print:

    p(K) p(r) p(C0) p(P0) p(σ²) p(τ²)  ×  Π p(P[t] | P[t−1], K, r, σ²)  ×  Π p(I[t] | P[t], q, τ²)

Error in the catches, a prior on a year's P or on a q, and an estimated Bmsy/K each add a factor.

The functions take one point, and JAX repeats them over many. All are up to a constant. To call
them yourself, turn on double precision with `jax.enable_x64(True)`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import jax.numpy as jnp
import numpy as np

from ...core.priors import LogUniform, Prior, Uniform, log_sd_of
from ...core.traced_priors import differentiable
from ...support.autodiff import as_argument
from ...support.types import AnyArray
from .dynamics import Dynamics, EstimatedCurve
from .likelihoods import fit_catchability, student_t
from .named_priors import q_name
from .state_space import StateSpaceModel

Parameters = Mapping[str, AnyArray]
"""Values by name. With error in the catches, `catch_errors` has each year's as a normal score."""
_FLAT_PRIORS_FOR_Q = {
    "integrated": LogUniform(lower=1e-100, upper=1e100),
    "uniform": Uniform(lower=1e-100, upper=1e100),
}


def log_posterior(parameters: Parameters, log_P: AnyArray, data: "Data") -> AnyArray:
    """The density of the parameters and each year's log depletion, inside their bounds."""
    log_prior = sum(data.priors[name].log_kernel(parameters[name]).sum() for name in data.sampled)
    for row, prior in data.depletion_priors.items():
        log_prior += prior.log_kernel(jnp.exp(log_P[row]))
    if data.catch_sd is not None:
        log_prior -= 0.5 * (parameters["catch_errors"] ** 2).sum()
    process = log_process(parameters, log_P, data)
    indices = log_likelihood(parameters, log_P, data)
    return jnp.where((log_P > data.log_floor).all(), log_prior + process + indices, -jnp.inf)


def log_process(parameters: Parameters, log_P: AnyArray, data: "Data") -> AnyArray:
    """log P[t] is normal around the log of last year's step, with the process variance σ²."""
    squares = process_squares(parameters, log_P, data)
    if "process_variance" in data.integrated_out:
        return variance_integrated_out(data.priors["process_variance"], squares, len(log_P))
    variance = parameters["process_variance"]
    return -0.5 * (squares / variance + len(log_P) * jnp.log(variance))


def log_likelihood(parameters: Parameters, log_P: AnyArray, data: "Data") -> AnyArray:
    """log I[t] is normal around log q K P[t], with the observation variance τ² of its series.

    So each value adds −(e²/v + log v)/2, where e = log I[t] − log q K P[t], and its variance v is
    `factor` × `variance`. The other terms integrate out τ² or q, so that they need no sampling.
    """
    factor, variance = index_variance(parameters, data)
    if data.errors == "student-t":
        residuals = log_ratios(log_P, data) - given_log_qK(parameters, data)[:, None]
        return (data.observed * student_t(residuals, factor[:, None] * variance)).sum()
    log_q, squares = fit_indices(parameters, log_P, variance, data)
    if "observation_variance" in data.integrated_out:
        prior = data.priors["observation_variance"]
        log_density = variance_integrated_out(prior, squares, data.degrees_of_freedom).sum()
    else:
        log_density = -0.5 * (squares / factor + data.degrees_of_freedom * jnp.log(factor)).sum()
        log_density -= 0.5 * (data.observed * jnp.log(variance)).sum()
        if data.catchability != "maximised":  # the integral over each log q
            precision = (data.observed / variance).sum(axis=1)
            log_density -= 0.5 * jnp.log(jnp.where(data.at_best_q, precision, 1.0)).sum()
    if data.catchability == "uniform":
        log_density += log_q.sum()  # a flat prior on q is proportional to q on the log scale
    return log_density


def variance_integrated_out(prior: AnyArray, squares: AnyArray, count: AnyArray) -> AnyArray:
    """The density of n normal errors with the sum of squares S, whatever their variance v.

    ∫ Normal(errors | v) InverseGamma(v | a, b) dv is proportional to (b + S/2)^−(a + n/2).
    """
    return -(prior.shape + count / 2) * jnp.log(prior.scale + squares / 2)


def catches(parameters: Parameters, data: "Data") -> AnyArray:
    """Each year's true catch: the early catch, or the record times its lognormal error."""
    recorded = data.catch
    if data.catch_sd is not None:
        recorded = recorded * jnp.exp(data.catch_sd * parameters["catch_errors"])
    return jnp.where(data.is_early, parameters["early_catch"], recorded)


def dynamics_of(parameters: Parameters, data: "Data") -> Dynamics:
    """The model's curve, or the one with this point's Bmsy/K."""
    if "bmsy_over_k" in parameters:
        return EstimatedCurve(jnp.asarray(parameters["bmsy_over_k"]))
    return data.dynamics


def expected_log_depletion(
    parameters: Parameters, log_P: AnyArray, catch: AnyArray, data: "Data"
) -> AnyArray:
    """log(P + r P (1 − P) − C/K), or the step of another curve.

    A step that crashes is taken to end at the lower bound of P, so that it has a logarithm.
    """
    step = dynamics_of(parameters, data).step
    after = step(jnp.exp(log_P), parameters["r"], 1.0, catch / parameters["K"])
    return jnp.log(jnp.maximum(after, data.least_depletion))


def process_squares(parameters: Parameters, log_P: AnyArray, data: "Data") -> AnyArray:
    """The sum of squared process errors. The first year's is measured from `initial_depletion`."""
    first = log_P[0] - jnp.log(parameters["initial_depletion"])
    expected = expected_log_depletion(parameters, log_P[:-1], catches(parameters, data), data)
    return first**2 + ((log_P[1:] - expected) ** 2).sum()


def index_variance(parameters: Parameters, data: "Data") -> tuple[AnyArray, AnyArray]:
    """The variance of the index values, as a product: a factor for each τ², and one for each value.

    Where the second depends on no parameter, the likelihood needs only a few sums of each series.
    If τ² is integrated out, the second is the variance as a multiple of τ².
    """
    if "observation_variance" in data.integrated_out:
        return jnp.ones(1), data.relative_variance
    estimated = jnp.atleast_1d(parameters["observation_variance"])
    if data.by_sums:
        return data.known_variance + estimated, data.relative_variance
    return jnp.ones(1), data.known_variance + estimated[:, None] * data.relative_variance


def by_value(by_year: AnyArray, data: "Data") -> AnyArray:
    """A yearly quantity in the year of each index value. The last year may have no index."""
    return by_year[: data.observed.shape[1]] if data.year is None else data.year @ by_year


def at_start_of_year(log_P: AnyArray, data: "Data") -> AnyArray:
    """The log of each index value, less the change in abundance since its year began.

    A fraction f into year t, depletion is (1 − f) P[t] + f P[t + 1].
    """
    if data.fraction is None:
        return data.log_index
    growth = by_value(jnp.append(jnp.expm1(jnp.diff(log_P)), 0.0), data)
    return data.log_index - jnp.log1p(data.fraction * growth)


def log_ratios(log_P: AnyArray, data: "Data") -> AnyArray:
    """log(I/P) for each index value, which is log qK plus the value's error."""
    return at_start_of_year(log_P, data) - by_value(log_P, data)


def given_log_qK(parameters: Parameters, data: "Data") -> AnyArray:
    """By series, log qK on the scale of `Data.log_index`, where q is a parameter."""
    log_q = jnp.array([jnp.log(parameters[name]) if name else 0.0 for name in data.q_names])
    return log_q + jnp.log(parameters["K"]) - data.mean_log_index


def fit_indices(
    parameters: Parameters, log_P: AnyArray, variance: AnyArray, data: "Data"
) -> tuple[AnyArray, AnyArray]:
    """Each log q that is at its best value, and for each τ² the squared residuals over variances.

    A q that is a parameter adds its squared distance from the best one, times the sum of weights.
    """
    weight = data.observed / variance
    if data.by_sums:  # the same numbers as the three lines under `else`, found more quickly
        indexed = by_value(log_P, data)[:, None]
        found = fit_catchability(weight, at_start_of_year(log_P, data), indexed)
        log_qK, squares = (each[:, 0] for each in found)
    else:
        ratios, total = log_ratios(log_P, data), weight.sum(axis=1)
        log_qK = (weight * ratios).sum(axis=1) / jnp.where(total > 0, total, 1.0)
        squares = (weight * (ratios - log_qK[:, None]) ** 2).sum(axis=1)
    if any(data.q_names):
        distance = jnp.where(data.at_best_q, 0.0, given_log_qK(parameters, data) - log_qK)
        squares += weight.sum(axis=1) * distance**2
    log_q = jnp.where(data.at_best_q, log_qK - jnp.log(parameters["K"]), 0.0)
    if data.variances == "shared":
        return log_q, squares.sum(keepdims=True)
    return log_q, squares


@dataclass(frozen=True, eq=False)
class Data:
    """A `StateSpaceModel` as arrays. Those of the indices run by series and year.

    Where each value's variance has to be worked out by itself, an empty cell costs as much as a
    full one. So if every series is short, its values stand side by side, and `year` dates them.
    """

    priors: Mapping[str, AnyArray]
    depletion_priors: Mapping[int, AnyArray]  # by years since the first
    catch: AnyArray
    is_early: AnyArray  # whether a year comes before the catch record
    catch_sd: AnyArray | None  # of the log of a catch
    least_depletion: AnyArray
    log_floor: AnyArray  # by year
    year: AnyArray | None  # by series, value and year: 1 in its own; None if the columns are years
    observed: AnyArray  # 1 where a series has a value, and else 0
    log_index: AnyArray  # less the mean of its series, as the unit of an index does not matter
    mean_log_index: AnyArray
    fraction: AnyArray | None  # of the year; None if all values are from its start
    at_best_q: AnyArray  # by series: whether it has values, and a q that is no parameter
    relative_variance: AnyArray
    known_variance: AnyArray  # one number, if the likelihood is found `by_sums`
    degrees_of_freedom: AnyArray  # for each τ², its observations less each q that is integrated
    dynamics: Dynamics
    by_sums: bool  # whether the variances within a series keep their ratios, whatever τ² is
    variances: str
    catchability: str
    errors: str
    q_names: tuple[str, ...]  # by series; "" where q is no parameter
    sampled: tuple[str, ...]
    integrated_out: tuple[str, ...]

    @classmethod
    def of(cls, model: StateSpaceModel, full: StateSpaceModel) -> Self:
        """The arrays of `model`, in the shapes of `full`, which may have more years and series.

        So a retrospective fit, which lacks the last years, needs no compiling of its own. The spare
        years that pad it have no catch, no index and no bounds, so their depletions integrate to
        one and leave the posterior as it is.
        """
        indices, years = model.observations, len(full.index_years)
        spare_years = len(full.years) - len(model.years)
        series = len(full.stock.series)
        if "observation_variance" in model.integrated_out:
            series = max(series, 12)  # spare series then cost next to nothing, and save compiling
        rows = [full.stock.series.index(name) for name in model.stock.series]
        by_sums = full.weighting == "equal" or not full.known_variance.any()
        column, columns = indices.row, years
        if not by_sums and (longest := int(full.observations.count.max())) < years / 2:
            column, columns = np.hstack([np.arange(int(n)) for n in indices.count]), longest

        def table(values: AnyArray, elsewhere: float) -> AnyArray:
            cells = np.full((series, columns), elsewhere)
            cells[np.array(rows)[indices.series], column] = values
            return cells

        observed = table(1.0, elsewhere=0.0)
        q_names, mean_log_index = [""] * series, np.zeros(series)
        mean_log_index[rows] = indices.total(indices.log_index) / indices.count
        used = {name: model.priors[name] for name in model.needed_priors}
        for name in model.series_with_q:
            q_names[full.stock.series.index(name)] = q_name(name)
            if q_name(name) not in used:
                used[q_name(name)] = _FLAT_PRIORS_FOR_Q[model.catchability]
        at_best_q = observed.any(axis=1) & (np.array(q_names) == "")
        freedom = observed.sum(axis=1)
        if model.catchability != "maximised":
            freedom[at_best_q] -= 1
        floor = float(model.depletion_bounds[0])
        free = [name for name, prior in used.items() if isinstance(prior, Prior)]
        return cls(
            priors={"early_catch": 0.0}
            | {name: differentiable(prior) for name, prior in used.items()},
            depletion_priors={
                year - int(model.years[0]): differentiable(prior)
                for year, prior in model.depletion_priors.items()
            },
            catch=np.r_[np.zeros(model.early_years), model.stock.catch, np.zeros(spare_years)],
            is_early=np.arange(len(full.years)) < model.early_years,
            catch_sd=log_sd_of(model.catch_cv) if model.catch_cv else None,
            least_depletion=floor,
            log_floor=np.r_[np.full(len(model.years) + 1, np.log(floor)), [-np.inf] * spare_years],
            year=np.eye(len(full.years) + 1)[table(indices.row, elsewhere=0)]
            if columns < years
            else None,
            observed=observed,
            log_index=table(
                indices.log_index - indices.series_mean(indices.log_index), elsewhere=0.0
            ),
            mean_log_index=mean_log_index,
            fraction=table(indices.fraction, elsewhere=0.0) if indices.fraction.any() else None,
            at_best_q=at_best_q,
            relative_variance=table(1 / model.weights, elsewhere=1.0),
            known_variance=float(model.fixed_variance)
            if by_sums
            else table(model.known_variance, elsewhere=1.0),
            degrees_of_freedom=freedom.sum(keepdims=True)
            if model.variances == "shared"
            else freedom,
            dynamics=model.dynamics,
            by_sums=by_sums,
            variances=model.variances,
            catchability=model.catchability,
            errors=model.errors,
            q_names=tuple(q_names),
            sampled=tuple(name for name in free if name not in model.integrated_out),
            integrated_out=model.integrated_out,
        )


_CHOICES = ("dynamics", "by_sums", "variances", "catchability", "errors")
as_argument(Data, static=(*_CHOICES, "q_names", "sampled", "integrated_out"))
