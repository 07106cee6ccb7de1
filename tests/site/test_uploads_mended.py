"""Mending a file on its page, what is remembered of that, and what stays cleared."""

import pytest

from experience.models import Carrier, Submission
from ratecouncil.jobs.models import Job
from ratecouncil.pages.links import link
from tests.folders import csv, load, rates_of, two_states
from tests.people import file
from tests.reading.books import xlsx
from tests.site.test_uploads import HEAD, upload


@pytest.fixture
def revision(cast):
    return load(two_states({"policy_years": [2019, 2020]}))


def send(cast, revision, data, table="cards", **fields):
    return cast.staff.get(link("upload", revision.call_id, table)).submit(
        files=file(data, "book.xlsx"), **fields
    )


def as_the_carrier_sends(sender, payroll, years):
    """A tab a year, in thousands, with its own codes for states and injuries, and a line of surcharges."""
    rows = [
        ["Co", "St", "Class", "Wages", "Injury", "Claim Count", "Indemnity", "Doctors", "Hospitals"],
        [sender, 31, 3, payroll, "05", 20, 20_000, 4000, "NULL"],
        ["", "", 3, "", "01", 1, 5000, 500, 500],
        ["", "", 900, 7, "05", 0, 0, 0, 0],
        ["Memo", "", "", 99, "", "", "", "", ""],
    ]
    return xlsx({**{f"PY {year}": rows for year in years}, "Notes": [["Made up"]]})


def test_a_file_is_mended_on_the_page_and_the_next_one_by_memory(cast, revision):
    page = send(cast, revision, as_the_carrier_sends("New One", 2000, [2020]))
    assert "Error" in page
    page = page.submit(
        **{
            "field0": "carrier",
            "fill0": "on",
            "fill1": "on",
            "field3": "payroll",
            "units3": "1000",
            "row0-5": "skip",
        },
        **{"field7": "medical_losses", "add7": "on", "field8": "medical_losses", "skipped_codes": "0900"},
        **{"of0": "state", "text0": "31", "means0": "NY", "text1": "NULL", "blank1": "on"},
    )
    # The codes that it could not read are now offered, after the two that are mapped.
    page = page.submit(means2="temporary", means3="death", sheet="PY 2020")
    assert "staff chose to skip the code (0900)" in page
    page = page.submit("clear/", reason="Surcharges, and a memo").submit("accept/")
    assert "Accepted" in page
    # (10,000 + 30,000) on 4,000,000 is 1.00.
    assert rates_of(revision)["NY", "0003"] == 1.25

    carrier = cast.staff.get(link("carriers", revision.call_id)).follow("New One")
    carrier.submit(naic="10001")
    again = send(cast, revision, as_the_carrier_sends(10001, 3000, [2019]), report="2")
    assert "Read as was last corrected for New One" in again
    again.submit("clear/", reason="As before").submit("accept/")
    # (10,000 + 2 × 30,000) on 7,000,000 is 1.00.
    assert rates_of(revision)["NY", "0003"] == 1.25
    assert "New One NY 2019 2 0003 3,000,000" in cast.staff.get(link("reported", revision.call_id, "cards"))


def test_what_is_remembered_gives_way_to_what_the_next_file_says(cast, revision):
    given = {"carrier": "B", "state": "NY", "policy_year": "2020"}
    first = upload(cast, revision, "Payroll in thousands\nClass,Payroll,Med A,Med B\n1,125,60,2", **given)
    first.submit(units1="1000", field2="medical_losses", field3="medical_losses", add2="on").submit("accept/")
    again = upload(
        cast, revision, "Payroll in hundreds\nClass,Payroll,Med A,Med B,Medical\n1,1300,60,2,62", **given
    )
    assert ("Error" in again, "the units set then are not applied" in again) == (True, True)
    assert "B NY 2020 1 0001 130,000 62 " in again.submit(units1="100")


def test_remembered_units_stay_with_their_heading(cast, revision):
    given = {"carrier": "B", "state": "NY", "policy_year": "2020"}
    upload(cast, revision, "Class,Wg\n1,125", **given).submit(field1="payroll", units1="1000").submit(
        "accept/"
    )
    again = upload(cast, revision, "Class,Payroll\n2,130000", **given)
    assert "B NY 2020 1 0002 130,000 " in again
    assert "drops 1 of its 1 card" in again


