import re
import tracemalloc

import emcee
import numpy as np
import pytest
from scipy import special, stats

from lib import Adaptive, FromPriors, InputError, LogUniform, StudentT, lcs_2006, sir
from lib.samplers.weighted import Reservoir, WeightSpread


def on_a_grid(model, **axes):
    """Posterior mean and CV of every quantity, by the midpoint rule on the log scale."""
    middles = [np.sqrt(edges[1:] * edges[:-1]) for edges in axes.values()]
    draws = model.complete(dict(zip(axes, map(np.ravel, np.meshgrid(*middles)), strict=True)))
    log_density = model.log_likelihood(draws)
    log_density += sum(
        model.priors[name].log_density(draws[name]) + np.log(draws[name]) for name in axes
    )
    kept = np.isfinite(log_density)
    draws, weights = {k: v[kept] for k, v in draws.items()}, special.softmax(log_density[kept])
    found = model.quantities(draws, model.abundance(draws))
    means = {name: weights @ values for name, values in found.items()}
    return means, {k: np.sqrt(weights @ (v / means[k] - 1) ** 2) for k, v in found.items()}


@pytest.mark.parametrize("importance", [FromPriors(), StudentT(4, 3), Adaptive()], ids=repr)
def test_matches_quadrature(toy, importance):
    means, cvs = on_a_grid(toy, K=np.geomspace(300, 5000, 700), r=np.geomspace(0.05, 1, 500))
    fit = sir(toy, importance, seed=1)
    assert fit.converged
    for name in ("K", "r", "MSY", "depletion", "F/Fmsy"):
        row = fit.moments.loc[name]
        assert abs(row["mean"] - means[name]) < 4 * row["mean_error"] < 0.03 * means[name]
        assert abs(row["cv"] - cvs[name]) < 4 * row["cv_error"]
        assert fit.quantities()[name].mean() == pytest.approx(means[name], rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_finds_the_gulf_blacktip_spike_unaided(seed):
    model = lcs_2006.inverse_variance(lcs_2006.baseline("Blacktip (GOM)"))
    fixed = model.with_priors(initial_depletion=0.9, early_catch=1.0)
    means, _ = on_a_grid(fixed, K=np.geomspace(500, 1e5, 5000), r=np.geomspace(0.01, 2, 250))
    assert means["r"] > 1
    assert sir(fixed, seed=seed).mean("r") == pytest.approx(means["r"], rel=0.005)
    fit = sir(model, seed=seed)
    assert fit.converged
    assert fit.mean("r") == pytest.approx(means["r"], rel=0.02)


def test_weighs_two_separate_modes():
    model = lcs_2006.inverse_variance(lcs_2006.baseline("Blacktip (combined)"))
    model = model.without_series("DGNOP").with_priors(initial_depletion=0.9, early_catch=1.0)
    means, cvs = on_a_grid(model, K=np.geomspace(500, 1e5, 2500), r=np.geomspace(0.005, 2, 300))
    fit = sir(model)
    assert fit.moments.loc["r", ["mean", "cv"]].tolist() == pytest.approx(
        [means["r"], cvs["r"]], rel=0.01
    )


def test_a_posterior_on_the_edge_of_a_crash():
    model = lcs_2006.inverse_variance(lcs_2006.baseline("Blacktip (GOM)")).only_series("PLL")
    model = model.with_priors(initial_depletion=0.9, early_catch=1.0)
    means, _ = on_a_grid(model, K=np.geomspace(1500, 1e5, 3000), r=np.geomspace(0.005, 0.6, 250))
    fit = sir(model)
    assert means["depletion"] < 0.05
    for name in ("K", "r", "depletion"):
        assert fit.mean(name) == pytest.approx(means[name], rel=0.02)


def test_matches_emcee_on_sandbar():
    model = lcs_2006.baseline("Sandbar")

    def log_posterior(logs):
        draws = dict(zip(model.free, np.exp(logs).T.copy(), strict=True))
        prior = sum(model.priors[name].log_density(values) for name, values in draws.items())
        return prior + logs.sum(axis=1) + model.log_likelihood(model.complete(draws))

    start = np.log([5000, 0.04, 0.9, 100]) + 0.03 * np.random.default_rng(0).normal(size=(200, 4))
    sampler = emcee.EnsembleSampler(
        200, 4, log_posterior, moves=emcee.moves.DEMove(), vectorize=True
    )
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), 2500)
    chain, fit = np.exp(sampler.get_chain(discard=500, flat=True)), sir(model)
    for name, column in zip(model.free, chain.T, strict=True):
        ranks = [0.1, 0.5, 0.9]
        assert np.quantile(fit.draws[name], ranks) == pytest.approx(
            np.quantile(column, ranks), rel=0.05
        )


