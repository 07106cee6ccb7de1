"""A call: who has reported, what was accepted, and the rows themselves. For staff alone."""

from typing import Any

from django import forms
from django.db.models import Case, F, Value, When
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404

from experience import manuals, reports
from experience.kinds import FIGURES
from experience.models import Call, Card, Report, State, Submission
from experience.models.reports import year_in_words
from experience.reading.schema import Field
from experience.reading.writer import columns_in_use
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import capitalised, counted, spoken
from ratecouncil.pages.fields import WholeField, YearsField
from ratecouncil.pages.forms import Action, ReasonForm, bound, form_page
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Coded, Figure, Link, Moment, Tag, Text
from ratecouncil.records import among
from ratecouncil.rows import records


def _schedule(table: str) -> Any:
    if table not in reports.SCHEDULES:
        raise Http404
    return reports.SCHEDULES[table]


def _views(route: str, call: Call, table: str) -> list[tuple[str, str, bool]]:
    return [
        (schema.title, link(route, call.pk, name), name == table)
        for name, schema in reports.SCHEDULES.items()
    ]


@allow(Ability.PREPARE)
def board(request: Request, call_id: int, table: str) -> HttpResponse:
    call, schema = get_object_or_404(Call, pk=call_id), _schedule(table)
    register = reports.register(call, table)
    counting = register[register["standing"] == reports.COUNTS_NOW]
    numbers = {tuple(row[key] for key in reports.SERIES): row["number"] for row in records(counting)}
    # Each is a year, and whether it is an accident year.
    years = [
        (year, bool(by_accident))
        for by_accident, own in counting.groupby("by_accident")["year"]
        for year in sorted(set(own.tolist()))[-10:]
    ]
    if "report" in schema.columns or not years:
        years = [(year, False) for year in call.years]
    names = {f"{'a' if by_accident else ''}y{year}": (year, by_accident) for year, by_accident in years}
    carriers = sorted({*call.carriers.values_list("name", flat=True), *counting["carrier"]})
    states = sorted(call.states.values_list("code", flat=True))
    rows = []
    for carrier in carriers:
        for state in states:
            got = {name: numbers.get((carrier, state, *year)) for name, year in names.items()}
            cells = {name: f"Report {number}" if number else "Missing" for name, number in got.items()}
            rows.append(
                {"carrier": carrier, "state": state, "missing": "no" if all(got.values()) else "yes", **cells}
            )
    columns: dict[str, Text] = {"carrier": Text("Carrier"), "state": Text("State")}
    for name, (year, by_accident) in names.items():

        def to(row: dict[str, Any], name: str = name) -> str:
            keys, (year, by_accident) = {"carrier": row["carrier"], "state": row["state"]}, names[name]
            if row[name] == "Missing":
                return link("upload", call_id, table, **keys, **{schema.years[by_accident]: year})
            return link("reports", call_id, table, **keys, year=year)

        columns[name] = Tag(capitalised(year_in_words(year, by_accident)), link=to)
    filters = [
        Filter("carrier", "Carrier", carriers),
        Filter("state", "State", states),
        Filter("missing", "Missing", ["yes", "no"]),
    ]
    empty = "No carrier is expected yet. Upload their files, or list them under “Edit the call”."
    missing = sum(list(row.values()).count("Missing") for row in rows)
    asked = len(rows) * len(years)
    return Listing(request, columns, rows, filters=filters, empty=empty).page(
        "Who has reported",
        lead=(
            f"{asked - missing:,} of {counted(asked, 'report')} are in. A call asks each carrier for each"
            " state and year."
        ),
        views=_views("board", call, table),
        actions=[
            Action("Upload", link("upload", call_id, table)),
            Action("Edit the call", link("edit_call", call_id)),
        ],
    )


