"""Putting a revision away, bringing it back, and deleting one from which nothing was filed."""

from typing import Any

from django.db import connection, models, transaction
from django.db.models import Q, QuerySet
from django.db.models.deletion import get_candidate_relations_to_delete
from django.utils import timezone

from experience.models import Call, Manual, RememberedLayout
from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.audit.models import Event
from ratecouncil.files.erasing import erasing
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import counted
from ratecouncil.jobs.models import Job
from ratecouncil.pages.links import link
from ratecouncil.records import among, lock
from ratecouncil.refusal import Cause, RefusalError, require
from revisions.committee.meetings import sitting
from revisions.editing.changes import changed
from revisions.filings.handovers import OPEN
from revisions.filings.models import UploadedRates
from revisions.models import Revision

DELETED = "Deleted the revision"
# A revision points to one of its own runs, and an upload to one of its own audits.
POINTING_BACK = {"run", "audit"}
FILES_AT_ONCE = 500


def _jobs(revision: Revision) -> QuerySet[Job]:
    runs = revision.runs.values_list("pk", flat=True)
    named: dict[str, Any] = {
        "revision": [revision.pk],
        "call": [revision.call_id],
        "submission": revision.call.submissions.values_list("pk", flat=True),
        **dict.fromkeys(("run", "before", "after"), runs),
    }
    ids = {name: set(values) for name, values in named.items()}
    jobs = Job.objects.filter(arguments__has_any_keys=list(ids)).values_list("pk", "arguments")
    own = [pk for pk, given in jobs if any(given.get(name) in ids[name] for name in ids)]
    return Job.objects.filter(Q(pk__in=among(own)) | Q(result_url=revision.get_absolute_url()))


def _in_use(revision: Revision) -> list[Cause]:
    found = []
    if meeting := sitting(revision):
        found.append(Cause(f"{meeting} is in progress. The chair must close it.", meeting.get_absolute_url()))
    if (
        busy := _jobs(revision)
        .exclude(kind="result")
        .filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING])
        .count()
    ):
        found.append(Cause(f"It has {counted(busy, 'job')} waiting or running. Try again in a moment."))
    return found


def obstacles_to_archiving(revision: Revision) -> list[Cause]:
    filings = revision.filings.filter(status__in=OPEN)
    return [*_in_use(revision), *(Cause(f"{one} is still open.", one.get_absolute_url()) for one in filings)]


def obstacles_to_deleting(revision: Revision) -> list[Cause]:
    """What outlasts a revision and rests on it."""
    if filed := revision.filings.count():
        return [Cause(f"It has {counted(filed, 'filing')}, so it is kept for good. It can be archived.")]
    states = UploadedRates.objects.filter(revision=revision, strike=None).values_list("state", flat=True)
    return [
        *_in_use(revision),
        *(
            Cause(f"{one} was started from it, and draws on its reports.", one.get_absolute_url())
            for one in revision.following.all()
        ),
        *(
            Cause(
                f"Rates on the timeline of {state} came through it. Strike them out first.", link("timelines")
            )
            for state in sorted(set(states))
        ),
    ]


@transaction.atomic
def archive(*, actor: User, revision: Revision, reason: str) -> None:
    lock(revision)
    require(not revision.archived_at, "It is archived already.")
    if causes := obstacles_to_archiving(revision):
        raise RefusalError(*causes)
    revision.archived_at = timezone.now()
    revision.save(update_fields=["archived_at"])
    record(actor, Area.REVISION, revision, "Archived", reason)


@transaction.atomic
def restore(*, actor: User, revision: Revision, reason: str) -> None:
    lock(revision)
    require(revision.archived_at, "It has been restored already.")
    revision.archived_at = None
    revision.save(update_fields=["archived_at"])
    record(actor, Area.REVISION, revision, "Restored from the archive", reason)
    if revision.stage == Revision.Stage.PREPARING and revision.previous_id:
        # The earlier revision's reports may have changed meanwhile.
        changed(revision, actor)


def _delete(rows: QuerySet, files: set[Any]) -> None:
    """These rows and all that hangs from them, lowest first. Django's own way would load every card."""
    if not rows.exists():
        return
    model: type[models.Model] = rows.model
    relations: Any = get_candidate_relations_to_delete(model._meta)
    for field in (relation.field for relation in relations):
        if field.model is not model and not (field.null and field.name in POINTING_BACK):
            _delete(field.model._base_manager.filter(**{f"{field.name}__in": rows.values("pk")}), files)
    for column in model._meta.concrete_fields:
        if column.related_model is StoredFile:
            files.update(rows.values_list(column.attname, flat=True))
    rows._raw_delete(connection.alias)


@transaction.atomic
def delete(*, actor: User, revision: Revision, reason: str) -> None:
    """With its manual, its call and its uploads. The audit log keeps what it said of them."""
    lock(revision.call)
    lock(revision)
    if causes := obstacles_to_deleting(revision):
        raise RefusalError(*causes)
    files: set[Any] = set()
    with erasing():
        _jobs(revision).delete()
        # A carrier's layout serves other revisions too.
        RememberedLayout.objects.filter(submission__call=revision.call).update(submission=None)
        for model, pk in ((Revision, revision.pk), (Call, revision.call_id), (Manual, revision.manual_id)):
            _delete(model._base_manager.filter(pk=pk), files)
        # Django would name them all in one statement, to empty the columns that point to them.
        unused = list(files - {None})
        for start in range(0, len(unused), FILES_AT_ONCE):
            StoredFile.objects.filter(pk__in=unused[start : start + FILES_AT_ONCE]).delete()
    record(actor, Area.REVISION, revision, f"{DELETED} {revision.slug}", reason)


def was_deleted(slug: str) -> bool:
    return Event.objects.filter(area=Area.REVISION, what=f"{DELETED} {slug}").exists()
