"""A user's own equations, against built-in curves, closed forms and densities written by hand."""

import math
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from lib import (
    Dynamics,
    InputError,
    InverseGamma,
    LogUniform,
    Normal,
    StateSpaceModel,
    SurplusModel,
    Uniform,
    checklist,
    mcmc,
    sir,
)
from lib.inference.production.coordinates import Coordinates, log_density, starting_points, unpack
from lib.models.production.mistakes import TAKEN_NAMES
from lib.support.autodiff import compiled

SHAPE = Dynamics(0.4).shape


def schaefer(N, r, K):
    return r * N * (1 - N / K)


def fox(N, r, K):
    return -r * N * jnp.log(N / K)


def pella(N, r, K, m=SHAPE):
    return r * N * (1 - (N / K) ** (m - 1)) / (m - 1)


def depensation(N, r, K, A):
    return r * N * (1 - N / K) * N / (N + A * K)


def shift(N, r, K, change, year):
    return r * N * (1 - N / (K * jnp.where(year < 2010, 1, jnp.exp(change))))


def creep(N, beta, series, year):
    return N**beta * 1.02 ** (year - 2000) if series == "fleet" else N


def noisy(model, **settings):
    priors = {**model.priors, "process_variance": InverseGamma(shape=4, scale=0.01)}
    return StateSpaceModel(model.stock, priors, **settings)


@pytest.mark.parametrize(("curve", "peak"), [(schaefer, 0.5), (fox, 1 / math.e), (pella, 0.4)])
def test_a_built_in_curve_written_as_a_function_is_that_curve(toy, curve, peak):
    built_in, own = toy.replace(dynamics=Dynamics(peak)), toy.with_production(curve)
    draws = toy.complete({k: p.draw(300, 1) for k, p in toy.free.items()})
    assert 0 < built_in.survives(draws).sum() < 300
    assert own.log_likelihood(draws) == pytest.approx(built_in.log_likelihood(draws), rel=1e-6)
    draws = {name: values[built_in.survives(draws)] for name, values in draws.items()}
    expected, found = (each.quantities(draws, each.abundance(draws)) for each in (built_in, own))
    for name, values in expected.items():
        assert found[name] == pytest.approx(values, rel=1e-4), name


def test_the_peak_of_depensation_is_the_root_of_a_quadratic(toy):
    """The slope of P²(1 − P)/(P + A) is zero where 2P² + (3A − 1)P − 2A = 0."""
    model = toy.with_production(depensation, A=Uniform(0.001, 3))
    draws = model.prior_draws(500, np.random.default_rng(0))
    A, found = draws["A"], model.quantities(draws, model.abundance(draws))
    P = (1 - 3 * A + np.sqrt((3 * A - 1) ** 2 + 16 * A)) / 4
    assert found["Bmsy"] == pytest.approx(P * draws["K"], rel=5e-5)
    assert found["MSY"] == pytest.approx(draws["r"] * draws["K"] * P**2 * (1 - P) / (P + A))
    assert {name for name in found if name.isidentifier()} - {"K", "r", "A"} <= set(
        TAKEN_NAMES.split()
    )


def test_reference_points_are_those_of_the_last_year_even_above_k(toy):
    model = toy.with_production(shift, change=math.log(3))
    draws = model.complete({"K": np.array([1000.0]), "r": np.array([0.3])})
    for last, capacity in [(2019, 3000), (2010, 3000), (2009, 1000)]:
        peel = model.until(last)
        found = peel.quantities(draws, peel.abundance(draws))
        assert np.r_[found["Bmsy"], found["MSY"]] == pytest.approx([capacity / 2, 0.075 * capacity])


def test_a_value_from_outside_the_function_is_recorded_and_is_never_stale(toy):
    rate = [0.0]
    model = noisy(toy).with_index_equation(lambda N, year: N * jnp.exp(rate[0] * (year - 2000)))
    density = compiled(log_density)
    (point,) = starting_points(model, Coordinates.of(model, model), 1, np.random.default_rng(0))
    before = density(point, Coordinates.of(model, model))
    rate[0] = 0.2
    assert density(point, Coordinates.of(model, model)) < before - 10
    assert model.settings["index_equation"].endswith("# rate = [0.2]")
    assert (
        toy.with_production(partial(depensation, A=0.3)).settings["production"].endswith("A = 0.3")
    )


def test_a_second_equation_replaces_the_first_and_its_priors(toy):
    model = toy.with_production(depensation, A=0.1).with_index_equation(creep, beta=Uniform(0, 2))
    assert model.with_production(schaefer).own_parameters == ["beta"]
    assert "N + A * K" in model.settings["production"] and "production" not in toy.settings


