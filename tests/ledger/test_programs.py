"""`sharkbook explain`, held to the ledger."""

import ast
import os
import subprocess
import sys

import pytest

import lib
from lib import DOCUMENTS, explain
from lib.app.cli import main
from lib.studies.context import Context
from lib.studies.documents import study_of
from lib.studies.ledger.agreement import counted, keys_of
from lib.studies.ledger.programs import program

SPECIAL = {
    # One cell for each kind of program that a few random cells might miss.
    "sensitivity-2002": [
        ("18", "Sandbar: Prager form", "r", "mean"),
        ("19", "Complex: Discrete form", "K", "cv"),
    ],
    "lcs-2006": [
        ("3", "Sandbar", "F2004/Fmsy", "mean"),
        ("3", "LCS", "N2004/Ninit", "mean"),
        ("5", "LCS", "20 years; half the 2003 catch; P(Nfin>Nmsy)", "projection"),
        ("9", "Sandbar, 1983 changed", "CV ratio", "estimate"),
    ],
    "blacknose-bycatch": [("6", "Year, TED", "reduction (%)", "estimate")],
    "smoothhound": [("data sensitivities", "Hierarchical", "K", "mean")],
    "small-coastal": [("AS-3", "Sharpnose S1", "SPRMSY", "cv")],
}


def sample(ledger, document):
    """Seeded random counted cells, and the special ones."""
    rows = counted(ledger)
    chosen = keys_of(rows.sample(min(2, len(rows)), random_state=12)) + SPECIAL.get(document, [])
    return ledger.set_index(["table", "run", "quantity", "statistic"]).loc[chosen]


@pytest.mark.parametrize("document", DOCUMENTS)
def test_programs_give_the_ledgers_values_away_from_the_checkout(
    reproduced, document, tmp_path, capsys
):
    environment = {k: v for k, v in os.environ.items() if k != "SHARKBOOK_CACHE"}
    options = {"cwd": tmp_path, "env": environment, "text": True}

    for (*place, statistic), row in sample(reproduced(document).ledger, document).iterrows():
        assert main(["explain", document, *place, "--statistic", statistic, "--code"]) == 0
        code = capsys.readouterr().out
        (tmp_path / "cell.py").write_text(code, "utf-8")
        printed = subprocess.check_output([sys.executable, "cell.py"], **options).splitlines()[-1]
        assert float(printed) == pytest.approx(row["recomputed"], rel=1e-5), code


@pytest.mark.parametrize("document", DOCUMENTS)
def test_a_cell_alone_is_what_it_is_in_the_whole_ledger(reproduced, document):
    columns = ["recomputed", "basis", "verdict", "note", "as_printed"]
    for key, row in sample(reproduced(document).ledger, document)[::3].iterrows():
        assert explain(document, *key).row[columns].tolist() == pytest.approx(
            row[columns].tolist(), nan_ok=True
        )


@pytest.mark.parametrize("document", DOCUMENTS)
def test_every_counted_cell_has_inputs_and_a_short_program_of_public_names(reproduced, document):
    recipe, package = (
        study_of(document).recipes(Context()),
        getattr(lib, document.replace("-", "_")),
    )
    for key in keys_of(counted(reproduced(document).ledger)):
        code = program(recipe(key), Context())
        assert recipe(key).formula and recipe(key).all_inputs(), key
        assert len(code.splitlines()) + 1 <= 30, key  # and a title
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.ImportFrom):
                assert node.module == "lib"
                assert {name.name for name in node.names} <= set(lib.__all__) - {"reproduce"}
            if isinstance(node, ast.Attribute) and ast.unparse(
                node.value
            ) in package.__name__.split("."):
                assert node.attr in package.__all__
