"""The optional terms of the production models, against JAGS and against quadrature."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from lib import (
    Beta,
    Index,
    InputError,
    LogNormal,
    StateSpaceModel,
    Stock,
    SurplusModel,
    assess,
    checklist,
    mcmc,
    read_stock_file,
    reweight,
    sir,
)
from lib.assessment.checks.scatter import posterior_predictive
from lib.assessment.measures import catchabilities


@pytest.mark.parametrize("name", ["student-t", "shape", "catch-only"])
def test_the_state_space_model_matches_jags(root, name):
    folder = root / "tests" / "data" / "terms"
    model = read_stock_file(folder / f"{name}.toml").model
    fit = mcmc(model) if model.stock.indices else sir(model)
    draws = fit.quantities() | (catchabilities(fit) if model.stock.indices else {})
    draws["catch_2005"] = model.catches(fit.draws)[14]
    draws["process_error_2005"] = model.process_errors(fit.draws)[14]
    ours = {
        k.replace("/", "_over_").replace("observation_", "").replace("[", "_").strip("]"): v
        for k, v in draws.items()
    }
    assert fit.converged
    ess = min(fit.diagnostics["ess"], len(fit.draws["K"]))
    for row in pd.read_csv(folder / "jags.csv").query("model == @name").itertuples():
        error = row.sd * np.sqrt(1 / row.ess + 1 / ess)
        assert abs(ours[row.quantity].mean() - row.mean) < 4 * error, row
        assert ours[row.quantity].std() == pytest.approx(row.sd, rel=0.12), row


def midpoints(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def on_a_grid(stock, *, fractions=(0, 0), t=False, q=False, depletion=False, shape=False):
    """Posterior means of the toy stock's K, r and B/Bmsy, by a sum over a grid."""
    peaks = midpoints(0.2, 0.7, 20) if shape else [0.5]
    shapes = [optimize.brentq(lambda m, p=p: m ** (1 / (1 - m)) - p, 0.2, 9.1) for p in peaks]
    grid = np.exp(midpoints(np.log(300), np.log(5000), 240)), midpoints(0.05, 1, 90), shapes
    K, r, m = (each.ravel() for each in np.meshgrid(*grid))
    N = [K]
    for catch in stock.catch:
        growth = r * N[-1] * (1 - (N[-1] / K) ** (m - 1)) / (m - 1)
        N.append(np.where(N[-1] > 1e-9, np.maximum(N[-1] + growth - catch, 1e-9), 1e-9))
    alive = N[-1] > 1e-9
    K, r, m, N = K[alive], r[alive], m[alive], np.array(N)[:, alive]
    peak = m ** (1 / (1 - m))
    weight = stats.lognorm.pdf(r, 0.4, scale=0.3) * stats.lognorm.pdf(peak, 0.3, scale=0.4)
    if depletion:
        weight *= stats.beta.pdf(N[15] / K, 9.2, 13.8)  # mean 0.4, sd 0.1
    for index, fraction in zip(stock.indices, fractions, strict=False):
        rows, f = index.years - 2000, np.reshape(fraction, (-1, 1))
        ratio = np.log(index.values[:, None] / ((1 - f) * N[rows] + f * N[rows + 1]))
        # Each q is on a grid too, around the mean ratio.
        tried = ratio.mean(axis=0) + (midpoints(-0.3, 0.3, 41) if t or q else np.zeros(1))[:, None]
        errors = stats.t(4, scale=0.2) if t else stats.norm(scale=0.2)
        by_q = np.array([np.exp(errors.logpdf(ratio - log_q).sum(axis=0)) for log_q in tried])
        if q and index.name == "survey":
            weight *= (by_q * stats.norm.pdf(tried, np.log(0.013), 0.1)).sum(axis=0)
        else:
            weight *= by_q.max(axis=0)
    return [np.average(each, weights=weight) for each in (K, r, N[19] / K / peak)]


def with_decimal_years(toy):
    survey, fleet = toy.stock.indices
    survey = Index("survey", survey.years + UNEVEN, survey.values, None)
    return toy.replace(stock=toy.stock.with_indices(survey, fleet), index_timing="middle")


UNEVEN = np.tile([0.95, 0.6], 10)
DEPLETION = {2015: Beta(mean=0.4, sd=0.1)}
TERMS = {
    "timing": (lambda m: m.replace(index_timing={"fleet": 1}), {"fractions": (0, 1)}),
    "decimal years": (with_decimal_years, {"fractions": (UNEVEN, 0.5)}),
    "student-t": (lambda m: m.replace(errors="student-t"), {"t": True}),
    "catchability": (
        lambda m: m.with_priors(catchability={"survey": LogNormal(median=0.013, log_sd=0.1)}),
        {"q": True},
    ),
    "depletion": (lambda m: m.with_priors(depletion=DEPLETION), {"depletion": True}),
    "catches alone": (
        lambda m: m.with_priors(depletion=DEPLETION).only_series(),
        {"depletion": True, "fractions": ()},
    ),
    "shape": (
        lambda m: m.with_priors(
            bmsy_over_k=LogNormal(median=0.4, log_sd=0.3, lower=0.2, upper=0.7)
        ),
        {"shape": True},
    ),
}


