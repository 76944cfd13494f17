"""The smoothhound study's data files follow from their sources."""

import numpy as np
import pandas as pd
import pytest

from lib import BycatchModel, fit_bycatch
from lib.studies.context import DEFAULT

SURVEYS = {"GROUNDTRF": 3, "GROUNDTRS": 2}
"""The third of the year in which each survey tows."""
DEPTH_LIMITS = [20, 30, 40, 60, 80]
MODEL = BycatchModel(
    year="effects",
    strata=("area", "depth"),
    penalties=dict.fromkeys(["mean", "year", "dataset", "area", "depth"], 0),
)


def read_tows(folder):
    """The tows to 2012, with the count of each species and the class of depth."""
    tows = pd.read_csv(folder / "tows.csv").query("year <= 2012")
    caught = pd.read_csv(folder / "smoothhounds.csv", index_col="tow")["mustelus"]
    return tows.assign(
        mustelus=tows["tow"].map(caught).fillna(0),
        depth=np.digitize(tows["depth_m"], DEPTH_LIMITS, right=True),
        hours=tows["tow_hours"],
        source="research",
    )


def yearly_figures(tows):
    """One survey's index and CV, and the sample behind them, for each year with a catch."""
    tows = tows[tows.groupby("year")["catch"].transform("sum") > 0]
    fit = fit_bycatch(tows, MODEL)
    assert not fit.problems
    sample = tows.assign(positive=tows["catch"] > 0).groupby("year")
    sample = sample.agg(
        tows=("tow", "size"),
        hours=("hours", "sum"),
        positive_tows=("positive", "sum"),
        sharks=("catch", "sum"),
    )
    years = [f"year[{year}]" for year in sample.index]
    others = fit.parameters[fit.layout.names].mask(lambda effects: effects.index.isin(years), 0)
    mean_rate = np.exp(fit.layout.design(MODEL.with_dataset(tows)) @ others).mean()
    centring = np.eye(len(years)) - 1 / len(years)
    variance = np.diag(centring @ fit.covariance.loc[years, years].to_numpy() @ centring)
    index = mean_rate * np.exp(fit.parameters[years].to_numpy())
    return sample.assign(index=index, cv=np.sqrt(np.expm1(variance)))


def indices(tows, species):
    tows = tows.assign(catch=tows[species])
    parts = {name: yearly_figures(tows[tows["trimester"] == k]) for name, k in SURVEYS.items()}
    return pd.concat(parts, names=["series"])


@pytest.mark.parametrize(
    ("file", "species"), [("seamap_indices", "mustelus"), ("placebo_indices", "sharpnose")]
)
def test_the_indices_follow_from_the_tows(external, file, species):
    stored = DEFAULT.read("smoothhound", file).set_index(["series", "year"])
    rebuilt = indices(read_tows(external / "seamap"), species)
    assert rebuilt.index.tolist() == stored.index.tolist() and set(rebuilt) == set(stored)
    last_digit = {"index": 1e-5, "cv": 1e-3, "hours": 0.1}
    for column in stored:
        assert np.abs(rebuilt[column] - stored[column]).max() <= last_digit.get(column, 0), column


def test_the_catch_follows_from_the_published_fit():
    path = DEFAULT.read("smoothhound", "base_trajectory").set_index("year")
    product = path["abundance"] * path["exploitation_rate"]
    catch = DEFAULT.read("smoothhound", "approximate_catch").set_index("year")["catch"]
    assert catch.to_dict() == (200_000 * product / product.max()).round(-2).to_dict()
