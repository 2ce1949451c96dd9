"""An order history gives the same orders however it was saved, or a refusal that names the mend."""

from datetime import date

import openpyxl
import pytest

from formulations.errors import DataWarning, InputError
from substock.files.histories import read_history

pytestmark = pytest.mark.filterwarnings("error")

LONG = "date,product,quantity\n2024-01-13,007,1200\n2024-01-14,Crème,2.5\n2024-01-17,007,3\n"
WIDE = "Date,007,Crème\n2024-01-13,1200,\n2024-01-14,0,2.5\n2024-01-17,3,0\n"
DAILY = {"007": [1200, 0, 0, 0, 3], "Crème": [0, 2.5, 0, 0, 0]}


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        (tmp_path / "orders.csv").write_bytes(text.encode(saved_as))
        return read_history(tmp_path / "orders.csv", **options)

    return read


def daily(history):
    return dict(zip(history.names, history.by_period("day").tolist(), strict=True))


def with_column(text, header, cell):
    first, *rest = text.splitlines()
    return "\n".join([f"{first},{header}", *(f"{line},{cell}" for line in rest)])


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        WIDE,
        LONG.replace("product", "Ware"),
        LONG.replace("quantity\n", "quantity\n,,pcs\n"),
        "sku,2024-01-13,2024-01-14,2024-01-17\n007,1200,,3\nCrème,,2.5,\n",
        "Orders in January\n\n" + LONG.replace("\n", "\r\n\r\n"),
        " Order Date ;SKU;QTY (pcs)\n13.01.24;007;1.200\n14.01.24;Crème;2,5\n17.01.24;007;3\n",
        "Qty\tItem\tWhen\n3\t007\t1/17/2024\n1,200\t007\t1/13/2024\n2.5\tCrème\tJan 14, 2024\n",
        with_column(LONG.replace("date", "Order date"), "Ship date", "2024-02-01"),
        with_column(LONG, "Product name", "paint"),
        LONG.replace("2024-01-13", "45304").replace("2024-01-14", "45305.5"),
    ],
)
@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16"])
def test_saved_forms_give_the_same_days(read, text, saved_as):
    assert daily(read(text, saved_as)) == DAILY


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_column(WIDE, "Total", 9), "not taken for products: 'Total'"),
        (with_column(WIDE, "Notes", "checked"), "not taken for products: 'Notes'"),
        (LONG + "2024-01-15,007,\n", "line 5.*quantity is blank"),
        (LONG + "Total,,1205.5\n", "total or a note"),
        (with_column(LONG, "Setup cost", 4), "'Setup cost' is not used"),
    ],
)
def test_what_is_left_out_is_named(read, text, message):
    with pytest.warns(DataWarning, match=message):
        assert daily(read(text)) == DAILY


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (with_column(LONG, "SKU", "x"), "'product' and 'SKU'.*--product", {"product": "product"}),
        (with_column(LONG, "Units", 1), "--quantity", {"quantity": "QUANTITY"}),
        (
            with_column(LONG.replace("date", "Invoiced"), "Shipped", "2024-02-01"),
            "'Invoiced' and 'Shipped'.*--date",
            {"date": "Invoiced"},
        ),
        (
            "date,Foo,Bar,Stk\n2024-01-13,007,a,1200\n2024-01-13,Crème,b,0\n"
            "2024-01-14,Crème,a,2.5\n2024-01-17,007,b,3\n",
            "'Foo' and 'Bar'.*--product Foo",
            {"product": "Foo"},
        ),
    ],
)
def test_an_unsafe_guess_names_the_option_that_settles_it(read, text, message, options):
    with pytest.raises(InputError, match=message):
        read(text)
    assert daily(read(text, **options)) == DAILY


