"""Withdrawing an accepted upload, and purging any upload's original."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from experience import purging, upload_undo
from experience.models import Imprint, State, Submission
from experience.registry import TIMELINE, Keeping, intakes
from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block
from ratecouncil.formats import counted, figure, some
from ratecouncil.pages.forms import SeenForm, bound, form_page, mark_as_seen
from ratecouncil.refusal import require
from ratecouncil.rows import Row

from . import calls


@form_for(Ability.PREPARE)
def withdraw(request: Request, call_id: int, submission: int) -> HttpResponse:
    upload = get_object_or_404(Submission, call=call_id, pk=submission)
    keeping = intakes()[upload.table].keeping
    if upload.status != Submission.Status.ACCEPTED:
        raise Http404
    if not keeping:
        return calls.withdraw_reports(request, call_id, submission=submission)
    imprint = Imprint.objects.filter(submission=upload).first()
    if not imprint or imprint.withdrawn_at:
        lacking = (
            "An earlier release accepted this, and kept too little of what it replaced. Upload the right rows"
            " over it."
        )
        messages.error(request, "This has already been withdrawn." if imprint else lacking)
        return redirect(upload)
    undoing = upload_undo.plan(imprint)
    form = bound(request, SeenForm, initial={"seen": undoing.mark})

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=undoing.mark)
        upload_undo.withdraw(actor=request.user, submission=upload, reason=data["reason"], seen=data["seen"])
        messages.success(request, f"{upload} is withdrawn.")
        return upload.get_absolute_url()

    block = Block("", ["What happens", "Rows", "Which"], words=[0, 2])
    for what, rows in (
        ("Put back as they were", undoing.restored),
        ("Removed, since it added them", undoing.removed),
        ("Left as they are, since they were changed afterwards", undoing.left),
    ):
        if rows:
            block.add(what, figure(len(rows)), some(_names(keeping, rows), 20))
    lead = "It stays on record." + (" No row would change." if not block.rows else "")
    if undoing.handed_on:
        lead += f" What {counted(len(undoing.handed_on), 'later upload')} replaced stays as that left it."
    if imprint.notes.get(TIMELINE):
        lead += " Its rates are also struck off the timeline."
    return form_page(
        request,
        form,
        save,
        f"Withdraw {upload}",
        lead=lead,
        blocks_above=[block] if block.rows else [],
        submit="Withdraw",
        cancel=upload.get_absolute_url(),
    )


def _names(keeping: Keeping, rows: list[Row]) -> list[str]:
    states = dict(State.objects.values_list("pk", "code")) if "state_id" in keeping.key else {}
    return [
        " ".join(
            str(states[row[name]] if name == "state_id" else row[name]) for name in keeping.key if row[name]
        )
        for row in rows
    ]


@form_for(Ability.PREPARE)
def purge(request: Request, call_id: int, pk: int) -> HttpResponse:
    upload = get_object_or_404(Submission, call=call_id, pk=pk)

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=upload.status)
        require(upload.status == data["seen"], f"It has been {upload.status} since you opened this page.")
        purging.purge(actor=request.user, submission=upload, reason=data["reason"])
        return upload.get_absolute_url()

    after = {
        Submission.Status.PENDING.value: " The upload is discarded.",
        Submission.Status.ACCEPTED.value: (
            " The accepted rows stay, and still count unless you withdraw them."
        ),
    }
    lead = (
        "The original file, its samples, its findings and the reasons that cleared them are deleted for"
        f" good.{after.get(upload.status, '') * (not upload.withdrawn)} The audit log keeps the file's name,"
        " your name and your reason, so name no claimant here."
    )
    form = bound(request, SeenForm, initial={"seen": upload.status})
    return form_page(
        request, form, save, f"Purge {upload}", lead=lead, submit="Purge", cancel=upload.get_absolute_url()
    )
