"""A revision's present rates, against what each state's timeline has in force before its date."""

import datetime
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

import pandas as pd
from django.db import transaction
from django.utils import timezone

from experience import manuals
from experience.intakes import store_rates
from ratecouncil.accounts.models import User, digest
from ratecouncil.audit.log import Area, record
from ratecouncil.formats import change, counted, day, exact
from ratecouncil.records import lock
from ratecouncil.refusal import require
from revisions.editing.changes import begin_change
from revisions.filings.drafts import own_words
from revisions.filings.handovers import open_filing
from revisions.filings.models import Department, Disposition, Strike, UploadedRates
from revisions.models import Revision
from revisions.runs.inputs import basis_of
from revisions.runs.results import Results
from revisions.runs.store import open_run

from .dates import date_in
from .in_force import KINDS, Entry, Timeline, change_between, change_in_words

UNLIKELY_STEP = 2


@dataclass(frozen=True)
class Base:
    """`held` is what the revision was priced on. It stands in where the timeline has nothing."""

    entry: Entry | None
    held: dict[str, float]
    codes: Collection[str]
    effective: datetime.date | None
    # Where nothing is in force, an entry that no longer counts, and whose rates are still held.
    lapsed: Entry | None = None
    # Where nothing is in force, whether the rates held are only what the last revision proposed.
    unapproved: bool = False

    @property
    def rates(self) -> dict[str, float]:
        return self.entry.rates if self.entry else self.held

    @property
    def key(self) -> str:
        return self.entry.key if self.entry else ""

    @property
    def differing(self) -> list[str]:
        rates = self.rates
        return [code for code in self.codes if rates.get(code) != self.held.get(code)]

    def is_from(self, revision: Revision) -> bool:
        """Whether the rates in force are a revision's own, approved."""
        return bool(
            self.entry and self.entry.approval and self.entry.approval.filing.revision_id == revision.pk
        )

    def unlike(self, loss_costs: bool) -> str:
        """What stands for the change, where the present rates are known to be of the other kind."""
        if not self.entry or self.entry.loss_costs == loss_costs or self.differing:
            return ""
        return change_in_words(None, self.entry.loss_costs, loss_costs)

    @property
    def moved(self) -> str:
        """The fault, or blank."""
        if self.unapproved:
            return "The base is in doubt: it is the last revision's rates, which were not approved here"
        if self.lapsed:
            return (
                f"The base has moved: this revision's present rates are {self.lapsed.named}, which were"
                f" {self.lapsed.lapsed.lower()}"
            )
        if not self.entry or not (codes := self.differing):
            return ""
        return (
            f"The base has moved: these rates would follow {self.entry.named}, and this revision's present"
            f" rates differ from those in {counted(len(codes), 'class')}"
        )


def proposed_date(results: Results, state: str) -> datetime.date | None:
    period = results.basis.periods.get(state)
    return period.effective if period else None


def date_for(results: Results, state: str) -> datetime.date | None:
    """The draft's, or the one that was priced, or the open filing's, or that of the draft for all states."""
    revision = results.run.revision
    if found := date_in(own_words(revision, state).get("effective")) or proposed_date(results, state):
        return found
    amended = open_filing(revision, state)
    return amended.latest.effective if amended else date_in(own_words(revision, "").get("effective"))


def _lapsed(timeline: Timeline, held: dict[str, float]) -> Entry | None:
    return next((one for one in timeline.dated if one.lapsed and one.rates == held), None)


def _unapproved(results: Results) -> set[str]:
    """An earlier release gave next year's revision this year's proposals as its present rates."""
    revision, keys = results.run.revision, ["state", "class_code"]

    def keyed(rows: pd.DataFrame) -> pd.Series:
        return rows.astype(dict.fromkeys(keys, "str")).set_index(keys)["rate"].astype("float64")

    def holding(rows: pd.DataFrame) -> set[str]:
        held = keyed(results.basis.present_rates)
        same = held.eq(keyed(rows).reindex(held.index)).groupby("state").all()
        return set(same.index[same])

    if not (last := revision.previous) or not last.run:
        return set()
    if "unapproved" not in results.kept:
        known = on_a_timeline(revision)
        doubted = {state for state in results.states if state.upper() not in known}
        doubted -= holding(last.manual.rates_frame()) if doubted else set()
        results.kept["unapproved"] = doubted and doubted & holding(open_run(last.run).rating.rates)
    return set(results.kept["unapproved"])