def by_hand(model, theta, P):
    """The joint density of `shift` and `creep`, with fixed variances and a prior for one q."""
    K, r, years = theta["K"], theta["r"], np.arange(2000, 2020)
    N = K * P
    capacity = np.where(years < 2010, K, K * np.exp(theta["change"]))
    forecast = np.append(K, N[:-1] + r * N[:-1] * (1 - N[:-1] / capacity) - model.stock.catch)
    total = stats.norm.logpdf(np.log(N / forecast), 0, 0.1).sum()
    total += sum(prior.log_density(theta[name]) for name, prior in model.estimated.items())
    for index in model.stock.indices:
        rows, f = index.years - 2000, 0.5 if model.index_timing == "middle" else 0
        then = (1 - f) * N[rows] + f * N[rows + 1]
        d = np.log(index.values / creep(then, theta["beta"], index.name, index.years))
        variance = 0.04 + (index.cv**2 if model.weighting == "standard-error" else 0 * d)
        log_q = np.average(d, weights=1 / variance)
        if index.name == "fleet":
            log_q = np.log(theta["q[fleet]"])
        total += stats.norm.logpdf(d, log_q, np.sqrt(variance)).sum()
    return total


@pytest.mark.parametrize(
    "settings", [{}, {"index_timing": "middle", "weighting": "standard-error"}]
)
def test_the_samplers_density_is_the_changed_model_times_its_jacobian(toy, settings):
    survey, fleet = toy.stock.indices
    stock = toy.stock.with_indices(survey.between(2000, 2008), fleet)
    priors = {
        **toy.priors,
        "process_variance": 0.01,
        "catchability": {"fleet": LogUniform(0.01, 1e4)},
    }
    model = StateSpaceModel(stock, priors, **settings)
    model = model.with_production(shift, change=Normal(mean=0, sd=0.3, lower=-1))
    model = model.with_index_equation(creep, beta=Uniform(0.2, 1.5))
    coordinates = Coordinates.of(model, model)

    def natural(point):
        parameters, log_P, _ = unpack(point, coordinates)
        return jnp.hstack([*(parameters[name] for name in coordinates.names), log_P])

    @compiled
    def at(point):

        return natural(point), jax.jacfwd(natural)(point), log_density(point, coordinates)

    gaps, changes = [], []
    for point in starting_points(model, coordinates, 6, np.random.default_rng(2)):
        values, slopes, density = at(point)
        theta = dict(zip(coordinates.names, values, strict=False))
        expected = by_hand(model, theta, np.exp(values[len(theta) :]))
        gaps.append(density - expected - np.linalg.slogdet(slopes)[1])
        changes.append(theta["change"])
    assert np.ptp(gaps) < 1e-6 and min(changes) < 0 < max(changes)


def in_place(N, r, K):
    N *= 1 - N / K
    return r * N


def branching(N, r, K, year):
    return schaefer(N, r, K) if year < 2010 else schaefer(N, r / 2, K)


@pytest.mark.parametrize(
    ("function", "priors", "message"),
    [
        (depensation, {}, r"depensation has a parameter A with no prior; give one"),
        (depensation, {"a": 0.1}, r"prior for a, but depensation has no such .*mean 'A'"),
        (schaefer, {"A": Uniform(0, 1)}, "prior for A, but schaefer has no such parameter"),
        (depensation, {"A": (0, 1)}, "A, if it has no prior, must be a number"),
        (lambda N, g, K: g * N * (1 - N / K), {"g": 0.2}, "prior for r, but"),
        (lambda N, r: r * N, {}, r"no peak above zero in 100\.0%"),
        (lambda N, r, K: N + schaefer(N, r, K) - 2 * N, {}, "no peak above zero"),
        (lambda N, r, K, d: schaefer(N, r - d, K), {"d": Uniform(0, 0.3)}, r"no peak.* d = 0\.\d"),
        (
            lambda N, r, K: r * N * np.sqrt(1 - N / K),
            {},
            r"gives nan where abundance is 1(\.\d+)? of K",
        ),
        (lambda N, r, K: r * N * math.exp(-N / K), {}, r"failed on arrays.*np\.exp"),
        (branching, {}, r"failed on arrays.*np\.where"),
        (lambda N, r, K: r * N * np.max(1 - N / K, 0), {}, "mixes the elements.*np.maximum"),
        (lambda N, r, K, year: schaefer(N, r, K) * year / year.mean(), {}, "mixes the elements"),
        (lambda N, r, K, year: N * np.ones(20)[year - 2000], {}, "IndexError.* to 2020.*interp"),
        (in_place, {}, "must not change them"),
        (lambda N, r, K: None, {}, "one number for each abundance"),
        (lambda r, K, N: r, {}, "abundance first"),
        (lambda N, **rest: N, {}, "each parameter by its name"),
        (lambda N, r, K, series: N, {}, "only an index equation"),
        (lambda N, r, K, MSY: N, {"MSY": 1}, "names MSY, which is in use"),
        (branching, {"year": 1990}, "year is given by the model"),
        ("r * N", {}, "must be a function, not str"),
    ],
)
def test_a_mistake_in_production_gets_its_cause(toy, function, priors, message):
    with pytest.raises(InputError, match=message):
        toy.with_production(function, **priors)


