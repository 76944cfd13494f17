"""Keep the addresses of sections that have moved. `unfold.js` follows the links that this adds."""

from typing import Any

from sphinx.application import Sphinx

# By page and old address: the new address on the same page, or on its replication page.
RENAMED = {
    "book/architecture": {"the-layers-of-lib": "the-rooms-of-lib"},
    "book/calibration": {
        "are-the-samplers-right": "are-the-samplers-and-the-checks-right",
        "other-checks": "other-tests",
    },
    "book/reference": {"checks-and-projections": "checks-projections-and-advice"},
    "chapters/sensitivity-2002": {
        "the-headline-tables": "the-headline-table",
        "what-mattered": "the-advice",
        "the-remaining-tables": "all-the-tables",
    },
    "chapters/lcs-2006": {
        "priors-fit-and-diagnostics": "the-priors-and-the-fit",
        "does-the-model-fit": "what-the-advice-rests-on",
        "the-headline-tables": "the-headline-table",
        "the-remaining-tables": "all-the-tables",
    },
    "chapters/blacknose-bycatch": {
        "the-model": "the-paper-s-model",
        "the-headline-tables": "the-headline-table",
        "the-jump-in-1990": "six-models-and-a-jump-in-1990",
        "the-remaining-tables": "all-the-tables",
    },
    "chapters/smoothhound": {
        "the-stand-in-data": "the-data",
        "priors-fit-and-diagnostics": "the-joint-density",
        "has-it-converged": "checking-the-fit",
        "status": "the-advice",
        "projections": "the-advice",
        "the-remaining-tables": "all-the-tables",
    },
    "chapters/smoothhound-replication": {
        "the-stand-in-data": "the-seamap-indices",
        "how-much-is-the-luck-of-the-noise": "what-the-agreement-is-worth",
    },
    "chapters/small-coastal": {
        "equation-ages-effort": "fitting-the-model",
        "the-headline-tables": "the-headline-table",
        "the-free-fit": "fitting-the-model",
        "the-bayesian-view": "beyond-the-mode",
        "the-lesson-which-sharks-are-killed": "the-first-lesson-which-sharks-are-killed",
    },
}
TO_REPLICATION = {
    "chapters/sensitivity-2002": {
        "equation-prager": "equation-prager",
        "equation-prager-year": "equation-prager-year",
        "checking-a-table-without-its-data": "checking-a-table-without-its-data",
        "when-in-the-year": "when-in-the-year",
        "the-stand-in-fits": "the-stand-in-fits",
    },
    "chapters/lcs-2006": {
        "did-the-sampler-work": "did-the-sampler-work",
        "a-detective-story": "what-we-inferred",
        "the-runs-that-were-left-blank": "the-runs-that-were-left-blank",
        "which-series-matter": "which-series-matter",
        "a-second-model-error-in-the-dynamics": "the-state-space-model",
        "why-the-models-disagree-about-atlantic-blacktip": (
            "why-the-models-disagree-about-atlantic-blacktip"
        ),
    },
    "chapters/blacknose-bycatch": {
        "what-could-these-data-show": "what-could-these-data-show",
        "are-the-standard-deviations-right": "are-the-standard-deviations-right",
        "does-aic-find-the-true-model": "does-aic-find-the-true-model",
        "is-the-excluder-s-effect-identified": "is-the-excluder-s-effect-identified",
        "could-they-have-shown-a-random-effect": "could-they-have-shown-a-random-effect",
        "do-the-penalties-and-the-break-year-matter": "do-the-penalties-and-the-break-year-matter",
    },
    "chapters/smoothhound": {
        "r-from-a-life-table": "r-from-a-life-table",
        "removing-the-last-years": "removing-the-last-years",
        "the-sensitivity-runs": "the-sensitivity-runs",
    },
    "chapters/small-coastal": {
        "corrections-to-the-inputs": "what-we-inferred",
        "the-weights-decide": "what-we-inferred",
    },
}


def _add_links(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    replication = f"{page.rpartition('/')[2]}-replication.html"
    for file, moved in [("", RENAMED), (replication, TO_REPLICATION)]:
        for old, new in moved.get(page, {}).items():
            context["body"] += f'<a class="moved" id="{old}" href="{file}#{new}" hidden></a>'


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", _add_links)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
