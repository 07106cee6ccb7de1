import re

import pandas as pd
import pytest

from experience import reports
from experience.models import Submission
from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError
from revisions.folder.export import export_files
from tests.folders import csv, load, two_states
from tests.people import file

BY_POLICY = "carrier,state,policy_year,valued,bureau_premium,incurred_losses\nA,NY,2020,2021-12-31,900,500"
BY_ACCIDENT = "carrier,state,accident_year,valued,paid_losses,case_reserves\nA,NY,2020,2021-12-31,300,100"


def upload(cast, revision, text, **fields):
    page = cast.staff.get(link("upload", revision.call_id, "loss_ratios"))
    return page.submit(files=file(csv(text)), **fields)


def counted(revision):
    rows = reports.counted(revision.call, "loss_ratios")[["policy_year", "accident_year", "incurred_losses"]]
    return [[None if pd.isna(one) else one for one in row] for row in rows.to_numpy().tolist()]


def test_a_policy_year_and_an_accident_year_stand_side_by_side(cast):
    revision = load(two_states(loss_ratios=BY_POLICY))
    upload(cast, revision, BY_ACCIDENT).submit("accept/")
    both = [[2020, None, 50_000], [None, 2020, 40_000]]
    assert counted(revision) == both
    for route in ("board", "reports", "reported"):
        assert "Accident year" in cast.staff.get(link(route, revision.call_id, "loss_ratios"))
    assert counted(load(export_files(revision), "again")) == both
    page = upload(cast, revision, BY_ACCIDENT.replace("300", "350"))
    assert "A NY accident year 2020 2021-12-31" in page
    page = page.submit("accept/")
    assert counted(revision) == [both[0], [None, 2020, 45_000]]
    page.follow("Withdraw").submit(reason="Sent in error")
    assert counted(revision) == both


def test_a_folder_by_accident_year_is_written_without_policy_years(cast):
    assert export_files(load(two_states(loss_ratios=BY_ACCIDENT)))["loss_ratios.csv"] == csv(
        "carrier,state,accident_year,valued,paid_losses,incurred_losses\nA,NY,2020,2021-12-31,300,400"
    )


def test_the_form_says_what_a_bare_triangle_holds(cast):
    revision = load(two_states())
    form = {"carrier": "A", "state": "NY", "year_basis": "accident"}
    page = upload(cast, revision, "Year,1,2\n2020,10,15", unpivot="premium", premium_basis="bureau", **form)
    page.submit("accept/")
    rows = reports.counted(revision.call, "loss_ratios")
    assert rows[["accident_year", "bureau_premium"]].to_numpy().tolist() == [[2020, 1000], [2020, 1500]]


def test_a_call_that_cannot_be_right_is_refused_in_a_folder_and_on_the_page(cast):
    faulty = f"{BY_POLICY}000\nA,NY,2020,2022-12-31,900,0"
    said = "policy years of A (2020): losses to date that fall to nothing"
    with pytest.raises(RefusalError, match=re.escape(said)):
        load(two_states(loss_ratios=faulty))
    assert said in upload(cast, load(two_states()), faulty)
    assert Submission.objects.latest("pk").audit.errors == 1
