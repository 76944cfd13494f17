"""The build's progress line, on a clock that the test sets."""

import re
from pathlib import Path
from types import SimpleNamespace


def test_the_share_that_is_built_never_falls(monkeypatch, capsys):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "book" / "_ext")
    import build_progress

    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(build_progress, "time", clock)
    monkeypatch.setattr(build_progress, "SECONDS", {"long": 950, "short": 50})
    line = build_progress.Line(["long", "short"])
    line.begin("long")
    line.begin("short")
    clock.now = 300
    line.show("both run")
    clock.now = 400
    line.end("short")
    line.show("the short job took eight times too long")
    line.end("long")
    clock.now = 500
    line.show("both have ended")
    line.close()
    assert re.findall(r"(\d+)% built", capsys.readouterr().err) == ["35", "35", "100"]
