"""The pages that archive, restore and delete a revision, and the guard that keeps an archived one still."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.utils.deprecation import MiddlewareMixin

from ratecouncil.accounts.access import Request, form_for, route_of
from ratecouncil.accounts.models import digest
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import figure
from ratecouncil.pages.forms import ReasonForm, SeenForm, bound, form_page, mark_as_seen
from ratecouncil.pages.links import link
from ratecouncil.pages.trouble import trouble
from ratecouncil.records import lock
from ratecouncil.refusal import Cause, RefusalError, require
from revisions.editing.changes import require_unarchived
from revisions.lifecycle import archiving
from revisions.models import Revision
from revisions.pages.lookup import of_revision

# Routes whose forms change nothing in an archived revision, or are about the archive.
STILL_OPEN = {"archive", "restore", "delete_revision", "export", "next_revision", "group_preview"}


class ArchiveMiddleware(MiddlewareMixin):
    """One guard for every form of a revision, its manual and its call, so that no new one can lack it."""

    def process_view(
        self, request: Request, view: Any, args: Any, named: dict[str, Any]
    ) -> HttpResponse | None:
        owner = {key: named[key] for key in ("slug", "manual_id", "call_id") if key in named}
        if request.method != "POST" or not owner or route_of(request) in STILL_OPEN:
            return None
        try:
            for revision in Revision.objects.filter(**owner).exclude(archived_at=None):
                require_unarchived(revision)
        except RefusalError as refusal:
            return trouble(request, "archived", str(refusal), 409)
        return None


def _in_the_way(causes: list[Cause]) -> list[Block]:
    block = Block("This stands in the way")
    for cause in causes:
        block.add(Cell(*cause))
    return [block] if causes else []


@form_for(Ability.PREPARE)
@of_revision
def archive(request: Request, revision: Revision) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        archiving.archive(actor=request.user, revision=revision, reason=data["reason"])
        return revision.get_absolute_url()

    return form_page(
        request,
        bound(request, ReasonForm),
        save,
        "Archive the revision",
        lead=(
            "It leaves the home page, and nothing in it can change until staff restore it. It can still be"
            " read, under Revisions. Its filings and approved rates stand."
        ),
        submit="Archive it",
        blocks_above=(
            _in_the_way(archiving.obstacles_to_archiving(revision)) if request.method == "GET" else []
        ),
        cancel=revision.get_absolute_url(),
    )


@form_for(Ability.PREPARE)
@of_revision
def restore(request: Request, revision: Revision) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        archiving.restore(actor=request.user, revision=revision, reason=data["reason"])
        return revision.get_absolute_url()

    form, here = bound(request, ReasonForm), revision.get_absolute_url()
    return form_page(request, form, save, "Restore the revision", submit="Restore it", cancel=here)


class DeleteForm(SeenForm):
    slug = forms.CharField(
        label="Type its short name", widget=forms.TextInput({"autocomplete": "off", "data-unkept": True})
    )


def _contents(revision: Revision) -> Block:
    block = Block("What would be deleted", ["Records", "Number"])
    for name, rows in (
        ("Uploads, with their files and cards", revision.call.submissions),
        ("Classes in its manual", revision.manual.classes),
        ("Factors", revision.factors),
        ("Selections", revision.selections),
        ("Motions, with their votes", revision.motions),
        ("Meetings, with their minutes", revision.meetings),
        ("Scenarios", revision.scenarios),
    ):
        block.add(name, figure(rows.count()))
    return block


@form_for(Ability.PREPARE)
@of_revision
def delete_revision(request: Request, revision: Revision) -> HttpResponse:
    def mark() -> str:
        return digest(repr((revision.pk, revision.version, _contents(revision))))[:16]

    form = bound(request, DeleteForm, initial={"seen": mark()})

    def save(data: dict[str, Any]) -> str:
        require(data["slug"] == revision.slug, f"That is not its short name, which is {revision.slug}.")
        lock(revision.call)
        lock(revision)
        mark_as_seen(form, seen=mark())
        require(
            data["seen"] == mark(), "It has changed since you opened this page. Look it over, then try again."
        )
        archiving.delete(actor=request.user, revision=revision, reason=data["reason"])
        messages.success(request, f"Deleted {revision}.")
        return link("revisions")

    obstacles = archiving.obstacles_to_deleting(revision) if request.method == "GET" else []
    return form_page(
        request,
        form,
        save,
        f"Delete {revision} ({revision.slug})",
        lead=(
            "This cannot be undone. The carriers' names and layouts stay, and the audit log's entries. So"
            " does the record of the sums that members were given, which guards later revisions and is on no"
            " page. To keep a copy, first download its folder."
        ),
        submit="Delete for good",
        template="page.html" if obstacles else "form.html",
        blocks=_in_the_way(obstacles),
        blocks_above=[_contents(revision)],
        cancel=revision.get_absolute_url(),
    )
