from dataclasses import replace

import pytest

from lib import fit_ages, small_coastal
from lib.studies.context import DEFAULT
from lib.studies.results import OnDemand, Results


def test_the_corrected_shrimp_column_is_the_final_reports():
    paper, final = (
        small_coastal.model("Bonnethead S1", v).catch["shrimp_bycatch"]
        for v in ("working paper", "final report")
    )
    assert paper.loc[:1979].tolist() == pytest.approx(final.loc[:1979].tolist(), abs=1.1)


def test_the_base_ramps_aim_at_1995():
    catch = small_coastal.model("Bonnethead base").catch
    assert catch.loc[1994, ["longline", "nets"]].tolist() == pytest.approx(
        [19009 * 13 / 14, 49461 * 7 / 8], rel=0.002
    )


def test_names_that_undo_once_took_still_give_the_printed_inputs():
    sharpnose = small_coastal.model("Sharpnose base", undo=["the 1981 shrimp peak smoothed"])
    assert sharpnose.catch.loc[1981, "shrimp_bycatch"] == 1_679_872
    blacknose = small_coastal.model("Blacknose base", undo=["maturity at ages 2 and 3 swapped"])
    assert blacknose.population.biology.fecundity[1:3] == pytest.approx([0.165, 0.1155])


def test_the_final_report_supports_the_two_changes_to_blacknose():
    printed = DEFAULT.published("small-coastal", "final_results")
    final = small_coastal.model("Blacknose base", "final report")
    ours = final.replace(population=small_coastal.model("Blacknose base").population)
    wanted = {"alpha": 2.02, "Nmsy": 570_753, "Fmsy": 0.07}
    before, after = (small_coastal.at_printed(each, printed) for each in (final, ours))
    for name, value in wanted.items():
        assert abs(after[name] - value) < 0.5 * abs(before[name] - value)


def test_a_result_on_demand_is_computed_once_and_only_when_asked_for():
    calls = []
    results = Results({"slow": OnDemand(lambda: calls.append(1) or len(calls)), "plain": 7})
    assert "slow" in results and list(results) == ["slow", "plain"] and not calls
    assert results["slow"] == results["slow"] == 1


@pytest.fixture(scope="module")
def control():
    return small_coastal.control()


@pytest.mark.parametrize(
    ("run", "quantities"),
    [
        ("base", ["Pups-virgin", "Pup-survival", "MSY (kg)"]),
        ("SB-1", []),
        ("SB-SPR50", []),
        ("equal-CV", []),
    ],
)
def test_sandbar_comes_within_five_percent(control, run, quantities):
    rows = control.ledger.query("run == @run and statistic == 'estimate'").set_index("quantity")
    rows = rows.loc[["SSF2004/SSFMSY", "F2004/FMSY", *quantities]]
    assert rows["recomputed"].tolist() == pytest.approx(
        rows["published"].astype(float).tolist(), rel=0.05
    )
    assert not control["fits"][run].problems


def test_sandbars_terms_match_the_published_bars(control):
    gaps = (control["terms"]["recomputed"] - control["terms"]["published"]).abs()
    by_series = gaps.xs("series", level="kind")
    assert len(by_series) == 47 and list(by_series[~(by_series < 0.3)].index) == [
        ("SB-2", "PC Gillnet")
    ]
    assert (gaps.xs("recruitment prior", level="component") < 0.5).all()


def test_sandbar_does_not_reproduce_without_the_penalty(control):
    model = small_coastal.sandbar()
    free = model.replace(surveys=[replace(each, q_bound=None) for each in model.surveys])
    assert fit_ages(free, cvs=False).estimates["SSF/SSFmsy"] < 0.5
    assert set(control.ledger.query("run == 'base'")["basis"]) == {"tuning"}
