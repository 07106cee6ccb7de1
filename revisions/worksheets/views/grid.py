"""Editing a worksheet's table, cell by cell or from a file."""

from collections import Counter
from typing import Any

from django import forms

from experience.fields import FilesField
from experience.findings import NOTE, WARNING
from ratecouncil.formats import counted, in_a_sentence, some
from ratecouncil.pages.forms import choices, mark_as_seen, reason_field
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row
from revisions.worksheets.base.inputs import ANY_STATE, STATE
from revisions.worksheets.base.tables import Table
from revisions.worksheets.base.view import View

from .forms import MOST_LINES, InputField, SeenForm, as_typed, doubts
from .reading import rows_in_file

SPARE_ROWS = 4
# An amount that moves by so many times is probably in other units.
OTHER_UNITS = 100
# Fewer say too little about the size of the next.
FEW_AMOUNTS = 3


class GridForm(SeenForm):
    """A table's rows as cells. Each row carries its own keys, so data that moves meanwhile is not misread."""

    reason = reason_field(required=False, help_text="Shown beside each row that you change.")
    # The form came back, for whatever cause, without the file that was sent with it.
    awaited = forms.BooleanField(widget=forms.HiddenInput, required=False)
    file = FilesField(
        label="Or rows from a file",
        required=False,
        widget=forms.FileInput,
        help_text=(
            "A spreadsheet with these headings. Its cells replace those of the same rows, and a column that"
            " it lacks stays as it is."
        ),
    )

    def __init__(self, *args: Any, view: View, table: Table, rows: list[Row], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial = {"seen": view.version}
        self.table, self.view, self.on_page = table, view, rows
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.count = (
            sum(name.endswith(f"-{table.key[0].name}") and name[0].isdigit() for name in self.data)
            if self.is_bound
            else len(rows) + SPARE_ROWS
        )
        for place, row in enumerate(self._drawn(view) if self.is_bound else [*rows, *[{}] * SPARE_ROWS]):
            self._lay_out(place, row)

    def _lay_out(self, place: int, row: Row) -> None:
        """A field that is already there is changed in place, since the form has bound it."""
        table = self.table
        known = self.view.data(table.name).get(table.key_of(row))
        for column in table.columns:
            made = self.fields.setdefault(
                f"{place}-{column.name}",
                InputField(column, self.view.states, key=column in table.key),
            )
            made.initial, made.show_hidden_initial = row.get(column.name), bool(row)
            made.widget.attrs["aria-label"] = f"Row {place + 1}: {column.label}"
            if row and column in table.key:
                made.widget = forms.TextInput(attrs=made.widget.attrs | {"readonly": True, "tabindex": -1})
                made.widget.input_type = "text"
            elif known and known[column.name] != row.get(column.name):
                made.widget.attrs |= {
                    "class": f"{made.widget.attrs.get('class', '')} changed",
                    "title": f"The data gives {column.shown(known[column.name]) or 'nothing'}",
                }
        offered = {"struck": "Strike out"} | (
            {"restore": "As in the data"} if "reason" in row and known else {}
        )
        use = self.fields.setdefault(
            f"{place}-use", forms.ChoiceField(choices=choices(offered, "Use"), required=False)
        )
        use.initial, use.show_hidden_initial = "struck" if row.get("struck") else "", bool(row)
        use.widget.attrs["aria-label"] = f"Row {place + 1}: use it or not"

    def _stored(self, view: View) -> dict[tuple[Any, ...], Row]:
        return {self.table.key_of(row): row for row in view.merged(self.table.name)}

    def _drawn(self, now: View) -> list[Row]:
        """Each row of the form that was sent, as it is now stored. Rows may have come or gone meanwhile.

        One that was a spare row is empty, and one that has gone has only its keys.
        """
        table = self.table
        stored = {tuple(map(as_typed, table.key_of(row))): row for row in now.merged(table.name)}

        def drawn(place: int) -> Row:
            if f"initial-{place}-{table.key[0].name}" not in self.data:
                return {}
            keys = {one.name: self.data.get(f"{place}-{one.name}", "") for one in table.key}
            return stored.get(table.key_of(keys), keys)

        return [drawn(place) for place in range(self.count)]

    def _stand_for(self, place: int, row: Row) -> None:
        """Makes a spare row stand for a stored one, as if that had been drawn with its cells blank."""
        keys = {f"{place}-{one.name}": as_typed(row[one.name]) for one in self.table.key}
        cells = {
            f"{place}-{name}": self.data.get(f"{place}-{name}", "")
            for name in (*(one.name for one in self.table.values), "use")
        }
        drawn = {f"initial-{name}": text for name, text in (keys | dict.fromkeys(cells, "")).items()}
        mark_as_seen(self, **keys | cells | drawn)
        self._lay_out(place, row)

    def _follow_row(self, place: int, row: Row, *, gone: bool = False) -> list[str]:
        use, named, said = f"{place}-use", self.table.named(row), []
        struck = "struck" if gone or row.get("struck") else ""
        if self.data.get(f"initial-{use}", struck) != struck:
            mark_as_seen(self, **{use: struck, f"initial-{use}": struck})
            said.append(
                f"{named}: is now {'struck out. To keep it, set it back to Use' if struck else 'in use'}."
            )
        for column in self.table.values:
            name = f"{place}-{column.name}"
            if gone:
                # Should the person use it after all, every cell must be saved.
                mark_as_seen(self, **{f"initial-{name}": ""})
            else:
                said += self.follow(name, f"{named}. {column.label}", row[column.name])
        return said

    def catch_up(self, now: View) -> list[str]:
        table, said = self.table, []
        stored = self._stored(now)
        drawn = self._drawn(now)
        keys = [table.key_of(row or self._typed(place)) for place, row in enumerate(drawn)]
        for place, (key, row) in enumerate(zip(keys, drawn, strict=True)):
            if not row and key in stored and keys.count(key) == 1 and any(self._typed(place).values()):
                self._stand_for(place, row := stored[key])
            said += self._follow_row(place, row, gone=key not in stored) if row else []
        for key in map(table.key_of, self.on_page):
            if key in stored and key not in keys:
                self._stand_for(self.count, stored[key])
                self._follow_row(self.count, stored[key])
                self.count += 1
                said.append(f"{table.named(stored[key])}: is new, and stands at the foot.")
        return said

    def _typed(self, place: int) -> Row:
        """With one state, a row need not name it."""
        row = {column.name: self.cleaned_data[f"{place}-{column.name}"] for column in self.table.columns}
        states = self.view.states
        if (
            STATE in self.table.key
            and not row["state"]
            and len(states) == 1
            and any(each != "" for each in row.values())
        ):
            row["state"] = next(iter(states))
        return row

    def clean(self) -> None:
        mark_as_seen(self, awaited="on" if "file" in self.files else "")
        if self.cleaned_data["awaited"] and "file" not in self.files:
            raise forms.ValidationError(
                "Choose the file again: a browser does not send it twice. Or save again, without it."
            )

    def questions(self, rows: list[Row]) -> list[str]:
        asked = [*self.warnings, *doubts(self.table, rows), *self._respelt(rows), *self._rescaled(rows)]
        again = ["To go on with the file as it is, choose it again below."]
        return asked + again if asked and self.cleaned_data["file"] else asked

    def _rescaled(self, rows: list[Row]) -> list[str]:
        """An amount is set against the one that it replaces, or else against the rest of its column."""
        table, found = self.table, []
        stored = self._stored(self.view)
        for one in (one for one in table.values if one.dollars):
            column = [abs(row[one.name]) for row in stored.values() if row[one.name]]
            least, most = min(column, default=0), max(column, default=0)
            for row in (row for row in rows if row.get(one.name)):
                now, was = row[one.name], stored.get(table.key_of(row), {}).get(one.name)
                if not was and len(column) < FEW_AMOUNTS:
                    continue
                low, high = (abs(was), abs(was)) if was else (least, most)
                if not low / OTHER_UNITS < abs(now) < high * OTHER_UNITS:
                    said = f"would replace {one.shown(was)}" if was else "is far from the rest of its column"
                    found.append(
                        f"{table.named(row)}. {one.label}: {one.shown(now)} {said}. Is it in dollars?"
                    )
        return found[:MOST_LINES]

    def _respelt(self, rows: list[Row]) -> list[str]:
        """A name in other letters would make a group of its own, and leave the one that was meant alone."""
        found, stored = [], self.view.merged(self.table.name)
        for column in (one for one in self.table.key if one.type == "text"):
            names = {row[column.name] for row in stored}
            alike = {name.casefold(): name for name in sorted(names)}
            found += [
                f"{column.label}: “{name}” would be a new one, beside “{alike[name.casefold()]}”."
                for name in dict.fromkeys(row.get(column.name, "") for row in rows)
                if name not in names and name.casefold() in alike
            ]
        return found

    def grid(self) -> list[list[Any]]:
        return [
            [self[f"{place}-{name}"] for name in (*(column.name for column in self.table.columns), "use")]
            for place in range(self.count)
        ]

    def rows(self) -> list[Row]:
        """Keys, with the cells that were typed in."""
        table, found, struck = self.table, {}, set()
        for place in range(self.count):
            row = self._typed(place)
            if all(value == "" for value in row.values()):
                continue
            if lacking := [
                column.label for column in table.key if row[column.name] == "" and not column.optional
            ]:
                raise RefusalError(f"Row {place + 1}: give the {in_a_sentence(lacking[0])}.")
            if table.key_of(row) in found:
                raise RefusalError(f"Row {place + 1}: {table.named(row)} is already above.")
            use = self.cleaned_data[f"{place}-use"]
            if use == "struck" and self.touched(f"{place}-use"):
                struck.add(table.key_of(row))
            for column in table.values:
                if not self.touched(f"{place}-{column.name}"):
                    del row[column.name]
            found[table.key_of(row)] = (
                row
                | (self.view.data(table.name).get(table.key_of(row), {}) if use == "restore" else {})
                | {"struck": use == "struck"}
            )
        read = [rows_in_file(self.view, table, file.read()) for file in self.cleaned_data["file"]]
        self.warnings, self.notes = (
            [line for _, said in read for line in said[severity]] for severity in (WARNING, NOTE)
        )
        uploaded = [row for rows, _ in read for row in rows]
        self.warnings += self._for_every_state(uploaded)
        for row in uploaded:
            typed = found.get(key := table.key_of(row), {})
            differ = [
                one.label
                for one in table.values
                if one.name in row and typed.get(one.name, "") not in ("", row[one.name])
            ]
            named = table.named(row)
            require(key not in struck, f"{named} is struck out here, and is in the file. Keep one.")
            require(not differ, f"{named}: the file differs from what you typed in {some(differ)}. Keep one.")
            found[key] = typed | row
        self.notes += self._not_in_the_file(uploaded, found)
        return list(found.values())

    def _for_every_state(self, uploaded: list[Row]) -> list[str]:
        """A file that is sent from one state's page is easily taken to be that state's."""
        states, shown = self.view.states, self.view.state
        count = sum(not row.get("state") for row in uploaded) if ANY_STATE in self.table.key else 0
        if not (count and shown and len(states) > 1):
            return []
        return [
            f"The file gives no state for {counted(count, 'row')}, which will serve every state that has none"
            f" of its own. For {states[shown]} alone, give it a column headed State."
        ]

    def _not_in_the_file(self, uploaded: list[Row], changes: dict[tuple[Any, ...], Row]) -> list[str]:
        """Or a curve would take on the old second lognormal, and a new row its defaults, unseen."""
        table = self.table
        stored = self._stored(self.view)
        lacking = [
            (key, one, stored.get(key, {}).get(one.name, "") != "")
            for key in map(table.key_of, uploaded)
            for one in table.values
            if one.name not in changes[key]
        ]
        kept = [(key, one.label) for key, one, has_a_figure in lacking if has_a_figure]
        rows, labels = {key for key, _ in kept}, dict.fromkeys(label for _, label in kept)
        usual = Counter(
            (one.label, one.shown(one.default))
            for _, one, has_a_figure in lacking
            if not has_a_figure and one.default is not None
        )
        return (
            [
                f"The file has no column for {some(labels, len(labels))}, so those stay as they were in"
                f" {counted(len(rows), 'row')}."
            ]
            if kept
            else []
        ) + [
            f"The file has no column for {label}, which is taken as {default} in {counted(count, 'row')}."
            for (label, default), count in usual.items()
        ]
