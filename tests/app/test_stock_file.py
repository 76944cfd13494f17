import shutil

import numpy as np
import pandas as pd
import pytest

from lib import (
    InputError,
    LogNormal,
    SurplusModel,
    assess,
    lcs_2006,
    mcmc,
    plots,
    read_stock_file,
    sir,
)
from lib.app.stock_file import Unused
from lib.assessment.measures import residuals
from lib.support.notes import of_kind

STATE_SPACE = [
    ('"bsp"', '"state-space"'),
    ('index_timing = "middle"\n', ""),
    ("observation_variance = 0.5", "observation_variance = 0.5\nprocess_variance = 0.003"),
]


def test_the_examples_are_the_2006_baselines(root):
    paths = sorted((root / "data" / "examples").glob("*/stock.toml"))
    examples = {m.stock.catch.sum(): m for m in (read_stock_file(path).model for path in paths)}
    for name in lcs_2006.STOCKS:
        paper = lcs_2006.baseline(name)
        example = examples.pop(paper.stock.catch.sum())
        assert example.stock.by_year().equals(paper.stock.by_year()) and not example.stock.notes
        assert example.settings == paper.settings | {"census": "start"}
        for parameter, prior in paper.estimated.items():
            assert example.priors[parameter].settings == pytest.approx(prior.settings, rel=3e-3)
    assert not examples


