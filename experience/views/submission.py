"""One upload: how it was read, what the audit found, and whether it is accepted."""

from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from experience import manuals, rate_tables, submissions
from experience.findings import RULES, Rule
from experience.models import AuditFinding, Imprint, Submission
from experience.registry import intakes
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import counted, exact
from ratecouncil.frames import unpack
from ratecouncil.jobs.queue import latest
from ratecouncil.jobs.views import progress_of
from ratecouncil.pages.downloads import download
from ratecouncil.pages.forms import Action, attempt, bound
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Tag, Text
from ratecouncil.refusal import require
from ratecouncil.rows import records

from . import sheets
from .manuals import difference_listing
from .mending import MARKS, ReadingForm
from .uploads import active_job

SHOWN_DIFFERENCES = 15


def _submission(call_id: int, pk: int) -> Submission:
    return get_object_or_404(Submission.objects.select_related("call", "file", "audit"), call=call_id, pk=pk)


@form_for(Ability.PREPARE)
def submission_page(request: Request, call_id: int, pk: int) -> HttpResponse:
    submission = _submission(call_id, pk)
    job = active_job([pk]) if submission.pending else None
    if submission.pending and not (job or submission.audit):
        batches = submissions.batches(submission.call).filter(status__in=submissions.ACTIVE)
        job = next((one for one in batches if pk in one.arguments.get("submissions", ())), None)
    if request.htmx:
        return progress_of(request, job)
    intake, audit = intakes()[submission.table], submission.audit
    context: dict[str, Any] = {
        "submission": submission,
        "intake": intake,
        "call": submission.call,
        "actions": _actions(submission),
    }
    if submission.pending:
        jobs = filter(None, (latest(kind, submission=pk) for kind in ("audit", "accept")))
        context["job"] = job or max(jobs, key=lambda one: one.heard_at, default=None)
    if not audit or job:
        if request.method == "POST":
            messages.error(
                request, "The file is being read again for someone else, so your mends were not saved."
            )
        return render(request, "experience/submission.html", context | {"title": str(submission)})
    form = bound(request, ReadingForm, submission=submission)

    def save(data: dict[str, Any]) -> str:
        submissions.read_again(
            actor=request.user, submission=submission, options=form.options(), audit=data["audit"]
        )
        return submission.get_absolute_url()

    if request.POST.get("audit", str(audit.pk)) != str(audit.pk):
        # The form's fields are numbered by the reading, so what was sent cannot be laid over another.
        messages.error(
            request, "Someone has had the file read again since you opened this page. Mend it from here."
        )
        return redirect(submission)
    if response := attempt(form, save):
        return response
    findings = list(audit.findings.order_by("severity", "-stake", "pk"))
    warnings: dict[int, list[AuditFinding]] = {}
    for finding in submission.open_warnings().order_by("-stake", "rule", "pk"):
        warnings.setdefault(finding.rule, []).append(finding)
    return _findings(request, submission, findings).page(
        str(submission),
        template="experience/submission.html",
        form=form,
        audit=audit,
        needs_answers=any(finding.severity == "error" and finding.rule < 200 for finding in findings),
        warnings=[(RULES[rule], own, any(one.row for one in own)) for rule, own in warnings.items()],
        grids=sheets.grids(form, findings),
        marks=MARKS,
        rate_columns=rate_tables.rate_columns(submission),
        summary=sheets.summary(audit),
        account=sheets.account(audit),
        imprint=Imprint.objects.defer("parts").filter(submission=submission).first(),
        unknown={
            what: _unknown(submission, rule)
            for what, rule in (("classes", Rule.UNKNOWN_CLASS), ("states", Rule.UNKNOWN_STATE))
        },
        blocks=[*_differences(submission), *_preview(submission)],
        **context,
    )


