import numpy as np
import pandas as pd
import pytest

from lib import FromPriors, LogNormal, calibration, sir, stored_evidence
from lib.app.cli import main


def test_the_command_ranks_each_truth_where_the_stored_calibration_does(tmp_path, capsys):
    """The calibration page holds the stored ranks to evenness. Each stock keeps its truth."""
    assert main(["calibrate", "--stocks", "2", "--jobs", "1", "--out", str(tmp_path)]) == 0
    ranks = pd.read_csv(tmp_path / "ranks.csv", index_col=["sampler", "stock"])
    assert "90% interval" in capsys.readouterr().out and len(ranks) == 8
    stored = stored_evidence("ranks").loc[ranks.index].drop(columns="converged")
    share = (stored + 2) / (calibration.RANKS + 3)
    errors = (ranks - stored) / np.sqrt(2 * calibration.RANKS * share * (1 - share))
    # Ranks that had nothing to do with the stored ones would lie about ten errors away.
    assert errors.count().sum() > 50 and np.sqrt((errors**2).mean(axis=None)) < 2


@pytest.mark.parametrize(
    ("mistake", "quantity"),
    [
        ({}, None),
        ({"observation_variance": 0.02}, "depletion"),
        ({"r": LogNormal(median=0.16, log_sd=0.5, upper=1)}, "r"),
    ],
    ids=["right", "too sure of the indices", "the wrong prior"],
)
def test_a_wrong_posterior_is_caught_and_the_right_one_is_not(mistake, quantity):
    def sampler(model, seed):
        return sir(model.with_priors(**mistake), FromPriors(), draws=8000, resample=199, seed=seed)

    model = calibration.trials()["SIR"][0].only_series("VIMS")
    ranks = calibration.calibrate(100, jobs=1, samplers={"trial": (model, sampler)})
    p = calibration.coverage(ranks).loc["trial", "p of even ranks"]
    caught = p.index[p < 0.001].tolist()
    assert quantity in caught if mistake else not caught, p


def test_even_ranks_have_exact_coverage():
    index = pd.MultiIndex.from_product([["a"], range(200)], names=["sampler", "stock"])
    found = calibration.coverage(pd.DataFrame({"K": range(200), "converged": 1}, index))
    assert found.iloc[0].tolist() == [0.5, 0.9, 1, 0]


def test_stated_errors_match_the_scatter_among_seeds():
    ratios = calibration.scatter(12).iloc[:, :2]
    for _, own in ratios.groupby(level=0):
        assert np.sqrt((own**2).mean(axis=None)) == pytest.approx(1, abs=0.3)
