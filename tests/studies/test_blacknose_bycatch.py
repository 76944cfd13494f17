import pandas as pd
import pytest

from lib import blacknose_bycatch, fit_bycatch
from lib.studies.blacknose_bycatch import simulations
from lib.studies.context import Context


def test_real_effort_gives_table_6(external, root):
    days = pd.read_csv(external / "gulf_shrimp_effort.csv").query("1972 <= year <= 2006")
    fleet = days.assign(
        depth=days["fathom_zone"].clip(upper=2), hours=24 * days["effort_days"].fillna(0)
    )
    folder = root / "data" / "blacknose-bycatch"
    fleet = fleet.merge(pd.read_csv(folder / "effort.csv")[["year", "nets"]])
    ours = blacknose_bycatch.derived_bycatch(fleet)
    printed = pd.read_csv(folder / "published.csv").query("table == 6 and statistic == 'estimate'")
    printed = printed[printed["quantity"].str.isdigit() & printed["run"].isin(ours.columns)]
    assert len(printed) == 5 * 35
    found = [ours[row.run][int(row.quantity)] for row in printed.itertuples()]
    assert found == pytest.approx(printed["published"].tolist(), rel=0.005)
    tilted = blacknose_bycatch.derived_bycatch(blacknose_bycatch.effort(tilted=True))
    assert tilted["Trend, TED"].tolist() == pytest.approx(ours["Trend, TED"].tolist(), rel=0.06)


def test_simulated_tows_have_table_2s_totals_and_give_back_their_model():
    tows = blacknose_bycatch.simulated_tows(1)
    assert (len(tows), tows["hours"].sum()) == (30_548, pytest.approx(29_174.9))
    summary, (_, truth) = (
        fit_bycatch(tows).summary(),
        blacknose_bycatch.published_model("Trend, TED"),
    )
    assert (abs(summary["estimate"] - truth[summary.index]) < 3 * summary["sd"]).all()


def test_a_set_of_the_study_is_the_plain_fit_to_the_tows_of_its_seed(monkeypatch):
    monkeypatch.setattr(simulations, "REPLICATES", 3)
    monkeypatch.setattr(simulations, "VARIED_REPLICATES", 2)
    monkeypatch.setattr(simulations, "MODELS", {"Trend, TED": simulations.MODELS["Trend, TED"]})
    context = Context(jobs=1)
    found = simulations.refits(context)
    assert found.loc["break in 1989"].notna().all().tolist() == [True, True, False]
    fit = fit_bycatch(blacknose_bycatch.simulated_tows(context.rng(("blacknose-bycatch", 1))))
    yearly = fit.bycatch(blacknose_bycatch.effort(tilted=True)).rename(index=str)
    expected = pd.concat([fit.summary(), yearly.rename(columns={"bycatch": "estimate"})]).stack()
    assert found.loc["Trend, TED"][1][expected.index].tolist() == pytest.approx(
        expected.tolist(), rel=1e-5, abs=1e-5
    )
