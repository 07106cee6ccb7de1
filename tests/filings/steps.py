"""What staff and reviewers do with a filing, through its pages."""

import csv
import datetime
import io
import re

import pypdf
from django.utils import timezone

from ratecouncil.pages.links import link
from revisions.filings import frozen
from revisions.filings.models import Filing
from revisions.models import Revision

RULES = "number,title,state,text\n1,Payroll,,The general rule\n1,Payroll,NY,The rule for New York"
WORDS = {
    "bureau": "Test Bureau",
    "contact": "The filings desk",
    "actuary": "Test actuary",
    "letter": "Our rates",
    "purpose": "To keep pace with costs",
    "certified": "on",
}
STATES = {"addressee": "The Commissioner", "statute": "Section 1", "imbalance": "Few cases"}


def ahead(days):
    return timezone.localdate() + datetime.timedelta(days)


def confirmed(page):
    """Confirms a restatement, with a tick for any question."""
    token = re.search(r'name="restated" value="(\w+)"', page.html)
    assert token, f"No restatement on {page}"
    return page.submit(sure=token[1])


def give_reasons(cast):
    page = cast.staff.get(link("file_state", "test", "NY"))
    while "Give a reason" in page:
        page = page.follow("Give a reason").submit(reason="Made up")


def look_over(cast, state="NY", slug="test", **fields):
    page = cast.staff.get(link("file_state", slug, state))
    dated = {} if re.search(r'name="effective" value="\d', page.html) else {"effective": ahead(30)}
    return page.submit(**WORDS | STATES | dated | fields)


def file_rates(cast, state="NY", slug="test", **fields):
    return confirmed(look_over(cast, state, slug, **fields))


def filed(cast, state="NY", slug="test", **fields):
    page = file_rates(cast, state, slug, **fields)
    assert page.url.startswith("/filings/"), page
    return Filing.objects.get(pk=page.url.split("/")[2])


def restated(person, filing, changes=None, **fields):
    """The page on which an order is said back."""
    if changes:
        return person.get(link("modify", filing.pk, **changes, order=1)).submit(
            **{"reasons": "Too high"} | fields
        )
    return person.get(link("dispose", filing.pk)).submit(
        **{"outcome": "approved", "reasons": "Sound"} | fields
    )


def decide(person, filing, changes=None, **fields):
    page = confirmed(restated(person, filing, changes, **fields))
    assert page.url == filing.get_absolute_url(), page
    filing.refresh_from_db()
    return page


def level(ratio):
    return {"what0": "level", "value0": ratio}


def project(cast, value, slug="test"):
    cast.staff.get(link("add_factor", slug)).submit(factor="projection", value=value)


def pdf_text(data):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(data)).pages).split())


def document(filing, name):
    return frozen.files_of(filing.latest)[name]


def approved(person, filing, name):
    page = person.get(f"/filings/{filing.pk}/approved/{name}")
    assert page.status == 200
    return page.response.content


def table(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))


def new_token(cast):
    return re.search(
        r'id="secret">([^<]+)', cast.staff.get(link("tokens")).submit(name="A policy system").html
    )[1]


def api(cast, token, route="api_rates", **query):
    return cast.stranger.client.get(link(route), query, headers={"Authorization": f"Bearer {token}"})


def present(slug, state="NY"):
    rates = Revision.objects.get(slug=slug).manual.present_rates.filter(state__code=state)
    return [float(rate) for rate in rates.order_by("class_code").values_list("rate", flat=True)]
