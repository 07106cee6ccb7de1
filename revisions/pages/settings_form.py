"""The settings form. Its fields come from the one declaration in ratemaking/settings.py."""

import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from django import forms
from pydantic.fields import FieldInfo

from experience.kinds import KINDS
from ratecouncil.formats import exact, unlikely
from ratecouncil.pages.editing import seen_field, snapshot
from ratecouncil.pages.forms import (
    DateField,
    NumberField,
    YearsField,
    choices,
    reason_field,
)
from ratecouncil.refusal import require
from revisions.models import Revision
from revisions.ratemaking import settings as declared
from revisions.ratemaking.credibility import METHODS
from revisions.ratemaking.presets import PRESETS
from revisions.runs.inputs import basis_of

SECTIONS: dict[str, tuple[str, type[declared.Section]]] = {
    "": ("Experience and rounding", declared.Settings),
    "rate_period": ("Rate period", declared.RatePeriod),
    "differential": ("Experience differential", declared.Differential),
    "credibility": ("Credibility", declared.Credibility),
    "swing": ("Swing limits", declared.Swing),
    "minimum_premium": ("Minimum premium", declared.MinimumPremium),
}
SPARE_DIVISIONS = 2
BETWEEN_STATES = ("basic_state", "basic_years", "credibility.national_multiple")
# Outside these, a setting is more likely a slip than meant.
LIKELY = {
    "case_limit": (10_000, 1e9),
    "swing.limit": (0.01, 1),
    "swing.limit_down": (0.01, 1),
    "rate_period.months": (3, 36),
}


class CodesField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return ", ".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        return list(filter(None, re.split(r"[,;\s]+", super().clean(value))))


class PairsField(forms.CharField):
    """'serious = 25, medical = 300'."""

    def prepare_value(self, value: Any) -> Any:
        return (
            ", ".join(f"{key} = {number:.15g}" for key, number in value.items())
            if isinstance(value, dict)
            else value
        )

    def clean(self, value: Any) -> dict[str, float]:
        text = super().clean(value)
        pair = r"\s*([^=]*?)\s*=\s*(-?\d*\.?\d+)\s*(?:[,;]|$)"
        if re.sub(pair, "", text):
            raise forms.ValidationError("Write name = number, with commas between the pairs.")
        return {name: float(number) for name, number in re.findall(pair, text)}


class StatePairsField(PairsField):
    """'NY: Contracting = 0.05, PA: Contracting = -0.02'."""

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
                raise forms.ValidationError(f"Put the state before “{name}”, as in NY: {name} = {number:g}.")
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


def _declared(section: str) -> Iterator[tuple[str, FieldInfo]]:
    for name, info in SECTIONS[section][1].model_fields.items():
        if name not in (*SECTIONS, "divisions", *declared.BY_STATE):
            yield f"{section}.{name}".lstrip("."), info


def _field(path: str, info: FieldInfo, states: dict[str, str]) -> forms.Field:
    name = path.rpartition(".")[2]
    options: dict[str, Any] = {
        "label": info.title or name.replace("_", " ").capitalize(),
        "help_text": info.description or "",
    }
    kind: Any = info.annotation
    if get_origin(kind) is Literal:
        return forms.ChoiceField(
            choices=[(one, METHODS.get(one, one.capitalize())) for one in get_args(kind)], **options
        )
    if kind is int:
        return forms.IntegerField(**options, required=name != "months")
    options["required"] = name == "policy_years"
    if name == "preset":
        return forms.ChoiceField(
            choices=choices({key: one.title for key, one in PRESETS.items()}, "None"), **options
        )
    if name == "basic_state":
        return forms.ChoiceField(choices=choices(states, "None: every conversion is entered"), **options)
    by_name: dict[str, Any] = {"policy_years": YearsField, "basic_years": YearsField, "pools": PoolsField}
    by_name |= {"effective": DateField, "states": StatePairsField}
    by_kind: dict[Any, Any] = {bool: forms.BooleanField, list: CodesField, dict: PairsField}
    return (by_name.get(name) or by_kind.get(get_origin(kind) or kind, NumberField))(**options)


