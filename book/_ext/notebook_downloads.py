"""Offer each page of the course as a notebook that needs no MyST to be read."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

OFFERED = ("chapters/", "book/primer/", "book/your-", "book/capstone")
NOTE = """

*To run this notebook you need Python 3.11 or newer, and the `sharkbook` package. {install}
Then run `jupyter lab` in any folder, and open this file there.{wait}*

*The text describes the book's own run. If you change a cell, the results that use it follow, but
the numbers and conclusions in the text do not.*

"""
WAIT = " The cell that calls `reproduce` recomputes the whole document, which takes some minutes."


def _how_to_install() -> str:
    """A build on GitHub knows the repository's address, and any other build does not."""
    server, name = (os.environ.get(f"GITHUB_{part}") for part in ("SERVER_URL", "REPOSITORY"))
    if server and name:
        return f"Run `pip install jupyterlab git+{server}/{name}`."
    return "In a copy of the book's repository, run `pip install jupyterlab .` (with the dot)."


def plain_markdown(text: str, values: Iterator[str], equations: list[str]) -> str:
    """Text without MyST's roles. `equations` gathers the labels, in order, to number them."""

    def numbered(match: re.Match[str]) -> str:
        equations.append(match[1])
        return f"\\tag{{{len(equations)}}}\n$$"

    text = re.sub(r"\{eval\}`[^`]*`", lambda _: next(values), text)
    text = re.sub(r"\{term\}`([^`<]*?)(\s*<[^>]*>)?`", r"*\1*", text)
    text = re.sub(r"\{source\}(`[^`]*`)", r"\1", text)
    text = re.sub(r"(?m)^\$\$ \(([\w-]+)\)$", numbered, text)
    text = re.sub(r"\{eq\}`([^`]*)`", lambda match: f"({equations.index(match[1]) + 1})", text)
    text = re.sub(r"\[([^\]]*)\]\((?!https?:)[^)\s]*\.md(#[\w-]*)?\)", r"\1", text)
    return re.sub(r"(?ms)^:::\{\w+\}\n(.*?)\n:::$", lambda m: re.sub("(?m)^", "> ", m[1]), text)


def _write(app: Sphinx, tree: nodes.document) -> None:
    if not (page := app.env.docname).startswith(OFFERED):
        return
    notebook = nbformat.read(Path(app.env.mystnb_config.output_folder, f"{page}.ipynb"), 4)
    shown = (node for node in tree.findall(nodes.inline) if "output" in node["classes"])
    values, equations = (node.astext() for node in shown), []
    # These cells assert what the text claims, and would stop a reader who changes a setting.
    notebook.cells = [
        cell for cell in notebook.cells if "remove-output" not in cell.metadata.get("tags", [])
    ]
    for cell in notebook.cells:
        hidden = {"hide-input", "hide-cell"} & set(cell.metadata.get("tags", []))
        cell.metadata = {"jupyter": {"source_hidden": True}} if hidden else {}
        if cell.cell_type == "markdown":
            cell.source = plain_markdown(cell.source, values, equations)
        elif "hide-cell" in hidden:
            cell.source = f"# Solution\n{cell.source}"
            cell.outputs, cell.execution_count = [], None
    code = "".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    note = NOTE.format(install=_how_to_install(), wait=WAIT if "reproduce(" in code else "")
    notebook.cells[0].source = notebook.cells[0].source.replace("\n\n", note, 1)
    notebook.metadata = {"kernelspec": notebook.metadata["kernelspec"]}
    target = Path(app.outdir, "_sources", f"{page}.ipynb")
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(nbformat.from_dict(notebook), target)


def _offer(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if page.startswith(OFFERED):
        context["ipynb_source"] = f"{page}.ipynb"


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", _write)
    app.connect("html-page-context", _offer, priority=100)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
