"""The bycatch model of SEDAR21-DW-16, whose equation numbers these files use.

`design` turns tows into the terms of equations 1 and 2, `regression` is the objective of equations
3 to 12, and `fleet` scales the fitted rates up to the whole fleet by equations 13 to 15.
"""

from .design import (
    EXCLUDER,
    LOG_PRECISION,
    LOG_R,
    OBSERVER,
    PENALTIES,
    RESEARCH,
    BycatchModel,
    Layout,
)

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
