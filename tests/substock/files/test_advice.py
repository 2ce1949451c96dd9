"""Every guess can be overruled, and the options that a message gives can be typed as they stand."""

import json
import re
import shlex
from datetime import date, timedelta
from pathlib import Path

import pytest

from substock.__main__ import run

INPUTS = Path(__file__).parent / "inputs"
POLICY = Path(__file__).parent / "version_1.policy"
DAYS = [date(2024, 3, 4) + timedelta(k) for k in range(14)]
PLANT = "product,demand_rate,production_rate,holding_cost,backorder_cost\nA,1,9,3,4\nB,2,9,3,4\n"
FLAGS = ("--keep-totals", "--day-first", "--month-first")


def days(header, *rows):
    return header + "\n" + "".join(f"{day},{row}\n" for day in DAYS for row in rows)


@pytest.fixture
def command(tmp_path, capsys):
    def command(*arguments):
        """The JSON, or None after a refusal; and all messages. Text stands for a file with it."""
        paths = []
        for at, argument in enumerate(map(str, arguments)):
            if "\n" in argument:
                (path := tmp_path / f"table{at}.csv").write_text(argument, encoding="utf-8")
            elif argument.endswith((".csv", ".xlsx")):
                path = INPUTS / argument
            else:
                path = argument
            paths.append(str(path))
        status = run([*paths, "--json"])
        out, err = capsys.readouterr()
        assert status in (0, 2)
        fields = None if status else json.loads(out)
        notes = (note for reading in (fields or {}).get("read", ()) for note in reading["notes"])
        return fields, "\n".join([err, *notes])

    return command


def advised(said, start):
    """The option in a message that begins like `start`, as a shell would split it."""
    for found in re.finditer(r"""--[a-z-]+(?: ("[^"]*"|'[^']*'|\S+))?""", said):
        words = shlex.split(found[0].rstrip(".,;"))
        words = words[:1] if words[0] in FLAGS else words
        if " ".join(words).startswith(start):
            return words
    raise AssertionError(f"{start} is not advised in: {said}")


def rates(fields):
    return {product["name"]: product["demand_rate"] for product in fields["products"]}


