"""Chromium, and the accessibility checker."""

import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from matplotlib.image import imread

AXE = Path(__file__).resolve().parents[2] / ".venv-axe/node_modules/axe-core/axe.min.js"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium():
    if not shutil.which("chromium"):
        pytest.skip("needs chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        yield browser
        browser.close()


@contextmanager
def watched_page(page):
    """Yield a tab as if it were new. Fail on any message, error, dialog, or request that leaves the disk."""
    troubles = []
    listeners = dict.fromkeys(("console", "pageerror", "dialog"), lambda what: troubles.append(what))
    listeners["request"] = lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url)
    page.set_default_timeout(30_000)
    page.set_viewport_size({"width": 1280, "height": 900})
    page.emulate_media(media="null", color_scheme="light")
    for event, listener in listeners.items():
        page.on(event, listener)
    yield page
    page.goto("about:blank")
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert troubles == []


def print_to_pdf(page, path):
    """Print as Ctrl+P does, with no emulation of print first. Return each page's text."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext: Debian's poppler-utils")
    page.pdf(path=path, format="A4")
    done = subprocess.run(["pdftotext", "-raw", path, "-"], capture_output=True, check=True)
    return [" ".join(text.split()) for text in done.stdout.decode().split("\f")[:-1]]


def printed_pixels(path, number):
    """Return a PDF's page at 144 dpi, as red, green and blue from 0 to 255."""
    only = ["-f", str(number), "-l", str(number), "-singlefile"]
    subprocess.run(["pdftoppm", "-r", "144", "-png", *only, path, path.with_suffix("")], check=True)
    return imread(path.with_suffix(".png"))[..., :3] * 255


def serious_faults(page):
    """Return the serious and critical accessibility faults that axe-core finds on a page."""
    if not AXE.exists():
        pytest.skip("needs axe-core: make axe")
    page.evaluate(AXE.read_text())
    faults = page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")["violations"]
    return [
        (fault["id"], fault["nodes"][0]["html"][:200]) for fault in faults if fault["impact"] in ("serious", "critical")
    ]
