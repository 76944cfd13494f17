"""All that one published number rests on."""

import difflib
import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ...support.types import InputError
from ..context import Context
from ..documents import DOCUMENTS, study_of
from .agreement import MEANINGS, REPRODUCED, Key, keys_of, verdict
from .assembly import assemble, touching
from .declarations import NOT_PRINTED, Departure, among
from .programs import program
from .recipes import Computed, Recipe, follow

_WIDTH, _MOST_CHOICES = 78, 32


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """One cell of a document. Printing it recomputes that cell alone, and tells all about it."""

    document: str
    published: pd.DataFrame
    other_statistics: Sequence[str]
    context: Context

    @property
    def key(self) -> Key:
        """The cell's table, run, quantity and statistic."""
        return keys_of(self.published)[0]

    @cached_property
    def _recipe(self) -> Recipe:
        return study_of(self.document).recipes(self.context)(self.key)

    @cached_property
    def _computed(self) -> Computed:
        return follow({self.key: self._recipe}, self.context)

    @cached_property
    def row(self) -> pd.Series:
        """The cell's row of the ledger."""
        study = study_of(self.document)
        return assemble(study, self.published, self._computed, self.context).iloc[0]

    @property
    def code(self) -> str:
        """A short program that recomputes the cell from the inputs, and prints it last."""
        if not self._recipe.formula:
            raise InputError(
                f"{self._title} has no program: it is not counted in the score, and no single "
                "run of a model gives it. Without --code, the command says what it rests on"
            )
        return f"# {self._title}\n{program(self._recipe, self.context)}"

    @property
    def _title(self) -> str:
        table, run, quantity, statistic = self.key
        if self._recipe.holds:
            statistic = f"{self._recipe.holds}, under the heading {statistic}"
        return f"{self.document}, table {table}, {run}: {quantity} ({statistic})"

    def __str__(self) -> str:
        row, basis = self.row, self._computed.cells[self.key].basis
        counts = "counted" if row["basis"] in REPRODUCED else "not counted"
        judged = bool(row["verdict"])
        facts = {
            "published": row["published"],
            "recomputed": _recomputed(row),
            "verdict": f"{row['verdict']}; the tolerance is {row['tolerance']:g}" if judged else "",
            "basis": f"{row['basis']} ({counts} in the score): {MEANINGS[row['basis']]}",
            "as printed": _as_printed(row) if judged else "",
            "note": row["note"],
        }
        lines = [self._title, ""]
        lines += [_wrapped(f"{name:<12}", text, 12) for name, text in facts.items() if text]
        lines += _section("Inputs", self._recipe.all_inputs())
        if judged:
            departures = touching(study_of(self.document).departures, self.key, basis)
            lines += _section(
                "Inferred settings and corrected inputs",
                (_described(each, self.key, basis) for each in departures),
            )
        if self.other_statistics:
            lines += [
                "",
                f"This quantity also has: --statistic {' or '.join(self.other_statistics)}",
            ]
        return "\n".join(lines)

    __repr__ = __str__


def explain(
    document: str,
    table: str | int,
    run: str,
    quantity: str | int,
    statistic: str | None = None,
    *,
    seed: int = 0,
) -> Explanation:
    """Find a published number, to print what it rests on or to get its `code`.

    The labels are the ledger's, in any letter case. `statistic` is by default the first that the
    table prints, which is the mean or the estimate.

    >>> found = explain("smoothhound", "life tables", "m. norrisi", "r")
    >>> found.row["verdict"], found.code.splitlines()[-1]
    ('agrees', 'print(life.rate_of_increase())')
    """
    document, context = _match(document, DOCUMENTS, "there is no document"), Context(seed)
    rows, place = context.published(document), document
    labels = {"table": _plain(table).removeprefix("table "), "run": run, "quantity": quantity}
    for column, word in labels.items():
        label = _match(word, rows[column].unique(), f"{place} has no {column}")
        rows, place = rows[rows[column] == label], f"{place}, {column} {label!r}"
    statistics = list(rows["statistic"])
    chosen = _match(statistic or statistics[0], statistics, f"{place} has no statistic")
    others = [name for name in statistics if name != chosen]
    return Explanation(document, rows[rows["statistic"] == chosen], others, context)


def _plain(label: object) -> str:
    return " ".join(str(label).casefold().split())


def _match(word: object, labels: Iterable[str], fault: str) -> str:
    """The label that a word means, or an error that suggests some."""
    known = {_plain(label): label for label in labels}
    if _plain(word) in known:
        return known[_plain(word)]
    holding = [plain for plain in known if _plain(word) in plain]
    near = dict.fromkeys(holding + difflib.get_close_matches(_plain(word), known, 5))
    choices = ", ".join(repr(label) for label in list(known.values())[:_MOST_CHOICES])
    if len(known) > _MOST_CHOICES:
        choices += ", ..."
    if not near:
        raise InputError(f"{fault} {str(word)!r}; choose from {choices}")
    guesses = " or ".join(repr(known[plain]) for plain in list(near)[:5])
    raise InputError(f"{fault} {str(word)!r}; did you mean {guesses}? The choices are {choices}")


def _recomputed(row: Any) -> str:
    if not row["verdict"]:
        return "no value"
    if math.isnan(row["mc_error"]):
        return f"{row['recomputed']:.10g}"
    return f"{row['recomputed']:.10g}, with a Monte Carlo error of {row['mc_error']:g}"


def _as_printed(row: Any) -> str:
    if math.isnan(row["as_printed"]):
        return "no value: that run lacks an input, cannot be made, or wipes the stock out"
    result = verdict(row["published"], row["as_printed"], row["tolerance"])
    return f"{row['as_printed']:.10g} ({result}), with our changes to what is printed undone"


def _described(departure: Departure, key: Key, basis: str) -> str:
    text = f"{departure.name}. In the document: {departure.printed}. We use: {departure.used}. "
    text = text[0].upper() + text[1:] + departure.evidence
    if among(departure.read_from, key, basis):
        text += " This cell is one of those by which we chose it."
    if departure.undo == NOT_PRINTED:
        text += " Some choice must be made, so the value as printed keeps ours."
    return text


def _section(title: str, items: Iterable[str]) -> list[str]:
    return ["", f"{title}:", *([_wrapped("- ", item, 2) for item in items] or ["- none"])]


def _wrapped(start: str, text: str, indent: int) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=start, subsequent_indent=" " * indent, break_on_hyphens=False
    )
