"""A folder becomes a manual, a call and a revision of its own: all of it, or nothing."""

import re
import tomllib
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from decimal import ROUND_DOWN, Decimal
from typing import Any

import pandas as pd
from django.db import connection, transaction
from django.utils import timezone

from experience import carriers, manuals, reports, submissions
from experience.checks.cards import ask_for_the_age, check_cards
from experience.checks.context import Context
from experience.checks.manuals import faults_in_classes, faults_in_states, flag_faults
from experience.checks.references import check_references, check_states
from experience.differences import COLUMNS
from experience.findings import ERROR, NOTE, UnreadableError
from experience.intakes import CARRIERS_TABLES, store_rates
from experience.models import Classification, Manual, State, Submission, UnderwritingRule
from experience.reading.decoding import as_utf8
from experience.reading.manuals import CLASSIFICATIONS, PRESENT_RATES, RULES, STATES
from experience.reading.personal import ADVICE, has_a_number
from experience.reading.reader import read_table
from experience.reading.schema import Options, Reading, Schema
from experience.reading.subprocess_reader import KEPT_UP_TO, get_ready, read_in_subprocess
from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import first_lines
from ratecouncil.frames import as_json, insert
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import records
from revisions.editing import entries
from revisions.editing.changes import begin_selecting, release_as_it_stands
from revisions.editing.founding import found
from revisions.editing.schemas import FACTORS, FORMULA_BY_STATE, LOADINGS, PRESENT, RELATIVITIES, SELECTIONS
from revisions.editing.uploads import (
    check_entries,
    check_pure_premiums,
    check_pure_premiums_alone,
    check_relativities,
    store_present,
    store_relativities,
)
from revisions.models import Factor, Loading, Revision
from revisions.models.selections import Baseline, Proposal, Ruling, Selection
from revisions.ratemaking.inputs import Basis, conform
from revisions.ratemaking.pipeline import Progress, unwatched
from revisions.ratemaking.settings import BY_STATE, Settings, SettingsError, parse_settings
from revisions.runs.selections import KEY
from revisions.worksheets.engine import folder_io

from . import formulas
from .files import HEAD, Files, account_for

FORMAT = 1
SCHEMAS = [
    STATES,
    CLASSIFICATIONS,
    RULES,
    PRESENT_RATES,
    *reports.SCHEDULES.values(),
    FACTORS,
    LOADINGS,
    SELECTIONS,
    FORMULA_BY_STATE,
    PRESENT,
    RELATIVITIES,
    *(table.file.schema for table in folder_io.FILED if table.file),
]
MOST_CAUSES = 60
# Auditing more cards than this while storing them would take the memory of both.
MOST_AUDITED_BESIDE = 1_500_000
MOST_TOML = 50_000_000


@dataclass
class Folder:
    """Read and found sound, and not yet stored."""

    files: Files
    head: dict[str, Any]
    settings: Settings
    tables: dict[str, Reading]
    worksheets: list[dict[str, Any]]
    # A warning for each file that is no part of it.
    passed_over: list[str]
    # The cards' own audit gives only warnings, so it goes on while the database takes them.
    auditing: Future[None] | None = None

    def selections(self) -> pd.DataFrame:
        figures = self.tables[FORMULA_BY_STATE.name].rows if formulas.FILE in self.files else None
        return formulas.with_formulas(
            self.tables[SELECTIONS.name].rows, figures, self.tables[STATES.name].rows
        )

    def wait_for_the_audit(self) -> None:
        if self.auditing:
            self.auditing.result()

    def said(self, *, errors: bool) -> list[str]:
        if not errors:
            self.wait_for_the_audit()
        return self.passed_over * (not errors) + [
            f"{name}.csv: {finding}"
            for name, reading in self.tables.items()
            for finding in reading.findings
            if finding.rule.severity != NOTE and (finding.rule.severity == ERROR) == errors
        ]

    @property
    def unlisted(self) -> list[str]:
        """The warnings that no upload's page shows."""
        return [
            said for said in self.said(errors=False) if said.partition(".csv: ")[0] not in CARRIERS_TABLES
        ]


