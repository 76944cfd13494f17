"""Keep the result of a slow call under a hash of its arguments and of the code that it runs.

The arguments are hashed by value, so it does not matter how a table was read. The code is that of
the function's module and of every module that it imports, without comments, docstrings and the
text of errors. So a stored result is never stale, and a change elsewhere does not discard it.
"""

import ast
import functools
import gzip
import hashlib
import io
import os
import pickle
import platform
import time
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .files import write_whole

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARIES = ("sharkbook", "numpy", "scipy", "pandas", "jax", "emcee", "arviz", "statsmodels")
_PLAIN_VALUES = {"builtins", "copyreg", "functools", "numpy", "pandas", "pyarrow"}
"""Values from these packages may be arguments. We cannot hash the code of any other."""
_NOT_RUN_BY_FITS = ("readers", "support/spelling.py", "support/store.py")
"""`Stock` can call the readers, but a fit gets a stock that has been read already."""
_MESSAGES = ("UnknownName", "detail", "info", "stage", "warn")
"""A call of one of these, or of any `Error`, only tells the user something."""


def versions() -> dict[str, str]:
    """The versions of Python and of every library that can change a result."""
    return {"python": platform.python_version()} | {n: metadata.version(n) for n in _LIBRARIES}


def key_of(call: object) -> str | None:
    """The hash of a call. There is none if it holds a path, or code from outside this package."""
    description = io.BytesIO()
    describer = _Describer(description)
    describer.fast = True  # equal values then give equal bytes, whether or not they are one object
    try:
        describer.dump(call)
    except pickle.PicklingError:
        return None
    return hashlib.sha256(description.getvalue()).hexdigest()[:24]


class _Describer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Path):
            raise pickle.PicklingError("the content of a file can change")
        if isinstance(value, type | FunctionType):
            package, *inner = value.__module__.split(".")
            if package == _PACKAGE.name and "<" not in value.__qualname__:
                source = _source(_PACKAGE.joinpath(*inner))
                return str, (f"{value.__qualname__} {_hash_of_code(source)}",)
            if package not in _PLAIN_VALUES:
                raise pickle.PicklingError("the code of this value is not known")
        elif is_dataclass(value):  # its cached properties are left out
            return tuple, ([type(value), *(getattr(value, each.name) for each in fields(value))],)
        return NotImplemented


def _source(module: Path) -> Path:
    return module / "__init__.py" if module.is_dir() else module.with_suffix(".py")


def sources_of(first: Path) -> list[Path]:
    """A module's file, and those of all the modules of this package that it can run."""
    found = [first]
    for source in found:  # the list grows as we go
        for other in _parsed(source)[1]:
            is_run = not any(other.is_relative_to(_PACKAGE / each) for each in _NOT_RUN_BY_FITS)
            if is_run and other not in found:
                found.append(other)
    return found


@functools.cache
def _hash_of_code(first: Path) -> str:
    code = [_parsed(source)[0] for source in sources_of(first)]
    return hashlib.sha256(repr([_loaded_versions(), code]).encode()).hexdigest()


_loaded_versions = functools.cache(versions)


@functools.cache
def _parsed(source: Path) -> tuple[str, list[Path]]:
    """A module's code without its words to the reader, and the files that it imports."""
    tree, imported = ast.parse(source.read_bytes()), list[Path]()
    for node in ast.walk(tree):
        match node:
            case ast.Expr(value=ast.Constant() as docstring):
                docstring.value = ""
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
                if name in _MESSAGES or name.endswith("Error"):
                    node.args = []
            case ast.ImportFrom(level=level) if level:
                imported += _imported(node, source.parents[level - 1])
    return ast.dump(tree), imported


def _imported(statement: ast.ImportFrom, package: Path) -> Iterator[Path]:
    """Each name comes from the module, or is itself a module within it."""
    module = package.joinpath(*(statement.module or "").split("."))
    for each in statement.names:
        inner = _source(module / each.name)
        yield inner if inner.exists() else _source(module)


def load(path: Path) -> Any:
    """A stored value. FileNotFoundError means that there is none."""
    value = pickle.loads(gzip.decompress(path.read_bytes()))
    os.utime(path)  # for `forget_unused`
    return value


def save(path: Path, value: object) -> None:
    """Store a value. It is a pickle, so use only a folder that you alone write to."""
    write_whole({path: gzip.compress(pickle.dumps(value), compresslevel=1)})


def forget_unused(folder: Path, seconds: float) -> None:
    """Remove from a folder all that has been neither stored nor loaded in the last `seconds`."""
    for path in folder.glob("[!.]*"):
        if path.stat().st_mtime < time.time() - seconds - 2:  # some disks round times by 2 seconds
            path.unlink(missing_ok=True)


def kept_by_the_book(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """While the book is built, store this function's results, so that an edit refits nothing.

    The build names a folder in SHARKBOOK_PAGE_FITS. At any other time the function simply runs.
    """

    @functools.wraps(function)
    def call(*values: Arguments.args, **options: Arguments.kwargs) -> Result:
        folder = os.environ.get("SHARKBOOK_PAGE_FITS")
        key = folder and key_of((function, values, options))
        if not folder or not key:
            return function(*values, **options)
        # A call moves a generator on, and so must its stored result.
        given = [*values, *options.values()]
        generators = [each.bit_generator for each in given if isinstance(each, np.random.Generator)]
        path = Path(folder, key)
        if not path.exists():
            save(path, (function(*values, **options), [each.state for each in generators]))
        result: Result
        result, states = load(path)
        for generator, state in zip(generators, states, strict=True):
            generator.state = state
        return result

    return call
