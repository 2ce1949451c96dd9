"""A random history, written in a random layout, gives the same demand back."""

import csv
import random
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest

from substock import read_history
from substock.files.tables import opening

pytestmark = pytest.mark.filterwarnings("ignore::formulations.errors.DataWarning")

NAMES = ("Fernmug", "Crème, fine", "007", "P-12", "Größe 2", "Чашка", "20725", 'Jug "tall"', "NA")
HEADERS = (
    ("Order date", "SKU", "Qty"),
    ("Belegdatum", "Artikel", "Menge"),
    ("Дата", "Товар", "Количество"),
    ("Siku", "Bidhaa", "Idadi"),
)
SPELLINGS = {
    "day": ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%Y/%m/%d 08:15", "%a, %d %B %Y"),
    "week": ("%Y-%m-%d", "%d/%m/%Y", "%G-W%V", "KW %V/%G", "Week %V %G"),
    "month": ("%Y-%m-%d", "%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%YM%m"),
    "quarter": ("%Y-%m-%d", "Q{quarter} %Y", "%Y-Q{quarter}"),
}
TOTALS = ("Total", "Gesamtergebnis", "Jumla kuu")


def periods(chance, spacing):
    count = chance.randint(14, 30)
    if spacing in ("day", "week"):
        first = date(2023, 1, 2) + timedelta(weeks=chance.randrange(100))
        return [first + timedelta(k * (7 if spacing == "week" else 1)) for k in range(count)]
    step = 3 if spacing == "quarter" else 1
    months = range(first := step * chance.randrange(4), first + step * count, step)
    return [date(2017 + month // 12, month % 12 + 1, 1) for month in months]


def as_lines(chance, labels, names, pieces, total):
    order = chance.sample(range(3), 3)
    rows = []
    for label, row in zip(labels, pieces.T, strict=True):
        rows += [[label, name, int(q)] for name, q in zip(names, row, strict=True)]
        rows += [[label, total, int(row.sum())]] * bool(total)
    if not total and chance.random() < 0.5:
        chance.shuffle(rows)
    rows = [[row[at] for at in order] for row in (chance.choice(HEADERS), *rows)]
    if chance.random() < 0.5:
        rows = [
            [*row, "Shipped" if at else "Status", f"SO-{at}" if at else "Order no"]
            for at, row in enumerate(rows)
        ]
        cancelled = [[labels[3], names[0], 77][at] for at in order]
        rows.insert(chance.randint(1, len(rows)), [*cancelled, "Cancelled", "SO-0"])
    return rows


def as_grid(chance, labels, names, pieces, total, *, across):
    if total:
        pieces = np.vstack([pieces, pieces.sum(axis=0)])
        pieces = np.column_stack([pieces, pieces.sum(axis=1)])
        labels, names = [*labels, total], [*names, total]
    corner = chance.choice(HEADERS)[across]
    blank = chance.choice((0, "", "-"))
    rows = [[corner, *labels]]
    rows += [
        [name, *(int(q) or blank for q in row)] for name, row in zip(names, pieces, strict=True)
    ]
    return rows if across else [list(row) for row in zip(*rows, strict=True)]


def save(chance, rows, folder):
    rows = [["Demand report"], [], *rows] if chance.random() < 0.3 else rows
    if chance.random() < 0.15:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "orders.xlsx")
        return folder / "orders.xlsx"
    encoding = chance.choice(("utf-8", "utf-8-sig", "utf-16"))
    with open(folder / "orders.csv", "w", encoding=encoding, newline="") as file:
        ending, quoting = (
            chance.choice(("\n", "\r\n")),
            chance.choice((csv.QUOTE_MINIMAL, csv.QUOTE_ALL)),
        )
        csv.writer(
            file, delimiter=chance.choice(",;\t|"), lineterminator=ending, quoting=quoting
        ).writerows(rows)
    return folder / "orders.csv"


@pytest.mark.parametrize("seed", range(120))
def test_the_demand_comes_back(tmp_path, monkeypatch, seed):
    chance = random.Random(seed)
    spacing, names = chance.choice(list(SPELLINGS)), chance.sample(NAMES, chance.randint(3, 5))
    starts, spelling = periods(chance, spacing), chance.choice(SPELLINGS[spacing])
    labels = [day.strftime(spelling).format(quarter=(day.month + 2) // 3) for day in starts]
    pieces = np.random.default_rng(seed).integers(-100, 900, (len(names), len(starts))).clip(0)
    total, layout = chance.choice((None, None, *TOTALS)), chance.randrange(3)
    if layout == 2:
        rows = as_lines(chance, labels, names, pieces, total)
    else:
        rows = as_grid(chance, labels, names, pieces, total, across=layout)
    if chance.random() < 0.3:
        monkeypatch.setattr(opening, "LARGE_BYTES", 0)
    history = read_history(save(chance, rows, tmp_path))
    assert (history.start, history.spacing) == (starts[0], spacing)
    found = dict(zip(history.names, history.by_period(spacing).tolist(), strict=True))
    assert found == dict(zip(names, pieces.tolist(), strict=True))
