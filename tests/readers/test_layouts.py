"""A table gives the right catches and dates, or a message with the true cause."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from lib import InputError, Stock, read_table
from lib.readers.preview import table_as_read
from lib.readers.sheets import Sheet, read_sheet
from lib.readers.units import unit_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

YEARS = np.arange(2000, 2006)
A = np.array([310, 422, 537, 281, 660, 493])
B = np.array([125, 98, 204, 177, 143, 236])
C = np.array([71, 260, 55, 132, 219, 87])
CPUE = [2.5, 2.1, 2.3, 1.7, 1.9, 1.2]
BOTH = pd.DataFrame({"year": YEARS, "catch": A, "cpue": CPUE})


def wide(**columns):
    return pd.DataFrame({"year": YEARS, **columns})


def long(label="fleet", /, **columns):
    return wide(**columns).melt("year", var_name=label, value_name="catch").dropna()


def catch_of(table, columns=None, unit=""):
    sheets = {"catch": Sheet.of_frame(table, "catch"), "indices": Sheet.of_frame(BOTH, "indices")}
    return Stock.from_sheets(sheets, "", unit, columns, []).catch.tolist()


def stock_of(catch, indices=None, **options):
    return Stock.from_frames(catch, catch if indices is None else indices, **options)


@pytest.fixture
def sheet(tmp_path):
    def read(text):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return read_sheet(tmp_path / "table.csv")

    return read


@pytest.mark.parametrize(
    "own",
    [
        {"survey_year": YEARS + 8},
        {"survey_year": YEARS + 1},
        {"year.1": [2002, 2003, 2005, None, None, None]},
        {"survey_year": [2002, 2003, "no survey", 0, 0, 0]},
        {"survey_yr": [92, 93, 94, 95, 96, 97]},
        {"campagne": YEARS - 3},
        {"when": [1990, 1993, 1996, 1999, 2002, 2005]},
        {"time": YEARS + 2.5},
        {"saison": [f"{year}/{year - 1999:02}" for year in YEARS + 1]},
        {"sampled": [f"15.06.{year}" for year in YEARS + 3]},
    ],
)
def test_a_second_column_of_years_stops_the_reader(own):
    message = f"two columns of years.*'year'.*{next(iter(own))!r}"
    for series in (None, ["cpue"]):
        with pytest.raises(InputError, match=message):
            stock_of(BOTH.assign(**own), series=series)
    with pytest.raises(InputError, match=f"indices.*{message}"):
        stock_of(BOTH, wide(series="a", index=CPUE, **own))
    with pytest.raises(InputError, match=f"standard_errors.*{message}"):
        stock_of(BOTH, standard_errors=wide(cpue=0.2, **own))


def test_tables_side_by_side_are_named_even_if_the_second_is_longer(sheet):
    with pytest.raises(InputError, match=r"line 2: .*'Year' has '2001' and 'Year' has '2000'"):
        table_as_read(sheet("Year,Catch,,Year,CPUE\n2001,5,,2000,1.5\n,,,2001,1.2\n"))


def test_short_years_under_two_headings_must_agree(sheet):
    with pytest.raises(InputError, match=r"line 3: .*'year' has '93' and 'yr' has '95'"):
        table_as_read(sheet("year,yr,cpue\n92,92,1.5\n93,95,1.2\n"))


@pytest.mark.parametrize(
    "other",
    [
        {"survey_year": YEARS},
        {"season_end": YEARS + 1},
        {"report_year": 2010},
        {"catch": [2001, 1987, 2010, 1995, 2003, 1999]},
    ],
)
def test_what_only_looks_like_other_years_is_no_fault(other):
    assert stock_of(BOTH.assign(**other), series=["cpue"]).indices[0].years.tolist() == list(YEARS)


def test_each_of_spicts_series_has_its_own_times(sheet):
    text = "timeC,obsC,timeI1,obsI1,timeI2,obsI2\n2000,5,2001.75,1.5,1999,7\n2001,6,,,2000,8\n"
    text += "NA,NA,NA,NA,2002,9\n"
    stock = stock_of(pd.read_csv(io.StringIO(text)))
    assert (stock.years.tolist(), stock.catch.tolist()) == ([2000, 2001], [5, 6])
    assert stock.index("obsI1").timing == {2001: 0.75}
    assert stock.index("obsI2").years.tolist() == [1999, 2000, 2002]
    assert table_as_read(sheet(text))[1]["index"].dropna().tolist() == [7, 8, 1.5, 9]


@pytest.mark.parametrize(
    "totals",
    [
        {"Union total": A + B, "Total": A + B + C},
        {"Gesamt": (A + B + C).round(-1)},
        {"Total": np.where(YEARS > 2002, A + B + C, np.nan)},
        {"Atlantic": A + B + C},
    ],
)
def test_totals_that_the_fleets_add_up_to_are_left_out(totals):
    assert catch_of(long(a=A, b=B, c=C, **totals)) == list(A + B + C)


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        ({"Union": A + C}, "'Union' equals the sum of 'a', 'c'"),
        ({"Union": (A + C).round(-1), "World": A + B + C}, "'Union' equals the sum"),
        ({"Union": np.where(YEARS > 2002, A + C, np.nan)}, "'Union' equals the sum"),
        ({"Union": A + C, "Total": A + B + C}, "'Total' is named as a total"),
        ({"North total": A + B, "South total": C}, "are each named as a total"),
    ],
)
def test_a_subtotal_in_doubt_stops_the_reader(totals, message):
    table = long(a=A, b=B, c=C, **totals)
    with pytest.raises(InputError, match=f"{message}.*catch_columns"):
        catch_of(table)
    assert catch_of(table, ["a", "b", "c"]) == list(A + B + C)


def test_a_slip_in_one_year_does_not_hide_a_subtotal():
    catches = np.random.default_rng(1).integers(50, 600, (30, 5))
    table = pd.DataFrame(catches).add_prefix("f").assign(Union=catches[:, :3].sum(axis=1))
    table.loc[7, "Union"] += 900
    with pytest.raises(InputError, match="'Union' equals the sum of 'f0', 'f1', 'f2' in all or"):
        catch_of(table.assign(year=range(1990, 2020)).melt("year", None, "fleet", "catch"))


def test_a_subtotal_is_found_among_many_fleets():
    catches = np.random.default_rng(1).lognormal(np.linspace(3, 6, 25), 0.3, (30, 25)).round()
    table = pd.DataFrame(catches).add_prefix("f").assign(Union=catches[:, ::3].sum(axis=1))
    with pytest.raises(InputError, match=r"'Union' equals the sum of .*'f21', 'f24'"):
        catch_of(table.assign(year=range(1990, 2020)).melt("year", None, "fleet", "catch"))


def test_subtotals_under_two_columns_of_labels():
    north = long("gear", net=A, line=B, all=A + B).assign(area="north")
    rest = [
        long("gear", net=C).assign(area="south"),
        long("gear", all=A + B + C).assign(area="all"),
    ]
    assert catch_of(pd.concat([north, *rest])) == list(A + B + C)


@pytest.mark.parametrize("layout", [wide, long])
def test_a_total_cannot_be_chosen_with_its_parts(layout):
    table = layout(a=A, b=B, c=C, Union=A + B, Total=2 * (A + B + C))
    for chosen in (["a", "b", "Union"], ["a", "Union"]):
        with pytest.raises(InputError, match="counted twice"):
            catch_of(table, chosen)
    with pytest.raises(InputError, match="'Total' may already include 'c'"):
        catch_of(layout(c=C, Total=A + C), ["c", "Total"])
    assert catch_of(table, ["Union", "c"]) == list(A + B + C)
    assert catch_of(layout(total_landed=A, lost=B), ["total_landed", "lost"]) == list(A + B)


def test_fleets_that_match_by_chance_can_be_read():
    assert catch_of(long(a=A, b=A, c=np.ones(6))) == list(2 * A + 1)
    shares = long(a=2 * A, b=3 * A, c=5 * A)
    with pytest.raises(InputError, match="may be their total, or a catch of its own"):
        catch_of(shares)
    assert catch_of(shares, ["a", "b", "c"]) == list(10 * A)


@pytest.mark.parametrize(
    ("size", "names"),
    [
        (
            ("weight", 1e3),
            ["Trawl (t)", "trawl_mt", "Tonnes", "1000 kg", "Pound net [metric tons]"],
        ),
        (("weight", 1e6), ["1000 t", "Catch ('000 t)", "kt", "thousand tonnes", "catch_1000t"]),
        (("weight", 1), ["lineKg", "kg_line", "Line, kilograms"]),
        (("number", 1), ["Sport (no.)", "sport_n", "numbers", "Sport (N)"]),
        (None, ["Trawl (north)", "Trawl N", "Pound net", "Fish trap", "MT", "Area 2000"]),
    ],
)
def test_the_unit_in_a_name(size, names):
    assert [unit_in(name) for name in names] == [size] * len(names)


@pytest.mark.parametrize("layout", [wide, long])
def test_fleets_are_added_only_in_one_unit(layout):
    def catch(*names):
        return catch_of(layout(**dict(zip(names, [A, B], strict=True))), names)

    for names in [("a (t)", "b (kg)"), ("a_t", "b (1000 t)"), ("a_lb", "b (numbers)")]:
        with pytest.raises(InputError, match="different units"):
            catch(*names)
    assert catch("a (t)", "b (tonnes)") == catch("a (north)", "a (south)") == list(A + B)


@pytest.mark.parametrize("heading", ["unit", "Catch units", "given in"])
def test_a_unit_must_not_change_over_the_years(heading):
    changing, same = ({heading: np.repeat([first, "t"], 3)} for first in ("1000 lb", "tonnes"))
    with pytest.raises(InputError, match="'1000 lb' and 't' are different units"):
        catch_of(wide(catch=A, **changing))
    assert catch_of(wide(catch=A, **same)) == list(A)


def test_the_unit_of_the_table_is_that_of_the_stock():
    with pytest.raises(InputError, match="says 'catch_kg', but the stock's unit is 't'"):
        catch_of(wide(catch_kg=A), unit="t")
    assert catch_of(wide(catch_mt=A), unit="tonnes") == list(A)


def test_each_index_keeps_its_unit():
    units = np.repeat(["kg/h", "kg/tow"], 3)
    for table in (wide(cpue=CPUE, unit=units), wide(series="a", index=CPUE, unit=units)):
        with pytest.raises(InputError, match="'kg/h' and 'kg/tow' are different units"):
            stock_of(BOTH, table)
    two = wide(series=np.repeat(["a", "b"], 3), index=CPUE, unit=units)
    assert stock_of(BOTH, two).series == ["a", "b"]


@pytest.mark.parametrize(
    "table",
    [
        long("quarter", Q1=A, Q2=B, Q3=C, Q4=0 * C),
        long("season", wet=A + B, dry=C, annual=A + B + C),
        long("month", **{"1": A, "6": B, "12": C, "99": A + B + C}),
        pd.concat([long("half", a=A, b=B).assign(gear="x"), long("half", a=C).assign(gear="y")]),
    ],
)
def test_seasons_are_added_up_but_a_part_of_a_year_is_refused(table):
    assert catch_of(table) == list(A + B + C)
    assert table_as_read(Sheet.of_frame(table, "a"))[1]["catch"].tolist() == list(A + B + C)
    with pytest.raises(InputError, match=r"2006 has no row for .*leave that year out"):
        catch_of(pd.concat([table, table[:1].assign(year=2006)]))


def test_a_repeated_year_names_the_column_that_differs():
    with pytest.raises(InputError, match=r"differ in 'pais', 'catch'; .* fleet or season"):
        catch_of(long("pais", a=A, b=B))


def test_blank_years_are_left_out_only_at_the_ends():
    for blank in (np.nan, -999):
        a, b = (np.where(np.isin(YEARS, [2000, 2005]), blank, each) for each in (A, B))
        table = wide(a=a, b=b)
        melted = table.melt("year", var_name="fleet", value_name="catch")
        assert catch_of(table, ["a", "b"]) == catch_of(melted) == list(A + B)[1:-1]
    with pytest.raises(InputError, match="the catch of 2000 is missing"):
        catch_of(wide(a=a, b=B), ["a", "b"])


R_TABLE = '"year" "catch" "cpue"\n"1" 2000 5 1.5\n"2" 2001 7 NA\n"3" 2002 6 2.5\n'
ACROSS = "Year,2000,2001,2002\ncatch,5,7,6\ncpue,1.5,,2.5\n"


@pytest.mark.parametrize(
    "text",
    [
        *(R_TABLE.replace(" ", separator) for separator in " \t,;"),
        R_TABLE.replace('"', ""),
        '"catch" "year" "cpue"\n"a" 5 2000 1.5\n"b" 7 2001 NA\n"c" 6 2002 2.5\n',
        ACROSS,
        "A title\n" + ACROSS.replace("Year", "").replace("200", "X200") + "Source: ours\n",
        "X2002 X2001 X2000\ncatch 6 7 5\ncpue 2.5 NA 1.5\n",
        "what,2000/01,2001/02,2002/03,Mean\ncatch,5,7,6,6\ncpue,1.5,,2.5,2\n",
    ],
)
def test_row_names_and_years_across(sheet, text):
    stock = Stock.from_sheets(dict.fromkeys(["catch", "indices"], sheet(text)), "", "")
    assert (stock.years.tolist(), stock.catch.tolist()) == ([2000, 2001, 2002], [5, 7, 6])
    assert stock.index("cpue").values.tolist() == [1.5, 2.5]


def test_fleets_down_the_side_of_a_frame():
    table = pd.DataFrame([A, B], ["net", "line"], YEARS)
    assert catch_of(table, ["net", "line"]) == list(A + B)
    with pytest.raises(InputError, match="different units"):
        catch_of(table.reset_index().assign(unit=["t", "kg"]), ["net t", "line kg"])


def test_row_names_that_cannot_be_proved_are_named(tmp_path):
    (tmp_path / "a.csv").write_text("age,mortality\n1,1,0.3\n2,2,0.2\n", "utf-8")
    with pytest.raises(InputError, match="R's row names"):
        read_table(tmp_path / "a.csv", ["age", "mortality"])


def workbook(path, rows, saved=None):
    """`saved` is the value that the file holds for each formula."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for empty in ("<v />", "<v/>", "<v></v>") if saved else ():
                text = text.replace(empty, f"<v>{saved}</v>")
            new.writestr(name, text)
    return path


