"""The order of the rooms of `lib`, as the architecture page gives it."""

import ast
import graphlib
import pkgutil
import re
from pathlib import Path

import pytest

import lib

PACKAGE = Path(lib.__file__).parent
ROOMS = [
    "app",
    "studies",
    "display",
    "assessment",
    "inference",
    "models",
    "samplers",
    "readers",
    "core",
    "support",
]
LIBRARY = {"assessment", "inference", "models", "samplers", "core"}
UPWARD = {("core/stock.py", "readers")}
"""`Stock.from_frames` is a released name, and it calls the readers."""


def file_of(module):
    return module / "__init__.py" if module.is_dir() else module.with_suffix(".py")


def imported_by(path):
    """The files of `lib` that a file imports, at its top or within a function."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                inner = file_of(module / name.name)
                yield inner if inner.exists() else file_of(module)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [node.module] if hasattr(node, "module") else [n.name for n in node.names]
            assert all(name.split(".")[0] != "lib" for name in names), f"{path}: not relative"


def place(path):
    return path.relative_to(PACKAGE).as_posix()


def room(name):
    return name.split("/")[0]


@pytest.fixture(scope="module")
def imports():
    """By file, the files that it imports."""
    found = {place(path): set(map(place, imported_by(path))) for path in PACKAGE.rglob("*.py")}
    assert set().union(*found.values()) <= set(found), "an import goes through an old path"
    return found


@pytest.fixture(scope="module")
def between_rooms(imports):
    """Each file within a room, with each room that it imports from."""
    return {(file, room(each)) for file in imports for each in imports[file] if "/" in file}


def test_all_code_is_in_a_room_and_the_tests_mirror_the_rooms(imports, root):
    assert set(map(room, imports)) == {*ROOMS, "__init__.py", "moved.py"}
    assert all(list((root / "tests" / name).rglob("test_*.py")) for name in ROOMS)


def test_imports_point_down(between_rooms):
    upward = {(f, to) for f, to in between_rooms if ROOMS.index(to) < ROOMS.index(room(f))}
    assert upward == UPWARD


def test_there_is_no_circle_of_imports(imports):
    graphlib.TopologicalSorter(imports).prepare()  # this names any circle in its error


def test_the_library_reads_no_files(between_rooms):
    assert {(f, to) for f, to in between_rooms if room(f) in LIBRARY and to == "readers"} == UPWARD
    for path in (path for name in LIBRARY for path in (PACKAGE / name).rglob("*.py")):
        assert not re.search(r"\bopen\(|\.read_\w+|pathlib|loadtxt", path.read_text("utf-8")), path


def test_samplers_know_nothing_of_fish_and_models_know_no_sampler(between_rooms):
    assert {to for file, to in between_rooms if room(file) == "samplers"} == {"samplers", "support"}
    assert "samplers" not in {to for file, to in between_rooms if room(file) == "models"}


def test_no_study_imports_another(imports):
    """The cache leaves the other studies out of a document's fingerprint."""
    studies = [f"studies/{name.replace('-', '_')}/" for name in lib.DOCUMENTS]
    for study in studies:
        used = {each for file in imports if file.startswith(study) for each in imports[file]}
        assert [other for other in studies if any(u.startswith(other) for u in used)] == [study]


def test_the_architecture_page_gives_the_size_of_the_library(root):
    page = (root / "book" / "architecture.md").read_text("utf-8")
    stated = re.search(r"about ([\d,]+) lines.+? has about ([\d,]+)\.", page).groups()
    lines = {place(p): p.read_text("utf-8").count("\n") for p in PACKAGE.rglob("*.py")}
    counted = sum(n for file, n in lines.items() if room(file) in LIBRARY), sum(lines.values())
    assert [int(each.replace(",", "")) for each in stated] == pytest.approx(counted, rel=0.03)


def test_public_names_exist_and_are_in_the_reference(root):
    page = (root / "book" / "reference.md").read_text("utf-8")
    for name in lib.__all__:
        assert getattr(lib, name).__doc__ and re.search(rf":: ([\w.]+\.)?{name}\n", page), name


def test_the_table_of_equations_names_functions_that_exist(root):
    page = (root / "book" / "reference.md").read_text("utf-8")
    section = page.split("## From an equation to its function")[1].split("\n## ")[0]
    places = re.findall(r"`([\w/]+)\.py`: \{source\}`([\w.]+)`", section)
    assert len(places) == section.count(".py`") >= 30
    for file, name in places:
        assert name.startswith(f"lib.models.{file.replace('/', '.')}.")
        assert pkgutil.resolve_name(name).__doc__


def test_no_file_is_read_or_written_in_the_systems_own_encoding(root):
    """On Windows that is seldom UTF-8."""
    position = {"read_text": 0, "write_text": 1}
    folders = ("lib", "tasks", "book", "tests")
    for path in (path for folder in folders for path in (root / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and (name := getattr(node.func, "attr", "")) in position:
                given = len(node.args) + len(node.keywords)
                assert given > position[name], f"{path}, line {node.lineno}: name the encoding"