@pytest.mark.parametrize("term", TERMS)
def test_the_exact_model_matches_quadrature(toy, term):
    change, options = TERMS[term]
    fit = sir(change(toy), draws=64_000)
    found = fit.moments.loc[["K", "r", "B/Bmsy"]]

    def misses(expected):
        return np.abs(found["mean"] - expected) / (4 * found["mean_error"] + 0.001 * found["mean"])

    assert fit.converged and misses(on_a_grid(toy.stock, **options)).max() < 1
    assert misses(on_a_grid(toy.stock)).max() > 1  # so the term made a difference


def test_one_wild_value_moves_the_status_only_under_lognormal_errors(root):
    model = read_stock_file(root / "tests/data/one-table/stock.toml").model
    (cpue,) = model.stock.indices
    wild = replace(cpue, values=cpue.values * np.where(cpue.years == 2019, 8, 1))
    spoiled = model.replace(stock=model.stock.with_indices(wild))
    fits = [
        sir(each.replace(errors=errors), draws=32_000)
        for errors in ("lognormal", "student-t")
        for each in (model, spoiled)
    ]
    clean, moved, clean_t, moved_t = (fit.summary("B/Bmsy")["median"].item() for fit in fits)
    assert clean == pytest.approx(0.83, abs=0.01) and moved > 1.1
    assert abs(moved_t - clean_t) < 0.04 and abs(moved_t - clean) < 0.04
    assert (
        checklist(fits[1]).loc["No single value stands out", "finding"].startswith("cpue in 2019")
    )
    assert posterior_predictive(fits[3]).between(0.05, 0.95).all()


def test_a_peel_drops_the_priors_of_the_years_and_series_that_it_lacks(toy):
    model = toy.replace(index_timing={"survey": 0.2, "fleet": 0.7}).with_priors(
        depletion={2003: Beta(mean=0.8, sd=0.1), 2019: Beta(mean=0.5, sd=0.1)},
        catchability={"survey": 0.01, "fleet": LogNormal(median=3, cv=0.5)},
    )
    peel = model.until(2005)
    assert peel.priors.keys() - toy.priors.keys() == {"depletion[2003]", "q[survey]"}
    assert peel.index_timing == {"survey": 0.2}
    assert "q[fleet]" not in model.without_series("fleet").priors


def test_one_absolute_survey_sets_the_size(toy):
    """With q fixed at 1, no catch before it and a flat prior on log K, K is lognormal around it."""
    stock = Stock("One survey", [2000, 2001], [0, 1], [Index("count", [2000], [1200], None)])
    model = SurplusModel(stock, {**toy.priors, "catchability": {"count": 1}})
    K = assess(model, draws=16_000).summary.loc["K"]
    assert K[["q025", "median", "q975"]].tolist() == pytest.approx(
        1200 * np.exp([-0.392, 0, 0.392]), rel=0.02
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda m: m.replace(index_timing={"Survey": 0.5}),
            "index_timing: .*did you mean 'survey'",
        ),
        (lambda m: m.replace(index_timing={"survey": 9}), "from 0 to 1, not 9"),
        (lambda m: with_decimal_years(m).replace(index_timing={"survey": 0}), "has decimal years"),
        (lambda m: m.replace(errors="student-t", weighting="textbook"), "no place for errors"),
        (lambda m: m.with_priors(depletion={1990: Beta(mean=0.5, sd=0.1)}), "from 2000 to 2020"),
        (lambda m: m.with_priors(depletion={2010: 0.5}), "cannot be fixed"),
        (lambda m: m.with_priors(catchability={"trawl": 1}), "no index 'trawl'"),
        (lambda m: m.with_priors(bmsy_over_k=0.95), "from 0.1 to 0.9"),
        (lambda m: m.replace(catch_cv=0.1), "no setting 'catch_cv'"),
        (
            lambda m: reweight(sir(m, draws=999), m.with_priors(depletion=DEPLETION)),
            "depletion of a year differ",
        ),
        (
            lambda m: mcmc(
                StateSpaceModel(m.stock, {**m.priors, "process_variance": 0.01}).only_series()
            ),
            "`sir` fits catches and priors alone",
        ),
    ],
)
def test_a_term_that_cannot_apply_is_refused(toy, change, message):
    with pytest.raises(InputError, match=message):
        change(toy)
