"""A manual's states, classes, present rates and underwriting rules."""

import re
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from experience import manuals
from experience.checks.references import suggestion
from experience.differences import differences
from experience.models import Classification, Manual, PresentRate, State, UnderwritingRule
from experience.reading.manuals import CLASSIFICATIONS
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import natural
from ratecouncil.pages.editing import RowForm, edit_page
from ratecouncil.pages.fields import DateField
from ratecouncil.pages.forms import Action, bound, choices, form_page, offer, reason_field
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Flag, Link, Moment, Tag, Text
from ratecouncil.rows import records

PLACES = [
    "group",
    "group_name",
    "schedule",
    "schedule_name",
    "conversion_group",
    "industry_group",
    "hazard_group",
]


class Lines(Text):
    def text(self, value: Any) -> str:
        return "; ".join(str(value).splitlines())


class StateForm(RowForm):
    fixed = ("code",)

    class Meta(RowForm.Meta):
        model = State
        fields = ["code", "name", "region", "converted", "effective"]
        widgets = {"effective": DateField.widget}


class ClassForm(RowForm):
    fixed = ("code",)
    special_state = forms.ChoiceField(
        label="Special to", required=False, help_text="It has a rate in that state alone."
    )

    class Meta(RowForm.Meta):
        model = Classification
        fields = [
            "code", "description", "other_wordings", *PLACES, "exposure", "merged_into", "special_state",
            "schedule_rated", "catastrophe_hazard", "discontinued",
        ]  # fmt: skip
        widgets = {"other_wordings": forms.Textarea({"rows": 2})}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        offer(self, "special_state", self.instance.manual.state_names(), "No one state")

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("merged_into") == data.get("code"):
            self.add_error("merged_into", "A class cannot be merged into itself.")
        for level in ("group", "schedule"):
            # Moved to another group with the old name left in the box: that must not rename the new one.
            if level in self.changed_data and f"{level}_name" not in self.changed_data:
                data[f"{level}_name"] = ""


