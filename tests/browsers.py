"""Chromium, for the tests and the benchmark of pages."""

import shutil

import pytest

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


def launch(playwright):
    found = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    if not (chromium := next(filter(None, found), None)):
        pytest.skip("there is no Chromium on PATH")
    return playwright.chromium.launch(executable_path=chromium, args=_QUIET)


def wait_for_charts(page):
    page.evaluate("""async () => {
        while (document.querySelector("[aria-busy=true], details[open] > .chart:empty"))
            await new Promise(requestAnimationFrame);
    }""")
