import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lib import calibration, sir
from lib.app.cli import main


def test_both_samplers_are_calibrated(tmp_path, capsys):
    """This finds only a gross fault. The calibration page holds many more stocks to even ranks."""
    assert main(["calibrate", "--stocks", "8", "--out", str(tmp_path)]) == 0
    ranks = pd.read_csv(tmp_path / "ranks.csv", index_col=["sampler", "stock"])
    assert "90% interval" in capsys.readouterr().out and len(ranks) == 32
    # Each of the counts below is held to its own 99.99% range.
    for column, share in {"50% interval": 0.5, "90% interval": 0.9}.items():
        counts = (8 * calibration.coverage(ranks)[column]).round()
        assert counts.between(*stats.binom.interval(0.9999, 8, share)).all()


def test_an_overconfident_fit_is_caught():
    def overconfident(model, seed):
        return sir(model.with_priors(observation_variance=0.004), draws=4000, seed=seed)

    trial = calibration.trials()["SIR"][0], overconfident
    found = calibration.coverage(calibration.calibrate(20, jobs=1, samplers={"wrong": trial}))
    assert found.loc["wrong", "depletion"]["90% interval"] < 0.6


def test_even_ranks_have_exact_coverage():
    index = pd.MultiIndex.from_product([["a"], range(200)], names=["sampler", "stock"])
    found = calibration.coverage(pd.DataFrame({"K": range(200), "converged": 1}, index))
    assert found.iloc[0].tolist() == [0.5, 0.9, 1, 0]


def test_stated_errors_match_the_scatter_among_seeds():
    ratios = calibration.scatter(12).iloc[:, :2]
    for _, own in ratios.groupby(level=0):
        assert np.sqrt((own**2).mean(axis=None)) == pytest.approx(1, abs=0.3)
