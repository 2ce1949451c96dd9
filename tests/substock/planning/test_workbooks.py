"""The `plan` command: one workbook in and one out, its template, and the example's replay."""

import json
import shutil

import openpyxl
import pandas as pd
import pytest

import substock
from substock.__main__ import run
from substock.planning.input_workbook import open_book
from tests.plants import ROOT

TABLES = {name: f"sauce_{name}.csv" for name in ("history", "stock", "orders", "calendar")}
OPTIONS = [word for name, file in TABLES.items() for word in (f"--{name}", file)]

pytestmark = pytest.mark.filterwarnings("error::substock.DataWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for path in (ROOT / "examples").glob("sauce_*"):
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def book():
    """The example as one workbook, filled in from its template."""
    assert run(["plan", "sauce_line.toml", "--template", "book.xlsx"]) == 0
    with pd.ExcelWriter("book.xlsx", mode="a", if_sheet_exists="replace") as writer:
        for name in (*TABLES, "levels"):
            pd.read_csv(f"sauce_{name}.csv").to_excel(writer, sheet_name=name, index=False)
    set_setting("set_up_for", "Mild")
    return "book.xlsx"


def set_setting(name, value):
    workbook = openpyxl.load_workbook("book.xlsx")
    sheet = workbook["settings"]
    row = next((row[0].row for row in sheet if row[0].value == name), sheet.max_row + 1)
    sheet.cell(row, 1, name), sheet.cell(row, 2, value)
    workbook.save("book.xlsx")


def printed(capsys, *words):
    capsys.readouterr()
    assert run([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def below(sheet, header):
    """The rows under the header that holds this word."""
    rows = list(sheet.iter_rows(values_only=True))
    top = next(place for place, row in enumerate(rows) if header in row)
    return pd.DataFrame(rows[top + 1 :], columns=rows[top])


def test_a_workbook_gives_the_plan_of_the_separate_files_and_prints_it(book, capsys):
    apart = printed(capsys, "plan", "sauce_line.toml", *OPTIONS, "--set-up-for", "Mild")
    together = printed(capsys, "plan", book, "--out", "plan.xlsx")
    assert together["runs"] == apart["runs"] == substock.plan(book).to_dict()["runs"]

    written = openpyxl.load_workbook("plan.xlsx")
    runs, stock = below(written["Runs"], "Quantity"), below(written["Stock ahead"], "Now")
    assert list(zip(runs["Date"].astype(str), runs["Product"], runs["Quantity"], strict=True)) == [
        (row["date"], row["product"], row["quantity"]) for row in apart["runs"]
    ]
    assert stock["Now"].tolist() == pd.read_csv(TABLES["stock"])["stock"].tolist()
    assert stock.iloc[:, 2:].T.to_numpy().ravel().tolist() == pytest.approx(
        [row["expected"] for row in apart["stock"]]
    )
    assert len(below(written["Shortages"], "Chance")) == len(apart["shortages"])
    assert written["Runs"].print_title_rows
    assert written["Runs"].sheet_properties.pageSetUpPr.fitToPage


def test_options_go_before_the_workbooks_settings_and_sheets(book, capsys):
    set_setting("periods", 5)
    set_setting("start", pd.Timestamp("2025-06-02"))
    found = printed(capsys, "plan", book)
    assert (found["periods"], found["start"]) == (5, "2025-06-02")
    plenty = ",".join(f"{name}=9000" for name in open_book(book).plant.names)
    found = printed(capsys, "plan", book, "--periods", "3", "--stock", plenty)
    assert (found["periods"], found["runs"]) == (3, [])


def test_the_template_runs_as_it_is_and_is_never_written_over_a_file(capsys):
    assert run(["plan", "--template", "new.xlsx"]) == 0
    found = printed(capsys, "plan", "new.xlsx")
    assert {row["product"] for row in found["runs"]} == {"Sample A", "Sample B"}
    assert (found["period"], found["notes"]) == ("week", [])
    assert run(["plan", "--template", "new.xlsx"]) == 2
    assert "exists" in capsys.readouterr().err


def test_names_stay_text_in_the_workbook():
    plant = substock.Plant([substock.Product("=1+1", 4, 10, 1, 9)], time_unit="hour")
    substock.plan(plant, periods=2).write("plan.xlsx")
    cells = [c for sheet in openpyxl.load_workbook("plan.xlsx") for row in sheet for c in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


@pytest.mark.parametrize(
    ("setting", "options", "words"),
    [
        (("set_up_for", "Mld"), [], "sheet 'settings'"),
        (("perod", "day"), [], "'perod'"),
        (("periods", "some"), [], "whole number"),
        (None, ["--set-up-for", "Mld"], "'Mild'"),
        (None, ["--start", "2025-01-09"], "too short"),
        (None, ["--out", "book.xlsx"], "also an input"),
        (None, ["--out", "plan.pdf"], ".xlsx"),
        (None, ["--export", "plan.txt"], ".lp"),
        (None, ["--template", "new.xlsx"], "Leave out --out"),
    ],
)
def test_bad_input_is_refused_and_overwrites_nothing(book, folder, capsys, setting, options, words):
    if setting:
        set_setting(*setting)
    (folder / "old.xlsx").write_text("old")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert run(["plan", book, "--out", "old.xlsx", *options]) == 2
    assert words in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_replay_of_the_workbook_says_first_what_it_saves_against_its_levels(book, capsys):
    capsys.readouterr()
    assert (
        run(["backtest", book, "--replan", "week", "--split", "2025-05-05", "--table", "t.csv"])
        == 0
    )
    first_line = capsys.readouterr().out.splitlines()[0]
    assert first_line.startswith("The plan saves")
    assert "against your levels, with a fill rate of" in first_line
    costs = pd.read_csv("t.csv", index_col="name")["average_cost"]
    assert costs["plan"] < min(costs["levels"], costs["min-max"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["sauce_history.csv", "--levels", "sauce_levels.csv"], "Add --replan"),
        (["sauce_history.csv", "--replan", "day", "--seeds", "3"], "--seeds has no use"),
        (["--replan", "day"], "no orders to replay"),
        ([], "no orders to replay"),
    ],
)
def test_a_backtest_refuses_options_that_do_not_go_together(capsys, options, words):
    assert run(["backtest", "sauce_line.toml", *options]) == 2
    assert words in capsys.readouterr().err
