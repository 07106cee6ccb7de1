"""The form on which staff mend how a file is read. The file itself is never changed."""

import re
from typing import Any

from django import forms

from experience.findings import Rule
from experience.models import Submission
from experience.reading.dates import ORDERS
from experience.reading.decoding import ENCODINGS
from experience.reading.headings import same_heading, words
from experience.reading.mends import CELL
from experience.reading.schema import ANY_COLUMN, IGNORE, Field
from experience.reading.titles import LABELLED_TITLE, NEITHER, TAB, TITLE, can_be_drawn
from experience.registry import intakes
from ratecouncil.pages.forms import choices
from ratecouncil.rows import Row

from .uploads import given_fields

UNITS = {"1": "Dollars", "100": "Hundreds", "1000": "Thousands", "1000000": "Millions"}
PER = {"100": "Per $100", "1000": "Per $1,000"}
MARKS = {"heading": "Heading", "skip": "Skip", "read": "Read"}
SOURCES = {TAB: "The tab's name", TITLE: "The title above", NEITHER: "Neither"}
AS_SHOWN = "As the file shows"
SPARE_VALUES, MOST_VALUES, MOST_ROWS = 2, 100, 20_000


def _select(offered: Any, blank: str, label: str = "", **options: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label or None, required=False, choices=choices(offered, blank), **options)


def _in_a_cell(field: forms.Field, label: str, initial: Any) -> forms.Field:
    field.widget.attrs["aria-label"] = label
    field.initial, field.required = initial, False
    return field


