"""Build the book in a fresh clone of the last commit, and again after an edit of one page."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from commands import ROOT, cost
from peers import Row

EDITED = (
    "book/glossary.md",
    "book/primer/posterior.md",
    "chapters/lcs-2006.md",
    "chapters/small-coastal.md",
    "chapters/lcs-2006-replication.md",
)


def _build(job: str, clone: Path) -> Row:
    spent = cost("make", "book", folder=clone)
    return {"job": job, "seconds": spent.seconds, "largest process, MB": spent.megabytes}


def builds(clone: Path) -> Iterator[Row]:
    cost("git", "clone", ROOT, clone)
    yield _build("from nothing, with the install", clone)
    for name in EDITED:
        (clone / name).write_bytes((clone / name).read_bytes() + b"\nOne more sentence.\n")
        yield _build(f"after an edit of {name}", clone)


def book() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        return list(builds(Path(scratch, "clone")))
