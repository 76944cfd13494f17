import pandas as pd
import pytest

from lib import tally
from lib.studies.ledger.agreement import (
    UNSTABLE,
    WITHIN_ERROR,
    Cell,
    build_ledger,
    tolerance,
    verdict,
)


@pytest.mark.parametrize(
    ("published", "statistic", "scale", "expected"),
    [
        ("0.50", "mean", "relative", 0.03),
        ("35830", "mean", "relative", 1792),
        ("1.44E+07", "mean", "relative", 770_000),
        ("-2.31", "estimate", "log", 0.055),
        ("-197.906", "estimate", "objective", 0.5005),
        ("0", "projection", "relative", 0.03),
        ("1", "projection", "relative", 0.055),
        ("0.6", "projection", "relative", 0.035),
    ],
)
def test_tolerance_by_hand(published, statistic, scale, expected):
    assert tolerance(published, statistic, scale) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.53, "agrees"),
        (0.469, "close"),
        (0.59, "close"),
        (0.591, "differs"),
        (float("nan"), "differs"),
    ],
)
def test_verdicts(value, expected):
    assert verdict("0.50", value, 0.03) == expected


def test_notes_and_tally():
    cells = {
        "a": Cell("refit", 1.0, cause="hidden while it agrees"),
        "b": Cell("refit", 2.0),
        "c": Cell("refit", 2.0, cause="a misprint"),
        "d": Cell("stand-in", 1.0, mc_error=0.1),
        "e": Cell("none", note="no data"),
        "f": Cell("refit", 2.0, mc_error=0.4),
        "g": Cell("refit", 2.0, mc_error=0.1),
        "h": Cell("identity", 2.0),
    }
    shared = {
        "document": "x",
        "table": "1",
        "run": "base",
        "statistic": "mean",
        "published": "1.00",
    }
    ledger = build_ledger(
        pd.DataFrame(shared | {"quantity": list(cells)}), lambda k: cells[k.quantity]
    )
    assert list(ledger["note"]) == [
        "",
        "unexplained",
        "a misprint",
        UNSTABLE,
        "no data",
        f"{UNSTABLE}; {WITHIN_ERROR}",
        f"{UNSTABLE}; unexplained",  # ten errors away
        "",
    ]
    counts = tally(ledger).loc["x"]
    assert counts["rows"].to_dict() == {"refit": 5, "stand-in": 1, "identity": 1, "none": 1}
    assert counts.loc["refit", "agreeing"] == pytest.approx(1 / 5)


def test_a_tally_shows_that_nothing_counts():
    ledger = pd.DataFrame({"table": ["1", "2"], "basis": ["refit", "tuning"], "verdict": "agrees"})
    assert tally(ledger, by="table")["rows"].to_dict() == {
        ("1", "refit"): 1,
        ("2", "refit"): 0,
        ("2", "derived"): 0,
        ("2", "tuning"): 1,
    }
