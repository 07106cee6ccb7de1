"""Members see reports only through data releases."""

from django.db.models import Case, F, Q, QuerySet, When

from experience import reports
from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from revisions.models import Revision, Run


def sees_carriers(user: User) -> bool:
    return user.can(Ability.PREPARE)


def _released_marks(revision: Revision) -> list[reports.Marks]:
    """With no report there is nothing to release."""
    return [{}, *revision.releases.values_list("marks", flat=True)]


def is_released(run: Run) -> bool:
    return run.snapshot.marks in _released_marks(run.revision)


def released_runs(revision: Revision) -> QuerySet[Run]:
    marks = _released_marks(revision)
    snapshots = [pk for pk, own in revision.snapshots.values_list("pk", "marks") if own in marks]
    return revision.runs.filter(snapshot__in=snapshots)


def awaits_release(revision: Revision) -> bool:
    """Whether its figures rest on reports that members have not been given."""
    if revision.stage == Revision.Stage.PREPARING:
        marks = reports.marks_of(revision.call)
        if marks and marks != revision.last_release():
            return True
    return bool(revision.run and not is_released(revision.run))


def with_change(revisions: QuerySet[Revision], user: User) -> QuerySet[Revision]:
    """Each with its overall `change`, where this person may see it."""
    closed = [] if sees_carriers(user) else [one.pk for one in revisions.all() if awaits_release(one)]
    return revisions.annotate(change=Case(When(~Q(pk__in=closed), then=F("run__change"))))
