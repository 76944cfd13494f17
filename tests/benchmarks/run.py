"""Measure, print and store the book's slow figures. Name parts to measure only those."""

import datetime
import json
import os
import platform
import re
import sys
from pathlib import Path

import alarms
import peers
import scaling
import whole_book
from threadpoolctl import threadpool_limits

STORED = Path(__file__).with_name("results.json")
PARTS = {
    "peers": lambda: {
        "peers": [*peers.state_space(), *peers.importance_sampling(), *peers.bycatch()]
    },
    "scaling": lambda: {"scaling": list(scaling.scaling())},
    "alarms": lambda: {"alarms": alarms.alarms()},
    "book": whole_book.whole_book,
}


def machine() -> dict[str, str]:
    about = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", about.read_text() if about.exists() else "")
    return {
        "date": str(datetime.date.today()),
        "processor": f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores",
        "system": f"{platform.system()}, Python {platform.python_version()}",
    }


def main(parts: list[str]) -> None:
    results = json.loads(STORED.read_text("utf-8")) if STORED.exists() else {}
    for part in parts or PARTS:
        with threadpool_limits(1):
            text = json.dumps(PARTS[part]())
        found = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.3g}"))
        print(json.dumps(found, indent=1), flush=True)
        results |= found
        if part != "alarms":  # which holds no times
            results["machine"] = machine()
    STORED.write_text(json.dumps(results, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
