from axe_playwright_python.sync_playwright import Axe

from tests.servers import wait_for
from tests.site.test_access import ALLOWED
from tests.world import World

NOT_PAGES = {
    "health",
    "ready",
    "metrics",
    "still_here",
    "api_rates",
    "run_status",
    "next_step",
    "preview",
    "original",
    "template",
    "filed_document",
    "attachment",
    "api_timeline",
    "approved_document",
    "order_document",
    "letter_pdf",
    "enclosure",
    "preview_filing",
    "awaited",
}
PROGRESS = '<p class="progress'
# Sending back all that passed would take longer than the checks.
VIOLATIONS = """async () => (await axe.run({ resultTypes: ["violations"] }))
    .violations.map((each) => [each.id, each.nodes[0].html])"""


def finished(page, url):
    """A page that waits for a job loads itself again when the job ends, which would cut a check short."""
    wait_for(lambda: PROGRESS not in page.request.get(url).text())
    page.goto(url)
    return page


def test_every_page_passes_axe_and_fits_a_tablet(cast, window):
    urls, faults = World(cast).urls(), []
    pages = {role: window(getattr(cast, role)) for role in ("staff", "chair", "member", "reviewer", "admin")}
    for page in pages.values():
        page.set_viewport_size({"width": 820, "height": 1100})
        page.add_init_script(Axe().axe_script)
    visits = [
        (next(role for role in pages if role in ALLOWED[name]["get"]), url)
        for name, url in urls.items()
        if ALLOWED[name]["get"] and name not in NOT_PAGES
    ]
    for role, url in [
        *visits,
        ("reviewer", "/"),
        ("member", urls["motion"]),
        ("member", urls["people"]),
        ("member", "/nowhere/"),
    ]:
        page = finished(pages[role], url)
        faults += [(url, *violation) for violation in page.evaluate(VIOLATIONS)]
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            faults.append((url, "wider than the window"))
    assert faults == []
