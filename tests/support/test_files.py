import errno
import os
from pathlib import Path

import pandas as pd
import pytest

from lib import InputError
from lib.support.files import csv_bytes, require_writable, write_whole


def test_a_failure_leaves_every_earlier_file_whole(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    (tmp_path / "blocked").write_bytes(b"")
    with pytest.raises(OSError):
        write_whole({tmp_path / "a": b"new", tmp_path / "blocked" / "b": b"new"})
    assert (tmp_path / "a").read_bytes() == b"old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "blocked"]


def test_an_interruption_between_two_files_undoes_the_first(tmp_path, monkeypatch):
    (tmp_path / "a").write_bytes(b"old")
    (tmp_path / "c").write_bytes(b"old")
    replace = Path.replace

    def interrupted(source, target):
        if target.name == "c" and source.suffix == ".new":
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_whole({tmp_path / name: b"new" for name in "abc"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "a": b"old",
        "c": b"old",
    }


def test_formulas_stay_text_and_numbers_stay_numbers():
    table = pd.DataFrame({"=x": ["=1+1", "@a", "-2+3", "-0.50", "+1.4E+07", -2.5, "a=b"]})
    lines = csv_bytes(table).decode().split()
    assert lines == ["'=x", "'=1+1", "'@a", "'-2+3", "-0.50", "+1.4E+07", "-2.5", "a=b"]


def test_a_full_disk_is_found_by_trial_and_named(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    require_writable(tmp_path / "new")
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(InputError, match="No space left"):
        require_writable(tmp_path / "new")
    with pytest.raises(OSError, match="No space left") as caught:
        write_whole({tmp_path / "new" / "inner" / "a": b"new"})
    assert caught.value.filename == str(tmp_path / "new" / "inner" / "a")
    assert not any(tmp_path.iterdir())


def test_an_earlier_file_that_cannot_be_put_back_is_kept_and_the_rest_are(tmp_path, monkeypatch):
    for name in "abc":
        (tmp_path / name).write_bytes(b"old")
    replace = Path.replace

    def locked(source, target):
        if target.name == "c" or (target.name == "a" and source.suffix == ".old"):
            raise PermissionError(errno.EACCES, "In use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.warns(match="earlier file is now"), pytest.raises(PermissionError) as caught:
        write_whole({tmp_path / name: b"new" for name in "abc"})
    assert caught.value.filename == str(tmp_path / "c")
    found = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert found == {"a": b"new", f".a.{os.getpid()}.old": b"old", "b": b"old", "c": b"old"}


def test_the_drafts_of_a_dead_process_are_removed_and_no_others(tmp_path):
    kept = {f".a.{os.getppid()}.new", ".a.mine.old", ".b.999999999.new"}
    for name in [*kept, ".a.999999999.new", ".a.999999999.old"]:
        (tmp_path / name).touch()
    write_whole({tmp_path / "a": b"new"})
    assert {path.name for path in tmp_path.iterdir()} == {"a", *kept}
