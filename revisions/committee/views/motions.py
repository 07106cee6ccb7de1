"""Motions and their votes."""

from dataclasses import replace
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from ratecouncil.accounts.access import Request, allow, back, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import exact, spoken
from ratecouncil.pages.fields import FractionField
from ratecouncil.pages.forms import Action, ReasonForm, bound, form_page, reason_field
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Moment, Person, Tag, Text
from ratecouncil.refusal import require
from ratecouncil.rows import records
from revisions.committee import board, meetings, motions, undoing
from revisions.committee.circumstances import Circumstances
from revisions.committee.decisions import Question, earlier_votes
from revisions.committee.models import Elector, Motion, Vote
from revisions.committee.outcomes import BEFORE
from revisions.committee.subjects import earlier_votes_in_words
from revisions.editing import entries
from revisions.models import Factor, Revision
from revisions.pages.entry_forms import FactorForm
from revisions.pages.lookup import of_revision
from revisions.ratemaking.factors import describe


@allow(Ability.READ)
@of_revision
def motion_list(request: Request, revision: Revision) -> HttpResponse:
    slug = revision.slug
    mine = dict(
        Vote.objects.filter(motion__revision=revision, voter=request.user)
        .order_by("pk")
        .values_list("motion", "choice")
    )
    rows = [
        {
            "number": m.number,
            "title": m.title,
            "mover": str(m.mover),
            "at": m.at,
            "standing": m.standing,
            "mine": mine.get(m.pk),
        }
        | {"how": m.decision.how if hasattr(m, "decision") else ""}
        for m in revision.motions.select_related("mover", "decision__undoing").order_by("-number")
    ]
    columns = {
        "number": Text("No."),
        "title": Text("Motion", link=lambda row: link("motion", slug, row["number"])),
        "mover": Person("Moved by"),
        "at": Moment("When"),
        "standing": Tag("Standing"),
        "how": Text("How"),
        **({"mine": Text("Your vote")} if mine else {}),
    }
    filters = [Filter("standing", "Standing", ["Open", "Carried", "Lost", "Withdrawn", "Undone"])]
    empty = "No motion yet. Propose pure premiums on the class sheets, then move to adopt them."
    moves = {
        "Move to adopt drafts": "move_selections",
        **(
            {"Move the rest by formula": "move_rest"}
            if revision.settings.credibility.method != "none"
            else {}
        ),
        "Move a factor": "move_factor",
        "Move the statewide indication": "move_indication",
        "Move the rate level": "move_rate_level",
    }
    listing = Listing(request, columns, rows, search=["title"], filters=filters, empty=empty)
    return listing.page(
        "Motions", actions=[Action(label, link(route, slug)) for label, route in moves.items()]
    )


@form_for(Ability.DECIDE)
@of_revision
def move_factor(request: Request, revision: Revision) -> HttpResponse:
    form = bound(request, FactorForm, instance=Factor(revision=revision))
    form.fields["reason"] = reason_field()

    def save(data: dict[str, Any]) -> str:
        row = entries.as_stored(Factor, data)
        title = f"Set {spoken(row['factor'])} for {describe(row)} at {exact(row['value'], 3)}"
        return motions.move(
            actor=request.user, revision=revision, title=title, reason=data["reason"], factors=[row]
        ).get_absolute_url()

    return form_page(
        request,
        form,
        save,
        "Move a factor",
        submit="Make the motion",
        lead="If the motion carries, the factor is entered.",
        wide=True,
        cancel=link("motions", revision.slug),
    )


def _motion(revision: Revision, number: int) -> Motion:
    return get_object_or_404(revision.motions.select_related("mover", "decision__undoing"), number=number)


class HandsForm(forms.Form):
    casting = forms.ChoiceField(
        label="The chair, on a tie",
        choices=[("", "No vote"), ("for", "For"), ("against", "Against")],
        required=False,
    )

    def __init__(self, *args: Any, electors: list[Elector], seated: bool, **kwargs: Any) -> None:
        """`electors` are those who may raise a hand. Where nobody is `seated`, the hands are only counted."""
        super().__init__(*args, **kwargs)
        named: dict[str, forms.Field] = {
            f"hand-{one.member_id}": forms.ChoiceField(
                label=str(one.member), choices=[("", "No hand"), *Vote.Choice.choices], required=False
            )
            for one in electors
        }
        counts = {value: FractionField(label=label, required=False) for value, label in Vote.Choice.choices}
        self.fields = named | ({} if seated else counts) | self.fields

    def hands(self) -> motions.Hands:
        data = self.cleaned_data
        members = {
            int(name[5:]): choice for name, choice in data.items() if name.startswith("hand-") and choice
        }
        return motions.Hands(members, {value: data[value] for value in Vote.Choice.values if value in data})


