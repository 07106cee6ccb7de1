"""One card keyed on a form like Michelbacher's Exhibit I.

The form writes the whole report afresh with that card in it, and sends it the way of any
upload, so that it is audited and nothing is overwritten.
"""

import re
from decimal import Decimal
from typing import Any

import pandas as pd
from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from experience import reports, submissions
from experience.kinds import COUNTS, FIGURES, KINDS
from experience.models import Call, Card, Carrier
from experience.models.calls import carrier_key
from experience.reading.cards import CARDS
from experience.reading.writer import write_table
from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.fields import DollarsField, WholeField
from ratecouncil.pages.forms import bound, form_page, offer, reason_field
from ratecouncil.refusal import require

COVERAGES = {"excluding": "A. Excluding medical", "including": "B. Including medical"}


def _dollars(label: str) -> DollarsField:
    field = DollarsField(required=False, max_digits=15, decimal_places=2)
    field.widget.attrs["aria-label"] = label
    return field


class CardForm(forms.Form):
    carrier = forms.CharField(max_length=200, widget=forms.TextInput({"list": "carriers"}))
    state = forms.ChoiceField()
    policy_year = forms.TypedChoiceField(coerce=int)
    report = WholeField(
        min_value=1, max_value=999, required=False, help_text="Blank for the report that counts."
    )
    class_code = forms.CharField(max_length=20)
    reason = reason_field(help_text="Where the figures come from, or why they change.")

    def __init__(self, *args: Any, call: Call, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        offer(self, "state", call.manual.state_names())
        offer(self, "policy_year", call.years)
        self.fields["premium"] = _dollars("Earned premium")
        for coverage, label in COVERAGES.items():
            self.fields[coverage] = _dollars(f"Earned payroll, {label}")
        for kind, label in KINDS.items():
            widget = forms.TextInput({"class": "figure", "aria-label": f"{label}: cases"})
            self.fields[f"{kind}_cases"] = WholeField(
                required=False, min_value=0, max_value=10**9 - 1, widget=widget
            )
            for part in ("paid", "outstanding", "losses"):
                self.fields[f"{kind}_{part}"] = _dollars(
                    f"{label}: {part.replace('losses', 'total incurred')}"
                )

    def heading(self) -> list[Any]:
        return [self[name] for name in ("carrier", "state", "policy_year", "report", "class_code")]

    def losses(self) -> list[tuple[str, list[Any]]]:
        parts = ("cases", "paid", "outstanding", "losses")
        return [(label, [self[f"{kind}_{part}"] for part in parts]) for kind, label in KINDS.items()]

    def clean(self) -> None:
        data = self.cleaned_data
        for kind in KINDS:
            parts = [data.get(f"{kind}_{p}") for p in ("paid", "outstanding")]
            total = data.get(f"{kind}_losses")
            added = sum(part or 0 for part in parts)
            if parts != [None, None] and total not in (None, added):
                self.add_error(f"{kind}_losses", f"Paid and outstanding add to {added:,}.")
            else:
                data[f"{kind}_losses"] = total or added
        data["payroll_ex_medical"] = data.get("excluding") or 0
        data["payroll"] = data["payroll_ex_medical"] + (data.get("including") or 0)


def _as_keyed(card: Card) -> dict[str, Any]:
    figures = {name: getattr(card, name) for name in FIGURES}
    keyed = {
        name: value if name in COUNTS else Decimal(value) / 100 or None for name, value in figures.items()
    }
    report = card.report
    return keyed | {
        "carrier": report.carrier.name,
        "state": report.state.code,
        "policy_year": report.year,
        "report": report.number,
        "class_code": card.classification.code,
        "excluding": keyed["payroll_ex_medical"],
        "including": Decimal(card.payroll - card.payroll_ex_medical) / 100,
    }


@form_for(Ability.PREPARE)
def key_card(request: Request, call_id: int) -> HttpResponse:
    call = get_object_or_404(Call, pk=call_id)
    named = re.fullmatch(r"(\d{1,15})-(\d{1,15})", request.GET.get("card", ""))
    cards = Card.objects.filter(report__submission__call__in=call.lineage())
    card = get_object_or_404(cards, report=named[1], classification=named[2]) if named else None
    form = bound(request, CardForm, call=call, initial=_as_keyed(card) if card else {})
    for name in ("carrier", "state", "policy_year") if card else ():
        form.fields[name].disabled = True

    def save(data: dict[str, Any]) -> str:
        register = reports.register(call, "cards")
        data["carrier"] = str(Carrier.known().get(carrier_key(data["carrier"]), data["carrier"]))
        own = register[
            (register["carrier"].map(carrier_key) == carrier_key(data["carrier"]))
            & (register["state"] == data["state"])
            & (register["year"] == data["policy_year"])
            & (register["standing"] == reports.COUNTS_NOW)
        ]
        rows = reports.rows_of(own, CARDS).astype({"carrier": "str", "state": "str", "class_code": "str"})
        code = (
            data["class_code"].zfill(call.manual.code_width)
            if data["class_code"].isdecimal()
            else data["class_code"]
        )
        was = card.classification.code if card else None
        require(
            code == was or code not in set(rows["class_code"]),
            f"That report already has class {code}. Correct its card instead.",
        )
        keyed = {name: data[name] if name in COUNTS else int((data[name] or 0) * 100) for name in FIGURES}
        number = data["report"] or max(own["number"], default=1)
        valued = rows["valued"].iloc[0] if number in set(own["number"]) else None
        rows = pd.concat([rows[rows["class_code"] != was], pd.DataFrame([keyed | {"class_code": code}])])
        rows = rows.assign(
            carrier=data["carrier"],
            state=data["state"],
            policy_year=data["policy_year"],
            report=number,
            valued=valued,
        )
        name = f"{data['carrier']} {data['state']} {data['policy_year']}, class {code} keyed.csv"
        text = write_table(rows.reset_index(drop=True), CARDS)
        made = submissions.upload(
            actor=request.user,
            call=call,
            table="cards",
            name=name,
            data=text,
            note=data["reason"],
            strict=True,
            escaped=True,
        )
        return made.get_absolute_url()

    title = "Correct a card" if card else "Key a card"
    lead = (
        "Schedule Z, Part I. It is audited with the rest of its report, and you see the differences before"
        " accepting."
    )
    return form_page(
        request,
        form,
        save,
        title,
        template="experience/card.html",
        lead=lead,
        call=call,
        wide=True,
        submit="Audit this card",
    )
