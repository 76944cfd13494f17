"""One line on a terminal that says what a long job is doing."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_line: ContextVar[Any] = ContextVar("line", default=None)
"""Other threads see None here, so only the one that opened the line writes to it."""


@contextmanager
def showing() -> Iterator[None]:
    """Show each `stage` and `detail` within this block, if the error stream is a terminal."""
    from tqdm import tqdm

    with tqdm(bar_format="{elapsed} {desc}{postfix}", leave=False, disable=None) as line:
        token = _line.set(line)
        try:
            yield
        finally:
            _line.reset(token)


def stage(text: str) -> None:
    """Say which part of the job has begun."""
    if (line := _line.get()) is not None:
        line.set_postfix_str("", refresh=False)
        line.set_description_str(text)


def detail(text: str) -> None:
    """Say how far that part has come."""
    if (line := _line.get()) is not None:
        line.set_postfix_str(text)
