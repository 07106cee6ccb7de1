"""What earlier releases stored must open in every later one. These fixtures are never written again."""

import json
import lzma
import sqlite3
from contextlib import closing

import pytest

from revisions.folder.files import read_zip
from tests.folders import DATA, load, rates_of

RELEASE = DATA / "release-1.0"
EXPECTED = json.loads((RELEASE / "expected.json").read_text())
REPORT = """
import json
from revisions.filings import frozen
from revisions.runs.compute import compute
from revisions.runs.store import open_run

def rates(run):
    return {f"{row.state} {row.class_code}": row.rate for row in open_run(run).rating.rates.itertuples()}

revision, versions = Revision.objects.get(slug="test"), Version.objects.order_by("pk")
print(json.dumps({
    "stored": rates(revision.run),
    "recomputed": rates(compute(revision, afresh=True)),
    "hashes": [[one.content_hash, frozen.content_hash(frozen.files_of(one))] for one in versions],
    "pages": [frozen.read(one, frozen.CLASSES)["0001"]["facts"]["Rate"] for one in versions],
    "approved": list(ApprovedRate.objects.order_by("class_code").values_list("rate", flat=True)),
}))
"""


UPGRADE = """
from django.conf import settings
from django.core.management import call_command
from django.test.utils import setup_test_environment
from ratecouncil.jobs.queue import enqueue
from tests.people import Person, everything_seen_by

call_command("migrate", verbosity=0)
setup_test_environment()
settings.JOBS_INLINE = True
"""
EVERY_PAGE = """
for name in {people}:
    but = "^/static/|[?&](export|download|sort|page)=|^/revisions/(?!{slug}/)"
    assert len(list(everything_seen_by(Person(User.objects.get(username=name)), but))) > 5
"""


def upgraded(processes, script, file=RELEASE / "database.sqlite3.xz", *statements, read_by="", slug="test"):
    """What the script prints. Before it runs, those in `read_by` open every page of that revision."""
    (home := processes.folder / "home").mkdir()
    (home / "ratecouncil.sqlite3").write_bytes(lzma.decompress(file.read_bytes()))
    with closing(sqlite3.connect(home / "ratecouncil.sqlite3", isolation_level=None)) as database:
        for statement in statements:
            database.execute(statement)
    reading = EVERY_PAGE.format(people=read_by.split(), slug=slug)
    done = processes.command("shell", "-v0", "-c", UPGRADE + reading + script)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_its_database_opens_every_page_and_gives_the_same_rates_and_filing_hashes(processes):
    assert upgraded(processes, REPORT, read_by="staff member reviewer admin") == EXPECTED


def test_its_revision_folder_gives_the_same_rates(cast):
    revision = load(read_zip((RELEASE / "folder.zip").read_bytes()))
    assert {" ".join(key): rate for key, rate in rates_of(revision).items()} == EXPECTED["stored"]
    assert revision.worksheets.get().applied == "projection"


QUEUED = """
import json
queued = Job.objects.filter(status="queued").order_by("pk").values_list("kind", flat=True)
print(json.dumps([sorted(queued), Worksheet.objects.get().parameters["pooled"]]))
"""


@pytest.mark.parametrize(("method", "jobs"), [("standard", []), ("three_way", ["recompute"])])
def test_only_rates_that_a_corrected_fault_moves_are_made_again(processes, method, jobs):
    found = upgraded(
        processes,
        QUEUED,
        RELEASE / "database.sqlite3.xz",
        "UPDATE worksheets_worksheet SET name = 'development'",
        "UPDATE revisions_revision SET stored_settings ="
        f" json_set(stored_settings, '$.credibility.method', '{method}', '$.credibility.standard', 100)",
    )
    assert found == [["orders", *jobs], "yes"]


COMMITTEE = """
import json
from revisions.committee import motions
from revisions.committee.docket import dockets
from revisions.committee.minutes import minutes
from revisions.runs.compute import compute
from revisions.runs.store import open_run, open_snapshot, rate

def rates(rating):
    return [row.rate for row in rating.rates.itertuples() if row.state == "NY"]

def figures(lines):
    return [line.pure_premium for line in lines]

revision, chair = Revision.objects.get(), User.objects.get(username="chair")
found = {
    "worked again": rates(rate(revision.run, open_snapshot(revision.run.snapshot))),
    "queued": list(Job.objects.filter(status="queued").values_list("kind", flat=True)),
    "now": rates(open_run(compute(revision)).rating),
    "dockets": [
        [figures(one.adopted), one.reopened, one.floor and figures(one.floor.lines),
         [figures(each.lines) for each in one.rivals]]
        for one in dockets(revision, [f"000{n}" for n in range(1, 9)]).values()
    ],
    "kept": [model.objects.count() for model in (Selection, Vote, Decision, Release)],
    "minutes": [
        f"{one.title} {one.note}" for each in (Meeting.objects.get(), None) for one in minutes(revision, each)
    ],
}
motion = Motion.objects.get(title="Adopt 0001")
motions.vote(actor=User.objects.get(username="third"), motion=motion, choice="for")
motions.close(actor=chair, motion=motion)
print(json.dumps(found | {"then": figures(dockets(revision, ["0001"])["0001"].adopted)}))
"""