HISTORIES = [
    ("history_cancelled_status.csv", ["--where"], {"Fernmug": 8, "Mossjug": 2}),
    ("history_refund_as_positive.csv", ["--where"], {"Fernmug": 6, "Mossjug": 2}),
    ("history_daily_subtotals.csv", ["--keep-totals"], {"Fernmug": 4, "Mossjug": 2, "Total": 6}),
    ("history_de_timecol.csv", ["--decimal comma"], {"A": 1000, "B": 2000}),
    ("history_item_pos.csv", ["--product"], {"10": 15, "20": 15}),
    ("history_thousand_header.csv", ["--unit"], {"A": 10, "B": 20}),
    (
        "history_movements_issues_negative.csv",
        ["--unit"],
        dict.fromkeys(["Fernmug", "Mossjug"], 100 / 14),
    ),
    ("history_quantity_called_number.csv", ["--column"], {"Fernmug": 1, "Mossjug": 1}),
    ("history_wide_na_is_zero.csv", ["--missing"], {"Fernmug": 4, "Mossjug": 2}),
    ("history_wide_two_shops.csv", ["--where"], {"Fernmug": 2, "Mossjug": 1}),
    ("history_rows_weeks.csv", ["--first-date"], {"A": 10, "B": 20}),
    ("history_years_diffhead.xlsx", ["--sheet"], {"A": 50, "B": 100}),
    ("history_excel_swapped.xlsx", ["--date-format"], {"A": 140 / 336, "B": 280 / 336}),
    ("history_yymmdd.csv", ["--day-first"], {"A": 140 / 5113, "B": 280 / 5113}),
    (days("date,sku,qty,Unit", "A,12,pcs", "A,2,box"), ["--unit"], {"A": 36}),
    (
        days("date,sku,qty,Order status", "A,4,C", "A,4,C", "A,9,X"),
        ["--where Order status=C"],
        {"A": 8},
    ),
    (days("date,sku,qty", "A,4", ",9"), ["--where"], {"A": 4}),
    (days("date,sku,qty", "A,4", ",9"), ["--fill-down"], {"A": 13}),
    (days("date,sku,qty", "A,4") + "soon,A,77\n", ["--where"], {"A": 4}),
    (days("date,sku,Qty,Units", "A,4,9"), ["--quantity Units"], {"A": 9}),
    (days("date,sku,qty,qty", "A,4,9"), ["--quantity column 4"], {"A": 9}),
    (days("date,sku,On hand", "A,4"), ["--quantity"], {"A": 4}),
    (days("date,Customer,qty", "Ada,4", "Bo,1"), ["--column product="], {"qty": 5}),
    (days("date,Foo,Bar,Baz", "x,4,1", "y,1,1"), ["--layout"], {"Bar": 5, "Baz": 2}),
    (days("date,Foo,Bar,Baz", "x,4,1", "y,1,1"), ["--product", "--quantity"], {"x": 4, "y": 1}),
    (days("date,sku,qty (x12)", "A,4"), ["--unit"], {"A": 48}),
    (days("date,sku,qty,Pack size", "A,4,6"), ["--column"], {"A": 24}),
    (days("date,sku,qty,Amount", "A,4,38", "A,4,38", "A,1,-9.5"), ["--where"], {"A": 9}),
    (
        days("date,Item,Foo,qty", "1,x,4", "2,y,2") + "2024-03-17,1,y,0\n2024-03-17,2,x,0\n",
        ["--product"],
        {"x": 4, "y": 2},
    ),
    (
        "date,A\n" + "".join(f"2024-{m:02}-{d},45.5\n" for m in range(1, 7) for d in ("01", 16)),
        ["--spacing"],
        {"A": 3},
    ),
    ("sku,1,2,3,4\nA,7,7,7,7\n", ["--spacing week"], {"A": 1}),
    ("date,A\n01.2024,7\n02.2024,7\n03.2024,7\n", ["--spacing week"], {"A": 1}),
    ("date,A\n01/02/2024,7\n02/02/2024,7\n", ["--day-first"], {"A": 7}),
]


@pytest.mark.parametrize(("table", "starts", "right"), HISTORIES, ids=range(len(HISTORIES)))
def test_the_advice_about_a_history_can_be_followed(command, table, starts, right):
    _, said = command("fit", table)
    fields, said = command("fit", table, *(w for start in starts for w in advised(said, start)))
    assert fields, said
    assert rates(fields) == pytest.approx(right)


@pytest.mark.parametrize(
    ("table", "options", "right"),
    [
        ("history_wide_allp.csv", ["--only", "A,All products"], {"A": 10, "All products": 30}),
        ("history_cancelled_status.csv", ["--where", "status!=shipped"], {"Fernmug": 14}),
        ("history_two_years.xlsx", ["--sheet", "2024"], {"A": 10, "B": 20}),
        ("date;A\n2024x1x1;3\n2024x1x2;5\n", ["--date-format", "%Yx%mx%d"], {"A": 4}),
        ("date~A\n2024-01-01~3\n2024-01-02~5\n", ["--delimiter", "~"], {"A": 4}),
        ("date,sku\n" + days("Siku,B", "3"), ["--header-row", "2"], {"B": 3}),
        ("date,A\n2024-01-01,7\n2024-01-08,7\n", ["--spacing", "week"], {"A": 1}),
        ("date,A\n2024-01-01,5\n2024-01-08,5\n2024-01-15,5\n", ["--spacing", "day"], {"A": 1}),
    ],
    ids=range(8),
)
def test_an_option_overrules_a_guess(command, table, options, right):
    fields, said = command("fit", table, *options)
    assert fields, said
    assert rates(fields) == pytest.approx(right)