def test_day_and_month_are_not_guessed(read):
    text = "date,product\n01/02/2024,A\n03/02/2024,A\n"
    with pytest.raises(InputError, match="--day-first or --month-first"):
        read(text)
    assert [read(text, day_first=order).days for order in (True, False)] == [3, 61]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG + ",007,1\n", {}, "line 5, column 'date': the cell is blank"),
        (LONG + "2024-01-18,,1\n", {}, "line 5, column 'product': the cell is blank"),
        (LONG + "2024-01-18,007,#REF!\n", {}, "line 5.*not a number"),
        (WIDE + "2024-01-18,many,1\n", {}, "line 5.*not a number"),
        (LONG + "2024-01-18,007,1e300\n", {}, "line 5.*above the limit"),
        (LONG + "2024-02-30,007,1\n", {}, "line 5.*not a date"),
        (LONG + "1900-01-01,007,1\n", {}, "line 5.*at most 50 years"),
        ("date,product\n9999-12-31,A\n", {}, "line 2.*no order date"),
        ("product,quantity\nA,1\n", {}, "--date"),
        (LONG, {"quantity": "quantty"}, "--quantity.*Did you mean 'quantity'"),
        (LONG, {"quantity": "product", "product": "product"}, "two purposes"),
        (LONG, {"only": "07"}, "--only.*Did you mean '007'"),
        (WIDE, {"only": "07"}, "--only.*Did you mean '007'"),
    ],
)
def test_bad_histories_are_refused(read, text, options, message):
    with pytest.raises(InputError, match=f"orders.csv.*{message}"):
        read(text, **options)


def test_a_line_without_a_quantity_is_one_piece(read):
    text = "timestamp,sku,order id\n2024-01-01 09:00,A,1\n2024-01-01 17:30,A,2\n2024-01-02,A,3\n"
    assert daily(read(text)) == {"A": [2, 1]}
    with pytest.warns(DataWarning, match="one piece.*'Amount'.*--quantity"):
        read(text.replace("order id", "Amount"))


@pytest.mark.parametrize("text", [LONG, WIDE])
def test_only_keeps_the_days_of_the_whole_file(read, text):
    assert daily(read(text, only="Crème")) == {"Crème": DAILY["Crème"]}


def test_article_numbers_saved_as_floats_lose_their_point(read):
    assert read("date,sku\n2024-01-01,20725.0\n2024-01-02,20726.0\n").names == ("20725", "20726")


@pytest.mark.parametrize("other", ["CRÈME", "００７"])
def test_two_spellings_of_a_product_get_a_warning(read, other):
    with pytest.warns(DataWarning, match="count as two products"):
        read(LONG + f"2024-01-18,{other},1\n")


def test_a_mistyped_year_gets_a_warning(read):
    with pytest.warns(DataWarning, match="line 6.*no line between 2024-01-18 and 2042-01-19"):
        read(LONG + "2024-01-18,007,1\n2042-01-19,007,1\n")


@pytest.mark.parametrize(
    ("dates", "spacing", "days", "cut"),
    [
        (["2024-01-01", "2024-01-08", "2024-01-22"], "week", 28, date(2024, 1, 15)),
        (["2024-01-01", "2024-02-01", "2024-03-01"], "month", 91, date(2024, 2, 1)),
        (["2024-01-31", "2024-02-29", "2024-03-31"], "month", 91, date(2024, 2, 1)),
    ],
)
def test_totals_cover_whole_periods_and_are_not_split(read, dates, spacing, days, cut):
    history = read("date,A\n" + "".join(f"{day},5\n" for day in dates))
    assert (history.spacing, history.days) == (spacing, days)
    earlier, later = history.split("2024-01-10", "--split")
    assert earlier.end == later.start == cut
    assert earlier.totals() + later.totals() == 15


@pytest.mark.parametrize("text", [LONG, WIDE])
def test_the_sheet_with_dates_is_chosen(tmp_path, text):
    book = openpyxl.Workbook()
    for row in (["product", "demand"], ["007", 4]):
        book.active.append(row)
    sheet = book.create_sheet("orders")
    for line in text.splitlines():
        sheet.append(line.split(","))
    book.save(tmp_path / "book.xlsx")
    assert daily(read_history(tmp_path / "book.xlsx")) == DAILY


def test_too_many_lines_are_refused_before_any_is_parsed(read):
    # Parsing would stop at the row with too many cells instead.
    with pytest.raises(InputError, match="more than 10,000,000 rows"):
        read("date,product\n" + "2024-01-01,A\n" * 300 + "a,b,c\n" + "1\n" * 10_002_000)
