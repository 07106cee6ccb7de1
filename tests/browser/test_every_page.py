from axe_playwright_python.sync_playwright import Axe

from tests.site.test_access import ALLOWED
from tests.world import World

NOT_PAGES = {
    "health",
    "api_rates",
    "run_status",
    "preview",
    "original",
    "template",
    "filed_document",
    "attachment",
}


def test_every_page_passes_axe_and_fits_a_tablet(cast, window):
    urls, axe, faults = World(cast).urls(), Axe(), []
    pages = {role: window(getattr(cast, role)) for role in ("staff", "chair", "member", "reviewer", "admin")}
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
        page = pages[role]
        page.set_viewport_size({"width": 820, "height": 1100})
        page.goto(url)
        faults += [
            (url, each["id"], each["nodes"][0]["html"][:120]) for each in axe.run(page).response["violations"]
        ]
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            faults.append((url, "wider than the window"))
    assert faults == []
