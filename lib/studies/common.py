"""The released import path of some names that the studies share."""

from .context import DATA, DEFAULT, Context
from .meyer_and_millar import MEYER_AND_MILLAR
from .results import Reproduction

__all__ = ["DATA", "DEFAULT", "MEYER_AND_MILLAR", "Context", "Reproduction"]
