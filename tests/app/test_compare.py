import json
import os
import re
import shutil

import h5netcdf
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from lib import InputError, compare_results
from lib.app.cli import main
from lib.app.stored_run import COMPARED, read_run
from lib.display.words import amount

YEARS = range(1975, 2005)


def stored(folder, median, draws=1000, **changes):
    """A folder as the first release wrote it, in which everything is lognormal with a sd of 0.2."""
    folder.mkdir(parents=True)
    model = {"kind": "bsp", "first_year": 1975, "last_year": 2004, "series": ["a"]}
    record = {"format_version": 1, "name": "Toy", "unit": "t", "converged": True, "warnings": []}
    record["model"] = model | changes.pop("model", {})
    (folder / "run.json").write_text(json.dumps(record | changes), "utf-8")
    law = stats.lognorm(0.2, scale=median)
    row = {"mean": law.mean(), "q025": law.ppf(0.025), "median": median, "q975": law.ppf(0.975)}
    pd.DataFrame({"quantity": COMPARED, **row}).to_csv(folder / "summary.csv", index=False)
    rows = [{"year": year, "quantity": name, **row} for name in COMPARED[:2] for year in YEARS]
    pd.DataFrame(rows).to_csv(folder / "trajectory.csv", index=False)
    if draws:
        values = median * np.exp(0.2 * special.ndtri((np.arange(draws) + 0.5) / draws))
        with h5netcdf.File(folder / "posterior.nc", "w") as file:
            group = file.create_group("posterior")
            group.dimensions = {"draw": draws, "year": 30}
            for name in COMPARED:
                group.create_variable(name.replace("/", "_over_"), ["draw"], data=values)
            paths = np.outer(values, np.ones(30))
            group.create_variable("depletion_by_year", ["draw", "year"], data=paths)
    return folder


@pytest.mark.parametrize("draws", [9000, 0], ids=["more draws", "no draws"])
def test_the_pool_is_the_mixture_with_equal_weights(tmp_path, draws):
    folders = [stored(tmp_path / "low", 0.8), stored(tmp_path / "high", 1.2, draws)]
    compare_results(folders, tmp_path)
    table = pd.read_csv(tmp_path / "compare.csv", index_col=["run", "quantity"])

    def below(x):
        return stats.lognorm.cdf(x, 0.2, scale=[0.8, 1.2]).mean()

    limits = [optimize.brentq(lambda x, p=p: below(x) - p, 0, 9) for p in (0.025, 0.5, 0.975)]
    *numbers, unit = table.loc["pooled", "B/Bmsy"]
    assert numbers == pytest.approx([np.exp(0.02), *limits], rel=2e-3) and unit == "ratio"
    assert table.loc["pooled", "unit"][["K", "MSY", "r"]].tolist() == [
        "t",
        "t per year",
        "per year",
    ]
    assert table.loc[("high", "K"), "median"] == 1.2
    page = (tmp_path / "compare.html").read_text("utf-8")
    assert page.count("<img") == 2 and not re.search(r'(src|href)="(?!data:)', page)
    assert ("no stored draws for high" in page) == (not draws)
    assert not draws or f"<td>{below(1):.0%}</td>" in page


def test_names_stay_text_and_a_run_that_has_not_converged_stays_marked(tmp_path, capsys):
    hostile = {"name": "<script>$_{", "warnings": ["<script>"], "converged": False}
    name = "=1+1&b;$^" if os.name == "nt" else "=1+1<b>$^"  # Windows allows no < in a name
    folders = [stored(tmp_path / name, 1, **hostile), stored(tmp_path / "b", 1)]
    assert main(["compare", *map(str, folders), "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "compare.csv").fillna("")
    marks = table.groupby("run")["warning"].first().to_dict()
    assert marks == {f"'{name}": "not converged", "b": "", "pooled": "not converged"}
    page = (tmp_path / "compare.html").read_text("utf-8")
    assert "<script" not in page and name not in page and "pooled (NOT CONVERGED)" in page
    assert capsys.readouterr().out.count("not converged") == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unit": "kg"}, "different units.*'kg'"),
        ({"model": {"last_year": 2003}}, "different years"),
    ],
)
def test_unlike_runs_are_not_pooled(tmp_path, change, message):
    folders = [stored(tmp_path / "a" / "results", 1, 0)]
    folders.append(stored(tmp_path / "b" / "results", 1, 0, **change))
    (tmp_path / "compare.csv").write_text("earlier", "utf-8")
    with pytest.raises(InputError, match=message):
        compare_results(folders, tmp_path)
    assert (tmp_path / "compare.csv").read_text("utf-8") == "earlier"
    found = compare_results(folders, tmp_path, pool=False)
    assert found.index.unique("run").tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("run.json", "{", "", "run.json: not valid JSON"),
        ("run.json", '"format_version": 1', '"format_version": 2', "format_version 1 alone"),
        ("run.json", '"unit"', '"units"', "run.json: unit: field required"),
        ("summary.csv", "median", "middle", "summary.csv: there is no column 'median'"),
        ("summary.csv", "MSY,", "MSY,x", "summary.csv: the mean of MSY is not a number"),
        ("trajectory.csv", "1980,", "1981,", "trajectory.csv: .* has two rows"),
        ("posterior.nc", "", "", "posterior.nc: .* damaged"),
    ],
)
def test_a_damaged_folder_names_the_file_and_the_cause(tmp_path, file, old, new, message):
    path = stored(tmp_path / "a", 1) / file
    path.write_text(path.read_text("utf-8").replace(old, new, 1) if old else "", "utf-8")
    with pytest.raises(InputError, match=message):
        read_run(path.parent)


