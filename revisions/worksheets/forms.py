"""Forms made from a worksheet's declared inputs."""

import json
from dataclasses import replace
from typing import Any

from django import forms

from experience.fields import FilesField
from experience.findings import WARNING, errors
from experience.reading.apart import read_apart
from experience.reading.schema import Field, Options, Schema
from ratecouncil.frames import Row, records
from ratecouncil.pages.forms import choices, mark_as_seen, reason_field
from ratecouncil.refusal import RefusalError, require

from .frame import Choice, Input, Table
from .source import Given

SPARE_ROWS = 4


class InputField(forms.CharField):
    def __init__(self, declared: Input, states: dict[str, str], **options: Any) -> None:
        self.declared = declared
        if offered := states if declared.type == "state" else declared.choices:
            widget: forms.Widget = forms.Select(choices=choices(dict(offered), ""))
        else:
            kind = (
                {"type": "date"}
                if declared.type == "date"
                else {"class": "long" if declared.type == "text" else "figure"}
            )
            widget = forms.TextInput(attrs=kind | {"autocomplete": "off"})
        super().__init__(required=False, label=declared.label, widget=widget, **options)

    def prepare_value(self, value: Any) -> Any:
        return f"{round(value, 2 if abs(value) >= 1000 else 6):.15g}" if isinstance(value, float) else value

    def clean(self, value: Any) -> Any:
        try:
            return self.declared.read(value)
        except ValueError as error:
            raise forms.ValidationError(f"{error}.") from None


class SeenForm(forms.Form):
    """`seen` is the worksheet's version when the form was drawn."""

    seen = forms.IntegerField(widget=forms.HiddenInput)

    def refuse_if_changed(self, version: int) -> None:
        if self.cleaned_data["seen"] != version:
            mark_as_seen(self, seen=version)
            raise RefusalError(
                "Someone else changed this worksheet while you were typing; the audit log says how. Yours is"
                " kept below: save again to put it in place."
            )


