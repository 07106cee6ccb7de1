"""Every change of input passes through here, which marks the rates out of date and queues a run."""

from typing import Any

from django.dispatch import receiver

from experience import reports
from experience.models import Call, Manual
from experience.signals import manual_changed, reports_changed
from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import some
from ratecouncil.jobs.queue import enqueue
from ratecouncil.records import lock
from ratecouncil.refusal import RefusalError, require
from revisions.models import Release, Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.selections import named_beyond


def require_unarchived(revision: Revision) -> None:
    require(not revision.archived_at, f"{revision} is archived. Staff must restore it before it can change.")


def begin_change(revision: Revision) -> None:
    """Take the revision's lock. Call it first, inside the change's transaction."""
    lock(revision)
    require_unarchived(revision)
    require(
        revision.stage != Revision.Stage.ADOPTED,
        f"{revision} is adopted. The chair must reopen it before it can change.",
    )


def changed(
    revision: Revision, actor: User | None, *, selections_only: bool = False, same_data: bool = False
) -> None:
    """`same_data` says that only settings, factors or loadings have changed."""
    begin_change(revision)
    revision.version += 1
    if not selections_only:
        revision.basis_version = revision.version
        revision.data_version = revision.data_version if same_data else revision.version
    elif revision.stage == Revision.Stage.PREPARING:
        begin_selecting(revision, actor)
    revision.save(update_fields=["version", "basis_version", "data_version"])
    queue_run(revision, actor)


def release_as_it_stands(revision: Revision, actor: User | None, reason: str) -> Release:
    number, marks = revision.releases.count() + 1, reports.marks_of(revision.call)
    return Release.objects.create(revision=revision, number=number, marks=marks, reason=reason, by=actor)


def begin_selecting(revision: Revision, actor: User | None) -> None:
    """From here on, reports wait for a data release. Staff who begin it release the data as it stands."""
    if revision.last_release() != (marks := reports.marks_of(revision.call)):
        require(
            not (actor and marks) or actor.can(Ability.PREPARE),
            "Reports have come that the staff have not yet released. Selecting begins once they do.",
        )
        release_as_it_stands(revision, actor, "Selecting began.")
    revision.stage = Revision.Stage.SELECTING
    revision.save(update_fields=["stage"])


def queue_run(revision: Revision, actor: User | None) -> None:
    enqueue("recompute", f"Computing {revision}", actor=actor, revision=revision.pk)


def check_references(revision: Revision) -> None:
    """Refuse a change that would leave a factor or selection pointing at nothing, and so silently unused."""
    manual, settings = revision.manual, revision.settings
    states = dict(manual.states.values_list("code", "region"))
    codes, scopes = set(manual.classes.values_list("code", flat=True)), {NATIONAL, *states, *states.values()}
    selected = named_beyond(revision, class_code=codes, scope=scopes, division=set(settings.division_names))
    named = {
        "Factors or loadings name the state": (
            {
                *revision.factors.values_list("state", flat=True),
                *revision.loadings.values_list("state", flat=True),
            },
            set(states),
        ),
        "Set swing changes name the state": (
            set(settings.swing.states if settings.swing else ()),
            set(states),
        ),
        "Rating values or assigned risk rates stand for the state": (
            {*settings.rating_values, *settings.assigned_risk},
            set(states),
        ),
        "A D-ratio is selected for the class": (
            {code for plan in settings.rating_values.values() for code in plan.d_ratios},
            codes,
        ),
        "The basic state is": ({settings.basic_state or ""}, set(states)),
        "Exceptions stand for": (selected["scope"], scopes),
        "Selections stand for the class": (selected["class_code"], codes),
        "Selections stand for the division": (selected["division"], set(settings.division_names)),
    }
    faults = [
        f"{words} {some(sorted(lost))}, which would no longer exist. Remove or withdraw that first."
        for words, (used, known) in named.items()
        if (lost := used - known - {""})
    ]
    if faults:
        raise RefusalError(*faults)


@receiver(manual_changed)
def _manual_changed(manual: Manual, actor: User | None, **_: Any) -> None:
    for revision in Revision.objects.filter(manual=manual):
        changed(revision, actor)
        check_references(revision)


@receiver(reports_changed)
def _reports_changed(call: Call, actor: User | None, **_: Any) -> None:
    for revision in Revision.objects.filter(call__in=call.descendants()).order_by("pk"):
        lock(revision)
        if revision.stage == Revision.Stage.PREPARING and not revision.archived_at:
            changed(revision, actor)