def test_memory_does_not_grow_with_the_draws(toy):
    def peak(draws):
        tracemalloc.start()
        sir(toy, FromPriors(), draws=draws)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(2**10)
    assert peak(2**22) < 1.2 * peak(2**19)


def test_streamed_diagnostics_match_those_of_all_weights_at_once():
    logs = np.random.default_rng(3).normal(0, 2, 10_000)
    spread, weights = WeightSpread(300), np.exp(logs)
    for batch in np.split(logs, 40):
        spread.add(batch)
    found, tail = spread.evenness(), np.sort(weights)[-301:]
    # SciPy maximises the likelihood, where Zhang and Stephens average over it.
    shape = stats.genpareto.fit(tail[1:] - tail[0], floc=0)[0]
    assert found["pareto_k"] == pytest.approx(shape, abs=0.02)
    assert found["ess"] == pytest.approx(weights.sum() ** 2 / (weights**2).sum())
    assert found["max_weight"] == pytest.approx(weights.max() / weights.sum())
    assert spread.cvs()[0] == pytest.approx(stats.variation(weights))


def test_the_resample_follows_the_weights_across_batches():
    reservoir = Reservoir(20_000, np.random.default_rng(0))
    for values in np.split(np.arange(1.0, 7), 3):
        reservoir.add({"x": values}, np.log(values))
    counts = np.bincount(reservoir.draws["x"].astype(int))[1:]
    assert stats.chisquare(counts, 20_000 * np.arange(1, 7) / 21).pvalue > 0.01


def test_a_poor_fit_says_so_beside_its_numbers(toy):
    fit = sir(toy, FromPriors(), draws=500)
    assert "effective draws" in fit.problems[0]
    assert "NOT CONVERGED" in repr(fit)
    assert "warning" in fit.summary() and "warning" in fit.trajectory()
    wanted = int(re.search(r"raise draws to about (\d+)", fit.problems[-1])[1])
    assert sir(toy, FromPriors(), draws=wanted).converged
    assert not sir(toy, FromPriors(), draws=wanted // 10).converged


@pytest.mark.parametrize("importance", [FromPriors(), StudentT(), Adaptive()], ids=repr)
def test_a_stock_that_cannot_survive_is_explained(toy, importance):
    with pytest.raises(InputError, match="cannot survive its catches"):
        sir(toy.with_priors(K=LogUniform(lower=1, upper=20)), importance, draws=1000)


def test_evenly_spread_draws_state_their_true_errors(toy):
    """Over many seeds, the misses from quadrature are as large as the fits say, and no larger."""
    means, cvs = on_a_grid(toy, K=np.geomspace(300, 5000, 1400), r=np.geomspace(0.05, 1, 1000))
    names, misses, gains = ["K", "r", "depletion", "F/Fmsy"], [], []
    for seed in range(60):
        fit = sir(toy, draws=2**14, resample=1, seed=seed)
        found = fit.moments.loc[names]
        for statistic, truth in {"mean": means, "cv": cvs}.items():
            miss = found[statistic] - [truth[name] for name in names]
            misses.append(miss / found[f"{statistic}_error"])
        if_independent = found["mean"] * found["cv"] / np.sqrt(fit.diagnostics["ess"])
        gains.append(if_independent / found["mean_error"])
    # With 16 batches, a miss over its stated error follows Student's t with 15 degrees of freedom.
    assert np.sqrt(np.mean(np.square(misses))) == pytest.approx(stats.t(15).std(), abs=0.2)
    assert np.mean(np.abs(misses) < stats.t(15).ppf(0.95)) == pytest.approx(0.9, abs=0.06)
    assert np.median(gains) > 2


def test_the_default_draws_grow_until_the_fit_converges(toy, monkeypatch):
    monkeypatch.setattr("lib.inference.production.importance.EVEN_DRAWS", 1024)
    assert sir(toy).converged and not sir(toy, draws=1024).converged
