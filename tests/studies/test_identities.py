import pandas as pd
import pytest

from lib.studies.documents import DOCUMENTS, audit
from lib.studies.ledger.identities import check, decision_identities, multiple


def printed(statistic, values):
    rows = {"quantity": list(values), "published": list(values.values())}
    return pd.DataFrame({"table": "1", "run": "base", "statistic": statistic, **rows})


@pytest.mark.parametrize(("half", "holds"), [("0.024", True), ("0.025", True), ("0.026", False)])
def test_an_identity_allows_for_rounding_and_no_more(half, holds):
    found = check(printed("mean", {"r": "0.049", "Fmsy": half}), multiple("Fmsy", 0.5, "r"))
    assert found["holds"].tolist() == [holds]


def test_more_catch_may_not_lower_a_risk():
    cells = printed("projection", {"10; low; P(N<0.2K)": "0.3", "10; high; P(N<0.2K)": "0.28"})
    found = check(cells, decision_identities(cells, ["low", "high"]))
    assert found.loc[~found["holds"], "identity"].tolist() == [
        "10; low; P(N<0.2K) is no worse than with more catch"
    ]


@pytest.mark.parametrize("document", DOCUMENTS)
def test_the_transcription_obeys_its_identities_or_says_why_not(document):
    checks = audit(document)
    failures = checks[~checks["holds"]]
    assert len(checks) > 30 and len(failures) < 0.35 * len(checks)
    assert (failures["explanation"] != "").all(), failures[failures["explanation"] == ""]
