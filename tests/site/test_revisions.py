import io

import openpyxl
import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ratecouncil.audit.models import Event
from ratecouncil.files.models import StoredFile
from ratecouncil.jobs.models import Job
from ratecouncil.pages.links import link
from ratecouncil.records import AppendOnlyError
from revisions.folder.files import read_path, read_zip, write_path, write_zip
from revisions.models import Revision
from revisions.ratemaking.presets import PRESETS
from revisions.runs import store
from revisions.worksheets.catalogue import WORKSHEETS
from tests.folders import (
    ADOPTED,
    csv,
    folder,
    load,
    made_up,
    mark_combined,
    published,
    rates_of,
    results,
    two_states,
)
from tests.people import file


def test_two_folders_with_the_same_codes_do_not_mix(cast):
    one = load(two_states())
    other = load(
        two_states(
            cards=(
                "carrier,state,policy_year,class_code,payroll,temporary_losses\nSecret"
                " Mutual,NY,2020,0001,100,8"
            )
        ),
        "other",
    )
    call_command("recompute", "test", stdout=io.StringIO(), stderr=io.StringIO())
    assert (rates_of(one)["NY", "0001"], rates_of(other)["NY", "0001"]) == (1.25, 10)


@pytest.mark.slow
def test_an_exported_folder_gives_the_same_results_elsewhere(cast, tmp_path):
    load(
        made_up(selected=0.5)
        | {
            "worksheets/limit-factors.toml": (
                b'[[tables.cases]]\nname = "A"\nshare = 0.5\nwage = 30\nreason = "Why"\n'
            )
        }
    )
    call_command("export_revision", "made-up", tmp_path / "one")
    load(read_path(tmp_path / "one"), "again")
    call_command("export_revision", "again", tmp_path / "two")
    names = [
        path.relative_to(tmp_path / "one")
        for path in (tmp_path / "one").rglob("*.*")
        if path.name != "revision.toml"
    ]
    assert {"wages.csv", "limit-factors.toml", "indications.csv"} <= {name.name for name in names}
    for name in names:
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes(), name


@pytest.mark.parametrize(
    ("name", "data", "said"),
    [
        ("states.csv", b"state,colour\nNY,red\n", "states.csv.*colour"),
        ("revision.toml", two_states({"colour": 1})["revision.toml"], "colour: unknown key"),
        ("factors.csv", b"factor,value\nwage,2\n", "row 2.*payroll"),
        ("factors.csv", b"", "No conversion factor for IL"),
        ("selections.csv", csv(ADOPTED.replace("0003", "0009")), "row 4.*0009"),
        ("card.csv", b"", "card.csv: unknown file"),
        ("worksheets/laws.toml", b"[parameters]\nterm = -1\n", "laws.toml, parameters, term"),
    ],
)
def test_a_faulty_folder_is_refused_whole(cast, tmp_path, name, data, said):
    write_path(tmp_path, two_states() | {name: data}, [])
    with pytest.raises(CommandError, match=said):
        call_command("load_revision", tmp_path)
    assert (Revision.objects.count(), StoredFile.objects.count()) == (0, 0)


def test_a_zip_goes_in_and_out_through_the_browser(cast):
    page = (
        cast.staff.get("/")
        .follow("Upload a revision folder")
        .submit(file=file(write_zip("any", published("worked-rate-1920")), "a.zip"))
    )
    assert "5.81" in page.follow("Rate sheets")
    assert "cards.csv" in read_zip(page.submit("folder/").follow("Download").response.content)
    assert "is in use" in cast.staff.get(link("upload_revision")).submit(
        file=file(write_zip("any", published("worked-rate-1920")), "a.zip")
    )


def test_a_zip_with_a_path_that_leads_outside_is_refused(cast):
    assert "leads outside" in cast.staff.get(link("upload_revision")).submit(
        file=file(write_zip("a", two_states() | {"../../x.csv": b"x"}), "a.zip")
    )


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_starts_a_revision_with_a_checklist(cast, preset):
    page = cast.staff.get(link("new_revision")).submit(
        title="Next", policy_years="2020-2021", preset=preset, basic_state="NY"
    )
    assert "List the classes · a published rate table will do" in page
    before = Revision.objects.get().settings
    assert "The settings are saved" in cast.staff.get(link("settings", "next")).submit()
    assert Revision.objects.get().settings == before


@pytest.mark.parametrize(
    "tables", [{"states": "state", "classifications": "code"}, {"classifications": "code"}, {}]
)
def test_the_pages_of_a_bare_revision_open_from_the_database(cast, tables):
    files = folder(**tables)
    files["revision.toml"] = files["revision.toml"].replace(b'basic_state = "NY"', b"")
    load(files)
    # As in a server that did not make the run itself.
    for cache in (store._snapshots, store._runs):
        cache.clear()
    routes = "revision rates exhibit balance computed_factors progress first_class class_list final_lists"
    for route in f"{routes} expected_losses book group_sheet filing_board compare".split():
        assert cast.staff.get(link(route, "test")).status == 200
    assert not Job.objects.filter(status="failed").exists()


@pytest.mark.slow
def test_rates_with_no_cards_open_from_the_database(cast):
    load(published("worked-rate-1920"), "test")
    for cache in (store._snapshots, store._runs):
        cache.clear()
    assert "Rate, rounded half up 5.81" in cast.member.get(link("rate", "test", "CT", "0001"))
    assert "CT 3.00 3.00 5.81 5.81" in cast.member.get(link("preview", "test", "0001"))
    cast.member.get(link("class_sheet", "test", "0001")).submit(reason="Same", **{"value-medical": "0.5"})
    assert rates_of(Revision.objects.get())["CT", "0001"] == 5.81
    assert all(cast.member.get(link("worksheet", "test", name)).status == 200 for name in WORKSHEETS)