def test_the_books_swordfish_is_near_jabbas_estimates_and_kobe_matrix(root, external, tmp_path):
    page = (root / "book" / "stock-file.md").read_text("utf-8")
    (tmp_path / "a.toml").write_text(page.split("```toml")[1].split("```")[0], "utf-8")
    shutil.copytree(
        external / "swordfish", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    file = read_stock_file(tmp_path / "a.toml")
    found = assess(file.model, retro=0, **file.options)
    model, fit = file.model, found.fit
    kobe = pd.read_csv(external / "swordfish" / "pjmKobe_SWO_SA_Scenario3.csv", index_col="tac")
    kobe = kobe.iloc[:, 1:].rename(columns=int) / 100
    assert np.abs(found.kobe.loc[kobe.index, kobe.columns].to_numpy() - kobe).mean(axis=None) < 0.03
    theirs = pd.read_csv(external / "swordfish" / "Results_SWO_SA_Scenario3.csv", index_col=0)
    ours = fit.summary("K", "MSY", "B/Bmsy")["median"].tolist()
    for each in [fit, *(mcmc(model, seed=seed) for seed in (1, 2, 3))]:
        assert each.converged
        assert max(each.draws[name].max() for name in model.variance_names) < 100
    assert ours == pytest.approx(theirs["Median"][["K", "MSY", "B_Bmsy.cur"]].tolist(), rel=0.15)
    # The page says that our default catchability gives a K about a third larger.
    default = mcmc(model.replace(catchability="maximised")).summary("K")["median"].item()
    assert 1.2 < default / ours[0] < 1.45


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_stock_file_saved_on_windows(stock_file, encoding):
    path = stock_file(("Sandbar shark", "Tiburón"))
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    model = read_stock_file(path).model
    assert model.stock.name == "Tiburón"
    assert model.priors["r"] == LogNormal(mean=0.039, log_sd=0.405, lower=0.001, upper=2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("weighting", "wieghting", "unknown key model.wieghting; did you mean 'weighting'"),
        ("[priors]", "[prior]", "unknown key prior; did you mean 'priors'"),
        ("indices =", "indicies =", "did you mean 'indices'"),
        ("unit =", "kind =", r"belongs under \[model\]"),
        ("early_catch =", "earlycatch =", "did you mean 'early_catch'"),
        ("log_sd = 0.405", "logsd = 0.405", "priors.r: unknown key logsd; did you mean 'log_sd'"),
        ("{ dist =", "{ dsit =", "priors.K: unknown key dsit; did you mean 'dist'"),
        ('dist = "loguniform", ', "", "priors.K: dist is missing"),
        ('"loguniform"', '"logunifrom"', "priors.K: .*did you mean 'loguniform'"),
        ("mean = 0.039", "mean = 0.039, median = 0.04", "priors.r: .*never both"),
        ("mean = 0.039", 'mean = "0.039"', "mean must be a number"),
        ("mean = 0.039", "mean = nan", "mean must be a positive number"),
        ('"equal"', '"eqal"', "did you mean 'equal'"),
        ('"bsp"', '"statespace"', "did you mean 'state-space'"),
        ("1975", "1990", "first_year 1990 is after the first catch, in 1981"),
        ("1975", "75", "over the limit of 500 years"),
        ("1975", '"1975"', "model.first_year is '1975'"),
        ("1975", "", "not valid TOML.*line 11"),
        ("observation_variance = 0.5", "", "no prior for observation_variance"),
        ("observation_variance", "process_variance", "process_variance does not apply"),
        ("name =", "format_version = 2\nname =", "format_version 1 alone"),
        ("[model]", "[model]\nbmsy_over_k = 0.4", "go together"),
        ("[model]", "[model]\ncatch_cv = 0.1", "catch_cv does not apply where model.kind is 'bsp'"),
        ("[model]", '[model]\ncatchability = "uniform"', "catchability does not apply"),
        ("[model]", '[model]\ncatchability = ""', "catchability does not apply"),
        ("[model]", "[sampler]\nmin_ess = 500\n[model]", "min_ess does not apply"),
        ("[model]", '[model]\nerrors = "student"', "errors is 'student'; choose from"),
        (
            "[priors]",
            'production = "fox"\n[priors]\nbmsy_over_k = 0.4',
            "not apply with production",
        ),
        ("[priors]", '[priors]\ndepletion = { dist = "beta" }', "depletion needs its year"),
        ("[priors]", "[priors]\ndepletion = { last = 1 }", "'last' is not a year"),
        ("[priors]", "[priors]\ncatchability = { VISM = 1 }", "priors.catchability: .*'VIMS'"),
        ("[priors]", "[priors]\ncatch_cv = 0.1", r"belongs under \[model\]"),
        ("[priors]", '[priors]\ncatchability = "uniform"', r"belongs under \[model\]"),
        ("[model]", "[model]\ncatchability = { VIMS = 1 }", r"belongs under \[priors\]"),
        (
            "[priors]",
            '[priors]\ndepletion = { 2004 = { dist = "normal", mean = 40, sd = 5 } }',
            "far above 1",
        ),
        ('"middle"', "{ VIMS = 6 }", "index_timing: .*'VIMS' must be a number from 0 to 1"),
        ("log_sd = 0.405", "log_sd = 0.4, cv = 0.4", "priors.r: .*exactly one of log_sd, cv"),
        ("log_sd = 0.405", "range = [0.01, 0.1]", "priors.r: a range sets the median"),
        ("[priors]", "[projection]\ninterim_catch = { 2006 = 5 }\n[priors]", "lacks 2005"),
    ],
)
def test_faults_name_the_file_and_the_cause(stock_file, old, new, message):
    with pytest.raises(InputError, match=f"stock.toml: .*{message}"):
        read_stock_file(stock_file((old, new)))


@pytest.mark.parametrize(
    ("curve", "peak"), [('"Fox"', 1 / np.e), ('"pella-tomlinson"\nbmsy_over_k = 0.7', 0.7)]
)
def test_production_peaks_where_it_is_told_to(stock_file, curve, peak):
    dynamics = read_stock_file(
        stock_file(("[model]", f"[model]\nproduction = {curve}"))
    ).model.dynamics
    grid, ones = np.linspace(0.001, 1, 1000), np.ones(1000)
    assert grid[dynamics.production(grid, ones, ones).argmax()] == pytest.approx(peak, abs=1e-3)


def test_a_missing_standard_error_is_never_filled_in(stock_file, tmp_path):
    path = stock_file(('"equal"', '"standard-error"\nfixed_sd = 0.2'))
    table = pd.read_csv(tmp_path / "indices.csv")
    assert read_stock_file(path).model.known_variance == pytest.approx(table["cv"] ** 2 + 0.04)
    table.loc[table.eval("series == 'VIMS' and year == 1990"), "cv"] = np.nan
    table.to_csv(tmp_path / "indices.csv", index=False)
    with pytest.raises(InputError, match="index 'VIMS': 1990 has no positive CV"):
        read_stock_file(path)


