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
        "MARKDOWN",
    ]
    for command in commands:
        if run([word.format(folder) for word in command.split()]):
            raise SystemExit(f"This failed: substock {command}")


def main() -> None:
    """Write every picture."""
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        write_pages(Path(folder))
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        for page in Path(folder).glob("*.html"):
            tab = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
            tab.goto(page.as_uri())
            tab.screenshot(path=PICTURES / f"{page.stem}.png")


if __name__ == "__main__":
    main()
