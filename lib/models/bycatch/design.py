"""The settings of the bycatch model, and how tables of tows and of effort become its arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from ...support import given
from ...support.spelling import suggestion
from ...support.types import Array, InputError, Integers, Seed
from . import fleet
from .regression import Regression
from .tables import OBSERVER, RESERVED, checked_effort, checked_tows, refuse

PENALTIES = {"mean": 0.5, "year": 0.5, "dataset": 0.5, "trimester": 0.5, "area": 0.1, "depth": 0.1}
EXCLUDER = "observer with excluder"
LOG_R, LOG_PRECISION = "log r", "log precision"
_TRENDS = ("trend before", "trend after")


@dataclass(frozen=True, kw_only=True)
class BycatchModel:
    """The log of the catch an hour is a sum of effects: mean, year, each of `strata` and dataset.

    Tows are a data frame of `year`, the `strata`, `source` ("observer" for the fleet itself, or
    "research"), `hours` and `catch`. Every level has a coefficient, and the penalties alone
    decide how the mean is shared among them.

    Parameters
    ----------
    year
        "effects", "none", or "trend": a slope times i before `break_year` and another times i from
        then on, where i is 1 in the first year. The two lines do not meet.
    excluder
        Whether the fleet's tows are a dataset of their own from `excluder_year` on.
    penalties
        By factor, b in the penalty b × coefficient², or b (mean - 1)². One not named takes 0.5.
    random_effect, precision_penalty
        Whether each combination of year, strata and dataset has a normal effect, and b in the
        lognormal prior on its precision; 0 is no prior.
    """

    year: Literal["effects", "none", "trend"] = "trend"
    excluder: bool = True
    strata: tuple[str, ...] = ("trimester", "area", "depth")
    break_year: int = 1990
    excluder_year: int = 1990
    penalties: Mapping[str, float] = field(default_factory=PENALTIES.copy)
    random_effect: bool = False
    precision_penalty: float = 1.75

    def __post_init__(self) -> None:
        given.choice("year", self.year, ["effects", "none", "trend"])
        given.keep(
            self,
            strata=given.names("strata", self.strata),
            penalties=given.mapping("penalties", self.penalties),
            excluder=given.flag("excluder", self.excluder),
            random_effect=given.flag("random_effect", self.random_effect),
            break_year=given.whole_number("break_year", self.break_year),
            excluder_year=given.whole_number("excluder_year", self.excluder_year),
        )
        for name in self.strata:
            if name in (*RESERVED, *_TRENDS) or "[" in name:
                raise InputError(f"a stratum cannot be named {name!r}; rename that column")
        given.number("precision_penalty", self.precision_penalty, 0)
        for name, b in self.penalties.items():
            given.number(f"the penalty of {name}", b, 0)
            self._require_factor(name, b)

    def _require_factor(self, name: str, b: float) -> None:
        """One of the paper's strata may be named in vain, unless it seems meant for another."""
        known = ["mean", "year", "dataset", *self.strata]
        all_have_one = set(self.strata) <= set(self.penalties)
        if name in known or (name in PENALTIES and (all_have_one or b == PENALTIES[name])):
            return
        raise InputError(f"penalties: there is no factor {name!r}; {suggestion(name, known)}")

    @property
    def factors(self) -> list[str]:
        """The columns whose levels have coefficients."""
        if self.year == "effects":
            return ["year", *self.strata, "dataset"]
        return [*self.strata, "dataset"]

    def penalty(self, factor: str) -> float:
        """The b of a factor, or of "mean". The trends have no penalty."""
        return 0.0 if factor in _TRENDS else self.penalties.get(factor, 0.5)

    def with_dataset(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows with their `dataset`. Those without a `source` are the fleet's."""
        source = np.asarray(rows.get("source", OBSERVER), object)
        late = rows["year"].to_numpy() >= self.excluder_year
        fitted = self.excluder & late & (source == OBSERVER)
        return rows.assign(dataset=np.where(fitted, EXCLUDER, source))

    def cells(self, tows: pd.DataFrame) -> pd.DataFrame:
        """The tows, checked and sorted by `cell`, with those alike merged and counted."""
        tows = checked_tows(tows, self.strata)
        keys = ["year", *self.strata, "source"]
        repeats = tows.groupby([*keys, "hours", "catch"], observed=True).size()
        # The rows are sorted, so a new cell begins wherever the code of a key changes.
        begins = np.diff(repeats.index.codes[: len(keys)], prepend=-1).any(axis=0)
        return repeats.reset_index(name="repeats").assign(cell=begins.cumsum() - 1)

    def layout(self, rows: pd.DataFrame) -> "Layout":
        """The coefficients that these rows call for."""
        rows = self.with_dataset(rows)
        levels = {factor: sorted(rows[factor].unique()) for factor in self.factors}
        return Layout(self, levels, int(rows["year"].min()))


@dataclass(frozen=True, eq=False)
class Layout:
    """A model with the levels of its factors, which fix the order of its coefficients."""

    model: BycatchModel
    levels: Mapping[str, Sequence[object]]
    first_year: int

    @property
    def names(self) -> list[str]:
        """The coefficients' names, such as `mean`, `trend before` and `area[2]`."""
        effects = [
            f"{factor}[{level}]" for factor, levels in self.levels.items() for level in levels
        ]
        trends = _TRENDS if self.model.year == "trend" else ()
        return ["mean", *trends, *effects]

    @property
    def free_count(self) -> int:
        """The coefficients that the data can tell apart. As in the paper, r is not counted."""
        return len(self.names) - len(self.levels)

    def contrasts(self) -> pd.DataFrame:
        """Each quantity that the data can tell apart, as a row of multiples of the coefficients."""
        table = pd.DataFrame(np.eye(len(self.names)), self.names, self.names)
        for factor, levels in self.levels.items():
            first, *others = (f"{factor}[{level}]" for level in levels)
            table.loc[others, first] = -1.0
            table.loc["mean", first] = 1.0
            table = table.drop(index=first)
        return table

    def design(self, rows: pd.DataFrame, place: str = "effort") -> Array:
        """Equations 1 and 2 as a design matrix, for rows that have a `dataset`."""
        year, columns = rows["year"].to_numpy(), [np.ones(len(rows))]
        if self.model.year == "trend":
            i, before = year - self.first_year + 1.0, year < self.model.break_year
            columns += [np.where(before, i, 0), np.where(before, 0, i)]
        for factor, levels in self.levels.items():
            is_level = pd.Index(levels).to_numpy()[:, None] == np.asarray(rows[factor])
            unknown = ~is_level.any(axis=0)
            if unknown.any():
                refuse(rows, place, factor, unknown, self._no_tows(factor))
            columns += list(is_level)
        return np.column_stack(columns)

    def _no_tows(self, factor: str) -> str:
        """What to say of a level that has no coefficient."""
        way_out = "correct its spelling, or merge it with a similar one in both tables"
        if factor == "year":
            way_out = 'leave that year out, or set year="none" so that all years share one rate'
        elif factor == "dataset":
            way_out = f'the catch rate of the fleet needs tows whose source is "{OBSERVER}"'
            if self.model.excluder:
                way_out += (
                    f", both before and from the excluder_year of {self.model.excluder_year}; if "
                    "the fleet's gear did not change, set excluder=False"
                )
        known = ", ".join(map(repr, pd.Index(self.levels[factor]).tolist()[:12]))
        more = " and others" if len(self.levels[factor]) > 12 else ""
        return f"is a level that no tow has (the tows have {known}{more}); {way_out}"

    def regression(self, cells: pd.DataFrame) -> Regression:
        """The arrays of tows from `BycatchModel.cells`, padded with some that count for nothing."""
        factors = [name.partition("[")[0] for name in self.names]
        cell = cells["cell"].to_numpy()
        design = self.design(self.model.with_dataset(cells[np.diff(cell, prepend=-1) > 0]))
        if self.model.year == "trend" and not design[:, 1:3].any(axis=0).all():
            raise InputError(
                f"tows: two trends need tows both before and from {self.model.break_year}"
            )
        catch, repeats = cells["catch"].to_numpy(float), cells["repeats"].to_numpy(float)
        sizes, which_size = np.unique(catch, return_inverse=True)
        return Regression(
            design=_padded(design, 0.0),
            cell=_padded(cell, 0),
            hours=_padded(cells["hours"].to_numpy(float), 1.0),
            catch=_padded(catch, 0.0),
            repeats=_padded(repeats, 0.0),
            sizes=_padded(sizes, 0.0),
            tows_of_size=_padded(np.bincount(which_size, repeats), 0.0),
            penalty=np.array([self.model.penalty(factor) for factor in factors], float),
            centre=np.array([factor == "mean" for factor in factors], float),
        )

    def simulate(
        self, tows: pd.DataFrame, parameters: pd.Series, seed: Seed = 0, cell_sd: float = 0
    ) -> pd.DataFrame:
        """The tows with a catch drawn from the model. Cell effects leave its mean alone."""
        rng, source = given.generator(seed), ["source"] if "source" in tows else []
        keys = ["year", *self.model.strata, *source]
        cell = tows.groupby(keys, observed=True).ngroup().to_numpy()
        first = pd.Series(cell).drop_duplicates().sort_values().index  # each cell's first tow
        design = self.design(self.model.with_dataset(tows.iloc[first]), "tows")
        effects = rng.normal(-(cell_sd**2) / 2, cell_sd, len(design))
        rate = np.exp(design @ parameters[self.names].to_numpy(float) + effects)
        mean = tows["hours"].to_numpy(float) * rate[cell]
        r = np.exp(parameters[LOG_R])
        return tows.assign(catch=rng.negative_binomial(r, r / (r + mean)))

    def bycatch(
        self, effort: pd.DataFrame, parameters: pd.Series, covariance: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Each year's `bycatch`, nets × Σ hours × rate, and its `sd` by the delta method.

        `effort` has `year`, the strata and `hours`, and may have `hours_sd`, and the year's `nets`
        for each boat with `nets_sd`. Rates, hours and nets are taken to be independent.
        """
        years, arrays = self.effort(effort)
        names = [*self.names, LOG_PRECISION] if LOG_PRECISION in parameters else self.names
        values = parameters[names].to_numpy(float)
        covariances = None
        if covariance is not None:
            places = parameters.index.get_indexer(names)
            covariances = covariance.to_numpy()[np.ix_(places, places)]
        sd = np.sqrt(fleet.bycatch_variance(values, covariances, arrays))
        return pd.DataFrame({"bycatch": fleet.bycatch(values, arrays), "sd": sd}, years)

    def effort(self, effort: pd.DataFrame) -> tuple[pd.Index, fleet.Effort]:
        """The years of a table of effort, and its arrays, once it has been checked."""
        effort = checked_effort(effort, self.model.strata)
        rows = self.model.with_dataset(
            effort[effort["hours"] > 0].drop(columns="source", errors="ignore")
        )
        nets = effort.groupby("year")[["nets", "nets_sd"]].first()
        in_year = nets.index.to_numpy()[:, None] == rows["year"].to_numpy()
        return nets.index, fleet.Effort(
            design=self.design(rows),
            hours=np.where(in_year, rows["hours"].to_numpy(float), 0),
            hours_sd=np.where(in_year, rows["hours_sd"].to_numpy(float), 0),
            nets=nets["nets"].to_numpy(float),
            nets_sd=nets["nets_sd"].to_numpy(float),
        )


def _padded(values: Array | Integers, filler: float) -> Array:
    """Rows added up to a multiple of 512, so that similar sets of tows share compiled code."""
    added = -len(values) % 512
    return np.concatenate([values, np.full((added, *values.shape[1:]), filler)])