@allow(Ability.READ, post=Ability.DECIDE)
@of_revision
def motion_page(request: Request, revision: Revision, number: int) -> HttpResponse:
    motion, user = _motion(revision, number), request.user
    electors = list(motion.electors.select_related("member").order_by("pk"))
    if request.method == "POST":
        choice = request.POST.get("choice", "")
        if choice == "withdraw":
            motions.withdraw(actor=user, motion=motion)
        else:
            voter = next(
                (one.member for one in electors if str(one.member_id) == request.POST.get("voter")), None
            )
            motions.vote(
                actor=user, motion=motion, choice=choice, voter=voter, shown=request.POST.get("shown", "")
            )
            messages.success(request, f"Recorded: {voter or user} votes “{choice}” on motion {number}.")
        return back(request, motion.get_absolute_url())
    votes = {vote.voter_id: vote for vote in motion.votes.select_related("recorder").order_by("pk")}
    is_open, presides = motion.standing == "Open", user.can(Ability.PRESIDE)
    subject = board.subject(motion)
    heading = {"Open": "What it would adopt", "Carried": "What it adopted"}.get(
        motion.standing, "What was moved"
    )
    last = undoing.last_decision(revision) if presides and revision.stage != Revision.Stage.ADOPTED else None
    meeting = meetings.sitting(revision)
    silent = motions.silent_seats(motion, meeting) if meeting and is_open and presides else {}
    context = {
        "title": str(motion),
        "motion": motion,
        "open": is_open,
        "subject": subject,
        "brief": [replace(subject.brief, title=heading)],
        "blocks": [replace(subject.block, title=heading)],
        "seats": [(one, votes.get(one.member_id)) for one in electors],
        "poll": board.Poll.on(motion),
        "meeting": meeting,
        "actions": []
        if subject.rates is None
        else [Action("Before and after, to download", link("motion_rates", revision.slug, number))],
        "earlier": earlier_votes_in_words(
            earlier_votes(Question.lately(motion))
            if is_open
            else Circumstances.of(motion.decision.circumstances).earlier_votes
        ),
        "can_undo": last and last.motion == motion,
        "choices": Vote.Choice.choices,
        "hands": HandsForm(
            electors=[one for one in electors if one.member_id in silent], seated=bool(electors)
        ),
        "dissents": motion.dissents.select_related("author").order_by("pk"),
    }
    return render(request, "committee/motion.html", context)


@allow(Ability.READ)
@of_revision
def motion_rates(request: Request, revision: Revision, number: int) -> HttpResponse:
    motion, settings = _motion(revision, number), revision.settings
    rates, word = board.subject(motion).rates, "Loss cost" if settings.loss_costs else "Rate"
    columns = {
        "class_code": Text("Class", link=lambda row: link("class_sheet", revision.slug, row["class_code"])),
        "state": Text("State"),
        **{
            name: Figure(name.capitalize(), settings.pure_premium_places, over="Pure premium")
            for name in ("before", "after")
        },
        "rate_before": Figure("Before", settings.rate_places, over=word),
        "rate": Figure("After", settings.rate_places, over=word),
        "in_force": Figure("In force", settings.rate_places, exact=True, over=word),
    }
    rows = [] if rates is None else records(rates.round(9))
    columns |= {"source": Text("From")} if len({row["state"] for row in rows}) > 1 else {}
    filters = [Filter("state", "State", sorted({row["state"] for row in rows}))]
    listing = Listing(
        request,
        columns,
        rows,
        search=["class_code"],
        filters=filters,
        empty="None is on record.",
        per_page=100,
    )
    actions = [Action("The motion", motion.get_absolute_url())]
    return listing.page(
        f"Motion {number}: before and after", lead=f"{motion.title}. {BEFORE}", actions=actions
    )


@allow(post=Ability.PRESIDE)
@of_revision
def decide(request: Request, revision: Revision, number: int) -> HttpResponse:
    motion = _motion(revision, number)
    electors = list(motion.electors.select_related("member"))
    form = HandsForm(request.POST, electors=electors, seated=bool(electors))
    how, shown = request.POST.get("how"), request.POST.get("shown", "")
    require(form.is_valid(), "Write each count of votes as a number such as 4 or 2 2/3.")
    if how == "consensus":
        motions.carry_by_consensus(actor=request.user, motion=motion, shown=shown)
    else:
        motions.close(
            actor=request.user,
            motion=motion,
            hands=form.hands() if how == "hands" else None,
            casting=form.cleaned_data["casting"],
            seen=request.POST.get("seen", ""),
            shown=shown,
        )
    if request.POST.get("stay"):
        messages.success(request, f"Motion {number} is {_motion(revision, number).standing.lower()}.")
        return back(request, motion.get_absolute_url())
    return redirect(motion)


@form_for(Ability.PRESIDE)
@of_revision
def undo(request: Request, revision: Revision, number: int) -> HttpResponse:
    motion = _motion(revision, number)
    found = Circumstances.of(motion.decision.circumstances if hasattr(motion, "decision") else None)

    def save(data: dict[str, Any]) -> str:
        undoing.undo(actor=request.user, motion=motion, reason=data["reason"])
        messages.success(request, f"The decision on motion {number} is undone.")
        alone = len(found.classes) == 1
        return link("class_sheet", revision.slug, *found.classes) if alone else motion.get_absolute_url()

    return form_page(
        request,
        bound(request, ReasonForm),
        save,
        f"Undo the decision on {motion}",
        submit="Undo it",
        lead=(
            "Things go back to how they stood before it. The minutes keep the decision, and add that"
            " it was undone."
        ),
        blocks_above=[board.subject(motion).block],
        cancel=motion.get_absolute_url(),
    )


@allow(post=Ability.PRESIDE)
@of_revision
def floor(request: Request, revision: Revision, number: int) -> HttpResponse:
    meetings.take_up(revision, motion=_motion(revision, number).number)
    return HttpResponse(status=204)


@form_for(Ability.DECIDE)
@of_revision
def dissent(request: Request, revision: Revision, number: int) -> HttpResponse:
    motion, form = _motion(revision, number), bound(request, ReasonForm)
    form.fields["reason"] = reason_field("Your dissent", rows=6)

    def save(data: dict[str, Any]) -> str:
        motions.dissent(actor=request.user, motion=motion, text=data["reason"])
        messages.success(request, f"Your dissent from motion {number} is filed, and is in the minutes.")
        return motion.get_absolute_url()

    lead = "It goes into the minutes, and into each filing that rests on this motion."
    return form_page(
        request,
        form,
        save,
        f"Dissent from motion {number}",
        submit="File the dissent",
        lead=lead,
        cancel=link("motion", revision.slug, number),
    )