def test_a_folder_counts_once(tmp_path):
    folder = stored(tmp_path / "a", 1)
    with pytest.raises(InputError, match="given twice"):
        compare_results([folder, folder / ".." / "a"], tmp_path)


def test_the_draws_of_the_first_release_are_read(root, tmp_path):
    folder = stored(tmp_path / "a", 1, 0)
    shutil.copy(root / "tests" / "data" / "posterior-version-1.nc", folder / "posterior.nc")
    run = read_run(folder)
    assert run.paths["B/Bmsy"].shape == (30, 20)
    assert run.draws["MSY"] == pytest.approx(run.draws["r"] * run.draws["K"] / 4)


CATCH = np.linspace(100, 400, 30)


def with_data(folder, catch, index=None, recorded=True, **changes):
    """A folder with catches in its record, or only implied by its trajectory as in old ones."""
    if recorded:
        changes["catch"] = dict(zip(YEARS, catch, strict=True))
    stored(folder, 1, 0, **changes)
    with (folder / "trajectory.csv").open("a", encoding="utf-8") as file:
        for year, taken in zip(YEARS, catch, strict=True):
            file.write(f"{year},abundance,1,1,5000,1\n{year},harvest_rate,1,1,{taken / 5000},1\n")
    if index is not None:
        fitted = pd.DataFrame({"series": "a", "year": YEARS, "index": index})
        fitted.to_csv(folder / "fitted.csv", index=False)
    return folder


@pytest.mark.parametrize("recorded", [True, False], ids=["recorded", "recovered"])
@pytest.mark.parametrize(
    ("catch", "index", "message"),
    [
        (1000 * CATCH, 1.0, "add up to 7,500 in one and 7,500,000"),
        (CATCH[::-1] ** 2 / 280, 1.0, "different patterns"),
        (CATCH[::-1], None, "different patterns"),
        (0.8 * CATCH, 7.0, "no index in common"),
    ],
)
def test_other_stocks_and_units_are_not_pooled(tmp_path, catch, index, message, recorded):
    folders = [with_data(tmp_path / "a", CATCH, 1.0)]
    folders.append(with_data(tmp_path / "b", catch, index, recorded))
    with pytest.raises(InputError, match=f"{message}.*--no-pool"):
        compare_results(folders, tmp_path)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("lib.app.compared_runs._figures", lambda *_: [])


@pytest.mark.parametrize("factor", [1, 2])
def test_a_doubled_catch_is_pooled_with_a_warning(tmp_path, capsys, no_figures, factor):
    folders = [with_data(tmp_path / "a", CATCH, 1.0)]
    folders.append(with_data(tmp_path / "b", factor * CATCH, 1.0, recorded=False, name="Other"))
    assert main(["compare", *map(str, folders), "--out", str(tmp_path)]) == 0
    printed, page = capsys.readouterr(), (tmp_path / "compare.html").read_text("utf-8")
    for text in (printed.err, page):
        assert ("The catches of a and b differ" in text) == (factor == 2)
    assert ("with a mean of 500" in printed.out) == (factor == 2) and "pooled" in printed.out


def test_what_differs_is_shown_and_advice_keeps_its_warning(tmp_path, capsys, no_figures):
    folders = []
    for name, median, form in [("a", 0.3, "discrete"), ("b", 0.45, "continuous")]:
        record = {
            "model": {"form": form, "weighting": "equal"},
            "priors": {"r": {"dist": "lognormal", "median": median}, "K": 900},
            "projection": {"interim_catch": {}, "fractile": 0.35, "chances": [median]},
            "sampler": {"draws": 2000} if name == "a" else {},
            "index_checksums": {"a": name},
        }
        folders.append(with_data(tmp_path / name, CATCH, 1.0, **record))
    (folders[0] / "advice.csv").write_text("rule,year,catch\nFmsy,2005,70\n", "utf-8")
    advice = "rule,year,catch,warning\nFmsy,2005,80,too much\nfractile,2005,60,"
    (folders[1] / "advice.csv").write_text(advice, "utf-8")
    assert main(["compare", *map(str, folders), "--out", str(tmp_path)]) == 0
    printed, page = capsys.readouterr().out, (tmp_path / "compare.html").read_text("utf-8")
    shown = re.findall(r"(?m)^(\S.*)\n  a: ", printed)
    assert shown == ["model.form", "priors.r", "projection.chances", "sampler.draws", "index a"]
    assert all(f"<th>{name}</th>" in page for name in shown) and "median = 0.45" in page
    assert "<td>70.0</td><td>80.0 (warning: too much)</td>" in page and "<td>60.0</td>" in page
    assert f"<th>Last catch</th><td>{amount(CATCH[-1])}</td>" in page
    assert re.search(r"(?m)^pooled .* t$", printed)


@pytest.mark.parametrize("file", ["posterior.nc", "trajectory.csv"])
def test_a_file_from_another_run_is_refused(tmp_path, file):
    folders = [stored(tmp_path / "a", 1), stored(tmp_path / "b", 1.05)]
    shutil.copy(folders[0] / file, folders[1])
    with pytest.raises(InputError, match=rf"{file} does not match.* 1 in the first and 1\.05"):
        compare_results(folders, tmp_path, pool=False)