class CallForm(forms.Form):
    years = YearsField(label="Policy years", help_text="A card for any other year is refused.")
    code_width = WholeField(
        min_value=0,
        max_value=20,
        help_text="A code that a spreadsheet turned into a number gets its zeros back to this width.",
    )
    states = forms.ModelMultipleChoiceField(
        State.objects.none(), widget=forms.CheckboxSelectMultiple, required=False
    )
    carriers = forms.CharField(
        widget=forms.Textarea, required=False, help_text="Those expected to report, one to a line."
    )

    def clean_carriers(self) -> list[str]:
        names = [
            " ".join(line.split()) for line in self.cleaned_data["carriers"].splitlines() if line.strip()
        ]
        if any(len(name) > 200 for name in names):
            raise forms.ValidationError("A name may have 200 characters at most. Put one on each line.")
        return names


@form_for(Ability.PREPARE)
def edit_call(request: Request, call_id: int) -> HttpResponse:
    call = get_object_or_404(Call, pk=call_id)
    initial = {
        "years": call.years,
        "code_width": call.manual.code_width,
        "states": list(call.states.all()),
        "carriers": "\n".join(sorted(call.carriers.values_list("name", flat=True))),
    }
    form = bound(request, CallForm, initial=initial)
    form.fields["states"].queryset = call.manual.states.order_by("name", "code")  # type: ignore[attr-defined]

    def save(data: dict[str, Any]) -> str:
        manuals.change_call(actor=request.user, call=call, **data)
        return link("board", call_id, "cards")

    return form_page(request, form, save, "Edit the call", wide=True, cancel=link("board", call_id, "cards"))


@allow(Ability.PREPARE)
def report_list(request: Request, call_id: int, table: str) -> HttpResponse:
    call, _ = get_object_or_404(Call, pk=call_id), _schedule(table)
    register = reports.register(call, table).sort_values([*reports.SERIES, "id"])
    register["kind"] = register["by_accident"].map({False: "Policy year", True: "Accident year"})
    columns = {
        "carrier": Text("Carrier"),
        "state": Text("State"),
        "year": Text("Year"),
        **({"kind": Text("Kind of year")} if register["by_accident"].any() else {}),
        "number": Text("Report"),
        "rows": Figure("Rows", link=lambda row: link("reported", call_id, table, report_id=row["id"])),
        "accepted_at": Moment(
            "Accepted", link=lambda row: link("submission", row["call_id"], row["submission_id"])
        ),
        "standing": Tag("Standing"),
        "withdrawn_for": Text("Why withdrawn"),
        "withdraw": Link(
            "Withdraw",
            lambda row: None if row["withdrawn_for"] else link("withdraw_report", row["call_id"], row["id"]),
        ),
    }
    filters = [
        Filter(name, name.capitalize(), sorted(set(register[name].tolist())))
        for name in ("carrier", "state", "year", "standing")
    ]
    return Listing(
        request, columns, records(register), filters=filters, empty="No report has been accepted."
    ).page(
        "Reports",
        lead=(
            "A later report or a correction replaces the earlier one whole. Withdraw it, and the earlier one"
            " counts again."
        ),
        views=_views("reports", call, table),
    )


@form_for(Ability.PREPARE)
def withdraw(request: Request, call_id: int, pk: int) -> HttpResponse:
    return withdraw_reports(request, call_id, pk=pk)


def withdraw_reports(request: Request, call_id: int, **which: int) -> HttpResponse:
    """One report by its `pk`, or all of a `submission`."""
    chosen = list(Report.objects.filter(submission__call=call_id, **which).select_related("submission"))
    if not chosen:
        raise Http404

    back = link("reports", call_id, chosen[0].submission.table)

    def save(data: dict[str, Any]) -> str:
        reports.withdraw(actor=request.user, reports=chosen, reason=data["reason"])
        return back

    title = f"Withdraw {chosen[0] if 'pk' in which else chosen[0].submission}"
    lead = "It stays on record and stops counting. Whatever it replaced counts again."
    return form_page(
        request, bound(request, ReasonForm), save, title, lead=lead, submit="Withdraw", cancel=back
    )


