"""Bayesian stock assessment: the models, samplers and studies behind sharkbook.

The public names are those in ``__all__``, which ``__init__.pyi`` lists. Each loads on first
use, so that the command starts at once.
"""

import lazy_loader

from .moved import forward_old_paths

forward_old_paths()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
