"""The scoreboard in plain words. Every figure in it comes from the ledger."""

import pandas as pd

from ..core import given
from ..studies import lcs_2006, sensitivity_2002
from ..studies.ledger import UNEXPLAINED, counted, verdicts_of


def verdicts(ledger: pd.DataFrame) -> pd.DataFrame:
    """For each document in a ledger, what is `confirmed` and what is `not confirmed`.

    The sentences are for the project's own data. If you supply inputs that it lacks, use `tally`.
    """
    given.table("the ledger", ledger, "document", "basis", "verdict", "as_printed")
    writers = {
        "sensitivity-2002": _sensitivity_2002,
        "lcs-2006": _lcs_2006,
        "blacknose-bycatch": _blacknose_bycatch,
        "smoothhound": _smoothhound,
        "small-coastal": _small_coastal,
    }
    sentences = {
        document: writers[document](rows.reset_index(drop=True))
        for document, rows in ledger.groupby("document", sort=False)
    }
    return pd.DataFrame.from_dict(sentences, orient="index", columns=["confirmed", "not confirmed"])


def _agrees(rows: pd.DataFrame, values: pd.Series | None = None) -> pd.Series:
    """Whether each row agrees, with our value or with the one given."""
    return (rows["verdict"] if values is None else verdicts_of(rows, values)) == "agrees"


def _number_of(ledger: pd.DataFrame, basis: str) -> int:
    return int((ledger["basis"] == basis).sum())


def _unexplained(rows: pd.DataFrame) -> str:
    return f"{rows['note'].str.contains(UNEXPLAINED).sum()} numbers differ for no known reason"


def _sensitivity_2002(ledger: pd.DataFrame) -> tuple[str, str]:
    rows = counted(ledger)
    cells, estimates = (
        rows[rows["statistic"] == "projection"],
        rows.query("statistic != 'projection'"),
    )
    guessed = [
        _agrees(cells, guess).mean() for _, guess in sensitivity_2002.guesses(ledger).items()
    ]
    return (
        f"Its decision tables follow from its own estimates: {_agrees(cells).mean():.0%} of "
        f"{len(cells):,} cells agree, or {_agrees(cells, cells['as_printed']).mean():.0%} with "
        f"everything as printed. Guesses with no model score {min(guessed):.0%} to "
        f"{max(guessed):.0%}. Where only a prior changes, {_agrees(estimates).mean():.0%} of "
        f"{len(estimates)} estimates follow from the baseline's.",
        "No fit can be checked, because the paper does not print its indices. In what we can "
        f"check, {_unexplained(rows)}.",
    )


def _lcs_2006(ledger: pd.DataFrame) -> tuple[str, str]:
    rows = counted(ledger)
    sensitivities = rows[rows["table"].astype(int) >= 7]
    stand_ins = ledger[ledger["basis"] == "stand-in"]
    status = lcs_2006.statuses(ledger.assign(recomputed=ledger["as_printed"]))
    changed = (status["published"] != status["recomputed"]).any(axis=1)
    return (
        f"We refit the real data, with {len(lcs_2006.STUDY.departures)} settings that we "
        f"inferred: {_agrees(rows).mean():.0%} of {len(rows):,} numbers agree, and "
        f"{(rows['verdict'] != 'differs').mean():.0%} are close or better. We chose no setting by "
        f"Tables 7 to 23, and {_agrees(sensitivities).mean():.0%} of their "
        f"{len(sensitivities):,} numbers agree.",
        f"With the method as printed, only {_agrees(rows, rows['as_printed']).mean():.0%} agree, "
        f"and the stock's status changes in {changed.sum()} of {len(changed)} runs. With our "
        f"settings, {_unexplained(rows)}. We do not count {len(stand_ins)} numbers that depend on "
        "a harvest rate or on sampler settings that the paper does not print. If we counted "
        f"them, {_agrees(pd.concat([rows, stand_ins])).mean():.0%} would agree.",
    )


def _blacknose_bycatch(ledger: pd.DataFrame) -> tuple[str, str]:
    rows = counted(ledger)
    return (
        f"Its bycatch follows from its coefficients: {_agrees(rows).sum()} of {len(rows)} numbers "
        "agree once we tune the spread of effort to another column, and "
        f"{_agrees(rows, rows['as_printed']).sum()} without that.",
        "No fit can be checked, because we lack the tows. Our copy of the paper also cuts off "
        "the bycatch of its recommended model.",
    )


def _smoothhound(ledger: pd.DataFrame) -> tuple[str, str]:
    rows = counted(ledger)
    return (
        f"Almost nothing can be tested: {_agrees(rows).sum()} of {len(rows)} rates from life "
        "tables agree, under assumptions of ours.",
        "No fit can be checked, because the slides print no catches or indices. Another "
        f"{_number_of(ledger, 'identity') + _number_of(ledger, 'prior')} numbers can be checked, "
        "but are only arithmetic or describe the priors.",
    )


def _small_coastal(ledger: pd.DataFrame) -> tuple[str, str]:
    rows = counted(ledger)
    sharpnose, others = rows[rows["table"] == "AS-3"], rows[rows["table"] != "AS-3"]
    tuned = ledger.query("table == 'AS-3' and basis == 'tuning'")
    return (
        "We refit sharpnose with corrected inputs, with error variances and a penalty on "
        "catchability that we inferred, and with the published F of its first year: "
        f"{_agrees(sharpnose).sum()} of {len(sharpnose)} numbers agree, and "
        f"{(sharpnose['verdict'] != 'differs').sum()} are close or better. They come from two "
        f"nearly equal runs, and {(sharpnose['statistic'] == 'cv').sum()} of them are CVs.",
        f"Sharpnose's size and status helped to choose those settings, so we do not count "
        f"{len(tuned)} numbers, of which {_agrees(tuned).sum()} agree. Without the penalty and "
        "that F, its fit runs to a bound. For bonnethead and blacknose, "
        f"{_agrees(others).sum()} of {len(others)} agree, and {_unexplained(others)}. "
        "The paper finds overfishing of bonnethead, and our fits do not.",
    )
