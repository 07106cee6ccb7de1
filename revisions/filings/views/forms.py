"""The forms on which staff write a filing."""

from typing import Any

from django import forms

from ratecouncil.pages.fields import DateField
from ratecouncil.pages.forms import choices
from revisions.filings.drafts import MEMORANDUM

from .confirmation import files_field

LONGEST = 100_000
KINDS = {"full": "Full rates", "loss_costs": "Loss costs"}


def prose(
    label: str, rows: int, *, required: bool = True, most: int = LONGEST, **options: Any
) -> forms.CharField:
    widget = forms.Textarea(attrs={"rows": rows})
    return forms.CharField(label=label, required=required, max_length=most, widget=widget, **options)


def state_fields() -> dict[str, forms.Field]:
    return {
        "effective": DateField(label="Proposed effective date"),
        "addressee": prose(
            "Addressee", 2, most=1000, help_text="The commissioner, and the department's address."
        ),
        "statute": forms.CharField(
            label="Statute", max_length=500, help_text="The law that it is filed under."
        ),
        "imbalance": prose("Explain the imbalance", 3),
        "held": forms.ChoiceField(
            label="The present rates are",
            choices=choices(KINDS, ""),
            help_text=(
                "They are on no timeline, so only you can say. Loss costs are never shown as a change"
                " from full rates."
            ),
        ),
    }


def common_fields() -> dict[str, forms.Field]:
    figures = {
        "purpose": "The overall change and its dollars follow.",
        "data": "Payroll, cases and losses by year follow.",
        "adjustments": "Each year's average factors follow.",
        "expenses": "The provisions follow.",
        "classes": "The change by industry group follows.",
    }
    return {
        "bureau": forms.CharField(label="The bureau's name", max_length=200),
        "contact": prose("Contact", 2, most=1000, help_text="Whom the department should ask, and how."),
        "letter": prose("Letter to the department", 5, help_text="It opens the filing, under the figures."),
        **{
            name: prose(f"Memorandum: {title.lower()}", 3, required=False, help_text=figures[name])
            for name, title in MEMORANDUM.items()
        },
        "actuary": forms.CharField(
            label="Responsible actuary", max_length=300, help_text="Name and qualifications."
        ),
        "certification": prose("The actuary's certification", 4),
        "reliance": prose("Reliance on data", 3),
        "information_date": DateField(
            label="Information date", help_text="The last day whose information was considered."
        ),
        "certified": forms.BooleanField(
            label="The responsible actuary has approved these statements for this filing"
        ),
        "uploads": files_field(
            "The department reads these. Attach nothing that shows one carrier's figures."
        ),
        "seen": forms.CharField(required=False, widget=forms.HiddenInput),
    }
