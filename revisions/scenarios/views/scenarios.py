"""Scenarios."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import change, day, exact, figure, spoken
from ratecouncil.jobs.views import progress_of
from ratecouncil.pages.fields import NumberField
from ratecouncil.pages.forms import Action, ReasonForm, bound, choices, form_page
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Moment, Person, Text
from ratecouncil.refusal import require
from revisions.exhibits.experience import class_names
from revisions.models import Revision, Scenario
from revisions.pages.entry_forms import FORMS
from revisions.pages.lookup import of_revision
from revisions.pages.settings_form import SettingsForm
from revisions.ratemaking.factors import describe
from revisions.ratemaking.select import LARGEST_PURE_PREMIUM
from revisions.ratemaking.settings import merged
from revisions.runs.results import Results
from revisions.runs.setting_words import title_of, value_of
from revisions.runs.store import open_run
from revisions.scenarios import actions


@allow(Ability.READ)
@of_revision
def scenarios(request: Request, revision: Revision) -> HttpResponse:
    columns = {
        "name": Text("Scenario", link=lambda row: row.get_absolute_url()),
        "author": Person("By"),
        "adopted_at": Moment("Adopted"),
    }
    rows = revision.scenarios.select_related("author").order_by("-pk")
    listing = Listing(
        request, columns, rows, search=["name"], empty="No scenario yet. Start one with “New scenario”."
    )
    lead = (
        "A scenario tries other settings, factors or selections on top of this revision, without touching it."
    )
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

    return form_page(
        request,
        bound(request, NameForm),
        save,
        "New scenario",
        submit="Start it",
        cancel=link("scenarios", revision.slug),
    )


def _tried(scenario: Scenario) -> list[tuple[str, int, str]]:
    said = {
        "settings": (
            [
                "; ".join(
                    f"{title_of(path)}: {value_of(path, value)}" for path, value in scenario.settings.items()
                )
            ]
            if scenario.settings
            else []
        ),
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
    return [(table, place, text) for table, texts in said.items() for place, text in enumerate(texts)]


class DropForm(forms.Form):
    table = forms.ChoiceField(choices=choices(["settings", *actions.KEYS]))
    place = forms.IntegerField()
    version = forms.IntegerField()


@allow(Ability.READ, post=Ability.SELECT)
@of_revision
def scenario_page(request: Request, revision: Revision, pk: int) -> HttpResponse:
    scenario, slug = get_object_or_404(revision.scenarios, pk=pk), revision.slug
    if (form := bound(request, DropForm)).is_valid():
        actions.drop(actor=request.user, scenario=scenario, **form.cleaned_data)
        return redirect(scenario)
    job = None if actions.current_run(scenario) else actions.computing(scenario, request.user)
    if request.htmx:
        return progress_of(request, job)
    run, offered = actions.current_run(scenario), []
    if not scenario.adopted_at:
        tries = {
            "settings": "Try settings",
            "factors": "Try a factor",
            "loadings": "Try a loading",
            "selections": "Try a selection",
        }
        offered = [Action(label, link("try_change", slug, pk, table)) for table, label in tries.items()]
        if run and _tried(scenario):
            offered.append(Action("Adopt it", link("adopt_scenario", slug, pk, version=scenario.version)))
    base = actions.base_run(run) if run else None
    context = {
        "title": f"Scenario: {scenario}",
        "lead": (
            f"Adopted on {day(scenario.adopted_at)}."
            if scenario.adopted_at
            else "It follows the revision in all but what is listed here."
        ),
        "scenario": scenario,
        "job": None if run else job,
        "tried": _tried(scenario),
        "actions": offered,
        "facts": (
            {
                "Rates": figure(run.rates),
                "Change from present rates": change(run.change),
                "The revision's own": change(base and base.change),
            }
            if run
            else {}
        ),
        "compare": link("compare", slug, before=base.pk, after=run.pk) if run and base else "",
        "warnings": actions.left_out(scenario)
        + ([notice.message for notice in open_run(run).notices[:10]] if run else []),
    }
    return render(request, "revisions/scenario.html", context)


class SelectionForm(forms.Form):
    def __init__(self, *args: Any, results: Results, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.names = results.settings.division_names
        self.fields["class_code"] = forms.ChoiceField(label="Class", choices=choices(class_names(results)))
        self.fields["scope"] = forms.ChoiceField(label="For", choices=choices(results.scopes_offered))
        for name, title in results.settings.titles.items():
            places = results.settings.pure_premium_places
            self.fields[f"value-{name}"] = NumberField(
                label=title,
                required=False,
                min_value=0,
                max_value=LARGEST_PURE_PREMIUM - 1,
                decimal_places=places,
            )

    def rows(self) -> list[dict[str, Any]]:
        data = self.cleaned_data
        typed = {name: data[f"value-{name}"] for name in self.names if data[f"value-{name}"] is not None}
        require(typed, "Type a pure premium for one division or more.")
        keys = {"class_code": data["class_code"], "scope": data["scope"], "basis": "judgment"}
        return [keys | {"division": name, "pure_premium": float(value)} for name, value in typed.items()]


@form_for(Ability.SELECT)
@of_revision
def try_change(request: Request, revision: Revision, pk: int, table: str) -> HttpResponse:
    scenario = get_object_or_404(revision.scenarios, pk=pk)
    context: dict[str, Any] = {
        "cancel": scenario.get_absolute_url(),
        "wide": table != "selections",
        "submit": "Try it",
    }
    form: Any
    if table == "settings":
        form = bound(
            request,
            SettingsForm,
            revision=revision,
            settings=merged(revision.settings.model_dump(), scenario.settings),
            title=revision.title,
        )
        del form.fields["title"]
        context |= {"template": "revisions/settings.html", "editable": True}
    elif table in FORMS:
        form = bound(request, FORMS[table], instance=FORMS[table]._meta.model(revision=revision))
    elif table == "selections" and revision.run:
        form = bound(request, SelectionForm, results=open_run(revision.run))
    else:
        raise Http404
    form.fields.pop("reason", None)

    def save(data: dict[str, Any]) -> str:
        if table == "settings":
            actions.try_settings(actor=request.user, scenario=scenario, settings=form.settings())
        else:
            actions.try_rows(
                actor=request.user,
                scenario=scenario,
                table=table,
                rows=[data] if table in FORMS else form.rows(),
            )
        return scenario.get_absolute_url()

    return form_page(request, form, save, f"{scenario}: try other {table}", **context)


class AdoptForm(ReasonForm):
    version = forms.IntegerField(widget=forms.HiddenInput)


@form_for(Ability.PREPARE)
@of_revision
def adopt_scenario(request: Request, revision: Revision, pk: int) -> HttpResponse:
    scenario = get_object_or_404(revision.scenarios, pk=pk)

    def save(data: dict[str, Any]) -> str:
        actions.adopt(actor=request.user, scenario=scenario, **data)
        return scenario.get_absolute_url()

    form = bound(request, AdoptForm, initial={"version": request.GET.get("version", scenario.version)})
    lead = (
        "Its settings, factors and loadings become the revision's. Its selections become your proposals. One"
        " that meets another proposal or an adopted class, or looks like a slip, waits as a"
        " rival and moves no rate."
    )
    return form_page(
        request,
        form,
        save,
        f"Adopt the scenario {scenario}",
        lead=lead,
        submit="Adopt it",
        cancel=scenario.get_absolute_url(),
    )
