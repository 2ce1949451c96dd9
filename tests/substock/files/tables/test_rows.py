"""Numbers and dates in their many spellings, and the ones that could mean two things."""

import math

import pytest

from formulations.errors import DataWarning, InputError
from substock.files.tables import open_table

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def column(tmp_path):
    def column(*cells, delimiter=";", other="x", **options):
        lines = [f"value{delimiter}other", *(f'"{cell}"{delimiter}"{other}"' for cell in cells)]
        (tmp_path / "table.csv").write_text("\n".join(lines), encoding="utf-8")
        return open_table(tmp_path / "table.csv", [("value",)], **options).read(["value"])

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
    ],
)
def test_number_spellings(column, text, number):
    assert column(text).numbers("value")[0] == number


@pytest.mark.parametrize("text", ["1,2,3", "1 2", "10²", "1_000", "1e999", "nan", "-", ".", "5 kg"])
def test_what_is_not_a_number_is_refused(column, text):
    with pytest.raises(InputError, match=r"line 3, column 'value'.*not a number"):
        column("1", text).numbers("value")


def test_blanks_stay_blank(column):
    assert all(map(math.isnan, column("", "n/a").numbers("value")))
    assert column("", "2024-01-31").dates("value").astype(str)[0] == "NaT"


def test_an_ambiguous_number_needs_evidence_or_the_option(column):
    for cells in (["1.234"], ["1.234", "0.5", "0,5"]):
        with pytest.raises(InputError, match=r"could be 1\.234 or 1234.*--decimal"):
            column(*cells).numbers("value")
    assert column("1.234", decimal="comma").numbers("value")[0] == 1234
    assert column("1.234", "0.5").numbers("value")[0] == 1.234
    assert column("1.234", other="1,65").numbers("value")[0] == 1234


def test_a_comma_separated_file_has_decimal_points_unless_it_shows_otherwise(column):
    assert column("1.234", delimiter=",", other="1,2").numbers("value")[0] == 1.234
    assert column("1,234", "0,5", delimiter=",").numbers("value")[0] == 1.234
    with pytest.warns(DataWarning, match="read as 1234"):
        assert column("1,234", delimiter=",").numbers("value")[0] == 1234


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-15", "2024/3/15", "20240315", "15.03.2024", "3/15/24", "45366", "2024-W11-5"),
        *("15-Mar-24", "March 15th, 2024", "Fri, 15 Mar 2024", "15. März 2024", "2024年3月15日"),
    ],
)
def test_date_spellings(column, text):
    assert str(column(text).dates("value")[0]) == "2024-03-15T00:00:00"


@pytest.mark.parametrize(
    "text", ["2024-03-15T21:30:00+09:00", "3/15/2024 9:30 PM", "15.3.24 21:30"]
)
def test_clock_times_are_kept_as_written(column, text):
    assert str(column(text).dates("value")[0]) == "2024-03-15T21:30:00"


def test_an_ambiguous_date_needs_evidence_or_the_option(column):
    with pytest.raises(InputError, match=r"1 February 2024 or 2 January 2024.*--day-first"):
        column("01/02/2024").dates("value")
    assert column("01/02/2024").dates("value", day_first=False)[0].item().month == 1
    assert column("01/02/2024", "13/02/2024").dates("value")[0].item().month == 2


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
        column(*cells).dates("value", day_first=day_first)


def test_a_wide_table_keeps_its_header_when_the_first_column_has_no_name(tmp_path):
    (path := tmp_path / "wide.csv").write_text("Sales\n,20725,B\n2024-01-01,1,2\n2024-01-02,3,\n")
    table = open_table(path, [("date",)])
    assert table.headers == ("column 1", "20725", "B")
    assert list(table.read(table.headers).numbers("20725")) == [1, 3]


def test_columns_stay_aligned_over_many_rows(tmp_path):
    (path := tmp_path / "long.csv").write_text(
        "a,b,c\n" + "".join(f"P{row % 7},x,{row}\n" for row in range(60_000))
    )
    rows = open_table(path).read(["c", "a"])
    assert rows.texts("a") == [f"P{int(number) % 7}" for number in rows.numbers("c")]
    assert rows.place(59_999).endswith("line 60001")
