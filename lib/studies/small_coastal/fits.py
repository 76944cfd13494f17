"""This study's fits as tasks. Nothing is read here, so their results can be stored."""

from collections.abc import Callable
from typing import Any

from ...support.types import Seed


def unseeded(
    function: Callable[..., Any], *arguments: object, seed: Seed, **options: object
) -> Any:
    """Call a function that draws no random numbers, as a task of `Context.run`."""
    return function(*arguments, **options)
