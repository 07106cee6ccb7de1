import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import program

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="session")
def _chromium():
    chromium = program("chromium")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def browser(_chromium):
    yield _chromium
    for context in _chromium.contexts:
        context.close()


@pytest.fixture
def window(browser, processes, transactional_db):
    """Opens windows on a real server, whose jobs run on its own threads. No script may fail."""
    # The fault tests' short patience would take a job that the test itself is doing for a dead one.
    del processes.env["RATECOUNCIL_JOB_PATIENCE"]
    server, faults = processes.share_database().serve(), []

    def open_window(person=None, path="/"):
        context = browser.new_context(base_url=server.address, viewport={"width": 1366, "height": 768})
        if person:
            context.add_cookies(
                [
                    {
                        "name": "sessionid",
                        "value": person.client.cookies["sessionid"].value,
                        "url": server.address,
                    }
                ]
            )
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "console",
            lambda message: faults.append(message.text) if "Content Security" in message.text else None,
        )
        page.on("response", lambda response: faults.append(response.url) if response.status >= 500 else None)
        page.goto(path)
        return page

    open_window.server, open_window.faults = server, faults
    yield open_window
    assert faults == []
