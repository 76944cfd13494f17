"""Surplus production models: one number, abundance, stands for the whole stock.

Start with `plain`, which states both models as the chapters do, and `dynamics`, which takes
abundance from one year to the next. `surplus` is the model that follows the dynamics exactly, with
the fast `likelihoods`. `state_space` adds error to each step; its fast posterior is
`state_space_density`, on the arrays of `state_space_data`. `base` holds what the two models share,
and `settings` what they are given, with `timing` and `named_priors`. `changes` puts a user's
`own_equations` into either model, and `mistakes` checks them.
"""

from .base import ProductionModel
from .timing import at_time

__all__ = ["ProductionModel", "at_time"]
