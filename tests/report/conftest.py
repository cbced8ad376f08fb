"""Real Chromium. Without one these tests skip, unless MULTINET_NEEDS_CHROMIUM is set."""

import os
import shutil

import pytest

import multinet
from tests.report.browsing import Report

# Nothing of the browser's own may look for the internet.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("MULTINET_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        without = pytest.fail if os.environ.get("MULTINET_NEEDS_CHROMIUM") else pytest.skip
        without("no Chromium on the PATH or in MULTINET_CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a file or a result. The test fails if its page raises an error or asks for anything."""
    reports = []

    def open_file(path):
        if isinstance(result := path, multinet.Result):
            path = tmp_path / "out/report.html"
            result.write(path.parent)
        reports.append(Report(browser, path))
        return reports[-1]

    yield open_file
    for report in reports:
        report.page.close()
        assert report.complaints == []
