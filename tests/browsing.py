"""Chromium, for the tests of the page and of the report."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.serving import BROWSER, PATIENCE
from tests.support import ROOT

AXE = ROOT / "tests" / "app" / "tools" / "node_modules" / "axe-core" / "axe.min.js"
needs_browser = pytest.mark.skipif(not BROWSER, reason="install Chromium, or set MISTAR_BROWSER")
needs_axe = pytest.mark.skipif(not AXE.exists(), reason="`make lint` installs axe, with npm")
expect.set_options(timeout=1000 * PATIENCE)


@contextmanager
def browsing(home, expected=()):
    """A tab, whose console must show only the expected errors, and which must stay at home."""
    trouble = []

    def watch(page):
        page.on("pageerror", lambda error: trouble.append(error.stack))
        page.on("console", lambda line: line.type == "error" and trouble.append(line.text))
        page.on(
            "dialog",
            lambda dialog: (
                dialog.accept()
                if dialog.type == "confirm"
                else trouble.append(dialog.message) or dialog.dismiss()
            ),
        )
        page.on(
            "request",
            lambda sent: (
                sent.url.removeprefix("blob:").startswith((home, "data:"))
                or trouble.append(sent.url)
            ),
        )

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        context.set_default_timeout(1000 * PATIENCE)
        context.on("page", watch)
        yield context.new_page()
    assert [each for each in trouble if not any(text in each for text in expected)] == []


def serious_faults(page):
    page.evaluate(AXE.read_text(encoding="utf-8") + "; 0")
    found = page.evaluate("axe.run()")["violations"]
    return [
        (each["id"], each["nodes"][0]["html"])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]


def chart(page, expression):
    return page.evaluate(f"document.getElementById('chart').chart.{expression}")


def index_of(page, job, operation):
    jobs, operations = chart(page, "plan.jobs"), chart(page, "plan.operations")
    return operations["name"].index(operation, jobs["first"][jobs["name"].index(job)])


def spot_of(page, job, operation):
    """The middle of a bar, on the screen."""
    index = index_of(page, job, operation)
    chart(page, f"reveal({index})")
    box, canvas = chart(page, f"boxOf({index})"), page.locator("#chart canvas").bounding_box()
    return canvas["x"] + box["x"] + box["width"] / 2, canvas["y"] + box["y"] + box["height"] / 2