def test_a_worksheets_file_is_questioned_for_what_it_skips(cast, revision):
    data = csv("state,year\nNY,4\n,,,,,7\nIL,9")
    table = cast.staff.get(link("worksheet_table", revision.slug, "increasing-cost", "states"))
    asked = table.submit(file=file(data), reason="Made up")
    assert "Row 3, with 1 figure, is not read" in asked
    assert "Choose the file again" in asked.confirm()
    assert "Changed 2 rows" in asked.confirm(file=file(data))


def test_a_mend_made_from_an_older_reading_is_refused(cast, revision):
    first = upload(cast, revision, "Class,Zzz\n0001,10", carrier="B", state="NY", policy_year="2020")
    cast.staff.get(first.url).submit(field1="payroll", units1="1000")
    late = first.submit(field1="premium")
    assert "read again since you opened this page" in late
    assert "10,000" in late


def test_a_slip_in_a_mend_keeps_what_was_typed(cast, revision):
    page = upload(cast, revision, HEAD + "B,NY,2020,1,0001,10,,,").submit(skip0="two", cells0="F2 = 20")
    assert ("“two” is not a row's number" in page, "F2 = 20" in page) == (True, True)
    assert "Staff typed “20” over “10” in cell F2" in page.submit(skip0="")


def test_what_was_cleared_stays_cleared_where_a_correction_leaves_the_row_alone(cast, revision):
    rows = ["B,NY,2020,1,0001,1000,,1,-50", "B,NY,2020,1,0002,1000,,1,-60"]
    upload(cast, revision, HEAD + "\n".join(rows)).submit("clear/", reason="Recoveries").submit("accept/")
    corrected = ["B,NY,2020,1,0003,1000,,,", rows[1].replace("1000", "1100"), rows[0]]
    upload(cast, revision, HEAD + "\n".join(corrected))
    submission = Submission.objects.latest("pk")
    assert list(submission.open_warnings().values_list("rule", "row")) == [(254, 3)]
    assert submission.clearances.get().reason == "Recoveries"


def test_a_loss_cost_revision_asks_which_column_and_a_class_rated_per_head_is_noticed(cast):
    revision = load(two_states({"loss_costs": True}))
    page = upload(
        cast, revision, "CLASS CODE,,LOSS COST,RATE\n1,,2.03,5.39\n2,P,90,239", "present_rates", state="NY"
    )
    assert "could each be rate" in page
    assert "marks 0002 as rated per head" in page.submit(field3="ignore")
    upload(
        cast, revision, "Code,,Industry\n2,P,Making\n3,,Discontinued\n1,,Making", "classifications"
    ).submit("accept/")
    assert list(
        revision.manual.classes.order_by("code").values_list("exposure", "discontinued", "description")
    ) == [
        ("payroll", False, "Bakeries"),
        ("head", False, "Foundries"),
        ("payroll", True, "Shops"),
    ]


def test_a_factors_loss_by_its_title(cast, revision):
    upload(
        cast, revision, "Factor,State,Loss,Value\nDevelopment,New York,Temporary Total,2", "factors"
    ).submit("accept/")
    assert revision.factors.get(factor="development").loss == "temporary"


def test_five_hundred_files_go_up_at_once(cast, revision, monkeypatch):
    monkeypatch.setattr("ratecouncil.jobs.queue.send", lambda pk: None)
    form = cast.staff.get(link("upload", revision.call_id, "cards"))

    def files(number):
        return [file(csv(f"{HEAD}C{n},NY,2020,1,0001,{n},,,"), f"{n}.csv") for n in range(number)]

    assert "That is 501 files. Send up to 500" in form.submit(files=files(501))
    form.submit(files=files(500))
    assert len(Job.objects.get(kind="audit_many").arguments["submissions"]) == 500


def test_the_ready_files_are_accepted_together_as_they_were_seen(cast, revision):
    sent = [("B", 1000), ("C", 2000), ("D", -5), ("C", 2100)]
    files = [
        file(csv(f"{HEAD}{name},NY,2020,1,0001,{payroll},,,"), f"{payroll}.csv") for name, payroll in sent
    ]
    listed = cast.staff.get(link("upload", revision.call_id, "cards")).submit(files=files)
    upload(cast, revision, f"{HEAD}E,NY,2020,1,0001,3000,,,")
    assert "2100.csv: Other changes were made" in listed.submit("accept/")
    assert set(Carrier.objects.values_list("name", flat=True)) == {
        "B",
        "C",
        "Secret Mutual",
        "Hidden Casualty",
    }
