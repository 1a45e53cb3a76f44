"""Open a page in headless Chromium, and note everything that goes wrong."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def visit(path, width=1280, **options):
    """Yields the page, and fails afterwards on a console error or a request for anything else."""
    names = ("chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if not executable:
        pytest.skip("Chromium is not on the PATH")
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET)
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True, **options)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on(
            "request",
            lambda r: (
                r.is_navigation_request() or r.url.startswith("data:") or faults.append(r.url)
            ),
        )
        page.goto(path.as_uri())
        if options.get("java_script_enabled", True):  # which unpacks what the page holds
            page.wait_for_function(
                "!document.querySelector('source:not([srcset]), a[download$=\".gz\"]')"
            )
        yield page
        browser.close()
    assert not faults


INK = """images => Promise.all(images.map(async image => {
    await image.decode();
    const canvas = new OffscreenCanvas(300, 200).getContext("2d");
    canvas.drawImage(image, 0, 0, 300, 200);
    const pixels = canvas.getImageData(0, 0, 300, 200).data;
    return pixels.filter((value, i) => i % 4 == 0 && value < 200 && pixels[i + 3]).length;
}))"""


def assert_sound(page, figures):
    """Every figure has ink on it, every link has a target, and no view is wider than the window."""
    page.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
    ink = page.eval_on_selector_all("figure:not(.repeated) img", INK)
    assert len(ink) == figures
    assert min(ink) > 300
    targets = "all => all.filter(a => !document.getElementById(decodeURI(a.hash.slice(1)))).length"
    assert page.eval_on_selector_all("a[href^='#']", targets) == 0
    for link in reversed(page.locator("nav a").all()):
        link.click()
        page.wait_for_selector(f"{link.get_attribute('href')}:visible")
        page.evaluate("scrollTo(0, 1e6)")
        assert page.locator("nav").bounding_box()["y"] == pytest.approx(0, abs=1)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.evaluate("scrollTo(0, 0)")
