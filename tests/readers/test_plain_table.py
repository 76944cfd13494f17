import openpyxl
import pytest

from lib import BycatchModel, InputError, fit_bycatch, read_table

AGES = "age,mortality,zone\n1,0.25,NA\n2,0.125,7\n"
ROWS = [[1, 0.25, "NA"], [2, 0.125, "7"]]


@pytest.fixture
def read(tmp_path):
    def read(text, numbers=("age", "mortality"), labels=("zone",), **options):
        (tmp_path / "ages.csv").write_bytes(text.encode())
        return read_table(tmp_path / "ages.csv", numbers, labels, **options)

    return read


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (AGES, [2, 3]),
        ("\ufeffAge;Mortality (a year);ZONE\r\n1;0,25;NA\r\n\r\n2;0,125;7\r\n", [2, 4]),
        ("By age, for one year\nyear,zone,mortality,age\n2020, NA,.25,1\n2020,7,0.125,2.0", [3, 4]),
    ],
)
def test_a_table_is_read_however_it_was_saved(read, text, lines):
    table = read(text)
    assert list(table) == ["age", "mortality", "zone"] and table["age"].dtype == "int64"
    assert table.to_numpy().tolist() == ROWS and table.index.tolist() == lines


def test_a_workbook_gives_the_same(tmp_path):
    book = openpyxl.Workbook()
    for row in [["age", "mortality", "zone"], [1, 0.25, "NA"], [2, 0.125, 7]]:
        book.active.append(row)
    book.save(tmp_path / "ages.xlsx")
    table = read_table(str(tmp_path / "ages.xlsx"), ["age", "mortality"], ["zone"])
    assert table.to_numpy().tolist() == ROWS


def test_a_row_that_is_left_out_gets_a_warning(read):
    with pytest.warns(UserWarning, match="ages.csv, line 4: 'Total' is not data"):
        assert read(AGES + "Total,0.375,\n").to_numpy().tolist() == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AGES.replace("0.125", ""), "ages.csv, line 3, column 'mortality': the value is missing"),
        (AGES.replace("0.125", "-99"), "line 3, column 'mortality': the value is missing"),
        (AGES.replace(",7", ","), "line 3, column 'zone': the value is missing"),
        (AGES.replace("2,", "2+,", 1), r"line 3, column 'age': '2\+' is not a number"),
        (AGES.replace(",7", ",na"), "line 3, column 'zone': 'na' is also written 'NA'"),
        (AGES.replace("mortality", "mortalty"), "no column named mortality; did you mean"),
        (AGES.replace("zone", "mortality"), "2 columns are named mortality"),
        (AGES.replace("age", "year"), "it needs a column named age"),
        ("age,mortality,zone\n", "no rows under the header"),
        ("age;mortality;zone\n1;1.250;a\n", "ambiguous"),
    ],
)
def test_a_fault_is_named_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_models_message_names_the_line_of_the_file(read):
    text = "Tows\nyear,source,hours,catch\n2020,observer,2,1\n\n2020,observer,0,0\n"
    tows = read(text, ["year", "hours", "catch"], ["source"])
    with pytest.raises(InputError, match="row 5: hours 0 must be more than zero"):
        fit_bycatch(tows, BycatchModel(strata=[], year="none"))


def test_labels_that_differ_by_a_stop_get_a_warning(read):
    with pytest.warns(UserWarning, match=r"'east' and 'east\.' were kept apart"):
        read("age,mortality,zone\n1,0.25,east\n2,0.125,east.\n")
