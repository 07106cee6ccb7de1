"""Each state's timeline, and how a revision's present rates stand against it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from experience.models import State
from experience.reading.us_states import US_STATES
from ratecouncil.accounts.access import Request, allow, form_for
from ratecouncil.accounts.roles import Ability
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import NOTHING, change, day, exact, figure
from ratecouncil.pages.fields import DateField
from ratecouncil.pages.forms import Action, ReasonForm, bound, choices, form_page, mark_as_seen, question
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Text
from revisions.exhibits.rate_sheet import value_columns
from revisions.filings.handovers import OPEN
from revisions.filings.models import Filing, UploadedRates
from revisions.filings.rates.proposal import latest_payroll
from revisions.filings.review.approved import beside_the_rates
from revisions.filings.timeline import present
from revisions.filings.timeline.in_force import COMING, IN_FORCE, KINDS, Entry, Timeline, change_between
from revisions.pages.lookup import of_results, state_names
from revisions.rating_values.blocks import published
from revisions.runs.results import Results

from .forms import KINDS as KIND_CHOICES


def _timelines(request: Request, state: str) -> list[Timeline]:
    """The real one, and the made-up one if it has anything. Another state's is not found."""
    if not request.user.can(Ability.PREPARE) and state.upper() != request.user.state.upper():
        raise Http404
    return [one for one in (Timeline(state, False), Timeline(state, True)) if one.entries]


def _name(state: str) -> str:
    named = State.objects.filter(code__iexact=state).exclude(name="").order_by("pk").last()
    return named.name if named else US_STATES.get(state.upper(), state)


def _since(entry: Entry | None) -> str:
    return NOTHING if not entry else day(entry.effective) if entry.effective else "Not recorded"


@allow(Ability.READ_FILINGS)
def timelines(request: Request) -> HttpResponse:
    if not request.user.can(Ability.PREPARE):
        return redirect("timeline", request.user.state)
    rows, keys = (
        [],
        {
            *Filing.objects.values_list("state", "revision__made_up"),
            *UploadedRates.objects.values_list("state", "made_up"),
        },
    )
    for state, made_up in sorted({(state.upper(), made_up) for state, made_up in keys}):
        line = Timeline(state, made_up)
        now, coming = (
            next((one for one in line.entries if one.standing == name), None) for name in (IN_FORCE, COMING)
        )
        rows.append(
            {
                "state": state,
                "name": _name(state) + (" (made up)" if made_up else ""),
                "since": _since(now),
                "source": now.source if now else "",
                "coming": _since(coming),
            }
        )
    columns = {
        "name": Text("State", link=lambda row: link("timeline", row["state"])),
        "since": Text("In force since", orderable=False),
        "source": Text("Source"),
        "coming": Text("Next change", orderable=False),
    }
    empty = (
        "No state has a timeline yet. One starts with a decided filing, or with present rates that are"
        " uploaded with their date. To date those that a revision already has, see its Filing tab."
    )
    return Listing(request, columns, rows, search=["name"], empty=empty, per_page=70).page(
        "Rates in force", lead="Each state's approved and uploaded rates, by effective date."
    )


def _history(line: Timeline) -> Block:
    entries = line.entries[::-1]
    block = line.history(entries)
    block.title = "History of changes" + (" (made-up data)" if line.made_up else "")
    block.headings = [block.headings[0], "Until", "Standing", *block.headings[1:], "Rates"]
    block.words = [0, 1, 2, 3, 4, 7]
    block.note = "Each change is from the rates before it, on its filing's payroll."
    for row, entry in zip(block.rows, entries, strict=True):
        own = [Cell(day(entry.until) if entry.until else ""), Cell(entry.standing)]
        row.cells = [
            row.cells[0],
            *own,
            *row.cells[1:],
            Cell("Rates", link("timeline_rates", line.state, entry.key)),
        ]
        row.style = "total" if entry.standing == IN_FORCE else ("quiet" if entry.standing != COMING else "")
    return block


