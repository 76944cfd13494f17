"""Tables as people save them: each gives the clean file's values, or a message with the cause."""

import codecs
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lib import InputError, Stock
from lib.readers.catch_table import catch_table
from lib.readers.index_table import index_table
from lib.readers.numerals import parse
from lib.readers.preview import table_as_read
from lib.readers.sheets import decode, read_sheet

CATCH = "year,catch\n2000,1200.5\n2001,0\n2002,980\n"
WIDE = "year,Côte,Bay\n2000,1.5,\n2001,1.25,30\n2002,,20\n"
INDICES = [[2000, "Côte", 1.5], [2001, "Côte", 1.25], [2001, "Bay", 30], [2002, "Bay", 20]]


@pytest.fixture
def sheet(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_sheet(path, **options)

    return read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "content",
    [
        CATCH,
        CATCH.replace("\n", "\r\n"),
        CATCH.replace("\n", "\r"),
        CATCH.replace(",", "\t"),
        CATCH.replace(",", "   "),
        CATCH.replace(",", ";").replace(".", ","),
        CATCH.replace(",", ";").replace("1200.5", "1.200,5"),
        CATCH.replace(",", ";").replace("1200.5", "1\u202f200,5"),
        CATCH.replace("1200.5", '"1,200.5"'),
        CATCH.replace("1200.5", "1.2005E+03"),
        CATCH.replace("year,catch", " YEAR , Catch (t) "),
        'Landings by year, in "tonnes\n\n' + CATCH,
        "sep=,\n" + CATCH.replace("\n", ",\n,,\n"),
        CATCH + "Total,2180.5\nSource: the harbour master\n",
        '"","year","catch"\n"1",2002,980\n"2",2001,0\n"3",2000,1200.5\n',
        "catch,year\n980,2002.0\n1200.5,2000.0\n0,2001.0",
    ],
)
def test_forms_of_a_catch_table(sheet, content):
    found = catch_table(sheet(content))
    assert found.to_numpy().tolist() == [[2000, 1200.5], [2001, 0], [2002, 980]]


