"""Build the book from nothing, beside the last release; and again after an edit of one page.

This removes the built book and the stored studies, and then makes them again.
"""

import shutil
from collections.abc import Iterator

from commands import ROOT, checkouts, cost
from peers import Row

EDITED = ("book/glossary.md", "book/primer/posterior.md", "chapters/lcs-2006.md")


def from_nothing() -> Iterator[Row]:
    for name, folder in checkouts().items():
        for stored in (".cache", "_build/html", "_build/.doctrees"):
            shutil.rmtree(folder / stored, ignore_errors=True)
        # The release would keep its compiled code beside its sources.
        settings = {"NUMBA_CACHE_DIR": str(folder / ".cache" / "numba")}
        spent = cost("make", "book", folder=folder, settings=settings)
        job = f"{name}, from nothing"
        yield {"job": job, "seconds": spent.seconds, "largest process, MB": spent.megabytes}


def after_an_edit() -> Iterator[Row]:
    for name in EDITED:
        page, text = ROOT / name, (ROOT / name).read_bytes()
        try:
            page.write_bytes(text + b"\n")
            spent = cost("make", "book")
        finally:
            page.write_bytes(text)
        cost("make", "book")  # or the next edit would be one of two
        job = f"ours, after an edit of {name}"
        yield {"job": job, "seconds": spent.seconds, "largest process, MB": spent.megabytes}