def test_other_mistakes_are_found_before_any_sampling(toy):
    with pytest.raises(InputError, match="must leave out q"):
        toy.with_index_equation(lambda N, q: q * N, q=1)
    with pytest.raises(InputError, match=r"gives -\d.*finite and positive"):
        toy.with_index_equation(lambda N, a: N - a, a=100)
    with pytest.raises(InputError, match=r"b changes nothing.*the series are survey, fleet"):
        toy.with_index_equation(
            lambda N, b, series: N**b if series == "Fleet" else N, b=Uniform(0, 2)
        )
    with pytest.warns(UserWarning, match="change is cut off at zero"):
        toy.with_production(shift, change=Normal(mean=0, sd=0.3))
    with pytest.raises(InputError, match="continuous form"):
        toy.replace(dynamics=Dynamics(form="continuous")).with_production(schaefer)
    with pytest.raises(InputError, match=r"JAX cannot trace.*import jax\.numpy as jnp"):
        noisy(toy).with_production(lambda N, r, K: -r * N * np.log(N / K))
    with pytest.raises(InputError, match="JAX cannot trace"):
        noisy(toy).with_index_equation(lambda N, year: N * np.where(year < 2010, 1, 2))
    for model, sampler in [(toy, sir), (noisy(toy), mcmc)]:
        sound = model.with_production(lambda N, r, K, d: schaefer(N, r - d, K), d=0)
        with pytest.raises(InputError, match="no peak"):
            sampler(sound.with_priors(d=2))


@pytest.mark.parametrize("kind", [SurplusModel, StateSpaceModel])
@pytest.mark.parametrize("method", ["abundance", "advance", "catches", "indexed", "index_model"])
def test_an_override_that_would_be_followed_in_part_is_refused(toy, kind, method):
    own = type("Mine", (kind,), {method: lambda *arguments: None})
    with pytest.raises(InputError, match=f"Mine overrides `{method}`.*with_production"):
        own(toy.stock, (toy if kind is SurplusModel else noisy(toy)).priors)


def test_a_subclass_of_dynamics_is_followed_or_refused(toy):
    class InNumPy(Dynamics):
        def step(self, abundance, r, K, catch):
            return np.maximum(abundance + schaefer(abundance, r, K) - catch, 0)

    class WithAFloor(Dynamics):
        def step(self, abundance, r, K, catch):
            return super().step(abundance, r, K, catch) - 50 * (abundance > 50)

    draws, own = toy.complete({"K": 1000, "r": 0.3}), toy.replace(dynamics=InNumPy())
    assert own.abundance(draws) == pytest.approx(toy.abundance(draws))
    with pytest.raises(InputError, match=r"JAX cannot trace InNumPy\.step"):
        mcmc(noisy(toy, dynamics=InNumPy()))
    with pytest.raises(InputError, match="depends on the unit of abundance"):
        toy.replace(dynamics=WithAFloor())
    with pytest.raises(InputError, match="overrides `step`"):
        toy.replace(dynamics=InNumPy(form="continuous"))


def test_a_likelihood_of_ones_own_is_fitted_and_the_checks_refuse_it(toy):
    @dataclass(frozen=True, eq=False)
    class Deaf(SurplusModel):
        def log_likelihood(self, draws, abundance=None):
            return np.where(self.survives(draws), 0.0, -np.inf)

    fit = sir(Deaf(toy.stock, toy.priors), draws=8000)
    assert fit.mean("K") == pytest.approx(toy.prior_draws(20_000, 0)["K"].mean(), rel=0.03)
    assert list(fit.groups()) == ["posterior"]
    with pytest.raises(InputError, match="Deaf overrides `log_likelihood`"):
        checklist(fit)