@allow(Ability.READ_FILINGS)
def timeline(request: Request, state: str) -> HttpResponse:
    blocks = [_history(line) for line in _timelines(request, state)]
    waiting = Block("Filed, and not yet decided", ["Filing", "Proposed for"], words=[0, 1])
    for one in Filing.seen_by(request.user).filter(state__iexact=state, status__in=OPEN).order_by("pk"):
        waiting.add(
            Cell(str(one) + (", on made-up data" if one.revision.made_up else ""), one.get_absolute_url()),
            day(one.latest.effective),
        )
    context = {
        "title": f"Rates in force: {_name(state)}",
        "lead": "A filing is compared with the rates in force on the day before its date.",
        "blocks": blocks + ([waiting] if waiting.rows else []),
        "empty": "Nothing has been approved or uploaded for this state yet." if not blocks else "",
    }
    return render(request, "page.html", context)


@allow(Ability.READ_FILINGS)
def entry_rates(request: Request, state: str, key: str) -> HttpResponse:
    entry = next((one for line in _timelines(request, state) for one in line.entries if one.key == key), None)
    if not entry:
        raise Http404
    decimals = max((len(exact(rate, 2).partition(".")[2]) for rate in entry.rates.values()), default=2)
    columns = {
        "class_code": Text("Class code"),
        "rate": Figure("Loss cost" if entry.loss_costs else "Rate", decimals),
        "minimum_premium": Figure("Minimum premium ($)"),
        "exposure": Text("Exposure"),
    }
    actions, lead = [Action("The timeline", link("timeline", state))], f"{entry.standing}. {entry.source}."
    if isinstance(entry.record, UploadedRates):
        lead += f" Entered on {day(timezone.localdate(entry.record.at))}."
        lead += f" From {entry.record.source}." if request.user.can(Ability.PREPARE) else ""
        if entry.lapsed:
            lead += f" The reason: {entry.record.strike.reason}"
        else:
            actions.append(Action("Strike these out", link("strike_rates", entry.record.pk)))
    values, tables, places = beside_the_rates(entry.approval)
    rows = [row | {"rate": float(row["rate"])} | values.get(row["class_code"], {}) for row in entry.rows()]
    columns |= value_columns(rows, places)
    title = f"{_name(state)}: {KINDS[entry.loss_costs]} " + (
        f"of {day(entry.effective)}" if entry.effective else "with no recorded date"
    )
    return Listing(request, columns, rows, search=["class_code"]).page(
        title, lead=lead, actions=actions, blocks=published(tables)
    )


@form_for(Ability.PREPARE)
def strike(request: Request, pk: int) -> HttpResponse:
    uploaded = get_object_or_404(UploadedRates, pk=pk)
    back = link("timeline", uploaded.state)

    def save(data: dict[str, Any]) -> str:
        present.strike(actor=request.user, uploaded=uploaded, reason=data["reason"])
        return back

    lead = "They stay in the history, and no longer count as in force. The department reads your reason."
    title = f"Strike out {uploaded.state}'s rates of {day(uploaded.effective)}"
    return form_page(
        request, bound(request, ReasonForm), save, title, lead=lead, submit="Strike them out", cancel=back
    )


