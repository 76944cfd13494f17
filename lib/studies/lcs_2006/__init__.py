"""Cortés and Babcock (2006), SEDAR11-AW-05: large coastal, sandbar and blacktip sharks."""

from ..ledger.assembly import Study
from .cells import OUTCOMES, compare, compute, extras, identities, statuses
from .declared import CONCLUSIONS, DEPARTURES, MISHEADED, REJECTED, SLIPS, TWINS
from .explained import inputs, program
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
    "inverse_variance",
    "runs",
    "state_space",
    "state_space_runs",
    "statuses",
]

STUDY = Study(
    DEPARTURES,
    SLIPS,
    CONCLUSIONS,
    compute,
    extras,
    identities,
    inputs,
    program,
    twins=TWINS,
    rejected=REJECTED,
    misheaded=MISHEADED,
)
