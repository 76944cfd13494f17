"""A few entries of the stored evidence, made again. Those that need the ledger are in its tests."""

import alarms
import pandas as pd
import pytest
from makers import MAKERS, Made
from remake import differences

from lib import stored_evidence
from lib.studies.evidence import FOLDER


@pytest.mark.parametrize("name", ["ranks", "checks", "reconstruction-errors"])
def test_a_few_entries_come_out_as_stored(name):
    made = MAKERS[name](few=True)
    assert made.allowed.count().sum() > 20
    assert differences(made, stored_evidence(name)) == []


def test_the_stored_rates_are_those_of_these_checks():
    stored = alarms.FINGERPRINT.read_text("utf-8").strip()
    assert stored == alarms.fingerprint(), "the checks have changed: `make evidence PARTS=checks`"


def test_all_stored_evidence_can_be_remade():
    assert {path.stem for path in FOLDER.glob("*.csv")} == set(MAKERS)


def test_a_difference_beyond_the_allowance_is_found():
    stored = pd.DataFrame({"value": [1.0, 2.0], "word": ["pass", "pass"]}, ["a", "b"])
    allowed = pd.DataFrame({"value": 0.1, "word": 0}, stored.index)
    assert differences(Made(stored.assign(value=[1.05, 2.0]), allowed), stored) == []
    assert len(differences(Made(stored.assign(value=[1.2, float("nan")]), allowed), stored)) == 2
    assert len(differences(Made(stored, allowed), stored.drop("b"))) == 2
    turned = stored.assign(word=["pass", "warning"])
    assert len(differences(Made(turned, allowed), stored)) == 1
    assert differences(Made(turned, allowed, share=0.25), stored) == []