@pytest.mark.parametrize("formula", ["=3+4", '=IF(A2="","",7)', ArrayFormula("B2", "=SUM(3,4)")])
def test_a_formula_needs_a_value_that_was_calculated(tmp_path, formula):
    rows = [["year", "catch"], [2000, formula]]
    assert read_sheet(workbook(tmp_path / "a.xlsx", rows, "7")).rows == [(2, [2000, 7])]
    for saved, message in [(None, "no saved value"), ("0", "the saved value 0")]:
        with pytest.raises(InputError, match=f"row 2: .*{message}"):
            read_sheet(workbook(tmp_path / "a.xlsx", rows, saved))


def test_other_faults_of_workbooks_get_their_true_cause(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as file:
        file.writestr("content.xml", "")
    with pytest.raises(InputError, match=r"\.ods\) file; save it as xlsx"):
        read_sheet(tmp_path / "a.ods")
    for header in (["year", "catch"], ["year", "catch", None, "cpue"]):
        rows = [header, [None, "net", "line"], [2000, 1, 2], [2001, 3, 4]]
        with pytest.raises(InputError, match="no merged cells"):
            table_as_read(read_sheet(workbook(tmp_path / "a.xlsx", rows)))


def test_a_mistyped_season_is_not_taken_for_a_total():
    quarters = pd.DataFrame({"year": YEARS, "1": A, "2": B, "3": A + B, "4": C})
    table = quarters.melt("year", var_name="quarter", value_name="catch")
    table.loc[0, "quarter"] = "l"
    with pytest.raises(InputError, match="2000 has no row for quarter '1'"):
        catch_of(table)