def test_a_committee_in_mid_work_keeps_its_selections_votes_and_minutes(processes):
    """Made up, and stored before proposals were kept. Each expected figure is one that was entered then."""
    found = upgraded(processes, COMMITTEE, DATA / "release-1.1" / "committee.sqlite3.xz", read_by="chair")
    assert found["dockets"] == [
        [[], False, [1.15], [[2.5]]],
        [[1.2], False, [2.4], []],
        [[], False, [0.8], [[0.6]]],
        [[0.8], True, None, []],
        [[1.4], False, None, []],
        [[], False, None, []],
        [[], False, [1.2], [[1.6]]],
        [[1.6, 2.0], False, [None], []],
    ]
    assert found["worked again"] == [3.13, 3.0, 1.0, 1.0, 1.75, 1.25, 2.0, 2.0]
    # Only where another figure had been laid over a motion's.
    assert (found["queued"], found["now"]) == (["recompute"], [1.44, 3.0, 1.0, 1.0, 1.75, 1.25, 1.5, 2.0])
    assert (found["kept"], found["then"]) == ([17, 4, 6, 1], [1.15])
    in_order = [
        "Adopt 0004",
        "Reopened class 0004 Trade 4",
        "Recused: Test third",
        "Adopt 0005",
        "0005 again",
        "Lost by a show of hands",
        "with no meeting",
    ]
    assert [words in entry for words, entry in zip(in_order, found["minutes"], strict=True)] == [True] * 7
    assert "Dissent of Test third: Too high" in found["minutes"][2]


ORDERS = """
import json
from django.test import Client
from revisions.filings import frozen
from revisions.filings.timeline.in_force import Timeline
from revisions.filings.timeline.present import bases_of
from revisions.runs.store import open_run
from tests.filings.steps import pdf_text, table

client = Client(headers={"Host": "localhost"})
client.force_login(User.objects.get(username="staff"), "django.contrib.auth.backends.ModelBackend")
queued = list(Job.objects.filter(status="queued").values_list("kind", flat=True))
got = lambda path: client.get(f"/filings/{path}", follow=True)
pages = [
    *(f"{n}/{page}" for n in (1, 2, 3, 4) for page in ("", "letters/", "versions/1/documents/")),
    *(f"1/versions/1/{part}/" for part in (*frozen.PARTS, "rates", "rates/0001")),
    "1/orders/1/rates/", "2/orders/2/documents/order.pdf", "4/letters/1/pdf/",
]
print(json.dumps({
    "queued": queued,
    "answers": sorted({got(page).status_code for page in pages}),
    "rates": [[row["rate"] for row in table(got(f"{n}/approved/rates.csv").content)] for n in (1, 3)],
    "manuals": [pdf_text(got(f"{n}/approved/manual.pdf").content) for n in (1, 3)],
    "order": pdf_text(got("1/approved/order.pdf").content),
    "working": got("1/orders/1/rates/0002/").content.decode(),
    "hashes": [frozen.content_hash(frozen.files_of(one))[:8] for one in Version.objects.order_by("pk")],
    "changes": [line.change_of(one)[1] for line in [Timeline("NY", True)] for one in line.entries],
    "moved": [
        state
        for state, base in bases_of(open_run(Revision.objects.get(slug="next").run)).items()
        if base.moved
    ],
}))
"""


def test_stored_approvals_get_their_sets_and_what_was_filed_keeps_its_bytes(processes):
    """Made up. New York was filed at 1.50, 3.00 and 0.75, ordered a fifth lower, and filed again."""
    found = upgraded(processes, ORDERS, DATA / "release-1.2" / "filings.sqlite3.xz", read_by="reviewer")
    assert (found["queued"], found["answers"]) == (["orders"], [200])
    assert found["rates"] == [["1.20", "2.40", "0.60"], ["1.50", "3.00", "0.75"]]
    assert found["hashes"] == ["8fd741bb", "a9441fba", "31f0f6ff", "bae46f03"]
    first, second = found["manuals"]
    assert all(words in first for words in ("1 Mar 2027", "0002 Foundries 2.40 250", "The rule as filed"))
    assert ("Rewritten later" in first, "Rewritten later" in second) == (False, True)
    assert all(words in found["order"] for words in ("+6.7%", "Expenses are overstated", "now 0.100"))
    assert ("1.080" in found["working"], "The order governs" in found["working"]) == (True, False)
    # Premiums of 45,000, 48,000 and 60,000. Next year's revision had taken Illinois' refused rates.
    assert (found["changes"], found["moved"]) == (["–", "+6.7%", "+25.0%"], ["IL"])


