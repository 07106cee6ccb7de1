"""Carriers' accepted reports: storing them, and finding those that count."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from django.db import transaction
from django.db.models import Exists, Max, OuterRef

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.files.models import StoredFile, read_files
from ratecouncil.frames import frame_of, insert, pack
from ratecouncil.records import among, lock
from ratecouncil.refusal import require

from .kinds import COUNTS, FIGURES
from .models import Call, Card, Carrier, CarrierMerger, PackedRows, Report, Submission, Withdrawal
from .models.calls import survivor
from .packed import held_tables, table_of
from .reading.call import LOSS_RATIOS
from .reading.cards import CARDS
from .reading.reader import blank_table
from .reading.schedules import CASES, SCHEDULE_W, WAGES
from .reading.schema import Schema
from .signals import reports_changed

SCHEDULES = {schema.name: schema for schema in (CARDS, CASES, SCHEDULE_W, LOSS_RATIOS, WAGES)}
SERIES = ["carrier", "state", "year", "by_accident"]
COUNTS_NOW = "Counts"
SUPERSEDED = "Superseded"
CORRECTED = "Corrected"
WITHDRAWN = "Withdrawn"
# By call, the last report and the last withdrawal; and under MERGERS, the last merger of carriers.
MERGERS = "mergers"
Marks = dict[str, list[int]]


def marks_of(call: Call) -> Marks:
    """As things stand. A call takes its reports in turn, so its last ids fix which there are."""
    found = (
        Report.objects.filter(submission__call__in=call.lineage())
        .values_list("submission__call")
        .annotate(Max("pk"), Max("withdrawal", default=0))
    )
    marks = {str(call_id): [report, withdrawal] for call_id, report, withdrawal in found}
    reporting = Report.objects.filter(submission__call__in=list(marks), carrier=OuterRef("carrier"))
    absorbing = CarrierMerger.objects.filter(into=OuterRef("carrier"))
    merger = CarrierMerger.objects.filter(Exists(reporting) | Exists(absorbing)).order_by("pk").last()
    return marks | ({MERGERS: [merger.pk, 0]} if merger and marks else {})


def merged_names(marks: Marks | None = None) -> dict[str, str]:
    """For each carrier that had been merged by the `marks`, the name under which its reports count."""
    mergers = CarrierMerger.objects.order_by("pk")
    if marks is not None:
        mergers = mergers.filter(pk__lte=marks[MERGERS][0]) if MERGERS in marks else mergers.none()
    into = dict(mergers.values_list("carrier", "into"))
    names = dict(Carrier.objects.values_list("pk", "name")) if into else {}
    return {names[pk]: names[survivor(pk, into)] for pk, other in into.items() if other}


def register(
    call: Call,
    table: str,
    marks: Marks | None = None,
    supposing: dict[str, str] | None = None,
    *,
    carriers: Iterable[str] | None = None,
) -> pd.DataFrame:
    """Every report that the call and its forerunners had accepted by the `marks`, with its standing.

    `supposing` tries a merger, from one name into another. `carriers` keeps to those that count under
    these names.
    """
    found = Report.objects.filter(submission__call__in=call.lineage(), submission__table=table)
    merged = merged_names(marks)
    if carriers is not None:
        asked = set(carriers)
        names = (asked - set(merged)) | {name for name, into in merged.items() if into in asked}
        found = found.filter(carrier__in=Carrier.objects.filter(name__in=among(names)))
    reports = frame_of(
        found.order_by("pk"),
        "id", "year", "by_accident", "number", "since", "rows", "submission_id",
        carrier="carrier__name", state="state__code", call_id="submission__call_id",
        withdrawn_for="withdrawal__reason", withdrawal="withdrawal",
    )  # fmt: skip
    # Once for each upload: reading a date for each of ten thousand reports took most of the time.
    accepted = Submission.objects.filter(pk__in=among(reports["submission_id"].unique().tolist()))
    reports["accepted_at"] = reports["submission_id"].map(dict(accepted.values_list("pk", "decided_at")))
    if marks is not None:
        last = np.array([marks.get(str(each), [0, 0]) for each in reports["call_id"].tolist()]).reshape(-1, 2)
        reports["withdrawn_for"] = reports["withdrawn_for"].where(
            reports["withdrawal"].astype("float64") <= last[:, 1]
        )
        reports = reports[reports["id"] <= last[:, 0]].reset_index(drop=True)
    if merged := merged | (supposing or {}):
        reports["carrier"] = reports["carrier"].replace(merged).replace(supposing or {})
    live = reports[reports["withdrawn_for"].isna()].sort_values(["number", "call_id", "id"])
    reports["standing"] = WITHDRAWN
    reports.loc[live.index, "standing"] = CORRECTED
    reports.loc[live.drop_duplicates([*SERIES, "number"], keep="last").index, "standing"] = SUPERSEDED
    reports.loc[live.drop_duplicates(SERIES, keep="last").index, "standing"] = COUNTS_NOW
    if table == LOSS_RATIOS.name:
        # A report's valuations count up to the first that any later report gives.
        since = pd.to_datetime(live["since"]).fillna(pd.Timestamp(1900, 1, 1))[::-1]
        series = [live[name] for name in SERIES]
        until = since.groupby(series).cummin().groupby(series).shift()
        reports.loc[since.index[since < until], "standing"] = SUPERSEDED
        reports["until"] = until
    return reports


def with_superseded(register: pd.DataFrame) -> pd.DataFrame:
    """Each report in its last version, whether or not a later report has come."""
    return register[register["standing"].isin([COUNTS_NOW, SUPERSEDED])]


def rows_that_count(register: pd.DataFrame, schema: Schema, *, superseded: bool = False) -> pd.DataFrame:
    """A call's are all its valuations that no later report has replaced."""
    if schema is not LOSS_RATIOS:
        wanted = with_superseded(register) if superseded else register[register["standing"] == COUNTS_NOW]
        return rows_of(wanted, schema)
    wanted = with_superseded(register)
    return unpacked(packed_rows(wanted), wanted, schema, sparse=False, until=wanted["until"])


