"""What release 1.0 stored must open in every later one. These fixtures are never written again."""

import json
import lzma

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


def unpack_release(processes):
    (home := processes.folder / "home").mkdir()
    (home / "ratecouncil.sqlite3").write_bytes(
        lzma.decompress((RELEASE / "database.sqlite3.xz").read_bytes())
    )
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
