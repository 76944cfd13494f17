"""What each document's ledger has reached, and which of its rows may count."""

import math
import pickle

import pytest

from lib import (
    DOCUMENTS,
    comparison,
    departures,
    lcs_2006,
    smoothhound,
    stored_evidence,
    tally,
)
from lib.studies.context import DEFAULT
from lib.studies.ledger.agreement import WITHIN_ERROR, counted
from lib.studies.ledger.comparison import anchor
from lib.studies.sensitivity_2002.cells import IDLE_BOUNDS, baseline_of

REACHED = {
    # rows, share agreeing, share close or better: what is reached, less a margin for the seed
    ("sensitivity-2002", "derived"): (3608, 0.82, 0.99),
    ("sensitivity-2002", "identity"): (1198, 0.915, 0.99),
    ("lcs-2006", "refit"): (1567, 0.915, 0.96),
    ("lcs-2006", "identity"): (390, 0.93, 0.965),
    ("blacknose-bycatch", "identity"): (243, 1, 1),
    ("small-coastal", "refit"): (20, 0.25, 0.65),
    ("small-coastal", "derived"): (4, 1, 1),
    ("smoothhound", "derived"): (2, 1, 1),
    ("smoothhound", "identity"): (113, 1, 1),
    ("smoothhound", "prior"): (28, 0.89, 1),
    ("smoothhound", "independent"): (483, 0.52, 0.82),
}


@pytest.mark.parametrize(("document", "basis"), REACHED)
def test_agreement_stays_where_it_has_reached(reproduced, document, basis):
    rows, agreeing, close_or_better = REACHED[document, basis]
    found = tally(reproduced(document).ledger).loc[document, basis]
    assert found["rows"] == rows
    assert found["agreeing"] >= agreeing and found["close_or_better"] >= close_or_better


def test_2006_counts_nothing_that_chose_a_setting_or_echoes_a_prior(reproduced):
    rows = counted(reproduced("lcs-2006").ledger)
    assert not rows["table"].isin(["1", "4"]).any()
    assert rows.query("table == '3' or run == 'State-space'").empty
    assert not (rows.query("quantity == 'C0'")["table"].astype(int) >= 18).any()
    assert (rows["note"].str.contains("unexplained")).sum() <= 40
    guessed_at = rows.query("table == '15' and run == 'only NMFSLLSE' and verdict == 'differs'")
    beyond_error = guessed_at[~guessed_at["note"].str.contains(WITHIN_ERROR)]
    assert len(beyond_error) > 1 and beyond_error["note"].str.endswith("unexplained").all()
    ledger = reproduced("lcs-2006").ledger
    would_count = ledger[ledger["note"].str.match("used to reject")]
    third = tally(would_count, by="table").loc["3", "tuning"]
    assert third["agreeing"] >= 0.6 and third["close_or_better"] >= 0.8


def test_the_printed_bound_on_k_changes_three_runs():
    changed = departures("lcs-2006", stored=True).loc["the upper bound of K", "changed_runs"]
    assert changed == [("11", "only PCGN"), ("11", "only NMFSLLNE"), ("13", "only PCGN")]


def test_2002_bases(reproduced):
    study = reproduced("sensitivity-2002")
    ledger = study.ledger
    projected = ledger[ledger["statistic"] == "projection"]
    chose_the_timing = projected["table"].isin(["1", "3"])
    assert len(projected) == 69 * 72
    assert set(projected.loc[chose_the_timing, "basis"]) == {"tuning"}
    twins = projected["quantity"].str.endswith("E(Nfin/Nmsy)")
    assert set(projected.loc[~chose_the_timing & ~twins, "basis"]) == {"derived"}
    assert set(projected.loc[~chose_the_timing & twins, "basis"]) == {"identity"}
    assert (ledger["run"].str.contains("review|SEW") == (ledger["basis"] == "quoted")).all()
    assert "reconstruction errors" in study.results
    assert stored_evidence("reconstruction-errors").abs().stack().mean() < 0.02


def test_a_bound_is_idle_only_if_it_cuts_off_next_to_nothing(reproduced):
    rebuilt = reproduced("sensitivity-2002")["rebuilt"]
    for column, fit in rebuilt.items():
        if column[0] in ("14", "15", "16"):
            cut = (rebuilt[baseline_of(column)].draws["K"] > fit.model.priors["K"].upper).mean()
            assert (cut < 0.001) == (column in IDLE_BOUNDS), (column, cut)


