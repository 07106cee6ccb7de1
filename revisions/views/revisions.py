"""Starting a revision, taking it in and out as a folder, and adopting it."""

from typing import Any

from django import forms
from django.db.models import F
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.text import slugify

from experience.fields import FilesField
from experience.reading.us_states import US_STATES
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.blocks import Row as BlockRow
from ratecouncil.files.models import StoredFile
from ratecouncil.jobs.queue import enqueue
from ratecouncil.pages.downloads import download
from ratecouncil.pages.forms import (
    Action,
    DateField,
    ReasonForm,
    YearsField,
    bound,
    choices,
    form_page,
    mark_as_seen,
)
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Flag, Moment, Percent, Tag, Text
from ratecouncil.records import lock
from ratecouncil.refusal import require
from revisions.lifecycle import stages, starting
from revisions.models import Export, Revision
from revisions.pages.lookup import of_revision
from revisions.ratemaking.presets import PRESETS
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
        "run__change": Percent("Change"),
        "created_at": Moment("Started"),
        "archived_at": Moment("Archived"),
    }
    rows = Revision.objects.select_related("run").order_by(F("archived_at").desc(nulls_first=True), "-pk")
    listing = Listing(
        request,
        columns,
        rows,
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


class NameForm(forms.Form):
    title = forms.CharField(max_length=200)
    slug = forms.SlugField(
        label="Short name",
        max_length=100,
        required=False,
        help_text="For addresses and commands. Blank makes one from the title.",
    )
    policy_years = YearsField(help_text="The years of experience to use, such as 1916, 1917 or 2001-2007.")
    effective = DateField(
        label="The rates take effect",
        required=False,
        help_text=(
            "They are priced for the policies written from then. Blank prices the latest level, as the"
            " papers do."
        ),
    )

    def clean(self) -> None:
        data = self.cleaned_data
        if (
            data.get("effective")
            and data.get("policy_years")
            and not 0 < data["effective"].year - max(data["policy_years"]) <= 20
        ):
            self.add_error("effective", "This should be in the years after the last policy year.")
        data["slug"] = data.get("slug") or slugify(data.get("title", ""))[:100] or "revision"


class NewForm(NameForm):
    preset = forms.ChoiceField(
        choices=[(name, f"{preset.title}: {preset.summary}") for name, preset in PRESETS.items()],
        initial="current",
        widget=forms.RadioSelect,
        help_text=(
            "A preset fills in settings and loadings, and chooses the path of worksheets. You can change"
            " all of them later."
        ),
    )
    basic_state = forms.ChoiceField(
        choices=choices(US_STATES, "Choose later"),
        label="State",
        required=False,
        help_text="With several, the one to whose level all experience is converted.",
    )
    states = forms.MultipleChoiceField(
        choices=choices(US_STATES),
        label="Other states",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="Others, with any short code, can be added to the manual afterwards.",
    )


@form_for(Ability.PREPARE)
def new_revision(request: Request) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        data["states"] = list(filter(None, [data["basic_state"], *data["states"]]))
        return starting.create_revision(actor=request.user, **data).get_absolute_url()

    return form_page(
        request,
        bound(request, NewForm),
        save,
        "New revision",
        submit="Start the revision",
        wide=True,
        cancel=link("revisions"),
    )


@form_for(Ability.PREPARE)
@of_revision
def next_revision(request: Request, revision: Revision) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        return starting.start_next(actor=request.user, last=revision, **data).get_absolute_url()

    settings = revision.settings
    initial = {
        "policy_years": [year + 1 for year in settings.policy_years],
        "effective": starting.next_effective(settings),
    }
    form = bound(request, NameForm, initial=initial)
    if settings.rate_period:
        form.fields["effective"].help_text = "Blank takes the day after this revision's rate period ends."
    lead = (
        "It starts with this revision's manual, settings, factors, loadings and reports. "
        "This revision's selections become its present pure premiums. Its present rates come from each"
        " state's timeline, so these rates count only once they are approved. A worksheet is stale "
        "once its inputs move, and selected trends, weights and changes are not carried over."
    )
    if waiting_marks(revision):
        lead += " It takes the reports that wait for a data release too, and members will see their effect."
    return form_page(
        request,
        form,
        save,
        "Start next year's revision",
        lead=lead,
        submit="Start it",
        cancel=link("revision", revision.slug),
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
