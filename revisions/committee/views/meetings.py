"""Meetings, their minutes, and the seats."""

import re
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.text import slugify

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell, to_json
from ratecouncil.formats import day
from ratecouncil.pages.downloads import download
from ratecouncil.pages.fields import DateField, FractionField
from ratecouncil.pages.forms import Action, ReasonForm, bound, form_page, reason_field
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Moment, Tag, Text
from revisions.committee import meetings
from revisions.committee.minutes import minutes
from revisions.committee.models import Meeting
from revisions.committee.seats import attendance, quorum_of, seats_of, set_seats
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.typesetting.pdf import Section, typeset


@allow(Ability.READ)
@of_revision
def meeting_list(request: Request, revision: Revision) -> HttpResponse:
    columns = {
        "title": Text("Meeting", link=lambda row: row.get_absolute_url()),
        "date": Moment("Date"),
        "status": Tag("Status", names=dict(Meeting.Status.choices)),
    }
    empty = "No meeting yet. The chair plans one; its minutes then write themselves from what is decided."
    listing = Listing(request, columns, revision.meetings.order_by("-date", "-pk"), empty=empty)
    return listing.page(
        "Meetings",
        actions=[
            Action("Plan a meeting", link("add_meeting", revision.slug)),
            Action("Ballots, and the record between meetings", link("between_meetings", revision.slug)),
        ],
    )


class MeetingForm(forms.Form):
    title = forms.CharField(max_length=200)
    date = DateField(initial=timezone.localdate)
    agenda = reason_field(
        "Agenda",
        required=False,
        rows=7,
        help_text="One item a line. One that names “schedule 18”, “group 161” or “class 3632” links to it.",
    )

    def clean_agenda(self) -> list[str]:
        items = [line.strip() for line in self.cleaned_data["agenda"].splitlines() if line.strip()]
        if any(len(item) > 300 for item in items):
            raise forms.ValidationError("Keep each item to 300 characters.")
        return items


@form_for(Ability.PRESIDE)
@of_revision
def plan(request: Request, revision: Revision, pk: int | None = None) -> HttpResponse:
    meeting, initial = Meeting(revision=revision), {}
    if pk:
        meeting = get_object_or_404(revision.meetings, pk=pk)
        agenda = "\n".join(meeting.agenda.order_by("pk").values_list("text", flat=True))
        initial = {"title": meeting.title, "date": meeting.date, "agenda": agenda}

    def save(data: dict[str, Any]) -> str:
        meetings.plan(actor=request.user, meeting=meeting, **data)
        return meeting.get_absolute_url()

    return form_page(
        request,
        bound(request, MeetingForm, initial=initial),
        save,
        str(meeting) if pk else "Plan a meeting",
        cancel=link("meetings", revision.slug),
    )


def _where(revision: Revision, item: str) -> str:
    """The first class sheet of the place that an agenda item names."""
    for level, key in re.findall(r"\b(schedule|group|class)\s+([\w.-]*\w)", item, re.IGNORECASE):
        field = "code" if level.lower() == "class" else level.lower()
        if first := revision.manual.classes_in_force.filter(**{field: key}).order_by("group", "code").first():
            return link("class_sheet", revision.slug, first.code)
    return ""


def _as_pdf(
    revision: Revision, name: str, title: str, head: list[Block], entries: list[Block]
) -> HttpResponse:
    cover = {
        "state": name,
        "title": title,
        "subtitle": revision.title,
        "made_up": revision.made_up,
        "facts": {},
        "brief": True,
    }
    entries = entries or [Block("", note="Nothing was decided.")]
    return download(f"minutes-{slugify(name)}.pdf", typeset(cover, [Section("", to_json([*head, *entries]))]))


@allow(Ability.READ)
@of_revision
def meeting_page(request: Request, revision: Revision, pk: int) -> HttpResponse:
    meeting, slug = get_object_or_404(revision.meetings, pk=pk), revision.slug
    blocks, present = minutes(revision, meeting), list(meeting.present.order_by("name"))
    gone = [f"{one} (left early)" for one in meeting.left.order_by("name") if one not in present]
    attended = ", ".join([*map(str, present), *gone])
    agenda = [item.text for item in meeting.agenda.order_by("pk")]
    if request.GET.get("export") == "pdf":
        closed = meeting.status == Meeting.Status.CLOSED
        head = [
            Block(
                "Attendance",
                note=f"In the chair: {meeting.chair or 'nobody yet'}.\nPresent: {attended or 'nobody'}.",
            ),
            Block(
                "Agenda",
                note="\n".join(f"{place}. {text}" for place, text in enumerate(agenda, 1)) or "None was set.",
            ),
        ]
        title = f"Minutes of {day(meeting.date)}" + (
            "" if closed else ": a draft, since the meeting is not closed"
        )
        return _as_pdf(revision, meeting.title, title, head, blocks)
    actions = {
        Meeting.Status.PLANNED.value: [Action("Open the meeting", link("open_meeting", slug, pk), post=True)],
        Meeting.Status.IN_PROGRESS.value: [
            Action("Go to the class sheet", link("first_class", slug)),
            Action("Projector", link("projector", slug)),
            Action("Close the meeting", link("close_meeting", slug, pk)),
        ],
    }.get(meeting.status, [])
    context: dict[str, Any] = {
        "title": meeting.title,
        "meeting": meeting,
        "agenda": [(text, _where(revision, text)) for text in agenda],
        "present": present,
        "attended": attended,
        "undecided": revision.motions.filter(decision=None).count(),
        "blocks": blocks,
        "actions": [
            *actions,
            *([Action("Change the agenda", link("edit_meeting", slug, pk))] if actions else []),
            *(
                [Action("Resume it", link("resume_meeting", slug, pk))]
                if meetings.may_resume(meeting)
                else []
            ),
            Action("Minutes as a PDF", link("meeting", slug, pk, export="pdf")),
        ],
    }
    if meeting.status == Meeting.Status.IN_PROGRESS:
        context |= {"attendance": attendance(meeting), "roll": meetings.may_attend()}
    return render(request, "committee/meeting.html", context)


