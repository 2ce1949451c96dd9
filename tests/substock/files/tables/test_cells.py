"""Numbers and dates in their many spellings, and the ones that could mean two things."""

import math

import pytest

from formulations.errors import DataWarning, InputError
from substock.files.tables import DATE, PRODUCT, QUANTITY, Column, Source, opening, read_table

pytestmark = pytest.mark.filterwarnings("error")


class Cells:
    def __init__(self, path, **options):
        self.path, self.options = path, options

    def read(self, kind, **options):
        source = Source(self.path, keep_totals=True, **self.options, **options)
        return read_table(source, "table", [Column("value", kind, required=False)])["value"]

    def numbers(self):
        return self.read("number")

    def dates(self, **options):
        return self.read("date", **options)


@pytest.fixture
def column(tmp_path):
    def column(*cells, delimiter=";", other="x", **options):
        lines = [f"value{delimiter}other", *(f'"{cell}"{delimiter}"{other}"' for cell in cells)]
        (tmp_path / "table.csv").write_text("\n".join(lines), encoding="utf-8")
        return Cells(tmp_path / "table.csv", **options)

    return column


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1’234.5", 1234.5),
        ("1.234.567", 1234567),
        ("1,23,456", 123456),
        ("0,123", 0.123),
        ("1,5E-3", 0.0015),
        ("(5)", -5),
        ("5-", -5),
        ("−5", -5),
        ("-$5", -5),
        ("5,50 zł", 5.5),
        ("R$ 5", 5),
        ("1 200 Stk.", 1200),
        ("١٢", 12),
    ],
)
def test_number_spellings(column, text, number):
    assert column(text).numbers()[0] == number


@pytest.mark.parametrize(
    "text", ["1,2,3", "1 2", "10²", "1_000", "1e999", "nan", "P001", "5k", "5%", ".", "5 kg"]
)
def test_what_is_not_a_number_is_refused(column, text):
    with pytest.raises(InputError, match=r"line 3, column 'value'.*not a number"):
        column("1", text).numbers()


def test_blanks_stay_blank(column):
    assert all(map(math.isnan, column("", "n/a").numbers()))
    assert column("", "2024-01-31").dates().astype(str)[0] == "NaT"


def test_an_ambiguous_number_needs_evidence_or_the_option(column):
    for cells in (["1.234"], ["1.234", "0.5", "0,5"]):
        with pytest.raises(InputError, match=r"could be 1\.234 or 1234.*--decimal"):
            column(*cells).numbers()
    assert column("1.234", decimal="comma").numbers()[0] == 1234
    assert column("1.234", "0.5").numbers()[0] == 1.234
    assert column("1.234", other="1,65").numbers()[0] == 1234


def test_a_comma_separated_file_has_decimal_points_unless_it_shows_otherwise(column):
    assert column("1.234", delimiter=",", other="1,2").numbers()[0] == 1.234
    assert column("1,234", "0,5", delimiter=",").numbers()[0] == 1.234
    with pytest.warns(DataWarning, match="read as 1234"):
        assert column("1,234", delimiter=",").numbers()[0] == 1234


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-15", "2024/3/15", "20240315", "15.03.2024", "3/15/24", "45366", "2024-W11-5"),
        *("15-Mar-24", "March 15th, 2024", "Fri, 15 Mar 2024", "15. März 2024", "2024年3月15日"),
        *("15 marca 2024", "15 de marzo de 2024", "15 марта 2024", "15MAR2024", "Fr. 15.03.2024"),
        *("2024년 3월 15일", "15-mrt-24", "2024-03-15/2024-03-21", "w/c 15/03/2024", "1710460800"),
    ],
)
def test_date_spellings(column, text):
    assert str(column(text).dates()[0]) == "2024-03-15T00:00:00"


@pytest.mark.parametrize(
    "text",
    ["2024-03-15T21:30:00+09:00", "3/15/2024 9:30 PM", "15.3.24 21:30", "2024-03-15 21:30 CET"],
)
def test_clock_times_are_kept_as_written(column, text):
    assert str(column(text).dates()[0]) == "2024-03-15T21:30:00"


def test_an_ambiguous_date_needs_evidence_or_the_option(column):
    with pytest.raises(InputError, match=r"1 February 2024 or 2 January 2024.*--day-first"):
        column("01/02/2024").dates()
    assert column("01/02/2024").dates(day_first=False)[0].item().month == 1
    assert column("01/02/2024", "13/02/2024").dates()[0].item().month == 2


@pytest.mark.parametrize(
    ("cells", "day_first", "message"),
    [
        (["2024-01-31", "2024-02-30"], None, "line 3.*not a date"),
        (["13/01/2024", "01/13/2024"], None, "line 3.*the other way"),
        (["01/13/2024"], True, "line 2.*--month-first"),
    ],
)
def test_an_impossible_date_is_refused(column, cells, day_first, message):
    with pytest.raises(InputError, match=message):
        column(*cells).dates(day_first=day_first)


def test_a_wide_table_keeps_its_header_when_the_first_column_has_no_name(tmp_path):
    (path := tmp_path / "wide.csv").write_text("Sales\n,20725,B\n2024-01-01,1,2\n2024-01-02,3,\n")
    records = read_table(path, "forecast", [PRODUCT, DATE, QUANTITY])
    assert (records["product"], list(records["quantity"])) == (["20725", "20725", "B"], [1, 3, 2])


@pytest.mark.parametrize("large", [False, True])
def test_columns_stay_aligned_over_many_rows(tmp_path, monkeypatch, large):
    """Whichever parser loads them, and past a cell that runs over two lines."""
    monkeypatch.setattr(opening, "LARGE_BYTES", 0 if large else 10**9)
    monkeypatch.setattr("substock.files.tables.large._CHUNK_CELLS", 9_000)
    monkeypatch.setattr("substock.files.tables.grid._BATCH_CELLS", 9_000)
    lines = [f"P{row % 7},x,{row}\n" for row in range(10_000)]
    lines[5_000] = 'P2,"x\ny",5000\n\n'
    (path := tmp_path / "long.csv").write_text("Title\na,b,c\n" + "".join(lines))
    records = read_table(path, "table", [Column("c"), Column("a", "text")])
    assert records["a"] == [f"P{int(number) % 7}" for number in records["c"]]
    assert records.place(9_999).endswith("line 10004")
    path.write_text("a,b,c\n" + "".join(lines[:2_250]) + "P1,x,1,5\n" + "".join(lines[2_250:]))
    with pytest.raises(InputError, match="line 2252: the row has more cells"):
        read_table(path, "table", [Column("c")])
