import ast
import pkgutil
import re

import pytest

import lib

LAYERS = {
    "core": 0,
    "models": 1,
    "samplers": 1,
    "inference": 2,
    "checks": 2,
    "studies": 3,
    "display": 4,
}


def imports(path, package):
    """The parts of every module of `lib` that a file imports."""
    home = path.relative_to(package).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = home[: len(home) - node.level + 1] + tuple((node.module or "").split("."))
            yield from (tuple(filter(None, (*base, name.name))) for name in node.names)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [n.name for n in node.names]
            )
            assert all(name.split(".")[0] != "lib" for name in names), f"{path}: not relative"


def test_imports_only_point_down(root):
    package = root / "lib"
    for path in package.rglob("*.py"):
        own = LAYERS.get(path.relative_to(package).parts[0], 5)
        for target in imports(path, package):
            assert LAYERS.get(target[0], 5) <= own, f"{path} imports {target}"


def test_samplers_know_no_model_and_models_no_sampler(root):
    for layer, unknown in [
        ("samplers", {"models", "stock", "observations"}),
        ("models", {"samplers"}),
    ]:
        for path in (root / "lib" / layer).rglob("*.py"):
            assert not any(unknown & set(target) for target in imports(path, root / "lib")), path


def test_no_study_imports_another(root):
    """The cache leaves the other studies out of a document's fingerprint."""
    studies = {folder.name.replace("-", "_") for folder in (root / "data").iterdir()}
    for path in (root / "lib" / "studies").glob("*/*.py"):
        others = studies - {path.parent.name} | {"checks", "assessment"}
        assert not any(others & set(target) for target in imports(path, root / "lib")), path


@pytest.mark.parametrize("layer", ["models", "samplers", "inference", "checks"])
def test_models_read_no_files(root, layer):
    for path in (root / "lib" / layer).rglob("*.py"):
        assert not re.search(
            r"\bopen\(|\bread_\w+|pathlib|loadtxt|core\.readers", path.read_text("utf-8")
        )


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