@form_for(Ability.PREPARE)
@of_results
def of_revision(request: Request, results: Results) -> HttpResponse:
    revision, names = results.run.revision, state_names(results)
    bases = {state: present.base_of(results, state) for state in names}
    block = Block(
        "",
        [
            "State",
            "Proposed for",
            "In force the day before",
            "This revision's present rates",
            "In force, against those",
        ],
        words=[0, 1, 2, 3],
    )
    moved = {}
    for state, base in bases.items():
        if base.moved and not base.entry:
            were = base.lapsed.lapsed.lower() if base.lapsed else "only proposed"
            upload = link("upload", revision.call_id, "present_rates")
            said = Cell(f"Were {were}: upload those in force, with their date", upload)
        elif base.moved and base.is_from(revision):
            said = Cell("Are those before its own approval")
        elif base.entry and not base.entry.effective and not base.moved:
            said = Cell("The same: give them their date", link("date_rates", revision.slug, state=state))
        elif not base.entry:
            said = (
                Cell("On no timeline: give them their date", link("date_rates", revision.slug, state=state))
                if base.held
                else Cell("None")
            )
        else:
            said = Cell(
                f"Differ in {figure(len(base.differing))} of the classes" if base.moved else "The same"
            )
        gap = ""
        if base.entry and base.moved:
            moved[f"{state} {base.key}"] = (state, base.entry)
            found = change_between(base.held, base.rates, latest_payroll(results, state)[1])
            gap = (
                change(found)
                if results.settings.loss_costs == base.entry.loss_costs
                else f"Those are {KINDS[base.entry.loss_costs]}"
            )
        when = day(base.effective) if base.effective else "No date yet"
        block.add(
            Cell(names[state], link("timeline", state)),
            when,
            base.entry.named if base.entry else "Nothing recorded",
            said,
            gap,
            style="flag" if base.moved and not base.is_from(revision) else "",
        )
    form = bound(
        request,
        forms.Form,
        initial={
            "states": [
                key
                for key, (state, entry) in moved.items()
                if entry.loss_costs == results.settings.loss_costs
                and request.GET.get("state", "" if bases[state].is_from(revision) else state) == state
            ]
        },
    )
    form.fields["states"] = forms.MultipleChoiceField(
        label="Take the rates in force as the present rates of",
        choices=choices({key: names[state] for key, (state, _) in moved.items()}),
        widget=forms.CheckboxSelectMultiple,
        error_messages={
            "invalid_choice": (
                "The timeline or the revision has changed since you opened this page. Look again."
            )
        },
        help_text=(
            "The indication, the swing limits and the credibility formula follow them, so worksheets and"
            " selections may go stale."
        ),
    )

    def save(data: dict[str, Any]) -> str:
        seen, own = dict(moved[key] for key in data["states"]), results.settings.loss_costs
        doubts = [
            f"{state}'s are {KINDS[one.loss_costs]}, and this revision makes {KINDS[own]}. Its indicated and"
            " selected changes would be from the one to the other, and no change in rate level."
            for state, one in seen.items()
            if one.loss_costs != own
        ]
        question(form, doubts)
        present.take_rates(actor=request.user, revision=revision, seen=seen)
        messages.success(
            request, "The present rates are now those in force. The rates are being computed again."
        )
        return link("filing_board", revision.slug)

    if not moved and not form.is_bound:
        del form.fields["states"]
    lead = "Present rates come from each state's timeline, as of the day before the proposed date."
    return form_page(
        request,
        form,
        save,
        "Present rates and the timeline",
        lead=lead,
        blocks_above=[block.tidied()],
        submit="Take them" if moved else "",
    )


@form_for(Ability.PREPARE)
@of_results
def date_rates(request: Request, results: Results) -> HttpResponse:
    back = link("rates_in_force", results.run.revision.slug)
    held, mark = present.all_held(results)
    form = bound(request, forms.Form, initial={"states": request.GET.getlist("state"), "seen": mark})
    form.fields.update(
        states=forms.MultipleChoiceField(
            choices=choices({state: name for state, name in state_names(results).items() if held[state]}),
            widget=forms.CheckboxSelectMultiple,
        ),
        effective=DateField(label="In force from"),
        kind=forms.ChoiceField(label="They are", choices=choices(KIND_CHOICES, "")),
        seen=forms.CharField(widget=forms.HiddenInput),
    )

    def save(data: dict[str, Any]) -> str:
        mark_as_seen(form, seen=mark)
        present.date_held_rates(
            actor=request.user,
            results=results,
            states=data["states"],
            effective=data["effective"],
            loss_costs=data["kind"] == "loss_costs",
            seen=data["seen"],
            ask=lambda doubts: question(form, doubts),
        )
        return back

    lead = "They go on each state's timeline, where its department and the rates API can read them."
    return form_page(
        request,
        form,
        save,
        "Give the present rates their date",
        lead=lead,
        submit="Put them on the timeline",
        cancel=back,
    )
