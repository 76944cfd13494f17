"""The bycatch model of SEDAR21-DW-16, whose equation numbers these files use.

Read `plain` first, which writes out the objective. For the fits, `tables` checks the tows, `design`
turns them into the terms of equations 1 and 2, and `regression` is the objective of equations 3 to
12. `fleet` scales the fitted rates up to the whole fleet by equations 13 to 15.
"""

from .design import EXCLUDER, LOG_PRECISION, LOG_R, PENALTIES, BycatchModel, Layout
from .tables import OBSERVER, RESEARCH

__all__ = [
    "EXCLUDER",
    "LOG_PRECISION",
    "LOG_R",
    "OBSERVER",
    "PENALTIES",
    "RESEARCH",
    "BycatchModel",
    "Layout",
]
