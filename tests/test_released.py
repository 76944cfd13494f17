"""What the releases offered and stored still works."""

import importlib
import pkgutil
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lib
from lib.core.priors import Prior
from lib.moved import MOVED
from lib.samplers.convergence import arviz


def test_every_released_import_path_leads_to_the_object_of_today(root):
    """The list has the full names that the releases' reference and pages gave."""
    for name in (root / "tests/data/released-names.txt").read_text("utf-8").split():
        found, last = pkgutil.resolve_name(name), name.rpartition(".")[2]
        if last in lib.__all__:
            assert found is getattr(lib, last), name


def test_every_old_module_can_be_imported():
    for old in MOVED:
        assert importlib.import_module(f"lib.{old}").__name__ == f"lib.{old}"


def test_the_old_import_statements_work():
    from lib.models.surplus import SurplusModel

    from lib.inference import checks
    from lib.models.bycatch import BycatchModel
    from lib.models.production import ProductionModel

    assert (checks.checklist, BycatchModel) == (lib.checklist, lib.BycatchModel)
    assert SurplusModel is lib.SurplusModel and issubclass(SurplusModel, ProductionModel)
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("lib.models.nothing")


@dataclass(frozen=True, kw_only=True, repr=False)
class OwnLogNormal(Prior):
    """A prior written with SciPy, which JAX cannot trace."""

    def uncut_log_density(self, value):
        return stats.lognorm.logpdf(value, 0.4, scale=0.3)

    def _score(self, value):
        return np.log(value / 0.3) / 0.4

    def _value(self, score):
        return 0.3 * np.exp(0.4 * score)


def test_a_users_own_kind_of_prior_serves_both_samplers(toy):
    noisy = lib.StateSpaceModel(
        toy.stock, {**toy.priors, "process_variance": lib.InverseGamma(shape=4, scale=0.01)}
    )
    for model, sampler in [(toy, lib.sir), (noisy, lib.mcmc)]:
        own = sampler(model.with_priors(r=OwnLogNormal(lower=0.05, upper=1)))
        assert own.converged
        assert own.mean("r") == pytest.approx(sampler(model).mean("r"), rel=0.03)


def test_a_selectivity_may_be_a_series():
    biology = lib.Biology(
        mortality=np.array([0.4, 0.2]),
        fecundity=np.array([0, 2]),
        growth=(100, 0.3, -1),
        weight=(1e-5, 3),
        pupping_month=1,
    )
    population = lib.Population(biology, (lib.Gear("line", pd.Series([0.5, 1], [1, 2])),))
    assert population.unfished.spawners[0] == pytest.approx(2 * np.exp(-0.4) / (1 - np.exp(-0.2)))


def test_a_posterior_of_the_first_release_opens(root):
    posterior = arviz().from_netcdf(root / "tests" / "data" / "posterior-version-1.nc").posterior
    assert posterior["depletion_by_year"].shape == (1, 20, 30)
    assert posterior["Bmsy"].values == pytest.approx(posterior["K"].values / 2)
    assert posterior.attrs["stock"] == "Sandbar"