class SettingsForm(forms.Form):
    title = forms.CharField(max_length=200)
    reason = reason_field(required=False, help_text="For the audit log.")
    seen = seen_field()

    def __init__(
        self, *args: Any, revision: Revision, settings: dict[str, Any], title: str, **kwargs: Any
    ) -> None:
        flat = declared.flattened_common(settings)
        super().__init__(*args, **kwargs)
        self.initial = flat | {"title": title, "seen": snapshot(flat)}
        states = revision.manual.state_names()
        for section in SECTIONS:
            self.fields.update({path: _field(path, info, states) for path, info in _declared(section)})
        self.sole = bool(basis_of(revision, rates=False).sole_state)
        # Set changes are keyed by state only where there are several. What is left out keeps its value.
        unkeyed = "swing.states" if len(states) == 1 else "swing.changes"
        for path in list(self.fields):
            between = path in BETWEEN_STATES or path.startswith("differential.")
            if (self.sole and between) or (path == unkeyed and not flat.get(path)):
                del self.fields[path]
        self.rows = range(len(settings["divisions"]) + SPARE_DIVISIONS)
        for row in self.rows:
            division = settings["divisions"][row] if row < len(settings["divisions"]) else {}
            made = {
                "name": forms.CharField(max_length=40),
                "label": forms.CharField(max_length=100),
                "conversion": forms.ChoiceField(choices=choices(declared.CONVERSIONS)),
                **{kind: forms.BooleanField() for kind in KINDS},
            }
            if self.sole:
                made["conversion"] = forms.CharField(widget=forms.HiddenInput)
            for name, one in made.items():
                one.required = False
                one.initial = division.get(name, name in division.get("kinds", []) or None)
                if not one.widget.is_hidden:
                    one.widget.attrs["aria-label"] = f"Division {row + 1}: {KINDS.get(name, name)}"
                self.fields[f"division{row}.{name}"] = one

    def sections(self) -> list[tuple[str, list[Any]]]:
        found = [
            (title, [self[path] for path, _ in _declared(section) if path in self.fields])
            for section, (title, _) in SECTIONS.items()
        ]
        return [section for section in found if section[1]]

    def doubts(self) -> list[str]:
        data, changed = self.cleaned_data, self.changed_data
        found = [
            unlikely(f"{self[path].label}: {exact(data[path])}", low, high)
            for path, (low, high) in LIKELY.items()
            if path in changed and data[path] is not None and not low <= data[path] <= high
        ]
        cap, constant = (data[f"minimum_premium.{name}"] for name in ("cap", "constant"))
        touched = {"minimum_premium.cap", "minimum_premium.constant"} & set(changed)
        if touched and cap is not None and cap < (constant or 0):
            found.append(
                f"The highest minimum premium, ${exact(cap)}, is below its constant of ${exact(constant)}."
            )
        swing = self.settings()["swing"] or {}
        changes = [
            each
            for own in (swing.get("changes", {}), *swing.get("states", {}).values())
            for each in own.values()
        ]
        if {"swing.changes", "swing.states"} & set(changed) and max(changes, default=0) >= 1:
            found.append(f"A set change of {max(changes):g} is {max(changes):.0%}. Write 5% as 0.05.")
        date, last = data["rate_period.effective"], max(data["policy_years"])
        if (
            date
            and {"rate_period.effective", "policy_years"} & set(changed)
            and not 0 < date.year - last <= 6
        ):
            found.append(f"The rates would take effect in {date.year}, and the last policy year is {last}.")
        return found

    def divisions(self) -> list[tuple[str, list[Any]]]:
        names = {"name": "Short name", "label": "Heading", "conversion": "Converted by", **KINDS}
        return [
            (label, [self[f"division{row}.{name}"] for row in self.rows]) for name, label in names.items()
        ]

    def settings(self) -> dict[str, Any]:
        """A blank takes its default, and a section left wholly blank is off."""
        data: dict[str, Any] = {
            path: self.initial.get(path) for section in SECTIONS for path, _ in _declared(section)
        } | self.cleaned_data
        raw: dict[str, Any] = {}
        for section in SECTIONS:
            given = {
                path.rpartition(".")[2]: (
                    float(data[path]) if isinstance(self.fields.get(path), NumberField) else data[path]
                )
                for path, _ in _declared(section)
                if data[path] not in (None, "", [], {})
            }
            raw |= {section: given or None} if section else given
        if not data["rate_period.effective"]:
            require(
                data["rate_period.months"] in (None, self.initial.get("rate_period.months")),
                "Give the date on which the rates take effect.",
            )
            raw["rate_period"] = None
        raw["divisions"] = []
        for row in self.rows:
            division = {name: data[f"division{row}.{name}"] for name in ("name", "label", "conversion")}
            if (kinds := [kind for kind in KINDS if data[f"division{row}.{kind}"]]) or division["name"]:
                raw["divisions"].append(
                    division | {"kinds": kinds, "conversion": division["conversion"] or "entered"}
                )
        return raw
