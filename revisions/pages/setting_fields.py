"""A form field for each declared setting."""

import re
from typing import Any, Literal, get_args, get_origin

from django import forms
from pydantic.fields import FieldInfo

from ratecouncil.pages.fields import (
    AmountField,
    DateField,
    DollarsField,
    NumberField,
    PercentField,
    WholeField,
    YearsField,
)
from ratecouncil.pages.forms import choices
from revisions.ratemaking.credibility import METHODS
from revisions.ratemaking.presets import PRESETS
from revisions.runs.setting_words import PERCENTS, TITLES


class CodesField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return ", ".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        return list(filter(None, re.split(r"[,;\s]+", super().clean(value))))


class PairsField(forms.CharField):
    """'Serious = 25; Medical = 1,082'. `each` reads a figure, and `names` gives the title of each key."""

    def __init__(self, each: NumberField, names: dict[str, str] | None = None, **options: Any) -> None:
        super().__init__(**options)
        self.each, self.names = each, names or {}

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return "; ".join(
            f"{self.names.get(key, key)} = {self.each.prepare_value(number)}" for key, number in value.items()
        )

    def clean(self, value: Any) -> dict[str, float]:
        text = super().clean(value)
        # A comma also parts two pairs, unless it is within a figure.
        pair = r"\s*([^=]*?)\s*=\s*([^=;\s][^=;]*?)(?:;|,?$|,(?!\d{3}\b)(?=[^;]*=))"
        if re.sub(pair, "", text):
            raise forms.ValidationError("Write name = figure, with a semicolon between the pairs.")
        keys = {title.casefold(): key for key, title in self.names.items()}
        return {
            keys.get(name.casefold(), name): float(self.each.clean(number))
            for name, number in re.findall(pair, text)
        }


class StatePairsField(PairsField):
    """'NY: Contracting = +5%; PA: Contracting = -2%'."""

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, dict):
            value = {
                f"{state}: {group}": number for state, own in value.items() for group, number in own.items()
            }
        return super().prepare_value(value)

    def clean(self, value: Any) -> Any:
        found: dict[str, dict[str, float]] = {}
        for name, number in super().clean(value).items():
            state, colon, group = name.partition(":")
            if not colon:
                raise forms.ValidationError(f"Put the state before “{name}”, as in NY: {name} = +5%.")
            found.setdefault(state.strip(), {})[group.strip()] = number
        return found


class PoolsField(forms.CharField):
    """'II + III; KS: I + II'."""

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return "; ".join(
            (f"{pool['state']}: " if pool["state"] else "") + " + ".join(pool["groups"]) for pool in value
        )

    def clean(self, value: Any) -> list[dict[str, Any]]:
        parts = (part.rpartition(":") for part in super().clean(value).split(";") if part.strip())
        return [
            {"groups": [group.strip() for group in groups.split("+")], "state": state.strip()}
            for state, _, groups in parts
        ]


def field_for(path: str, info: FieldInfo, states: dict[str, str], titles: dict[str, str]) -> forms.Field:
    name = path.rpartition(".")[2]
    options: dict[str, Any] = {"label": TITLES[path], "help_text": info.description or ""}
    kind: Any = info.annotation
    if get_origin(kind) is Literal:
        return forms.ChoiceField(
            choices=[(one, METHODS.get(one, one.capitalize())) for one in get_args(kind)], **options
        )
    if kind is int:
        return WholeField(**options, required=name != "months")
    options["required"] = name == "policy_years"
    if name == "preset":
        return forms.ChoiceField(
            choices=choices({key: one.title for key, one in PRESETS.items()}, "None"), **options
        )
    if name == "basic_state":
        return forms.ChoiceField(choices=choices(states, "None: every conversion is entered"), **options)
    if name == "standards":
        return PairsField(AmountField(), titles, **options)
    if path in PERCENTS and get_origin(kind) is dict:
        return (StatePairsField if name == "states" else PairsField)(PercentField(), **options)
    by_name: dict[str, Any] = {"policy_years": YearsField, "basic_years": YearsField, "pools": PoolsField}
    by_name |= {"effective": DateField, "standard": AmountField}
    by_kind: dict[Any, Any] = {bool: forms.BooleanField, list: CodesField}
    figure = PercentField if path in PERCENTS else DollarsField if "($)" in TITLES[path] else NumberField
    return (by_name.get(name) or by_kind.get(get_origin(kind) or kind, figure))(**options)
