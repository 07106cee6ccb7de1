"""Approving, modifying, disapproving and withdrawing."""

from typing import Any

import pandas as pd
from django import forms
from django.http import HttpResponse
from django.utils import timezone

from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import change
from ratecouncil.frames import records
from ratecouncil.pages.forms import (
    Action,
    DateField,
    NumberField,
    attempt,
    bound,
    choices,
    form_page,
    reason_field,
)
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Percent, Text
from ratecouncil.refusal import RefusalError
from revisions.filings import frozen, modification, review
from revisions.filings.models import Filing, Version
from revisions.ratemaking.load import overall_change

from .base import of_version

Status = Filing.Status
CHANGES_AT_ONCE = 3


class DispositionForm(forms.Form):
    outcome = forms.ChoiceField(
        label="Disposition",
        choices=[(one.value, one.label) for one in (Status.APPROVED, Status.DISAPPROVED)],
        widget=forms.RadioSelect,
    )
    date = DateField(label="Date of the decision", initial=timezone.localdate)
    effective = DateField(
        label="Effective date", help_text="Approved rates are the state's present rates from this day."
    )
    reasons = reason_field("Reasons", rows=4)
    version = forms.IntegerField(widget=forms.HiddenInput)


def _form(request: Request, version: Version, *without: str) -> DispositionForm:
    form = bound(
        request, DispositionForm, initial={"effective": version.effective, "version": version.number}
    )
    for name in without:
        del form.fields[name]
    return form


def _disposing(request: Request, version: Version, **fixed: Any) -> Any:
    def save(data: dict[str, Any]) -> str:
        review.dispose(actor=request.user, filing=version.filing, **data | fixed)
        return version.filing.get_absolute_url()

    return save


@form_for(Ability.REVIEW)
@of_version
def dispose(request: Request, version: Version) -> HttpResponse:
    filing = version.filing
    context: dict[str, Any] = {
        "lead": f"On version {version.number}. A disposition closes the filing.",
        "cancel": filing.get_absolute_url(),
        "actions": [Action("Approve as modified", link("modify", filing.pk))],
    }
    return form_page(
        request,
        _form(request, version),
        _disposing(request, version),
        f"Decide on {filing}",
        submit="Record the disposition",
        **context,
    )


@form_for(Ability.PREPARE)
@of_version
def withdraw(request: Request, version: Version) -> HttpResponse:
    form = _form(request, version, "outcome", "effective")
    save = _disposing(request, version, outcome=Status.WITHDRAWN)
    return form_page(
        request,
        form,
        save,
        f"Withdraw {version.filing}",
        lead="The department is told. The state can be filed afresh.",
        submit="Withdraw it",
        cancel=version.filing.get_absolute_url(),
    )


class TrialForm(forms.Form):
    def __init__(self, *args: Any, version: Version, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        offered = choices(modification.figures_of(version), "")
        for place in range(CHANGES_AT_ONCE):
            self.fields[f"what{place}"] = forms.ChoiceField(
                label="And" if place else "Change",
                choices=offered,
                required=False,
                initial="" if place else modification.RATE_LEVEL,
            )
            self.fields[f"value{place}"] = NumberField(
                label="Your figure", required=False, min_value=-1000, max_value=1000
            )

    def pairs(self) -> list[tuple[Any, Any]]:
        return [(self[f"what{place}"], self[f"value{place}"]) for place in range(CHANGES_AT_ONCE)]

    def changes(self) -> dict[str, float]:
        given = [
            (self.cleaned_data[f"what{place}"], self.cleaned_data[f"value{place}"])
            for place in range(CHANGES_AT_ONCE)
        ]
        found = {what: float(value) for what, value in given if what and value is not None}
        if len(found) != sum(bool(what) or value is not None for what, value in given):
            raise RefusalError("Give each factor once, with your figure beside it.")
        return found


@form_for(Ability.REVIEW)
@of_version
def modify(request: Request, version: Version) -> HttpResponse:
    """The trial is in the address, so what is ordered is exactly what was seen."""
    filed = frozen.read(version)
    trial = TrialForm(request.GET if "what0" in request.GET else None, version=version)
    changes: dict[str, float] = {}
    rates = pd.DataFrame()
    try:
        if trial.is_valid() and (changes := trial.changes()):
            rates = modification.modified_rates(version, changes)
    except RefusalError as refusal:
        trial.add_error(None, str(refusal))
    form = _form(request, version, "outcome")
    if len(rates) and (
        response := attempt(form, _disposing(request, version, outcome=Status.MODIFIED, changes=changes))
    ):
        return response
    proposed = {row["class_code"]: row for row in filed["rates"]}
    places = filed["places"]
    rows = [
        row
        | {
            "description": proposed[row["class_code"]]["description"],
            "filed": proposed[row["class_code"]]["rate"],
        }
        for row in records(rates)
    ]
    columns = {
        "class_code": Text("Class code"),
        "description": Text("Description"),
        "present_rate": Figure("Present", places, exact=True),
        "filed": Figure("Filed", places),
        "rate": Figure("Modified", places),
        "change": Percent("Change from present"),
    }
    return Listing(
        request,
        columns,
        rows,
        search=["class_code", "description"],
        empty="Give a figure above to see the rates that result.",
        per_page=25,
    ).page(
        f"Try a modification: {version.filing}",
        template="filings/modify.html",
        lead=(
            "Worked from the filing's own frozen figures. Nothing is saved, and the bureau sees nothing,"
            " until you order it."
        ),
        actions=[Action("Back to the filing", version.filing.get_absolute_url())],
        facts=(
            {"Change as filed": change(filed["change"]), "As modified": change(overall_change(rates))}
            if rows
            else {}
        ),
        trial=trial,
        form=form if rows else None,
    )
