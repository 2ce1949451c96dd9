"""Draw the pictures of the README and the manual from the examples.

Usage: python scripts/pictures.py

It needs Playwright, from the extra `test`, and Chromium on PATH.
"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import substock
from substock.__main__ import run
from substock.reports.charts.bars import stacked_bars
from substock.reports.charts.stock import PARTS
from substock.reports.style import styled

ROOT = Path(__file__).parent.parent
EXAMPLES, PICTURES = ROOT / "examples", ROOT / "docs" / "pictures"
WIDTH, HEIGHT = 1000, 1150  # pixels: the decision and the first chart
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


def write_pages(folder: Path) -> None:
    """One page for each picture."""
    substock.write_examples(folder)
    commands = [
        "solve {0}/paint_shop.toml --tolerance 1e-4 --report {0}/policy.html",
        "plan {0}/sauce_line.toml --history {0}/sauce_history.csv --stock {0}/sauce_stock.csv "
        "--orders {0}/sauce_orders.csv --calendar {0}/sauce_calendar.csv --set-up-for Mild "
        "--report {0}/plan.html",
        "fit-prices {0}/jacket_sales.csv --stock {0}/jacket_stock.csv --out {0}/season.toml",
        "markdown {0}/season.toml --report {0}/markdown.html",
    ]
    for command in commands:
        if run([word.format(folder) for word in command.split()]):
            raise SystemExit(f"This failed: substock {command}")


def draw_conversions() -> None:
    """What the README's first command finds."""
    plant = substock.read_plant(EXAMPLES / "paint_shop.toml")
    found = substock.compare(plant, ["min-max"])
    results = {
        "Min-max levels": found.policies[0],
        "Best policy, no conversions": found.without_conversions,
        "Best policy, with conversions": found.optimum,
    }
    kinds = ("holding", "backorder", "changeover", "conversion")
    parts = {PARTS[kind][0]: [result.costs[kind] for result in results.values()] for kind in kinds}
    colours = [PARTS[kind][1] for kind in kinds]
    with styled():
        title = "What conversions save on a paint line"
        figure = stacked_bars(title, list(results), parts, "EUR per day", colours, width=32)
        figure.set_size_inches(7.5, 2.7)
        figure.savefig(PICTURES / "conversions.png", dpi=110)


def main() -> None:
    """Write every picture."""
    PICTURES.mkdir(exist_ok=True)
    draw_conversions()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        write_pages(Path(folder))
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        for page in Path(folder).glob("*.html"):
            tab = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
            tab.goto(page.as_uri())
            tab.screenshot(path=PICTURES / f"{page.stem}.png")


if __name__ == "__main__":
    main()
