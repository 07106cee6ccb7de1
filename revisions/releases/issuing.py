"""Data releases. Members see reports only through them, and once selecting begins no other report counts."""

from django.db import transaction

from experience import reports
from ratecouncil.accounts.models import User, digest
from ratecouncil.refusal import require
from revisions.committee.meetings import minute
from revisions.editing.changes import begin_change, changed
from revisions.models import Release, Revision


def unreleased_marks(revision: Revision) -> reports.Marks | None:
    """The reports as they stand, if any has been accepted or withdrawn since the last release."""
    return None if (marks := reports.marks_of(revision.call)) == (revision.last_release() or {}) else marks


def waiting_marks(revision: Revision) -> reports.Marks | None:
    """As `unreleased_marks`, where the rates too wait for those reports."""
    return None if revision.stage == Revision.Stage.PREPARING else unreleased_marks(revision)


def mark_of(revision: Revision, marks: reports.Marks | None) -> str:
    """Selections are left out, or no release could be issued while a meeting sits."""
    return digest(repr((revision.basis_version, sorted((marks or {}).items()))))[:16]


@transaction.atomic
def issue(*, actor: User, revision: Revision, reason: str, seen: str) -> Release:
    """`seen` is the mark of the release whose effect the person saw."""
    begin_change(revision)
    marks = unreleased_marks(revision)
    require(marks, "No report is waiting.")
    require(
        mark_of(revision, marks) == seen, "More has changed since you opened this page. Look it over again."
    )
    made = Release.objects.create(
        revision=revision, number=revision.releases.count() + 1, marks=marks, reason=reason, by=actor
    )
    # The reason stays with the staff, since it may well name a carrier.
    minute(actor, revision, f"Issued data release {made.number}")
    if revision.stage != Revision.Stage.PREPARING:
        changed(revision, actor)
    return made
