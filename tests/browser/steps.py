from playwright.sync_api import expect


def click(page, *names):
    for name in names:
        named = page.get_by_role("button", name=name).or_(page.locator(".steps a").filter(has_text=name))
        page.locator("a, button").get_by_text(name, exact=True).or_(named).first.click()
        page.wait_for_load_state()


def fill(page, **fields):
    for name, value in fields.items():
        field = page.locator(f'main :is(form:not(#comment) *, [form])[name="{name}"]').first
        field.select_option(value) if field.evaluate("one => one.tagName") == "SELECT" else field.fill(value)


def upload(page, data, name="file.csv"):
    page.locator("[type=file]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": data})
    click(page, "Upload and audit")
    expect(page.locator("#standing")).to_be_visible()


def accept(page):
    while page.locator("#standing").inner_text() == "Warning":
        page.get_by_label("Reason").first.fill("Checked with the carrier")
        with page.expect_navigation():
            page.get_by_role("button", name="Clear").first.click()
    page.get_by_role("button", name="Accept").click()
    expect(page.locator("#standing")).to_have_text("Accepted")
    settled(page)


def settled(page):
    """Waits until no run is under way."""
    expect(page.locator("#run progress")).to_have_count(0)


def shows(page, words):
    expect(page.locator("main")).to_contain_text(words)
