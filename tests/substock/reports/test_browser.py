"""Every kind of page in headless Chromium."""

import shutil

import pytest

import substock

playwright = pytest.importorskip("playwright.sync_api")

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]

# Each image is laid out once more as a drawing, to measure its text in the browser's own fonts.
MEASURE_FIGURES = """() => [...document.images].map(image => {
    const bytes = Uint8Array.from(atob(image.src.split(",")[1]), c => c.charCodeAt(0));
    const source = new TextDecoder().decode(bytes);
    const parsed = new DOMParser().parseFromString(source, "image/svg+xml");
    const drawing = document.body.appendChild(parsed.documentElement);
    const frame = drawing.getBoundingClientRect(), texts = [...drawing.querySelectorAll("text")];
    const cut = texts.filter(text => {
        const box = text.getBoundingClientRect();
        return box.left < frame.left - 2 || box.right > frame.right + 2
            || box.top < frame.top - 2 || box.bottom > frame.bottom + 2;
    });
    const sizes = texts.map(text => parseFloat(getComputedStyle(text).fontSize));
    const found = {
        title: image.alt,
        loaded: image.naturalWidth > 0,
        scripts: drawing.querySelectorAll("script").length,
        cut: cut.map(text => text.textContent),
        smallest: Math.min(...sizes) * image.clientWidth / drawing.viewBox.baseVal.width,
    };
    drawing.remove();
    return found;
})"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        started = driver.chromium.launch(executable_path=program, args=FLAGS)
        yield started
        started.close()


def test_a_page_is_quiet_offline_and_readable_at_both_widths(browser, page_of, kind):
    check_page(browser, page_of(kind))


def test_so_is_a_studys_page(browser, tmp_path):
    grid = tmp_path / "grid.toml"
    grid.write_text(
        "unit_cost = [2, 3]\n[[products]]\nname = '<script>alert(1)</script>'\n"
        "base_demand = [10, 12]\n"
    )
    check_page(browser, substock.study(grid, tmp_path, jobs=1).files[0])


def check_page(browser, path):
    address, tab = path.as_uri(), browser.new_page()
    complaints, requests = [], []
    tab.on("console", lambda message: complaints.append(message.text))
    tab.on("pageerror", lambda error: complaints.append(str(error)))
    tab.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(address)
    tab.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")

    for width in (1280, 375):
        tab.set_viewport_size({"width": width, "height": 800})
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert tab.locator("script, b").count() == 0
    assert "<script>alert(1)</script>" in tab.inner_text("main")

    figures = tab.evaluate(MEASURE_FIGURES)
    tab.close()
    assert figures
    for figure in figures:
        assert (figure["loaded"], figure["scripts"], figure["cut"]) == (True, 0, []), figure
        assert figure["smallest"] >= 10, figure  # pixels, on the phone
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
