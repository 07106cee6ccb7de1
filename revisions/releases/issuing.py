"""Data releases: once selecting begins, reports count only when the staff issue one."""

from django.db import transaction

from experience import reports
from ratecouncil.accounts.models import User, digest
from ratecouncil.refusal import require
from revisions.committee.meetings import minute
from revisions.editing.changes import begin_change, changed
from revisions.models import Release, Revision


def waiting_marks(revision: Revision) -> reports.Marks | None:
    """The reports as they stand, if any has been accepted or withdrawn since the last release."""
    released = revision.released()
    if released is None:
        return None
    return None if (marks := reports.marks_of(revision.call)) == released else marks


def mark_of(revision: Revision, marks: reports.Marks | None) -> str:
    """Selections are left out, or no release could be issued while a meeting sits."""
    return digest(repr((revision.basis_version, sorted((marks or {}).items()))))[:16]


@transaction.atomic
def issue(*, actor: User, revision: Revision, reason: str, seen: str) -> Release:
    """`seen` is the mark of the release whose effect the person saw."""
    begin_change(revision)
    marks = waiting_marks(revision)
    require(marks, "No report is waiting.")
    require(
        mark_of(revision, marks) == seen, "More has changed since you opened this page. Look it over again."
    )
    made = Release.objects.create(
        revision=revision, number=revision.releases.count() + 1, marks=marks, reason=reason, by=actor
    )
    # The reason stays with the staff, since it may well name a carrier.
    minute(actor, revision, f"Issued data release {made.number}")
    changed(revision, actor)
    return made
