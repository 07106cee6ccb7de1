"""Forms made from a worksheet's declared inputs."""

import json
from typing import Any

from django import forms

from ratecouncil.formats import first_lines, sentence
from ratecouncil.pages.forms import choices, mark_as_seen, reason_field
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row
from revisions.worksheets.base.inputs import Input
from revisions.worksheets.base.tables import Table
from revisions.worksheets.base.view import View

MOST_LINES = 12


def as_typed(value: Any) -> str:
    if isinstance(value, float):
        return f"{round(value, 2 if abs(value) >= 1000 else 6):.15g}"
    return "" if value is None else str(value)


class InputField(forms.CharField):
    def __init__(self, declared: Input, states: dict[str, str], *, key: bool = False, **options: Any) -> None:
        self.declared, self.key = declared, key
        if offered := states if declared.type == "state" else declared.choices:
            widget: forms.Widget = forms.Select(choices=choices(dict(offered), ""))
        else:
            kind = (
                {"type": "date"}
                if declared.type == "date"
                else {
                    "class": "long"
                    if declared.type == "text"
                    else "figure" + (" dollars" if declared.dollars else "")
                }
            )
            widget = forms.TextInput(attrs=kind | {"autocomplete": "off"})
        super().__init__(required=False, label=declared.label, widget=widget, **options)

    def prepare_value(self, value: Any) -> Any:
        """A key comes back as plain text, by which its row is known again."""
        dressed = self.declared.as_percent or self.declared.grouped
        return (
            self.declared.shown(value)
            if dressed and isinstance(value, float) and not self.key
            else as_typed(value)
        )

    def clean(self, value: Any) -> Any:
        try:
            return self.declared.read(value)
        except ValueError as error:
            raise forms.ValidationError(sentence(str(error))) from None


def _moved(label: str, was: str, now: str, mine: bool) -> str:
    said = f"{label}: was {was or 'blank'}, and is now {now or 'blank'}."
    return said + (" Yours would replace that." if mine else "")


class SeenForm(forms.Form):
    """`seen` is the worksheet's version when the form was drawn."""

    seen = forms.IntegerField(widget=forms.HiddenInput)

    def refuse_if_changed(self, now: View) -> None:
        if self.cleaned_data["seen"] != now.version:
            mark_as_seen(self, seen=now.version)
            raise RefusalError(
                "Someone else changed this worksheet while you were typing; the audit log says how. What you"
                " typed is kept below, and the rest is as it now stands. Save again to put it in place.",
                *first_lines(self.catch_up(now), MOST_LINES),
            )

    def catch_up(self, now: View) -> list[str]:
        """Makes the form show what saving again would store, and says what has moved."""
        raise NotImplementedError

    def follow(self, name: str, label: str, value: Any) -> list[str]:
        """Catches up one field that carries its hidden initial value."""
        was, text = self.data.get(f"initial-{name}"), self.fields[name].prepare_value(value)
        if was in (None, text):
            return []
        mine = self.touched(name)
        mark_as_seen(self, **{f"initial-{name}": text} | ({} if mine else {name: text}))
        return [_moved(label, was, text, self.data.get(name) != text)]

    def touched(self, name: str) -> bool:
        """A field that was left as it was drawn must not undo what someone else has put there since."""
        return self.data.get(f"initial-{name}") != self.data.get(name)


class ParametersForm(SeenForm):
    def __init__(self, *args: Any, view: View, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial = {"seen": view.version}
        for one in view.worksheet.parameters:
            self.fields[one.name] = InputField(
                one,
                view.states,
                initial=view[one.name],
                help_text=one.help,
                show_hidden_initial=True,
            )
        self.fields["reason"] = reason_field(required=False, help_text="For the audit log.")

    def catch_up(self, now: View) -> list[str]:
        return [
            said
            for one in now.worksheet.parameters
            for said in self.follow(one.name, one.label, now[one.name])
        ]


class SlotsForm(SeenForm):
    """What is selected in the working itself. Only a slot that the person touched is a choice."""

    was = forms.CharField(widget=forms.HiddenInput)
    reason = reason_field("Why these selections", required=False, rows=1)

    def __init__(self, *args: Any, view: View, **kwargs: Any) -> None:
        kwargs["auto_id"] = "slots_%s"
        super().__init__(*args, **kwargs)
        self.choices, self.stored = view.choices, dict[str, str]()
        for name, choice in view.choices.items():
            field: forms.Field = forms.BooleanField(required=False, initial=choice.value)
            self.stored[name] = "on" if choice.value else ""
            if choice.column:
                field = InputField(choice.column, {}, initial=choice.value)
                field.widget.attrs["placeholder"] = choice.otherwise
                self.stored[name] = field.prepare_value(choice.value)
            field.widget.attrs["aria-label"] = choice.label
            self.fields[name] = field
        self.initial = {"seen": view.version, "was": json.dumps(self.stored)}

    def _was(self) -> dict[str, str]:
        try:
            return dict(json.loads(self.cleaned_data["was"]))
        except (ValueError, TypeError):
            raise RefusalError("The form is damaged. Open the page again.") from None

    def _changed_from(self, was: dict[str, str]) -> dict[str, str]:
        return {name: text for name, text in was.items() if self.data.get(name, "").strip() != text}

    def catch_up(self, now: View) -> list[str]:
        was, said = dict.fromkeys(self.stored, "") | self._was(), []
        typed = self._changed_from(was)
        for name, text in self.stored.items():
            if (old := was[name]) != text:
                mine, choice = name in typed, self.choices[name]
                mark_as_seen(self, **{} if mine else {name: text})
                before, after = (
                    (old, text)
                    if choice.column
                    else ("ticked" if each else "unticked" for each in (old, text))
                )
                said.append(_moved(choice.label, before, after, mine))
        mark_as_seen(self, was=json.dumps(typed | self.stored))
        return said

    def rows(self) -> list[tuple[Table, Row]]:
        found = []
        for name in self._changed_from(self._was()):
            require(
                name in self.choices,
                "The data has changed, and no longer has a figure that you chose. Open the page again.",
            )
            choice, value = self.choices[name], self.cleaned_data[name]
            keys = {column.name: choice.keys[column.name] for column in choice.table.key}
            cleared = value == "" if choice.column else value
            cells = {choice.column.name: value} | choice.also if choice.column and not cleared else {}
            found.append((choice.table, keys | cells | {"struck": cleared}))
        return found


def doubts(table: Table, rows: list[Row]) -> list[str]:
    return [
        f"{table.named(row)}. {doubt}"
        for row in rows
        for column in table.columns
        for doubt in column.doubt(row.get(column.name))
    ][:MOST_LINES]


class ApplyForm(forms.Form):
    indication = forms.CharField(widget=forms.HiddenInput)
    seen = forms.CharField(widget=forms.HiddenInput)
    # A mark of what a test advised, where the page is a test's.
    advised = forms.CharField(widget=forms.HiddenInput, required=False)
    reason = reason_field("Why this indication", rows=1)
