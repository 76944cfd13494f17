"""Right models, with priors that are vague or flat, raise no warning."""

import pytest

from lib import InverseGamma, Uniform, checklist, mcmc, read_stock_file, sir


def warnings_of(fit):
    return checklist(fit).query("result == 'warning'")["finding"].tolist()


@pytest.mark.parametrize(
    "priors",
    [
        {"K": Uniform(lower=1000, upper=100_000)},
        {"initial_depletion": Uniform(lower=0.8, upper=1)},
        {"observation_variance": InverseGamma(shape=0.001, scale=0.001)},
    ],
    ids=lambda priors: next(iter(priors)),
)
def test_a_depleted_stock(root, priors):
    model = read_stock_file(root / "tests/data/one-table/stock.toml").model
    assert warnings_of(sir(model.with_priors(**priors), draws=16_000)) == []


@pytest.mark.parametrize("vague", ["process_variance", "observation_variance"])
def test_a_vague_variance_of_the_state_space_model(root, vague):
    model = read_stock_file(root / "tests/data/loguniform-variances/stock.toml").model
    priors = {
        "process_variance": InverseGamma(shape=4, scale=0.01),
        "observation_variance": InverseGamma(shape=2, scale=0.03),
        vague: InverseGamma(shape=0.001, scale=0.001),
    }
    fit = mcmc(model.with_priors(**priors))
    assert warnings_of(fit) == []
    assert fit.summary("MSY")["median"].item() == pytest.approx(1026, rel=0.02)


def test_a_uniform_prior_on_each_q_is_not_blamed_on_the_data(root):
    """These six series were simulated from a stock that they follow down to under half of K."""
    fit = mcmc(read_stock_file(root / "tests/data/uniform-q/stock.toml").model)
    result, words = checklist(fit).loc["The data inform the size of the stock"]
    assert result == "pass" and 'catchability = "uniform" narrows K by itself' in words
