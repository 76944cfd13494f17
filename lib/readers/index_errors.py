"""Find the errors of an index, and turn them into CVs whether they are its own or its log's."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from ..support.spelling import suggestion
from ..support.types import Array
from .columns import Role
from .headings import ERROR, Heading, words_of
from .sheets import Sheet, key

Scale = Literal["log", "index"]
"""Whether standard errors are those of an index's log, which are about its CVs, or its own."""
Pairs = dict[str, str | None]
"""Each column of values, and that of its errors."""
_OWN_UNIT = "in the unit of the index"
"""In place of a heading, where a row of units says so."""
_OTHER_MEASURES = "var variance precision uncertainty sigma rmse moe iqr cov"
_SMALLEST_CV = 0.015
_HOW_TO_SAY = 'set error_scale to "log" or "index"'


def is_usable(heading: str) -> bool:
    """Whether a column of errors holds CVs or standard errors, and not a variance or the like."""
    words = words_of(heading)
    may_be_standardised = "std" in words and not words & {"dev", "err", "error", "deviation"}
    return _is_cv(words) or (words.isdisjoint(_OTHER_MEASURES.split()) and not may_be_standardised)


def _best(headings: Iterable[str]) -> str | None:
    """Which of an index's columns of errors to use: CVs, or else errors of its log, or any."""
    usable = list(filter(is_usable, headings))
    cvs = [name for name in usable if _is_cv(words_of(name))]
    of_logs = [name for name in usable if words_of(name) & {"log", "ln"}]
    return next(iter(cvs or of_logs or usable), None)


def paired(indices: list[str], found: dict[str, Role], is_alone: bool) -> Pairs:
    """Each index with its errors. Errors that name no series belong to an index that `is_alone`."""
    errors = [Heading.of(name, list(found)) for name in found if found[name].kind == ERROR]
    pairs: Pairs = {}
    for index in indices:
        words = words_of(index)
        pairs[index] = _best(
            each.text
            for each in errors
            if found[each.text].owner == index
            or set(each.words) - {each.word} == words
            or (is_alone and not each.own_name)
        )
    return pairs


def error_column(sheet: Sheet, columns: list[str]) -> str:
    """The column that holds the errors in a long table of them."""
    errors = [name for name in columns if Heading.of(name).role == ERROR]
    if best := _best(errors):
        return best
    if errors or len(columns) != 1:
        raise sheet.error("a long table of errors needs a column named se or cv")
    return columns[0]


def errors_named(sheet: Sheet, series: str, known: list[str]) -> str:
    """In a table of errors, the series' name, or its name with a word such as "se"."""
    headings, words = [Heading.of(name, [series]) for name in known], words_of(series)
    for found in (
        [name for name in known if name.casefold() == series.casefold()],
        [name for name in known if key(name) == key(series)],
        [each.text for each in headings if each.role == ERROR and each.subject == words],
    ):
        if len(found) == 1 and (key(found[0]) == key(series) or is_usable(found[0])):
            return found[0]
    raise sheet.error(
        f"there are no standard errors for {series!r}; {suggestion(series, known)} (if its "
        "columns are in the indices' order, set errors_by_position = true)"
    )


def kind_of_error(sheet: Sheet, index: str, errors: str | None) -> str:
    """The heading and unit of a column of errors, without the name of its index."""
    if errors is None:
        return ""
    unit = sheet.units.get(errors, "")
    if key(unit) and unit == sheet.units.get(index):
        return _OWN_UNIT
    return f"{errors.replace(index, ' ') if len(index) > 3 else errors} {unit}"


def _is_cv(words: set[str]) -> bool:
    return bool(words & {"cv", "cvs", "variation", "coefvar", "rse", "pse"})


def as_cvs(
    index: Array, errors: Array, heading: str, scale: Scale | None, of_logs: bool = False
) -> tuple[Array, str]:
    """One series' CVs, and what its reader should be told. Its values are in order of year.

    `scale` is what the user has said. `of_logs` means that the errors come from a place that is
    meant for those of the log, so that only strong evidence overrules that.
    """
    words, known = words_of(heading), (errors > 0) & (index > 0)
    if not known.any():
        return errors, ""
    in_per_cent = "%" in heading or bool(words & {"percent", "pct", "pse"})
    if in_per_cent and (scale != "index" or _is_cv(words)):
        return errors / 100, ""
    relative = errors / np.where(index > 0, index, np.nan)
    if heading == _OWN_UNIT and scale != "log":
        return relative, ""
    converted = f"its errors look to be in its own unit, so they were divided by it; {_HOW_TO_SAY}"
    slope = _slope(index[known], errors[known])
    # An index cannot be much less exact than its changes from year to year allow.
    noise = np.diff(np.log(index[known])).std() / np.sqrt(2) if known.sum() > 2 else 0.0
    as_log, as_own = np.median(errors[known]), np.median(relative[known])
    if _is_cv(words):
        if scale != "log" and slope == "rises" and as_log > 2:
            return relative, converted
        if as_log > 10 or (known.sum() >= 10 and as_log > max(2, 10 * noise)):
            return errors / 100, "its CVs are too large to be fractions, and were read as per cent"
        return errors, ""
    if words & {"log", "ln"} or scale == "log":
        return errors, ""
    if scale == "index":
        return relative, ""

    largest_cv = max(1.0 if of_logs else 0.5, 3 * noise)
    log_fits, own_fits = (_SMALLEST_CV <= cv <= largest_cv for cv in (as_log, as_own))
    if (own_fits and not log_fits) or (slope == "rises" and 0.005 < as_own < 2):
        return relative, converted
    hardly_differ = 2 / 3 < as_own / as_log < 3 / 2
    if not own_fits and as_log <= (10 if of_logs else largest_cv):
        return errors, ""
    if of_logs and own_fits and (hardly_differ or slope != "may rise"):
        return errors, ""
    if hardly_differ or (log_fits and slope == "flat"):
        return errors, f"its errors were taken for those of its log; to be sure, {_HOW_TO_SAY}"
    doubt = "its errors may be in its own unit or those of its log, and are not used"
    return np.full(len(errors), np.nan), f"{doubt}; {_HOW_TO_SAY}"


def _slope(index: Array, errors: Array) -> Literal["rises", "may rise", "flat", "unclear"]:
    """Errors in an index's own unit rise with it. Those of its log do not."""
    x, y = np.log(index) - np.log(index).mean(), np.log(errors) - np.log(errors).mean()
    if len(x) < 5 or x.std() < 1e-6:
        return "unclear"
    slope = x @ y / (x @ x)
    margin = 3 * np.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2) / (x @ x))
    if slope > max(0.6, margin):
        return "rises"
    if slope > max(0.5, margin / 2):
        return "may rise"
    return "flat" if slope < min(0.25, 1 - margin) else "unclear"
