"""Starting a revision: a new one, or next year's."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpResponse

from experience.reading.us_states import US_STATES
from ratecouncil.accounts.access import Request, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.fields import DateField, PercentField, YearsField
from ratecouncil.pages.forms import bound, choices, form_page
from ratecouncil.pages.links import link
from revisions.lifecycle import starting
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.ratemaking.presets import PRESETS
from revisions.releases.issuing import waiting_marks


class NameForm(forms.Form):
    policy_years = YearsField(help_text="The years of experience to use, such as 2020 to 2024.")
    effective = DateField(
        label="The rates take effect",
        required=False,
        help_text="They are priced for the policies written from then. Blank prices the latest year's level.",
    )
    title = forms.CharField(max_length=200, required=False, help_text="Blank names it by its date.")
    slug = forms.SlugField(
        label="Short name",
        max_length=100,
        required=False,
        help_text="For addresses and commands. Blank makes one from the title.",
    )

    def clean(self) -> None:
        data = self.cleaned_data
        if (
            data.get("effective")
            and data.get("policy_years")
            and not 0 < data["effective"].year - max(data["policy_years"]) <= 20
        ):
            self.add_error("effective", "This should be in the years after the last policy year.")

    def named(self, loss_costs: bool, effective: date | None) -> dict[str, Any]:
        data = self.cleaned_data
        title = data["title"] or starting.usual_title(loss_costs, effective, data["policy_years"])
        return {"title": title, "slug": data["slug"] or starting.free_slug(title)}


class NewForm(NameForm):
    basic_state = forms.ChoiceField(
        choices=choices(US_STATES, "Choose later"),
        label="State",
        required=False,
        help_text="With several, the one to whose level all experience is converted.",
    )
    loss_costs = forms.BooleanField(
        label="Publish loss costs", required=False, help_text="Carriers then add their own expenses."
    )
    adjustment = PercentField(
        label="Loss adjustment expense",
        required=False,
        help_text="For loss costs: a share of losses, such as 20%. Blank leaves it for later.",
    )
    expense = PercentField(
        label="Expenses and profit",
        required=False,
        help_text="For full rates: a share of the rate, such as 30%. Blank takes the preset's, if any.",
    )
    preset = forms.ChoiceField(
        choices=[(name, f"{preset.title}: {preset.summary}") for name, preset in PRESETS.items()],
        initial="current",
        widget=forms.RadioSelect,
        help_text="A preset fills in the settings and chooses the worksheets. You can change them later.",
    )
    states = forms.MultipleChoiceField(
        choices=choices(US_STATES),
        label="Other states",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="Others, with any short code, can be added to the manual afterwards.",
    )
    field_order = ["basic_state", "policy_years", "effective", "title", "loss_costs", "adjustment", "expense"]

    def clean(self) -> None:
        super().clean()
        data = self.cleaned_data
        used, idle = ("adjustment", "expense") if data.get("loss_costs") else ("expense", "adjustment")
        if data.get(idle):
            said = "Loss costs leave this out." if idle == "expense" else "This is for loss costs alone."
            self.add_error(idle, f"{said} Clear it, or change “Publish loss costs”.")
        if not 0 <= (data.get(used) or 0) < 1:
            self.add_error(used, "It must be from 0% to under 100%.")


@form_for(Ability.PREPARE)
def new_revision(request: Request) -> HttpResponse:
    form = bound(request, NewForm)

    def save(data: dict[str, Any]) -> str:
        states = list(dict.fromkeys(filter(None, [data["basic_state"], *data["states"]])))
        data |= form.named(data["loss_costs"], data["effective"])
        data |= {"states": states, "expense": data.pop("adjustment") or data["expense"]}
        return starting.create_revision(actor=request.user, **data).get_absolute_url()

    return form_page(
        request,
        form,
        save,
        "New revision",
        submit="Start the revision",
        wide=True,
        cancel=link("revisions"),
    )


@form_for(Ability.PREPARE)
@of_revision
def next_revision(request: Request, revision: Revision) -> HttpResponse:
    def save(data: dict[str, Any]) -> str:
        effective = data["effective"] or starting.next_effective(settings)
        data |= form.named(settings.loss_costs, effective)
        return starting.start_next(actor=request.user, last=revision, **data).get_absolute_url()

    settings = revision.settings
    initial = {
        "policy_years": [year + 1 for year in settings.policy_years],
        "effective": starting.next_effective(settings),
    }
    form = bound(request, NameForm, initial=initial)
    if settings.rate_period:
        form.fields["effective"].help_text = "Blank takes the day after this revision's rate period ends."
    lead = (
        "It starts with this revision's manual, settings, factors, loadings and reports. "
        "This revision's selections become its present pure premiums. Its present rates come from each"
        " state's timeline, so these rates count only once they are approved. A worksheet is stale "
        "once its inputs move, and selected trends, weights and changes are not carried over."
        " Members see none of its figures until you issue its first data release."
    )
    if waiting_marks(revision):
        lead += " It takes the reports that wait for a data release too."
    return form_page(
        request,
        form,
        save,
        "Start next year's revision",
        lead=lead,
        submit="Start it",
        cancel=link("revision", revision.slug),
    )
