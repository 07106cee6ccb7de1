"""What release 1.0 stored must open in every later one. These fixtures are never written again."""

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


def unpack_release(processes, *statements):
    (home := processes.folder / "home").mkdir()
    (home / "ratecouncil.sqlite3").write_bytes(
        lzma.decompress((RELEASE / "database.sqlite3.xz").read_bytes())
    )
    with closing(sqlite3.connect(home / "ratecouncil.sqlite3", isolation_level=None)) as database:
        for statement in statements:
            database.execute(statement)
    assert processes.command("migrate").returncode == 0
    return home / "ratecouncil.sqlite3"


def test_its_database_gives_the_same_rates_and_filing_hashes(processes):
    unpack_release(processes)
    done = processes.command("shell", "-v0", "-c", REPORT)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == EXPECTED


def test_its_revision_folder_gives_the_same_rates(cast):
    revision = load(read_zip((RELEASE / "folder.zip").read_bytes()))
    assert {" ".join(key): rate for key, rate in rates_of(revision).items()} == EXPECTED["stored"]
    assert revision.worksheets.get().applied == "projection"


@pytest.mark.parametrize(("method", "job"), [("standard", "worksheets"), ("three_way", "recompute")])
def test_only_rates_that_a_corrected_fault_moves_are_made_again(processes, method, job):
    path = unpack_release(
        processes,
        "UPDATE worksheets_worksheet SET name = 'development'",
        "UPDATE revisions_revision SET stored_settings ="
        f" json_set(stored_settings, '$.credibility.method', '{method}', '$.credibility.standard', 100)",
    )
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT kind FROM jobs_job WHERE status = 'queued'").fetchall() == [(job,)]
        (parameters,) = database.execute("SELECT parameters FROM worksheets_worksheet").fetchone()
    assert json.loads(parameters)["pooled"] == "yes"
