"""Every present rate comes from the state's timeline. Each expected change is worked out beside it."""

import pytest
from django.utils import timezone

from ratecouncil.pages.links import link
from revisions.filings.models import Filing, UploadedRates
from revisions.models import Revision
from tests.folders import ADOPTED, csv, load, two_states
from tests.people import file

from .steps import (
    ahead,
    api,
    decide,
    document,
    filed,
    level,
    look_over,
    new_token,
    pdf_text,
    present,
    project,
    restated,
    table,
)


def upload(cast, revision, rates, **fields):
    page = cast.staff.get(link("upload", revision.call_id, "present_rates"))
    return page.submit(
        files=file(csv(f"class,rate\n{rates}")), **{"state": "NY", "published_as": "full rates"} | fields
    )


def standings(cast, state="NY"):
    entries = api(cast, new_token(cast), "api_timeline", state=state).json()["entries"]
    return [(one["status"], one["change"] and round(one["change"], 4)) for one in entries]


@pytest.mark.slow
def test_a_second_filing_is_compared_with_the_first_and_says_that_its_base_has_moved(cast, filing):
    decide(cast.reviewer, filing)
    project(cast, "0.96")
    refused = look_over(cast, effective=ahead(400))
    assert "The base has moved" in refused
    assert Filing.objects.count() == 1
    cast.staff.get(refused.url).follow("Give a reason").submit(reason="Priced before the order")
    second = filed(cast)
    # 1.20, 2.40 and 0.60 make 48,000, against 50,100 in force and the 45,000 that they were priced on.
    text = pdf_text(document(second, "filing.pdf"))
    assert "Overall change -4.2% Change in premium ($) -2,100" in text
    # Before rounding, the first filing's rates made 50,000.
    assert "Experience, as selected 0.9980 -0.2% -0.2 -100 Projection 0.9600 -4.2% -4.0 -2,000" in text
    assert [row["present_rate"] for row in table(document(second, "rates.csv"))] == ["1.25", "2.50", "0.63"]


@pytest.mark.slow
def test_a_change_in_expenses_since_the_last_approval_is_named_as_that(cast, revision):
    project(cast, "1.2")
    decide(cast.reviewer, filed(cast))
    load(two_states(selections=ADOPTED, loadings="item,how,value\nexpense,share_of_rate,0.36"), "other")
    cast.staff.get(link("rates_in_force", "other")).submit()
    project(cast, "1.2", "other")
    text = pdf_text(document(filed(cast, slug="other", effective=ahead(400)), "filing.pdf"))
    # 48,000 of projected losses is loaded to 75,000, where it was loaded to 60,000.
    assert "+25.0 +15,000" in text.partition("Expenses and other loadings 1.2500")[2][:30]
    assert "Projection 1.2" not in text.partition("The change by cause")[2].partition("Overall change")[0]


@pytest.mark.slow
def test_staff_take_the_rates_in_force_and_only_those_that_they_saw(cast, filing):
    decide(cast.reviewer, filing)
    other = load(two_states(selections=ADOPTED), "other")
    assert "The base has moved in NY" in cast.staff.get(other.get_absolute_url())
    page = cast.staff.get(link("rates_in_force", "other"))
    decide(cast.reviewer, filing, level(0.8))
    assert "has changed since" in page.submit()
    assert present("other") == [1, 2.5, 0.5]
    cast.staff.get(link("rates_in_force", "other")).submit()
    assert present("other") == [1, 2, 0.5]
    assert "The base has moved" not in cast.staff.get(link("file_state", "other", "NY"))


@pytest.mark.slow
def test_next_years_revision_never_holds_rates_that_were_refused_or_vacated(cast, filing):
    cast.staff.get(link("next_revision", "test")).submit(title="Next")
    seen = [present("next")]
    for outcome in ("disapproved", "approved", "vacated"):
        decide(cast.reviewer, filing, outcome=outcome)
        seen.append(present("next"))
    assert seen == [[1, 2.5, 0.5], [1, 2.5, 0.5], [1.25, 2.5, 0.63], [1, 2.5, 0.5]]


