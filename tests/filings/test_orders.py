"""An order: what it freezes, and what guards it."""

import hashlib
import io

import openpyxl
import pytest
from django.utils import timezone

from ratecouncil.jobs.queue import hourly
from ratecouncil.pages.links import link
from revisions.filings import frozen
from revisions.filings.models import Disposition
from tests.folders import ADOPTED, load, two_states
from tests.people import Forms, file

from .steps import (
    ahead,
    api,
    approved,
    confirmed,
    decide,
    file_rates,
    filed,
    level,
    look_over,
    new_token,
    pdf_text,
    project,
    restated,
    table,
)


def rates(cast, filing):
    return [(row["rate"], row["minimum_premium"]) for row in table(approved(cast.staff, filing, "rates.csv"))]


def test_every_document_of_a_modified_approval_has_the_ordered_rates_and_date(cast, filing):
    before = frozen.files_of(filing.latest)
    page = decide(cast.reviewer, filing, level(0.8), effective=ahead(70), uploads=file(b"x", "study.txt"))
    effective = filing.disposition.effective
    said = f"{effective.day} {effective:%b %Y}"
    # 1.00, 2.00 and 0.50 make 40,000, against 45,000.
    assert rates(cast, filing) == [("1.00", "110"), ("2.00", "210"), ("0.50", "60")]
    served = api(cast, new_token(cast), state="NY", date=effective).json()
    assert [(row["rate"], str(row["minimum_premium"])) for row in served["rates"]] == rates(cast, filing)
    manual, order = (pdf_text(approved(cast.reviewer, filing, name)) for name in ("manual.pdf", "order.pdf"))
    assert all(words in manual for words in ("0002 Foundries 2.00 210", said, "The rule for New York"))
    assert all(
        words in order
        for words in ("-11.1%", "-5,000", said, "Too high", "0002 Foundries 2.50 2.50 2.00", "study.txt")
    )
    sheet = openpyxl.load_workbook(io.BytesIO(approved(cast.staff, filing, "workbook.xlsx")), data_only=True)[
        "Rates"
    ]
    assert [row[2:5] for row in sheet.values][1:] == [(1, 1, 0), (2, 2, 0), (0.5, 0.5, 0)]
    working = page.follow("Approved rates").follow("0002")
    assert all(
        words in working for words in ("× Projection 0.800", "Rate, rounded half up 2.00", "As filed 2.50")
    )
    assert "Overall change -11.1%" in page
    for listed in (
        cast.staff.get(link("filing_board", "test")),
        cast.staff.get(link("filings")),
        cast.reviewer.get("/"),
    ):
        assert ("-11.1%" in listed, "+11.3%" in listed) == (True, False)
    sums = approved(cast.staff, filing, "SHA256SUMS")
    assert hashlib.sha256(sums).hexdigest() == served["approved_hash"] != served["filing_hash"]
    assert hashlib.sha256(approved(cast.staff, filing, "attachment-study.txt")).hexdigest().encode() in sums
    assert frozen.files_of(filing.latest) == before


@pytest.mark.slow
def test_an_order_takes_the_figure_that_is_in_the_form_and_restates_it(cast, filing):
    trial = cast.reviewer.get(link("modify", filing.pk, **level(0.95)))
    assert 'method="post"' not in trial.html.partition("<main")[2]
    page = restated(cast.reviewer, filing, level(0.9))
    # 1.13, 2.25 and 0.56 make 45,000.
    assert all(
        words in page for words in ("projection factor by 0.900", "Overall change 0.0%", "2.50 2.50 2.25")
    )
    assert not Disposition.objects.exists()
    assert "Too high" in page.submit(back="1").html
    assert "Something changed" in page.submit(effective=ahead(45))
    assert not Disposition.objects.exists()


@pytest.mark.slow
def test_a_restated_order_is_not_given_on_another_version(cast, filing):
    trial, page = (
        cast.reviewer.get(link("modify", filing.pk, **level(0.9), on=1)),
        restated(cast.reviewer, filing),
    )
    project(cast, "1.1")
    file_rates(cast)
    assert "has amended the filing since" in confirmed(page)
    assert "has amended the filing since" in cast.reviewer.get(trial.url + "&order=1")
    assert not Disposition.objects.exists()


@pytest.mark.slow
def test_doubtful_orders_are_questioned(cast, filing):
    assert "mean to go on" not in restated(cast.reviewer, filing)
    assert "more than a year and a half ahead" in restated(cast.reviewer, filing, effective=ahead(3650))
    assert "so 0.15 means 0.15%" in restated(cast.reviewer, filing, {"cap": "0.15"})
    assert "That changes no rate" in restated(cast.reviewer, filing, level(1))
    cast.reviewer.get(link("add_item", filing.pk)).submit(text="Why?").follow("Send the letter").submit()
    page = restated(cast.reviewer, filing)
    assert "Your objection is still open" in page
    assert "Nothing was done" in page.submit()
    confirmed(page)
    load(two_states(selections=ADOPTED), "other")
    second = filed(cast, slug="other")
    assert "which have the same date" in restated(cast.reviewer, second)
    assert "and end when those begin" in restated(cast.reviewer, second, effective=ahead(1))
    decide(cast.reviewer, second)
    assert "Approved Superseded" in cast.staff.get(filing.get_absolute_url())


