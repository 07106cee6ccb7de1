"""The forms that choose a pure premium, and the sets of classes that they act on."""

import re
from collections.abc import Mapping
from typing import Any, cast

from django import forms

from ratecouncil.pages.fields import NumberField
from ratecouncil.pages.forms import choices, reason_field
from revisions.committee.proposals import SHORT_BASES, Touched, states_have_a_say
from revisions.exhibits.experience import class_names, place_names
from revisions.ratemaking.bases import Grouping
from revisions.runs.results import Results

LEAVE = "Leave as it is"
NO_CLASSES = "There is no class yet. The staff list the classes under Manual."
LISTS = {
    "": "All",
    "open": "Open",
    "provisional": "Provisional",
    "draft": "Draft",
    "rivals": "With a rival",
    "stale": "Stale",
    "far": "Far from its indication",
    "thin": "Thin",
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
        if level == "all"
        or results.classes[code]["code" if level == "class" else cast(Grouping, level)] == key
    ]


class SelectionForm(forms.Form):
    """Every field starts blank, so that only what a person touches is their choice."""

    reason = reason_field(required=False, rows=1)
    national_only = forms.BooleanField(
        required=False, label="With the formula, use the national figure in every state"
    )

    def __init__(self, *args: Any, results: Results, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.titles = results.settings.titles
        if not states_have_a_say(results):
            del self.fields["national_only"]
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

    def touched(self) -> dict[str, Touched]:
        found = {}
        for name in self.titles if self.is_bound else ():
            basis, details, value = (
                self.cleaned_data.get(f"{part}-{name}") for part in ("basis", "details", "value")
            )
            if basis or value is not None:
                found[name] = Touched(basis or "", details or "", value)
        return found

    @property
    def national_alone(self) -> bool:
        return self.is_bound and bool(self.cleaned_data.get("national_only"))


def number_in(data: Mapping[str, Any], name: str) -> int | None:
    text = str(data.get(name, ""))
    return int(text) if re.fullmatch(r"[0-9]{1,18}", text) else None