def test_the_day_before_the_proposed_date_decides_the_base(cast, revision):
    upload(cast, revision, "0001,2\n0002,2\n0003,2", effective=ahead(100)).submit("accept/")
    upload(cast, revision, "0001,1\n0002,1\n0003,1", effective="2020-01-01").submit("accept/")
    # 50,100 over 40,000, and over 80,000.
    pages = [look_over(cast, effective=ahead(days)) for days in (100, 101)]
    assert [("+25.3%" in page, "-37.4%" in page) for page in pages] == [(True, False), (False, True)]


@pytest.mark.slow
def test_entries_are_marked_in_force_coming_or_superseded_on_the_page_and_in_the_api(
    cast, revision, monkeypatch
):
    upload(cast, revision, "0001,1\n0002,2.5\n0003,0.5", effective="2021-01-01").submit("accept/")
    upload(cast, revision, "0001,1\n0002,2\n0003,0.5", effective="2020-01-01").submit("accept/")
    assert present("test") == [1, 2.5, 0.5]
    filing = filed(cast)
    decide(cast.reviewer, filing)
    # Premiums of 40,000, 45,000 and 50,100.
    assert standings(cast) == [("superseded", None), ("in force", 0.125), ("coming", 0.1133)]
    assert "Superseded Uploaded by the bureau" in cast.reviewer.get("/").follow("Rates in force")
    assert "1 Jan 2021 Uploaded by the bureau Full rates 3 +12.5%" in pdf_text(document(filing, "filing.pdf"))
    token = new_token(cast)
    assert api(cast, token, state="NY", **{"class": "0002"}).json()["rates"][0]["rate"] == "2.50"
    later = ahead(30)
    monkeypatch.setattr(timezone, "localdate", lambda *at: later)
    assert [status for status, _ in standings(cast)] == ["superseded", "superseded", "in force"]
    assert "Approved In force" in cast.staff.get(link("filings"))
    assert cast.elsewhere.get(link("timeline", "NY")).status == 404


def test_an_upload_cannot_replace_an_order_and_one_made_in_error_can_be_struck_out(cast, revision, filing):
    decide(cast.reviewer, filing)
    assert "Only its department can change those" in upload(cast, revision, "0001,9", effective=ahead(30))
    assert "full rates or loss costs" in upload(
        cast, revision, "0001,8", effective=ahead(40), published_as=""
    )
    assert "would take the place of" in upload(cast, revision, "0001,7", effective=ahead(40))
    assert "give these rates their date" in upload(cast, revision, "0001,6")
    assert not UploadedRates.objects.exists()
    dating = cast.staff.get(link("date_rates", "test")).submit(states="NY", effective=ahead(50), kind="full")
    dating.confirm()
    token = new_token(cast)
    assert api(cast, token, state="NY", date=ahead(50)).json()["source"] == "uploaded"
    cast.staff.get(link("strike_rates", UploadedRates.objects.get().pk)).submit(reason="The wrong year")
    assert api(cast, token, state="NY", date=ahead(50)).json()["filing"] == filing.pk


@pytest.mark.slow
def test_loss_costs_against_full_rates_are_named_and_given_no_change(cast, filing):
    decide(cast.reviewer, filing)
    load(two_states({"loss_costs": True}, selections=ADOPTED), "costs")
    cast.staff.get(link("file_state", "costs", "NY")).follow("Give a reason").submit(reason="A new law")
    second = filed(cast, slug="costs", effective=ahead(400))
    page, text = decide(cast.reviewer, second), pdf_text(document(second, "filing.pdf"))
    # The ratio would be 40,000 over 50,100.
    for said in (
        text,
        page.text,
        cast.staff.get(link("filings")).text,
        cast.staff.get(link("timeline", "NY")).text,
    ):
        assert ("From full rates to loss costs" in said, "-20." in said) == (True, False)
    assert "Fill this in" in look_over(cast, "IL", "costs")
    assert "From full rates to loss costs" in look_over(cast, "IL", "costs", held="full")


@pytest.mark.slow
def test_an_open_filing_says_when_another_approval_has_come_before_it(cast, filing):
    load(two_states(selections=ADOPTED), "other")
    later = filed(cast, slug="other", effective=ahead(400))
    decide(cast.reviewer, filing, level(0.8))
    # 50,100 over 40,000.
    assert "approved as modified): +25.3%" in cast.reviewer.get(later.get_absolute_url())
    assert "Overall change +25.3% Change in premium ($) +10,100 As filed +11.3%" in restated(
        cast.reviewer, later
    )