@pytest.mark.parametrize(
    ("only", "names"),
    [(["A,B"], ["A,B"]), (['"A,B",a/b'], ["A,B", "a/b"]), (["A,B", "A=1"], ["A,B", "A=1"])],
)
def test_only_can_name_a_product_with_a_comma(command, only, names):
    options = (word for name in only for word in ("--only", name))
    assert list(rates(command("fit", "history_comma_in_name.csv", *options)[0])) == names


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--where", "Statsu=Shipped"], "Did you mean 'Status'"),
        (["--where", "Status=Shiped"], "Did you mean 'Shipped'"),
        (["--where", "Status"], "Write it as --where Status=Shipped"),
        (["--column", "quantty=Quantity"], "Did you mean 'quantity'"),
        (["--unit", "quantity=0"], "a factor other than 0"),
        (["--spacing", "fortnight"], "day, week, month"),
    ],
)
def test_a_slip_in_an_option_is_refused(command, options, message):
    fields, said = command("fit", "history_cancelled_status.csv", *options)
    assert fields is None
    assert message in said


@pytest.mark.parametrize(
    ("table", "start", "key", "right"),
    [
        ("plant_pct_header.csv", "--unit", "holding_cost", 0.2),
        ("plant_units_abbr.csv", "--unit", "production_rate", 56_000),
        ("plant_units_annual.csv", "--unit", "backorder_cost", 14),
        (PLANT.replace("holding_cost", "holdng cost"), "--column", "holding_cost", 3),
        (
            PLANT.replace("_cost\n", "_cost,Ziel\n").replace(",4", ",4,95%"),
            "--column",
            "min_fill_rate",
            0.95,
        ),
    ],
    ids=range(5),
)
def test_the_advice_about_a_plant_can_be_followed(command, table, start, key, right):
    _, said = command("inspect", table)
    fields, said = command("inspect", table, *advised(said, start))
    assert fields["rows"][0][key] == pytest.approx(right), said


def test_inspect_takes_the_advice_about_products_too(command):
    fields, _ = command("inspect", "history_wide_extra_columns.csv", "--only", "Promo,Mossjug")
    assert {row["product"] for row in fields["rows"]} == {"Promo", "Mossjug"}


def test_the_advice_about_a_second_table_names_that_table(command):
    arguments = ("fit", "history_clean.csv", "--costs", "costs_title.csv")
    option = advised(command(*arguments)[1], "--unit costs:")
    assert [command(*arguments, *more)[0]["period"] for more in ([], option)] == ["week", "day"]


@pytest.mark.parametrize(
    ("table", "start", "right"),
    [
        ("stock_open.csv", "--column backorders=Open", {"A": -50, "B": 180}),
        ("item,Site,qty\nA,N,5\nA,S,6\nB,N,2\n", "--where", {"A": 5, "B": 2}),
        ("item,stock,Varattu\nA,5,7\nB,2,0\n", "--column", {"A": -2, "B": 2}),
        ("item,stock,available\nA,5,1\nB,2,2\n", "--column", {"A": 5, "B": 2}),
        ("item,stock,backorders\nA,-5,5\nB,2,0\n", "--column", {"A": -5, "B": 2}),
        ("item,Foo,Bar\nA,5,7\nB,2,0\n", "--column stock=Bar", {"A": 7, "B": 0}),
        ("date,A,B\n2024-01-01,1,2\n2024-01-02,3,4\n", "--where", {"A": 3, "B": 4}),
        (
            "date,item,qty\n2024-01-01,A,1\n2024-01-02,A,3\n2024-01-02,B,4\n",
            "--where",
            {"A": 4, "B": 4},
        ),
    ],
    ids=range(8),
)
def test_the_advice_about_stock_can_be_followed(command, table, start, right):
    _, said = command("advise", POLICY, "--stock", table)
    fields, said = command("advise", POLICY, "--stock", table, *advised(said, start))
    assert fields, said
    assert fields["stock"] == right
