"""The inputs of the three species, our corrections to them, and the model of each run."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core import given
from ...core.priors import LogNormal
from ...core.stock import Index
from ...inference.age_fit import exact_history
from ...models.ages.model import AgeStructuredModel, Errors, Survey
from ...models.ages.population import Biology, Gear, Population
from ..common import DEFAULT, Context

DOCUMENT = "small-coastal"
PAPER, FINAL = "working paper", "final report"
RUNS = ["Sharpnose base", "Sharpnose S1", "Bonnethead base", "Bonnethead S1", "Blacknose base"]
CHOSEN = (0.3, 1.0)
"""Our CVs of catch and of effort. The paper prints neither."""
RAMPS, PUPPING = "the base run's ramps", "pups counted in their month of birth"
"""Two inferred settings, which `model` can undo as it can a correction."""
NEW_YEAR = "unfished biomass at the new year"
"""A third, which changes only how a result is read."""


@dataclass
class Inputs:
    """One species' tables, from one version of the assessment."""

    catch: pd.DataFrame
    indices: pd.DataFrame
    biology: pd.DataFrame
    life_history: pd.DataFrame

    @classmethod
    def read(cls, species: str, version: str, context: Context) -> "Inputs":
        """Read them afresh, so that a correction may change them."""
        tables = [context.read(DOCUMENT, name) for name in cls.__annotations__]
        own = [t[(t["species"] == species) & (t["version"] == version)].iloc[:, 2:] for t in tables]
        catch, indices, biology, life_history = own
        return cls(
            catch.set_index("year").astype(float),
            indices.set_index(["series", "year"]).sort_index(),
            biology.set_index("age"),
            life_history,
        )


def _copy(table: str, *place: object) -> Callable[[Inputs, Inputs], None]:
    """A correction that takes some cells from the final report."""

    def correct(paper: Inputs, final: Inputs) -> None:
        getattr(paper, table).loc[place] = getattr(final, table).loc[place].to_numpy()

    return correct


def _count_shrimp_once(paper: Inputs, _: Inputs) -> None:
    paper.catch["shrimp_bycatch"] -= paper.catch.drop(columns="shrimp_bycatch").sum(axis=1)


_ALL = slice(None)
CORRECTIONS = {
    "sharpnose": {
        "maturity one age earlier": _copy("biology", _ALL, "maturity"),
        "the 1981 shrimp peak smoothed": _copy("catch", [1981], "shrimp_bycatch"),
        "Texas index 0.8, not 8.0, in 1977 and 1993": _copy(
            "indices", ("Texas", [1977, 1993]), "index"
        ),
    },
    "bonnethead": {
        "the shrimp column less the other fleets": _count_shrimp_once,
        "juvenile gillnet index 0.602, not 1, in 1996": _copy(
            "indices", ("PC-GN j", [1996]), "index"
        ),
    },
    "blacknose": {
        "maturity at ages 2 and 3 swapped": _copy("biology", _ALL, "maturity"),
        "its own growth and weight, not sharpnose's L∞": _copy("life_history", _ALL, _ALL),
    },
}


def errors(catch_cv: float, effort_cv: float) -> Errors:
    """The error weights at one point of the grid. Indices have a CV of 0.6 throughout."""
    return Errors(cv=0.6, index=1, catch=catch_cv / 0.6, effort=effort_cv / 0.6)


def model(
    run: str, version: str = PAPER, undo: Collection[str] = (), context: Context = DEFAULT
) -> AgeStructuredModel:
    """One of the five runs, with every correction but those in `undo`; or a final base run."""
    given.choice("version", version, [PAPER, FINAL])
    species = str(run).partition(" ")[0].lower()
    given.choice("the species of a run", species, CORRECTIONS)
    undoable = [RAMPS, PUPPING, NEW_YEAR, *(name for own in CORRECTIONS.values() for name in own)]
    for name in filter(None, given.sequence("undo", undo)):
        given.choice("a name in undo", name, undoable)
    inputs = Inputs.read(species, version, context)
    for name, correct in CORRECTIONS[species].items():
        if version == PAPER and name not in undo:
            correct(inputs, Inputs.read(species, FINAL, context))
    if (run, version) == ("Bonnethead base", PAPER) and RAMPS not in undo:
        # Table BH-1 has run S1's ramps, which rise to geometric means; the base run's rise to 1995.
        catch = inputs.catch
        scale = catch.loc[1995] / np.exp(np.log(catch.loc[1996:2000, ["longline", "nets"]]).mean())
        for fleet, like in [
            ("longline", "longline"),
            ("longline_discards", "longline"),
            ("nets", "nets"),
        ]:
            catch.loc[:1994, fleet] *= scale[like]

    life, ages = inputs.life_history.iloc[0], inputs.biology
    curves = (
        context.read(DOCUMENT, "selectivity")
        .query("species == @species")
        .pivot(index="age", columns="curve", values="selectivity")
    )
    used = context.read(DOCUMENT, "curves").query("species == @species").set_index("name")["curve"]
    gears = {
        name: Gear(name, curves[k].fillna(0).clip(0, 1).to_numpy()) for name, k in used.items()
    }
    biology = Biology(
        mortality=ages["mortality"].to_numpy(),
        fecundity=ages.eval("maturity * pups").to_numpy(),
        growth=(life["longest"], life["growth_rate"], life["age_at_zero"]),
        weight=(life["weight_factor"], life["weight_power"]),
        pupping_month=1 if PUPPING in undo else int(life["pupping_month"]),
    )
    surveys = tuple(
        Survey(Index(name, *(rows[c].to_numpy() for c in ("year", "index", "cv"))), gears[name])
        for name, rows in inputs.indices.reset_index().groupby("series")
    )
    weights = errors(*CHOSEN)
    return AgeStructuredModel(
        name=run,
        population=Population(biology, tuple(gears[name] for name in inputs.catch)),
        catch=inputs.catch,
        surveys=surveys,
        modern_from=1972,
        constant_effort=("shrimp_bycatch",),
        pup_survival=LogNormal(
            median=life["pup_survival"], log_sd=np.sqrt(np.log1p(0.3**2)), upper=1
        ),
        R0_bounds=(life["least_R0"], 1e10),
        errors=replace(weights, by_cv=True, index=1 / weights.cv)
        if run == "Sharpnose S1"
        else weights,
    )


def printed_start(printed: pd.DataFrame, run: str) -> tuple[float, float]:
    """A run's printed R0 and pup survival."""
    values = printed.query("run == @run and statistic == 'estimate'").set_index("quantity")[
        "published"
    ]
    return float(values["R0"]), float(values["Pup-survival"])


def at_printed(run: AgeStructuredModel, printed: pd.DataFrame) -> pd.Series:
    """The quantities that follow from the printed R0 and pup survival, and the catches."""
    start = printed_start(printed, run.name)
    return run.population.quantities(*start, exact_history(run, *start))
