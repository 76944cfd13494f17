"""A role that says how long another page's code ran in this build.

{run-time}`book/primer/mcmc`
"""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxRole


class RunTime(SphinxRole):
    """The other page may not have run yet, so this only marks the place."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        self.env.metadata[self.env.docname]["has_run_times"] = True
        return [nodes.inline(timed_page=self.text)], []


def _pages_with_times(app: Sphinx, env: Any) -> list[str]:
    """These are written in every build, since a page that they time may have run again."""
    return [page for page, about in env.metadata.items() if about.get("has_run_times")]


def _fill(app: Sphinx, tree: nodes.document, page: str) -> None:
    for node in list(tree.findall(nodes.inline)):
        if "timed_page" in node:
            seconds = app.env.nb_metadata[node["timed_page"]]["exec_data"]["runtime"]
            words = f"{seconds:.0f}\xa0s" if seconds < 90 else f"{seconds / 60:.0f}\xa0min"
            node += nodes.Text(words)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_role("run-time", RunTime())
    app.connect("env-updated", _pages_with_times)
    app.connect("doctree-resolved", _fill)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
