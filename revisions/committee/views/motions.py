"""Motions and their votes."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from ratecouncil.accounts.access import Request, allow, back, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import counted, exact
from ratecouncil.pages.forms import Action, ReasonForm, bound, form_page, mark_as_seen, reason_field
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Moment, Person, Tag, Text
from ratecouncil.refusal import require
from revisions import entries
from revisions.changes import begin_change
from revisions.committee import motions, selecting
from revisions.committee.minutes import selections_block, subject_of
from revisions.committee.models import Motion, Vote
from revisions.committee.tally import votes_in_words
from revisions.models import Factor, Revision
from revisions.ratemaking.factors import describe
from revisions.runs.results import Results
from revisions.views.base import of_results, of_revision, pick
from revisions.views.entries import FactorForm

from .forms import FractionField, codes_in, with_class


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
        for m in revision.motions.select_related("mover", "decision").order_by("-number")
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
    filters = [Filter("standing", "Standing", ["Open", "Carried", "Lost", "Withdrawn"])]
    empty = "No motion yet. Propose pure premiums on the class sheets, then move to adopt them."
    moves = {
        "Move to adopt drafts": "move_selections",
        "Move a factor": "move_factor",
        "Move the statewide indication": "move_indication",
        "Move the rate level": "move_rate_level",
    }
    listing = Listing(request, columns, rows, search=["title"], filters=filters, empty=empty)
    return listing.page(
        "Motions", actions=[Action(label, link(route, slug)) for label, route in moves.items()]
    )


class MoveForm(forms.Form):
    reason = reason_field(required=False)
    consensus = forms.BooleanField(
        required=False, label="The committee agrees: record it as carried by consensus"
    )
    seen = forms.IntegerField(required=False, widget=forms.HiddenInput)


@form_for(Ability.DECIDE)
@of_results
def move_selections(request: Request, results: Results) -> HttpResponse:
    revision = results.run.revision
    offered = with_class(results, request.GET.get("place", ""))
    picker = pick(request, "place", "Classes", offered)
    if request.method == "POST":
        begin_change(revision)
    drafts = selecting.drafts_of(revision, codes_in(results, picker[-1]))
    ids = [row["id"] for row in drafts]
    last = max(ids, default=0)
    classes = counted(len({row["class_code"] for row in drafts}), "class")
    form = bound(request, MoveForm, initial={"seen": last})
    if not request.user.can(Ability.PRESIDE):
        del form.fields["consensus"]

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=last)
        require(
            last <= (data["seen"] or 0),
            "There are new drafts since you opened this page. Look them over, then move again.",
        )
        title = f"Adopt the drafts for {classes}: {offered[picker[-1]]}"
        motion = motions.move(
            actor=request.user,
            revision=revision,
            title=title,
            reason=data["reason"],
            selections=ids,
        )
        if data.get("consensus"):
            motions.carry_by_consensus(actor=request.user, motion=motion)
        return motion.get_absolute_url()

    block = selections_block(revision, f"The drafts: {classes}", drafts)
    block.note = "" if block.rows else "There is no draft here that is not already in a motion."
    return form_page(
        request,
        form,
        save,
        "Move to adopt drafts",
        submit="Make the motion",
        pickers=[picker],
        blocks=[block],
        cancel=link("motions", revision.slug),
    )


@form_for(Ability.DECIDE)
@of_revision
def move_factor(request: Request, revision: Revision) -> HttpResponse:
    form = bound(request, FactorForm, instance=Factor(revision=revision))
    form.fields["reason"] = reason_field()

    def save(data: dict[str, Any]) -> str:
        row = entries.as_stored(Factor, data)
        title = f"Set {row['factor']} for {describe(row)} at {exact(row['value'], 3)}"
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
    return get_object_or_404(revision.motions.select_related("mover", "decision"), number=number)


class HandsForm(forms.Form):
    casting = forms.ChoiceField(
        label="The chair, on a tie",
        choices=[("", "No vote"), ("for", "For"), ("against", "Against")],
        required=False,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields = {
            value: FractionField(label=label, required=False) for value, label in Vote.Choice.choices
        } | self.fields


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
            require(choice in Vote.Choice.values, "Choose a vote.")
            voter = next(
                (one.member for one in electors if str(one.member_id) == request.POST.get("voter")), None
            )
            motions.vote(actor=user, motion=motion, choice=choice, voter=voter)
            messages.success(request, f"Recorded: {voter or user} votes “{choice}” on motion {number}.")
        return back(request, motion.get_absolute_url())
    votes = {vote.voter_id: vote for vote in motion.votes.select_related("recorder").order_by("pk")}
    tally = motions.tally_of(motion)
    context = {
        "title": str(motion),
        "motion": motion,
        "open": motion.standing == "Open",
        "blocks": [
            subject_of(motion, "What it would adopt" if motion.standing != "Carried" else "What it adopted")
        ],
        "seats": [(one, votes.get(one.member_id)) for one in electors],
        "seated": any(one.member_id == user.pk for one in electors),
        "tally": tally,
        "needed": votes_in_words(tally.needed),
        "choices": Vote.Choice.choices,
        "hands": HandsForm(),
        "dissents": motion.dissents.select_related("author").order_by("pk"),
    }
    return render(request, "committee/motion.html", context)


@allow(post=Ability.PRESIDE)
@of_revision
def decide(request: Request, revision: Revision, number: int) -> HttpResponse:
    motion = _motion(revision, number)
    form = HandsForm(request.POST)
    how = request.POST.get("how")
    require(form.is_valid(), "Write each count of votes as a number such as 4 or 2 2/3.")
    if how == "consensus":
        motions.carry_by_consensus(actor=request.user, motion=motion)
    else:
        casting = form.cleaned_data.pop("casting")
        motions.close(
            actor=request.user,
            motion=motion,
            hands=form.cleaned_data if how == "hands" else None,
            casting=casting,
        )
    return redirect(motion)


@form_for(Ability.DECIDE)
@of_revision
def dissent(request: Request, revision: Revision, number: int) -> HttpResponse:
    motion, form = _motion(revision, number), bound(request, ReasonForm)
    form.fields["reason"] = reason_field("Your dissent", rows=6)

    def save(data: dict[str, Any]) -> str:
        motions.dissent(actor=request.user, motion=motion, text=data["reason"])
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