def rows_of(reports: pd.DataFrame, schema: Schema, *, sparse: bool = False) -> pd.DataFrame:
    """The rows of some lines of a register, in the schema's columns. Money is in cents.

    `sparse` leaves out the columns of cards that are blank or zero throughout.
    """
    return unpacked(packed_rows(reports), reports, schema, sparse=sparse)


def cards_for_an_audit(register: pd.DataFrame, *, sparse: bool = False) -> pd.DataFrame:
    """Those that count, from files that the process keeps open for its next audit."""
    wanted = register[register["standing"] == COUNTS_NOW]
    tables = held_tables(wanted["submission_id"].unique().tolist())
    if wanted["rows"].sum() < sum(map(len, tables)) / 2:
        # One carrier's, out of a folder's file of them all.
        every = pa.concat_tables(tables, promote_options="permissive")
        tables = [every.filter(pc.is_in(every["report_id"], pa.array(wanted["id"])))]
    return _as_rows(tables, wanted, CARDS, sparse=sparse)


def packed_rows(reports: pd.DataFrame) -> list[bytes]:
    packed = PackedRows.objects.filter(submission__in=among(reports["submission_id"].unique().tolist()))
    return [] if reports.empty else read_files(packed.values("file"))


def unpacked(
    files: list[bytes], reports: pd.DataFrame, schema: Schema, *, sparse: bool, until: pd.Series | None = None
) -> pd.DataFrame:
    """It needs no database, so another thread can do it. `until` ends each report's valuations."""
    return _as_rows([table_of(data) for data in files], reports, schema, sparse=sparse, until=until)


def _as_rows(
    tables: list[pa.Table],
    reports: pd.DataFrame,
    schema: Schema,
    *,
    sparse: bool,
    until: pd.Series | None = None,
) -> pd.DataFrame:
    if reports.empty:
        return blank_table(schema)
    rows = pa.concat_tables(tables, promote_options="permissive").to_pandas(split_blocks=sparse)
    position = pd.Index(reports["id"]).get_indexer(rows["report_id"])
    if until is not None:
        position[(pd.to_datetime(rows["valued"]) >= until.to_numpy()[position]).to_numpy()] = -1
    if (position < 0).any():
        rows = rows[position >= 0].reset_index(drop=True)
        position = position[position >= 0]
    keys = reports.rename(columns={"year": schema.year, "number": "report"})
    for name in ("carrier", "state"):
        rows[name] = pd.Categorical(keys[name])[position]
    for name in (schema.year, "report"):
        rows[name] = keys[name].to_numpy()[position]
    if "accident_year" in schema:
        years, by_accident = rows[schema.year].astype("Int64"), keys["by_accident"].to_numpy(bool)[position]
        rows[schema.year], rows["accident_year"] = years.mask(by_accident), years.where(by_accident)
    for name in FIGURES if schema is CARDS else ():
        if name not in rows and not sparse:
            rows[name] = np.nan if name in COUNTS else 0
        elif name in rows and name not in COUNTS and rows[name].dtype != "int64":
            rows[name] = rows[name].fillna(0).astype("int64")
    # Accepted rows never change, so they lack any column that came later, and a blank valuation date.
    lacking = [] if sparse else [name for name in schema.columns if name not in rows]
    for name, dtype in blank_table(schema).dtypes[lacking].items() if lacking else ():
        rows[name] = pd.Series(None, rows.index, dtype)
    return rows[[name for name in schema.columns if name in rows]]


