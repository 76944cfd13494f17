"""Sliders that choose among results which were computed beforehand, and so need no server."""

import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib import resources
from itertools import product

from ..support import given
from ..support.spelling import suggestion
from ..support.types import InputError
from .html import Html

Position = str | tuple[str, ...]


def explorable(
    frames: Mapping[Position, Html], sliders: str | Sequence[str], start: Position | None = None
) -> Html:
    """Show one of `frames` at a time, as the reader moves the `sliders`, which are given by title.

    A frame is a `figure`, or several pieces `joined`. Its key is the slider's position in words,
    or a tuple of them if there are several sliders. The first frame shows at the `start`, unless
    you give another key. That frame is also what a reader without JavaScript sees.
    """
    titles = given.names("sliders", [sliders] if isinstance(sliders, str) else sliders)
    shown = {_words(key, titles): frame for key, frame in given.mapping("frames", frames).items()}
    if not shown:
        raise InputError("frames must hold at least one frame")
    stops = [list(dict.fromkeys(words)) for words in zip(*shown, strict=True)]
    first = next(iter(shown)) if start is None else _words(start, titles)
    if first not in shown:
        hint = suggestion(", ".join(first), map(", ".join, shown))
        raise InputError(f"start is not the key of a frame; {hint}")

    controls = "".join(map(_slider, titles, stops, first))
    pictures = ""
    for key in product(*stops):
        if key not in shown:
            raise InputError(f"frames has nothing for the position {', '.join(key)}")
        given.instance("each frame", shown[key], Html)
        place = ",".join(str(words.index(word)) for words, word in zip(stops, key, strict=True))
        hidden = "" if key == first else " hidden"
        pictures += f'<div data-frame="{place}"{hidden}>{shown[key].markup}</div>'
    script = (resources.files(__package__) / "static/explorable.js").read_text("utf-8")
    return Html(
        f'<div class="explorable"><div class="sliders">{controls}</div>'
        f'<div aria-live="polite">{pictures}</div><script>{script}</script></div>'
    )


def _words(key: Position, titles: tuple[str, ...]) -> tuple[str, ...]:
    words = key if isinstance(key, tuple) else (key,)
    if len(words) != len(titles):
        raise InputError(f"the key {key!r} needs one position for each of: {', '.join(titles)}")
    return tuple(map(str, words))


def _slider(title: str, stops: list[str], first: str) -> str:
    return (
        f"<label>{escape(title)}: <b>{escape(first)}</b>"
        f'<input type="range" min="0" max="{len(stops) - 1}" value="{stops.index(first)}" '
        f'autocomplete="off" aria-label="{escape(title)}" aria-valuetext="{escape(first)}" '
        f'data-stops="{escape(json.dumps(stops))}"></label>'
    )
