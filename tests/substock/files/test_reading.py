"""Every command says how it read its tables, which may be frames, or several sheets or files."""

import json
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import substock
from substock import DataWarning, InputError, Source, read_history
from substock.__main__ import run
from substock.files.stock import read_stock
from substock.files.tables import grid, opening

INPUTS = Path(__file__).parent / "inputs"
CANCELLED = str(INPUTS / "history_cancelled_status.csv")
POLICY = str(Path(__file__).parent / "version_1.policy")
ORDERS = pd.read_csv(INPUTS / "history_clean.csv", parse_dates=["date"])


def totals(history):
    return dict(zip(history.names, history.totals().tolist(), strict=True))


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return path


def later(days):
    return ORDERS.assign(date=ORDERS["date"] + pd.Timedelta(days=days))


def test_the_account_is_in_the_terminal_and_in_the_json(capsys):
    assert run(["fit", CANCELLED]) == 0
    out = capsys.readouterr().out
    for words in (
        "quantity 'Quantity'",
        "2024-03-17, by day",
        "in pieces",
        "4 rows with 'Cancelled'",
    ):
        assert words in out
    assert run(["fit", CANCELLED, "--json"]) == 0
    (read,) = json.loads(capsys.readouterr().out)["read"]
    assert (read["table"], read["rows"], read["columns"]["product"]) == ("history", 28, "SKU")


def test_the_account_is_in_a_report(tmp_path):
    from substock.reports.page import write_page

    with substock.readings(), pytest.warns(DataWarning):
        read_history(CANCELLED), write_page(tmp_path / "page.html", "Title", "Lead", [])
    assert re.search(
        "(?s)How the tables were read.*4 rows with", (tmp_path / "page.html").read_text()
    )


