"""What our columns and template add to django-tables2."""

import re

import pytest
from django.contrib.auth.models import AnonymousUser

from ratecouncil.audit.models import Event
from ratecouncil.footing import ROUNDED
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Percent, Tag, Text

ROWS = [
    {"name": "<b>Iron & steel</b>", "url": '/?a="', "standing": "In review", "share": 0.334, "change": 0.3},
    {"name": "<i>", "url": "", "standing": "", "share": 0.334, "change": None, "style": "flag"},
]


def listed(rf, **query):
    request = rf.get("/", query)
    request.user = AnonymousUser()
    columns = {
        "name": Text("Name", link=lambda row: row["url"]),
        "standing": Tag("Standing", link=lambda row: row["url"]),
        "share": Figure("Share", 2),
        "change": Percent("Change", link=lambda row: row["url"]),
    }
    listing = Listing(request, columns, ROWS, total={"name": "<All>", "share": 0.668})
    return listing.page("Shares").content.decode()


def cells(html):
    return re.findall(r'<td class="([^"]*)">(.*?)</td>', html)


def test_a_cell_is_escaped_and_styled_by_its_text_whether_linked_or_not(rf):
    html, a = listed(rf), '<a href="/?a=&quot;">'
    assert cells(html)[:6] == [
        ("words short", f"{a}&lt;b&gt;Iron &amp; steel&lt;/b&gt;</a>"),
        ("words short", f'<span class="tag in-review">{a}In review</a></span>'),
        ("figure", "0.33"),
        ("figure very-large", f"{a}+30.0%</a>"),
        ("words short", "&lt;i&gt;"),
        ("words short", ""),
    ]
    assert '<tr class="flag ' in html


def test_the_total_is_on_every_page_and_is_footed_only_against_all_its_rows(rf):
    whole, part = listed(rf), listed(rf, per_page=1, page=2)
    for html in (whole, part):
        assert [text for _, text in cells(html.partition("<tfoot>")[2])] == ["&lt;All&gt;", "", "0.67", ""]
        assert "2 rows" in html
    assert (ROUNDED in whole, ROUNDED in part) == (True, False)


@pytest.mark.parametrize("sort", ["actor", "-reason", "area"])
def test_rows_that_tie_are_each_on_one_page(cast, sort):
    Event.objects.bulk_create(Event(area="people", subject="Made up", what=f"Entry-{n}.") for n in range(260))
    pages = (cast.admin.get(link("audit_log"), sort=sort, page=number).text for number in range(1, 7))
    assert [int(n) for text in pages for n in re.findall(r"Entry-(\d+)\.", text)] == list(range(259, -1, -1))
