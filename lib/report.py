"""An assessment as one self-contained page."""

import json
from collections.abc import Iterator, Mapping
from html import escape
from importlib import resources

import pandas as pd

from .checks.influence import prior_influence
from .checks.predictive import posterior_predictive, runs_tests, with_fitted_process_error
from .checks.retrospective import hindcast, mase
from .display import plots
from .display.html import Html, checklist_table, figure, folded, joined, table
from .inference.assessment import Assessment

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>{title}</title><style>
body {{ font: 1rem/1.45 system-ui, sans-serif; max-width: 56rem; margin: auto; padding: 1rem; }}
h1, p, li, figcaption {{ overflow-wrap: anywhere; }}
h2 {{ margin-top: 2.2rem; border-bottom: 1px solid #ccc; }}
{style}</style></head><body><h1>{title}</h1>{body}</body></html>
"""
_MEANINGS = {
    "K": "abundance with no fishing",
    "r": "intrinsic rate of increase",
    "initial_depletion": "abundance over K in the first year",
    "early_catch": "yearly catch before the record",
    "MSY": "maximum sustainable yield",
    "Bmsy": "abundance that gives MSY",
    "Fmsy": "harvest rate that gives MSY",
    "depletion": "abundance over K",
    "harvest_rate": "catch over abundance",
    "B/Bmsy": "below 1: overfished",
    "F/Fmsy": "above 1: overfishing",
    "next_depletion": "depletion a year later",
    "next_B/Bmsy": "B/Bmsy a year later",
    "replacement_yield": "catch that keeps abundance level",
}


def report(assessment: Assessment, versions: Mapping[str, str], stock_file: str = "") -> str:
    """The page, which opens with the acceptance checklist."""
    fit, stock = assessment.fit, assessment.fit.model.stock
    notes = "".join(f"<li>{escape(note)}</li>" for note in stock.notes)
    settings = fit.model.settings | {"series": ", ".join(stock.series)}
    sections = {
        "Acceptance checklist": [
            checklist_table(assessment.checklist),
            Html(f"<p>Notes on the data:</p><ul>{notes}</ul>" if notes else ""),
        ],
        "Status": _status(assessment),
        "Projections": _projections(assessment),
        "Data and fit": _fit(assessment),
        "Priors": _priors(assessment),
        "Retrospective analysis and hindcast": _peels(assessment),
        "Settings": [
            table(pd.Series(values, name="value", dtype=object), caption)
            for caption, values in {
                "The model.": {k: str(v) for k, v in settings.items()},
                "The sampler.": {"seed": str(assessment.seed), **fit.diagnostics},
                "Versions.": dict(versions),
            }.items()
        ],
    }
    warning = f"Not converged: {', '.join(fit.problems)}. Do not rely on these numbers."
    banner = "" if fit.converged else f'<p><b class="differs">{escape(warning)}</b></p>'
    body = "".join(f"<h2>{k}</h2>{banner}{joined(*parts).markup}" for k, parts in sections.items())
    style = (resources.files(__package__) / "display/static/tables.css").read_text("utf-8")
    source = f"Stock file: {stock_file}. " if stock_file else ""
    body = f"<p>{escape(source)}Indices fitted: {escape(', '.join(stock.series))}.</p>{body}"
    return _PAGE.format(title=escape(fit.label), style=style, body=body)


def _status(assessment: Assessment) -> Iterator[Html]:
    fit, summary = assessment.fit, assessment.summary
    year, unit = fit.model.years[-1], fit.model.stock.unit
    yield table(
        summary.assign(meaning=summary.index.map(_MEANINGS)).rename_axis(None),
        f"The posterior, with 95% intervals. Abundance and catch are in {unit}; status is for "
        f"the {fit.model.census} of {year}.",
    )
    yield figure(plots.status(fit, 0.95), "Medians and 95% intervals. The grey lines mark MSY.")
    yield figure(
        plots.kobe(fit),
        f"Kobe plot: the path of the medians, ending among 300 of the draws for {year}.",
    )
    yield table(assessment.quadrants, f"The probability of each quadrant in {year}.", 2)


def _projections(assessment: Assessment) -> Iterator[Html]:
    stock, outcomes = assessment.fit.model.stock, assessment.decisions["value"]
    yield table(
        assessment.kobe.select_dtypes("number")
        .map("{:.0%}".format)
        .rename(index="{:,.10g}".format),
        f"Kobe matrix: by constant catch ({stock.unit}), the probability that B is above Bmsy and "
        "F below Fmsy.",
    )
    yield table(
        outcomes.unstack(sort=False).map("{:.2f}".format),
        f"Decision table: mean depletion, mean B/Bmsy and probabilities after each horizon, in "
        f"years from the end of {stock.years[-1]}.",
    )


def _fit(assessment: Assessment) -> Iterator[Html]:
    fit = assessment.fit
    yield figure(plots.data(fit.model.stock), "The catches and the indices, as they were read.")
    yield figure(
        plots.predictions(fit, assessment.seed),
        "Posterior predictive check: 19 dots in 20 should lie on their bars.",
    )
    yield figure(
        plots.residuals(fit), "Residuals. A long run of one sign is a trend the model missed."
    )
    chances = {
        "new data fit worse": posterior_predictive(fit),
        "so few runs": runs_tests(fit),
    }
    yield table(
        pd.concat(chances, axis=1), "Two probabilities by series. Under 0.05 is a poor fit.", 2
    )
    if "walkers" in fit.diagnostics:
        traced = [name for name in ("K", "r") if name in fit.model.estimated] + ["depletion"]
        caption = "The four ensembles should overlap, and R-hat should fall under the dashed line."
        yield folded("The chains", figure(plots.chains(fit, traced), caption))


def _priors(assessment: Assessment) -> Iterator[Html]:
    fit, model = assessment.fit, assessment.fit.model
    written = {
        name: ", ".join(f"{k} = {json.dumps(v)}" for k, v in prior.items())
        if isinstance(prior, dict)
        else f"fixed at {prior:.10g}"
        for name, prior in model.priors_as_used.items()
    }
    yield table(pd.Series(written, name="prior"), "The priors that were used.")
    if model.estimated:
        yield figure(
            plots.priors_and_posteriors(fit), "Where the two look alike, the data said little."
        )
        yield table(
            prior_influence(fit),
            "How far the data moved each prior. Shift and width are the posterior's mean and "
            "standard deviation, on the scale on which the prior's are 0 and 1. Conflict is how "
            "many standard deviations the data lie out in the prior.",
        )
    yield figure(
        plots.prior_paths(with_fitted_process_error(fit), assessment.seed),
        "Prior predictive check: what the priors and the catches alone allow, with a 95% interval. "
        "Any process error has its fitted size.",
    )


def _peels(assessment: Assessment) -> Iterator[Html]:
    fit, peels = assessment.fit, assessment.peels
    if not peels:
        yield Html("<p>No peels were run.</p>")
        return
    yield figure(
        plots.retrospective(fit, peels),
        "The fit without its last years. Ends that all fall on one side of it show a bias.",
    )
    yield table(assessment.rho, "Mohn's rho: the mean relative error of the peels' last years.", 2)
    predicted = hindcast(fit, peels)
    if not predicted.empty:
        yield table(
            mase(predicted),
            "Hindcast skill: the error of each peel's prediction of the next year's index, over "
            "that of repeating the last value. Under 1 is better than that guess.",
        )
        yield folded("The predictions", table(predicted.set_index(["series", "year"]).sort_index()))