LATEST = DATA / "release-1.3"
LOSS_COSTS = """
import json
from django.test import Client
from ratecouncil.jobs.work import claim, perform
from revisions.filings import frozen
from revisions.runs.compute import compute
from revisions.runs.store import open_run

def rates(run):
    return {row.class_code: row.rate for row in open_run(run).rating.rates.itertuples()}

filed, later = Revision.objects.order_by("pk")
found = {"rates": rates(filed.run), "next": rates(later.run), "afresh": rates(compute(filed, afresh=True))}
found["hash"] = frozen.content_hash(frozen.files_of(Version.objects.get()))
perform(claim(Job.objects.get(status="queued", kind="recompute").pk))
found["after the job"] = rates(Revision.objects.get(pk=later.pk).run)
client = Client(headers={"Host": "localhost"})
client.force_login(User.objects.get(username="staff"), "django.contrib.auth.backends.ModelBackend")
pages = ["", "settings/", "rates/NY/0201/", "rating-values/", "worksheets/trend/", "committee/motions/1/"]
pages = [*(filed.get_absolute_url() + page for page in pages), "/filings/1/approved/rates.csv"]
print(json.dumps(found | {"answers": sorted({client.get(page).status_code for page in pages})}))
"""


def test_approved_loss_costs_and_a_waiting_job_open_as_they_were_stored(processes):
    """Made up. Next year's revision had just been given a loading of 1.1, and its run had not begun."""
    found = upgraded(
        processes, LOSS_COSTS, LATEST / "database.sqlite3.xz", read_by="staff", slug="made-up-single-state"
    )
    stored = json.loads((LATEST / "expected.json").read_text())
    assert {key: found[key] for key in stored} == stored
    assert (found["afresh"], found["answers"]) == (stored["rates"], [200])
    loaded = {code: 1.1 * rate for code, rate in stored["next"].items()}
    assert found["after the job"] == pytest.approx(loaded, abs=0.0015)


def test_the_folder_of_those_loss_costs_gives_them_again(cast):
    revision = load(read_zip((LATEST / "folder.zip").read_bytes()))
    stored = json.loads((LATEST / "expected.json").read_text())["rates"]
    assert {code: rate for (_, code), rate in rates_of(revision).items()} == stored
    assert list(revision.settings.rating_values) == ["NY"]


MID_WORK = """
import json
from ratecouncil.jobs.queue import run_job
from ratecouncil.pages.links import link
from revisions.folder.export import export_files
from tests.filings.steps import table
from tests.folders import load, rates_of, two_states

staff, found = Person(User.objects.get(username="staff")), {}
run_job(Job.objects.get(status="queued", kind="file_states").pk)
found["filed"] = list(Filing.objects.order_by("pk").values_list("state", "status"))
found["ordered"] = list(Disposition.objects.get().changes.values())
found["working"] = "The order governs" in staff.get("/filings/1/orders/1/rates/0002/")
found["signed in"] = list(Trace.objects.filter(kind="sign_in").values_list("name", flat=True))
found["applied"] = Worksheet.objects.get(name="development").applied

upload = Submission.objects.get(status="pending")
enqueue("audit", "Reading", submission=upload.pk)
upload.refresh_from_db()
found["read again"] = [upload.audits.count(), upload.standing]

def tables(revision):
    names = ("states", "classifications", "present_rates", "factors", "loadings")
    return {name: sorted(export_files(revision)[f"{name}.csv"].splitlines()) for name in names}

revision = Revision.objects.get(slug="uploads")
uploads = list(revision.call.submissions.filter(status="accepted").exclude(table="cards").order_by("pk"))
found["projection"] = []
for one in [uploads[n] for n in (4, 3, 5, 2, 0, 1)]:
    staff.get(one.get_absolute_url()).follow("Withdraw").submit(reason="Sent in error")
    found["projection"].append([float(row.value) for row in revision.factors.filter(factor="projection")])
found["as it began"] = tables(revision) == tables(load(two_states(), "afresh"))
print(json.dumps(found))
"""


