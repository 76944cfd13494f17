"""These tests need every document recomputed. After `make book`, they find the results stored."""

import functools

import pandas as pd
import pytest

from lib import DOCUMENTS, reproduce


@pytest.fixture(scope="session")
def reproduced():
    return functools.cache(reproduce)


@pytest.fixture(scope="session")
def whole(reproduced):
    return pd.concat((reproduced(name).ledger for name in DOCUMENTS), ignore_index=True)