def base_of(results: Results, state: str, effective: datetime.date | None = None) -> Base:
    if ("present rates", state) not in results.kept:
        own = results.basis.present_rates[results.basis.present_rates["state"] == state]
        results.kept["present rates", state] = dict(
            zip(own["class_code"].tolist(), own["rate"].tolist(), strict=True)
        )
    effective, held = effective or date_for(results, state), results.kept["present rates", state]
    timeline = Timeline(state, results.run.revision.made_up)
    entry = timeline.before(effective)
    base = Base(entry, held, results.converted.order, effective)
    return (
        base
        if entry
        else replace(base, lapsed=_lapsed(timeline, held), unapproved=state in _unapproved(results))
    )


def on_a_timeline(revision: Revision) -> set[str]:
    decided = Disposition.objects.filter(filing__revision__made_up=revision.made_up)
    uploaded = UploadedRates.objects.filter(made_up=revision.made_up)
    states = {*decided.values_list("filing__state", flat=True), *uploaded.values_list("state", flat=True)}
    return {state.upper() for state in states}


def bases_of(results: Results) -> dict[str, Base]:
    """Of the states that have a timeline, or whose present rates are in doubt."""
    known = on_a_timeline(results.run.revision) | {state.upper() for state in _unapproved(results)}
    return {state: base_of(results, state) for state in results.states if state.upper() in known}


def unlike_in(results: Results, state: str) -> str:
    known = state.upper() in on_a_timeline(results.run.revision)
    return base_of(results, state).unlike(results.settings.loss_costs) if known else ""


def held_by(revision: Revision, state: str) -> dict[str, float]:
    held = revision.manual.present_rates.filter(state__code=state).values_list("class_code", "rate")
    return {code: float(rate) for code, rate in held}


def alike(revision: Revision, entries: dict[str, Entry]) -> dict[str, Entry]:
    """Nobody is given loss costs in the place of full rates, or the reverse, without asking for them."""
    return {state: one for state, one in entries.items() if one.loss_costs == revision.settings.loss_costs}


def entries_for(revision: Revision, states: Iterable[str] | None = None) -> dict[str, Entry]:
    """What each state's timeline has in force on the day before the revision's date."""
    known = on_a_timeline(revision)
    codes = revision.manual.states.values_list("code", flat=True)
    wanted = [one for one in codes if one.upper() in known and (states is None or one in states)]
    periods = basis_of(revision, rates=False).periods if wanted else {}
    found = {
        state: Timeline(state, revision.made_up).before(
            periods[state].effective if state in periods else None
        )
        for state in wanted
    }
    return {state: entry for state, entry in found.items() if entry}


def store_entries(revision: Revision, entries: dict[str, Entry], actor: User | None) -> None:
    """The caller announces the change."""
    for state, entry in entries.items():
        rows = pd.DataFrame(entry.rows())
        store_rates(revision.call, rows.assign(state=state, rate=rows["rate"].map(Decimal)))
        record(actor, Area.MANUAL, revision, f"Took {entry.named} as the present rates of {state}")


@transaction.atomic
def take_rates(*, actor: User, revision: Revision, seen: dict[str, Entry]) -> None:
    manuals.lock_manual(revision.manual)
    begin_change(revision)
    require(seen, "Tick at least one state.")
    store_entries(revision, seen, actor)
    manuals.announce(revision.manual, actor)


def _put_back(revision: Revision, state: str, rates: dict[str, float], actor: User | None) -> None:
    revision.manual.present_rates.filter(state__code=state).delete()
    if rates:
        rows = {
            "state": state,
            "class_code": list(rates),
            "rate": [Decimal(repr(one)) for one in rates.values()],
        }
        store_rates(revision.call, pd.DataFrame(rows))
    record(actor, Area.MANUAL, revision, f"Put back the earlier present rates of {state}")
    manuals.announce(revision.manual, actor)


def follow(state: str, made_up: bool, actor: User | None) -> None:
    """A next year's revision follows the timeline until selecting begins. After that, it only says so."""
    preparing = Revision.objects.filter(
        stage=Revision.Stage.PREPARING, made_up=made_up, previous__isnull=False, manual__states__code=state
    )
    for revision in preparing.order_by("pk"):
        with transaction.atomic():
            manuals.lock_manual(revision.manual)
            lock(revision)
            if revision.stage != Revision.Stage.PREPARING or not revision.previous:
                continue
            entries, held = alike(revision, entries_for(revision, [state])), held_by(revision, state)
            if entries and entries[state].rates != held:
                store_entries(revision, entries, actor)
                manuals.announce(revision.manual, actor)
            elif not entries and _lapsed(Timeline(state, made_up), held):
                _put_back(revision, state, held_by(revision.previous, state), actor)


