import runpy

import pytest

from lib import explain, lcs_2006, sensitivity_2002
from lib.app.cli import main
from lib.studies.context import Context
from lib.studies.ledger.agreement import Key


def test_a_cell_is_found_in_any_case_and_told_in_full(capsys):
    assert main(["explain", "LCS-2006", "Table 7", "SANDBAR", "k"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for part in [
        "published 3617 recomputed 36",
        "verdict agrees",
        "basis refit (counted",
        "(differs), with our changes to what is printed undone",
        "catch.csv, from the SEDAR 11 report",
        "the run: Sandbar, with equal weights, and the wider prior on r of the 2002 assessment",
        "The upper bound of K. In the document: 10⁹ sharks. We use: 10⁸ sharks.",
        "also has: --statistic cv",
    ]:
        assert part in text
    assert "inverse-variance" not in text and "by which we chose it" not in text


@pytest.mark.parametrize(
    ("place", "message"),
    [
        (["lcs2006", "1", "LCS", "K"], "no document 'lcs2006'; did you mean 'lcs-2006'?"),
        (["lcs-2006", "1", "Sandbra", "K"], "has no run 'Sandbra'; did you mean 'Sandbar'?"),
        (["lcs-2006", "1", "gom", "K"], "did you mean 'Blacktip (GOM)'?"),
        (["lcs-2006", "1", "LCS", "B/Bmsy"], "'N2004/Nmsy'"),
        (["lcs-2006", "1", "LCS", "zzz"], "has no quantity 'zzz'; choose from 'K', 'r', "),
        (["lcs-2006", "1", "LCS", "K", "--statistic", "sd"], "choose from 'mean', 'cv'"),
        (["blacknose-bycatch", "3", "Net-hours", "1972", "--code"], "is not counted in the score"),
    ],
)
def test_a_miss_says_what_there_is(capsys, place, message):
    assert main(["explain", *place]) == 1
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out


@pytest.mark.parametrize(
    "place",
    [
        (
            "sensitivity-2002",
            4,
            "Sandbar: Discrete form",
            "20 years; 30% of the 1995 catch; E(Nfin/K)",
        ),
        ("lcs-2006", 17, "only VIMS", "MSY"),
        ("blacknose-bycatch", 6, "Year, TED", 1990),
        ("smoothhound", "life tables", "M. norrisi", "r"),
        ("smoothhound", "retrospective runs", "Retro2010", "r"),
        ("small-coastal", "BN-3", "Blacknose base", "SSFMSY"),
    ],
)
def test_a_program_prints_its_cell(place, tmp_path, capsys):
    found = explain(*place, seed=4)
    (tmp_path / "cell.py").write_text(found.code, "utf-8")
    runpy.run_path(str(tmp_path / "cell.py"))  # JAX needs text in sys.argv
    assert float(capsys.readouterr().out) == pytest.approx(found.row["recomputed"], rel=1e-5)
    assert found.row["verdict"] == "agrees"


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (("sensitivity-2002", 1, "Complex: SEW 1998", "K"), "basis quoted (not counted"),
        (("smoothhound", "base run", "Base", "MSST"), "one of those by which we chose it."),
        (("smoothhound", "base run", "Base", "K"), "NOT THE ASSESSMENT'S INPUTS"),
        (("smoothhound", "base run", "Base", "RMSE/mean SMALLPELTR"), "survey, which we lack"),
        (("smoothhound", "priors", "Prior", "r"), "basis prior (not counted"),
        (("blacknose-bycatch", 5, "Trend, TED", "AIC"), "basis identity (not counted"),
        (("sensitivity-2002", 24, "Blacktip: Prager form", "r"), "STAND-IN indices"),
        (("lcs-2006", 7, "Sandbar", "Nmsy"), "a twin of K"),
        (("lcs-2006", 23, "only BLLOP", "K"), "used to reject changes to"),
    ],
)
def test_a_cell_that_does_not_count_says_why(place, words):
    assert words in " ".join(str(explain(*place)).split())


def test_a_cell_with_no_value_claims_nothing_about_settings():
    text = str(explain("sensitivity-2002", 1, "Complex: SEW 1998", "K"))
    assert "as printed" not in text and "Inferred settings" not in text


@pytest.mark.parametrize(
    ("key", "words"),
    [
        (Key("20", "without CFL", "K", "mean"), "Blacktip (ATL), with inverse-variance weights"),
        (Key("20", "without CFL", "K", "mean"), "the paper sets BLLOP's CVs to 1"),
        (Key("5", "LCS", "10 years; no catch; E(Nfin/K)", "projection"), "fit of Table 4"),
        (Key("6", "State-space", "K", "mean"), "Blacktip (combined), in the state-space model"),
    ],
)
def test_the_inputs_say_what_a_run_is(key, words):
    assert words in lcs_2006.STUDY.recipes(Context())(key).all_inputs()[0]


def test_a_cell_is_headed_by_the_statistic_that_it_holds():
    assert (
        "(median, under the heading mean)" in explain("lcs-2006", 3, "Sandbar", "F2004/Fmsy").code
    )
    assert "F2004/Fmsy (mean)" in explain("lcs-2006", 7, "Sandbar", "F2004/Fmsy").code


def test_the_inputs_name_a_reconstruction_and_give_a_life_table():
    key = Key("18", "Sandbar: Prager form", "r", "mean")
    assert "RECONSTRUCTION" in sensitivity_2002.STUDY.recipes(Context())(key).all_inputs()[0]
    assert "pups: 11.3 a year" in str(explain("smoothhound", "life tables", "M. norrisi", "r"))
