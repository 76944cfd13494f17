import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from lib import (
    FromPriors,
    LogNormal,
    Uniform,
    reconstruct,
    reproduce,
    reweight,
    sensitivity_2002,
    sir,
)
from lib.studies.context import DATA


def test_the_derived_catches_have_the_printed_means():
    means = sensitivity_2002.catches().mean()
    assert means["Blacktip", "baseline"] == pytest.approx(303.8, abs=0.06)
    assert means["Sandbar", "baseline"] == pytest.approx(135.9, rel=0.01)
    alternatives = means.xs("alternative", level=1).to_dict()
    assert alternatives == pytest.approx(
        {"Complex": 543.5, "Sandbar": 187.3, "Blacktip": 381.7}, abs=0.05
    )


def test_integrated_weighting_matches_numerical_integration(toy):
    model = toy.only_series("fleet").replace(weighting="integrated")
    draws = model.complete({"K": np.array([900.0, 1500]), "r": np.array([0.4, 0.2])})
    index, log_sd, areas = model.stock.indices[0], np.linspace(-4, 4, 400), []
    for path in model.abundance(draws).T:
        gap = np.log(index.values / path[index.years - 2000])
        log_q = gap.mean() + np.linspace(-4, 4, 1600)
        density = stats.norm.pdf(gap, log_q[:, None, None], np.exp(log_sd)[:, None] * index.cv)
        areas.append(integrate.trapezoid(integrate.trapezoid(density.prod(axis=2), log_sd), log_q))
    assert np.diff(model.log_likelihood(draws)) == pytest.approx(np.diff(np.log(areas)), abs=1e-3)


def test_a_known_posterior_is_rebuilt_from_its_moments_alone(toy):
    true, names = sir(toy), ["K", "r", "depletion", "MSY"]
    printed = {
        name: tuple(f"{v:.3f}" for v in true.moments.loc[name, ["mean", "cv"]]) for name in names
    }
    rebuilt = reconstruct(toy.only_series(), printed)
    assert rebuilt.converged and rebuilt.diagnostics["mean_miss"] < 0.005
    unseen = [
        fit.summary("F/Fmsy", "replacement_yield")[["q025", "median", "q975"]]
        for fit in (rebuilt, true)
    ]
    assert unseen[0].to_numpy() == pytest.approx(unseen[1].to_numpy(), rel=0.03)


def test_impossible_moments_are_reported_as_missed(toy):
    printed = {"K": ("1000", "0.10"), "r": ("0.30", "0.10"), "MSY": ("150", "0.10")}
    assert reconstruct(toy, printed).diagnostics["mean_miss"] > 0.1


def test_the_ratio_of_priors_gives_the_refit(toy):
    other = toy.with_priors(r=LogNormal(median=0.25, log_sd=0.15, lower=0.05, upper=1))
    found, refit = reweight(sir(toy), other), sir(other)
    for name in ("K", "r"):
        assert found.mean(name) == pytest.approx(refit.mean(name), rel=0.01)


def test_a_policy_from_1999_by_hand():
    run = sensitivity_2002.runs()["4", "Sandbar: Discrete form"]
    r, K = 0.1, 4000.0
    model = run.model.with_priors(K=K, r=r, initial_depletion=1.0)
    fit = sir(
        model.with_priors(early_catch=Uniform(lower=99.999, upper=100.001)), FromPriors(), draws=64
    )
    catch, N, path = model.stock.catch, K, {}
    taken = [100] * 12 + [*catch, catch[-1]] + [0.2 * model.stock.catch_in(1995)] * 9
    for year, each in enumerate(taken, start=1975):
        N = path[year] = N + r * N * (1 - N / K) - each
    found = sensitivity_2002.decisions(fit, 1999)["value"][10, "20% of the 1995 catch"]
    assert found["depletion"] == pytest.approx(path[2008] / K, rel=1e-4)
    assert found["P(B>now)"] == (path[2008] > path[1998])


def test_a_guess_never_sees_its_own_run():
    published = pd.read_csv(DATA / "sensitivity-2002" / "published.csv", dtype=str)
    own = (published["table"] == "4") & (published["run"] == "Sandbar: Prager form")
    own &= published["statistic"] == "projection"
    ledger = published.assign(basis=np.where(own, "derived", "none"))
    ledger.loc[own, "published"] = "99"
    found = sensitivity_2002.guesses(ledger)
    assert found.shape == (72, 3) and (found < 2).all(axis=None)
    assert found["copy the baseline"].iloc[0] == 0.49  # the discrete form's first cell


def test_supplied_series_give_refits(tmp_path, monkeypatch):
    monkeypatch.delenv("SHARKBOOK_CACHE", raising=False)
    folder = shutil.copytree(DATA / "sensitivity-2002", tmp_path / "sensitivity-2002")
    series = pd.read_csv(folder / "stand_in_indices.csv").query("version == 2006")
    series["series"] = series["series"].replace("Shark Observer", "Gulf Reef logs")
    series[["stock", "series", "year", "index", "cv"]].to_csv(folder / "indices.csv", index=False)
    rows = pd.read_csv(folder / "published.csv", dtype=str)
    rows.query("table == '23' and run == 'Blacktip: Prager form'").to_csv(
        folder / "published.csv", index=False
    )
    ledger = reproduce("sensitivity-2002", data=tmp_path, jobs=1).ledger
    twins = ledger["quantity"].str.endswith("E(Nfin/Nmsy)")
    assert set(ledger["basis"][~twins]) == {"refit"} and set(ledger["basis"][twins]) == {"identity"}