def read_toml(name: str, data: bytes) -> dict[str, Any]:
    require(len(data) <= MOST_TOML, f"{name}: it has more than {MOST_TOML:,} bytes.")
    try:
        return tomllib.loads(as_utf8(data, "utf-8")[0].decode())
    except UnreadableError:
        raise RefusalError(f"{name}: this is not UTF-8 text.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise RefusalError(f"{name}: {error}") from None


def _read_head(data: bytes) -> tuple[dict[str, Any], Settings]:
    raw = read_toml(HEAD, data)
    defaults = {
        "format": FORMAT,
        "escaped": False,
        "slug": None,
        "title": raw.get("slug"),
        "made_up": False,
        "code_width": None,
    }
    head = {key: raw.pop(key, default) for key, default in defaults.items()}
    require(
        head["format"] == FORMAT,
        f"{HEAD}: format {head['format']!r} is not one that this release reads. It reads {FORMAT}.",
    )
    rules = {
        "slug": (
            isinstance(head["slug"], str) and re.fullmatch(r"[A-Za-z0-9_-]{1,100}", head["slug"]),
            "up to 100 letters, digits and hyphens",
        ),
        "title": (
            isinstance(head["title"], str) and re.fullmatch(r"[^\x00-\x1f]{1,200}", head["title"]),
            "up to 200 characters on one line",
        ),
        "escaped": (isinstance(head["escaped"], bool), "true or false"),
        "made_up": (isinstance(head["made_up"], bool), "true or false"),
        "code_width": (head["code_width"] in (None, *range(21)), "a whole number up to 20"),
    }
    causes = [f"{key}: must be {shape}" for key, (sound, shape) in rules.items() if not sound]
    try:
        settings = parse_settings(raw)
    except SettingsError as error:
        causes += error.causes
    if causes:
        raise RefusalError(*(f"{HEAD}: {cause}" for cause in causes))
    return head, settings


def read_folder(files: Files, progress: Progress = unwatched, slug: str = "") -> Folder:
    slug = slug or _read_head(files[HEAD])[0]["slug"]
    require(
        not Revision.objects.filter(slug=slug).exists(), f"The slug “{slug}” is in use by another revision."
    )
    for name, data in files.items():
        # The reader searches the carriers' tables itself.
        searched = name.removesuffix(".csv") in CARRIERS_TABLES
        require(
            searched or not has_a_number(data),
            f"{name}: it has what looks like a Social Security number. {ADVICE}",
        )
    folder = read_tables(files, progress)
    folder.head["slug"] = slug
    if all(reading.complete for reading in folder.tables.values()):
        progress(0.3, "Auditing")
        _audit(folder)
    if causes := folder.said(errors=True):
        raise RefusalError(*first_lines(causes, MOST_CAUSES))
    return folder


def read_tables(files: Files, progress: Progress = unwatched, *, own: bool = False) -> Folder:
    """Not yet audited. A folder of RateCouncil's `own` making is taken as it is."""
    head, settings = _read_head(files[HEAD])
    known = [HEAD, *(f"{schema.name}.csv" for schema in SCHEMAS)]
    passed_over = account_for(
        [name for name in files if name not in known and not folder_io.is_worksheet(name)], known, files
    )
    worksheets = [
        folder_io.checked(name, read_toml(name, data))
        for name, data in sorted(files.items())
        if folder_io.is_worksheet(name)
    ]
    folder = Folder(files, head, settings, {}, worksheets, passed_over)
    options = Options(strict=True, escaped=head["escaped"], code_width=0 if own else head["code_width"] or 0)

    def read(schema: Schema) -> Reading:
        return (read_table if own else read_in_subprocess)(
            files.get(f"{schema.name}.csv", b""), schema, options
        )

    progress(0.1, "Reading the tables")
    if large := not own and len(files.get("cards.csv", b"")) > KEPT_UP_TO:
        get_ready()
    classes = folder.tables[CLASSIFICATIONS.name] = read(CLASSIFICATIONS)
    if classes.complete and not own:
        options = replace(options, codes=frozenset(classes.rows["code"]), code_width=_code_width(folder))
    # The cards take as long as all the rest, which are read beside them.
    rest = sorted((one for one in SCHEMAS if one is not CLASSIFICATIONS), key=lambda one: one.name != "cards")
    with ThreadPoolExecutor(1 + large) as readers:
        tables = folder.tables | {one.schema.name: one for one in readers.map(read, rest)}
    folder.tables = {schema.name: tables[schema.name] for schema in SCHEMAS}
    return folder


def _audit(folder: Folder) -> None:
    tables = folder.tables
    states, classes = tables["states"].rows, tables["classifications"].rows
    names = dict(zip(states["state"], states["name"], strict=True))
    basic = folder.settings.basic_state
    require(basic in (None, *names), f"{HEAD}: basic_state: {basic} is not in states.csv.")
    for key in BY_STATE:
        for state in getattr(folder.settings, key):
            require(state in names, f"{HEAD}: {key}: {state} is not in states.csv.")
    for state, plan in folder.settings.rating_values.items():
        for code in sorted(set(plan.d_ratios) - set(classes["code"])):
            raise RefusalError(
                f"{HEAD}: rating_values.{state}.d_ratios: {code} is not in classifications.csv."
            )
    flag_faults(tables["states"], faults_in_states(states))
    flag_faults(tables["classifications"], faults_in_classes(classes, set(names)))
    basis = Basis(folder.settings, conform("states", states), conform("classes", classes))
    for name in ("rules", "present_rates", FORMULA_BY_STATE.name, *(table.name for table in folder_io.FILED)):
        check_states(tables[name], names)
    check_entries(Factor, tables["factors"], basis)
    check_entries(Loading, tables["loadings"], basis)
    for name in (SELECTIONS.name, PRESENT.name):
        check_pure_premiums(tables[name], basis)
    check_pure_premiums_alone(tables[FORMULA_BY_STATE.name])
    formulas.check_owners(tables[FORMULA_BY_STATE.name], tables[SELECTIONS.name].rows)
    check_relativities(tables[RELATIVITIES.name], basis)
    # Years outside the revision's are not refused here: they are stored, and left out of the run.
    context = Context(
        classes=dict(zip(classes["code"], classes["description"], strict=True)),
        states=names,
        per_unit=basis.per_unit,
        rates=tables["present_rates"].rows,
        all_in=True,
        today=timezone.localdate(),
    )
    for name, (check, _) in CARRIERS_TABLES.items():
        if len(tables[name].rows):
            carriers.unify(tables[name])
            check_references(tables[name], context)
            if tables[name].refused or tables["cards"].refused:
                continue
            if name == "cards":
                beside = ThreadPoolExecutor(1)
                folder.auditing = beside.submit(_audit_cards, folder, context)
                beside.shutdown(wait=len(tables[name].rows) > MOST_AUDITED_BESIDE)
            else:
                check(
                    tables[name], replace(context, cards=tables["cards"].rows) if name == "cases" else context
                )


def _audit_cards(folder: Folder, context: Context) -> None:
    check_cards(folder.tables["cards"], context)
    ask_for_the_age(folder.tables["cards"], max(folder.settings.policy_years))


def _code_width(folder: Folder) -> int:
    """The width of the manual's numeric codes, if they all have one."""
    if folder.head["code_width"] is not None:
        return int(folder.head["code_width"])
    widths = Counter(len(code) for code in folder.tables["classifications"].rows["code"] if code.isdecimal())
    return 0 if len(widths) > 1 else next(iter(widths), 4)


@transaction.atomic
def store_folder(folder: Folder, actor: User | None) -> Revision:
    """Queues no run: the caller computes it or asks for one."""
    head = folder.head
    rows = {name: reading.rows[reading.schema.columns] for name, reading in folder.tables.items()}
    manual = Manual.objects.create(title=head["title"], code_width=_code_width(folder))
    State.objects.bulk_create(
        State(manual=manual, **row) for row in records(rows["states"].rename(columns={"state": "code"}))
    )
    Classification.objects.bulk_create(
        Classification(manual=manual, **row) for row in records(rows["classifications"])
    )
    UnderwritingRule.objects.bulk_create(
        UnderwritingRule(manual=manual, **row) for row in records(rows["rules"])
    )
    revision = found(
        slug=head["slug"],
        title=head["title"],
        settings=folder.settings,
        manual=manual,
        made_up=head["made_up"],
    )
    call = revision.call
    manuals.ask_for_years(call, rows["cards"]["policy_year"].unique().tolist())
    store_rates(call, rows["present_rates"])
    store_present(call, rows[PRESENT.name])
    store_relativities(call, rows[RELATIVITIES.name])
    for name in CARRIERS_TABLES:
        if len(rows[name]):
            file = StoredFile.keep(f"{name}.csv", folder.files[f"{name}.csv"])
            note = "Loaded with a revision folder. Its warnings did not hold it up."
            options = {"strict": True, "escaped": head["escaped"]}
            submission = Submission.objects.create(
                call=call, table=name, file=file, options=options, note=note, uploaded_by=actor
            )
            submissions.take_in(actor=actor, submission=submission, reading=folder.tables[name])
            folder.wait_for_the_audit()
            submissions.keep_audit(submission, folder.tables[name], pd.DataFrame(columns=COLUMNS))
    entries.put_rows(revision, Factor, entries.rows_from(rows["factors"], Factor))
    entries.put_rows(revision, Loading, entries.rows_from(rows["loadings"], Loading))
    if reports.marks_of(call):
        release_as_it_stands(revision, actor, "Loaded with its folder.")
    if len(rows["selections"]):
        _store_selections(revision, folder.selections())
        begin_selecting(revision, actor)
    revision.warnings_on_loading = folder.unlisted[:MOST_CAUSES]
    revision.save(update_fields=["warnings_on_loading"])
    folder_io.store(revision, folder_io.with_files(folder.worksheets, rows))
    record(actor, Area.REVISION, revision, "Loaded from a revision folder")
    return revision


def _store_selections(revision: Revision, rows: pd.DataFrame) -> None:
    at = str(connection.ops.adapt_datetimefield_value(timezone.now()))
    # Cut, not rounded: rounding here and again in the run could carry a 4 up to a 5.
    values = [f"{value.quantize(Decimal('1e-9'), ROUND_DOWN):f}" for value in rows["pure_premium"]]
    own = rows[["class_code", "scope", "division", "basis", "details", "reason"]].assign(
        by_state=as_json(rows["by_state"])
    )
    # A class's drafts are its proposal on the floor. Of several rows for one figure, the last counts.
    drafts = rows["status"] != "adopted"
    rows = rows.assign(
        status=rows["status"].mask(drafts & rows.duplicated(KEY, keep="last"), Ruling.Status.REPLACED.value)
    )
    moved = rows["class_code"].where(drafts & (rows["status"] != Ruling.Status.REPLACED))
    made = Proposal.objects.bulk_create(
        Proposal(revision=revision, class_code=code) for code in moved.dropna().unique()
    )
    proposals = moved.map({one.class_code: one.pk for one in made}).astype("Int64")
    insert(Selection, own.assign(revision_id=revision.pk, proposal_id=proposals, pure_premium=values, at=at))
    rows = rows.assign(selection_id=list(revision.selections.order_by("pk").values_list("pk", flat=True)))
    insert(Ruling, rows.loc[moved.isna(), ["selection_id", "status"]].assign(reason="", at=at))
    watched = rows[rows["baseline"].notna()]
    figures = {
        "figure": watched["baseline"].astype("float64"),
        "by_state": as_json(watched["baseline_by_state"]),
    }
    insert(Baseline, watched[["selection_id"]].assign(**figures))
