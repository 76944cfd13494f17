"""Made-up recipes, whose cells and programs can be worked out by hand."""

import zlib
from operator import getitem

import pytest

from lib import Fit, FromPriors, SurplusModel, sir
from lib.studies.context import Context
from lib.studies.ledger.agreement import Cell
from lib.studies.ledger.programs import program
from lib.studies.ledger.recipes import Call, Fitting, Given, Recipe, Step, follow, moment


def test_a_step_is_taken_once_and_names_its_inputs():
    calls = []
    side = Given("side", 3, inputs=["a ruler"])
    area = Step(
        "area", Call(lambda a, b: calls.append(a) or a * b, side, b=side), inputs=["a rule"]
    )
    recipes = {
        "cube": Recipe(Cell("derived"), area, "area * side", "area / 100", inputs=["a guess"]),
        "faces": Recipe(Cell("identity", note="six of them"), area, "6 * area"),
    }
    cube, faces = follow(recipes, Context()).cells.values()
    assert (cube.value, cube.mc_error, faces.value, faces.note) == (27, 0.09, 54, "six of them")
    assert calls == [3] and recipes["cube"].all_inputs() == ["a guess", "a ruler", "a rule"]


def test_a_program_has_the_steps_in_order_and_only_what_its_formula_needs():
    models = Given("models", None, ["models = lcs_2006.runs()"])
    base = Step("base", Call(getitem, models, ("1", "LCS")), "Table 1")
    model = Step("model", Call(SurplusModel.with_priors, base, r=0.05))
    also = {"unused": print, "table": Fit.summary}
    fit = Fitting("fit", Call(sir, model, draws=64), title="a", name="b", also=also)
    number = zlib.crc32(b"('a', 'b')")
    assert program(Recipe(Cell("refit"), fit, "table.x"), Context(7)).splitlines() == [
        "import numpy as np",
        "import threadpoolctl",
        "from lib import lcs_2006, sir",
        "",
        "models = lcs_2006.runs()",
        "base = models[('1', 'LCS')]  # Table 1",
        "model = base.with_priors(r=0.05)",
        "threadpoolctl.threadpool_limits(1)  # threads can change the last digits",
        f"rng = np.random.default_rng([7, {number}])  # the ledger's seed",
        "fit = sir(model, draws=64, seed=rng)",
        "table = fit.summary()",
        "print(table.x)",
    ]


@pytest.mark.parametrize(("draws", "converged"), [(200, False), (400_000, True)])
def test_a_fitting_is_the_plain_fit_with_its_seed_and_carries_its_problems(toy, draws, converged):
    context, also = Context(3, jobs=1), {"count": lambda fit: len(fit.draws["K"])}
    call = Call(sir, Given("model", toy), FromPriors(), draws=draws, resample=50)
    fit = Fitting("fit", call, title="a", name="b", also=also, kept=5)
    recipes = {
        "K": moment(Cell("refit", note="a remark"), fit, "K", "mean"),
        "count": Recipe(Cell("refit"), fit, "count"),
    }
    cells, fits = follow(recipes, context)
    plain = sir(toy, FromPriors(), draws=draws, resample=50, seed=context.rng(("a", "b")))
    assert [cells["K"].value, cells["K"].mc_error] == pytest.approx(
        plain.moments.loc["K", ["mean", "mean_error"]].tolist()
    )
    assert cells["count"].value == 50 and len(fits["a"]["b"].draws["K"]) == 5
    assert cells["K"].converged == converged == (cells["K"].note == "a remark")