def test_rows_are_matched_by_year(stock_file, tmp_path):
    clean = read_stock_file(path := stock_file()).model
    pd.read_csv(tmp_path / "catch.csv")[::-1].to_csv(tmp_path / "catch.csv", index=False)
    wide = clean.stock.by_year().set_index("year")[clean.stock.series]
    wide.loc[1960] = wide.loc[2010] = 1.0
    wide[::-1].to_csv(tmp_path / "indices.csv")
    turned = read_stock_file(path).model
    assert "1960, 2010 dropped" in turned.stock.notes[0]
    assert sir(turned, draws=2000).moments.equals(sir(clean, draws=2000).moments)


@pytest.mark.parametrize("kind", [[], STATE_SPACE], ids=["bsp", "state-space"])
def test_the_unit_of_catch_changes_no_status(stock_file, tmp_path, kind):
    def status(path):
        fit = (mcmc if kind else sir)(read_stock_file(path).model)
        return fit.moments.loc[["B/Bmsy", "F/Fmsy"]]

    thousands = status(stock_file(*kind))
    path = stock_file(
        *kind,
        ("lower = 100, upper = 100_000", "lower = 1e5, upper = 1e8"),
        (
            "128.1, log_sd = 1, lower = 10, upper = 5000",
            "128100, log_sd = 1, lower = 1e4, upper = 5e6",
        ),
    )
    pd.read_csv(tmp_path / "catch.csv").eval("catch = 1000 * catch").to_csv(tmp_path / "catch.csv")
    sharks = status(path)
    errors = np.hypot(sharks["mean_error"], thousands["mean_error"])
    assert ((sharks["mean"] - thousands["mean"]).abs() < 4 * errors).all()


@pytest.mark.parametrize("kind", [[], STATE_SPACE], ids=["bsp", "state-space"])
def test_priors_that_cannot_survive_get_an_explanation(stock_file, kind):
    path = stock_file(*kind, ("lower = 100, upper = 100_000", "lower = 1, upper = 100"))
    with pytest.raises(InputError, match=r"cannot survive its catches.*same unit"):
        assess(read_stock_file(path).model)


@pytest.mark.parametrize(
    ("section", "line"),
    [
        ("priors", "final_depletion = 0.3"),
        ("priors", "process_sd = 0.1"),
        ("priors", "m = 2"),
        ("model", "last_year = 2000"),
        ("model", "fixed_cv = 0.1"),
        ("model", "variance = 0.1"),
        ("model", "from = 1990"),
        ("model", "fmsy_over_k = 0.4"),
        ("data", 'keep_series = ["VIMS"]'),
    ],
)
def test_a_hint_never_leads_to_another_meaning(stock_file, section, line):
    with pytest.raises(InputError, match=rf"{section}\.{line.split()[0]}; it is not supported"):
        read_stock_file(stock_file((f"[{section}]", f"[{section}]\n{line}")))


def test_a_survey_after_the_last_catch_is_used(root):
    """Abundance at the start of a year does not depend on that year's catch, so any will do."""
    noisy = read_stock_file(root / "tests/data/newest-survey/stock.toml").model
    assert (noisy.years[-1], noisy.stock.indices[0].years[-1], noisy.stock.notes) == (
        2020,
        2021,
        (),
    )
    found = assess(noisy, retro=1)
    medians = found.summary["median"][["r", "MSY", "next_B/Bmsy"]]
    assert medians.tolist() == pytest.approx([0.29, 919, 0.82], rel=0.04)
    assert residuals(found.fit)["year"].iloc[-1] == 2021
    assert plots.trend(found.fit).axes and plots.series_fits(found.fit).axes

    exact = SurplusModel(
        noisy.stock, {k: noisy.priors[k] for k in SurplusModel.parameters if k in noisy.priors}
    )
    draws = exact.prior_draws(50, np.random.default_rng(0))
    padded = exact.with_catch({2021: 0}).log_likelihood(draws)
    assert exact.log_likelihood(draws) == pytest.approx(padded)
    with pytest.raises(InputError, match="2021 is outside the model's years"):
        exact.replace(index_timing="middle")