class RateForm(RowForm):
    class Meta(RowForm.Meta):
        model = PresentRate
        fields = ["state", "class_code", "rate"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["state"].queryset = self.instance.manual.states.order_by("code")  # type: ignore[attr-defined]


class RuleForm(RowForm):
    state = forms.ChoiceField(
        label="Exception for",
        required=False,
        help_text="In that state it stands in place of the rule of its number.",
    )

    class Meta(RowForm.Meta):
        model = UnderwritingRule
        fields = ["number", "title", "state", "text"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        offer(self, "state", self.instance.manual.state_names(), "No one state: a general rule")


EDITED: dict[str, type[RowForm]] = {
    "states": StateForm,
    "classes": ClassForm,
    "present_rates": RateForm,
    "rules": RuleForm,
}


@form_for(Ability.PREPARE)
def edit_entry(request: Request, manual_id: int, table: str, pk: int | None = None) -> HttpResponse:
    manual, form = get_object_or_404(Manual, pk=manual_id), EDITED[table]
    model = form._meta.model
    entry = get_object_or_404(model, manual=manual, pk=pk) if pk else model(manual=manual)
    return edit_page(
        request,
        form,
        entry,
        lambda: manuals.lock_manual(manual),
        lambda row, reason: manuals.save_entry(actor=request.user, entry=row, reason=reason),
        lambda row, reason: manuals.remove_entry(actor=request.user, entry=row, reason=reason),
        link(table, manual_id),
        noun="class" if table == "classes" else "",
        wide=table == "classes",
    )


def _edit_column(request: Request, manual: Manual, table: str) -> dict[str, Text]:
    column = Link(
        "Edit", lambda row: link(f"edit_{table}", manual.pk, row["id"] if isinstance(row, dict) else row.pk)
    )
    return {"edit": column} if request.user.can(Ability.PREPARE) else {}


def _upload(manual: Manual, table: str) -> list[Action]:
    return [Action("Upload", link("upload", call.pk, table)) for call in manual.calls.order_by("-pk")[:1]]


@allow(Ability.READ)
def states(request: Request, manual_id: int) -> HttpResponse:
    manual = get_object_or_404(Manual, pk=manual_id)
    columns = {
        "code": Text("Code"),
        "name": Text("State"),
        "region": Text("Region"),
        "converted": Flag("Experience used"),
        **({"effective": Moment("Its own effective date")} if manual.states.exclude(effective=None) else {}),
        **_edit_column(request, manual, "states"),
    }
    empty = "No states yet. Add each state that is to have rates."
    listing = Listing(
        request,
        columns,
        manual.states.order_by("code"),
        search=["code", "name", "region"],
        empty=empty,
        per_page=60,
    )
    return listing.page(
        "States", actions=[Action("Add a state", link("add_states", manual_id)), *_upload(manual, "states")]
    )


@allow(Ability.READ)
def classes(request: Request, manual_id: int) -> HttpResponse:
    manual = get_object_or_404(Manual, pk=manual_id)
    columns = {
        "code": Text("Code", link=lambda row: link("class_in_manual", manual_id, row.code)),
        "description": Text("Description"),
        **({"other_wordings": Lines("Other wordings")} if manual.wordings() else {}),
        "group": Text("Group"),
        "schedule": Text("Schedule"),
        "conversion_group": Text("Conversion group"),
        "industry_group": Text("Industry group"),
        "hazard_group": Text("Hazard group"),
        "exposure": Text("Rated per", names=dict(Classification.Exposure.choices)),
        "schedule_rated": Flag("Schedule rated"),
        "standing": Tag("Standing", order_by=["merged_into", "discontinued", "special_state"]),
        **_edit_column(request, manual, "classes"),
    }
    filters = [
        Filter(
            name,
            name.replace("_", " ").capitalize(),
            sorted(set(manual.classes.values_list(name, flat=True)), key=natural),
        )
        for name in ("schedule", "group", "industry_group")
    ]
    empty = (
        "No classes yet. Upload the manual's classifications, or upload cards and add their classes from the"
        " audit."
    )
    listing = Listing(
        request,
        columns,
        manual.classes.order_by("code"),
        search=["code", "description", "other_wordings"],
        filters=filters,
        empty=empty,
    )
    actions = [
        Action("Add a class", link("add_classes", manual_id)),
        *_upload(manual, "classifications"),
        Action("Regroup", link("regroup", manual_id)),
    ]
    lead = "A class is a kind of work with its own rate. Edit one to reword, merge or discontinue it."
    return listing.page("Classes", lead=lead, actions=actions)


@allow(Ability.READ)
def present_rates(request: Request, manual_id: int) -> HttpResponse:
    manual = get_object_or_404(Manual, pk=manual_id)
    columns = {
        "state": Text("State", accessor="state__code"),
        "class_code": Text("Class code"),
        "rate": Figure("Rate", 2, exact=True),
        **_edit_column(request, manual, "present_rates"),
    }
    listing = Listing(
        request,
        columns,
        manual.present_rates.select_related("state").order_by("state__code", "class_code"),
        search=["class_code"],
        filters=[Filter("state", "State", manual.state_names(), "state__code")],
        empty="No present rates. They are optional: with them, every new rate shows its change.",
    )
    actions = [
        Action("Add a present rate", link("add_present_rates", manual_id)),
        *_upload(manual, "present_rates"),
    ]
    return listing.page(
        "Present rates", lead="The rates now in force, which the new ones are compared with.", actions=actions
    )


@allow(Ability.READ)
def rules(request: Request, manual_id: int) -> HttpResponse:
    manual = get_object_or_404(Manual, pk=manual_id)
    columns = {
        "number": Text("Rule"),
        "title": Text("Title"),
        "state": Text("Exception for"),
        "text": Text("Text"),
    }
    rows = sorted(map(dict, manual.rules.values()), key=lambda rule: (natural(rule["number"]), rule["state"]))  # type: ignore[arg-type]
    empty = "No rules yet. They are printed at the front of each state's manual."
    listing = Listing(
        request, columns | _edit_column(request, manual, "rules"), rows, search=["title", "text"], empty=empty
    )
    return listing.page("Underwriting rules", actions=[Action("Add a rule", link("add_rules", manual_id))])


def class_codes(text: str, known: dict[str, str]) -> list[str]:
    codes = list(dict.fromkeys(filter(None, re.split(r"[,;\s]+", text))))
    for code in codes:
        if code not in known:
            raise forms.ValidationError(f"Class {code} is not in the manual.{suggestion(code, known)}")
    return codes


class RegroupForm(forms.ModelForm):
    codes = forms.CharField(label="Classes", help_text="Their codes, apart by spaces or commas.")
    reason = reason_field()
    field_order = ["codes"]

    class Meta:
        model = Classification
        fields = PLACES

    def clean_codes(self) -> list[str]:
        codes = class_codes(
            self.cleaned_data["codes"], dict(self.instance.manual.classes.values_list("code", "description"))
        )
        if not codes:
            raise forms.ValidationError("Give at least one code.")
        return codes

    def _post_clean(self) -> None:
        """The instance only lends its manual, so it is not checked as a class would be."""


@form_for(Ability.PREPARE)
def regroup(request: Request, manual_id: int) -> HttpResponse:
    manual = get_object_or_404(Manual, pk=manual_id)

    def save(data: dict[str, Any]) -> str:
        manuals.regroup(actor=request.user, manual=manual, **data)
        return link(
            "classes", manual_id, **{name: data[name] for name in ("group", "schedule", "industry_group")}
        )

    form = bound(request, RegroupForm, instance=Classification(manual=manual))
    return form_page(
        request,
        form,
        save,
        "Regroup classes",
        lead="What you leave blank stays as it is.",
        submit="Move them",
        cancel=link("classes", manual_id),
    )


@allow(Ability.READ)
def editions(request: Request, manual_id: int) -> HttpResponse:
    manual = get_object_or_404(Manual, pk=manual_id)
    others = {str(other.pk): other for other in Manual.objects.exclude(pk=manual_id).order_by("-pk")}
    previous = manual.calls.values_list("previous__manual", flat=True).first()
    other = others.get(request.GET.get("with") or str(previous))
    found = (
        differences(other.classes_frame(), manual.classes_frame(), CLASSIFICATIONS, ["code"])
        if other
        else None
    )
    listing = difference_listing(request, [] if found is None else records(found), "Class")
    if other:
        listing.table.empty_text = "The two editions are the same."
    elif others:
        listing.table.empty_text = "Choose an edition to compare with."
    else:
        listing.table.empty_text = "There is no other edition yet. Each revision has one of its own."
    picker = (
        "with",
        "Changes since",
        choices({pk: str(one) for pk, one in others.items()}),
        str(other.pk) if other else "",
    )
    return listing.page("Compare editions", pickers=[picker])


def difference_listing(request: Request, rows: list[dict[str, Any]], what: str = "Row") -> Listing:
    columns = {
        "what": Text(what),
        "change": Tag("Change"),
        "field": Text("Field"),
        "before": Text("Before"),
        "after": Text("After"),
    }
    filters = [Filter("change", "Change", ["Added", "Changed", "Dropped"])]
    return Listing(request, columns, rows, search=["what", "field"], filters=filters, empty="No differences.")
