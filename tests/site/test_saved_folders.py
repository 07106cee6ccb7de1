"""Revision folders after a spreadsheet has saved them. All are made up, or hold the papers' figures."""

import datetime

import pytest

from ratecouncil.refusal import RefusalError
from revisions.folder.export import export_files
from revisions.folder.files import read_path, read_zip, write_zip
from revisions.folder.loading import read_folder
from tests.folders import DATA, load, rates_of, two_states

pytestmark = pytest.mark.usefixtures("db")


def saved(name):
    return read_path(DATA / "messy/folders" / name)


@pytest.mark.parametrize(
    "name", ["loadings.xlsx", "Loadings.ods", "loadings.csv.txt", "tables/loadings.csv", "expenses.xlsx"]
)
def test_a_table_that_would_be_left_out_is_refused_by_name(name):
    files = {one: data for one, data in two_states().items() if one != "loadings.csv"} | {name: b"x"}
    with pytest.raises(RefusalError, match=name):
        read_folder(read_zip(write_zip("test", files)))


def test_loadings_saved_as_a_workbook():
    with pytest.raises(RefusalError, match=r"Save it as loadings\.csv"):
        read_folder(saved("loadings-saved-as-xlsx"))


def test_any_other_file_is_named(cast):
    revision = load(read_zip(write_zip("test", two_states() | {"README.md": b"x", "cards.xlsx": b"x"})))
    page = cast.staff.get(revision.get_absolute_url())
    assert "README.md: this file is not read. cards.xlsx: this file is not read, and cards.csv is." in page


def test_percents_and_years_of_two_digits():
    trends = read_folder(saved("trend-percent")).tables["factors"].rows["value"]
    assert trends.astype(float).tolist() == [1.4, 1.3, 1.2, 1.1, 1]
    call = read_folder(saved("two-digit-years")).tables["loss_ratios"].rows
    assert call["valued"].tolist() == [datetime.date(1917, 12, 31)]


def test_codes_get_their_zeros_back():
    whole = load(read_path(DATA / "revisions/worked-rate-1920"))
    assert rates_of(load(saved("zeros-lost-width-4"))) == rates_of(whole)
    one_table = load(two_states(present_rates="state,class_code,rate\nNY,1,7"))
    assert one_table.manual.present_rates.get().class_code == "0001"


def test_short_codes_that_are_meant_come_back_as_they_were():
    revision = load(
        two_states(
            {"code_width": 0}, classifications="code,other_wordings\n1,Other", cards="", present_rates=""
        )
    )
    revision.manual.code_width = 4
    revision.manual.save()
    again = load(export_files(revision), slug="again")
    assert again.manual.wordings() == {"1": ["Other"]}


def test_a_social_security_number_in_any_file_is_refused():
    selections = "class_code,scope,division,pure_premium,reason\n0001,national,total,1,See 000-00-0000"
    with pytest.raises(RefusalError, match=r"selections\.csv: it has what looks like"):
        read_folder(two_states(selections=selections))
