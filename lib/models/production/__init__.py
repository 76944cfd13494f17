"""Surplus production models: one number, abundance, stands for the whole stock.

`dynamics` takes abundance from one year to the next. `surplus` follows it exactly, with the
`likelihoods` of the indices. `state_space` adds error to each step, and `state_space_density` is
its posterior. `base` holds what the two models share, and `settings` what they are given, with
`timing` and `named_priors`.
"""

from .base import ProductionModel
from .timing import at_time

__all__ = ["ProductionModel", "at_time"]
