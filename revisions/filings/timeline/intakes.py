"""An upload of present rates that has a date goes on the state's timeline."""

import datetime
from dataclasses import replace
from typing import Any

import pandas as pd
from django.utils import timezone

from experience import intakes as manual
from experience.findings import Finding, Rule
from experience.models import Call, Submission
from experience.reading.headings import words
from experience.reading.manuals import PRESENT_RATES
from experience.reading.schema import Field, Reading
from experience.registry import TIMELINE, offer
from ratecouncil.accounts.models import User
from ratecouncil.formats import day
from ratecouncil.rows import records
from revisions.filings.models import UploadedRates
from revisions.runs.inputs import basis_of

from . import present
from .dates import FAR_AHEAD
from .in_force import Timeline

KIND = Field("published_as", "choice", choices={"full rates": "rates|rate", "loss costs": "loss cost"})
SCHEMA = replace(
    PRESENT_RATES,
    fields=(*PRESENT_RATES.fields, Field("effective", "date", "effective date|in force from"), KIND),
    key=("state", "class_code", "effective"),
)


def _sets(reading: Reading) -> list[tuple[str, datetime.date | None, pd.DataFrame]]:
    rows = reading.rows
    dates = rows["effective"].astype(object).where(rows["effective"].notna(), "").astype(str)
    return [
        (str(state), datetime.date.fromisoformat(date) if date else None, own)
        for (state, date), own in rows.groupby([rows["state"].astype(str), dates])
    ]


def _check(reading: Reading, call: Call) -> None:
    manual.check_rates(reading, call)
    if reading.refused:
        return
    made_up, sets = call.revision.made_up, _sets(reading)
    undated = {state for state, date, _ in sets if not date}
    held = present.entries_for(call.revision, undated)

    def say(rule: Rule, *messages: str) -> None:
        reading.findings.extend(Finding(rule, message) for message in messages)

    for column in (one for one in reading.columns if one.field == "rate"):
        said = set(words(column.heading))
        kinds = set(reading.rows[KIND.name].astype(str)) - {""}
        wanted = "loss costs" in kinds if kinds else call.revision.settings.loss_costs
        # “Rate” alone is the template's heading, for either kind.
        if (said >= {"loss", "cost"} and not wanted) or (
            wanted and said & {"assigned", "manual"} and "cost" not in said
        ):
            whose = "these are said to be" if kinds else "this revision makes"
            message = (
                f"The rates are taken from this column, but {whose}"
                f" {'loss costs' if wanted else 'full rates'}."
            )
            reading.say(Finding(Rule.DOUBTFUL, message, column.sheet, None, column.place))
    for state, date, rows in sets:
        if not date:
            if state in held:
                say(
                    Rule.TIMELINE,
                    f"{state}'s timeline has {held[state].named}, and a filing is compared with those. To"
                    " change them, give these rates their date.",
                )
            continue
        kinds, last = set(rows[KIND.name].astype(str)), Timeline(state, made_up).on(date)
        if state in undated:
            say(Rule.BAD_VALUE, f"Some of {state}'s rates have an effective date, and some have none.")
        elif len(kinds) > 1 or "" in kinds:
            say(Rule.BAD_VALUE, f"Say whether {state}'s rates of {day(date)} are full rates or loss costs.")
        elif last and last.approval and last.effective == date:
            say(Rule.BAD_VALUE, f"{state} already has {last.named}. Only its department can change those.")
        else:
            rates = dict(zip(rows["class_code"], map(float, rows["rate"]), strict=True))
            say(Rule.TIMELINE, *present.upload_doubts(call.revision, state, date, rates))
            if date > timezone.localdate() + FAR_AHEAD:
                say(Rule.TIMELINE, f"{day(date)} is more than a year and a half ahead.")
            if call.revision.settings.loss_costs and "full rates" in kinds:
                unlike = "These are full rates, and this revision makes loss costs."
                say(
                    Rule.DOUBTFUL,
                    f"{unlike} Its change will mostly be the expenses that loss costs leave out.",
                )
            say(Rule.READ_AS, f"{len(rows):,} {kinds.pop()} go on {state}'s timeline from {day(date)}.")
    if undated:
        say(Rule.READ_AS, "Rates with no effective date serve this revision alone, and go on no timeline.")


def _becoming_present(reading: Reading, call: Call) -> pd.DataFrame:
    """An earlier year's rates only add to the history."""
    revision, chosen = call.revision, {}
    periods, held = basis_of(revision, rates=False).periods, present.entries_for(revision)
    for state, date, rows in _sets(reading):
        since = held[state].effective if state in held else None
        if not date or ((not since or since <= date) and (state not in periods or date < periods[state][0])):
            chosen[state] = rows
    return pd.concat([reading.rows[:0], *chosen.values()])[PRESENT_RATES.columns]


def _store(submission: Submission, reading: Reading) -> dict[str, Any]:
    call = submission.call
    rows, sets = _becoming_present(reading, call), _sets(reading)
    replaced = {state for state, date, _ in sets if date} & set(rows["state"].unique())
    before = {state: present.held_by(call.revision, state) for state in replaced}
    if len(rows):
        manual.store_rates(call, rows)
    made = []
    for state, date, own in sets:
        if date:
            entry = present.put_on_timeline(
                actor=submission.decided_by,
                revision=call.revision,
                state=state,
                effective=date,
                loss_costs=own[KIND.name].iloc[0] == "loss costs",
                rates={row["class_code"]: row["rate"] for row in records(own)},
                source=str(submission),
                displaced=before.get(state),
            )
            made.append(entry.pk)
    return {TIMELINE: made} if made else {}


def _take_back(notes: dict[str, Any], actor: User, reason: str) -> None:
    for uploaded in UploadedRates.objects.filter(pk__in=notes.get(TIMELINE, []), strike=None).order_by(
        "state"
    ):
        present.strike(actor=actor, uploaded=uploaded, reason=reason, put_back=False)


offer(
    replace(
        manual.RATES,
        schema=SCHEMA,
        hint="A state's rates are replaced whole. With their effective date, they go on its timeline.",
        check=_check,
        compare=lambda reading, call: manual.compare_rates(_becoming_present(reading, call), call),
        store=_store,
        keeping=replace(manual.RATE_KEEPING, take_back=_take_back),
        from_form=("state", "effective", KIND.name),
    )
)