def test_a_date_in_the_past_is_questioned_on_both_sides(cast, revision):
    assert "is 10 days ago" in look_over(cast, effective=ahead(-10))
    filing = filed(cast, effective=ahead(-10))
    assert "is 10 days ago" in restated(cast.reviewer, filing)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        # 0.50 × 1.15 is 0.575, which must not round up through the cap.
        ({"cap": "15"}, [("1.15", "125"), ("2.50", "260"), ("0.57", "67")]),
        (
            {"cap": "15", "class0": "0001", "most0": "20", "unit0": "cap"},
            [("1.20", "130"), ("2.50", "260"), ("0.57", "67")],
        ),
        (
            {"class1": "0002", "most1": "1.9", "unit1": "most"} | level(0.8),
            [("1.00", "110"), ("1.90", "200"), ("0.50", "60")],
        ),
    ],
)
def test_a_department_caps_one_class_or_all(cast, filing, changes, expected):
    decide(cast.reviewer, filing, changes)
    assert rates(cast, filing) == expected
    pages = frozen.read(filing.disposition.frozen, frozen.CLASSES)
    assert [page["blocks"][-1]["note"] for page in pages.values()] == [""] * 3


@pytest.mark.slow
def test_an_order_is_corrected_or_vacated_by_a_new_entry(cast, filing):
    token = new_token(cast)
    decide(cast.reviewer, filing, level(0.8))
    first, stale = filing.disposition, restated(cast.reviewer, filing, outcome="disapproved")
    wrong = approved(cast.staff, filing, "rates.csv")
    assert "corrects and replaces" in decide(cast.reviewer, filing, level(0.96))
    assert "Someone else has corrected" in confirmed(stale)
    assert (
        api(cast, token, state="NY", date=ahead(30)).json()["rates"][0]["rate"]
        == rates(cast, filing)[0][0]
        == "1.20"
    )
    assert "no longer counts" in cast.staff.get(first.get_absolute_url())
    assert cast.staff.get(link("order_document", filing.pk, first.pk, "rates.csv")).response.content == wrong
    decide(cast.reviewer, filing, outcome="vacated")
    assert filing.status == "in review"
    assert api(cast, token, state="NY", date=ahead(30)).status_code == 404
    assert cast.staff.get(f"/filings/{filing.pk}/approved/rates.csv").status == 404
    assert "The order is vacated" in cast.staff.get(link("inbox"))
    decide(cast.reviewer, filing)
    filed(cast)
    decide(cast.reviewer, filing, outcome="vacated")
    assert (filing.status, filing.dispositions.count()) == ("vacated", 5)


@pytest.mark.slow
def test_the_department_owns_the_clock_and_both_sides_are_reminded(cast, revision, monkeypatch):
    assert "review_days" not in cast.staff.get(link("file_state", "test", "NY")).html
    cast.reviewer.get(link("filings")).follow("Your review period").submit(review_days=10, deems="on")
    filing, other, days = filed(cast, effective=ahead(5)), filed(cast, "IL"), [ahead(n) for n in range(40)]
    assert (filing.due, other.due) == (days[10], days[30])
    cast.reviewer.get(filing.get_absolute_url()).follow("Extend the time").submit(
        due=days[20], reason="A hearing"
    )
    assert "A hearing" in cast.staff.get(link("letters", filing.pk))
    seen = []
    for day in (12, 13, 14, 19, 20, 21, 35):
        monkeypatch.setattr(timezone, "localdate", lambda *at, day=day: days[0 if at else day])
        hourly.send(None)
        reminded = (
            cast.users[name].inbox.filter(filing=filing, text__startswith="Reminder").count()
            for name in ("staff", "reviewer")
        )
        filing.refresh_from_db()
        seen.append((*reminded, filing.status))
    assert seen == [(n, n, "in review") for n in (0, 1, 1, 2, 2)] + [(2, 2, "approved")] * 2
    assert (filing.disposition.effective, "Deemed approved" in cast.staff.get(filing.get_absolute_url())) == (
        days[21],
        True,
    )
    other.refresh_from_db()
    assert other.status == "in review"


def test_a_change_of_rules_never_approves_a_filing_by_surprise(cast, filing):
    cast.reviewer.get(link("department")).submit(review_days=5, deems="on")
    filing.refresh_from_db()
    assert (filing.due, filing.deems) == (ahead(30), False)
    cast.reviewer.get(link("department")).submit(review_days=45, open_too="on")
    filing.refresh_from_db()
    assert (filing.due, filing.deems) == (ahead(45), True)


