import shutil

import pytest

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic", *OFFLINE]
        )


@pytest.fixture(scope="module")
def open_page(browser):
    """Opens a file. Whatever it asks for, logs or throws goes to the page's `complaints`."""

    def opened(path):
        # Far from UTC, so that a time read in the browser's own zone shows.
        context = browser.new_context(
            viewport={"width": 1400, "height": 1000}, timezone_id="Asia/Kathmandu", offline=True
        )
        context.set_default_timeout(180_000)
        page = context.new_page()
        page.complaints = complaints = []
        page.on("request", lambda r: r.url == path.as_uri() or complaints.append(r.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.goto(path.as_uri())
        page.wait_for_selector("body.drawn")
        return page

    return opened
