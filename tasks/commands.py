"""The tasks. Any further words of the command go to the tool that the task runs."""

import json
import shutil
import subprocess
import sys

from .environment import BUILD, CACHE, PYTHON, ROOT, VENV, install, module, python_of, run, set_up

_PYTEST_ON_EVERY_CORE = ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
_ONE_THREAD_EACH = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PJRT_NPROC": "1"}


def book(*words: str) -> None:
    """Recompute every table, and write _build/html and _build/ledger.csv."""
    # Jupyter Book reads some of its files in the system's encoding.
    run(
        PYTHON.with_name("jupyter-book"), "build", ".", "-W", "--keep-going", *words, PYTHONUTF8="1"
    )


def test(*words: str) -> None:
    """Run the tests and the docstrings' examples."""
    # These leave the book's stored results alone, so they can run while it builds.
    module(*_PYTEST_ON_EVERY_CORE, *words, SHARKBOOK_CACHE="", **_ONE_THREAD_EACH)


def test_lowest(*words: str) -> None:
    """Run the same tests with the lowest versions that pyproject.toml allows. Use Python 3.11."""
    folder = BUILD / "lowest"
    module("uv", "venv", "--quiet", "--clear", "--python", PYTHON, folder)
    adding = ["uv", "pip", "install", "--quiet", "--compile-bytecode", "-p", python_of(folder)]
    module(*adding, "--resolution", "lowest-direct", "-r", "pyproject.toml", "--editable", ".")
    module(*adding, "hypothesis", "pytest", "pytest-xdist")
    command = [python_of(folder), "-m", *_PYTEST_ON_EVERY_CORE, *words]
    run(*command, SHARKBOOK_CACHE="", **_ONE_THREAD_EACH)


def test_ledger(*words: str) -> None:
    """Check the whole ledger. This is quick only after the book is built."""
    module("pytest", "tests/ledger", *words)


def test_site(*words: str) -> None:
    """Check the book as it was last built."""
    module(*_PYTEST_ON_EVERY_CORE, "tests/site", *words)


def test_install(*words: str) -> None:
    """Install the package from a wheel and from git, and use it outside the checkout."""
    module("pytest", "tests/install", *words, SHARKBOOK_CACHE="")


def lint() -> None:
    """Run ruff on all code, the pages' too, and mypy on lib."""
    module("ruff", "check", ".")
    module("ruff", "format", "--check", ".")
    folder = BUILD / "lint"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for page in [*ROOT.glob("chapters/*.md"), *ROOT.glob("book/**/*.md")]:
        if "{code-cell}" in page.read_text("utf-8"):
            shutil.copy(page, folder)
    module("jupytext", "--quiet", "--to", "ipynb", *folder.glob("*.md"))
    module("ruff", "check", "--ignore", "B905,E501,RUF001", *folder.glob("*.ipynb"))
    module("mypy", "lib")


def bench(*parts: str) -> None:
    """Measure and store the book's slow figures, or only the parts that you name."""
    install("bench")
    run(PYTHON, "tests/benchmarks/run.py", *parts)


def lab(*words: str) -> None:
    """Open the pages as notebooks in JupyterLab."""
    install("lab")
    viewers = dict.fromkeys(["markdown", "myst"], "Jupytext Notebook")
    settings = {"@jupyterlab/docmanager-extension:plugin": {"defaultViewers": viewers}}
    path = VENV / "share" / "jupyter" / "lab" / "settings" / "overrides.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(settings), "utf-8")
    module("jupyterlab", "--ServerApp.root_dir=.", "chapters/sensitivity-2002.md", *words)


def constraints() -> None:
    """Pin the newest versions that pyproject.toml allows."""
    choices = ["--all-extras", "--universal", "--python-version", "3.11", "--upgrade"]
    output = ["--quiet", "--no-header", "--no-annotate", "-o", "constraints.txt"]
    module("uv", "pip", "compile", "pyproject.toml", *choices, *output)


def setup() -> None:
    """Only set up .venv, as the other tasks do first."""


def clean() -> None:
    """Remove the built book and everything that is stored."""
    for folder in (BUILD, CACHE):
        if folder.exists():
            shutil.rmtree(folder)


_TESTS = (test, test_lowest, test_ledger, test_site, test_install)
TASKS = {
    task.__name__.replace("_", "-"): task
    for task in (book, *_TESTS, lint, bench, lab, constraints, setup, clean)
}


def main(arguments: list[str]) -> int:
    """Run the task that the first word names, and return its exit status."""
    name, *words = arguments or ["--help"]
    task = TASKS.get(name)
    if task is None or (words and task in (lint, constraints, setup, clean)):
        print("usage: python -m tasks TASK\n")
        for each, function in TASKS.items():
            print(f"  {each:14}{function.__doc__}")
        return 0 if name in ("-h", "--help") else 2
    try:
        # New pins must be possible even where the old ones can no longer be installed.
        if task is not clean and not (task is constraints and PYTHON.exists()):
            set_up()
        task(*words)
    except subprocess.CalledProcessError as error:
        print(f"The task {name!r} failed; the lines above say why.", file=sys.stderr)
        return error.returncode
    except KeyboardInterrupt:
        return 130
    return 0
