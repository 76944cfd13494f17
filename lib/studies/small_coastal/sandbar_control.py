"""The control: the sandbar assessment of SEDAR 11, which used the same program.

Its report prints the error weights and the parts of the objective, which the working paper does
not. What it leaves out we inferred from its base run, so its other four runs can test the model.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.priors import LogNormal
from ...core.stock import Index
from ...inference.ages.fit import AgeFit, fit_ages
from ...models.ages.model import AgeStructuredModel
from ...models.ages.population import Biology, Gear, Population
from ...models.ages.settings import Errors, Survey
from ...support import given
from ..context import DEFAULT, Context
from ..ledger.agreement import Cell, Key, build_ledger
from ..ledger.assembly import with_twins
from ..ledger.recipes import Given
from ..results import Reproduction
from .cells import estimate
from .declared import TWINS
from .tables import DOCUMENT

RUNS = ["base", "SB-1", "SB-2", "SB-SPR50", "equal-CV"]
Q_BOUND = 1e-6
QUANTITIES = {
    "MSY (kg)": "MSY",
    "Pups-virgin": "R0",
    "SSF2004": "SSF",
    "B2004": "B",
    "B2004/Bvirgin": "B/B0 at new year",
    "SSF2004/SSFvirgin": "SSF/SSF0",
    "SSF2004/SSFMSY": "SSF/SSFmsy",
    "SPRMSY": "SPRmsy",
    "F2004": "F",
    "FMSY": "Fmsy",
    "F2004/FMSY": "F/Fmsy",
    "Pup-survival": "pup_survival",
    "alpha": "alpha",
    "steepness": "steepness",
}


def sandbar(run: str = "base", context: Context = DEFAULT) -> AgeStructuredModel:
    """One run of SEDAR 11's age-structured sandbar assessment, with our inferred bound on q.

    "SB-1" weights each index value by its CV. "SB-2" adds three indices. "SB-SPR50" raises
    survival by 1.5% and fixes that of pups. "equal-CV" gives the indices the CV of the catches.
    """
    run = given.choice("run", run, RUNS)
    base = _base(context, all_indices=run == "SB-2").replace(name=f"Sandbar {run}")
    if run == "SB-1":
        return base.replace(errors=replace(base.errors, by_cv=True))
    if run == "equal-CV":
        return base.replace(errors=replace(base.errors, index=1))
    if run == "SB-SPR50":
        biology = base.population.biology
        biology = replace(biology, mortality=biology.mortality - np.log(1.015))
        return base.replace(population=replace(base.population, biology=biology), pup_survival=0.82)
    return base


def _base(context: Context, all_indices: bool) -> AgeStructuredModel:
    ages, indices = (context.read(DOCUMENT, f"sandbar_{name}") for name in ("ages", "indices"))
    catch = context.read(DOCUMENT, "sandbar_catch").set_index("year")
    if not all_indices:
        indices = indices.query("role == 'base'")
    surveys = []
    for (name, curve), rows in indices.groupby(["series", "curve"], sort=False):
        index = Index(name, rows["year"], rows["index"], rows["cv"])
        surveys.append(Survey(index, Gear(name, ages[curve]), month=None, q_bound=Q_BOUND))
    biology = Biology(
        mortality=ages["mortality"],
        # A female gives birth a year after she matures: 8.4 pups, half female, every second year.
        fecundity=ages["maturity"].shift(1, fill_value=0) * 8.4 / 2 / 2,
        # L∞ is printed as a precaudal length, but weight needs the fork length.
        growth=(1.1 * 164 + 1, 0.089, -3.8),
        weight=(1.09e-5, 3.012),
        pupping_month=6,
    )
    return AgeStructuredModel(
        name="Sandbar",
        population=Population(biology, tuple(Gear(fleet, ages[fleet]) for fleet in catch)),
        catch=catch,
        surveys=tuple(surveys),
        modern_from=1981,
        constant_effort=("commercial", "menhaden"),
        ramp_to="first modern",
        doubtful_catches={("recreational", 1983): 10},
        # The report prints a mode of 0.75 and a CV of 0.3.
        pup_survival=LogNormal(median=0.82, log_sd=np.sqrt(np.log1p(0.3**2)), upper=0.99),
        errors=Errors(cv=0.1, estimate_cv=True, index=5, historic=2, effort_variance=5),
    )


def control(context: Context = DEFAULT) -> Reproduction:
    """Fit the five sandbar runs, and compare them with the report.

    The ledger is that of its Table 4.4, and is no part of the five documents' ledger. The results
    are the `fits` by run, and the `terms` of the objective beside the published ones.
    """
    fits = {run: fit_ages(sandbar(run, context), fmsy_known=True) for run in RUNS}

    def cell(key: Key) -> Cell:
        fit = Given("fit", fits[key.run])
        found = estimate(fit, QUANTITIES[key.quantity], key.statistic).result({})
        if (key.run, key.quantity) == ("SB-SPR50", "Pup-survival"):
            return replace(found, basis="prior", note="fixed at this value")
        if key.run == "base":
            return replace(found, basis="tuning")
        return with_twins(TWINS, key, found)

    ledger = build_ledger(context.published(DOCUMENT, "sandbar_results"), cell)
    terms = context.read(DOCUMENT, "sandbar_terms").set_index(["run", "kind", "component"])
    ours = pd.concat({run: _as_published(fit) for run, fit in fits.items()})
    return Reproduction(ledger, {"fits": fits, "terms": terms.assign(recomputed=ours)})


def _as_published(fit: AgeFit) -> pd.Series:
    """The terms under the report's labels. It does not print the penalty."""
    terms = fit.terms()
    categories = {
        "catch": terms["catch"].sum(),
        "indices": terms["indices"].sum(),
        "effort process error": terms["effort"].sum(),
        # This includes the constant of the flat prior on R0.
        "recruitment prior": terms["prior"].sum() + np.log(fit.model.R0_bounds[1]),
    }
    series = pd.concat([terms["catch"], terms["indices"]])
    return pd.concat({"category": pd.Series(categories), "series": series})
