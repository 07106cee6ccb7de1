"""The forms for one factor or loading."""

from typing import Any

from django import forms

from experience.kinds import KINDS
from experience.models import Report
from ratecouncil.formats import natural
from ratecouncil.pages.editing import RowForm
from ratecouncil.pages.fields import AmountField, FactorField, NumberField, ShareField
from ratecouncil.pages.forms import choices, unconfirmed
from revisions.editing import entries
from revisions.models import Factor, Loading
from revisions.ratemaking.factor_checks import why_doubtful
from revisions.ratemaking.factors import CLASS_KEYS, FACTORS
from revisions.ratemaking.inputs import FACTOR_KEY, LOADING_KEY
from revisions.ratemaking.load import SHARES, why_not_a_loading
from revisions.runs.store import open_run

FACTOR_NAMES = {name: name.replace("_", " ").capitalize() for name in FACTORS}
BETWEEN_STATES = ("conversion", "average_value", "translation")


def _value_field(kind: str) -> type[NumberField]:
    """What a percentage or a comma means depends on the kind of factor or loading."""
    by_kind = dict.fromkeys(SHARES, ShareField) | {"constant": NumberField, "average_value": AmountField}
    return by_kind.get(kind, FactorField)


class EntryForm(RowForm):
    """Each key is chosen from what the revision has, and blank means all."""

    band_from = NumberField(label="For pure premiums from", required=False, help_text="Blank for any.")
    band_to = NumberField(label="For pure premiums under", required=False, help_text="Blank for any.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        revision, sent = self.instance.revision, self.data if self.is_bound else self.initial
        self.fields["value"] = _value_field(sent.get("factor") or sent.get("how", ""))(
            help_text=self.fields["value"].help_text
        )
        settings, classes = revision.settings, revision.manual.classes
        # The rate level reads factors for the call's years too.
        called = Report.objects.filter(
            submission__call__in=revision.call.lineage(), submission__table="loss_ratios", withdrawal=None
        )
        offered: dict[str, Any] = {
            "state": revision.manual.state_names(),
            "policy_year": sorted({*settings.policy_years, *called.values_list("year", flat=True)}),
            "loss": (
                {"payroll": "Payroll"}
                | KINDS
                | {name: f"{title} (division)" for name, title in settings.titles.items()}
            ),
            **{key: sorted(set(classes.values_list(key, flat=True)), key=natural) for key in CLASS_KEYS},
        }
        for name in entries.ZERO_WHEN_BLANK:
            self.initial[name] = self.initial.get(name) or None
        for name in offered.keys() & self.fields.keys():
            options = choices(offered[name], "All losses" if name == "loss" else "All")
            if (own := str(self.initial.get(name) or "")) not in dict(options):
                options.append((own, own))
            self.fields[name] = forms.ChoiceField(
                choices=options, required=False, label="Applies to" if name == "loss" else None
            )
        self.fields["class_code"].help_text = "Blank for all."
        if "factor" in self.fields and revision.run and open_run(revision.run).sole_state:
            field: Any = self.fields["factor"]
            field.choices = [
                pair
                for pair in field.choices
                if pair[0] not in BETWEEN_STATES or self.initial.get("factor") == pair[0]
            ]

    def clean(self) -> None:
        for name in self.fields.keys() & set(entries.ZERO_WHEN_BLANK):
            self.cleaned_data[name] = self.cleaned_data.get(name) or 0
        data = self.cleaned_data
        if self.errors or "remove" in self.data or not {"value", "factor", "how"} & set(self.changed_data):
            return
        # What can never be right is refused when it is saved, and needs no question.
        possible = (
            data["value"] > 0 if "factor" in data else not why_not_a_loading(data["how"], data["value"])
        )
        for doubt in unconfirmed(self, list(filter(None, [why_doubtful(data)])) if possible else []):
            self.add_error(None, doubt)


class FactorForm(EntryForm):
    factor = forms.ChoiceField(
        choices=[(name, f"{FACTOR_NAMES[name]}: {meaning.lower()}") for name, meaning in FACTORS.items()]
    )

    class Meta(RowForm.Meta):
        model = Factor
        fields = ["factor", "value", "loss", *FACTOR_KEY[1:-1]]
        help_texts = {"value": "Such as 1.05 or +5%."}


class LoadingForm(EntryForm):
    class Meta(RowForm.Meta):
        model = Loading
        fields = ["item", "how", "value", "state", *LOADING_KEY[2:]]
        help_texts = {"value": "Such as 17.5% for a share, 1.2 or +20% for a multiplier, or $0.01."}


FORMS: dict[str, type[EntryForm]] = {"factors": FactorForm, "loadings": LoadingForm}
