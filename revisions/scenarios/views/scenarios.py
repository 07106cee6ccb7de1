"""Scenarios: the list, each one's page, and adopting, renaming and deleting one."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import capitalised, change, day, exact, figure, in_a_sentence, some, spoken
from ratecouncil.pages.forms import Action, ReasonForm, bound, form_page
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Moment, Text
from ratecouncil.rows import Row
from revisions.concealment.released import released_runs, sees_carriers
from revisions.models import Revision, Scenario
from revisions.pages.lookup import of_revision
from revisions.ratemaking.factors import describe
from revisions.runs.setting_words import title_of, value_of
from revisions.scenarios import actions, waiting
from revisions.scenarios.working import SCENARIO, Tried
from revisions.worksheets.base.inputs import Input
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.views.index import changes_block


@allow(Ability.READ)
@of_revision
def scenarios(request: Request, revision: Revision) -> HttpResponse:
    columns = {
        "name": Text("Scenario", link=lambda row: row["url"]),
        "author": Text("By"),
        "status": Text("Standing"),
        "adopted_at": Moment("Since"),
    }
    rows = [
        {
            "name": one.name,
            "url": one.get_absolute_url(),
            "author": str(one.author or ""),
            "status": waiting.status_of(one),
            "adopted_at": one.adopted_at,
        }
        for one in revision.scenarios.select_related("author").order_by("-pk")
    ]
    listing = Listing(
        request, columns, rows, search=["name"], empty="No scenario yet. Start one with “New scenario”."
    )
    lead = "A scenario works this revision's whole path on other inputs, without touching it."
    return listing.page(
        "Scenarios", lead=lead, actions=[Action("New scenario", link("add_scenario", revision.slug))]
    )


class NameForm(forms.Form):
    name = forms.CharField(max_length=200, help_text="What it tries, such as “No swing limits”.")


@form_for(Ability.SELECT)
@of_revision
def add_scenario(request: Request, revision: Revision) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        return actions.create(actor=request.user, revision=revision, name=data["name"]).get_absolute_url()

    form = bound(request, NameForm)
    return form_page(
        request, form, save, "New scenario", submit="Start it", cancel=link("scenarios", revision.slug)
    )


@form_for(Ability.SELECT)
@of_revision
def rename_scenario(request: Request, revision: Revision, pk: int) -> HttpResponse:
    scenario = get_object_or_404(revision.scenarios, pk=pk)

    def save(data: dict[str, Any]) -> str:
        actions.rename(actor=request.user, scenario=scenario, name=data["name"])
        return scenario.get_absolute_url()

    form = bound(request, NameForm, initial={"name": scenario.name})
    return form_page(
        request, form, save, f"Rename the scenario {scenario}", cancel=scenario.get_absolute_url()
    )


class DeleteForm(forms.Form):
    version = forms.IntegerField(widget=forms.HiddenInput)


@form_for(Ability.SELECT)
@of_revision
def delete_scenario(request: Request, revision: Revision, pk: int) -> HttpResponse:
    scenario = get_object_or_404(revision.scenarios, pk=pk)
    form, url = bound(request, DeleteForm, initial={"version": scenario.version}), scenario.get_absolute_url()

    def save(data: dict[str, Any]) -> str:
        actions.delete(actor=request.user, scenario=scenario, **data)
        messages.success(request, f"The scenario {scenario} is deleted.")
        return link("scenarios", revision.slug)

    lead = "Its runs and their comparisons go with it, for good. The revision stays as it is."
    return form_page(
        request, form, save, f"Delete the scenario {scenario}", lead=lead, submit="Delete it", cancel=url
    )


def _inputs_tried(part: str, own: Any) -> tuple[str, list[str]]:
    name, _, table = part.partition("/")
    worksheet = WORKSHEETS[name]

    def said(inputs: Iterable[Input], values: Row) -> str:
        return ", ".join(
            f"{in_a_sentence(one.label)} {one.shown(values[one.name])}"
            for one in inputs
            if one.name in values
        )

    if table == "parameters":
        return worksheet.title, [capitalised(said(worksheet.parameters, own))]
    declared = worksheet.table(table)
    title = "Worksheets" if declared.home else worksheet.title
    return title, [": ".join(filter(None, [declared.named(row), said(declared.values, row)])) for row in own]


def _tried(scenario: Scenario) -> list[tuple[str, str, int, str]]:
    """Each change's table, heading, place in the table, and words."""
    settings = "; ".join(
        f"{title_of(path)}: {value_of(path, value)}" for path, value in scenario.settings.items()
    )
    said = {
        "settings": [settings] if settings else [],
        "factors": [
            f"{spoken(row['factor'])} for {describe(row)}: {exact(row['value'], 3)}"
            for row in scenario.factors
        ],
        "loadings": [
            f"{row['item']} for {describe(row)}: {exact(row['value'], 3)}" for row in scenario.loadings
        ],
        "selections": [
            f"Class {row['class_code']}, {row['scope']}, {spoken(row['division'])}:"
            f" {exact(row['pure_premium'], 2)}"
            for row in scenario.selections
        ],
    }
    tables = {table: (table.capitalize(), texts) for table, texts in said.items()}
    tables |= {part: _inputs_tried(part, own) for part, own in scenario.worksheets.items()}
    return [
        (table, heading, place, text)
        for table, (heading, texts) in tables.items()
        for place, text in enumerate(texts)
    ]


