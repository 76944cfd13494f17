import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from lib import FromPriors, LogUniform, sir
from lib.support import store

KEY = """
import functools, lib, lib.support.store
print(lib.support.store.key_of(functools.partial(lib.sir, draws=1000)))
"""


def test_a_key_follows_the_values_of_the_arguments(toy):
    key = store.key_of(partial(sir, toy))
    toy.observations.times.sum()  # a cached property is no part of the value
    assert key == store.key_of(partial(sir, toy.replace())) is not None
    others = [
        partial(sir, toy, seed=1),
        partial(sir, toy, FromPriors()),
        partial(sir, toy.with_catch({2005: toy.stock.catch_in(2005) * (1 + 1e-12)})),
        partial(sir, toy.with_priors(K=LogUniform(lower=300, upper=5001))),
        partial(sir, toy.replace(census="end")),
    ]
    assert len({key, *map(store.key_of, others)}) == 6


def test_a_path_or_code_from_elsewhere_has_no_key(toy):
    class Mine(FromPriors):
        pass

    for value in (
        Path("catch.csv"),
        Mine(),
        lambda: 1,
        test_a_path_or_code_from_elsewhere_has_no_key,
    ):
        assert store.key_of(partial(sir, toy, value)) is None


def test_a_key_follows_the_equations_and_not_the_words(root, tmp_path):
    shutil.copytree(root / "lib", tmp_path / "lib")

    def key_after(old, new):
        path = tmp_path / "lib/models/production/dynamics.py"
        assert old in path.read_text("utf-8")
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
        return subprocess.check_output([sys.executable, "-c", KEY], cwd=tmp_path, text=True).strip()

    ours = store.key_of(partial(sir, draws=1000))
    assert key_after("Bmsy/K must lie between", "Choose a Bmsy/K between") == ours
    assert key_after("(1 - abundance / K)", "(1 - abundance / K / 2)") != ours


def test_a_fit_runs_no_code_that_its_key_leaves_out(toy, root):
    ran = set()
    sys.setprofile(lambda frame, *_: ran.add(Path(frame.f_code.co_filename)))
    try:
        sir(toy.with_priors(initial_depletion=0.9).until(2015), draws=1000)
    finally:
        sys.setprofile(None)
    ours = {path for path in ran if path.is_relative_to(root / "lib")}
    hashed = store.sources_of(root / "lib/inference/production/importance.py")
    assert len(ours) > 10 and ours - set(hashed) == {root / "lib/support/store.py"}


def test_a_pages_fit_is_run_once_and_moves_its_generator_on(toy, tmp_path, monkeypatch):
    def fit_and_next_number():
        rng = np.random.default_rng(1)
        return sir(toy, FromPriors(), draws=1000, seed=rng).mean("K"), rng.random()

    plain = fit_and_next_number()
    monkeypatch.setenv("SHARKBOOK_PAGE_FITS", str(tmp_path))
    assert fit_and_next_number() == plain
    monkeypatch.setattr("lib.inference.production.importance.importance_sample", None)
    assert fit_and_next_number() == plain
    with pytest.raises(TypeError):
        sir(toy, FromPriors(), draws=1001)
