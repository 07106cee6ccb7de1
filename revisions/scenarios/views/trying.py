"""The forms that put a change into a scenario."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import in_a_sentence
from ratecouncil.pages.fields import NumberField
from ratecouncil.pages.forms import Action, bound, choices, form_page, question
from ratecouncil.pages.links import link
from ratecouncil.refusal import require
from revisions.exhibits.experience import class_names
from revisions.models import Revision
from revisions.pages.entry_forms import FORMS
from revisions.pages.lookup import of_revision
from revisions.pages.settings_form import SettingsForm
from revisions.ratemaking.select import LARGEST_PURE_PREMIUM
from revisions.ratemaking.settings import merged
from revisions.runs.inputs import basis_of
from revisions.runs.results import Results
from revisions.runs.store import open_run
from revisions.scenarios import actions, probing
from revisions.worksheets.base.definition import ENTRIES, WorksheetDefinition
from revisions.worksheets.engine import graph
from revisions.worksheets.views.forms import InputField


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
        if probing.is_guarded(request.user, revision):
            context["lead"] = "Only the staff try the other settings, which could show a carrier's figures."
            form.offer_only(probing.is_harmless)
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
            actions.begin(scenario)
            # Or what a colleague has since saved, here or in the revision, would be tried at its old value.
            form.refuse_if_changed(merged(revision.settings.model_dump(), scenario.settings), revision.title)
            question(form, form.doubts())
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


def _offered(request: Request, revision: Revision) -> dict[str, tuple[WorksheetDefinition, str]]:
    """The inputs of the path, and of what it draws on."""
    applied = set(revision.worksheets.exclude(applied="").values_list("name", flat=True))
    path = graph.own_path(basis_of(revision, rates=False), applied)
    drawn_on = [
        one
        for one in graph.order()
        if ENTRIES.isdisjoint(one.gives) and any(graph.feeds(one, step) for step in path)
    ]
    found = {}
    for worksheet in (one for one in graph.order() if one in (*path, *drawn_on) and not one.publishes):
        # The case limit is among the settings.
        names = ["parameters"] if worksheet.parameters and worksheet.name != "excess" else []
        for name in (*names, *(table.name for table in worksheet.tables)):
            if probing.may_try_input(request.user, revision, worksheet, name):
                found[worksheet.parts[name]] = (worksheet, name)
    return found


@form_for(Ability.SELECT)
@of_revision
def try_input(request: Request, revision: Revision, pk: int) -> HttpResponse:
    scenario, offered = get_object_or_404(revision.scenarios, pk=pk), _offered(request, revision)
    title, url = f"{scenario}: try a worksheet's input", scenario.get_absolute_url()
    if not (chosen := offered.get(request.GET.get("input", ""))):
        block = Block("", ["Input", "Worksheet"], words=[0, 1])
        for part, (worksheet, name) in offered.items():
            named = "Parameters" if name == "parameters" else worksheet.table(name).title
            block.add(Cell(named, link("try_input", revision.slug, pk, input=part)), worksheet.title)
        empty = (
            "" if offered else "There is none that you can try. A revision has a path once it names a preset."
        )
        return render(
            request,
            "page.html",
            {
                "title": title,
                "blocks": [block],
                "empty": empty,
                "actions": [Action("Back to the scenario", url)],
            },
        )
    worksheet, name = chosen
    table, states = None if name == "parameters" else worksheet.table(name), revision.manual.state_names()
    inputs, form = table.columns if table else worksheet.parameters, bound(request, forms.Form)
    for one in inputs:
        form.fields[one.name] = InputField(one, states, help_text=one.help)
    if len(states) == 1:
        form.initial["state"] = next(iter(states))

    def save(data: dict[str, Any]) -> str:
        values = {one.name: data[one.name] for one in inputs if data[one.name] != ""}
        for one in table.key if table else ():
            require(one.optional or one.name in values, f"Give the {in_a_sentence(one.label)}.")
            values.setdefault(one.name, "")
        require(not (table and table.values) or len(values) > len(table.key), "Give a figure to try.")
        actions.try_input(
            actor=request.user, scenario=scenario, worksheet=worksheet, table=name, values=values
        )
        question(form, [doubt for one in inputs for doubt in one.doubt(values.get(one.name))])
        return url

    lead = (
        f"{table.title + '. ' + table.note if table else 'Parameters.'} What you leave blank stays as the"
        " revision has it."
    )
    return form_page(
        request, form, save, f"{scenario}: {worksheet.title}", lead=lead, submit="Try it", cancel=url
    )