def counted(call: Call, table: str, *, superseded: bool = False, marks: Marks | None = None) -> pd.DataFrame:
    return rows_that_count(register(call, table, marks), SCHEDULES[table], superseded=superseded)


def store(submission: Submission, rows: pd.DataFrame) -> None:
    schema, call = SCHEDULES[submission.table], submission.call
    states = dict(call.manual.states.values_list("code", "pk"))
    names = rows["carrier"].unique()
    carriers = {name: one.pk for name, one in zip(names, Carrier.named(names), strict=True)}
    call.carriers.add(*carriers.values())
    accident_years = rows.get("accident_year", pd.Series(None, rows.index, "Int64"))
    keys = [
        rows["carrier"].astype("category").map(carriers).astype("int64"),
        rows["state"],
        rows[schema.year].fillna(accident_years),
        accident_years.notna(),
        rows["report"] if "report" in rows else pd.Series(1, rows.index),
    ]
    groups = rows.groupby(keys)
    firsts = groups["valued"].min().tolist() if schema is LOSS_RATIOS else [None] * groups.ngroups
    reports = Report.objects.bulk_create(
        Report(
            submission=submission,
            carrier_id=carrier,
            state_id=states[state],
            year=year,
            by_accident=by_accident,
            number=number,
            since=since,
            rows=size,
        )
        for ((carrier, state, year, by_accident, number), size), since in zip(
            groups.size().items(), firsts, strict=True
        )
    )
    report_ids = pd.Series([report.pk for report in reports]).to_numpy()[groups.ngroup()]
    own = [name for name in schema.columns if name not in ("carrier", "state", "report", *schema.years)]
    idle = [
        name
        for name in [*FIGURES, "valued"]
        if schema is CARDS and not (rows[name].notna() if name in [*COUNTS, "valued"] else rows[name]).any()
    ]
    body = rows[own].drop(columns=idle).assign(report_id=report_ids)
    if "class_code" in body:
        body["class_code"] = body["class_code"].astype("category")
    with ThreadPoolExecutor(1) as beside:
        # It is packed outside Python, so it can go on while the database takes the cards.
        packing = beside.submit(pack, body)
        if schema is CARDS:
            _insert_cards(call, body)
    PackedRows.objects.create(submission=submission, file=StoredFile.keep("rows.parquet", packing.result()))


def _insert_cards(call: Call, rows: pd.DataFrame) -> None:
    classes = dict(call.manual.classes.values_list("code", "pk"))
    used = [name for name in FIGURES if name in rows]
    cards = rows[["report_id", *used]].astype({name: "Int64" for name in used if name in COUNTS})
    cards["classification_id"] = rows["class_code"].map(classes).astype("int64")
    insert(Card, cards.sort_values(["report_id", "classification_id"]))


def announce(call: Call, actor: User | None) -> None:
    lock(call)
    call.version += 1
    call.save(update_fields=["version"])
    reports_changed.send(Call, call=call, actor=actor)


@transaction.atomic
def withdraw(*, actor: User, reports: list[Report], reason: str) -> None:
    """What each of these replaced counts again."""
    call = reports[0].submission.call
    lock(call)
    live = [report for report in reports if not Withdrawal.objects.filter(report=report).exists()]
    require(live, "This has already been withdrawn.")
    Withdrawal.objects.bulk_create(Withdrawal(report=report, reason=reason, by=actor) for report in live)
    what = live[0] if len(live) == 1 else f"{len(live):,} reports of {live[0].submission}"
    record(actor, Area.UPLOADS, call, f"Withdrew {what}", reason)
    # A wrong reading is the likeliest reason, and must not be used again.
    if (submission := live[0].submission).withdrawn:
        submission.layouts.all().delete()
    announce(call, actor)
