"""A small upload reads no more where the call has more carriers."""

import pytest
from django.db import connection

from experience import carriers, packed, reports, submissions
from experience.models import Carrier
from ratecouncil.accounts.models import User
from revisions.benchmark.upload import small_upload
from revisions.editing import changes
from tests.folders import csv, load, two_states

HEAD = "carrier,state,policy_year,report,class_code,payroll,temporary_cases,temporary_losses\n"


def call_of(count):
    cards = (f"No. {n},NY,2020,1,000{code},{10_000 + n},1,{100 + n}" for n in range(count) for code in (1, 2))
    return load(two_states(cards=HEAD + "\n".join(cards)), f"of-{count}").call


def audited(call, text, table="cards"):
    upload = submissions.upload(actor=None, call=call, table=table, name="file.csv", data=csv(text))
    upload.refresh_from_db()
    return upload


def accept(upload):
    submissions.ask_to_accept(actor=None, submission=upload, audit=upload.audit_id)
    upload.refresh_from_db()
    assert upload.standing == "Accepted"


@pytest.fixture
def opened(db, monkeypatch):
    """The number of rows in each file of accepted rows that is opened, with no recompute to open any."""
    sizes, table_of = [], packed.table_of

    def counting(*args):
        table = table_of(*args)
        sizes.append(len(table))
        return table

    monkeypatch.setattr(packed, "_held", {})
    monkeypatch.setattr(changes, "queue_run", lambda *_: None)
    for module in (packed, reports):
        monkeypatch.setattr(module, "table_of", counting)
    return sizes


@pytest.mark.parametrize("row", ["Newcomer {0},NY,2020,1,0001,{0}", "No. 1,NY,2020,2,0001,10001"])
def test_the_queries_and_the_cards_read_do_not_grow_with_the_carriers(opened, row):
    work, queries = [], []

    def counting(execute, sql, *rest):
        queries.append(sql)
        return execute(sql, *rest)

    for count, name in ((3, 10_003), (40, 99_940)):
        call = call_of(count)
        opened.clear()
        accept(audited(call, HEAD + f"Before {name},NY,2020,1,0003,7000,1,70"))
        # A process opens the call's cards once, and from then on only what is added to them.
        assert opened == [2 * count]
        opened.clear()
        queries.clear()
        with connection.execute_wrapper(counting):
            upload = audited(call, HEAD + row.format(name) + ",1,110")
            upload.clearances.bulk_create(
                upload.clearances.model(submission=upload, fingerprint=one.fingerprint, reason="Checked")
                for one in upload.open_warnings()
            )
            accept(upload)
        work.append((len(queries), sum(opened)))
    assert work[0] == work[1]


def test_another_table_reads_no_cards(opened):
    call = call_of(3)
    opened.clear()
    wages = "carrier,state,year,industry_group,injuries,workers,average_wage\nNo. 1,NY,2020,Making,all,9,500"
    accept(audited(call, wages, "wages"))
    assert not opened


def test_cards_that_are_held_give_way_to_a_withdrawal_and_to_the_limit(cast, opened, monkeypatch):
    call, twin = call_of(3), HEAD + "Twin,NY,2020,1,0001,10001,1,101\nTwin,NY,2020,1,0002,10001,1,101"

    def is_a_twin():
        return audited(call, twin).audit.findings.filter(rule=267).exists()

    assert is_a_twin()
    monkeypatch.setattr(packed, "MOST_HELD_BYTES", 1)
    assert is_a_twin()
    assert not packed._held
    monkeypatch.setattr(packed, "MOST_HELD_BYTES", 10**6)
    assert is_a_twin()
    withdrawn = list(Carrier.objects.get(name="No. 1").reports.all())
    reports.withdraw(actor=User.objects.first(), reports=withdrawn, reason="Sent in error")
    assert not is_a_twin()


def test_a_carriers_own_register_has_the_reports_merged_into_it(cast):
    call = call_of(3)
    gone, kept = (Carrier.objects.get(name=name) for name in ("No. 0", "No. 1"))
    seen = [row["id"] for row in carriers.displaced(gone, kept)]
    carriers.merge(actor=User.objects.first(), carrier=gone, into=kept, seen=seen, reason="One")
    every, own = reports.register(call, "cards"), reports.register(call, "cards", carriers=["No. 1"])
    assert len(own) == 2
    assert own.equals(every[every["carrier"] == "No. 1"].reset_index(drop=True))
    assert reports.register(call, "cards", carriers=["No. 0"]).empty


def test_the_benchmark_accepts_a_new_file_each_time(db):
    revision = load(two_states())
    assert min(small_upload(revision), small_upload(revision)) > 0
    assert revision.call.carriers.count() == 4
