"""A chapter's download is a real notebook: its results follow the priors in its cells."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

DOWNLOADS = Path(__file__).parents[2] / "_build" / "html" / "_sources" / "chapters"
EDITS = {
    "sensitivity-2002": ("LogNormal(mean=0.078,", "LogNormal(mean=0.15,"),
    "lcs-2006": ("LogNormal(mean=0.045,", "LogNormal(mean=0.09,"),
    "blacknose-bycatch": ("dataset_sd = 1.0", "dataset_sd = 0.3"),
    "smoothhound": ("LogNormal(median=0.23,", "LogNormal(median=0.1,"),
    "small-coastal": ("LogNormal(median=0.7,", "LogNormal(median=0.4,"),
}


def html(cells):
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    return "".join(output.get("data", {}).get("text/html", "") for output in outputs)


def pictures(cells):
    return re.findall(r'<img src="([^"]*)"', html(cells))


def numbers(cell):
    values = re.findall(r"<td>(\d[\d,.]*)", html([cell]))
    return [float(value.replace(",", "")) for value in values]


@pytest.mark.parametrize("name", EDITS)
def test_another_prior_changes_the_headline_table_and_the_figures(name, tmp_path, monkeypatch):
    """It runs as far as that table, in an empty folder and with no stored study."""
    built, notebook = (nbformat.read(DOWNLOADS / f"{name}.ipynb", 4) for _ in range(2))
    cells, (old, new) = notebook.cells, EDITS[name]
    (prior,) = [k for k, cell in enumerate(cells) if old in cell.source]
    (heading,) = [k for k, cell in enumerate(cells) if "## The headline table" in cell.source]
    assert "jupyter" not in cells[prior].metadata, "the prior is in a hidden cell"
    cells[prior].source = cells[prior].source.replace(old, new)
    del cells[heading + 2 :]
    monkeypatch.delenv("SHARKBOOK_CACHE", raising=False)
    for threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PJRT_NPROC"):
        monkeypatch.setenv(threads, "1")  # as in the build
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()

    before = built.cells[: len(cells)]
    # What comes before the prior is drawn exactly again, so any later change is the prior's doing.
    assert pictures(cells[:prior]) == pictures(before[:prior]) != []
    pairs = list(zip(pictures(cells[prior:]), pictures(before[prior:]), strict=True))
    assert sum(now != then for now, then in pairs) > len(pairs) / 2
    pairs = list(zip(numbers(cells[-1]), numbers(before[-1]), strict=True))
    assert max(abs(now / then - 1) for now, then in pairs) > 0.1
