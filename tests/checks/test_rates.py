import json
import runpy


def test_the_stored_rates_are_those_of_these_checks(root):
    folder = root / "tests" / "benchmarks"
    stored = json.loads((folder / "alarms.json").read_text("utf-8"))["alarms"]["code"]
    current = runpy.run_path(str(folder / "alarms.py"))["fingerprint"]()
    assert stored == current, "the checks have changed: run `make bench PARTS=alarms`"
