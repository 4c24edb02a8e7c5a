import openpyxl
import pytest

from gerber_shiu.inputs import sheets
from gerber_shiu.inputs.claims_file import read_claims

AMOUNTS = [1234.5, 20.25, 1500000, 999]
CLEAN = "year,coût total\n1990,1234.5\n1991,20.25\n1992,1500000\n1993,999\n"


@pytest.fixture
def read(tmp_path):
    def read(content, column="coût total", encoding="utf-8", **options):
        (tmp_path / "claims").write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return read_claims(tmp_path / "claims", column, **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(read, encoding, newline):
    assert read(CLEAN.replace("\n", newline), encoding=encoding).amounts.tolist() == AMOUNTS


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\nyear;coût total\n1990;1.234,50 €\n1991;20,25 €\n1992;1.500.000,00 €\n1993;999,00 €\n",
        'year,coût total\n1990,"$1,234.50"\n1991,$20.25\n1992,"$1,500,000"\n1993, $999\n',
        "year;coût total\n1990;1\u202f234,5\n1991;20,25\n1992;1 500 000\n1993;999,-\n",
        "year;coût total\n1990;CHF 1'234.50\n1991;CHF 20.25\n1992;1.5E+06\n1993;CHF 999\n",
        "Claims, 1990 to 1993\nCoût total\n\n" + CLEAN,
        CLEAN.replace("coût total", "  COÛT_Total "),
        CLEAN.replace("\n1991", "\n\n,\n1991") + "\n\n",
        "1234.5\n20.25\n1500000\n999\n",
        "coût total\n1234,5\n20,25\n1500000\n999\n",
        "coût total\n1,234.5\n20.25\n1,500,000\n999\n",
    ],
)
def test_files_as_people_save_them(read, text):
    assert read(text).amounts.tolist() == AMOUNTS


@pytest.mark.parametrize("heading", ["", "amount\n", "My claims\n\namount\n"])
def test_one_column_needs_no_name(read, heading):
    assert read(heading + "1234.5\n20.25\n1500000\n999", column=None).amounts.tolist() == AMOUNTS


def test_nothing_is_dropped_without_being_counted(read):
    claims = read("Title\nid,size\n1,5\n2,\n\n3,0\n4\n5,7\n", "size")
    assert claims.amounts.tolist() == [5, 0, 7]
    assert claims.counts == {
        "claims": 3,
        "zero claims": 1,
        "empty cells": 2,
        "empty rows": 1,
        "lines above the data": 2,
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,size\n1,5\n2,-3\n", "line 3.*negative"),
        ("id,size\n1,5\n\n2,(3.00)\n", "line 4.*negative"),
        ("id,size\n1,5\n2,n/a\n", "line 3: 'n/a' cannot be read"),
        ("id,size\n1,5\n2,nan\n", "line 3"),
        ("id,size\n1,5\n2,1e999\n", "line 3"),
        ("id,size\n1,5\n2,3k€\n", "line 3"),
        ("id,size\n1,5\n2,3%\n", "line 3"),
        ("id,size\n1,$5\n2,€3\n", "line 3.*another currency"),
        ("id,size\n1,5\n2,1,234\n", "line 3 has 3 fields"),
        ('id,size\n1,5\n2,"6\n3,7\n', "line 3.*quotation marks"),
        ("id;size\n1;1.234\n2;520\n", "line 2.*ambiguous.*decimal"),
        ("id;size\n1;1.5\n2;2,5\n", "line 3.*line 2.*decimal mark"),
        ("1990,520\n1991,75\n", "one amount or two columns"),
        ("id,size\n1,5\nTotal,5\n", "line 3 is a total"),
        ("size\n1\n2\n3\n4\n10\n", "line 6.*sum of the amounts"),
        ("size,year\n1,72\n2,72\n3,72 Total\n4,73\n", "line 4 is a total"),
        ("id,type,size\n1,Total,5\n2,Total loss,5\n,Total,10\n", "line 4 is a total"),
        ("size\n10\n1\n2\n3\n4\n", "line 2.*sum of the amounts"),
        ("id,size,note\n2,520,\n1,1,234,\n", "line 3 has 4 fields"),
        ('id,size\n1,"1.234 €"\n2,"520 €"\n', "line 2.*ambiguous"),
        ("id,size\n1,200¹\n", "line 2"),
        ("id,size\n1,JAN 20\n", "line 2"),
        ("id,sizes\n1,5\n", "no column 'size'.*did you mean 'sizes'"),
        ("size,size\n1,5\n", "2 columns are named"),
        ("id,size\n", "no positive amount"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
    ],
)
def test_doubt_is_an_error_that_names_its_cause(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, "size")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year, size\n1990,520\n1991,730\n", "one amount or two columns"),
        ("year size\n72 520\n72 529\n", "one amount or two columns"),
        ("amount\npending\n100\n", "line 2: 'pending' cannot be read"),
        ("year,size\n1990,520\n", "name the column with `column`"),
    ],
)
def test_a_file_with_no_named_column_is_not_guessed_at(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, None)


def test_the_decimal_key_settles_an_ambiguous_file(read):
    text = "id;size\n1;1.234\n2;520\n"
    assert read(text, "size", decimal="comma").amounts.tolist() == [1234, 520]
    assert read(text, "size", decimal="point").amounts.tolist() == [1.234, 520]


def test_too_many_rows_are_refused(read, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 3)
    with pytest.raises(ValueError, match="more than 3 rows"):
        read(CLEAN)


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "claims.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in [["Claims"], [], ["Year", "Size "], [1990, 1234.5], [1991, "20.25"], [1992, None], [1993, 7]]:
        sheet.append(row)
    book.save(path)
    claims = read_claims(path, "size")
    assert (claims.amounts.tolist(), claims.counts["empty cells"]) == ([1234.5, 20.25, 7], 1)

    book.copy_worksheet(sheet)
    sheet.append([1994, "=B7*2"])  # never calculated
    book.save(path)
    with pytest.raises(ValueError, match="choose one with `sheet`"):
        read_claims(path, "size")
    with pytest.raises(ValueError, match="line 8: '=B7"):
        read_claims(path, "size", sheet="data")
