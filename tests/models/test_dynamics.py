import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from lib import ConstantHarvest, Dynamics, InputError, project, sir
from lib.models.production.dynamics import EstimatedCurve, prager_step
from lib.support.autodiff import compiled


def by_ode(start, r, K, F):
    """The year's last abundance and its catch."""

    def rates(_, y):
        return [(r - F) * y[0] - r * y[0] ** 2 / K, F * y[0]]

    return integrate.solve_ivp(rates, (0, 1), [start, 0], rtol=1e-11, atol=1e-11).y[:, -1]


@given(st.floats(0.01, 1.5), st.floats(0.001, 2), st.floats(0, 2))
def test_prager_matches_an_ode_solver(depletion, r, F):
    after, catch = by_ode(1000 * depletion, r, 1000, F)
    assert prager_step(1000 * depletion, r, 1000.0, catch) == pytest.approx(after, rel=1e-6)


@pytest.mark.parametrize("gap", [0, 1e-12, -1e-7, 1e-5, -2e-5])
def test_prager_is_smooth_where_F_equals_r(gap):
    after, catch = by_ode(600, 0.3, 1000, 0.3 + gap)
    assert after == pytest.approx(600 / (1 + 0.3 * 0.6), rel=1e-4)
    assert prager_step(600.0, 0.3, 1000.0, catch) == pytest.approx(after, rel=1e-7)


def test_a_catch_that_cannot_be_taken_is_a_crash():
    most = max(by_ode(100, 0.3, 1000, F)[1] for F in np.linspace(1, 20, 60))
    assert most > 100
    assert prager_step(100.0, 0.3, 1000.0, 0.999 * most) > 0
    assert [prager_step(100.0, 0.3, 1000.0, c) for c in (1.001 * most, 1e9)] == [0, 0]
    assert prager_step(0.0, 0.3, 1000.0, 0.0) == 0


@pytest.mark.parametrize("peak", [0.2, np.exp(-1), 0.4, 0.5, 0.7])
def test_production_peaks_where_it_is_said_to(peak):
    dynamics, grid = Dynamics(peak), np.linspace(1e-4, 1, 10_000)
    surplus = dynamics.production(grid, np.full_like(grid, 0.3), np.ones_like(grid))
    assert grid[surplus.argmax()] == pytest.approx(peak, abs=2e-4)
    assert surplus.max() == pytest.approx(dynamics.fmsy(0.3) * peak)
    assert surplus[-1] == pytest.approx(0, abs=1e-12)


def test_fox_by_hand():
    one = np.ones(1)
    assert Dynamics(np.exp(-1)).step(500 * one, 0.2 * one, 1000 * one, 30 * one) == pytest.approx(
        500 + 0.2 * 500 * np.log(2) - 30
    )


@pytest.mark.parametrize("dynamics", [Dynamics(form="continuous"), Dynamics(0.4)], ids=repr)
def test_every_form_fits_and_settles_at_its_peak(toy, dynamics):
    fit = sir(toy.replace(dynamics=dynamics), draws=2**14, resample=200)
    assert fit.mean("K") == pytest.approx(1000, rel=0.3)
    assert project(fit, ConstantHarvest(), 400)[-1] == pytest.approx(dynamics.peak, rel=1e-4)


def test_the_continuous_form_is_schaefers_alone():
    with pytest.raises(InputError, match="needs Schaefer"):
        Dynamics(0.4, "continuous")


def test_prager_is_the_same_under_numpy_and_jax_and_has_the_right_slopes():
    now, r, catch = np.random.default_rng(0).uniform(0, [1300, 2, 500], (3000, 3)).T.copy()
    now[::7], catch[1500:] = 0, catch[1500:] / 50
    found = prager_step(now, r, 1000.0, catch)
    assert compiled(prager_step)(now, r, 1000.0, catch) == pytest.approx(found, rel=1e-5)
    assert 0 < (found[now > 0] == 0).mean() < 0.2

    slope = compiled(jax.grad(lambda *given: prager_step(*given).sum(), argnums=1))
    kept = (found > 50) & (now > 0)
    now, r, catch = now[kept], r[kept], catch[kept]
    above, below = (prager_step(now, r + nudge, 1000.0, catch) for nudge in (1e-4, -1e-4))
    assert slope(now, r, 1000.0, catch) == pytest.approx((above - below) / 2e-4, rel=1e-3, abs=0.01)


def test_an_estimated_curve_has_each_draws_own_shape():
    """There are more draws here than `path` takes at once."""
    peaks = np.linspace(0.1, 0.9, 20_000)
    curve, ones = EstimatedCurve(peaks), np.ones(20_000)
    assert curve.shape ** (1 / (1 - curve.shape)) == pytest.approx(peaks, rel=1e-7)
    after = curve.path(peaks, 0.3 * ones, ones, ones, 0, np.zeros(1))[-1]
    assert after - peaks == pytest.approx(0.3 / curve.shape * peaks)


class OtherProduction(Dynamics):
    def production(self, abundance, r, K):
        return r * abundance**2 / K * (1 - abundance / K)


class OtherCurve(OtherProduction):
    def step(self, abundance, r, K, catch):
        return np.maximum(abundance + self.production(abundance, r, K) - catch, 0)


class WholeCurve(OtherCurve):
    def fmsy(self, r):
        return 2 * r / 9


def test_a_subclass_that_changes_only_part_of_the_curve_is_refused(toy):
    """This curve peaks at 2/3 of K, with a yield of 4rK/27."""
    with pytest.raises(InputError, match="`step` and `production` describe different curves"):
        toy.replace(dynamics=OtherProduction())
    with pytest.raises(InputError, match=r"peaks at 0\.67 of K"):
        toy.replace(dynamics=OtherCurve())
    model = toy.replace(dynamics=WholeCurve(peak=2 / 3))
    draws = model.complete({"K": np.array([2700.0]), "r": np.array([0.5])})
    assert model.quantities(draws, model.abundance(draws))["MSY"] == pytest.approx(200)