@pytest.mark.parametrize(
    "table",
    [
        "year,series,index,cv\n1995.75,A,3,0.1\n1996.5,A,2,0.2\n1995,B,5,0.3\n2021.25,A,1,0.1\n",
        "year;A;A cv;B;B cv\n1996,5;2;0,2;;\n1995,75;3;0,1;;\n1995;;;5;0,3\n2021,25;1;0,1;;\n",
    ],
    ids=["long", "wide"],
)
def test_decimal_years_give_each_value_its_time(stock_of, fishery, table):
    path = stock_of(
        model="index_timing = { b = 0.1 }", catch=fishery[["year", "catch"]], indices=table
    )
    model = read_stock_file(path).model
    found = model.observations
    assert (1991 + found.row + found.fraction).tolist() == [1995.75, 1996.5, 1995.1]
    assert found.cv.tolist() == [0.1, 0.2, 0.3] and "2021 dropped" in model.stock.notes[-1]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"indices": "year,cpue\n1995.2,3\n1995.7,2\n"}, "indices.csv: .*1995 has two values"),
        ({"catch": "year,catch,cpue\n1995.5,3,1\n1996.5,2,1\n"}, "line 2: .*not a year of catch"),
        ({"indices": "year,cpue\n1895,3\n1896,2\n"}, r"set data.series = \[\]"),
    ],
)
def test_years_that_the_model_cannot_take(stock_of, fishery, tables, message):
    with pytest.raises(InputError, match=message):
        read_stock_file(stock_of(**{"catch": fishery[["year", "catch"]]} | tables))


def test_a_setting_of_the_indices_is_named_if_there_is_no_index(stock_of, fishery):
    model = read_stock_file(stock_of("series = []", 'errors = "student-t"', catch=fishery)).model
    assert "errors is not used, as there is no index" in model.stock.notes


def test_what_the_model_does_not_use_is_a_note_with_a_kind(stock_file):
    add = 'bmsy_over_k = { dist = "uniform", lower = 0, upper = 1 }'
    notes = read_stock_file(stock_file(("first_year = 1975", ""), add=add)).model.stock.notes
    assert [(note.kind, note.facts) for note in of_kind(notes, *Unused)] == [
        (Unused.PRIOR, {"name": "early_catch"}),
        (Unused.TAILS, {"share": pytest.approx(0.2), "low": 0.1, "high": 0.9}),
    ]


def test_a_whole_number_may_be_written_as_a_float(stock_file):
    add = "[sampler]\ndraws = 1e5\n[projection]\nhorizons = [1e1]\ntarget_years = [2030.0]"
    options = read_stock_file(stock_file(add=add)).options
    assert repr(options) == "{'horizons': [10], 'target_years': [2030], 'draws': 100000}"
    with pytest.raises(InputError, match=r"sampler\.draws is 1000\.5"):
        read_stock_file(stock_file(add="[sampler]\ndraws = 1000.5"))


@pytest.mark.parametrize(
    ("line", "key"),
    [
        (f"[projection]\ncatches = {list(range(10_000))}", "projection.catches"),
        (f"[projection]\ntarget_years = [{'9' * 400}]", "target_years"),
        (f"process_variance = {'9' * 400}", "priors.process_variance"),
        (f"process_variance = {{ dist = 'normal', mean = {'9' * 400}, sd = 1 }}", "variance: mean"),
        (f"process_variance = {list(range(1000))}", "priors.process_variance"),
    ],
    ids=range(5),
)
def test_a_huge_value_gets_a_short_message_that_names_its_key(stock_file, line, key):
    path = stock_file(add=line)
    with pytest.raises(InputError, match=key) as caught:
        read_stock_file(path)
    assert len(str(caught.value)) < len(str(path)) + 200