def _fates(revision: Revision, fates: list[waiting.Fate]) -> list[Block]:
    block = Block(
        "Its selections", ["Class", "What becomes of it"], "Each is decided on its class's sheet.", [0, 1]
    )
    for one in fates:
        block.add(
            Cell(one.code, link("class_sheet", revision.slug, one.code)),
            one.said,
            style="flag" if one.waits else "",
        )
    return [block] if fates else []


def _offered(request: Request, scenario: Scenario) -> list[Action]:
    slug, pk, offered = scenario.revision.slug, scenario.pk, []
    if not scenario.adopted_at:
        tries = {
            "settings": "Try settings",
            "factors": "Try a factor",
            "loadings": "Try a loading",
            "selections": "Try a selection",
        }
        offered = [Action(label, link("try_change", slug, pk, table)) for table, label in tries.items()]
        offered.insert(1, Action("Try a worksheet's input", link("try_input", slug, pk)))
    if actions.may_manage(request.user, scenario):
        offered.append(Action("Rename", link("rename_scenario", slug, pk)))
        offered += [] if scenario.adopted_at else [Action("Delete", link("delete_scenario", slug, pk))]
    return offered


class DropForm(forms.Form):
    table = forms.CharField()
    place = forms.IntegerField()
    version = forms.IntegerField()


@allow(Ability.READ, post=Ability.SELECT)
@of_revision
def scenario_page(request: Request, revision: Revision, pk: int) -> HttpResponse:
    scenario = get_object_or_404(revision.scenarios, pk=pk)
    if (form := bound(request, DropForm)).is_valid():
        actions.drop(actor=request.user, scenario=scenario, **form.cleaned_data)
        return redirect(scenario)
    context: dict[str, Any] = {
        "title": f"Scenario: {scenario}",
        "scenario": scenario,
        "tried": _tried(scenario),
    }
    if scenario.adopted_at:
        number, fates = scenario.adoption["run"], waiting.as_they_stand(scenario)
        lead = (
            f"{waiting.status_of(scenario)}, since {day(scenario.adopted_at)}. These are its rates as they"
            " were shown then."
        )
        context |= {"lead": lead, "warnings": scenario.adoption["notes"], "blocks": _fates(revision, fates)}
    else:
        answer = SCENARIO.ask(revision, str(pk))
        # The last result may be of reports that were never released.
        tried = answer.value if sees_carriers(request.user) else answer.fresh
        number = tried.run if tried else None
        context |= {
            "lead": "It follows the revision in all but what is listed here.",
            "awaited": answer.job,
            "outdated": bool(answer.job and number),
        }
        if tried and number:
            changes = (
                [changes_block(revision, tried.plan.changes, "Worksheets that give other figures")]
                if tried.plan.changes
                else []
            )
            context["blocks"] = [
                *changes,
                *_fates(revision, waiting.would_be(scenario, request.user, tried.doubts)),
            ]
            context["warnings"] = [*tried.plan.notes, *tried.notices]
            if not answer.job and context["tried"]:
                context["adopt"] = link("adopt_scenario", revision.slug, pk, run=number)
        elif answer.fresh:
            context["failure"] = answer.fresh.notices
    runs = revision.runs.all() if sees_carriers(request.user) else released_runs(revision)
    if run := runs.filter(scenario=scenario, pk=number or 0).first():
        base = actions.base_run(run)
        base = base if base and runs.filter(pk=base.pk).exists() else None
        context["facts"] = {
            "Rates": figure(run.rates),
            "Change from present rates": change(run.change),
            "The revision's own, then" if scenario.adopted_at else "The revision's own": change(
                base and base.change
            ),
        }
        context["compare"] = link("compare", revision.slug, before=base.pk, after=run.pk) if base else ""
    return render(request, "revisions/scenario.html", context | {"actions": _offered(request, scenario)})


def _worth_a_look(tried: Tried | None) -> list[Block]:
    said = [*tried.plan.notes, *tried.notices] if tried else []
    return [Block("Worth a look", note="\n".join(said))] if said else []


class AdoptForm(ReasonForm):
    run = forms.IntegerField(widget=forms.HiddenInput)


@form_for(Ability.PREPARE)
@of_revision
def adopt_scenario(request: Request, revision: Revision, pk: int) -> HttpResponse:
    scenario = get_object_or_404(revision.scenarios, pk=pk)
    tried, url = SCENARIO.last(revision, str(pk)), scenario.get_absolute_url()

    def save(data: dict[str, Any]) -> str:
        actions.adopt(actor=request.user, scenario=scenario, **data)
        return url

    form = bound(request, AdoptForm, initial={"run": request.GET.get("run") or (tried and tried.run) or 0})
    fates = waiting.would_be(scenario, request.user, tried.doubts) if tried else []
    lead = (
        "Its settings, factors, loadings and worksheets become the revision's. Its selections become your"
        " proposals. "
    )
    if held := [one.code for one in fates if one.waits]:
        lead += f"The rates will be the scenario's only once the selection for {some(held)} has the floor."
    else:
        lead += "The rates will be those that the scenario shows."
    return form_page(
        request,
        form,
        save,
        f"Adopt the scenario {scenario}",
        lead=lead,
        blocks_above=[*_worth_a_look(tried), *_fates(revision, fates)],
        submit="Adopt it",
        cancel=url,
    )