def _actions(submission: Submission) -> list[Action]:
    args = (submission.call_id, submission.pk)
    actions = [Action("Original file", link("original", *args))] if submission.file.pieces.exists() else []
    if submission.pending:
        actions += [
            Action("Audit again", link("audit_again", *args), post=True),
            Action(
                "Discard",
                link("discard", *args),
                post=True,
                confirm="Discard this upload, and delete its file?",
            ),
        ]
    elif submission.status == Submission.Status.ACCEPTED:
        actions.append(Action("See the rows", intakes()[submission.table].page(submission.call)))
        if not submission.withdrawn:
            actions.append(Action("Withdraw", link("withdraw_submission", *args)))
    if not submission.purged_at:
        actions.append(Action("Purge", link("purge", *args)))
    waiting = submission.call.submissions.filter(status=Submission.Status.PENDING).exclude(pk=submission.pk)
    return actions + [
        Action("Next file waiting", other.get_absolute_url()) for other in waiting.order_by("pk")[:1]
    ]


def _findings(request: Request, submission: Submission, findings: list[AuditFinding]) -> Listing:
    reasons = dict(submission.clearances.values_list("fingerprint", "reason"))
    rows = [
        vars(finding)
        | {
            "severity": "Cleared" if finding.fingerprint in reasons else finding.severity.capitalize(),
            "reason": reasons.get(finding.fingerprint),
            "stake": finding.stake or None,
        }
        for finding in sorted(findings, key=lambda finding: finding.severity == "note")
    ]
    columns = {
        "severity": Tag("Severity"),
        "rule": Text("Rule"),
        **({"sheet": Text("Sheet")} if any(finding.sheet for finding in findings) else {}),
        "row": Text("Row"),
        "column": Text("Column"),
        "message": Text("Finding"),
        # The download goes to the carrier, which could work out the others' figures from a stake.
        **(
            {"stake": Figure("At stake ($)", export=False)}
            if any(finding.stake for finding in findings)
            else {}
        ),
        **({"reason": Text("Cleared because")} if reasons else {}),
    }
    filters = [
        Filter("severity", "Severity", ["Error", "Warning", "Cleared", "Note"]),
        Filter("rule", "Rule", {finding.rule: f"{finding.rule} {finding.title}" for finding in findings}),
    ]
    return Listing(
        request,
        columns,
        rows,
        filters=filters,
        empty="Its findings were purged." if submission.purged_at else "The audit found nothing.",
        per_page=20,
    )


def _unknown(submission: Submission, rule: Rule) -> list[str]:
    found = AuditFinding.objects.filter(audit=submission.audit_id, rule=rule.number).exclude(value="")
    return list(found.order_by("value").values_list("value", flat=True).distinct())


def _differences(submission: Submission) -> list[Block]:
    assert submission.audit
    changes = unpack(submission.audit.differences)
    if changes.empty:
        return []
    if (changes["change"] == "Added").all():
        every = link("differences", submission.call_id, submission.pk)
        said = f"{counted(len(changes), 'row')} added, and nothing replaced"
        return [Block("Differences from what it replaces").add(Cell(said, every))]
    counts = ", ".join(
        f"{number:,} {str(change).lower()}" for change, number in changes["change"].value_counts().items()
    )
    block = Block(
        "Differences from what it replaces",
        ["Row", "Change", "Field", "Before", "After"],
        f"{counts}.",
        [0, 1, 2],
    )
    for row in records(changes.head(SHOWN_DIFFERENCES)):
        block.add(row["what"], row["change"], row["field"], row["before"], row["after"])
    every = link("differences", submission.call_id, submission.pk)
    return [block.add(Cell(f"List or download all {len(changes):,}", every), "", "", "", "")]


def _preview(submission: Submission) -> list[Block]:
    assert submission.audit
    preview, schema = submission.audit.preview, intakes()[submission.table].schema
    if "rows" not in preview:
        return []
    fields = [schema[name] for name in preview["columns"]]

    def shown(text: str, kind: str) -> str:
        return (
            exact(Decimal(text), 2 * ("." in text))
            if text and kind == "money"
            else "; ".join(text.splitlines())
        )

    words = [place for place, field in enumerate(fields) if field.type not in ("money", "count", "number")]
    block = Block(
        "As it was read",
        [field.label for field in fields],
        f"It begins so, and has {counted(submission.audit.rows, 'row')}.",
        words,
    )
    for row in preview["rows"]:
        block.add(*(shown(text, field.type) for text, field in zip(row, fields, strict=True)))
    if preview["totals"]:
        totals = [shown(preview["totals"].get(field.name, ""), field.type) for field in fields]
        block.add("All rows", *totals[1:], style="total")
    return [block]


