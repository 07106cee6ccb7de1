"""Uploading files, and the list of those uploaded."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from experience import submissions
from experience.fields import MOST_FILES, FilesField
from experience.findings import Rule
from experience.models import Call, Submission
from experience.registry import Intake, intakes
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.jobs.models import Job
from ratecouncil.jobs.queue import key_of
from ratecouncil.jobs.views import progress_of
from ratecouncil.pages.downloads import WRITERS, download
from ratecouncil.pages.forms import Action, bound, choices, form_page
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Moment, Person, Tag, Text
from ratecouncil.records import among

HELP = {
    "year_basis": "Where the file says only “Year”.",
    "premium_basis": "Where the file says only “Premium”. Bureau premium is at DSR level.",
}


def given_fields(intake: Intake, call: Call) -> dict[str, forms.Field]:
    """Fields for what a file may lack."""
    fields: dict[str, forms.Field] = {}
    for name in intake.from_form:
        label = intake.schema[name].label
        if name == "state":
            fields[name] = forms.ChoiceField(
                label=label, required=False, choices=choices(call.manual.state_names(), "As in the file")
            )
        elif offered := intake.schema[name].choices:
            fields[name] = forms.ChoiceField(
                label=label,
                required=False,
                choices=choices({one: one.capitalize() for one in offered}, "As in the file"),
                help_text=HELP.get(name, ""),
            )
        elif name == "effective":
            fields[name] = forms.CharField(
                label="In force from", required=False, max_length=10, widget=forms.DateInput({"type": "date"})
            )
        elif name == "valued":
            fields[name] = forms.CharField(
                label="Losses valued at",
                required=False,
                max_length=10,
                widget=forms.DateInput({"type": "date"}),
                help_text="Where the file has no report number or valuation date. It sets their development.",
            )
        else:
            attributes = {"placeholder": "As in the file", "list": "carriers" if name == "carrier" else False}
            fields[name] = forms.CharField(
                label=label, required=False, max_length=200, widget=forms.TextInput(attributes)
            )
    return fields


def _intake(table: str) -> Intake:
    if table not in intakes():
        raise Http404
    return intakes()[table]


@form_for(Ability.PREPARE)
def upload(request: Request, call_id: int, table: str) -> HttpResponse:
    call, intake = get_object_or_404(Call, pk=call_id), _intake(table)
    form = bound(request, forms.Form, initial=request.GET.dict())
    form.fields["files"] = FilesField(
        help_text=(
            f"CSV, text, XLSX, XLSB, XLS or ODS, as they came. Choose or drop up to {MOST_FILES} at once."
        )
    )
    form.fields.update(given_fields(intake, call))
    if "development" in intake.schema:
        form.fields["unpivot"] = forms.ChoiceField(
            label="A triangle holds",
            required=False,
            choices=choices(
                {one.name: one.label for one in intake.schema.fields if one.measure}, "As titled"
            ),
        )

    def save(data: dict[str, Any]) -> str:
        given = {name: data[name] for name in intake.from_form if data[name]}
        files = data["files"]
        common: dict[str, Any] = {"actor": request.user, "call": call, "table": table, "given": given}
        common |= {"unpivot": data["unpivot"]} if data.get("unpivot") else {}
        if len(files) == 1:
            return submissions.upload(name=files[0].name, data=files[0].read(), **common).get_absolute_url()
        submissions.upload_many(files=((file.name, file.read()) for file in files), **common)
        return link("submissions", call_id)

    return form_page(
        request,
        form,
        save,
        f"Upload: {intake.schema.title}",
        template="experience/upload.html",
        submit="Upload and audit",
        lead=f"{intake.hint} Nothing counts until you have seen the audit and accepted it.",
        call=call,
        actions=[Action(f"Blank {kind.upper()}", link("template", table, kind)) for kind in WRITERS],
        views=[
            (other.schema.title, link("upload", call_id, name), name == table)
            for name, other in sorted(intakes().items(), key=lambda pair: "carrier" not in pair[1].schema)
        ],
    )


@allow(Ability.PREPARE)
def template(request: Request, table: str, kind: str) -> HttpResponse:
    if kind not in WRITERS:
        raise Http404
    return download(f"{table}.{kind}", WRITERS[kind](_intake(table).schema.columns, []))


def active_job(pks: list[int]) -> Job | None:
    keys = [key_of(kind, submission=pk) for pk in pks for kind in ("audit", "accept")]
    return Job.objects.filter(key__in=among(keys), status__in=submissions.ACTIVE).order_by("pk").first()


@allow(Ability.PREPARE)
def submission_list(request: Request, call_id: int) -> HttpResponse:
    call = get_object_or_404(Call, pk=call_id)
    pending = list(call.submissions.filter(status=Submission.Status.PENDING).values_list("pk", flat=True))
    batches = submissions.batches(call)
    job = batches.filter(status__in=submissions.ACTIVE).first() or active_job(pending)
    if request.htmx:
        return progress_of(request, job)
    # What the last batch could not do is shown while any file is left.
    failed = last if pending and (last := batches.last()) and last.status == Job.Status.FAILED else None
    titles = {name: intake.schema.title for name, intake in intakes().items()}
    columns = {
        "file__name": Text("File", link=lambda row: row.get_absolute_url()),
        "table": Text("Holds", names=titles),
        "audit__rows": Figure("Rows"),
        "standing": Tag("Standing", order_by="status"),
        "uploaded_by": Person("Uploaded by"),
        "uploaded_at": Moment("Uploaded"),
    }
    listing = Listing(
        request,
        columns,
        call.submissions.select_related("file", "audit", "uploaded_by")
        .defer("audit__differences", "audit__sheets_shown")
        .order_by("-pk"),
        search=["file__name"],
        filters=[
            Filter("table", "Holds", titles),
            Filter("status", "Status", dict(Submission.Status.choices)),
        ],
        empty="Nothing has been uploaded. Start with the carriers' Schedule Z cards.",
    )
    actions = [
        Action("Upload files", link("upload", call_id, "cards")),
        Action("Key a card", link("key_card", call_id)),
        Action("Audit rules", link("audit_rules", call_id)),
    ]
    ready = [] if job else list(submissions.ready(call).values_list("audit", flat=True))
    return listing.page(
        "Uploads",
        template="experience/uploads.html",
        actions=actions,
        job=job or failed,
        call=call,
        ready=ready,
    )


@allow(post=Ability.PREPARE)
def accept_ready(request: Request, call_id: int) -> HttpResponse:
    seen = [int(audit) for audit in request.POST.get("audits", "").split() if audit.isdecimal()]
    submissions.accept_many(actor=request.user, call=get_object_or_404(Call, pk=call_id), audits=seen)
    return redirect("submissions", call_id)


@allow(Ability.PREPARE)
def audit_rules(request: Request, call_id: int) -> HttpResponse:
    get_object_or_404(Call, pk=call_id)
    rows = [
        {"number": rule.number, "severity": rule.severity.capitalize(), "title": rule.title} for rule in Rule
    ]
    columns = {"number": Text("Rule"), "severity": Tag("Severity"), "title": Text("What it finds")}
    lead = "An error blocks an upload. A warning must be cleared with a reason. A note only informs."
    return Listing(request, columns, rows).page("Audit rules", lead=lead)
