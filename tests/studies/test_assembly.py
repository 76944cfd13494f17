"""A made-up study, in which every consequence of a declaration can be worked out by hand."""

import math

import pandas as pd
import pytest

from lib.studies.context import Context
from lib.studies.ledger.agreement import Cell, keys_of
from lib.studies.ledger.assembly import Study, assemble
from lib.studies.ledger.declarations import (
    IMPOSSIBLE,
    NOT_PRINTED,
    Cells,
    Departure,
    Rejected,
    Slip,
    Twin,
    undo,
)
from lib.studies.ledger.recipes import Recipe


def departure(name, run, undone, read_from=()):
    words = {"printed": "", "used": "", "evidence": ""}
    return Departure(name=name, **words, touches=[Cells(run=run)], read_from=read_from, undo=undone)


DEPARTURES = [
    departure("a half", "a|b|e", lambda value: 2 * value, [Cells(run="a"), Cells(run="f")]),
    departure("one less", "b", lambda value: value + 1),
    departure("a guess", "c", NOT_PRINTED),
    departure("a necessity", "d", IMPOSSIBLE),
]
BASES = dict.fromkeys("abcdg", "refit") | {"e": "stand-in", "f": "quoted"}


def recipes(context):
    def recipe(key):
        value = undo(DEPARTURES, context.undone, key.column, 10.0)
        return Recipe(Cell(BASES[key.run], value, converged=value < 21))

    return recipe


def ledger_of(study, published):
    rows = pd.DataFrame({"run": sorted(BASES), "published": published})
    rows = rows.assign(document="x", table="1", quantity="K", statistic="mean")
    computed = study.compute(keys_of(rows), Context())
    return assemble(study, rows, computed, Context()).set_index("run")


@pytest.fixture
def ledger():
    slips = [Slip(place="", what="a misprint", explains=[Cells(run="c|g")])]
    return ledger_of(Study(DEPARTURES, slips, [], recipes, None, None), ["10"] * 6 + ["99"])


def test_a_cell_that_chose_a_setting_is_tuning(ledger):
    assert ledger["basis"].to_dict() == BASES | {"a": "tuning"}
    assert ledger.loc["a", "note"] == "used to choose a half"


def test_as_printed_undoes_all_that_touches_a_cell(ledger):
    expected = [20, 21, 10, math.nan, math.nan, math.nan, 10]
    assert ledger["as_printed"].tolist() == pytest.approx(expected, nan_ok=True)


def test_a_slip_is_the_cause_only_where_a_cell_differs(ledger):
    assert ledger.loc[["c", "g"], "note"].tolist() == ["", "a misprint"]


def test_twins_and_rejected_trials_leave_the_count_and_hide_no_difference():
    twins = [Twin(Cells(run="a|b|e"), "c")]
    rejected = [Rejected(name="a cap", read_from=[Cells(run="c|f")])]
    ledger = ledger_of(Study(DEPARTURES, [], [], recipes, None, None, twins, rejected), "99")
    assert ledger["basis"].to_dict() == BASES | {"a": "tuning", "b": "identity", "c": "tuning"}
    assert ledger.loc[["a", "b", "c", "d"], "note"].tolist() == [
        "a twin of c; used to choose a half",
        "our own rerun with the printed settings has not converged; a twin of c",
        "used to reject a cap; unexplained",
        "unexplained",
    ]
