"""A role that links to a function's code, in a copy of its module that the site itself holds.

    {source}`lib.models.production.dynamics.discrete_step`

The build fails if there is no such function. The code is read and not imported, which is quicker.
"""

import ast
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxRole
from sphinx.util.osutil import relative_uri


def _find(root: Path, name: str) -> tuple[str, str, int]:
    """A function's module, as a path without its suffix; its name there; and its first line."""
    inner = name.split(".")
    module = inner.pop(0)
    while (root / module).is_dir():
        module += f"/{inner.pop(0)}"
    node: Any = ast.parse((root / f"{module}.py").read_bytes())
    for part in inner:
        defined = {each.name: each for each in node.body if hasattr(each, "name")}
        if part not in defined:
            raise LookupError(f"{module}.py does not define {'.'.join(inner)}")
        node = defined[part]
    return module, ".".join(inner), min(each.lineno for each in [node, *node.decorator_list])


class Source(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        module, name, line = _find(Path(self.env.srcdir), self.text)
        self.env.metadata[self.env.docname].setdefault("modules", []).append(module)
        address = relative_uri(f"{self.env.docname}.html", f"code/{module}.html")
        text = nodes.literal(text=name)
        return [nodes.reference("", "", text, refuri=f"{address}#line-{line}", internal=True)], []


def _modules(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    """The pages that are missing. After any change to the package, all of them are."""
    linked = {name for page in app.env.metadata.values() for name in page.get("modules", [])}
    for module in sorted(linked):
        if not Path(app.outdir, "code", f"{module}.html").exists():
            text = Path(app.srcdir, f"{module}.py").read_text("utf-8")
            code = highlight(text, PythonLexer(), HtmlFormatter(linespans="line"))
            body = f'<h1>{module}.py</h1><div class="module">{code}</div>'
            yield f"code/{module}", {"title": f"{module}.py", "body": body}, "page.html"


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_role("source", Source())
    app.connect("html-collect-pages", _modules)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
