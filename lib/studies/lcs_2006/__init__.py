"""Cortés and Babcock (2006), SEDAR11-AW-05: large coastal, sandbar and blacktip sharks."""

from ..ledger.assembly import Study
from .cells import OUTCOMES, compare, identities, recipes, results, statuses
from .declared import CONCLUSIONS, DEPARTURES, REJECTED, SLIPS, TWINS
from .fits import decisions
from .models import (
    DECISIONS,
    SERIES_TABLES,
    STOCKS,
    baseline,
    inverse_variance,
    runs,
    state_space,
    state_space_runs,
)
from .sedar13_control import control

__all__ = [
    "DECISIONS",
    "OUTCOMES",
    "SERIES_TABLES",
    "STOCKS",
    "baseline",
    "compare",
    "control",
    "decisions",
    "inverse_variance",
    "runs",
    "state_space",
    "state_space_runs",
    "statuses",
]

STUDY = Study(DEPARTURES, SLIPS, CONCLUSIONS, recipes, results, identities, TWINS, REJECTED)
