"""Applying worksheets to a source, one after another. Nothing is stored."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ratecouncil.formats import some
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rows import Row
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Indication, Outcome
from revisions.worksheets.base.source import Entered, Source
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.statewide.definition import STATEWIDE
from revisions.worksheets.statewide.present import departures

from .adopted import Beside, moved
from .graph import downstream, feeds, rivals
from .records import StoredRecords
from .steps import Status, Step, inputs_read, step_of, waited_for

WITHDRAW = "withdraw"


@dataclass(frozen=True)
class Change:
    name: str
    # The indication's name, or WITHDRAW.
    chosen: str
    indication: Indication
    applied_on: Entered
    # Those of its own inputs that are stored in another form from now on.
    settled: Entered = field(default_factory=dict)

    @property
    def worksheet(self) -> WorksheetDefinition:
        return WORKSHEETS[self.name]

    @property
    def puts_out(self) -> list[str]:
        return [] if self.chosen == WITHDRAW else [rival.name for rival in rivals(self.worksheet)]


def withdrawal(worksheet: WorksheetDefinition, outcome: Outcome) -> Indication:
    if "excess_provision" in worksheet.gives and not outcome.idle:
        # With the limit alone, the large losses would be in no rate.
        return Indication("Take out the provision and the case limit", settings={"case_limit": None})
    return Indication(
        "Take out what it gave", settings={worksheet.publishes: {}} if worksheet.publishes else {}
    )


def indication_named(worksheet: WorksheetDefinition, outcome: Outcome, name: str) -> Indication:
    if name == WITHDRAW:
        return withdrawal(worksheet, outcome)
    if not (indication := outcome.indications.get(name)):
        offered = f"It gives: {', '.join(outcome.indications)}." if outcome.indications else outcome.idle
        raise RefusalError(
            f"The worksheet does not give the indication “{name}” now.",
            *outcome.gaps[:5],
            *filter(None, [offered]),
        )
    if indication.gaps:
        raise RefusalError(*list(dict.fromkeys(indication.gaps))[:12])
    return indication


def _figures(value: Any) -> Any:
    """Without the reasons, which move nothing."""
    return [row | {"reason": ""} for row in value] if isinstance(value, list) else value or []


def differing(one: Entered, other: Entered) -> list[str]:
    return sorted(part for part in {*one, *other} if _figures(one.get(part)) != _figures(other.get(part)))


def changes_in_words(before: Entered, after: Entered, parts: Iterable[str]) -> str:
    said = []
    for part in parts:
        name, _, table = part.partition("/")
        worksheet = WORKSHEETS[name]
        if table == "parameters":
            was, now = (each.get(part) or {} for each in (before, after))
            said += [
                f"{one.label}: {one.shown(now.get(one.name, one.default)) or 'not set'}"
                for one in worksheet.parameters
                if was.get(one.name) != now.get(one.name)
            ]
            continue
        old, new = (_figures(each.get(part)) for each in (before, after))
        said += [worksheet.table(table).named(row) for row in [*new, *old] if (row in old) != (row in new)]
    return some((f"“{each}”" for each in dict.fromkeys(said)), 6)


def stays_out(worksheet: WorksheetDefinition, what: str) -> str:
    return f"What was undone or never applied stays out, until “{worksheet.title}” is applied: {what}."


class Trial:
    def __init__(self, records: StoredRecords) -> None:
        self.live = self._source = records.source
        self._applied_on = {name: one.applied_on for name, one in records.rows_entered.items() if one.applied}
        self.revision, self.changes, self.notes = records.revision, list[Change](), list[str]()
        # A scenario's factors and loadings, which stand over whatever a worksheet gives.
        self._pinned: tuple[list[Row], list[Row]] = ([], [])
        self.source = self._source

    def _move_to(self, source: Source) -> None:
        self._source, self.source = (
            source,
            source.with_entries(*self._pinned) if any(self._pinned) else source,
        )

    def suppose(self, settings: Mapping[str, Any], factors: list[Row], loadings: list[Row]) -> None:
        self._pinned = (factors, loadings)
        self._move_to(self._source.with_settings(settings))

    def given(self, worksheet: WorksheetDefinition, inputs: Entered | None = None) -> Given:
        """On these inputs, or else on those that stand now."""
        if inputs is None:
            return Given(self.source, worksheet)
        return Given(
            self.source.with_inputs({**dict.fromkeys(inputs_read(self.source, worksheet)), **inputs}),
            worksheet,
        )

    def in_force(self, worksheet: WorksheetDefinition) -> Entered | None:
        """The inputs that it was applied on, with any that their own worksheet has been applied on since.

        None where it came in a folder already stale, so that nobody knows them.
        """
        own = self._applied_on.get(worksheet.name, inputs_read(self.source, worksheet))
        if own is None:
            fresh = step_of(self.live, worksheet).status == Status.APPLIED
            return inputs_read(self.live, worksheet) if fresh else None
        found = dict(own)
        for name, theirs in self._applied_on.items():
            if name != worksheet.name and theirs is not None:
                found = {part: value for part, value in found.items() if not part.startswith(f"{name}/")}
                found |= {
                    part: value
                    for part, value in theirs.items()
                    if part.startswith(f"{name}/") and worksheet.sight.sees(part)
                }
        return found

    def moved(self, worksheet: WorksheetDefinition, indication: Indication) -> list[Beside]:
        return moved(self._source, worksheet.name, indication)

    def take(self, given: Given, chosen: str, indication: Indication, *, settling: bool = True) -> None:
        worksheet, read = given.worksheet, inputs_read(given.source, given.worksheet)
        settled = worksheet.settled(given) if settling and chosen != WITHDRAW else {}
        settled = {
            worksheet.parts[name]: value
            for name, value in settled.items()
            if (value or None) != read.get(worksheet.parts[name])
        }
        one = Change(
            worksheet.name,
            chosen,
            indication,
            {part: value for part, value in (read | settled).items() if value},
            settled,
        )
        marks = {f"{name}/applied": "" for name in one.puts_out} | {
            f"{one.name}/applied": "" if chosen == WITHDRAW else chosen
        }
        self.notes += [
            f"It takes the place of “{WORKSHEETS[name].title}”."
            for name in one.puts_out
            if self.source.applied(name)
        ]
        self._move_to(
            self._source.with_indication(one.name, indication, one.puts_out).with_inputs(settled | marks)
        )
        self._applied_on = {
            name: own
            for name, own in (self._applied_on | {one.name: one.applied_on}).items()
            if self.source.applied(name)
        }
        self.changes.append(one)

    def name_what_comes_in(self, given: Given, chosen: str, *, own: bool) -> dict[str, Any]:
        """Gives the inputs that are new to it. Those of its `own` page may need no naming."""
        worksheet, now, before = (
            given.worksheet,
            inputs_read(given.source, given.worksheet),
            self.in_force(given.worksheet),
        )
        if before is None or chosen == WITHDRAW:
            return {}
        if (
            not self.source.applied(worksheet.name)
            and self.revision.applications.filter(name=worksheet.name, undone=True).exists()
        ):
            before = {part: value for part, value in before.items() if part not in worksheet.parts.values()}
        new = differing(before, now)
        shown = [part for part in new if part in worksheet.parts.values()]
        others = [part for part in new if part not in shown]
        if others:
            without = self.given(worksheet, now | {part: before.get(part) for part in others}).outcome()
            others = (
                others if without.indications.get(chosen) != given.outcome().indications.get(chosen) else []
            )
        if named := [*(shown if own else []), *others]:
            self.notes.append(
                f"“{worksheet.title}” takes in what was undone or never applied:"
                f" {changes_in_words(before, now, named)}."
            )
        return {part: now.get(part) for part in [*shown, *others]}

    def rework(self, worksheet: WorksheetDefinition, inputs: Entered | None, *, said: bool = True) -> None:
        """One that is applied already, so that it neither repeats nor cancels what has changed before it."""
        left = f"“{worksheet.title}” would be left stale"
        if inputs is None:
            self.notes.append(f"{left}, since its inputs may hold changes that were never applied.")
            return
        given, applied = self.given(worksheet, inputs), self.source.applied(worksheet.name)
        outcome = given.outcome().once_applied(applied)
        chosen = WITHDRAW if outcome.idle else applied
        self.notes += outcome.notes
        try:
            indication = indication_named(worksheet, outcome, chosen)
        except RefusalError as refusal:
            self.notes.append(f"{left}. {refusal.causes[-1].message}")
            return
        rows = self.moved(worksheet, indication)
        if any(row.typed for row in rows):
            self.notes.append(f"{left}, since a figure has been typed or moved in its place.")
        elif rows:
            self.take(given, chosen, indication, settling=False)
            if said:
                self.notes.append(
                    f"“{worksheet.title}” reads this, and is"
                    f" {'taken out' if outcome.idle else 'applied again'} with it."
                )
            self.notes += (
                departures(self.revision, given.result()).values()
                if worksheet is STATEWIDE and not outcome.idle
                else []
            )

    def say_what_stays_out(self, worksheet: WorksheetDefinition, inputs: Entered) -> None:
        now = inputs_read(self.source, worksheet)
        if kept_out := [part for part in differing(inputs, now) if part.startswith(f"{worksheet.name}/")]:
            self.notes.append(stays_out(worksheet, changes_in_words(inputs, now, kept_out)))

    def apply(self, worksheet: WorksheetDefinition, chosen: str, *, unseen: bool = False) -> None:
        """With every applied worksheet after it. A blank `chosen` takes the default."""
        given, applied = self.given(worksheet), self.source.applied(worksheet.name)
        outcome = given.outcome().once_applied(applied)
        if not chosen and not (chosen := outcome.default(applied)):
            raise RefusalError(*(outcome.gaps[:5] or [outcome.idle or "It gives nothing to apply."]))
        indication = indication_named(worksheet, outcome, chosen)
        if chosen == WITHDRAW:
            require(applied, "It is not applied, so there is nothing to take out.")
        else:
            refuse_if_waiting(waited_for(self.source, worksheet))
        new, place = self.name_what_comes_in(given, chosen, own=unseen), len(self.changes)
        self.take(given, chosen, indication)
        # What is published moves a rate only by way of an excess provision from its curves.
        if worksheet.publishes and (chosen == WITHDRAW or self.source.applied("excess") != "curves"):
            return
        new |= self.changes[-1].settled
        for later in (one for one in downstream(worksheet) if self.source.applied(one.name)):
            if feeds(worksheet, later) or not all(one.worksheet.publishes for one in self.changes[place:]):
                inputs = self.in_force(later)
                if inputs is not None:
                    inputs = {
                        **inputs,
                        **{part: value for part, value in new.items() if later.sight.sees(part)},
                    }
                    self.say_what_stays_out(later, inputs)
                self.rework(later, inputs)


def refuse_if_waiting(waiting: list[Step]) -> None:
    if waiting:
        raise RefusalError(
            *(f"First apply “{step.worksheet.title}”. {step.detail}".strip() for step in waiting)
        )
