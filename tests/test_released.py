"""What the first release offered and stored still works."""

import importlib

import pytest

import lib
from lib.moved import MOVED
from lib.samplers.convergence import arviz


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_has_the_very_objects_of_the_new_ones(old):
    found = vars(importlib.import_module(f"lib.{old}"))
    for new in MOVED[old]:
        names = vars(importlib.import_module(f"lib.{new}"))
        own = {k: v for k, v in names.items() if getattr(v, "__module__", "") == f"lib.{new}"}
        assert own and all(found[k] is v for k, v in own.items() if not k.startswith("_"))


def test_the_old_import_statements_work():
    from lib.models.surplus import SurplusModel

    from lib.inference import checks
    from lib.models.bycatch import BycatchModel
    from lib.models.production import ProductionModel

    assert (checks.checklist, BycatchModel) == (lib.checklist, lib.BycatchModel)
    assert SurplusModel is lib.SurplusModel and issubclass(SurplusModel, ProductionModel)
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("lib.models.nothing")


def test_a_posterior_of_the_first_release_opens(root):
    posterior = arviz().from_netcdf(root / "tests" / "data" / "posterior-version-1.nc").posterior
    assert posterior["depletion_by_year"].shape == (1, 20, 30)
    assert posterior["Bmsy"].values == pytest.approx(posterior["K"].values / 2)
    assert posterior.attrs["stock"] == "Sandbar"
