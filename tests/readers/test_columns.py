"""What stands beside an index in a table is never fitted as one, and a real index always is."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lib import InputError, Stock, read_stock_file


def read(catch, indices, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Stock.from_frames(catch[["year", "catch"]], indices, **options)


def noise(seed, sd=0.2):
    return np.random.default_rng(seed).lognormal(0, sd, 30)


NOT_INDICES = [
    *["effort", "EFFORT", "Days at sea", "daysatsea", "fishing_hours", "Effort (h/day)", "kWdays"],
    *["trawleffort", "Hooks (1000s)", "catch_t", "Total landings", "TOTCATCH", "Discards"],
    *["n", "N", "n_tows", "ntows", "Sample size", "No. of sets", "Trawl_n", "nobs", "count"],
    *["month", "Survey month", "quarter", "season_end", "date", "id", "Row"],
    *["lower", "Upper 95%", "Trawl_LCI", "TrawlUCL", "trawllwr", "conf.low", "X2.5.", "q975"],
    *["L95", "Trawl upper", "var", "Trawl_std", "log_Trawl", "SST", "depth"],
]


@pytest.mark.parametrize("heading", NOT_INDICES)
def test_a_heading_alone_sets_a_column_aside(fishery, heading):
    table = fishery[["year"]].assign(Trawl=fishery["cpue"], **{heading: (8 * noise(1)).round()})
    stock = read(fishery, table)
    assert stock.series == ["Trawl"] and np.isnan(stock.indices[0].cv).all()
    assert repr(heading) in stock.notes[0] and "series" in stock.notes[0]
    assert read(fishery, table, series=[heading, "trawl"]).series == [heading, "Trawl"]


@pytest.mark.parametrize(
    "heading",
    [
        *["cv", "sd", "stderr", "Std. Error", "S.E.", "cpue_sd", "sd.cpue", "CPUE SE", "cpuesd"],
        *["CPUESE", "se_log", "logsd", "cvCPUE", "standard deviation", "cpue (CV)"],
    ],
)
def test_errors_go_to_their_index(fishery, heading):
    cvs = (0.15 * noise(2, 0.1)).round(3)
    stock = read(fishery, fishery[["year", "cpue"]].assign(**{heading: cvs}))
    assert stock.series == ["cpue"] and stock.indices[0].cv.tolist() == cvs.tolist()


def test_real_indices_are_kept_without_a_word(fishery):
    names = ["NMFS LL NE", "NMFS LL SE", "NMFSLLSE", "LL", "SEAMAP", "Pelagic log", "Charter boat"]
    names += ["Catch rate", "catch per day", "kg/tow", "CPUE (n/1000 hooks)", "Hook and line"]
    names += ["Trap survey", "Set net", "Gulf_N", "Spring survey", "Area 4", "S1", "Early Rec"]
    series = {name: (k + 1) * fishery["cpue"] * noise(k) for k, name in enumerate(names)}
    stock = read(fishery, fishery[["year"]].assign(**series))
    assert (stock.series, stock.notes) == (names, ())


def test_a_name_that_could_mean_either_is_kept_with_a_note(fishery):
    table = fishery[["year"]].assign(VIMS=fishery["cpue"], **{"Lower Bay": noise(1)})
    assert "'Lower Bay' was read as an index" in read(fishery, table).notes[0]
    assert read(fishery, table, series=["VIMS", "Lower Bay"]).notes == ()


@pytest.mark.parametrize(
    "make",
    [
        lambda f: {"a": np.arange(30)},
        lambda f: {"index": np.arange(3, 93, 3)},
        lambda f: {"a": f["year"] + 0.5},
        lambda f: {"a": f["year"] % 100},
        lambda f: {"a": f["year"] * 10_000 + 615},
        lambda f: {"a": [f"{year}/{(year + 1) % 100:02}" for year in f["year"]]},
        lambda f: {"a": 6},
        lambda f: {"a": f["catch"] / 1000},
        lambda f: {"a": f["effort"]},
        lambda f: {"a": f["catch"] * noise(1) / 3, "b": f["catch"] * (1 - noise(1) / 3)},
        lambda f: {"a": f["cpue"] / 1.3 ** noise(1), "b": f["cpue"] * 1.3 ** noise(1)},
        lambda f: {"a": f["cpue"] + 0.5 * noise(1), "b": f["cpue"] - 0.5 * noise(1)},
    ],
)
def test_values_alone_set_a_column_aside(fishery, make):
    extra = make(fishery)
    stock = read(fishery, fishery[["year"]].assign(**extra, cpue=fishery["cpue"]))
    assert stock.series == ["cpue"] and all(repr(name) in stock.notes[0] for name in extra)


@given(st.integers(0, 10**6), st.floats(0.05, 0.5), st.floats(1.5, 4))
def test_three_real_indices_in_order_are_not_an_interval(seed, sd, step):
    years = np.arange(1991, 2021)
    trend = np.exp(-0.04 * np.arange(30))
    table = {f"S{k}": step**k * trend * noise([seed, k], sd) for k in range(3)}
    catch = pd.DataFrame({"year": years, "catch": 100 * noise([seed, 9])})
    assert read(catch, pd.DataFrame({"year": years, **table})).series == list(table)


def test_what_cannot_be_told_apart_stops_the_reader(fishery):
    with pytest.raises(InputError, match="'a' times 'b' follows the catch"):
        read(fishery, fishery[["year"]].assign(a=fishery["effort"], b=fishery["cpue"]))
    with pytest.raises(InputError, match=r"no column looks like an index.*'effort' holds effort"):
        read(fishery, fishery[["year", "effort"]])
    copied = read(fishery, fishery[["year", "cpue"]].assign(scaled=fishery["cpue"] / 1.1))
    assert "in step with 'cpue'" in copied.notes[0]


def stock_in(path):
    return read_stock_file(path).model.stock


def test_one_table_may_hold_catch_and_indices(fishery, stock_of):
    table = fishery.rename(columns={"catch": "taken"})
    path = stock_of('catch_columns = ["taken"]', catch=table, indices=table)
    melted = fishery.melt("year", var_name="series")
    for stock in (
        stock_in(path),
        stock_in(stock_of(catch=fishery)),
        stock_in(stock_of(catch=melted)),
    ):
        assert stock.by_year().equals(fishery.drop(columns="effort").astype({"catch": float}))
    with pytest.raises(InputError, match="'catch' is the catch, so it cannot be in series"):
        stock_in(stock_of('series = ["catch"]', catch=fishery))


def test_units_and_fishing_years(fishery, stock_of):
    rows = [f"{y}/{(y + 1) % 100:02},{c},{i},15" for y, c, _, i in fishery.itertuples(index=False)]
    text = "\n".join(["Fishing year,Catch,CPUE,CV", ",1000 t,kg/h,%", *rows])
    stock = stock_in(stock_of(catch=text))
    assert stock.years.tolist() == fishery["year"].tolist() and stock.catch[0] == 204
    assert set(stock.indices[0].cv) == {0.15} and stock.indices[0].values[0] == 2.02
    assert "read as units" in stock.notes[0] and "1991/92 is 1991" in stock.notes[1]


def test_catch_in_long_form(fishery, stock_of):
    def catch(text, data=""):
        indices = "year,cpue\n2000,2\n2001,1"
        return stock_in(stock_of(data, catch=f"year,fleet,catch\n{text}", indices=indices))

    rows = "2000,net,1\n2001,net,2\n2001,line,40\n2002,net,3\n2002,line,50\n"
    assert (catch(rows).catch.tolist(), catch(rows).notes) == ([1, 42, 53], ())
    assert catch(rows, 'catch_columns = ["Net"]').catch.tolist() == [1, 2, 3]
    total = catch(rows + "2000,Total,1\n2001,Total,42\n2002,Total,53")
    assert total.catch.tolist() == [1, 42, 53] and "'Total' is the total" in total.notes[0]
    assert "'line' has no row for 2003" in catch(rows + "2003,net,4").notes[0]
    with pytest.raises(InputError, match="line 7: 2002 of fleet 'net' is repeated"):
        catch(rows + "2002,net,3")
    with pytest.raises(InputError, match="'Total' is named as a total, but"):
        catch(rows + "2000,Total,9")
    two_stocks = pd.DataFrame({"year": 2000, "stock": ["cod", "ling"], "area": [1, 2], "catch": 1})
    with pytest.raises(InputError, match="'cod', 'ling', whose catches cannot be added up"):
        Stock.from_frames(two_stocks, fishery)


@pytest.mark.parametrize("unit", [0.01, 0.3, 1, 4, 20, 1e6])
@pytest.mark.parametrize("apart", [False, True], ids=["beside", "in a table of their own"])
def test_errors_in_an_indexs_own_unit_are_converted(fishery, unit, apart):
    index, cvs = unit * fishery["cpue"], 0.15 * noise(3)
    table = fishery[["year"]].assign(survey=index)

    def found(errors):
        if apart:
            return read(fishery, table, standard_errors=table.assign(survey=errors)).indices[0].cv
        return read(fishery, table.assign(se=errors)).indices[0].cv

    assert found(cvs * index) == pytest.approx(cvs)
    assert found(cvs) == pytest.approx(cvs)


def test_errors_that_could_be_either_are_refused_until_the_user_says(stock_of):
    table = "year,catch,cpue,se\n2000,5,3,0.3\n2001,5,2.5,0.35\n2002,5,2,0.3"
    with pytest.raises(InputError, match=r"no positive CV.*set error_scale"):
        stock_in(stock_of(model='weighting = "standard-error"', catch=table))
    for scale, cv in {"log": 0.3, "index": 0.1}.items():
        stock = stock_in(stock_of(f'error_scale = "{scale}"', catch=table))
        assert stock.indices[0].cv[0] == pytest.approx(cv) and not stock.notes


def test_a_missing_cv_is_explained_only_by_the_notes_on_errors(fishery, stock_of):
    table = fishery[["year", "catch"]].assign(cpue=fishery["cpue"], var=noise(1))
    table.loc[0, "cpue"] = 0
    path = stock_of(model='weighting = "standard-error"', catch=table)
    path.with_name("catch.csv").rename(path.with_name("no errors.csv"))
    path.write_text(path.read_text("utf-8").replace("catch.csv", "no errors.csv"), "utf-8")
    with pytest.raises(InputError, match=r"no positive CV.*'var' taken for errors") as refusal:
        stock_in(path)
    assert "is zero in" not in str(refusal.value)


def test_errors_under_other_names(fishery, stock_of):
    indices = fishery[["year"]].assign(A=fishery["cpue"], B=noise(1))
    tables = {"catch": fishery[["year", "catch"]], "indices": indices}

    def cvs(data, **errors):
        path = stock_of(data, **tables, standard_errors=fishery[["year"]].assign(**errors))
        return {index.name: index.cv[0] for index in stock_in(path).indices}

    assert cvs("", B_se=0.3, se_A=0.2) == {"A": 0.2, "B": 0.3}
    assert cvs("errors_by_position = true", x=0.2, y=0.3) == {"A": 0.2, "B": 0.3}
    assert cvs('errors_by_position = true\nseries = ["B"]', x=0.2, y=0.3) == {"B": 0.3}
    with pytest.raises(InputError, match="set errors_by_position = true"):
        cvs("", x=0.2, y=0.3)
    with pytest.raises(InputError, match="cannot be matched by position with 2 indices"):
        cvs("errors_by_position = true", x=0.2)


@pytest.mark.parametrize("heading", ["catch_cv", "Catch SE", "effort_sd", "temp_sd"])
def test_the_errors_of_something_else_are_not_the_indexs(fishery, stock_of, heading):
    stock = stock_in(stock_of(catch=fishery.assign(**{heading: 0.05 * noise(1)})))
    assert stock.series == ["cpue"] and np.isnan(stock.indices[0].cv).all()


def test_errors_follow_a_series_that_the_user_names(fishery):
    table = fishery[["year"]].assign(
        **{"Night tows": noise(1), "Night tows cv": 0.2, "b": noise(2)}
    )
    assert set(read(fishery, table, series=["Night tows", "b"]).indices[0].cv) == {0.2}


def test_an_unknown_name_beside_the_index_is_not_fitted_in_silence(fishery):
    stock = read(fishery, fishery[["year", "cpue"]].assign(wobble=noise(1) / fishery["cpue"]))
    assert "'wobble' was read as an index" in stock.notes[0]


def test_discards_do_not_pass_for_the_whole_catch(fishery, stock_of):
    table = fishery[["year", "cpue"]].assign(Trawl=fishery["catch"], discards=10 * noise(1))
    with pytest.raises(InputError, match=r"several catch columns \(Trawl, discards\)"):
        stock_in(stock_of(catch=table))


def test_one_table_may_end_with_a_survey(fishery, stock_of):
    stock = stock_in(stock_of(catch=fishery.to_csv(index=False) + "2021,,,0.9\n"))
    assert (stock.years[-1], stock.indices[0].years[-1]) == (2020, 2021)
    with pytest.raises(InputError, match="'n/k' is not a number"):
        stock_in(stock_of(catch=fishery.to_csv(index=False) + "2021,n/k,,0.9\n"))


def test_a_long_table_is_judged_as_a_wide_one_is(fishery):
    wide = fishery.assign(cpue_lower=fishery["cpue"] / 1.3, n=(40 * noise(1)).round())
    assert read(fishery, wide.melt("year")).series == ["cpue"]
    for label, names in {"gear": ["old", "new"], "fleet": [3, 4]}.items():
        spliced = fishery[["year", "cpue"]].assign(**{label: np.repeat(names, 15)})
        assert read(fishery, spliced).series == list(map(str, names))


def test_a_limit_is_known_by_its_named_partner(fishery):
    """LL is also short for longline."""
    factor, table = 1.5 ** noise(1), fishery[["year", "cpue"]]
    table = table.assign(LL=table["cpue"] / factor, UL=table["cpue"] * factor)
    assert read(fishery, table).series == ["cpue"]


def test_a_limit_between_two_real_indices_takes_neither_with_it(fishery):
    large = 1000 * fishery["cpue"]
    table = fishery[["year"]].assign(A=large, A_lower=0.6 * large, B=fishery["cpue"] * noise(1))
    assert read(fishery, table).series == ["A", "B"]
