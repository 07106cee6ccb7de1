"""Data releases, and the classes whose figures are concealed. Both are for the staff alone."""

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
from revisions.concealment.cells import concealed_by_class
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
    slug, marks = revision.slug, issuing.unreleased_marks(revision)
    context: dict[str, Any] = {
        "lead": (
            "Members see reports only through a release, and never a sum that would show a carrier's figures."
            " Once selecting begins, accepted, corrected and withdrawn reports wait here, and move no rate"
            " until you issue one."
            " A selection then goes stale if the figures under it move by over"
            f" {percent(revision.settings.stale_threshold)}."
        ),
        "actions": [
            Action("What is concealed", link("few_carriers", slug)),
            Action("Set the threshold for stale", link("settings", slug) + "#id_stale_threshold"),
        ],
    }
    if not marks:
        blocks = [_issued(revision)] if revision.releases.exists() else []
        context |= {"title": TITLE, "empty": "No report is waiting.", "blocks": blocks}
        return render(request, "page.html", context)
    answer, seen = EFFECT.ask(revision), issuing.mark_of(revision, marks)
    # One from before the last selection will do, or no release could be issued while a meeting sits.
    if not (effect := answer.value) or effect.mark != seen:
        return waiting_page(request, answer.job, title=TITLE, **context)
    form = bound(request, ReleaseForm, initial={"seen": seen})
    form.fields["reason"].help_text = "For the staff. The minutes say only that a release was issued."
    form.fields["reason"].required = revision.releases.exists()
    if not effect.warnings:
        del form.fields["accepted"]

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=seen, **({} if data["seen"] == seen else {"accepted": ""}))
        made = issuing.issue(actor=request.user, revision=revision, reason=data["reason"], seen=data["seen"])
        require(data.get("accepted", True), "Nothing is issued. Wait for more reports, or tick the box.")
        messages.success(request, f"Release {made.number} is issued. Members now see its figures.")
        return link("releases", slug)

    return form_page(
        request,
        form,
        save,
        TITLE,
        submit="Issue the release",
        template="revisions/releases.html",
        effect=effect,
        blocks=[*effect.blocks, *([_issued(revision)] if revision.releases.exists() else [])],
        **context,
    )


@allow(Ability.PREPARE)
@of_results
def few_carriers(request: Request, results: Results) -> HttpResponse:
    slug = results.run.revision.slug
    picker = pick(request, "state", "In", {"national": "All states"} | state_names(results))
    state = picker[-1].replace("national", "")
    rows = [
        row | {"description": results.classes[row["class_code"]]["description"]}
        for row in records(concealed_by_class(results, state))
    ]
    columns = {
        "class_code": Text(
            "Class", link=lambda row: link("exhibit", slug, **{"class": row["class_code"]}, state=state)
        ),
        "description": Text("Description"),
        "carriers": Figure("Carriers"),
        "largest": Percent("The largest's payroll", signed=False),
        "concealed": Figure("Concealed", over="States and years"),
        "moved": Figure("Of those, for a change", over="States and years"),
        "cells": Figure("In all", over="States and years"),
    }
    listing = Listing(
        request, columns, rows, search=["class_code", "description"], empty="Nothing is concealed."
    )
    return listing.page(
        "Concealed from members",
        lead=(
            "A class's figures for a state and year are concealed where its payroll or losses are nearly all"
            " one or two carriers', or where their change since members last saw them is. So is each sum that"
            " they are in. A carrier that consents, or whose figures came combined, can be marked so."
        ),
        actions=[Action("Carriers", link("carriers", results.run.revision.call_id))],
        pickers=[picker] if len(results.states) > 1 else [],
    )
