"""What members and the chair do, through the pages. The figures are those of `two_states`."""

import html
import re

from ratecouncil.pages.links import link
from revisions.runs.selections import current_selections, history, without_drafts
from tests.folders import two_states

# Temporary and medical losses of 0.60 and 0.40 in class 0001, and twice that in 0002.
DIVIDED = two_states(
    {"divisions": [{"name": name, "kinds": [name]} for name in ("temporary", "medical")]},
    cards="""
        carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses,medical_losses
        A,NY,2020,0001,1000000,10,6000,4000
        A,NY,2020,0002,1000000,20,12000,8000
        A,NY,2020,0003,1000000,5,3000,2000
        A,IL,2020,0001,1000000,10,3000,2000
    """,
)


def sheet(person, code="0001", slug="test", **query):
    return person.get(link("class_sheet", slug, code, **query))


def propose(person, value, code="0001", then="stay", **query):
    page = sheet(person, code, **query).submit(reason="In my judgment", then=then, **{"value-total": value})
    return page.submit(then=then) if "Press D again" in page else page


def selected(revision, code):
    rows = current_selections(history(revision, [code]))
    return (
        [row["pure_premium"] for row in rows],
        {row["basis"] for row in rows},
        {row["status"] for row in rows},
    )


def vote(person, choice, number=1):
    return person.post(link("motion", "test", number), {"choice": choice})


def close(cast, number=1, **fields):
    return cast.chair.post(link("decide", "test", number), fields, link("motion", "test", number))


def hands(cast, number=1, **choices):
    raised = {f"hand-{cast.users[name].pk}": choice for name, choice in choices.items()}
    return close(cast, number, how="hands", **raised)


def outcome(page):
    """By state, as the first table that has them: its pure premium and its rate, before and after."""
    found = {}
    for state, *figures in re.findall(
        r"\b([A-Z]{2}) ([\d.]+) ([\d.]+) ([\d.]+) ([\d.]+) [\d.–]+ [-+\d–]", page.text
    ):
        found.setdefault(state, [float(each) for each in figures])
    return found


def adopted(revision, code="0001"):
    return [row["pure_premium"] for row in without_drafts(history(revision, [code]))]


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())


def docket(page):
    """The label and the pure premium of each row at the top of a class sheet."""
    return re.findall(
        r'<tr class="(adopted|reopened|on-the-floor|rival)">.*?"Pure premium">([\d.]*)', page.html, re.S
    )


def press(page, words, **fields):
    """The first button that begins with these words, in whichever form."""
    for action, body in re.findall(r'<form method="post" action="([^"]*)"(.*?)</form>', page.html, re.S):
        for tag, label in re.findall(r"<button([^>]*)>(.*?)</button>", body, re.S):
            if plain(label).startswith(words):
                sent = dict(
                    re.findall(
                        r'name="(\w+)" value="([^"]*)"', " ".join([*re.findall("<input[^>]*>", body), tag])
                    )
                )
                return page.person.post(action, sent | fields, page.url)
    raise AssertionError(f"No button “{words}” on {page}")