@pytest.mark.slow
def test_letters_are_pdfs_with_files_and_staff_can_take_back_what_is_not_sent(cast, filing):
    letters = link("letters", filing.pk)
    sending = (
        cast.reviewer.get(link("add_item", filing.pk)).submit(text="It is thin").follow("Send the letter")
    )
    cast.reviewer.get(link("add_item", filing.pk)).submit(text="And late", class_code="0001")
    page = sending.submit(uploads=file(b"ours", "ours.txt"))
    assert "A colleague has changed the letter" in page
    assert cast.staff.get(page.follow("ours.txt").url).status == 404
    page.submit()
    page = cast.staff.get(letters)
    assert page.follow("ours.txt").response.content == b"ours"
    assert "Item 1. The filing in general It is thin" in pdf_text(
        page.follow("The objection as").response.content
    )
    page = page.follow("Answer").submit(text="In error", attachments=file(b"1", "carrier.csv"))
    secret = page.follow("carrier.csv").url
    page = page.submit("remove/")
    assert ("In error" in page, cast.staff.get(secret).status) == (True, 404)
    page = (
        page.submit("remove/")
        .follow("Answer")
        .submit(text="Here is more")
        .follow("Answer")
        .submit(text="Sorry")
    )
    page = page.follow("Send the response").submit()
    response = pdf_text(cast.reviewer.get(letters).follow("The response as").response.content)
    assert ("Here is more" in response, "In error" in response) == (True, False)
    answer = filing.items.first().answers.get()
    assert "already been sent" in cast.staff.post(
        link("remove_answer", filing.pk, answer.pk), referer=letters
    )


@pytest.mark.slow
def test_vacating_opens_again_the_objection_that_the_order_passed_over(cast, filing):
    cast.reviewer.get(link("add_item", filing.pk)).submit(text="Why?").follow("Send the letter").submit()
    decide(cast.reviewer, filing)
    decide(cast.reviewer, filing, outcome="vacated")
    assert (filing.status, filing.due) == ("objection", ahead(14))
    assert "Send the response" in cast.staff.get(link("letters", filing.pk)).follow("Answer").submit(
        text="So"
    )


def on_to_the_order(page):
    fields = next(sent for _, _, sent in Forms(page.html).forms if "what0" in sent)
    return page.person.get(page.url.partition("?")[0], **fields, order=1)


@pytest.mark.slow
def test_a_correction_starts_from_the_standing_figures_and_keeps_its_date(cast, filing):
    decide(
        cast.reviewer, filing, level(0.96) | {"cap": "15", "class0": "0002", "most0": "2.3", "unit0": "most"}
    )
    assert "This no longer holds. Every class is capped at +15%" in restated(cast.reviewer, filing)
    page = cast.reviewer.get(link("dispose", filing.pk)).submit(figures="1")
    page = on_to_the_order(page)
    page = page.submit(effective=ahead(60), figures="1")
    confirmed(on_to_the_order(page).submit(reasons="Only the date"))
    order = filing.dispositions.latest("pk")
    assert (order.reasons, order.effective) == ("Only the date", ahead(60))
    assert [row["rate"] for row in table(approved(cast.staff, filing, "rates.csv"))] == [
        "1.15",
        "2.30",
        "0.57",
    ]


@pytest.mark.slow
def test_no_act_of_the_bureaus_brings_a_deadline_forward(cast, filing):
    def due(one=filing):
        one.refresh_from_db()
        return one.due

    cast.reviewer.get(link("extend", filing.pk)).submit(due=ahead(90), reason="A hearing")
    cast.reviewer.get(link("department")).submit(review_days=10, deems="on")
    project(cast, "0.9")
    filed(cast)
    assert (due(), filing.latest.number) == (ahead(90), 2)
    letters = cast.reviewer.get(link("add_item", filing.pk)).submit(text="It is thin")
    letters.follow("Send the letter").submit(due=ahead(7))
    assert due() == ahead(7)
    cast.staff.get(link("letters", filing.pk)).follow("Answer").submit(text="It is not")
    cast.staff.get(link("respond", filing.pk)).submit()
    assert (due(), filing.status) == (ahead(90), "in review")
    cast.staff.get(link("withdraw_filing", filing.pk)).submit(reasons="To start again")
    load(two_states(selections=ADOPTED), "copy")
    again = filed(cast, slug="copy")
    assert (again != filing, due(again)) == (True, ahead(90))


def test_the_trail_names_nothing_that_a_department_has_not_sent(cast, filing):
    restated(cast.reviewer, filing, uploads=file(b"x", "Our-doubts.txt"))
    cast.reviewer.get(link("dispose", filing.pk)).follow("Our-doubts.txt")
    cast.reviewer.get(link("modify", filing.pk, **level("0.9"), export="csv"))
    cast.admin.get(link("person", cast.staff.user.pk)).submit(administrator="on")
    assert "Nothing yet" in cast.staff.get(link("trail"))
    trail = cast.admin.get(link("trail"))
    assert trail.text.count("Downloaded a file of the department's own") == 2
    assert [words in trail.text.lower() for words in ("doubts", "modif", "/filings/")] == [False] * 3


def test_the_rate_level_may_be_ordered_as_a_signed_percent(cast, filing):
    assert "projection factor by 0.900" in cast.reviewer.get(link("modify", filing.pk, **level("-10%")))
    assert "with its sign" in cast.reviewer.get(link("modify", filing.pk, **level("10%")))
