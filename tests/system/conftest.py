"""Chromium, for the tests of the pages."""

import shutil

import pytest

from tests.support.browser import (
    CALLS,
    FLAT_MARKET,
    SETTLEMENTS,
    STRADDLE,
    STRADDLE_VALUE,
    drop,
    status,
    total,
    visit,
)

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def playwright():
    # Imported here because plain `make test` collects this file without it.
    from playwright import sync_api

    sync_api.expect.set_options(timeout=30_000)
    return sync_api


@pytest.fixture(scope="module")
def browser(playwright):
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def expect(playwright):
    return playwright.expect


@pytest.fixture
def page(browser):
    """Any script error, or request to another host, fails the test."""
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    page, problems = context.new_page(), []
    local = ("http://127.0.0.1:", "data:", "blob:")
    context.on("weberror", lambda failure: problems.append(failure.error))
    context.on("request", lambda sent: sent.url.startswith(local) or problems.append(sent.url))
    page.on("console", lambda note: "Security Policy" in note.text and problems.append(note.text))
    yield page
    context.close()
    assert problems == []


@pytest.fixture
def book(page, server, expect):
    """The page, once it shows the sample book."""
    page.goto(f"{server.url}/#book")
    expect(status(page)).to_contain_text("made-up sample")
    return page


@pytest.fixture
def straddle(book, expect):
    drop(book, {"mine.csv": STRADDLE, "flat.json": FLAT_MARKET})
    expect(total(book, "Value")).to_have_text(STRADDLE_VALUE)
    return book


@pytest.fixture
def chain(page, server, expect):
    """The page, once it shows the board of the sample's market."""
    page.goto(f"{server.url}/#chain")
    expect(status(page)).to_contain_text("made-up")
    return page


@pytest.fixture
def board(book, expect):
    """The board of the user's own market, which is that of a book of short calls."""
    drop(book, {"calls.csv": CALLS, "monday.csv": SETTLEMENTS})
    expect(status(book)).to_contain_text("monday.csv")
    visit(book, "Chain")
    expect(status(book)).to_contain_text("Your book’s market, monday.csv")
    return book
