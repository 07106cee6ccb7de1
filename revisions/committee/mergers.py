"""A merger of classes, or a parting, goes into the minutes, and ends a motion that could no longer carry."""

from typing import Any

from django.dispatch import receiver

from experience.models import Manual
from experience.signals import manual_changed
from ratecouncil.accounts.models import User
from ratecouncil.formats import some
from ratecouncil.records import lock
from revisions.models import Revision
from revisions.runs.selections import current_selections, history

from .decisions import set_aside
from .meetings import minute


def _minute_mergers(revision: Revision, actor: User | None, reason: str) -> None:
    before, now = revision.mergers, revision.manual.mergers()
    if before == now:
        return
    named = revision.manual.class_name
    for code, key in sorted(before.items() - now.items()):
        minute(actor, revision, f"Parted class {named(code)} from class {named(key)}", reason, code=key)
    for code, key in sorted(now.items() - before.items()):
        unused = (
            f"The selections of class {code} are no longer used."
            if current_selections(history(revision, [code]))
            else ""
        )
        minute(
            actor,
            revision,
            f"Merged class {named(code)} into class {named(key)}",
            f"{reason}\n{unused}".strip(),
            code=key,
        )
    revision.mergers = now
    revision.save(update_fields=["mergers"])


def _end_motions(revision: Revision, actor: User | None) -> None:
    in_force = revision.manual.classes_in_force.values("code")
    for motion in revision.motions.filter(decision=None).order_by("number"):
        if gone := set(
            motion.selections.exclude(class_code__in=in_force).values_list("class_code", flat=True)
        ):
            set_aside(actor, motion, f"since class {some(sorted(gone))} was merged or discontinued")


@receiver(manual_changed)
def _manual_changed(manual: Manual, actor: User | None, reason: str, **_: Any) -> None:
    for revision in Revision.objects.filter(manual=manual):
        lock(revision)
        _minute_mergers(revision, actor, reason)
        _end_motions(revision, actor)
