"""A role that links to a function's code, in a copy of its module that the site itself holds.

    {source}`lib.models.production.dynamics.discrete_step`

The build fails if there is no such function.
"""

import inspect
import pkgutil
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxRole
from sphinx.util.osutil import relative_uri


def _page(module: str) -> str:
    return f"code/{module.replace('.', '/')}"


class Source(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        found = pkgutil.resolve_name(self.text)
        # A property keeps its function in `fget`, and a cached one in `func`.
        code = inspect.unwrap(getattr(found, "fget", getattr(found, "func", found)))
        line = inspect.getsourcelines(code)[1]
        self.env.metadata[self.env.docname].setdefault("modules", []).append(code.__module__)
        address = relative_uri(f"{self.env.docname}.html", f"{_page(code.__module__)}.html")
        name = nodes.literal(text=code.__qualname__)
        return [nodes.reference("", "", name, refuri=f"{address}#line-{line}", internal=True)], []


def _modules(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    linked = {name for page in app.env.metadata.values() for name in page.get("modules", [])}
    for module in sorted(linked):
        title = f"{module.replace('.', '/')}.py"
        text = inspect.getsource(pkgutil.resolve_name(module))
        code = highlight(text, PythonLexer(), HtmlFormatter(linespans="line"))
        body = f'<h1>{title}</h1><div class="module">{code}</div>'
        yield _page(module), {"title": title, "body": body}, "page.html"


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_role("source", Source())
    app.connect("html-collect-pages", _modules)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
