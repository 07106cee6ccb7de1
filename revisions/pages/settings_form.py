"""The settings form. Its fields come from the one declaration in ratemaking/settings.py."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from django import forms

from experience.kinds import KINDS
from ratecouncil.audit.log import changes as changes_between
from ratecouncil.formats import exact, unlikely
from ratecouncil.pages.editing import seen_field, snapshot
from ratecouncil.pages.fields import NumberField
from ratecouncil.pages.forms import choices, mark_as_seen, reason_field
from ratecouncil.refusal import RefusalError, require
from revisions.models import Revision
from revisions.ratemaking import settings as declared
from revisions.runs.inputs import basis_of
from revisions.runs.setting_words import SECTIONS, declared_in, in_words, value_of

from .setting_fields import field_for

SPARE_DIVISIONS = 2
BETWEEN_STATES = ("basic_state", "basic_years", "credibility.national_multiple")
# Outside these, a setting is more likely a slip than meant.
LIKELY = {
    "case_limit": (10_000, 1e9),
    "credibility.standard": (5, 1e9),
    "swing.limit": (0.01, 1),
    "swing.limit_down": (0.01, 1),
    "rate_period.months": (3, 36),
}


def _division_cells(divisions: list[dict[str, Any]], rows: range) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for row in rows:
        own = divisions[row] if row < len(divisions) else {}
        cells |= {f"division{row}.{name}": own.get(name, "") for name in ("name", "label")}
        cells[f"division{row}.conversion"] = own.get("conversion", "entered")
        cells |= {f"division{row}.{kind}": kind in own.get("kinds", []) for kind in KINDS}
    return cells


def _seen(settings: dict[str, Any], title: str) -> dict[str, Any]:
    return declared.flattened_common(settings) | {"title": title}


class SettingsForm(forms.Form):
    title = forms.CharField(max_length=200)
    reason = reason_field(required=False, help_text="For the audit log.")
    seen = seen_field()

    def __init__(
        self, *args: Any, revision: Revision, settings: dict[str, Any], title: str, **kwargs: Any
    ) -> None:
        flat = _seen(settings, title)
        super().__init__(*args, **kwargs)
        self.initial = flat | {"seen": snapshot(flat)}
        titles = {one["name"]: one.get("label") or one["name"] for one in settings["divisions"]}
        states = revision.manual.state_names()
        for section in SECTIONS:
            self.fields.update(
                {path: field_for(path, info, states, titles) for path, info in declared_in(section)}
            )
        self.sole = bool(basis_of(revision, rates=False).sole_state)
        # Set changes are keyed by state only where there are several. What is left out keeps its value.
        unkeyed = "swing.states" if len(states) == 1 else "swing.changes"
        for path in list(self.fields):
            between = path in BETWEEN_STATES or path.startswith("differential.")
            if (self.sole and between) or (path == unkeyed and not flat.get(path)):
                del self.fields[path]
        self.rows = range(len(settings["divisions"]) + SPARE_DIVISIONS)
        self.initial |= _division_cells(settings["divisions"], self.rows)
        for row in self.rows:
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
                if not one.widget.is_hidden:
                    one.widget.attrs["aria-label"] = f"Division {row + 1}: {KINDS.get(name, name)}"
                self.fields[f"division{row}.{name}"] = one

    def offer_only(self, wanted: Callable[[str], bool]) -> None:
        """The rest keep their values."""
        for path in (path for section in SECTIONS for path, _ in declared_in(section) if not wanted(path)):
            self.fields.pop(path, None)
        for name, field in self.fields.items():
            field.disabled = name.startswith("division")

    def sections(self) -> list[tuple[str, list[Any]]]:
        found = [
            (title, [self[path] for path, _ in declared_in(section) if path in self.fields])
            for section, (title, _) in SECTIONS.items()
        ]
        return [section for section in found if section[1]]

    def refuse_if_changed(self, settings: dict[str, Any], title: str) -> None:
        """A field that this person left alone takes what a colleague has saved there since."""
        now, seen = json.loads(snapshot(_seen(settings, title))), self.data.get("seen", "")
        if not seen or seen == snapshot(now):
            return
        what = "the settings"
        with suppress(ValueError, TypeError, KeyError):
            was = dict(json.loads(seen))
            what = changes_between(in_words(was), in_words(now)) or what
            self._follow(was, now)
        mark_as_seen(self, seen=snapshot(now))
        raise RefusalError(
            f"Someone else changed {what} while you were typing. What you typed is kept below, and the rest"
            " is as it now stands. Save again to put it in place."
        )

    def _follow(self, was: dict[str, Any], now: dict[str, Any]) -> None:
        def as_sent(name: str, value: Any) -> str:
            shown = self.fields[name].prepare_value(value)
            return ("on" if shown else "") if isinstance(shown, bool) else "" if shown is None else str(shown)

        old, new = (flat | _division_cells(flat["divisions"], self.rows) for flat in (was, now))
        cells = [name for name in self.fields if name.startswith("division")]
        # The divisions are one setting, so they follow together or not at all.
        for names in (cells, *([name] for name in self.fields.keys() - {*cells, "seen", "reason"})):
            if all(self.data.get(name, "").strip() == as_sent(name, old.get(name)) for name in names):
                mark_as_seen(self, **{name: as_sent(name, new.get(name)) for name in names})

    def doubts(self) -> list[str]:
        data, changed = {**self.initial, **self.cleaned_data}, self.changed_data
        found = [
            unlikely(f"{self[path].label}: {value_of(path, data[path])}", low, high, partial(value_of, path))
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
            found.append(f"A set change of {max(changes):.0%} would double the group's rates, or more.")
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
            path: self.initial.get(path) for section in SECTIONS for path, _ in declared_in(section)
        } | self.cleaned_data
        raw: dict[str, Any] = {}
        for section in SECTIONS:
            given = {
                path.rpartition(".")[2]: (
                    float(data[path]) if isinstance(self.fields.get(path), NumberField) else data[path]
                )
                for path, _ in declared_in(section)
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
