"""A new bureau's first revisions, with only a browser, counting what it takes."""

import io
from dataclasses import replace

import pandas as pd
import pytest

from revisions.filings.models import Filing
from revisions.models import Revision
from tests.folders import outside, rates_of
from tests.pricing.worlds import State, World
from tests.servers import wait_for

from . import bureau, steps
from .counting import Office

MOST_ACTIONS = 120


def take_in_the_reports(staff, files, *, nameless):
    staff.go_on("upload the carriers'").upload(files)
    staff.click(next(name for name in files if name.startswith(nameless))).sees("The file does not say this")
    if not staff.page.get_by_label("Carrier", exact=True).input_value():
        staff.fill(carrier=nameless)
    staff.click("Read it with this").accept()
    for _ in list(files)[1:]:
        staff.click("Next file waiting").accept()


def apply_the_worksheets(staff):
    staff.go_on("work through the worksheets").fill(reason="The usual choices")
    staff.click("Apply").sees("Applied:")
    staff.go_on("release the reports").sees("Concealed, by class")
    # A later report of some class differs from the last by one carrier's claims.
    if staff.page.get_by_label("I have read the warnings").count():
        staff.tick("I have read the warnings")
    staff.click("Issue the release").sees("Members now see its figures")


def adopt_every_class(office, classes):
    office.member.click("RateCouncil").go_on("select a pure premium")
    office.member.click("all", f"Move the {classes} ticked", "For")
    office.chair.click("RateCouncil", "1 motion to decide", "Close the ballot").sees("Carried")


def file_with_the_department(staff, **more):
    staff.fill(addressee="The Commissioner", statute="Section 1", bureau="Test Bureau", contact="The desk")
    staff.fill(actuary="Test actuary", purpose="The annual revision.", **more)
    staff.tick("has approved these statements").click("Look it over").confirm("File these rates")
    staff.page.wait_for_url("**/filings/*/", timeout=180_000)


def approve(reviewer):
    reviewer.click("RateCouncil", "Review the filing", "Decide").tick("Approved", exact=True)
    reviewer.fill(reasons="Adequate, and not excessive.").click("Look over the order")
    reviewer.confirm("Give this order").sees("effective on and after")


def approved_rates(reviewer):
    number = reviewer.page.url.split("/filings/")[1].split("/")[0]
    data = reviewer.page.request.get(f"/filings/{number}/approved/rates.csv").body()
    return pd.read_csv(io.BytesIO(data), dtype={"class_code": str}).set_index("class_code")["rate"]


def over_the_truth(rates, truth):
    return (truth["code"].map(rates) @ truth["payroll"]) / (truth["rate"] @ truth["payroll"]) - 1


def test_a_single_state_bureau_files_loss_costs_and_revises_them_next_year(window):
    table, office = outside(bureau.TABLE), Office(window)
    office.invite("NC")
    staff = office.staff

    office.part = "the manual"
    staff.click("RateCouncil", "New revision").tick("Publish loss costs")
    years = f"{bureau.YEARS[0]} to {bureau.YEARS[-1]}"
    staff.fill(basic_state="NC", policy_years=years, effective=str(bureau.EFFECTIVE), adjustment="20%")
    staff.click("Start the revision").go_on("list the classes")
    staff.upload({table.name: table.read_bytes()}).accept()
    staff.click("as the present loss costs").sees("from 1 Apr 2023").accept()

    office.part = "reports"
    take_in_the_reports(staff, bureau.files(), nameless="Dogwood Fund")
    office.part = "pricing and selecting"
    apply_the_worksheets(staff)
    adopt_every_class(office, 552)
    office.chair.go_on("adopt the revision").fill(reason="All is decided.").click("Adopt the revision")
    office.chair.sees("Reopen the revision")

    office.part = "filing and approval"
    file_with_the_department(staff.go_on("file each state's rates"))
    approve(office.reviewer)
    approved = approved_rates(office.reviewer)

    office.part = "next year"
    staff.click("RateCouncil", f"Loss costs for April {bureau.EFFECTIVE.year}")
    staff.click("Start next year's", "Start it")
    take_in_the_reports(staff, bureau.files(1), nameless="Dogwood Fund")
    apply_the_worksheets(staff)
    staff.go_on("select a pure premium")
    steps.settled(staff.page)

    latest = Revision.objects.latest("pk")
    present = latest.manual.rates_frame().set_index("class_code")["rate"]
    revised = {code: rate for (_, code), rate in rates_of(latest).items()}
    misses = over_the_truth(approved, bureau.truth()), over_the_truth(revised, bureau.truth(1))
    print(office.counts.total(), dict(office.counts), misses)
    assert misses == pytest.approx((0, 0), abs=0.02)
    assert present.astype(float).to_dict() == approved.to_dict()
    assert office.counts.total() < MOST_ACTIONS, office.counts


def test_a_national_revision_on_the_preset_of_1920_takes_no_more(window):
    states = [State("NY", trend=(1.01, 1.03)), State("IL", 0.7), State("PA", 0.85, trend=(0.98, 1.02))]
    states = [replace(state, ends=False) for state in states]
    classes = [(4e9 / cost, cost, "Heavy", 1) for cost in (0.6, 1.2, 2.5, 3.1, 4.4, 6.0)]
    world = World(states, tuple(classes), call="parts", limited=True)
    files, office = world.files(), Office(window)
    office.invite("NY")
    staff = office.staff

    office.part = "the manual"
    staff.click("RateCouncil", "New revision").tick("1920 (Michelbacher)").tick("Illinois", "Pennsylvania")
    staff.fill(basic_state="NY", policy_years="2020 to 2023", effective=str(world.effective))
    staff.click("Start the revision")
    for step, name in (
        ("list the classes", "classifications.csv"),
        ("upload the present rates", "present_rates.csv"),
        ("upload the carriers' Schedule Z cards", "cards.csv"),
        ("upload the carriers' loss ratio call", "loss_ratios.csv"),
    ):
        staff.go_on(step).upload({name: files[name]}).accept()

    office.part = "pricing and selecting"
    apply_the_worksheets(staff)
    adopt_every_class(office, 6)
    office.chair.go_on("adopt the revision").fill(reason="All is decided.").click("Adopt the revision")
    office.chair.sees("Reopen the revision")

    office.part = "filing and approval"
    staff.go_on("file each state's rates")
    for state in states:
        staff.fill(**{f"{state.code}-addressee": "The Commissioner", f"{state.code}-statute": "Section 1"})
    staff.fill(bureau="Test Bureau", contact="The desk", actuary="Test actuary", purpose="The revision.")
    staff.tick("has approved these statements").click("Look them over").confirm("File these rates")
    wait_for(lambda: Filing.objects.count() == len(states), 300)
    approve(office.reviewer)

    rates, truth = rates_of(Revision.objects.get()), world.truth()
    # The world's own loading is 30% and a cent. The preset's is 38% and a cent.
    truth = truth.assign(code=truth["class_code"], rate=(truth["rate"] - 0.01) * 0.7 / 0.62 + 0.01)
    misses = {
        state: over_the_truth({code: rates[state, code] for code in own["code"]}, own)
        for state, own in truth.groupby("state")
    }
    print(office.counts.total(), dict(office.counts), misses)
    assert misses == pytest.approx(dict.fromkeys(misses, 0), abs=0.02)
    assert approved_rates(office.reviewer).to_dict() == {c: r for (s, c), r in rates.items() if s == "NY"}
    assert office.counts.total() < MOST_ACTIONS, office.counts
