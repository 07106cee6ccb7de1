"""Data releases, and the classes that few carriers make up. Both are for the staff alone."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block
from ratecouncil.formats import day, percent
from ratecouncil.pages.forms import Action, SeenForm, bound, form_page, mark_as_seen
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Percent, Text
from ratecouncil.refusal import require
from ratecouncil.rows import records
from revisions.exhibits.concealment import FEWEST_CARRIERS, carriers_by_class
from revisions.models import Revision
from revisions.pages.lookup import of_results, of_revision, pick, state_names
from revisions.pages.waiting import waiting_page
from revisions.releases import issuing
from revisions.releases.effect import EFFECT
from revisions.runs.results import Results

TITLE = "Data releases"


class ReleaseForm(SeenForm):
    accepted = forms.BooleanField(required=False, label="I have read the warnings, and issue it all the same")


def _issued(revision: Revision) -> Block:
    block = Block("Issued so far", ["Release", "On", "By", "Reason"], words=[0, 1, 2, 3])
    for one in revision.releases.select_related("by").order_by("-number"):
        block.add(one.number, day(one.at), str(one.by or ""), one.reason)
    return block


@form_for(Ability.PREPARE)
@of_revision
def data_releases(request: Request, revision: Revision) -> HttpResponse:
    slug, marks = revision.slug, issuing.waiting_marks(revision)
    context: dict[str, Any] = {
        "lead": (
            "Once selecting begins, accepted, corrected and withdrawn reports wait here. Nothing in this"
            " revision moves until you issue a release, though next year's takes them while it is prepared."
            " A selection then goes stale if the figures under it move by over"
            f" {percent(revision.settings.stale_threshold)}."
        ),
        "actions": [Action("Set the threshold for stale", link("settings", slug) + "#id_stale_threshold")],
    }
    if not marks:
        preparing = revision.stage == Revision.Stage.PREPARING
        empty = (
            "Selecting has not begun, so each report counts at once."
            if preparing
            else "No report is waiting."
        )
        blocks = [] if preparing else [_issued(revision)]
        return render(request, "page.html", context | {"title": TITLE, "empty": empty, "blocks": blocks})
    answer, seen = EFFECT.ask(revision), issuing.mark_of(revision, marks)
    # One from before the last selection will do, or no release could be issued while a meeting sits.
    if not (effect := answer.value) or effect.mark != seen:
        return waiting_page(request, answer.job, title=TITLE, **context)
    form = bound(request, ReleaseForm, initial={"seen": seen})
    form.fields["reason"].help_text = "For the staff. The minutes say only that a release was issued."
    if not effect.warnings:
        del form.fields["accepted"]

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=seen, **({} if data["seen"] == seen else {"accepted": ""}))
        made = issuing.issue(actor=request.user, revision=revision, reason=data["reason"], seen=data["seen"])
        require(data.get("accepted", True), "Nothing is issued. Wait for more reports, or tick the box.")
        messages.success(request, f"Release {made.number} is issued. The rates are being recomputed.")
        return link("releases", slug)

    return form_page(
        request,
        form,
        save,
        TITLE,
        submit="Issue the release",
        template="revisions/releases.html",
        effect=effect,
        blocks=[*effect.blocks, _issued(revision)],
        **context,
    )


@allow(Ability.PREPARE)
@of_results
def few_carriers(request: Request, results: Results) -> HttpResponse:
    slug = results.run.revision.slug
    picker = pick(request, "state", "In", {"national": "All states"} | state_names(results))
    state, anywhere = picker[-1].replace("national", ""), request.GET.get("show") == "cells"
    rows = [
        row | {"description": results.classes[row["code"]]["description"]}
        for row in records(carriers_by_class(results.converted.inputs, state))
        if row["carriers"] < FEWEST_CARRIERS or (anywhere and row["thin_cells"])
    ]
    columns = {
        "code": Text("Class", link=lambda row: link("exhibit", slug, **{"class": row["code"]}, state=state)),
        "description": Text("Description"),
        "carriers": Figure("Carriers"),
        "largest": Percent("The largest's payroll", signed=False),
        "thin_cells": Figure("With one or two", over="States and years"),
        "cells": Figure("In all", over="States and years"),
        "names": Text("Who"),
    }
    views = [
        ("The whole class", link("few_carriers", slug, state=state), not anywhere),
        ("Any one state and year", link("few_carriers", slug, state=state, show="cells"), anywhere),
    ]
    listing = Listing(request, columns, rows, search=["code", "description", "names"], empty="There is none.")
    return listing.page(
        "Classes of one or two carriers",
        lead=(
            "Members see these classes' sums as they see any other. With one carrier, the sum is its own"
            " figure. With two, each can work out the other's. Merge a class to conceal it."
        ),
        views=views,
        pickers=[picker] if len(results.states) > 1 else [],
        picked=([("show", "cells")] if anywhere else []),
    )
