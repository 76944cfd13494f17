"""Import paths of earlier releases, which keep working although their code has moved."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED: dict[str, list[str]] = {
    "checks": [],
    "checks.acceptance": ["assessment.checks.acceptance"],
    "checks.evidence": ["assessment.checks.acceptance"],
    "checks.influence": ["assessment.checks.bounds", "assessment.checks.conflict"],
    "checks.predictive": [
        "assessment.checks.priors",
        "assessment.checks.runs",
        "assessment.checks.scatter",
    ],
    "checks.retrospective": ["assessment.checks.hindcast", "assessment.checks.retrospective"],
    "checks.single_values": ["assessment.checks.single_values"],
    "checks.size": ["assessment.checks.size"],
    "cli": ["app.cli"],
    "compared_runs": ["app.compared_runs"],
    "core.arrays": ["support.arrays"],
    "core.autodiff": ["support.autodiff", "core.traced_priors"],
    "core.catch_table": ["readers.catch_table"],
    "core.column_patterns": ["readers.columns"],
    "core.columns": ["readers.columns"],
    "core.error_table": ["readers.index_errors", "readers.index_table"],
    "core.files": ["support.files"],
    "core.given": ["support.given"],
    "core.headings": ["readers.headings"],
    "core.index_cells": ["readers.index_table"],
    "core.index_errors": ["readers.index_errors"],
    "core.index_table": ["readers.index_table"],
    "core.numerals": ["readers.numerals"],
    "core.plain_table": ["readers.plain_table"],
    "core.preview": ["readers.preview"],
    "core.progress": ["support.progress"],
    "core.sheets": ["readers.sheets"],
    "core.spelling": ["support.spelling"],
    "core.tables": ["readers.tables", "readers.years"],
    "core.types": ["support.types"],
    "display.comparison": ["studies.ledger.comparison"],
    "display.verdicts": ["studies.ledger.verdicts"],
    "inference.advice": ["assessment.advice"],
    "inference.age_fit": ["inference.ages.fit"],
    "inference.age_mode": ["inference.ages.mode"],
    "inference.age_posterior": ["inference.ages.posterior"],
    "inference.assessment": ["assessment.assess"],
    "inference.bycatch_fit": ["inference.bycatch.fit"],
    "inference.checks": [
        "assessment.checks.acceptance",
        "assessment.checks.conflict",
        "assessment.checks.hindcast",
        "assessment.checks.priors",
        "assessment.checks.runs",
        "assessment.checks.scatter",
    ],
    "inference.convergence": ["samplers.convergence"],
    "inference.coordinates": ["inference.production.coordinates"],
    "inference.differences": ["inference.production.differences"],
    "inference.ensembles": ["samplers.ensembles"],
    "inference.fit": ["samplers.fitted", "inference.production.fit"],
    "inference.hamiltonian": ["samplers.hamiltonian"],
    "inference.importance": ["inference.production.importance"],
    "inference.mcmc": ["inference.production.mcmc"],
    "inference.measures": ["assessment.measures"],
    "inference.mixture": ["samplers.mixture"],
    "inference.peaks": ["samplers.peaks"],
    "inference.projection": ["assessment.projection"],
    "inference.proposals": ["inference.production.proposals"],
    "inference.refit": ["inference.production.refit"],
    "inference.weighted": ["samplers.weighted"],
    "models.age_structured": ["models.ages.model", "models.ages.settings"],
    "models.dynamics": ["models.production.dynamics"],
    "models.likelihood": ["models.production.likelihoods"],
    "models.negative_binomial": ["models.bycatch.regression"],
    "models.population": ["models.ages.population"],
    "models.state_space": ["models.production.state_space"],
    "models.state_space_density": ["models.production.state_space_density"],
    "models.surplus": ["models.production.surplus"],
    "mystery": ["app.mystery"],
    "pooling": ["app.pooling"],
    "report": ["app.report"],
    "results": ["app.results"],
    "stock_file": ["app.stock_file"],
    "stock_file_keys": ["app.stock_file_keys"],
    "stored_run": ["app.stored_run"],
    "studies.assembly": ["studies.ledger.assembly"],
    "studies.common": ["studies.context", "studies.results", "studies.meyer_and_millar"],
    "studies.declarations": ["studies.ledger.declarations"],
    "studies.errata": ["studies.ledger.errata"],
    "studies.explanation": ["studies.ledger.explanation"],
    "studies.identities": ["studies.ledger.identities"],
    "studies.programs": ["studies.ledger.programs"],
    "written_priors": ["app.written_priors"],
}
"""Each module that has gone, and the modules that now hold its names."""


class _Forwarder(MetaPathFinder, Loader):
    """Python asks this for any module that it cannot find. It makes one from the new modules."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != __package__ or name not in MOVED:
            return None
        return ModuleSpec(fullname, self, is_package=True)  # other old paths may lie within it

    def exec_module(self, module: ModuleType) -> None:
        for new in MOVED[module.__name__.partition(".")[2]]:
            names = vars(importlib.import_module(f".{new}", __package__))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("_")})


def forward_old_paths() -> None:
    """Let `import` find the modules in `MOVED`."""
    sys.meta_path.append(_Forwarder())