def _column(field: Field, **options: Any) -> Text:
    if field.type == "money":
        return Figure(f"{field.label} ($)", cents=True, exact=True, **options)
    if field.type == "count" and field.name != "report":
        return Figure(field.label, **options)
    if field.choices:
        return Coded(field.label, names={one: capitalised(spoken(one)) for one in field.choices}, **options)
    return (Moment if field.type == "date" else Text)(field.label, **options)


@allow(Ability.PREPARE)
def reported(request: Request, call_id: int, table: str) -> HttpResponse:
    """The rows that count, or those of one report."""
    call, schema = get_object_or_404(Call, pk=call_id), _schedule(table)
    register = reports.register(call, table)
    one = request.GET.get("report_id")
    shown = (
        register[register["id"].astype(str) == one]
        if one
        else register[register["standing"] == reports.COUNTS_NOW]
    )
    offered = {name: shown[name] for name in ("carrier", "state")} | {
        name: shown.loc[shown["by_accident"] == (name == "accident_year"), "year"] for name in schema.years
    }
    filters = [
        Filter(name, schema[name].label, sorted(set(values.tolist())))
        for name, values in offered.items()
        if len(values) or name != "accident_year"
    ]
    context: dict[str, Any] = {
        "views": _views("reported", call, table),
        "lead": (
            f"One report, whose standing is: {shown['standing'].iloc[0].lower()}."
            if one and len(shown)
            else ""
        ),
        "actions": [Action("Upload", link("upload", call_id, table))],
    }
    empty = "Nothing has been accepted yet. Upload a carrier's file."
    if table != "cards":
        rows = reports.rows_of(shown, schema) if one else reports.rows_that_count(register, schema)
        columns = {name: _column(schema[name]) for name in columns_in_use(rows, schema)}
        search = [name for name in ("class_code", "accident", "industry_group") if name in rows]
        return Listing(request, columns, records(rows), search=search, filters=filters, empty=empty).page(
            schema.title, **context
        )

    for name, key in (("carrier", "carrier"), ("state", "state"), ("policy_year", "year")):
        if chosen := request.GET.get(name):
            shown = shown[shown[key].astype(str) == chosen]
    paths = {
        "carrier": "counts_as",
        "state": "report__state__code",
        "policy_year": "report__year",
        "report": "report__number",
        "class_code": "classification__code",
    }
    for each in filters:
        each.field = paths[each.name]
    cards = Card.objects.filter(report__in=among(shown["id"].tolist())).order_by(
        "report_id", "classification_id"
    )
    merged = [
        When(report__carrier__name=name, then=Value(into)) for name, into in reports.merged_names().items()
    ]
    cards = cards.annotate(counts_as=Case(*merged, default=F("report__carrier__name")))
    if codes := request.GET.getlist("class_code"):
        cards = cards.filter(classification__code__in=codes)
    used = {name for audit in _audits(shown) for name in audit.get("columns", [])}
    columns = {name: _column(schema[name], accessor=path) for name, path in paths.items()}
    columns |= {name: _column(schema[name]) for name in FIGURES if name in used}
    columns["correct"] = Link(
        "Correct",
        lambda row: link("key_card", call_id, card=f"{row['report_id']}-{row['classification_id']}"),
    )
    context["actions"].append(Action("Key a card", link("key_card", call_id)))
    cards = cards.values("report_id", "classification_id", *paths.values(), *FIGURES)
    return Listing(
        request, columns, cards, search=[paths["class_code"], paths["carrier"]], filters=filters, empty=empty
    ).page(schema.title, **context)


def _audits(shown: Any) -> Any:
    """Each file's preview lists the columns that it uses, which spares a pass over the cards."""
    submissions = Submission.objects.filter(pk__in=among(shown["submission_id"].unique().tolist()))
    return submissions.values_list("audit__preview", flat=True)
