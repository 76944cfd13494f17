import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

from lib import LogNormal, LogUniform, Stock, SurplusModel

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def external():
    """Other projects' files, which are read in place and are not part of this one."""
    folder = ROOT.parent / "shared" / "external"
    if not folder.is_dir():
        excuse = pytest.fail if os.environ.get("SHARKBOOK_REQUIRE_EXTERNAL") else pytest.skip
        excuse("needs other projects' data in ../shared/external, which is not distributed")
    return folder


@pytest.fixture
def stock_file(tmp_path):
    """Write the sandbar example to a new folder, with some text replaced or added at the end."""

    def write(*replacements, add=""):
        shutil.copytree(ROOT / "data" / "examples" / "sandbar", tmp_path, dirs_exist_ok=True)
        text = (tmp_path / "stock.toml").read_text("utf-8")
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "stock.toml").write_text(text + add, "utf-8")
        return tmp_path / "stock.toml"

    return write


@pytest.fixture
def toy():
    """Twenty years of a stock with K = 1000 and r = 0.3, seen through two noisy indices."""
    rng = np.random.default_rng(7)
    years = np.arange(2000, 2020)
    catch = np.concatenate([np.linspace(40, 130, 10), np.linspace(110, 40, 10)])
    abundance = [1000.0]
    for taken in catch[:-1]:
        abundance.append(abundance[-1] * (1 + 0.3 * (1 - abundance[-1] / 1000)) - taken)
    series = [
        pd.DataFrame(
            {
                "year": years,
                "series": name,
                "index": q * np.array(abundance) * rng.lognormal(0, 0.2, 20),
                "cv": rng.uniform(0.1, 0.4, 20),
            }
        )[part]
        for name, q, part in [("survey", 0.01, slice(None)), ("fleet", 3, slice(6, None, 2))]
    ]
    stock = Stock.from_frames(
        pd.DataFrame({"year": years, "catch": catch}), pd.concat(series), "Toy"
    )
    priors = {
        "K": LogUniform(lower=300, upper=5000),
        "r": LogNormal(median=0.3, log_sd=0.4, lower=0.05, upper=1),
        "initial_depletion": 1.0,
        "observation_variance": 0.04,
    }
    return SurplusModel(stock, priors)


@pytest.fixture
def fishery():
    """Thirty years of `catch`, `effort` and `cpue`, simulated with K = 10,000 and r = 0.4."""
    return pd.read_csv(ROOT / "tests" / "data" / "one-table" / "fishery.csv")


@pytest.fixture
def stock_of(tmp_path):
    """Write some tables and a stock file with the priors of that fishery, and return its path."""

    def write(data="", model="", name="stock", **tables):
        for table, content in tables.items():
            text = content if isinstance(content, str) else content.to_csv(index=False)
            (tmp_path / f"{table}.csv").write_text(text, "utf-8")
        keys = "".join(f'{table} = "{table}.csv"\n' for table in tables)
        priors = (ROOT / "tests/data/one-table/stock.toml").read_text("utf-8").split("[priors]")[1]
        text = f"[data]\n{keys}{data}\n[model]\n{model}\n[sampler]\ndraws = 8000\n[priors]{priors}"
        (tmp_path / f"{name}.toml").write_text(text, "utf-8")
        return tmp_path / f"{name}.toml"

    return write
