"""Cortés (2002), SFD-01/02-167: the sensitivity of the 1998 large coastal shark assessment.

The paper prints its catches but not its indices. Its decision tables are projected from
posteriors that are rebuilt from its parameter tables, and its runs are fitted to later versions
of the indices, unless a reader supplies the series of 1998.
"""

from ..ledger.assembly import Study
from .cells import identities, recipes, results
from .declared import CONCLUSIONS, DEPARTURES, SLIPS, TWINS
from .fits import decisions
from .guesses import guesses
from .models import BASELINES, baseline, catches, discrete, runs
from .tables import CHANGES, printed_moments

__all__ = [
    "BASELINES",
    "CHANGES",
    "baseline",
    "catches",
    "decisions",
    "discrete",
    "guesses",
    "printed_moments",
    "runs",
]

STUDY = Study(DEPARTURES, SLIPS, CONCLUSIONS, recipes, results, identities, TWINS)
