"""The list of revisions; taking one in and out as a folder; and adopting it."""

from typing import Any

from django import forms
from django.db.models import F
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from experience.fields import FilesField
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, BlockRow, Cell
from ratecouncil.files.models import StoredFile
from ratecouncil.jobs.queue import enqueue
from ratecouncil.pages.downloads import download
from ratecouncil.pages.forms import Action, ReasonForm, bound, form_page, mark_as_seen
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Flag, Moment, Percent, Tag, Text
from ratecouncil.records import lock
from ratecouncil.refusal import require
from revisions.concealment.released import with_change
from revisions.lifecycle import stages
from revisions.models import Export, Revision
from revisions.pages.lookup import of_revision
from revisions.releases.issuing import waiting_marks


@allow(Ability.READ)
def revision_list(request: Request) -> HttpResponse:
    names = dict(Revision.Stage.choices)
    columns = {
        "title": Text("Revision", link=lambda row: row.get_absolute_url()),
        "slug": Text("Short name"),
        "stage": Tag("Stage", names=names),
        "made_up": Flag("Made up"),
        "run__rates": Figure("Rates"),
        "change": Percent("Change"),
        "created_at": Moment("Started"),
        "archived_at": Moment("Archived"),
    }
    rows = Revision.objects.select_related("run").order_by(F("archived_at").desc(nulls_first=True), "-pk")
    listing = Listing(
        request,
        columns,
        with_change(rows, request.user),
        search=["title", "slug"],
        filters=[Filter("stage", "Stage", names)],
        empty="No revision yet.",
    )
    return listing.page(
        "Revisions",
        actions=[
            Action("New revision", link("new_revision")),
            Action("Upload a revision folder", link("upload_revision")),
        ],
    )


class FolderForm(forms.Form):
    file = FilesField(label="Zip of the folder", widget=forms.FileInput)
    slug = forms.SlugField(
        label="Short name",
        max_length=100,
        required=False,
        help_text="Only if the one in its revision.toml is in use.",
    )


@form_for(Ability.PREPARE)
def upload_revision(request: Request) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        file = StoredFile.keep(data["file"][0].name, data["file"][0].read())
        return enqueue(
            "load", f"Loading {file.name}", actor=request.user, file=str(file.pk), slug=data["slug"]
        ).get_absolute_url()

    lead = "A revision folder is revision.toml and its tables as CSV. All of it is loaded, or none."
    return form_page(
        request,
        bound(request, FolderForm),
        save,
        "Upload a revision folder",
        lead=lead,
        submit="Upload",
        cancel=link("revisions"),
    )


@allow(post=Ability.PREPARE)
@of_revision
def export(request: Request, revision: Revision) -> HttpResponse:
    return redirect(
        enqueue("export", f"Writing the folder of {revision}", actor=request.user, revision=revision.pk)
    )


@allow(Ability.PREPARE)
@of_revision
def exported(request: Request, revision: Revision, pk: int) -> HttpResponse:
    file = get_object_or_404(Export, revision=revision, pk=pk).file
    if "download" in request.GET:
        return download(file.name, file.read())
    lead = "It holds each carrier's own figures, so it is for the staff alone. The link works for a day."
    if waiting_marks(revision):
        lead += " It has the reports of the last data release, and not those that are waiting."
    context = {
        "title": "The folder is ready",
        "lead": lead,
        "actions": [Action(f"Download {file.name}", "?download=1")],
    }
    return render(request, "page.html", context)


class StageForm(ReasonForm):
    seen = forms.CharField(required=False, widget=forms.HiddenInput)


@form_for(Ability.PRESIDE)
@of_revision
def change_stage(request: Request, revision: Revision) -> HttpResponse:
    adopted, seen = revision.stage == Revision.Stage.ADOPTED, f"{revision.stage} {revision.version}"
    form = bound(request, StageForm, initial={"seen": seen})

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=seen)
        lock(revision)
        require(
            data["seen"] == f"{revision.stage} {revision.version}",
            "The revision has changed since you opened this page. Look it over, then try again.",
        )
        (stages.reopen if adopted else stages.adopt)(
            actor=request.user, revision=revision, reason=data["reason"]
        )
        return revision.get_absolute_url()

    title = "Reopen the revision" if adopted else "Adopt the revision"
    above = []
    if not adopted:
        above = [
            Block(heading, rows=[BlockRow([Cell(*cause)]) for cause in causes])
            for heading, causes in (
                ("This must be put right first", stages.obstacles(revision)),
                ("This will be left as it is, and minuted", stages.left_open(revision)),
            )
            if causes
        ]
    return form_page(
        request,
        form,
        save,
        title,
        lead="While a revision is adopted, nothing that its rates depend on can change.",
        submit=title,
        blocks_above=above,
        cancel=link("revision", revision.slug),
    )