@pytest.mark.parametrize(
    "content",
    [
        *(WIDE.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        WIDE.encode("utf-32"),
        codecs.BOM_UTF16_BE + WIDE.encode("utf-16-be"),
        *(
            WIDE.replace(",\n", f",{gap}\n").replace(",,", f",{gap},")
            for gap in ("NA", "na", "-1", "-999", "-999.0", "#N/A", " ")
        ),
        "Year,Series,Index\n2001,Côte,1.25\n2002, Bay ,20\n2000,Côte,1.5\n2001,Bay,30\n",
    ],
)
def test_forms_of_an_index_table(sheet, content):
    assert index_table(sheet(content)).iloc[:, :3].to_numpy().tolist() == INDICES


def test_another_code_page_is_flagged_until_it_is_named(sheet):
    content = WIDE.replace("Côte", "Гдыш").encode("cp1251")
    assert "set encoding" in sheet(content).notes[0]
    assert sheet(content, encoding="cp1251").header[1] == "Гдыш"


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16"])
def test_one_accented_letter_in_a_short_file_is_read_as_it_was_written(encoding):
    for letter in bytes(range(0xA0, 0x100)).decode("cp1252") + "€–’ŒŠŸ":
        for text in (f"year,{letter}\n2000,1\n", f"year,Ba{letter}\n2000,12\n", f"{letter} 1\n"):
            found, notes = decode(text.encode(encoding), "a.csv")
            assert (found, len(notes)) == (text, encoding == "cp1252")


def test_a_file_from_an_old_mac_is_read_with_a_note(sheet):
    """Its byte for ç does not exist in Windows-1252."""
    read = sheet("year,series,index\n2000,Açores,1.5\n".encode("mac-roman"))
    assert index_table(read)["index"].tolist() == [1.5] and "line 2: not UTF-8" in read.notes[0]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_needs_no_byte_order_mark(sheet, encoding):
    for text in (WIDE, CATCH):
        assert decode(text.encode(encoding), "a.csv") == (text, [])
        assert sheet(text.encode(encoding), encoding=encoding).rows == sheet(text).rows


def test_a_byte_order_mark_overrules_the_encoding_and_a_wrong_one_is_refused(sheet):
    for marked in ("utf-8-sig", "utf-16"):
        assert sheet(WIDE.encode(marked), encoding="cp1251").header[1] == "Côte"
    with pytest.raises(InputError, match=r"table\.csv, line 5: not utf-8 text"):
        sheet((CATCH + "Côte").encode("cp1252"), encoding="utf-8")
    with pytest.raises(InputError, match="no text encoding called 'ansii'"):
        sheet(CATCH, encoding="ansii")


def test_a_stock_does_not_load_the_readers_until_it_needs_them():
    code = "import sys, lib.core.stock; sys.exit('lib.readers' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_workbook_with_a_title_and_a_sheet_of_notes(tmp_path):
    rows = [["Indices"], [], [None, "Year", "Côte", "Bay"], [None, 2000, 1.5]]
    rows += [[None, "2001", "1.25", 30], [], [None, 2002, "NA", 20]]
    path = workbook(tmp_path / "a.xlsx", notes=[["read me"]], data=rows)
    assert index_table(read_sheet(path)).iloc[:, :3].to_numpy().tolist() == INDICES


def test_workbooks_that_leave_a_doubt(tmp_path):
    one, two = ([["year", "catch"], [2000, catch]] for catch in (1, 2))
    path = workbook(tmp_path / "a.xlsx", old=one, new=two)
    with pytest.raises(InputError, match="old, new each hold a table"):
        read_sheet(path)
    assert catch_table(read_sheet(path, sheet="New"))["catch"].tolist() == [2]
    with pytest.raises(InputError, match="row 2: a formula has no saved value"):
        read_sheet(workbook(path, only=[["year", "catch"], [2000, "=1+1"]]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("2000,1\n2001,2\n", "no header was found"),
        ("year,catch\n", "no rows under the header"),
        (CATCH.replace(",0", ","), "line 3, column 'catch': the catch of 2001 is missing"),
        (CATCH.replace(",0", ",-999"), "the catch of 2001 is missing"),
        (CATCH.replace("2001,0\n", ""), "the catch of 2001 is missing"),
        (CATCH.replace(",0", ",-5"), "the catch of 2001 is negative"),
        (CATCH + "2001,7\n", "line 5: 2001 is repeated from line 3"),
        (CATCH.replace("980", "98O"), "line 4, column 'catch': '98O' is not a number"),
        (CATCH.replace("980", "inf"), "is not a number"),
        (CATCH.replace("2001", "2001/03"), "'2001/03' is not a year"),
        (CATCH.replace("1200.5", "1,200.5"), "line 2: 3 cells under 2 headings"),
        ("year;catch\n2000;1.200\n2001;980\n", "'1.200' is ambiguous"),
        ("year;catch\n2000;1,5\n2001;2.5\n", "has a decimal comma, but"),
        ("year,nets,lines,total\n2000,1,2,3\n", r"several catch columns \(nets, lines, total\)"),
        ("year,catch\n1000,1\n2000,1\n", "limit of 500 years"),
        (b"PK\x03\x04 cut off", "not a workbook that can be read"),
    ],
)
def test_faults_in_a_catch_table(sheet, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        catch_table(sheet(content))


def test_the_decimal_mark_can_be_given(sheet):
    for mark, value in [(",", 1200), (".", 1.2)]:
        assert catch_table(sheet("year;catch\n2000;1.200\n", decimal=mark))["catch"][0] == value


def test_catch_columns_are_added_only_when_named(sheet):
    content = "year,nets,lines,total catch\n2000,1,2,3\n"
    assert catch_table(sheet(content), ["Nets", "lines"])["catch"].tolist() == [3]
    assert table_as_read(sheet(content))[1].to_numpy().tolist() == [[2000, 1, 2, 3]]
    with pytest.raises(InputError, match="'total catch' equals the sum of 'nets', 'lines'"):
        catch_table(sheet(content), ["nets", "lines", "total catch"])
    with pytest.raises(InputError, match="no column 'net'; did you mean 'nets'"):
        catch_table(sheet(content), ["net"])


def test_a_zero_index_is_dropped_with_a_warning():
    catch = pd.DataFrame({"year": [2000, 2001], "catch": [0, 5]})
    with pytest.warns(UserWarning, match="index 'a' is zero in 2000"):
        stock = Stock.from_frames(catch, pd.DataFrame({"year": [2000, 2001], "a": [0, 2]}))
    assert stock.catch.tolist() == [0, 5] and stock.index("a").years.tolist() == [2001]


def test_standard_errors_are_matched_by_year_and_name(sheet):
    errors = sheet("Year,bay,Côte\n2002,0.4,\n2001,0.3,\n2000,,0.1\n")
    np.testing.assert_equal(
        index_table(sheet(WIDE), errors)["cv"].tolist(), [0.1, np.nan, 0.3, 0.4]
    )
    with pytest.raises(InputError, match="no standard errors for 'Bay'"):
        index_table(sheet(WIDE), sheet("year,Côte\n2000,0.1\n"))


def test_a_wide_table_may_carry_its_cvs(sheet):
    found = index_table(sheet("year,LL,LL cv,LLSE\n2000,2,0.1,3\n")).fillna(0)
    assert found.to_numpy().tolist() == [[2000, "LL", 2, 0.1], [2000, "LLSE", 3, 0]]


def test_limits(sheet):
    def wide(count):
        return sheet("year," + ",".join(f"s{k}" for k in range(count)) + "\n2000" + ",1" * count)

    assert len(index_table(wide(200))) == 200
    with pytest.raises(InputError, match="201 series is over the limit of 200"):
        index_table(wide(201))
    with pytest.raises(InputError, match="over the limit of 10 MB"):
        sheet(CATCH + "\n" * 11 * 2**20)


@given(st.integers(0, 10**11), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_any_number_is_read_back(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(".,", marks))
    assert parse(text, marks[0]) == hundredths / 100


@given(st.lists(st.sampled_from([*'012.,;\t\n\n"-ex ', "2000", "2001", "year"]), max_size=30))
def test_noise_is_read_or_refused_but_never_crashes(tmp_path_factory, pieces):
    path = tmp_path_factory.mktemp("noise") / "a.csv"
    path.write_text("year,a\n" + "".join(pieces), "utf-8")
    try:
        assert (table_as_read(read_sheet(path))[1]["index"] > 0).all()
    except InputError as error:
        assert str(path) in str(error)


def test_names_that_differ_by_a_stop_are_flagged(sheet):
    index_table(read := sheet("year,series,index\n2000,LPS,1\n2001,LPS.,2\n"))
    assert "'LPS' and 'LPS.' were kept apart" in read.notes[0]


@pytest.mark.parametrize(
    ("name", "heading", "kind"),
    [
        ("Catch.csv", "Total", "catch"),
        ("a.csv", "Catch rate", "indices"),
        ("a.csv", "VIMS", "indices"),
    ],
)
def test_the_kind_of_a_table_is_told_by_its_names(tmp_path, name, heading, kind):
    (tmp_path / name).write_text(f"year,{heading}\n2000,1\n", "utf-8")
    assert table_as_read(read_sheet(tmp_path / name))[0] == kind
