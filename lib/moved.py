"""Import paths of earlier releases, which keep working although their code has moved."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "models.age_structured": ["models.ages.model", "models.ages.settings"],
    "models.dynamics": ["models.production.dynamics"],
    "models.likelihood": ["models.production.likelihoods"],
    "models.negative_binomial": ["models.bycatch.regression"],
    "models.population": ["models.ages.population"],
    "models.state_space": ["models.production.state_space"],
    "models.surplus": ["models.production.surplus"],
    "inference.checks": [
        "checks.acceptance",
        "checks.influence",
        "checks.predictive",
        "checks.retrospective",
    ],
    "inference.convergence": ["samplers.convergence"],
    "inference.ensembles": ["samplers.ensembles"],
    "inference.hamiltonian": ["samplers.hamiltonian"],
    "inference.mixture": ["samplers.mixture"],
    "inference.peaks": ["samplers.peaks"],
    "inference.weighted": ["samplers.weighted"],
}
"""Each module that has gone, and the modules that now hold its names."""


class _Forwarder(MetaPathFinder, Loader):
    """Python asks this for any module that it cannot find. It makes one from the new modules."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        return ModuleSpec(fullname, self) if package == __package__ and name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for new in MOVED[module.__name__.partition(".")[2]]:
            names = vars(importlib.import_module(f".{new}", __package__))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("_")})


def forward_old_paths() -> None:
    """Let `import` find the modules in `MOVED`."""
    sys.meta_path.append(_Forwarder())