@pytest.mark.parametrize(
    ("file", "kind", "first"),
    [
        ("history_across_mon_yy.csv", "history", {"date": "2024-01-01", "quantity": 124}),
        ("plant_transposed.csv", "plant", {"product": "A", "demand_rate": 400}),
        ("costs_wk.csv", "costs", {"production_rate": 385}),
        ("stock_committed.csv", "stock", {"product": "Fernmug", "stock": -10}),
    ],
)
def test_inspect_finds_the_kind_and_shows_the_first_rows(capsys, file, kind, first):
    assert run(["inspect", str(INPUTS / file), "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert fields["table"] == fields["read"][0]["table"] == kind
    assert first.items() <= fields["rows"][0].items()
    assert f"as the {kind}" in str(substock.inspect(INPUTS / file))


def test_a_plant_without_a_lot_size_says_what_it_assumes():
    (reading,) = substock.inspect(INPUTS / "plant_no_lot_size.csv").readings
    assert re.search("every order to be one piece.*substock fit", str(reading))
    assert "one piece" not in str(
        substock.inspect(pd.read_csv(INPUTS / "plant_no_lot_size.csv").assign(lot_size=5))
    )


def test_a_column_of_times_is_joined_to_the_dates():
    apart, joined = (read_history(INPUTS / f"replay_date_and_time{x}.csv") for x in ("", "_joined"))
    assert apart.times.tolist() == joined.times.tolist()
    assert len(set(apart.times.tolist())) == 112


def test_a_damaged_policy_is_refused(capsys):
    assert run(["advise", str(INPUTS / "damaged.policy"), "--stock", "A=1,B=1"]) == 2
    assert "damaged" in capsys.readouterr().err.replace("damaged.policy", "")


def test_a_sheet_for_each_year_gives_both_years():
    with pytest.warns(DataWarning, match="no line between"):
        assert totals(read_history(INPUTS / "history_two_years.xlsx")) == {"A": 840, "B": 1680}


@pytest.mark.filterwarnings("error")
def test_files_and_sheets_join(tmp_path, capsys):
    later(14).pivot(index="date", columns="product", values="quantity").to_csv(tmp_path / "b.csv")
    assert run(["fit", str(INPUTS / "history_clean.csv"), str(tmp_path / "b.csv"), "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert (fields["days"], len(fields["read"]), fields["products"][0]["demand_rate"]) == (
        28,
        2,
        10,
    )
    months = workbook(
        tmp_path / "a.xlsx", März=ORDERS, April=later(31), Notes=pd.DataFrame({"a": ["b"]})
    )
    assert totals(read_history(months)) == {"A": 280, "B": 560}
    each = {name: rows.drop(columns="product") for name, rows in ORDERS.groupby("product")}
    with pytest.warns(DataWarning, match="were joined"):
        assert totals(read_history(workbook(tmp_path / "b.xlsx", **each))) == {"A": 140, "B": 280}


def test_sheets_of_the_same_days_are_not_added_up_unasked(tmp_path):
    book = workbook(tmp_path / "a.xlsx", North=ORDERS, South=ORDERS.assign(quantity=1))
    with pytest.raises(InputError, match="'North', 'South' with --sheet North; to add up several"):
        read_history(book)
    assert totals(read_history(book, sheet=["North", "South"])) == {"A": 154, "B": 294}


def test_a_forecast_beside_the_history_is_no_part_of_it(tmp_path):
    with pytest.warns(DataWarning, match="'Forecast' was left out"):
        history = read_history(workbook(tmp_path / "a.xlsx", Sales=ORDERS, Forecast=later(14)))
    assert history.days == 14


def test_overlapping_exports_get_a_warning_and_other_periods_a_refusal():
    with pytest.warns(DataWarning, match="from 2024-03-08 to 2024-03-14 it has the same lines"):
        read_history([ORDERS, later(7)])
    with pytest.raises(InputError, match="totals by month, and cannot be joined"):
        read_history([ORDERS, INPUTS / "history_month_slash.csv"])


WIDE = ORDERS.pivot(index="date", columns="product", values="quantity")
FRAMES = {
    "lines": ORDERS,
    "some lines": pd.concat([ORDERS, ORDERS])[-28:],
    "an index of dates": ORDERS.set_index("date"),
    "an index of both": ORDERS.set_index(["product", "date"]),
    "other types": ORDERS.astype({"product": "category", "quantity": "Int64"}),
    "a time zone": ORDERS.assign(date=ORDERS["date"].dt.tz_localize("Asia/Tokyo")),
    "products across": WIDE,
    "an index without a name": WIDE.rename_axis(index=None, columns=None),
    "dates across": WIDE.T,
    "weeks": WIDE.set_axis(pd.period_range("2024-01-01", periods=14, freq="W")),
    "months across": WIDE.set_axis(pd.period_range("2024-01", periods=14, freq="M")).T,
    "two measures": ORDERS.assign(value=9.5).pivot(index="date", columns="product"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frame", FRAMES)
def test_a_history_may_be_a_data_frame(frame):
    assert totals(read_history(FRAMES[frame])) == {"A": 140, "B": 280}


@pytest.mark.filterwarnings("ignore::formulations.errors.DataWarning")
def test_every_other_table_may_be_a_data_frame():
    costs = pd.DataFrame(
        {"production_rate": 90, "holding_cost": 1, "backorder_cost": 9}, index=["A", "B"]
    )
    pairs = pd.DataFrame({"from": ["A"], "to": ["B"], "cost": [2]})
    tables = {"conversions": pairs.assign(rate=5), "changeovers": pairs}
    fitted = substock.fit(
        Source(ORDERS, where={"product": ["A", "B"]}), costs=costs, **tables
    ).plant
    plant = substock.read_plant(costs.assign(demand_rate=[10, 20]), **tables)
    assert fitted.pairs == plant.pairs == {(0, 1): (5, 2)}
    assert fitted.changeovers == plant.changeovers == (substock.Changeover("A", "B", cost=2),)
    stock = pd.DataFrame({"product": ["B", "A"], "stock": [3, -1]})
    assert substock.advise(POLICY, stock).stock == {"A": -1, "B": 3}
    with pytest.raises(InputError, match=r"the data frame, row 2, column 'stock'.*blank"):
        read_stock(stock.assign(stock=[3, None]), "AB")


def test_a_merged_quantity_counts_once(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", Sheet=ORDERS))
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(DataWarning, match="row 3.*quantity is blank"):
        assert totals(read_history(tmp_path / "a.xlsx")) == {"A": 140, "B": 260}


def test_an_error_cell_of_an_ods_file_is_no_blank(tmp_path):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(text, kind='office:value-type="string"'):
        return f"<table:table-cell {kind}><text:p>{text}</text:p></table:table-cell>"

    error = cell(
        "#N/A", 'table:formula="of:=NA()" office:value-type="string" office:string-value=""'
    )
    rows = (
        row(cell("date"), cell("A")),
        row(cell("2024-01-01"), cell(5)),
        row(cell("2024-01-02"), error),
    )
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="S">{"".join(rows)}</table:table>'
        archive.writestr("content.xml", f"<office:spreadsheet>{table}</office:spreadsheet>")
    with pytest.raises(InputError, match=r"row 3, column 'A': '#N/A' is not a number"):
        read_history(tmp_path / "a.ods")


def test_an_error_cell_of_an_xls_file_is_no_blank():
    with pytest.raises(InputError, match=r"row 3, column 'A': '#N/A' is not a number"):
        read_history(INPUTS / "history_error_cell.xls")


@pytest.mark.parametrize("large", [False, True])
def test_only_the_columns_that_are_used_count_towards_the_limit(tmp_path, monkeypatch, large):
    monkeypatch.setattr(opening, "LARGE_BYTES", 0 if large else 10**9)
    monkeypatch.setattr(grid, "MOST_CELLS", 100)
    ORDERS.assign(note="x", price=2.5).to_csv(tmp_path / "a.csv", index=False)
    assert totals(read_history(tmp_path / "a.csv")) == {"A": 140, "B": 280}
    monkeypatch.setattr(grid, "MOST_CELLS", 80)
    with pytest.raises(InputError, match="more than 80 cells"):
        read_history(tmp_path / "a.csv")