def test_work_in_hand_under_the_first_release_goes_on(processes):
    """Made up. A filing waits, an order changed a factor, and tables and cards were uploaded."""
    assert upgraded(processes, MID_WORK, RELEASE / "mid-work.sqlite3.xz", read_by="staff", slug="years") == {
        "filed": [["NY", "modified"], ["IL", "in review"]],
        "ordered": [1.6],
        "working": False,
        "signed in": ["staff", "staff", "reviewer"],
        "applied": "development",
        "read again": [2, "Ready"],
        "projection": [[1.5], [], [], [], [], []],
        "as it began": True,
    }


REVIEW = """
import json
from django.core import mail
from ratecouncil.jobs.mail import post_again

settings.MAIL_IS_SET = True
post_again()
print(json.dumps({
    "mail": [[one.to, one.subject.rpartition(": ")[2]] for one in mail.outbox],
    "due": Filing.objects.get().due == Extension.objects.get().due,
    "tokens": list(Token.objects.filter(revoked_at=None).values_list("name", flat=True)),
    "trail": list(Trace.objects.filter(kind="download").values_list("what", "file")),
    "names": User.objects.filter(username__iexact="member", is_active=True).count(),
}))
"""


def test_a_review_gets_its_extension_back_and_what_a_leaver_made_ends(processes):
    """Made up. The bureau amended after an extension, while the mail server was down."""
    lately = "UPDATE filings_message SET at = datetime('now')"
    assert upgraded(processes, REVIEW, DATA / "release-1.4" / "review.sqlite3.xz", lately) == {
        "mail": [[["reviewer@example.invalid"], "version 2"]],
        "due": True,
        "tokens": ["A policy system"],
        "trail": [["Downloaded a file of the department's own", ""]],
        "names": 2,
    }


SCENARIOS = """
import json
from ratecouncil.pages.links import link
from revisions.scenarios.waiting import status_of
from tests.folders import rates_of

revision, staff = Revision.objects.get(), Person(User.objects.get(username="staff"))
found = {"rates": list(rates_of(revision).values())}
found["scenarios"] = [status_of(one) for one in Scenario.objects.order_by("pk")]
found["stale"] = "Stale" in staff.get(link("worksheets", "test"))
staff.get(link("worksheets", "test")).submit("undo/")
print(json.dumps(found | {"undone": list(rates_of(revision).values())}))
"""


def test_scenarios_and_applications_of_release_1_5_open_and_can_be_undone(processes):
    """Made up. One scenario was adopted while its class was closed, and then a tail was applied."""
    folder = DATA / "release-1.5"
    found = upgraded(processes, SCENARIOS, folder / "scenarios.sqlite3.xz", read_by="staff")
    rates = json.loads((folder / "expected.json").read_text())
    assert found == rates | {"scenarios": ["Proposed: 1 class waiting", "Being tried"], "stale": False}


FORMULAS = """
import json
from revisions.committee import motions
from revisions.committee.docket import docket_of
from revisions.committee.progress import stale_selections
from revisions.committee.undoing import undo
from revisions.filings.checklist import Checklist
from revisions.runs.compute import compute
from revisions.runs.store import open_run

def rates(run):
    return {f"{row.state} {row.class_code}": row.rate for row in open_run(run).rating.rates.itertuples()}

revision, chair = Revision.objects.get(), User.objects.get(username="chair")
found = {"runs": {run.pk: rates(run) for run in revision.runs.order_by("pk")}}
results = open_run(compute(revision, afresh=True))
found["afresh"], found["stale"] = rates(results.run), len(stale_selections(results))
found["apart"] = sorted(set(Selection.objects.exclude(scope="national").values_list("class_code", "scope")))
found["overridden"] = [
    state for state in results.states for check in Checklist(results).of(state) if "its region" in check.fault
]
motion = Motion.objects.get(number=5)
motions.carry_by_consensus(actor=chair, motion=motion)
found["carried"] = rates(compute(revision))
for number in (5, 4):
    undo(actor=chair, motion=Motion.objects.get(number=number), reason="Trying")
found["undone"] = [len(line.by_state) for line in docket_of(revision, "0003").adopted]
print(json.dumps(found))
"""


def test_the_formulas_lines_for_each_state_become_one_selection_and_every_run_keeps_its_rates(processes):
    """Made up. Class 0001 has an exception by formula, and in 0002 the formula overrode a region's."""
    stored = json.loads((DATA / "release-1.6" / "expected.json").read_text())["runs"]
    found = upgraded(
        processes, FORMULAS, DATA / "release-1.6" / "formulas.sqlite3.xz", read_by="member staff"
    )
    assert found["runs"] == stored
    assert found["afresh"] == found["carried"] == list(stored.values())[-1]
    assert found["apart"] == [["0001", "NY"], *(["0002", scope] for scope in ("Eastern", "NJ", "NY", "PA"))]
    assert (sorted(found["overridden"]), found["stale"]) == (["NJ", "NY", "PA"], 0)
    assert all(found["undone"])
