"""The carriers: their names and numbers, what is remembered of their files, and mergers. For staff alone."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from experience import carriers, layouts, reports
from experience.models import Call, Carrier, Submission
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import counted, day
from ratecouncil.pages.forms import Action, SeenForm, bound, form_page, mark_as_seen, reason_field
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Text
from ratecouncil.refusal import require


@allow(Ability.PREPARE)
def carrier_list(request: Request, call_id: int) -> HttpResponse:
    lineage = get_object_or_404(Call, pk=call_id).lineage()
    own = Q(reports__submission__call__in=lineage)
    listed = Carrier.objects.filter(
        pk__in=Carrier.objects.filter(Q(calls__in=lineage) | own | Q(merged_into__calls__in=lineage))
    )
    rows = [
        {
            "id": one.pk,
            "name": one.name,
            "naic": one.naic,
            "reports": one.reported,
            "former": ", ".join(former.name for former in one.former_names.all()),
            "merged": str(one.merged_into or ""),
            "openness": one.get_openness_display().partition(":")[0],
            "remembered": ", ".join(reports.SCHEDULES[layout.table].title for layout in one.layouts.all()),
        }
        for one in listed.annotate(reported=Count("reports", filter=own))
        .select_related("merged_into")
        .prefetch_related("former_names", "layouts")
        .order_by("key")
    ]
    columns = {
        "name": Text("Carrier", link=lambda row: link("carrier", call_id, row["id"])),
        "naic": Text("NAIC number"),
        "reports": Figure("Reports"),
        "openness": Text("Its figures are"),
        "former": Text("Former names"),
        "merged": Text("Merged into"),
        "remembered": Text("Mends remembered for"),
    }
    empty = "No carrier is known yet. Upload their files, or list them under “Edit the call”."
    return Listing(request, columns, rows, search=["name", "naic", "former"], empty=empty).page(
        "Carriers",
        lead="Open one to rename, merge or mark it, or to give its NAIC number. Every revision shares these.",
        actions=[Action("Edit the call", link("edit_call", call_id))],
    )


class CarrierForm(forms.Form):
    name = forms.CharField(
        max_length=200, help_text="Files under a former name are still known as this carrier's."
    )
    naic = forms.RegexField(
        r"^[0-9]{3,10}\Z",
        label="NAIC number",
        required=False,
        strip=True,
        help_text="A file may give this in place of the name.",
        error_messages={"invalid": "Give its digits alone."},
    )
    reason = reason_field(required=False, help_text="For the audit log.")
    seen = forms.CharField(widget=forms.HiddenInput)


@form_for(Ability.PREPARE)
def carrier_page(request: Request, call_id: int, pk: int) -> HttpResponse:
    get_object_or_404(Call, pk=call_id)
    carrier, back = get_object_or_404(Carrier, pk=pk), link("carriers", call_id)
    if carrier.merged_into:
        return _part(request, carrier, back)
    form = bound(
        request, CarrierForm, initial={"name": carrier.name, "naic": carrier.naic, "seen": carrier.name}
    )

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=carrier.name)
        carriers.rename(actor=request.user, carrier=carrier, **data)
        return back

    block = Block("Remembered mends", ["Table", "What is remembered", "From"], words=[0, 1, 2])
    for layout in carrier.layouts.select_related("submission__file").order_by("table"):
        source = (
            Cell(str(layout.submission), layout.submission.get_absolute_url()) if layout.submission else ""
        )
        block.add(
            reports.SCHEDULES[layout.table].title, layouts.in_words(layout.options).capitalize(), source
        )
    actions = [
        Action("Mark as consenting or combined", link("mark_carrier", call_id, pk)),
        Action("Merge into another", link("merge_carrier", call_id, pk)),
    ]
    if block.rows:
        question = f"Forget how {carrier}'s files are mended?"
        actions.append(
            Action("Forget the mends", link("forget_layouts", call_id, pk), post=True, confirm=question)
        )
    return form_page(
        request, form, save, carrier.name, actions=actions, blocks=[block] if block.rows else [], cancel=back
    )


class OpennessForm(forms.Form):
    openness = forms.ChoiceField(label="Its figures are", choices=Carrier.Openness.choices, required=False)
    reason = reason_field(help_text="Such as the date of its written consent. For the audit log.")


@form_for(Ability.PREPARE)
def mark(request: Request, call_id: int, pk: int) -> HttpResponse:
    get_object_or_404(Call, pk=call_id)
    carrier = get_object_or_404(Carrier, pk=pk)

    def save(data: dict[str, Any]) -> str:
        carriers.set_openness(actor=request.user, carrier=carrier, **data)
        messages.success(request, f"{carrier} is marked as {carrier.openness or 'protected'}.")
        return link("carriers", call_id)

    lead = (
        "Members are shown the sums that were concealed for this carrier's sake alone, in every revision and"
        " at once. What they have seen cannot be taken back."
    )
    form = bound(request, OpennessForm, initial={"openness": carrier.openness})
    return form_page(request, form, save, f"Mark {carrier}", lead=lead, cancel=link("carrier", call_id, pk))


def _part(request: Request, carrier: Carrier, back: str) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        require(
            seen == "merged",
            f"{carrier} has been merged into {carrier.merged_into} since you opened this page.",
        )
        carriers.part(actor=request.user, carrier=carrier, reason=data["reason"])
        return back

    lead = (
        f"It is merged into {carrier.merged_into}. Part them, and its earlier reports are its own again."
        " Those accepted since the merger stay with the other."
    )
    since = Submission.objects.filter(
        reports__carrier=carrier.merged_into, decided_at__gt=carrier.mergers.latest("pk").at
    )
    note = "Any that is this carrier's should be withdrawn, and uploaded again once they are parted."
    block = Block(f"Uploads that stay with {carrier.merged_into}", ["Upload", "Accepted"], note, [0, 1])
    for one in since.distinct().select_related("file").order_by("pk"):
        block.add(Cell(str(one), one.get_absolute_url()), day(one.decided_at) if one.decided_at else "")
    form, seen = bound(request, SeenForm, initial={"seen": "merged"}), request.POST.get("seen")
    return form_page(
        request,
        form,
        save,
        carrier.name,
        lead=lead,
        submit="Part them",
        blocks_above=[block] if block.rows else [],
        cancel=back,
    )


@form_for(Ability.PREPARE)
def merge(request: Request, call_id: int, pk: int) -> HttpResponse:
    get_object_or_404(Call, pk=call_id)
    carrier, back = get_object_or_404(Carrier, pk=pk), link("carrier", call_id, pk)
    others = {
        str(one.pk): one for one in Carrier.objects.filter(merged_into=None).exclude(pk=pk).order_by("key")
    }
    into = others.get(request.GET.get("into", ""))
    context: dict[str, Any] = {
        "pickers": [
            (
                "into",
                "Merge it into",
                [(key, one.name) for key, one in others.items()],
                str(into.pk) if into else "",
            )
        ],
    }
    title = f"Merge {carrier}"
    if not into:
        empty = "Choose the carrier that keeps its name." if others else "There is no other carrier."
        return render(request, "page.html", context | {"title": title, "empty": empty})
    lost = carriers.displaced(carrier, into)
    shown = " ".join(["reports", *(str(row["id"]) for row in lost)])
    form = bound(request, SeenForm, initial={"seen": shown})

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=shown)
        seen = [int(part) for part in data["seen"].split() if part.isdecimal()]
        carriers.merge(actor=request.user, carrier=carrier, into=into, seen=seen, reason=data["reason"])
        messages.success(request, f"{carrier} is merged into {into}.")
        return link("carriers", call_id)

    note = (
        "Both have reported these states and years. Only the higher report, or else the later upload, will"
        " count. If they are two companies whose figures should add up, do not merge them."
    )
    block = Block(
        f"{counted(len(lost), 'report')} would cease to count",
        ["Schedule", "Carrier", "State", "Year", "Report"],
        note,
        [0, 1, 2, 3, 4],
    )
    for row in lost:
        named = Cell(row["carrier"], link("submission", row["call_id"], row["submission_id"]))
        block.add(
            reports.SCHEDULES[row["table"]].title, named, row["state"], str(row["year"]), str(row["number"])
        )
    lead = (
        f"Its reports and later files become those of {into}, in every revision. Where selecting has begun,"
        " that waits for a data release." + (" No report would cease to count." if not lost else "")
    )
    return form_page(
        request,
        form,
        save,
        title,
        lead=lead,
        blocks_above=[block] if lost else [],
        submit="Merge",
        cancel=back,
        **context,
    )


@allow(post=Ability.PREPARE)
def forget(request: Request, call_id: int, pk: int) -> HttpResponse:
    carriers.forget(actor=request.user, carrier=get_object_or_404(Carrier, pk=pk))
    return redirect("carrier", call_id, pk)
