"""How a cell is computed, as data.

A `Recipe` has some steps, and a formula for the cell's value. The ledger follows it, and
`sharkbook explain` lists its inputs and prints it as a program. So these cannot disagree.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from ...samplers.fitted import NOT_CONVERGED
from ..context import Context
from ..tasks import Outcome, Task
from .agreement import Cell, Key

Fits = Mapping[str, dict[Any, Any]]
"""Fits by the title of their job, and then by the name of their run."""


class Call(partial[Any]):
    """A function and its arguments. An argument may be a `Given`, or an earlier `Step`."""


@dataclass(frozen=True, eq=False)
class Given:
    """A value that a recipe starts from, the `lines` that make it, and the `inputs` behind it."""

    variable: str
    value: Any
    lines: Sequence[str] = ()
    inputs: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Step:
    """The line `variable = call  # comment`. `inputs` says what it reads, and from what source."""

    variable: str
    call: Call
    comment: str = ""
    inputs: Sequence[str] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitting(Step):
    """A slow step that fits a model. It is a task of `Context.run`, so its result is stored.

    Attributes
    ----------
    title, name
        The job, and this run within it. The seed follows from these two.
    also
        More variables, each a function of the fit with all of its draws.
    kept
        How many draws are stored; by default, all.
    shared
        A task that makes this fit together with another, and this one's place in what it returns.
    """

    title: str
    name: Hashable
    also: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    kept: int | None = None
    in_parallel: bool = True
    shared: tuple[Callable[..., Sequence[Outcome]], int] | None = None

    @property
    def task(self) -> Task:
        """The work of this step alone. It holds the values of the arguments, and reads no file."""
        return Task(_with_values(self.call, {}), self.also, self.kept)


def in_order(last: Given | Step | None) -> list[Given | Step]:
    """A step and all that it needs, each once, and each after its own arguments."""
    if not isinstance(last, Step):
        return [last] if last else []
    arguments = [*last.call.args, *last.call.keywords.values()]
    needed = [each for one in arguments if isinstance(one, Given | Step) for each in in_order(one)]
    return [*dict.fromkeys(needed), last]


def _value(argument: object, known: dict[Step, Any]) -> Any:
    """The value of an argument. `known` has the results of the steps that have been taken."""
    if not isinstance(argument, Step):
        return argument.value if isinstance(argument, Given) else argument
    if argument not in known:
        known[argument] = _with_values(argument.call, known)()
    return known[argument].fit if isinstance(argument, Fitting) else known[argument]


def _with_values(call: Call, known: dict[Step, Any]) -> partial[Any]:
    options = {name: _value(each, known) for name, each in call.keywords.items()}
    return partial(call.func, *(_value(each, known) for each in call.args), **options)


def with_caveat(cell: Cell, variables: Mapping[str, Any]) -> Cell:
    """The cell, with a caveat in place of its note if the variable `fit` has not converged."""
    if "fit" not in variables or not variables["fit"].problems:
        return cell
    note = f"{NOT_CONVERGED}: {', '.join(variables['fit'].problems)}"
    return replace(cell, note=note, converged=False)


@dataclass(frozen=True)
class Recipe:
    """How one cell is computed.

    Attributes
    ----------
    cell
        What is known before any step, such as the basis. Plain arithmetic gives the value too.
    step
        The last step. It leads to the others through its arguments.
    formula, error
        Python expressions in the steps' variables, for the value and its Monte Carlo error. Only
        a cell with a formula has a program.
    inputs
        Those that no step names.
    review
        Makes any change to the cell that depends on the variables.
    holds
        What the cell holds, if that is not the statistic in its heading.
    """

    cell: Cell
    step: Given | Step | None = None
    formula: str = ""
    error: str = ""
    inputs: Sequence[str] = ()
    review: Callable[[Cell, Mapping[str, Any]], Cell] = with_caveat
    holds: str = ""

    def all_inputs(self) -> list[str]:
        """What the cell is computed from, with the source of each."""
        return [*self.inputs, *(text for each in in_order(self.step) for text in each.inputs)]

    def result(self, known: dict[Step, Any]) -> Cell:
        """The cell. The outcome of each `Fitting` must be `known` already."""
        variables, cell = {}, self.cell
        for each in in_order(self.step):
            variables[each.variable] = _value(each, known)
            if isinstance(each, Fitting):
                variables |= known[each].also
        # The ledger evaluates the very text that the program prints.
        if self.formula:
            cell = replace(cell, value=eval(self.formula, {}, variables))
        if self.error:
            cell = replace(cell, mc_error=eval(self.error, {}, variables))
        return self.review(cell, variables)


def moment(cell: Cell, fit: Given | Step, quantity: str, statistic: str) -> Recipe:
    """A posterior mean or CV."""
    value, error = (f"fit.moments.loc[{quantity!r}, {statistic + end!r}]" for end in ("", "_error"))
    return Recipe(cell, fit, value, error)


def decision(cell: Cell, fit: Fitting, key: Key, outcomes: Mapping[str, str]) -> Recipe:
    """A cell of the decision table that is the fit's `table`. `outcomes` has our names for them."""
    horizon, policy, outcome = key.quantity.split("; ")
    row = int(horizon.split()[0]), policy, outcomes[outcome]
    return Recipe(cell, fit, f"table.at[{row!r}, 'value']", f"table.at[{row!r}, 'mc_error']")


def fit_all(fittings: Iterable[Fitting], context: Context) -> dict[Fitting, Outcome]:
    """Make these fits. Those that have one title run side by side."""
    jobs: dict[str, list[Fitting]] = defaultdict(list)
    for each in dict.fromkeys(fittings):
        jobs[each.title].append(each)
    outcomes = {}
    for title, job in jobs.items():
        tasks: dict[Hashable, Callable[..., Any]] = {
            each.name: each.shared[0] if each.shared else each.task for each in job
        }
        runner = context if all(each.in_parallel for each in job) else replace(context, jobs=1)
        done = runner.run(title, tasks)
        for each in job:
            outcomes[each] = done[each.name][each.shared[1]] if each.shared else done[each.name]
    return outcomes


class Computed(NamedTuple):
    """Some cells, and the fits behind them."""

    cells: dict[Key, Cell]
    fits: Fits

    @property
    def bases(self) -> dict[Key, str]:
        """Each cell's basis, before any is marked as `tuning`."""
        return {key: cell.basis for key, cell in self.cells.items()}


def follow(recipes: Mapping[Key, Recipe], context: Context) -> Computed:
    """Compute the cells. A step that several recipes share is taken once."""
    steps = (step for recipe in recipes.values() for step in in_order(recipe.step))
    outcomes = fit_all((step for step in steps if isinstance(step, Fitting)), context)
    known: dict[Step, Any] = dict(outcomes.items())
    fits: Fits = defaultdict(dict)
    for fitting, outcome in outcomes.items():
        fits[fitting.title][fitting.name] = outcome.fit
    return Computed({key: recipe.result(known) for key, recipe in recipes.items()}, fits)
