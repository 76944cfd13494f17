"""A finished fit is kept, whatever goes wrong while it is written."""

import errno
import json
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import pytest

from lib import assess, read_stock_file
from lib.app.cli import main
from lib.app.stored_run import read_run, require_consistent

EXAMPLE = Path(__file__).parents[1] / "data" / "one-table" / "stock.toml"


@pytest.fixture(scope="module")
def assessment():
    return assess(read_stock_file(EXAMPLE).model, retro=0, draws=2000, horizons=[2], chances=[])


@pytest.fixture
def fit(assessment, stock_of, fishery, tmp_path, monkeypatch):
    """Run the command, with a fit made before and no figures, over some earlier results."""
    monkeypatch.setattr("lib.assessment.assess.assess", lambda *_, **__: assessment)
    monkeypatch.setattr("lib.app.results.report", lambda *_: "page")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    out = tmp_path / "disk" / "out"
    out.mkdir(parents=True)
    for name in ("summary.csv", "advice.csv"):
        (out / name).write_text("earlier", "utf-8")

    def run():
        status = main(["fit", str(stock_of(catch=fishery)), "--out", str(out)])
        assert not status or [path.read_text("utf-8") for path in out.iterdir()] == ["earlier"] * 2
        return status

    return run


def refuse(monkeypatch, method, when, code):
    usual = getattr(Path, method)

    def refusing(path, argument):
        if when(path):
            raise OSError(code, "The cause")
        return usual(path, argument)

    monkeypatch.setattr(Path, method, refusing)


def test_a_locked_file_sends_the_results_to_a_new_folder(fit, tmp_path, monkeypatch, capsys):
    refuse(monkeypatch, "replace", lambda path: path.match("out/.advice.csv.*"), errno.EACCES)
    for name in ("out-rescued", "out-rescued-2"):
        assert fit() == 1
        printed, place = capsys.readouterr(), tmp_path / "disk" / name
        assert printed.err.splitlines()[-1] == (
            f"sharkbook: {tmp_path / 'disk/out/advice.csv'}: The cause. "
            f"The results of this fit are in {place} instead."
        )
        assert "B/Bmsy" in printed.out and (place / "report.html").exists()


def test_a_full_disk_sends_them_to_another(fit, tmp_path, monkeypatch, fishery):
    def on_the_disk(path):
        return tmp_path / "disk" in path.parents and "posterior" in path.name

    refuse(monkeypatch, "write_bytes", on_the_disk, errno.ENOSPC)
    assert fit() == 1
    assert [path.name for path in (tmp_path / "disk").iterdir()] == ["out"]
    run = read_run(tmp_path / "out-rescued")
    require_consistent(run)
    assert run.draws and run.catch.tolist() == pytest.approx(fishery["catch"].tolist())
    record = json.loads((run.folder / "run.json").read_bytes())
    assert (record["stock_file_path"], record["sampler"]) == ("../stock.toml", {"draws": 8000})


def test_with_no_room_anywhere_the_summary_is_still_printed(fit, monkeypatch, capsys):
    refuse(monkeypatch, "write_bytes", lambda path: "posterior" in path.name, errno.ENOSPC)
    assert fit() == 1
    printed = capsys.readouterr()
    assert "B/Bmsy" in printed.out and "could not be kept in any other folder" in printed.err


def test_a_fault_in_the_report_does_not_cost_the_numbers(fit, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("lib.app.results.report", lambda *_: 1 / 0)
    assert fit() == 1
    assert "There is no report" in capsys.readouterr().err
    assert "K" in pd.read_csv(tmp_path / "disk/out-rescued/summary.csv", index_col=0).index


def test_a_folder_that_cannot_be_written_is_found_before_the_fit(fit, monkeypatch, capsys):
    refuse(monkeypatch, "write_bytes", lambda path: True, errno.EROFS)
    assert fit() == 1
    printed = capsys.readouterr()
    assert not printed.out and "out: not a folder that can be written to (The cause)" in printed.err


def test_a_warning_is_printed_once_and_a_damaged_cache_is_named(
    fit, assessment, monkeypatch, capsys
):
    def noisy(*_, **__):
        for line in (1, 2):
            warnings.warn_explicit("Again", UserWarning, "any.py", line)
            warnings.warn_explicit(f"Entry {line}", UserWarning, "a/jax/_src/compiler.py", line)
        return assessment

    monkeypatch.setattr("lib.assessment.assess.assess", noisy)
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", "my-cache")
    assert fit() == 0  # although the temporary folder does not exist
    printed = capsys.readouterr().err
    assert printed.count("Again") == printed.count("delete the folder my-cache") == 1