def put_on_timeline(
    *,
    actor: User | None,
    revision: Revision,
    state: str,
    effective: datetime.date,
    loss_costs: bool,
    rates: Mapping[str, Decimal | float],
    source: str,
    displaced: dict[str, float] | None = None,
) -> UploadedRates:
    """Within a transaction. Staff cannot put rates of their own in the place of a department's order."""
    Department.locked(state)
    require(rates, f"{state} has no rates to put on its timeline.")
    same = Timeline(state, revision.made_up).on(effective)
    if same and same.approval and same.effective == effective:
        require(False, f"{state} already has {same.named}. Only its department can change those.")
    units = dict(revision.manual.classes.values_list("code", "exposure"))
    made = UploadedRates.objects.create(
        state=state,
        made_up=revision.made_up,
        effective=effective,
        loss_costs=loss_costs,
        rates={
            code: [exact(rate, 2).replace(",", ""), units.get(code, "payroll")]
            for code, rate in rates.items()
        },
        source=source[:300],
        revision=revision,
        displaced=displaced,
        by=actor,
    )
    said = f"Put {KINDS[loss_costs]} of {day(effective)} on the timeline, from {source}"
    record(actor, Area.FILINGS, state, said)
    transaction.on_commit(lambda: follow(state, revision.made_up, actor))
    return made


def upload_doubts(
    revision: Revision, state: str, effective: datetime.date, rates: Mapping[str, float]
) -> list[str]:
    """What these rates would put out of force or come before, and whether their size is likely."""
    timeline, doubts = Timeline(state, revision.made_up), []
    last = timeline.on(effective)
    if last and last.effective == effective:
        doubts.append(f"{state} already has {last.named}. These would take their place.")
    elif last and last.approval:
        doubts.append(f"From {day(effective)}, these would take the place of {last.named} in {state}.")
    following = next((one for one in timeline.live if one.effective and one.effective > effective), None)
    if following and following.approval:
        was = timeline.before(following.effective)
        if not was or was.rates != rates:
            doubts.append(
                f"These would come before {following.named}, whose change was measured from others."
            )
    moved = change_between(last.rates if last else held_by(revision, state), rates, {})
    if moved is not None and not 1 / UNLIKELY_STEP <= 1 + moved <= UNLIKELY_STEP:
        doubts.append(
            f"{state}'s rates of {day(effective)} are {change(moved)} from those"
            f" {'before' if last else 'held'}."
        )
    return doubts


def all_held(results: Results) -> tuple[dict[str, dict[str, float]], str]:
    """Each state's present rates, with a mark that changes when they do."""
    held = {state: held_by(results.run.revision, state) for state in results.states}
    return held, digest(repr([sorted(rates.items()) for rates in held.values()]))[:16]


@transaction.atomic
def date_held_rates(
    *,
    actor: User,
    results: Results,
    states: list[str],
    effective: datetime.date,
    loss_costs: bool,
    seen: str,
    ask: Callable[[list[str]], None],
) -> None:
    """Put the revision's present rates on these states' timelines. `ask` refuses unconfirmed doubts."""
    revision, (held, mark), doubts = results.run.revision, all_held(results), []
    require(
        seen == mark,
        "The present rates have changed since you opened this page. Look them over, and send this again.",
    )
    for state in states:
        for one in Timeline(state, revision.made_up).live:
            require(one.rates != held[state], f"{state}'s are already on its timeline, as {one.named}.")
        base = base_of(results, state, effective)
        doubts += [f"{state}: {base.moved}."] if base.unapproved else []
        doubts += upload_doubts(revision, state, effective, held[state])
    ask(doubts + ([f"{day(effective)} is still to come."] if effective > timezone.localdate() else []))
    for state in sorted(states):
        put_on_timeline(
            actor=actor,
            revision=revision,
            state=state,
            effective=effective,
            loss_costs=loss_costs,
            rates=held[state],
            source=f"the present rates of {revision}",
        )


@transaction.atomic
def strike(*, actor: User, uploaded: UploadedRates, reason: str, put_back: bool = True) -> None:
    manuals.lock_manual(uploaded.revision.manual)
    Department.locked(uploaded.state)
    require(not Strike.objects.filter(uploaded=uploaded).exists(), "These have already been struck out.")
    Strike.objects.create(uploaded=uploaded, reason=reason, by=actor)
    record(actor, Area.FILINGS, uploaded.state, f"Struck out the rates of {day(uploaded.effective)}", reason)
    lock(revision := uploaded.revision)
    held = held_by(revision, uploaded.state) == Entry(uploaded, uploaded.effective).rates
    if put_back and held and uploaded.displaced is not None and revision.stage != Revision.Stage.ADOPTED:
        _put_back(revision, uploaded.state, uploaded.displaced, actor)
    transaction.on_commit(lambda: follow(uploaded.state, uploaded.made_up, actor))
