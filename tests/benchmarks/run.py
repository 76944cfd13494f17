"""Measure, print and store the figures of the speed page. Name parts to measure only those."""

import datetime
import json
import os
import platform
import re
import sys
from pathlib import Path

import limits
import peers
import scaling
import seeds
import waits
import whole_book
from threadpoolctl import threadpool_limits

HERE = Path(__file__).parent
PARTS = {
    "state-space": lambda: list(peers.state_space()),
    "bycatch": lambda: list(peers.bycatch()),
    "sir": lambda: list(waits.importance_sampling()),
    "fits": lambda: list(waits.fits()),
    "own": lambda: list(waits.own_equation()),
    "scaling": lambda: list(scaling.scaling()),
    "limits": lambda: list(limits.limits()),
    "book": whole_book.book,
    "seeds": lambda: list(seeds.changed_verdicts()),
}
GROUPS = {"peers": ["state-space", "bycatch", "sir"]}


def machine() -> dict[str, str]:
    about = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", about.read_text("utf-8") if about.exists() else "")
    return {
        "date": str(datetime.date.today()),
        "processor": f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores",
        "system": f"{platform.system()}, Python {platform.python_version()}",
    }


def store(part: str, found: object) -> None:
    path = HERE / "results.json"
    results = json.loads(path.read_text("utf-8")) | {part: found}
    results["machines"][part] = machine()
    path.write_text(json.dumps(results, indent=1) + "\n", "utf-8")


def main(names: list[str]) -> None:
    parts = [part for name in names or PARTS for part in GROUPS.get(name, [name])]
    if unknown := [part for part in parts if part not in PARTS]:
        sys.exit(f"There is no part {unknown[0]!r}; choose from {', '.join([*PARTS, *GROUPS])}.")
    for part in parts:
        with threadpool_limits(1):
            text = json.dumps(PARTS[part]())
        found = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.3g}"))
        print(part, json.dumps(found, indent=1), flush=True)
        if found:  # a part that was skipped keeps its stored figures
            store(part, found)


if __name__ == "__main__":
    main(sys.argv[1:])
