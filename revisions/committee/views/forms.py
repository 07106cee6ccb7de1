"""The forms that choose a pure premium, and the sets of classes that they act on."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import forms

from ratecouncil.pages.forms import NumberField, choices, offer, reason_field
from revisions.committee.proposals import states_have_a_say
from revisions.exhibits import class_names, place_names
from revisions.ratemaking.bases import Recipe
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.results import Results

LEAVE = "Leave as it is"
NO_CLASSES = "There is no class yet. The staff list the classes under Manual."
SHORT_BASES = {
    "formula": "Formula",
    "own": "Own experience",
    "group": "Group, or a set",
    "schedule": "Schedule",
    "analogy": "Another class ×",
    "blend": "Weighted blend",
    "present": "Present",
    "judgment": "Judgment",
    "local": "Local experience",
}


def bases_offered(results: Results) -> dict[str, str]:
    return {
        key: name
        for key, name in SHORT_BASES.items()
        if (key != "formula" or results.settings.credibility.method != "none")
        and not (key == "local" and results.sole_state)
    }


def places(results: Results) -> dict[str, str]:
    """Every set of classes that can be selected or moved in one step."""
    found = {"all": "The whole manual"}
    for level in ("schedule", "group"):
        found |= {
            f"{level}:{key}": f"{level.capitalize()} {name}"
            for key, name in place_names(results, level).items()
            if key
        }
    return found


def with_class(results: Results, place: str) -> dict[str, str]:
    code = place.removeprefix("class:")
    return places(results) | (
        {place: f"Class {class_names(results)[code]}"} if code in results.converted.order else {}
    )


def codes_in(results: Results, place: str) -> list[str]:
    level, _, key = place.partition(":")
    return [
        code
        for code in results.converted.order
        if level == "all" or results.classes[code]["code" if level == "class" else level] == key
    ]


class FractionField(forms.CharField):
    """'1', '2/3', '1 1/3' or '0.5'."""

    widget = forms.TextInput(attrs={"class": "figure", "size": 6})

    def clean(self, value: Any) -> Fraction:
        text = super().clean(value) or "0"
        if not re.fullmatch(r"\d{0,4}\.?\d{1,4}|(\d{1,4} +)?\d{1,4}/[1-9]\d{0,3}", text, re.ASCII):
            raise forms.ValidationError("Write a number such as 1, 0.5 or 2/3.")
        return sum(map(Fraction, text.split()), Fraction())


class ChoosingForm(forms.Form):
    reason = reason_field(required=False, rows=1)
    by_state = forms.BooleanField(
        required=False, initial=True, label="With the formula, give each state its own figure"
    )

    def __init__(self, *args: Any, results: Results, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.titles = results.settings.titles
        if not states_have_a_say(results):
            del self.fields["by_state"]


class SelectionForm(ChoosingForm):
    # The class's last selection and the figures that the person saw.
    seen = forms.IntegerField(required=False, widget=forms.HiddenInput)
    figures = forms.IntegerField(required=False, widget=forms.HiddenInput)

    def __init__(self, *args: Any, results: Results, **kwargs: Any) -> None:
        super().__init__(*args, results=results, **kwargs)
        for name, title in self.titles.items():
            made = {
                "basis": forms.ChoiceField(choices=choices(bases_offered(results), LEAVE)),
                "details": forms.CharField(
                    max_length=2000, widget=forms.TextInput(attrs={"autocomplete": "off"})
                ),
                "value": NumberField(),
            }
            for (part, field), label in zip(
                made.items(), ("basis", "other classes", "pure premium"), strict=True
            ):
                field.required = False
                field.widget.attrs["aria-label"] = f"{title}: {label}"
                self.fields[f"{part}-{name}"] = field

    def rows(self) -> list[tuple[Any, ...]]:
        return [
            (name, title, *(self[f"{part}-{name}"] for part in ("basis", "details", "value")))
            for name, title in self.titles.items()
        ]

    def chosen(self, code: str, scope: str) -> list[tuple[Recipe, Decimal | None]]:
        found = []
        for name in self.titles:
            basis, details, value = (
                self.cleaned_data.get(f"{part}-{name}") for part in ("basis", "details", "value")
            )
            if basis or value is not None:
                found.append((Recipe(code, scope, name, basis or "judgment", details or ""), value))
        return found


class BatchForm(ChoosingForm):
    scope = forms.ChoiceField(label="For")
    replace = forms.BooleanField(required=False, label="Also replace selections that already stand")
    previewed = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, *args: Any, results: Results, **kwargs: Any) -> None:
        super().__init__(*args, results=results, **kwargs)
        offer(self, "scope", results.scopes_offered)
        if results.sole_state:
            self.fields["scope"].widget, self.initial["scope"] = forms.HiddenInput(), NATIONAL
        simple = {
            key: name
            for key, name in bases_offered(results).items()
            if key not in ("analogy", "blend", "judgment")
        }
        offered = choices({"suggested": "Each class's suggestion"} | simple | {"group": "Group"}, LEAVE)
        for name, title in self.titles.items():
            self.fields[f"basis-{name}"] = forms.ChoiceField(
                label=title, choices=offered, initial="suggested", required=False
            )
        self.order_fields(
            ["scope", *(f"basis-{name}" for name in self.titles), "replace", "by_state", "reason"]
        )
