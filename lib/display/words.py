"""An assessment's numbers as a reader wants them, and its answer in a few plain sentences."""

import numpy as np
import pandas as pd

from ..core import given
from ..core.types import Array
from ..inference.advice import Rules, after_interim, rule_name
from ..inference.assessment import Assessment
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
    """Status and advice as short paragraphs, after any warning that bears on all of it.

    The checks that failed are in `Assessment.warnings`, and belong beside these.
    """
    given.instance("assessment", assessment, Assessment)
    fit, found = assessment.fit, []
    if not fit.converged:
        found.append("The fit has not converged, so do not rely on any of these numbers.")
    if not fit.model.stock.indices:
        found.append(
            "No index was fitted. This answer comes from the priors, and the catches only rule out "
            "a stock that could not have borne them. Other priors would give another answer."
        )
    return [*found, _status(assessment), _advice(assessment)]


def _status(assessment: Assessment) -> str:
    model, draws = assessment.fit.model, assessment.fit.quantities()
    size, rate = draws["B/Bmsy"], draws["F/Fmsy"]
    return (
        f"At the {model.census} of {model.years[-1]}, B/Bmsy was {_estimate(size)}. The chance "
        f"that the stock was overfished, or below Bmsy, is {percent((size < 1).mean())}. In that "
        f"year F/Fmsy was {_estimate(rate)}, and the chance of overfishing is "
        f"{percent((rate > 1).mean())}."
    )


def _estimate(draws: Array) -> str:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
    return f"{median:.2f} (95% interval {low:.2f} to {high:.2f})"


def _advice(assessment: Assessment) -> str:
    rules, catch = assessment.rules, assessment.advice["catch"]
    unit, first, sentences = assessment.fit.model.stock.unit, rules.first_year, []
    if rules.interim:
        sentences.append(f"The advice assumes a catch of {_interim(rules)}.")
        left = after_interim(assessment.fit, rules, np.random.default_rng(assessment.seed))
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
    if rules.chances and rules.target_years:
        chance, year = rules.chances[-1], rules.target_years[-1]
        goal = f"{100 * chance:.10g}% chance that the stock is above Bmsy in {year}"
        largest = catch[rule_name(chance, year)]
        if np.isnan(largest):
            sentences.append(f"Even with no catch, there is less than a {goal}.")
        else:
            sentences.append(f"A constant catch of up to {amount(largest)} gives a {goal}.")
        if largest > catch["Fmsy"]:
            sentences.append(f"But that much would probably be overfishing in {first}.")
    return " ".join(sentences)


def _interim(rules: Rules) -> str:
    years = range(rules.first_year - len(rules.interim), rules.first_year)
    if len(years) > 1 and len(set(rules.interim)) == 1:
        return f"{rules.interim[0]:,.10g} a year from {years[0]} to {years[-1]}"
    pairs = zip(years, rules.interim, strict=True)
    return ", then ".join(f"{catch:,.10g} in {year}" for year, catch in pairs)
