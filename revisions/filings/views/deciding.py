"""Approving, modifying, disapproving and withdrawing, and correcting or vacating an order."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block
from ratecouncil.formats import change, day, exact
from ratecouncil.pages.fields import DateField, DollarsField, FactorField, NumberField
from ratecouncil.pages.forms import Action, bound, choices, form_page, mark_as_seen, offer
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Percent, Text
from ratecouncil.refusal import RefusalError, require
from revisions.exhibits.rate_sheet import value_columns
from revisions.filings import frozen
from revisions.filings.models import Filing, Version
from revisions.filings.rates import modification
from revisions.filings.rates.proposal import by_group
from revisions.filings.review import actions as review
from revisions.filings.review.approved import approved_facts
from revisions.filings.review.ruling import DraftOrder
from revisions.filings.timeline.dates import date_in
from revisions.ratemaking.values.plan import DOLLAR_TERMS
from revisions.rating_values.blocks import changed_tables
from revisions.rating_values.published import HEADINGS, columns_in
from revisions.typesetting.pdf import unprintable

from .base import of_version
from .confirmation import Statement, discard_files, files_field, keep_files, restate
from .forms import prose

Status = Filing.Status
FEWEST_ROWS, RATES_RESTATED = 3, 15
UNITS = {modification.CAP: "% change from its present rate", modification.MOST: "dollars, as its rate"}


class TrialForm(forms.Form):
    """It is sent in the address, so that a trial can be paged, shared and carried on to the order."""

    effective = DateField(label="Effective date", required=False)
    cap = NumberField(
        label="Cap every class at a change of (%)", required=False, min_value=-99, max_value=1000
    )
    on = forms.IntegerField(required=False, widget=forms.HiddenInput)

    def __init__(self, *args: Any, version: Version, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.version, offered = version, choices(modification.figures_of(version), "")
        classes = {
            row["class_code"]: f"{row['class_code']} {row['description']}"[:80]
            for row in frozen.rates_in(frozen.read(version))
        }
        self.figures, self.caps = self._rows("what"), self._rows("class")
        for place in range(self.figures):
            self.fields[f"what{place}"] = forms.ChoiceField(
                label="And" if place else "Change",
                choices=offered,
                required=False,
                initial="" if place else modification.RATE_LEVEL,
            )
            what = str(self.data.get(f"what{place}"))
            box = FactorField if what == modification.RATE_LEVEL else NumberField
            self.fields[f"value{place}"] = (DollarsField if what.endswith(DOLLAR_TERMS) else box)(
                label="Your figure", required=False, min_value=-1000, max_value=10**10
            )
        for place in range(self.caps):
            self.fields[f"class{place}"] = forms.ChoiceField(
                label="And" if place else "Cap", choices=choices(classes, ""), required=False
            )
            self.fields[f"most{place}"] = NumberField(
                label="at", required=False, min_value=-99, max_value=10**6
            )
            self.fields[f"unit{place}"] = forms.ChoiceField(
                choices=choices(UNITS), required=False, widget=forms.Select({"aria-label": "Unit of the cap"})
            )

    def _rows(self, name: str) -> int:
        """There is always room for one more."""
        given = self.data if self.is_bound else self.initial
        return max([FEWEST_ROWS, *(place + 2 for place in range(100) if given.get(f"{name}{place}"))])

    def pairs(self) -> list[tuple[Any, Any]]:
        return [(self[f"what{place}"], self[f"value{place}"]) for place in range(self.figures)]

    def capped(self) -> list[list[Any]]:
        return [[self[f"{name}{place}"] for name in ("class", "most", "unit")] for place in range(self.caps)]

    def changes(self) -> dict[str, float]:
        data = self.cleaned_data
        require(
            data["on"] in (None, self.version.number),
            "The bureau has amended the filing since. Look at the new version, and try your figures on that.",
        )
        given = [(data[f"what{place}"], data[f"value{place}"]) for place in range(self.figures)]
        # The form opens with the rate level chosen, which by itself asks for nothing.
        given = [pair for pair in given if pair not in (("", None), (modification.RATE_LEVEL, None))]
        found = {what: float(value) for what, value in given if what and value is not None}
        require(len(found) == len(given), "Give each factor once, with your figure beside it.")
        caps = [[data[f"{name}{place}"] for name in ("class", "most", "unit")] for place in range(self.caps)]
        caps = [cap for cap in caps if cap[0] or cap[1] is not None]
        require(
            len({code for code, most, _ in caps if code and most is not None}) == len(caps),
            "Give each class once, with its cap beside it.",
        )
        found |= {} if data["cap"] is None else {modification.CAP: float(data["cap"])}
        return found | {f"{unit or modification.CAP}.{code}": float(most) for code, most, unit in caps}


def _as_typed(changes: dict[str, float]) -> dict[str, Any]:
    """An order's figures, as the trial's fields."""
    typed: dict[str, Any] = {}
    for place, (key, value) in enumerate(modification.repriced(changes).items()):
        typed |= {f"what{place}": key, f"value{place}": exact(value).replace(",", "")}
    for place, key in enumerate(key for key in changes if key.startswith(tuple(f"{one}." for one in UNITS))):
        unit, _, code = key.partition(".")
        typed |= {f"class{place}": code, f"most{place}": exact(changes[key]), f"unit{place}": unit}
    return typed | ({"cap": exact(changes[modification.CAP])} if modification.CAP in changes else {})


def _trial(request: Request, version: Version) -> tuple[TrialForm, DraftOrder | None]:
    last_order = version.filing.disposition
    initial: dict[str, Any] = {"on": version.number}
    initial["effective"] = (last_order and last_order.effective) or version.effective
    initial |= _as_typed(last_order.changes) if last_order else {}
    initial |= {"effective": date} if (date := date_in(request.GET.get("effective"))) else {}
    asked = any(name.startswith(("what", "cap", "class")) for name in request.GET)
    trial = TrialForm(request.GET if asked else None, version=version, initial=initial)
    try:
        if trial.is_valid() and (changes := trial.changes()):
            ruling = DraftOrder(
                version, Status.MODIFIED, timezone.localdate(), trial.cleaned_data["effective"], changes
            )
            return trial, ruling if ruling.rows else None
    except RefusalError as refusal:
        trial.add_error(None, str(refusal))
    return trial, None


@form_for(Ability.REVIEW)
@of_version
def modify(request: Request, version: Version) -> HttpResponse:
    """One form serves both buttons, so the order takes the figures as they stand in it."""
    (trial, ruling), filing = _trial(request, version), version.filing
    if ruling and ("order" in request.GET or request.method == "POST"):
        query = {name: value for name, value in request.GET.items() if name in trial.fields}
        return redirect(link("dispose", filing.pk, **query, modified=1))
    if "order" in request.GET and trial.is_valid():
        trial.add_error(None, "Give a figure or a cap first.")
    if trial.is_bound:
        mark_as_seen(trial, on=version.number)
    places = frozen.read(version)["places"]
    columns = {
        "class_code": Text("Class code"),
        "description": Text("Description"),
        "present_rate": Figure("Present", places, exact=True),
        "filed": Figure("Filed", places),
        "rate": Figure("Modified", places),
        "change": Percent("Change from present"),
    }
    listing = Listing(
        request,
        columns | value_columns(ruling.rows if ruling else [], places),
        ruling.rows if ruling else [],
        search=["class_code", "description"],
        empty="Give a figure above to see the rates that result.",
        per_page=25,
    )
    return listing.page(
        f"Try a modification: {filing}",
        template="filings/modify.html",
        lead=(
            "Worked from the filing's own frozen figures. Nothing is saved, and the bureau sees nothing,"
            " until you order it."
        ),
        actions=[Action("Back to the filing", filing.get_absolute_url())],
        facts=ruling.facts if ruling else {},
        trial=trial,
        subject=f"trial {filing.pk}",
        tried=ruling.words if ruling else "",
        doubts=modification.doubts(version, ruling.changes) if ruling else [],
    )


class OrderForm(forms.Form):
    outcome = forms.ChoiceField(label="Disposition", widget=forms.RadioSelect)
    date = DateField(label="Date of the decision", initial=timezone.localdate)
    effective = DateField(
        label="Effective date",
        required=False,
        help_text="Of an approval. Its rates are in force from this day.",
    )
    reasons = prose("Reasons", 5)
    uploads = files_field("They go to the bureau with the order.")
    version = forms.IntegerField(widget=forms.HiddenInput)
    replaces = forms.IntegerField(required=False, widget=forms.HiddenInput)


def _changed_rates(ruling: DraftOrder) -> list[Block]:
    places, rows = (
        frozen.read(ruling.version)["places"],
        [row for row in ruling.rows if row["rate"] != row["filed"]],
    )
    block = Block("The rates that the order changes", ["Class", "Present", "Filed", "Ordered", "Change"])
    block.note = (
        f"The {RATES_RESTATED} that it moves most, of {len(rows):,}." if len(rows) > RATES_RESTATED else ""
    )
    for row in sorted(rows, key=lambda row: -abs(row["rate"] - row["filed"]) / (row["filed"] or 1))[
        :RATES_RESTATED
    ]:
        rates = (exact(row[name], places) for name in ("present_rate", "filed", "rate"))
        block.add(f"{row['class_code']} {row['description']}", *rates, change(row["change"]))
    return [block] if rows else []


def _changed_values(ruling: DraftOrder) -> list[Block]:
    filed = frozen.read(ruling.version)
    block = Block(
        "What it changes beside the rates", ["", "Classes", "The first of them", "Filed", "Ordered"]
    )
    for name, places in columns_in(ruling.rows, filed["places"]).items():
        if moved := [
            (was, now)
            for was, now in zip(frozen.rates_in(filed), ruling.rows, strict=True)
            if was[name] != now[name]
        ]:
            figures = (exact(row[name], places or 0) for row in moved[0])
            block.add(HEADINGS[name], f"{len(moved):,}", moved[0][0]["class_code"], *figures)
    return [block] if block.rows else []


def _changed_tables(ruling: DraftOrder) -> list[Block]:
    ordered = modification.ordered_tables(ruling.version, ruling.changes)
    return changed_tables(frozen.read(ruling.version), ordered)


def _statement(
    request: Request, version: Version, data: dict[str, Any], changes: dict[str, float], files: list[Any]
) -> Statement:
    filing, outcome = version.filing, Status(data["outcome"])
    review.check_decidable(filing, outcome, data["version"], data["replaces"])
    ruling = DraftOrder(version, outcome, data["date"], data["effective"], changes)
    require(data["effective"] or not ruling.effective, "Give the effective date.")
    ruling.check()
    said = [f"{outcome.label}: version {version.number} of filing {filing}. Decided on {day(ruling.date)}."]
    if last_order := filing.disposition:
        said.append(
            f"It takes the place of the order of {day(last_order.date)} ({last_order.label.lower()}),"
            " which stays on the record."
        )
        if last_order.effective:
            said.append(
                f"That order's overall change was {approved_facts(last_order)['Overall change']}, from"
                f" {day(last_order.effective)}."
            )
        dropped = [
            one for one in last_order.modification.splitlines() if one not in ruling.words.splitlines()
        ]
        said += [f"This no longer holds. {one}." for one in dropped]
    if ruling.effective:
        said.append(f"From {day(ruling.effective)}, these rates follow {ruling.present['named']}.")
    elif last_order and last_order.effective:
        said.append("Its approved rates come off the state's timeline and the rates API.")
    blocks = [
        Block("The order", note="\n".join(said)),
        *([Block("Modifications", note=ruling.words)] if changes else []),
    ]
    blocks += [Block("Reasons", note=data["reasons"])]
    blocks += [Block("Attached", note="\n".join(one.file.name for one in files))] if files else []
    blocks += [by_group(ruling.rows, ("Present", "Approved"))] if ruling.change is not None else []
    terms, mark = {name: value for name, value in data.items() if name != "uploads"}, ruling.mark()

    def act() -> str:
        review.dispose(actor=request.user, filing=filing, changes=changes, seen=mark, **terms)
        return filing.get_absolute_url()

    return Statement(
        f"Look over the order: {outcome.label.lower()}",
        "Give this order",
        blocks + _changed_rates(ruling) + _changed_values(ruling) + _changed_tables(ruling),
        act,
        ruling.facts,
        ruling.doubts() + unprintable([data["reasons"]]),
        rests_on=(mark, [one.pk for one in files]),
        subject=f"order {filing.pk}",
    )


@form_for(Ability.REVIEW)
@of_version
def dispose(request: Request, version: Version) -> HttpResponse:
    filing, last_order = version.filing, version.filing.disposition
    if "cancel" in request.POST:
        discard_files(filing=filing, purpose="order")
        return redirect(filing)
    query = {name: value for name, value in request.GET.items() if name != "modified"}
    ruling = _trial(request, version)[1] if "modified" in request.GET else None
    if "modified" in request.GET and not ruling:
        return redirect(link("modify", filing.pk, **query))
    initial = {
        "effective": (ruling and ruling.effective)
        or (last_order and last_order.effective)
        or version.effective,
        "version": version.number,
        "replaces": last_order and last_order.pk,
        "outcome": Status.MODIFIED if ruling else None,
        "reasons": last_order.reasons if last_order and ruling else "",
    }
    form = bound(request, OrderForm, initial=initial)
    outcomes = (
        [Status.MODIFIED]
        if ruling
        else [Status.APPROVED, Status.DISAPPROVED, *([Status.VACATED] if last_order else [])]
    )
    offer(
        form,
        "outcome",
        {
            one.value: "Approved as filed" if last_order and one == Status.APPROVED else one.label
            for one in outcomes
        },
    )
    files = keep_files(request, form, filing=filing, purpose="order")
    if "figures" in request.POST:
        query |= {"effective": date.isoformat()} if (date := date_in(request.POST.get("effective"))) else {}
        return redirect(link("modify", filing.pk, **query))
    changes = ruling.changes if ruling else {}
    if response := restate(request, form, lambda data: _statement(request, version, data, changes, files)):
        return response
    lead = f"On version {version.number}. You see the order in full before it is given."
    if last_order:
        lead = (
            f"It stands as {last_order.label.lower()}. A correction is a whole new order in its place."
            " Vacating the order puts the filing before you again."
        )
        lead += (
            " To keep its figures, choose Approve as modified."
            if last_order.modification and not ruling
            else ""
        )
    context = {
        "title": f"{'Correct or vacate the order on' if last_order else 'Decide on'} {filing}",
        "lead": lead,
        "form": form,
        "blocks": [Block("Modifications", note=ruling.words)] if ruling else [],
        "subject": f"order {filing.pk}",
        "ends": f"trial {filing.pk}",
        "enclosed": files,
        "discards": True,
        "submit": "Look over the order",
        "cancel": filing.get_absolute_url(),
        "figures": "Change the figures" if ruling else "Approve as modified",
    }
    return render(request, "filings/enclosing.html", context)


@form_for(Ability.PREPARE)
@of_version
def withdraw(request: Request, version: Version) -> HttpResponse:
    form, filing = bound(request, OrderForm, initial={"version": version.number}), version.filing
    form.fields = {name: form.fields[name] for name in ("reasons", "version")}

    def save(data: dict[str, Any]) -> str:
        review.dispose(
            actor=request.user, filing=filing, outcome=Status.WITHDRAWN, date=timezone.localdate(), **data
        )
        return filing.get_absolute_url()

    return form_page(
        request,
        form,
        save,
        f"Withdraw {filing}",
        lead="The department is told. The state can be filed afresh.",
        submit="Withdraw it",
        cancel=filing.get_absolute_url(),
    )