@allow(Ability.READ)
@of_revision
def between_meetings(request: Request, revision: Revision) -> HttpResponse:
    title, blocks = "Between meetings", minutes(revision, None)
    if request.GET.get("export") == "pdf":
        return _as_pdf(
            revision, title, f"Ballots and other entries, to {day(timezone.localdate())}", [], blocks
        )
    context = {
        "title": title,
        "lead": (
            "With no meeting open, a motion is decided by ballot: members record their votes, and"
            " the chair closes it."
        ),
        "blocks": blocks,
        "empty": "" if blocks else "Nothing has been done between meetings.",
        "actions": [Action("As a PDF", link("between_meetings", revision.slug, export="pdf"))],
    }
    return render(request, "page.html", context)


@allow(post=Ability.DECIDE)
@of_revision
def roll(request: Request, revision: Revision, pk: int) -> HttpResponse:
    meeting, sent = get_object_or_404(revision.meetings, pk=pk), request.POST
    leaving = "left" in sent
    named = sent.getlist("left" if leaving else "present")
    meetings.answer_roll(actor=request.user, meeting=meeting, named=named, leaving=leaving)
    return HttpResponse(status=204) if request.htmx else redirect(meeting)


@allow(post=Ability.PRESIDE)
@of_revision
def open_meeting(request: Request, revision: Revision, pk: int) -> HttpResponse:
    meeting = get_object_or_404(revision.meetings, pk=pk)
    meetings.call_to_order(actor=request.user, meeting=meeting)
    return redirect(meeting)


@form_for(Ability.PRESIDE)
@of_revision
def close_meeting(request: Request, revision: Revision, pk: int) -> HttpResponse:
    meeting, undecided = get_object_or_404(revision.meetings, pk=pk), revision.motions.filter(decision=None)

    def save(_: object) -> str:
        meetings.adjourn(actor=request.user, meeting=meeting)
        return meeting.get_absolute_url()

    block = Block("Left open, for a ballot or the next meeting")
    for motion in undecided.order_by("number"):
        block.add(Cell(str(motion), motion.get_absolute_url()))
    return form_page(
        request,
        bound(request, forms.Form),
        save,
        f"Close {meeting}?",
        submit="Close the meeting",
        lead="Its minutes then stand. You can resume it until the committee next decides or meets.",
        blocks_above=[block] if block.rows else [],
        cancel=meeting.get_absolute_url(),
    )


@form_for(Ability.PRESIDE)
@of_revision
def resume_meeting(request: Request, revision: Revision, pk: int) -> HttpResponse:
    meeting = get_object_or_404(revision.meetings, pk=pk)

    def save(data: dict[str, Any]) -> str:
        meetings.resume(actor=request.user, meeting=meeting, **data)
        return meeting.get_absolute_url()

    form, lead = (
        bound(request, ReasonForm),
        "It goes on with the same roll, and its minutes say that it was resumed.",
    )
    return form_page(
        request,
        form,
        save,
        f"Resume {meeting}",
        submit="Resume it",
        lead=lead,
        cancel=meeting.get_absolute_url(),
    )


class SeatsForm(forms.Form):
    quorum = FractionField(help_text="The share of the votes, less those recused, that must take part.")


@allow(Ability.READ, post=Ability.PRESIDE)
@of_revision
def seats(request: Request, revision: Revision) -> HttpResponse:
    form = bound(request, SeatsForm, initial={"quorum": quorum_of(revision)})
    seated = seats_of(revision)
    form.fields |= {
        f"seat{user.pk}": FractionField(label=str(user), initial=weight) for user, weight in seated.items()
    }
    presides = request.user.can(Ability.PRESIDE)
    for field in form.fields.values():
        field.disabled = not presides

    def save(data: dict[str, Any]) -> str:
        weights = {user: str(data[f"seat{user.pk}"]) for user in seated}
        set_seats(actor=request.user, revision=revision, weights=weights, quorum=str(data["quorum"]))
        messages.success(request, "The seats are saved. Motions that are already open keep theirs.")
        return link("seats", revision.slug)

    lead = (
        "Each member's votes. Three members who share two votes have 2/3 each; 0 takes no part. The chair"
        " sets them, and votes only on a tie."
    )
    return form_page(
        request, form, save, "Seats and quorum", lead=lead, wide=True, submit="Save" if presides else ""
    )