@allow(Ability.PREPARE)
def differences(request: Request, call_id: int, pk: int) -> HttpResponse:
    submission = _submission(call_id, pk)
    rows = records(unpack(submission.audit.differences)) if submission.audit else []
    back = Action("Back to the upload", submission.get_absolute_url())
    return difference_listing(request, rows).page(f"Differences: {submission}", actions=[back])


@allow(Ability.PREPARE)
def original(request: Request, call_id: int, pk: int) -> HttpResponse:
    file = _submission(call_id, pk).file
    if file.size and not file.pieces.exists():
        raise Http404
    return download(file.name, file.read())


@allow(post=Ability.PREPARE)
def audit_again(request: Request, call_id: int, pk: int) -> HttpResponse:
    submission = _submission(call_id, pk)
    submissions.read_again(actor=request.user, submission=submission)
    return redirect(submission)


@allow(post=Ability.PREPARE)
def add_unknown(request: Request, call_id: int, pk: int) -> HttpResponse:
    submission = _submission(call_id, pk)
    call, ticked = submission.call, set(request.POST.getlist("code"))
    of_states = request.POST.get("what") == "states"
    codes = [
        code
        for code in _unknown(submission, Rule.UNKNOWN_STATE if of_states else Rule.UNKNOWN_CLASS)
        if code in ticked
    ]
    require(codes, "Tick at least one.")
    if "skip" in request.POST and submission.audit:
        options = submission.audit.options
        options = options | {"skipped_codes": [*options.get("skipped_codes", []), *codes]}
        submissions.read_again(
            actor=request.user, submission=submission, options=options, audit=submission.audit_id
        )
        return redirect(submission)
    if of_states:
        manuals.add_states(actor=request.user, manual=call.manual, codes=codes)
        call.states.add(*call.manual.states.filter(code__in=codes))
    else:
        manuals.add_classes(actor=request.user, manual=call.manual, codes=codes)
    submissions.read_again(actor=request.user, submission=submission)
    return redirect(submission)


@allow(post=Ability.PREPARE)
def clear(request: Request, call_id: int, pk: int) -> HttpResponse:
    submission = _submission(call_id, pk)
    require(submission.pending, f"{submission} has already been {submission.status}.")
    rule = request.POST.get("rule", "")
    rows = request.POST.get("rows", "").replace(",", " ").split()
    require(
        str(submission.audit_id) == request.POST.get("audit"),
        "The file has been read again since. Look over it once more.",
    )
    findings = [
        f
        for f in submission.open_warnings()
        if rule in ("all", str(f.rule)) and (not rows or str(f.row) in rows)
    ]
    require(findings, "No open warning of that rule is in those rows.")
    submissions.clear_warnings(
        actor=request.user, submission=submission, findings=findings, reason=request.POST.get("reason", "")
    )
    if "accept" in request.POST and not submission.open_warnings().exists():
        submissions.ask_to_accept(actor=request.user, submission=submission, audit=int(request.POST["audit"]))
    return redirect(submission)


@allow(post=Ability.PREPARE)
def read_rates(request: Request, call_id: int, pk: int) -> HttpResponse:
    classes, letter = _submission(call_id, pk), request.POST.get("column", "")
    return redirect(rate_tables.read_rates(actor=request.user, classes=classes, letter=letter))


@allow(post=Ability.PREPARE)
def accept(request: Request, call_id: int, pk: int) -> HttpResponse:
    submission, seen = _submission(call_id, pk), request.POST.get("audit", "")
    submissions.ask_to_accept(
        actor=request.user, submission=submission, audit=int(seen) if seen.isdecimal() else 0
    )
    return redirect(submission)


@allow(post=Ability.PREPARE)
def discard(request: Request, call_id: int, pk: int) -> HttpResponse:
    submission = _submission(call_id, pk)
    submissions.decide(actor=request.user, submission=submission, status=Submission.Status.DISCARDED)
    messages.success(request, f"{submission} is discarded. Nothing in it counts, and its file is deleted.")
    return redirect("submissions", call_id)