class ParametersForm(SeenForm):
    def __init__(self, *args: Any, given: Given, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial = {"seen": given.version}
        for one in given.sheet.parameters:
            self.fields[one.name] = InputField(
                one, given.source.states, initial=given[one.name], help_text=one.help
            )
        self.fields["reason"] = reason_field(required=False, help_text="For the audit log.")


PERCENTS: dict[str, Any] = {"percent": "points", "factor": "factor"}


class GridForm(SeenForm):
    """A table's rows as cells. Each row carries its own keys, so data that moves meanwhile is not misread."""

    reason = reason_field(required=False, help_text="Shown beside each row that you change.")
    # A file has been questioned, and must come again with the answer.
    awaited = forms.BooleanField(widget=forms.HiddenInput, required=False)
    file = FilesField(
        label="Or rows from a file",
        required=False,
        widget=forms.FileInput,
        help_text="A spreadsheet with these headings. Its rows replace those with the same keys.",
    )

    def __init__(self, *args: Any, given: Given, table: Table, rows: list[Row], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial = {"seen": given.version}
        self.table, self.given = table, given
        self.warnings: list[str] = []
        data = given.data(table.name)
        self.count = (
            sum(name.endswith(f"-{table.key[0].name}") and name[0].isdigit() for name in self.data)
            if self.is_bound
            else len(rows) + SPARE_ROWS
        )
        for place in range(self.count):
            row = rows[place] if place < len(rows) else {}
            for column in table.columns:
                made = InputField(
                    column, given.source.states, initial=row.get(column.name), show_hidden_initial=bool(row)
                )
                made.widget.attrs["aria-label"] = f"Row {place + 1}: {column.label}"
                if row and column in table.key:
                    made.widget = forms.TextInput(
                        attrs=made.widget.attrs | {"readonly": True, "tabindex": -1}
                    )
                    made.widget.input_type = "text"
                elif (known := data.get(table.key_of(row))) and known[column.name] != row[column.name]:
                    made.widget.attrs |= {
                        "class": f"{made.widget.attrs.get('class', '')} changed",
                        "title": f"The data gives {column.shown(known[column.name]) or 'nothing'}",
                    }
                self.fields[f"{place}-{column.name}"] = made
            offered = {"struck": "Strike out"} | (
                {"restore": "As in the data"} if "reason" in row and table.key_of(row) in data else {}
            )
            self.fields[f"{place}-use"] = forms.ChoiceField(
                choices=choices(offered, "Use"), required=False, initial="struck" if row.get("struck") else ""
            )
            self.fields[f"{place}-use"].widget.attrs["aria-label"] = f"Row {place + 1}: use it or not"

    def grid(self) -> list[list[Any]]:
        return [
            [self[f"{place}-{name}"] for name in (*(column.name for column in self.table.columns), "use")]
            for place in range(self.count)
        ]

    def rows(self) -> list[Row]:
        """Keys, with the cells that were typed in."""
        table, found = self.table, {}
        for place in range(self.count):
            row = {column.name: self.cleaned_data[f"{place}-{column.name}"] for column in table.columns}
            if all(value == "" for value in row.values()):
                continue
            if lacking := [
                column.label for column in table.key if row[column.name] == "" and not column.optional
            ]:
                raise RefusalError(f"Row {place + 1}: give the {lacking[0].lower()}.")
            if table.key_of(row) in found:
                raise RefusalError(f"Row {place + 1}: {table.named(row)} is already above.")
            use = self.cleaned_data[f"{place}-use"]
            for column in table.values:
                name = f"{place}-{column.name}"
                if self.data.get(f"initial-{name}") == self.data.get(name):
                    del row[column.name]
            found[table.key_of(row)] = (
                row
                | (self.given.data(table.name).get(table.key_of(row), {}) if use == "restore" else {})
                | {"struck": use == "struck"}
            )
        read = [rows_in_file(self.given, table, file.read()) for file in self.cleaned_data["file"]]
        self.warnings = [warning for _, warnings in read for warning in warnings]
        if self.cleaned_data["awaited"] and not read and self.data.get("sure"):
            raise RefusalError(
                "Choose the file again: a browser does not send it twice. Or save again, without it."
            )
        if self.warnings:
            self.warnings.append("To go on with the file as it is, choose it again below.")
        mark_as_seen(self, awaited="on" * bool(self.warnings))
        return [*found.values(), *(row for rows, _ in read for row in rows)]


def rows_in_file(given: Given, table: Table, data: bytes) -> tuple[list[Row], list[str]]:
    """Also gives the reader's warnings."""

    def field(column: Input) -> Field:
        kind: Any = "number" if column.numeric else column.type
        return Field(
            column.name,
            kind,
            column.label,
            required=column in table.key and not column.optional,
            choices=column.choices,
            percent=PERCENTS.get(column.type, "share"),
        )

    schema = Schema(
        table.name,
        table.title,
        tuple(map(field, table.columns)),
        table.key[-1].name,
        tuple(column.name for column in table.key),
    )
    manual = given.source.revision.manual
    reading = read_apart(data, schema, Options(states=given.source.states, code_width=manual.code_width))
    if reading.refused:
        causes = [str(replace(finding, message=finding.for_a_page)) for finding in errors(reading.findings)]
        headings = ", ".join(column.label for column in table.columns)
        raise RefusalError(
            *causes[:20], f"Put this right in the file itself. Its headings may be {headings}."
        )
    found = []
    for raw in records(reading.rows):
        row: Row = {"struck": False}
        for column in table.columns:
            value = raw[column.name]
            try:
                if reading.has(column.name):
                    row[column.name] = column.read(
                        f"{value:f}"
                        if column.numeric and value is not None
                        else str(value or "")[: 10 if column.type == "date" else None]
                    )
            except ValueError as error:
                raise RefusalError(
                    f"Row {raw['row']}, column {reading.place_of(raw['sheet'], column.name)}: {error}."
                ) from None
        found.append(row)
    said = [one for one in reading.findings if one.rule.severity == WARNING]
    return found, [f"In the file{f', {one.place}' * bool(one.place)}: {one.for_a_page}" for one in said[:20]]


class SlotsForm(SeenForm):
    """What is selected in the working itself. Only a slot that the person touched is a choice."""

    was = forms.CharField(widget=forms.HiddenInput)
    reason = reason_field("Why these selections", required=False, rows=1)

    def __init__(self, *args: Any, given: Given, choices: dict[str, Choice], **kwargs: Any) -> None:
        kwargs["auto_id"] = "slots_%s"
        super().__init__(*args, **kwargs)
        self.choices, was = choices, {}
        for name, choice in choices.items():
            field: forms.Field = forms.BooleanField(required=False, initial=choice.value)
            was[name] = "on" * bool(choice.value)
            if choice.column:
                field = InputField(choice.column, {}, initial=choice.value)
                field.widget.attrs["placeholder"] = choice.otherwise
                was[name] = field.prepare_value(choice.value) or ""
            field.widget.attrs["aria-label"] = choice.label
            self.fields[name] = field
        self.initial = {"seen": given.version, "was": json.dumps(was)}

    def rows(self) -> list[tuple[Table, Row]]:
        try:
            was = dict(json.loads(self.cleaned_data["was"]))
        except (ValueError, TypeError):
            raise RefusalError("The form is damaged. Open the page again.") from None
        found = []
        for name in (name for name, text in was.items() if self.data.get(name, "").strip() != text):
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
        for column in table.values
        for doubt in column.doubt(row.get(column.name))
    ][:12]


class ApplyForm(forms.Form):
    indication = forms.CharField(widget=forms.HiddenInput)
    seen = forms.CharField(widget=forms.HiddenInput)
    reason = reason_field("Why this indication", rows=1)