def test_a_failure_shows_its_cause_and_leaves_the_last_good_run(cast):
    revision = load(two_states())
    cast.staff.get(link("factors", "test")).follow("Edit").submit(remove="1")
    assert "1.25" in cast.member.get(link("rates", "test"))
    page = cast.staff.get(revision.get_absolute_url())
    assert "No conversion factor for IL, policy year 2020" in page
    page.follow("Put it right").submit(value="4")
    assert rates_of(revision)["NY", "0001"] == 1.88


def test_likely_slips_in_factors_and_loadings_are_caught(cast):
    load(two_states())
    factor, loading = (cast.staff.get(link(route, "test")) for route in ("add_factor", "add_loading"))
    assert "with no comma" in factor.submit(factor="projection", value="1,050")
    asked = factor.submit(factor="projection", value="105")
    assert "Did you mean 1.05?" in asked
    assert "Is that meant?" in asked.confirm().follow("Overview")
    assert "only in capitals" in loading.submit(item="Expense", how="share_of_rate", value="0.3", state="IL")
    assert (
        "100% or more in IL"
        in loading.submit(item="tax", how="share_of_rate", value="0.8", state="IL").confirm()
    )


def test_a_rate_is_explained_from_cards_to_the_last_cent(cast):
    load(two_states(selections=ADOPTED))
    mark_combined()
    page = cast.member.get(link("rates", "test"), state="IL").follow("0001")
    for step in (
        "Temporary 5 5,000 5,000 2.000 10,000",
        "× Translation 0.500",
        "= Before rounding 0.625",
        "Rate, rounded half up 0.63",
    ):
        assert step in page
    assert "Conversion IL 2.000" in page.follow("2.000")
    assert "Translation factor, as used 0.500" in page.follow("0.500")


def test_the_exhibits_of_the_papers_are_pages(cast):
    load(published("machine-shops-1920"))
    load(published("illinois-conversion-1920"))
    mark_combined()
    exhibit = cast.member.get(link("exhibit", "machine-shops-1920", **{"class": "3632"}))
    assert all(
        words in exhibit
        for words in (
            "All states 314,545,100 126 554,400 0.18",
            "2,431,363 0.77 799,598 0.25",
            "Eastern region",
        )
    )
    assert "R: the first over the second 1.838" in cast.member.get(
        link("computed_factors", "illinois-conversion-1920")
    ).follow("1.814")


def test_two_people_editing_one_row_do_not_overwrite_each_other(cast):
    revision = load(two_states())
    first, second = (cast.staff.get(link("loadings", "test")).follow("Edit") for _ in range(2))
    first.submit(value="0.5")
    again = second.submit(value="0.6")
    assert "Someone else changed value from 0.2 to 0.5" in again
    assert rates_of(revision)["NY", "0001"] == 2.00
    again.submit()
    assert rates_of(revision)["NY", "0001"] == 2.50


def test_the_manual_is_changed_and_next_year_starts_from_this_one(cast):
    revision = load(two_states())
    cast.staff.get(link("next_revision", "test")).submit(title="Next", policy_years="2020-2021")
    following = Revision.objects.get(slug="next")
    cast.staff.get(link("releases", "next")).submit()
    assert "0001 Bakeries 1.00 1.25 +25.0%" in cast.member.get(link("rates", "next"), state="NY")
    manual = following.manual
    for code, changes in (
        ("0002", {"merged_into": "0001"}),
        ("0003", {"special_state": "IL", "description": "Stores"}),
    ):
        cast.staff.get(link("edit_classes", manual.pk, manual.classes.get(code=code).pk)).submit(**changes)
    assert rates_of(following) == {("NY", "0001"): 1.88, ("IL", "0001"): 0.94, ("IL", "0003"): 0.31}
    assert "Shops Stores" in cast.member.get(link("editions", manual.pk))
    assert len(rates_of(revision)) == 6


def test_a_class_with_cards_cannot_be_removed(cast):
    manual = load(two_states()).manual
    page = cast.staff.get(link("edit_classes", manual.pk, manual.classes.get(code="0001").pk))
    assert "Discontinue or merge it instead" in page.submit(remove="1")


def test_a_list_is_sorted_filtered_and_exported(cast):
    load(two_states())
    asked = link("rates", "test", state="NY", sort="-rate", industry_group="Making")
    assert [line.split(",")[0] for line in cast.member.get(asked + "&export=csv").html.splitlines()[1:]] == [
        "0002",
        "0001",
    ]
    sheet = openpyxl.load_workbook(
        io.BytesIO(cast.member.get(asked + "&export=xlsx").response.content)
    ).active
    assert [cell.value for cell in sheet[2]][:4] == ["0002", "Foundries", 2.5, 2.5]


def test_the_audit_log_cannot_be_rewritten(cast):
    load(two_states())
    cast.staff.get(link("add_factor", "test")).submit(
        factor="projection", value="1.1", reason="Costs are rising"
    )
    assert "Test staff Revision Test Added factor projection" in cast.staff.get(link("audit_log"), q="rising")
    with pytest.raises(AppendOnlyError):
        Event.objects.all().delete()


def test_queries_do_not_grow_with_the_rows(cast):
    def queries(revision):
        code, counts = results(revision).converted.order[0], []
        for url in (
            link("class_sheet", revision.slug, code),
            link("preview", revision.slug, code),
            link("rates", revision.slug),
            link("rate", revision.slug, "NY", code),
        ):
            cast.member.get(url)
            with CaptureQueriesContext(connection) as asked:
                assert cast.member.get(url).status == 200
            counts.append(len(asked))
        return counts

    assert queries(load(made_up())) == queries(load(made_up(slug="larger", classes=70, states=10)))
