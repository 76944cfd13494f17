import numpy as np
import pytest

from lib import ConstantCatch, ConstantHarvest, decision_table, project, sir


@pytest.fixture
def fit(toy):
    return sir(toy, draws=2**13, resample=500)


def test_harvest_rates_reach_their_closed_form_equilibria(fit):
    assert project(fit, ConstantHarvest(), 500)[-1] == pytest.approx(0.5)
    assert project(fit, ConstantHarvest(0.02), 900)[-1] == pytest.approx(1 - 0.02 / fit.draws["r"])


def test_a_catch_reaches_its_equilibrium_or_empties_the_stock(fit):
    settled = (1 + np.sqrt(1 - 20 / fit.quantities()["MSY"])) / 2
    assert project(fit, ConstantCatch(20), 900)[-1] == pytest.approx(settled)
    assert (project(fit, ConstantCatch(1e4), 3)[1:] == 0).all()


def test_a_horizon_counts_years_of_the_policy(fit):
    now, r = fit.model.abundance(fit.draws)[-1] / fit.draws["K"], fit.draws["r"]
    after = now + r * now * (1 - now) - 70 / fit.draws["K"]
    found = decision_table(fit, {"70": ConstantCatch(70)}, [1])["value"][1, "70"]
    assert found["depletion"] == pytest.approx(after.mean())
    assert found["P(B>Bmsy)"] == (after > 0.5).mean()
    assert found["P(B>now)"] == (after > now).mean()
