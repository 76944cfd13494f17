"""Write a recipe as the short program that `sharkbook explain --code` prints."""

import operator
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, fields

from ...core.priors import Prior
from ...models.production import ProductionModel
from ...models.production.dynamics import Dynamics
from ..context import Context
from ..tasks import takes_a_seed
from .recipes import Call, Fitting, Given, Recipe, Step, in_order

_PUBLIC = sys.modules[__name__.partition(".")[0]].__all__


def program(recipe: Recipe, context: Context) -> str:
    """A program that takes the recipe's steps, and prints the value of its formula."""
    lines: list[str] = []
    for step in in_order(recipe.step):
        if isinstance(step, Given):
            lines += step.lines
        elif isinstance(step, Fitting):
            lines += _fitting_lines(step, recipe.formula, context)
        else:
            comment = f"  # {step.comment}" if step.comment else ""
            lines.append(f"{step.variable} = {_called(step.call)}{comment}")
    return _under_imports("\n".join([*lines, f"print({recipe.formula})"]))


def _fitting_lines(fit: Fitting, formula: str, context: Context) -> list[str]:
    """The fit as `Context.run` makes it, and whatever else the formula needs from it."""
    if takes_a_seed(fit.call):
        entropy = context.entropy((fit.title, fit.name))
        lines = [
            "threadpoolctl.threadpool_limits(1)  # threads can change the last digits",
            f"rng = np.random.default_rng({entropy})  # the ledger's seed",
            f"{fit.variable} = {_called(Call(fit.call, seed=Given('rng', None)))}",
        ]
    else:
        lines = [f"{fit.variable} = {_called(fit.call)}"]
    needed = [name for name in compile(formula, "", "eval").co_names if name in fit.also]
    return lines + [f"{name} = {_called(Call(fit.also[name], fit))}" for name in needed]


def _called(call: Call) -> str:
    """A call as code. A `Context` is left out, since a program reads the project's own data."""
    arguments = [spelled(each) for each in call.args]
    for name, value in call.keywords.items():
        if not isinstance(value, Context):
            arguments.append(f"{name}={spelled(value)}")
    name = call.func.__name__
    if call.func is operator.getitem:
        return f"{arguments[0]}[{arguments[1]}]"
    if "." in call.func.__qualname__:  # a method
        name = f"{arguments.pop(0)}.{name}"
    elif name not in _PUBLIC:  # a function of lib.studies.PACKAGE
        name = f"{call.func.__module__.split('.')[2]}.{name}"
    return f"{name}({', '.join(arguments)})"


def _under_imports(body: str) -> str:
    assigned = re.findall(r"^(\w+) = ", body, re.MULTILINE)
    used = [name for name in _PUBLIC if re.search(rf"(?<![\w.]){name}[(.]", body)]
    imports = [f"from lib import {', '.join(name for name in used if name not in assigned)}"]
    if "rng" in assigned:
        imports = ["import numpy as np", "import threadpoolctl", *imports]
    return "\n".join([*imports, "", body])


def given_model(model: ProductionModel, stock: str, inputs: Sequence[str]) -> Given:
    """The variable `model`, with every prior and setting in view. `stock` is its data as code."""
    settings = {k: v for k, v in _not_default(model).items() if k not in ("stock", "priors")}
    priors = (f"{name!r}: {spelled(prior)}" for name, prior in model.priors.items())
    lines = [
        f"stock = {stock}",
        *listed("priors = {", priors, "}"),
        f"settings = dict({_keywords(settings)})",
        f"model = {type(model).__name__}(stock, priors, **settings)",
    ]
    return Given("model", model, lines, inputs)


def listed(opening: str, items: Iterable[str], closing: str) -> list[str]:
    """Code with an item on each line."""
    return [opening, *(f"    {item}," for item in items), closing]


def spelled(value: object) -> str:
    """A value as code that gives it back to the last digit."""
    if isinstance(value, Given | Step):
        return value.variable
    if isinstance(value, Prior | Dynamics):
        settings = value.settings if isinstance(value, Prior) else _not_default(value)
        return f"{type(value).__name__}({_keywords(settings)})"
    return repr(float(value) if isinstance(value, float) else value)


def _keywords(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={spelled(value)}" for name, value in settings.items())


def _not_default(value: ProductionModel | Dynamics) -> dict[str, object]:
    found = {}
    for field in fields(value):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if getattr(value, field.name) != default:
            found[field.name] = getattr(value, field.name)
    return found