@pytest.mark.slow
def test_a_new_revision_starts_from_the_timeline_and_a_made_up_one_keeps_apart(cast, filing):
    decide(cast.reviewer, filing)
    cast.staff.get(link("new_revision")).submit(
        title="Fresh", policy_years="2021", states="NY", preset="current"
    )
    assert present(Revision.objects.latest("pk").slug) == [1.25, 2.5, 0.63]
    load(two_states({"made_up": True}, selections=ADOPTED), "play")
    assert "The base has moved" not in cast.staff.get(link("file_state", "play", "NY"))


@pytest.mark.slow
def test_striking_an_upload_puts_back_the_rates_that_it_replaced(cast, revision):
    cast.staff.get(link("next_revision", "test")).submit(title="Next")
    upload(cast, revision, "0001,1.2\n0002,3\n0003,0.6", effective="2020-07-01").submit("accept/")
    assert [present("test"), present("next")] == [[1.2, 3, 0.6]] * 2
    load(
        two_states(
            selections=ADOPTED, present_rates="state,class_code,rate\nNY,0001,1.2\nNY,0002,3\nNY,0003,0.6"
        ),
        "other",
    )
    cast.staff.get(link("strike_rates", UploadedRates.objects.get().pk)).submit(reason="The wrong file")
    assert [present("test"), present("next")] == [[1, 2.5, 0.5]] * 2
    assert "which were struck out" in look_over(cast, slug="other")
    assert "+11.3%" in look_over(cast)


@pytest.mark.slow
def test_full_rates_become_a_loss_cost_revisions_present_rates_only_when_asked_for_and_are_named(
    cast, filing
):
    load(two_states({"loss_costs": True}, selections=ADOPTED), "costs")
    cast.staff.get(link("next_revision", "costs")).submit(title="Next")
    decide(cast.reviewer, filing)
    assert present("next") == [1, 2.5, 0.5]
    page = cast.staff.get(link("rates_in_force", "costs")).submit(
        states=f"NY disposition-{filing.disposition.pk}"
    )
    assert "this revision makes loss costs" in page
    page.confirm()
    assert present("costs") == [1.25, 2.5, 0.63]
    for url in (link("rates", "costs", state="NY"), link("rate", "costs", "NY", "0001"), "/revisions/costs/"):
        page = cast.staff.get(url)
        assert ("rom full rates to loss costs" in page, "-20.0%" in page) == (True, False)


@pytest.mark.slow
def test_an_approval_says_when_the_rates_before_it_have_changed(cast, filing):
    decide(cast.reviewer, filing)
    load(two_states(selections=ADOPTED), "other")
    cast.staff.get(link("rates_in_force", "other")).submit()
    decide(cast.reviewer, later := filed(cast, slug="other", effective=ahead(400)))
    decide(cast.reviewer, filing, level(0.8))
    # 50,100 over 40,000.
    assert "+25.3% (0.0% when ordered)" in cast.reviewer.get("/")
    assert "have changed since the order" in cast.reviewer.get(later.get_absolute_url())


def test_approved_rates_cannot_be_given_an_earlier_date_and_an_unlikely_upload_is_questioned(cast, filing):
    decide(cast.reviewer, filing)
    other = load(two_states(selections=ADOPTED), "other")
    cast.staff.get(link("rates_in_force", "other")).submit()
    dating = cast.staff.get(link("date_rates", "other"))
    assert "already on its timeline" in dating.submit(states="NY", effective="2020-01-01", kind="full")
    page = upload(cast, other, "0001,12.5\n0002,25\n0003,6.3", effective="2020-01-01")
    assert ("are +900.0% from those" in page, "would come before" in page) == (True, True)


def test_present_rates_that_were_only_proposed_stop_a_filing(cast, revision):
    cast.staff.get(link("next_revision", "test")).submit(title="Next")
    assert "The base" not in cast.staff.get(link("file_state", "next", "NY"))
    upload(cast, Revision.objects.get(slug="next"), "0001,1.25\n0002,2.5\n0003,0.63").submit("accept/")
    assert "which were not approved here" in cast.staff.get(link("file_state", "next", "NY"))
    assert "The base has moved in NY:" in cast.staff.get("/revisions/next/")