def test_nothing_fitted_to_independent_data_counts_as_reproduced(reproduced):
    ledger = reproduced("smoothhound").ledger
    assert set(counted(ledger)["table"]) == {"life tables"}
    fitted = ledger[ledger["quantity"].isin(["K", "MSY", "Ncur/Nmsy"])]
    assert set(fitted["basis"]) == {"independent", "tuning"}
    missing = ledger["quantity"].str.contains("NMFSSEBLL|SMALLPELTR|DIC")
    assert (missing == (ledger["basis"] == "quoted")).all()
    assert ledger.loc[missing, "note"].str.contains("we lack").all()
    tuned = ledger.query("basis == 'tuning' and run != 'Base'")
    assert sorted(tuned["run"]) == sorted(set(smoothhound.GUESSED) - {"Large ObsErr"})


def test_the_smoothhound_study_is_small_when_stored(reproduced):
    assert len(pickle.dumps(reproduced("smoothhound"))) < 5e6


def test_table_as_3_is_a_free_fit_and_counts_only_what_chose_no_setting(reproduced):
    study = reproduced("small-coastal")
    rows = study.ledger.query("table == 'AS-3'")
    found = tally(rows).loc["small-coastal"]
    assert (
        list(found.index) == ["refit", "tuning", "prior"]
        and (found["close_or_better"] >= 0.8).all()
    )
    R0 = rows.query("quantity == 'R0' and statistic == 'estimate'")
    assert R0["recomputed"].tolist() == pytest.approx([3.24e6, 3.36e6], rel=0.08)
    assert (R0["as_printed"] == 1e10).all() and R0["note"].str.contains("not converged").all()
    assert rows.dropna(subset="as_printed")["note"].str.contains("not converged").all()
    assert set(counted(rows)["statistic"]) == {"cv"}
    assert not counted(rows)["quantity"].isin(["Pup-survival", "SPRMSY", "FMSY"]).any()
    assert not any(fit.problems for fit in study["fits"].values())


@pytest.mark.parametrize("species", ["sharpnose", "bonnethead", "blacknose"])
def test_the_final_reports_steepness_follows_by_hand_from_its_life_history(reproduced, species):
    """Alpha is pup survival times the pups that a recruit has in its life, with no fishing."""
    own, run = f"species == '{species}' and version == 'final report'", f"{species.title()} base"
    ages = DEFAULT.read("small-coastal", "biology").query(own)
    month = DEFAULT.read("small-coastal", "life_history").query(own)["pupping_month"].item()
    alive, pups = 1.0, 0.0
    for age in range(200):  # the last row stands for all older ages
        row = ages.iloc[min(age, len(ages) - 1)]
        pups += alive * math.exp(-row.mortality * (month - 1) / 12) * row.maturity * row.pups
        alive *= math.exp(-row.mortality)
    printed = DEFAULT.read("small-coastal", "final_results").set_index(["run", "quantity"])
    alpha = pups * printed.loc[(run, "Pup-survival"), "published"]

    found = reproduced("small-coastal")["final ledger"].set_index(["run", "quantity"]).loc[run]
    assert found.loc[["alpha", "steepness"], "recomputed"].tolist() == pytest.approx(
        [alpha, alpha / (4 + alpha)], rel=1e-5
    )
    assert found.loc[["alpha", "steepness"], "basis"].tolist() == ["derived", "identity"]


def test_the_results_that_released_notebooks_ask_for_are_offered(reproduced):
    assert {"posteriors", "grid", "profiles"} <= set(reproduced("small-coastal").results)


def test_all_23_tables_are_there_with_the_papers_status(reproduced):
    study = reproduced("lcs-2006")
    assert set(study.ledger["table"]) == {str(number) for number in range(1, 24)}
    status = lcs_2006.statuses(study.ledger)
    assert (status["published"] == status["recomputed"]).all(axis=1).mean() > 0.98
    assert study["fits"]["4", "Sandbar"].converged


@pytest.mark.parametrize("document", DOCUMENTS)
def test_every_cell_is_shown_once_with_a_symbol(reproduced, document):
    ledger = reproduced(document).ledger
    for label, rows in ledger.groupby("table"):
        markup = comparison(ledger, label).markup
        assert all(markup.count(f'id="{anchor(row)}"') == 1 for row in rows.to_dict("records"))
        assert markup.count("&nbsp;✗") == (rows["verdict"] == "differs").sum()
