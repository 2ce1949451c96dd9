"""Written tables read back the same, and their text never runs as a formula."""

import csv
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

from formulations.errors import InputError
from substock.files.tables import Column, Sheet, read_table, write_table, write_workbook

NAMES = ["=1+1", "+A", "-B", "@C", "'D", "007", "NA", "#N/A", 'Crème, "fine"']
FRAME = pd.DataFrame({"=cost": [-1.5] * 8 + [None]}, index=pd.Index(NAMES, name="product"))


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_a_written_table_reads_back(tmp_path, suffix):
    write_table(FRAME, path := tmp_path / f"table{suffix}")
    rows = read_table(path, "table", [Column("product", "text"), Column("=cost")])
    assert rows["product"] == NAMES
    assert list(rows["=cost"]) == pytest.approx([-1.5] * 8 + [float("nan")], nan_ok=True)


def test_text_is_never_a_formula(tmp_path):
    write_table(FRAME, tmp_path / "table.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "table.xlsx").active
    assert {cell.data_type for cell in (*sheet["A"], *sheet[1])} == {"s"}
    write_table(FRAME, tmp_path / "table.csv")
    rows = list(csv.reader((tmp_path / "table.csv").read_text("utf-8-sig").splitlines()))
    assert rows[:2] == [["product", "'=cost"], ["'=1+1", "-1.5"]]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(book, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "table.xlsx").write_text("old")
    monkeypatch.setattr(openpyxl.Workbook, "save", fail)
    with pytest.raises(OSError, match="No space"):
        write_table(FRAME, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("rows", [2, 5000])
def test_a_full_disk_under_a_workbook_gives_one_error_and_no_traceback(tmp_path, rows):
    pytest.importorskip("resource")
    program = f"""
import resource, pandas, substock
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
try:
    substock.write_table(pandas.DataFrame({{"stock": range({rows})}}), "table.xlsx")
except OSError as error:
    print(error.filename)
"""
    done = subprocess.run([sys.executable, "-Bc", program], cwd=tmp_path, capture_output=True)
    assert (done.stdout, done.stderr, list(tmp_path.iterdir())) == (b"table.xlsx\n", b"", [])


def test_a_read_only_file_is_left_alone(tmp_path):
    (path := tmp_path / "table.csv").write_text("old")
    path.chmod(0o444)
    with pytest.raises(InputError, match=r"table\.csv: this is read-only"):
        write_table(FRAME, path)
    assert path.read_text() == "old"


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.csv, \.tsv or \.xlsx"):
        write_table(FRAME, tmp_path / "table.pdf")


def test_a_workbook_is_ready_to_read(tmp_path):
    frame = pd.DataFrame(
        {
            "product": ["a rather long name of a product", "B"],
            "day": pd.to_datetime(["2024-01-01", "2024-01-02"]),
            "pieces": [12000.0, 5.0],
            "cost": [0.123456, 0.5],
            "share": [0.5, 0.25],
        }
    )
    runs = Sheet("Runs", frame, titles=["Plan"], formats={"share": "0%"}, shaded=[1], ruled=[1])
    write_workbook([runs, Sheet("Empty", frame[:0])], tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Runs"]
    assert sheet.freeze_panes == "A4"
    assert [cell.number_format for cell in sheet[4][1:]] == [
        "yyyy-mm-dd",
        "#,##0",
        "#,##0.0000",
        "0%",
    ]
    assert sheet.column_dimensions["A"].width > len(frame["product"][0])
    assert (sheet["A5"].fill.fill_type, sheet["A5"].border.top.style) == ("solid", "thin")