class ReadingForm(forms.Form):
    audit = forms.IntegerField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, submission: Submission, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        assert submission.audit
        self.intake, self.seen = intakes()[submission.table], submission.audit
        self.schema, self.was = self.intake.schema, self.seen.options
        self.shown = self.seen.sheets_shown or {}
        self.grids: list[Row] = self.shown.get("grids", [])
        self.initial = {**self.was, **self.was.get("given", {}), "audit": self.seen.pk}
        self.initial["skipped_codes"] = ", ".join(self.was.get("skipped_codes", []))
        self.groups: dict[str, list[str]] = {}
        self._add_columns()
        self._add_values()
        self._add_groups(submission)
        for number, grid in enumerate(self.grids):
            typed = self.was.get("cells", {}).get(grid["name"], {})
            self.fields[f"skip{number}"] = forms.CharField(
                label="Skip more rows", required=False, help_text="Such as 12, 40-45."
            )
            self.fields[f"cells{number}"] = forms.CharField(
                label="Type over cells",
                required=False,
                widget=forms.Textarea({"rows": 1 + len(typed)}),
                initial="\n".join(f"{cell} = {text}" for cell, text in typed.items()),
                help_text="One to a line, such as K2 = 9150.50. For this file alone.",
                max_length=20_000,
            )

    def _add_columns(self) -> None:
        # Tables that are headed alike are mended together.
        every = [*self.seen.columns, *self.shown.get("other_columns", [])]
        self.columns = list({(c["letter"], c["heading"]): c for c in every[::-1]}.values())[::-1]
        self.columns.sort(key=lambda column: (column not in self.seen.columns, column["index"]))
        offered = {IGNORE: "Ignore this column"} | {field.name: field.label for field in self.schema.fields}
        rated = any(field.percent == "rate" for field in self.schema.fields)
        for number, column in enumerate(self.columns):
            name, of = column["field"], f"column {column['letter']}"
            self.fields |= {
                f"field{number}": _in_a_cell(_select(offered, "Not understood"), f"Field of {of}", name),
                f"units{number}": _in_a_cell(
                    _select(PER if rated else UNITS, "As headed"),
                    f"Units of {of}",
                    self.was.get("scales", {}).get(name),
                ),
                f"fill{number}": _in_a_cell(
                    forms.BooleanField(), f"Fill down {of}", name in self.was.get("filled", [])
                ),
                f"add{number}": _in_a_cell(
                    forms.BooleanField(), f"Add up {of}", name in self.was.get("added", [])
                ),
            }

    def _add_values(self) -> None:
        """A line for each text that is mapped already or was not understood, and some to spare."""
        mapped = self.was.get("values", {})
        lines = [(name, text) for name, own in mapped.items() for text in own]
        lines += [
            (name, text)
            for name, texts in self.shown.get("strange", {}).items()
            for text in texts[:20]
            if not text.startswith("#NOT")
        ]
        for rule, name in ((Rule.UNKNOWN_STATE, "state"), (Rule.UNKNOWN_CLASS, "class_code")):
            unknown = self.seen.findings.filter(rule=rule.number).exclude(value="").order_by("pk")
            lines += [
                (name, text)
                for text in unknown.values_list("value", flat=True)[: 60 if name == "state" else 10]
            ]
        self.lines = [*list(dict.fromkeys(lines))[: MOST_VALUES + len(mapped)], *[("", "")] * SPARE_VALUES]
        used = {ANY_COLUMN: "Any column"} | {
            field.name: field.label
            for field in self.schema.fields
            if any(column["field"] == field.name for column in self.columns)
            or any(field.name == n for n, _ in lines)
        }
        for number, (name, text) in enumerate(self.lines):
            meant, line = mapped.get(name, {}).get(text), f"Value {number + 1}"
            offered = self.schema[name].choices if name in self.schema else {}
            means = (
                _select({one: one.replace("_", " ").capitalize() for one in offered}, "")
                if offered
                else forms.CharField(max_length=200)
            )
            self.fields |= {
                f"of{number}": _in_a_cell(forms.ChoiceField(choices=choices(used)), f"{line}: in", name),
                f"text{number}": _in_a_cell(forms.CharField(), f"{line}: the file has", text),
                f"means{number}": _in_a_cell(means, f"{line}: it stands for", meant),
                f"blank{number}": _in_a_cell(forms.BooleanField(), f"{line}: it is blank", meant == ""),
            }

    def _add_groups(self, submission: Submission) -> None:
        schema, sheets = self.schema, self.seen.sheets
        missing = set(
            self.seen.findings.filter(rule=Rule.MISSING_COLUMN.number).values_list("value", flat=True)
        )
        # These stand at the top of the page, since an answer is often all that the file needs.
        self.asked = [name for name in self.intake.from_form if name in missing and submission.pending]
        measures = {field.name: field.label for field in schema.fields if field.measure}
        across = any(column.get("across") for column in self.columns) or self.was.get("unpivot")
        layout = {
            "sheet": len(sheets) > 1 and _select(sheets, "Every sheet with the table"),
            "skipped_codes": any(field.type == "code" for field in schema.fields)
            and forms.CharField(
                label="Skip these class codes",
                required=False,
                max_length=5000,
                help_text="Such as the statistical codes 0900, 9740.",
            ),
            "unpivot": across and _select(measures, "As the titles say", "The columns of years or ages hold"),
            "all_units": any(field.type == "money" for field in schema.fields)
            and _select(UNITS, "As each column says", "Other amounts are in"),
            "stacked": forms.BooleanField(
                label="Stack rows that have no heading under the nearest one", required=False
            ),
            "hidden": sheets
            and forms.BooleanField(
                label="Read what is hidden, filtered out or struck through", required=False
            ),
            "skipped_sheets": len(sheets) > 1
            and forms.MultipleChoiceField(
                label="Skip these sheets",
                required=False,
                choices=choices(sheets),
                widget=forms.CheckboxSelectMultiple,
            ),
        }
        lacking: dict[str, Any] = given_fields(self.intake, submission.call)
        for field in filter(can_be_drawn, schema.fields):
            source = self.was.get("sources", {}).get(field.name)
            if source or all(column["field"] != field.name for column in self.seen.columns):
                offered = {one: said for one, said in SOURCES.items() if sheets or one != TAB}
                offered |= {LABELLED_TITLE: "A title that names it"} if source == LABELLED_TITLE else {}
                label = f"Take the {_named(field)} from"
                lacking[f"source_{field.name}"] = _select(
                    offered, "Wherever it is plain", label, initial=source
                )
        conventions = {
            "decimal_mark": _select({".": "Point: 1,250.50", ",": "Comma: 1.250,50"}, AS_SHOWN),
            "date_order": any(field.type == "date" for field in schema.fields) and _select(ORDERS, AS_SHOWN),
            "encoding": not sheets and _select(ENCODINGS, AS_SHOWN),
        }
        groups: dict[str, dict[str, Any]] = {
            "Layout": layout,
            "What no column gives": lacking,
            "Conventions": conventions,
        }
        for title, fields in groups.items():
            if wanted := {name: field for name, field in fields.items() if field}:
                self.fields |= wanted
                self.groups[title] = [name for name in wanted if name not in self.asked]
        for name in self.asked:
            self.fields[name].widget.attrs["form"] = "mending"
        named = [one.name for one in submission.call.carriers.all() if _in_name(one.name, submission)]
        if "carrier" in self.asked and len(named) == 1:
            self.initial["carrier"] = named[0]

    def questions(self) -> list[Any]:
        return [self[name] for name in self.asked]

    def column_rows(self) -> list[Row]:
        rows = []
        for number, column in enumerate(self.columns):
            field = self.schema.get(column["field"])
            scaled = [
                one
                for one in ([field] if field else self.schema.fields)
                if one.type == "money" or one.percent == "rate"
            ]
            rows.append(
                column
                | {
                    "elsewhere": column not in self.seen.columns,
                    "choice": self[f"field{number}"],
                    "units": self[f"units{number}"] if scaled else "",
                    "fill": self[f"fill{number}"] if not (field and field.measure) else "",
                    "add": self[f"add{number}"] if not field or field.measure else "",
                }
            )
        return rows

    def value_rows(self) -> list[list[Any]]:
        return [
            [self[f"{part}{n}"] for part in ("of", "text", "means", "blank")] for n in range(len(self.lines))
        ]

    def grouped(self) -> list[tuple[str, list[Any]]]:
        return [(title, [self[name] for name in names]) for title, names in self.groups.items()]

    def mark(self, number: int, row: int) -> str:
        """As it was sent, or else as it stands."""
        kept = self.grids[number]["marks"].get(str(row), "")
        return sent if (sent := self.data.get(f"row{number}-{row}", kept)) in MARKS else ""

    def clean(self) -> None:
        data = self.cleaned_data
        shown = {grid["name"] for grid in self.grids}
        for name in ("rows", "cells"):
            data[name] = {sheet: own for sheet, own in self.was.get(name, {}).items() if sheet not in shown}
        for number, grid in enumerate(self.grids):
            numbers = {*map(int, grid["marks"]), *(row["number"] for row in grid["rows"])}
            marks = {str(row): mark for row in sorted(numbers) if (mark := self.mark(number, row))}
            marks |= dict.fromkeys(map(str, self._numbers(f"skip{number}")), "skip")
            for name, own in (("rows", marks), ("cells", self._cells(f"cells{number}"))):
                data[name] |= {grid["name"]: own} if own else {}
        data["values"] = {}
        for number in range(len(self.lines)):
            name, text, means, blank = (
                data.get(f"{part}{number}", "") for part in ("of", "text", "means", "blank")
            )
            if (means or blank) and not text:
                self.add_error(f"text{number}", "Say what the file has.")
            elif means and blank:
                self.add_error(f"means{number}", "Give a value or tick Blank, but not both.")
            elif means or blank:
                data["values"].setdefault(name or ANY_COLUMN, {})[text] = means or ""
        self._clean_columns()

    def _numbers(self, name: str) -> list[int]:
        found: list[int] = []
        text = re.sub(r"\s*(?:[-–]|to)\s*", "-", self.cleaned_data.get(name, ""))
        for part in filter(None, re.split(r"[,;\s]+", text)):
            span = re.fullmatch(r"([0-9]{1,8})(?:-([0-9]{1,8}))?", part)
            rows = range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0)
            if not 0 < len(rows) <= MOST_ROWS - len(found):
                self.add_error(
                    name,
                    f"“{part}” is not a row's number, or a span such as 40-45 of up to {MOST_ROWS:,} rows.",
                )
                return []
            found += rows
        return found

    def _cells(self, name: str) -> dict[str, str]:
        found = {}
        for line in filter(str.strip, self.cleaned_data.get(name, "").splitlines()):
            cell, equals, text = (part.strip() for part in line.partition("="))
            if not equals or not CELL.fullmatch(cell.upper()):
                self.add_error(name, f"“{line}” is not a cell and its value, such as K2 = 9150.50.")
                return {}
            found[cell.upper()] = text
        return found

    def _clean_columns(self) -> None:
        data, schema = self.cleaned_data, self.schema
        chosen = [data.get(f"field{number}", "") for number in range(len(self.columns))]
        # What was said of other sheets' columns is kept for when they are chosen again.
        scales = {
            name: scale
            for name, scale in self.was.get("scales", {}).items()
            if all(c["field"] != name for c in self.columns)
        }
        data |= {
            "mapping": dict(self.was.get("mapping", {})),
            "scales": scales,
        }
        for option in ("filled", "added"):
            data[option] = [
                name for name in self.was.get(option, []) if all(c["field"] != name for c in self.columns)
            ]
        for number, name in enumerate(chosen):
            if name not in schema:
                continue
            field, first = schema[name], self.fields[f"units{number}"].initial
            if (units := data.get(f"units{number}")) and (name not in scales or units != str(first)):
                if name in scales and name in chosen[:number] and scales[name] not in (int(units), first):
                    self.add_error(f"units{number}", "Columns of one field must have the same units.")
                scales[name] = int(units)
            for tick, option, fits in (
                ("fill", "filled", not field.measure),
                ("add", "added", field.measure),
            ):
                if data.get(f"{tick}{number}") and fits and name not in data[option]:
                    data[option].append(name)
        for number, (column, name) in enumerate(zip(self.columns, chosen, strict=True)):
            if (
                name in schema
                and schema[name].type == "money"
                and data.get("all_units")
                and column["scale"] == 1
            ):
                scales.setdefault(name, int(data["all_units"]))
            # Each column to be added is named, so that one in a later file is not added unasked.
            if name != column["field"] or name in data["added"]:
                twins = {
                    chosen[n]
                    for n, other in enumerate(self.columns)
                    if same_heading(column["heading"], other["heading"])
                }
                plain = twins == {chosen[number]} and len(column["heading"]) > 2
                reference = column["heading"] if plain else f"${column['letter']}={column['heading']}"
                outdated = (f"${column['letter']}", f"${column['letter']}={column['heading']}")
                data["mapping"] = {
                    other: field
                    for other, field in data["mapping"].items()
                    if other not in outdated and not (plain and same_heading(other, reference))
                }
                data["mapping"][reference] = name or IGNORE

    def options(self) -> dict[str, Any]:
        data = self.cleaned_data
        return data | {
            "skipped_codes": list(filter(None, re.split(r"[,;\s]+", data.get("skipped_codes", "")))),
            "sources": {
                name.removeprefix("source_"): own
                for name, own in data.items()
                if name.startswith("source_") and own
            },
            "given": {name: data[name] for name in self.intake.from_form if data[name]},
        }


def _in_name(carrier: str, submission: Submission) -> bool:
    return set(words(carrier)) <= set(words(submission.file.name))


def _named(field: Field) -> str:
    return {"valued": "valuation date", "effective": "effective date"}.get(field.name, field.label.lower())
