"""Turn a column of errors into CVs, whether it holds those of an index or those of its log."""

from typing import Literal

import numpy as np

from ..support.types import Array
from .headings import Heading

Scale = Literal["log", "index"]
"""Whether standard errors are those of an index's log, which are about its CVs, or its own."""
OWN_UNIT = "in the unit of the index"
"""In place of a heading, where a row of units says so."""
_SMALLEST_CV = 0.015
_HOW_TO_SAY = 'set error_scale to "log" or "index"'


def preference(heading: str) -> int | None:
    """Which of an index's columns of errors to use: the least. A variance is not used."""
    words = set(Heading.of(heading).words)
    if _is_cv(words):
        return 0
    if words & {
        "var",
        "variance",
        "precision",
        "uncertainty",
        "sigma",
        "rmse",
        "moe",
        "iqr",
        "cov",
    }:
        return None
    if "std" in words and not words & {"dev", "err", "error", "deviation"}:  # or "standardised"
        return None
    return 1 if words & {"log", "ln"} else 2


def _is_cv(words: set[str]) -> bool:
    return bool(words & {"cv", "cvs", "variation", "coefvar", "rse", "pse"})


def as_cvs(
    index: Array, errors: Array, heading: str, scale: Scale | None, of_logs: bool = False
) -> tuple[Array, str]:
    """One series' CVs, and what its reader should be told. Its values are in order of year.

    `scale` is what the user has said. `of_logs` means that the errors come from a place that is
    meant for those of the log, so that only strong evidence overrules that.
    """
    words, known = set(Heading.of(heading).words), (errors > 0) & (index > 0)
    if not known.any():
        return errors, ""
    in_per_cent = "%" in heading or bool(words & {"percent", "pct", "pse"})
    if in_per_cent and (scale != "index" or _is_cv(words)):
        return errors / 100, ""
    relative = errors / np.where(index > 0, index, np.nan)
    if heading == OWN_UNIT and scale != "log":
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
    doubt = (
        f"its errors may be in its own unit or those of its log, and are not used; {_HOW_TO_SAY}"
    )
    return np.full(len(errors), np.nan), doubt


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
