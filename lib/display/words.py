"""An assessment's numbers as a reader wants them, and its answer in a few plain sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..assessment.advice import Rules, rule_name
from ..assessment.assess import Assessment
from ..assessment.checks.acceptance import results_for_readers
from ..assessment.checks.finding import caveat, ratio, some
from ..assessment.projection import onward
from ..support import given
from .html import number
from .labels import label


def rule_in_words(name: str) -> str:
    """A rule of the table of advice."""
    named = {"Fmsy": "Fish at Fmsy", "fractile": "The fractile rule"}
    return named.get(name, name.replace("of B>Bmsy", "of being above Bmsy"))


def percent(chance: float) -> str:
    """A chance that never claims to be certain, since it comes from a finite number of draws."""
    if chance < 0.005:
        return "under 1%"
    return "over 99%" if chance > 0.995 else f"{chance:.0%}"


def amount(value: float) -> str:
    """Three significant figures, even for a large number."""
    return number(float(f"{value:.3g}"))


def advised(catch: float) -> str:
    """An advised catch, which is NaN where even a closed fishery misses the rule's chance."""
    return "out of reach" if np.isnan(catch) else amount(catch)


def readable(summary: pd.DataFrame) -> pd.DataFrame:
    """A summary as text, in which a quantity that does not vary is shown as fixed."""
    numbers = summary[["median", "q025", "q975", "mean", "cv"]]
    text = numbers.map(amount).assign(cv=numbers["cv"].map(lambda cv: number(cv, 2)))
    fixed = (numbers["cv"] == 0) & (numbers["median"] != 0)  # a year with no catch has no F
    text.loc[fixed] = ""
    text.loc[fixed, "median"] = [f"fixed at {value:,.6g}" for value in numbers["median"][fixed]]
    if "warning" in summary:
        text["warning"] = summary["warning"]
    return text.rename(index=label, columns=label).rename_axis(None)


def in_words(assessment: Assessment) -> list[str]:
    """Status and advice as short paragraphs, after any reason not to act on them.

    The checks that failed are in `Assessment.failed_checks`, and belong beside these.
    """
    given.instance("assessment", assessment, Assessment)
    return [*assessment.cautions, *status_and_advice(assessment)]


def status_and_advice(assessment: Assessment) -> list[str]:
    """The paragraphs of `in_words` that follow the cautions."""
    return [" ".join([_status(assessment), *_reversals(assessment)]), _advice(assessment)]


def tally_of_checks(assessment: Assessment) -> str:
    """How many checks had each result."""
    counts = results_for_readers(assessment.checklist).value_counts()
    verbs = {"warning": "failed", "pass": "passed", "inconclusive": "could not decide"}
    verbs["not run"] = "did not apply"
    listed = some(f"{counts[result]} {verb}" for result, verb in verbs.items() if result in counts)
    clean = "warning" not in counts and not assessment.cautions
    return f"{'No check failed. ' if clean else ''}Of the {counts.sum()} checks, {listed}."


def _reversals(assessment: Assessment) -> Iterator[str]:
    """Each series without which a median lies on the other side of 1."""
    meanings = {
        "B/Bmsy": ("the stock would be overfished", "the stock would not be overfished"),
        "F/Fmsy": ("there would be no overfishing", "there would be overfishing"),
    }
    for series, other in assessment.without.items():
        changes = []
        for name, (below, above) in meanings.items():
            value = assessment.left_out.loc[series, name]
            if (value < 1) != (assessment.summary.loc[name, "median"] < 1):
                changes.append(f"{below if value < 1 else above} ({name} {ratio(value)})")
        if changes:
            yield (
                f"The status rests on the series {series}: without it, {some(changes)}"
                f"{caveat(other.converged)}"
            )


def _status(assessment: Assessment) -> str:
    model, draws = assessment.fit.model, assessment.fit.quantities()
    size, rate = (_estimate(assessment.summary.loc[name]) for name in ("B/Bmsy", "F/Fmsy"))
    overfished, overfishing = (draws["B/Bmsy"] < 1).mean(), (draws["F/Fmsy"] > 1).mean()
    return (
        f"At the {model.census} of {model.years[-1]}, B/Bmsy was {size}. The chance that the stock "
        f"was overfished, or below Bmsy, is {percent(overfished)}. In that year F/Fmsy was {rate}, "
        f"and the chance of overfishing is {percent(overfishing)}."
    )


def _estimate(row: pd.Series) -> str:
    return f"{ratio(row['median'])} (95% interval {ratio(row['q025'])} to {ratio(row['q975'])})"


def _advice(assessment: Assessment) -> str:
    fit, rules, catch = assessment.fit, assessment.rules, assessment.advice["catch"]
    stock, first = fit.model.stock, rules.first_year
    unit, msy = stock.unit, assessment.summary.loc["MSY", "median"]
    sentences = [f"The last catch, in {stock.years[-1]}, was {amount(stock.catch[-1])} {unit}."]
    if assessment.cautions:
        sentences.append("The warning above applies to the catches that follow.")
    if rules.interim:
        sentences.append(f"The advice assumes a catch of {_interim(rules)}.")
        left = onward(fit, fit.abundance[-1], rules.interim, given.generator(assessment.seed))[-1]
        if (crashed := (left == 0).mean()) >= 0.01:
            sentences.append(
                f"The chance that this alone wipes out the stock is {percent(crashed)}."
            )
    sentences.append(f"Fishing at Fmsy would take {amount(catch['Fmsy'])} {unit} in {first}.")
    if catch["fractile"] > 0:
        sentences.append(
            f"The fractile rule allows {amount(catch['fractile'])}, which has a "
            f"{100 * rules.fractile:.10g}% chance of overfishing."
        )
    else:
        sentences.append("The fractile rule allows no catch.")
    sentences.append("Both are for that year alone.")
    if rules.chances and rules.target_years:
        chance, year = rules.chances[-1], rules.target_years[-1]
        goal = f"{100 * chance:.10g}% chance that the stock is above Bmsy in {year}"
        largest = catch[rule_name(chance, year)]
        if np.isnan(largest):
            sentences.append(f"Even with no catch, there is less than a {goal}.")
        else:
            sentences.append(f"The largest constant catch with a {goal} is {amount(largest)}.")
        if largest > catch["Fmsy"]:
            sentences.append(f"But that much would probably be overfishing in {first}.")
        if above_msy(assessment):
            which = "That catch" if largest > msy else "The catch of another rule"
            sentences.append(
                f"{which} is above MSY, which is {amount(msy)}. A constant catch above MSY cannot "
                "last: the stock keeps falling, and overfishing grows likelier each year."
            )
    return " ".join(sentences)


def above_msy(assessment: Assessment) -> list[str]:
    """The rules whose constant catch is above the median of MSY."""
    constant = assessment.advice["catch"].drop(["Fmsy", "fractile"])
    return list(constant.index[constant > assessment.summary.loc["MSY", "median"]])


def _interim(rules: Rules) -> str:
    years = range(rules.first_year - len(rules.interim), rules.first_year)
    if len(years) > 1 and len(set(rules.interim)) == 1:
        return f"{rules.interim[0]:,.10g} a year from {years[0]} to {years[-1]}"
    pairs = zip(years, rules.interim, strict=True)
    return ", then ".join(f"{catch:,.10g} in {year}" for year, catch in pairs)
