"""Write the short programs that `sharkbook explain --code` prints."""

import re
import sys
from collections.abc import Hashable, Iterable
from dataclasses import MISSING, fields

from ...core.priors import Prior
from ...models.production import ProductionModel
from ...models.production.dynamics import Dynamics
from ..common import Context


def program(lines: Iterable[str]) -> str:
    """The lines, under the imports that they need."""
    body = "\n".join(lines)
    public = sys.modules[__name__.partition(".")[0]].__all__
    assigned = re.findall(r"^(\w+) = ", body, re.MULTILINE)
    used = [name for name in public if re.search(rf"(?<![\w.]){name}[(.]", body)]
    used = [name for name in used if name not in assigned]
    imports = [f"from lib import {', '.join(used)}"]
    if "threadpoolctl." in body:
        imports.insert(0, "import threadpoolctl")
    if "np." in body:
        imports.insert(0, "import numpy as np")
    return "\n".join([*imports, "", body])


def seed_lines(context: Context, title: str, name: Hashable) -> list[str]:
    """Set up what `Context.run` gives this task: one thread, and the random numbers `rng`."""
    return [
        "threadpoolctl.threadpool_limits(1)  # threads can change the last digits",
        f"rng = np.random.default_rng({context.entropy((title, name))})  # the ledger's seed",
    ]


def model_lines(model: ProductionModel, stock: str) -> list[str]:
    """Make `model`, with every prior and setting in view. `stock` is the code for its data."""
    settings = [
        f"{name}={spelled(value)}"
        for name, value in _not_default(model)
        if name not in ("stock", "priors")
    ]
    return [
        f"stock = {stock}",
        "priors = {",
        *(f"    {name!r}: {spelled(prior)}," for name, prior in model.priors.items()),
        "}",
        f"settings = dict({', '.join(settings)})",
        f"model = {type(model).__name__}(stock, priors, **settings)",
    ]


def spelled(value: object) -> str:
    """A value as code that gives it back to the last digit."""
    if isinstance(value, Prior | Dynamics):
        settings = value.settings.items() if isinstance(value, Prior) else _not_default(value)
        arguments = ", ".join(f"{name}={spelled(setting)}" for name, setting in settings)
        return f"{type(value).__name__}({arguments})"
    return repr(float(value) if isinstance(value, float) else value)


def _not_default(value: ProductionModel | Dynamics) -> list[tuple[str, object]]:
    found = []
    for field in fields(value):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if getattr(value, field.name) != default:
            found.append((field.name, getattr(value, field.name)))
    return found
