"""Changes to a manual."""

from collections.abc import Iterable

from django.db import transaction
from django.db.models import F, ProtectedError

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, record
from ratecouncil.audit.rows import remove_row, save_row
from ratecouncil.formats import counted, some
from ratecouncil.records import copy_rows
from ratecouncil.refusal import RefusalError, require

from .checks.manuals import faults_in_classes, faults_in_states
from .models import Call, Classification, Manual, PolicyYear, PresentRate, State, UnderwritingRule
from .models.calls import Carrier
from .reading.us_states import US_STATES
from .signals import manual_changed

Entry = State | Classification | PresentRate | UnderwritingRule


def known_states() -> dict[str, str]:
    """From each code, and each US state's name, to the code."""
    codes = [*US_STATES, *State.objects.values_list("code", flat=True).distinct()]
    return {name: code for code, name in US_STATES.items()} | {code: code for code in codes}


def lock_manual(manual: Manual) -> None:
    """Its calls are its lock, since an upload that is being accepted holds one. A revision's comes after."""
    list(manual.calls.order_by("pk").select_for_update(no_key=True))


def announce(manual: Manual, actor: User | None, reason: str = "") -> None:
    """Refuse a change that left the manual inconsistent, then tell whatever depends on it."""
    manual.calls.update(version=F("version") + 1)
    states = manual.states_frame()
    faults = [*faults_in_states(states), *faults_in_classes(manual.classes_frame(), set(states["state"]))]
    causes = [message for _, _, message in faults]
    if orphans := set(manual.rules.values_list("state", flat=True)) - {"", *states["state"]}:
        causes.append(f"The underwriting rules have exceptions for {some(sorted(orphans))}.")
    if causes:
        raise RefusalError(*causes)
    manual_changed.send(Manual, manual=manual, actor=actor, reason=reason)


@transaction.atomic
def save_entry(*, actor: User, entry: Entry, reason: str = "") -> None:
    lock_manual(entry.manual)
    new = entry.pk is None
    save_row(actor, Area.MANUAL, entry.manual, entry, reason)
    if new and isinstance(entry, State):
        entry.calls.add(*entry.manual.calls.all())
    if isinstance(entry, Classification):
        _share_names(entry)
    if not isinstance(entry, UnderwritingRule):
        announce(entry.manual, actor, reason)


def _share_names(entry: Classification) -> None:
    """A group or schedule has one name: a class takes it if blank, and gives it if not."""
    for level in ("group", "schedule"):
        if key := getattr(entry, level):
            fellows = entry.manual.classes.filter(**{level: key})
            named = fellows.exclude(**{f"{level}_name": ""}).values_list(f"{level}_name", flat=True)
            fellows.update(**{f"{level}_name": getattr(entry, f"{level}_name") or named.first() or ""})


@transaction.atomic
def remove_entry(*, actor: User, entry: Entry, reason: str = "") -> None:
    lock_manual(entry.manual)
    try:
        remove_row(actor, Area.MANUAL, entry.manual, entry, reason)
    except ProtectedError:
        instead = "Leave its experience out" if isinstance(entry, State) else "Discontinue or merge it"
        raise RefusalError(f"{entry} has cards or present rates. {instead} instead.") from None
    if not isinstance(entry, UnderwritingRule):
        announce(entry.manual, actor)


@transaction.atomic
def add_states(*, actor: User | None, manual: Manual, codes: Iterable[str], region: str = "") -> None:
    lock_manual(manual)
    had = set(manual.states.values_list("code", flat=True))
    new = [code for code in dict.fromkeys(codes) if code not in had]
    states = State.objects.bulk_create(
        State(manual=manual, code=c, name=US_STATES.get(c, ""), region=region) for c in new
    )
    for call in manual.calls.all():
        call.states.add(*states)
    if new:
        record(actor, Area.MANUAL, manual, f"Added states {some(new, 60)}")
        announce(manual, actor)


@transaction.atomic
def add_classes(*, actor: User, manual: Manual, codes: Iterable[str]) -> None:
    lock_manual(manual)
    new = sorted(set(codes) - set(manual.classes.values_list("code", flat=True)))
    Classification.objects.bulk_create(Classification(manual=manual, code=code) for code in new)
    record(actor, Area.MANUAL, manual, f"Added classes {some(new, 60)} from an upload")
    announce(manual, actor)


@transaction.atomic
def regroup(*, actor: User, manual: Manual, codes: list[str], reason: str, **places: str) -> None:
    """Move classes together. A blank place is left as it is."""
    lock_manual(manual)
    places = {name: value for name, value in places.items() if value}
    require(places, "Give at least one place to move them to.")
    for level in ("group", "schedule"):
        if level in places:
            places.setdefault(f"{level}_name", "")
    manual.classes.filter(code__in=codes).update(**places)
    _share_names(manual.classes.get(code=codes[0]))
    where = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in places.items() if value)
    record(
        actor,
        Area.MANUAL,
        manual,
        f"Moved {counted(len(codes), 'class')} ({some(codes, 60)}) to {where}",
        reason,
    )
    announce(manual, actor)


@transaction.atomic
def next_edition(manual: Manual, title: str) -> Manual:
    edition = Manual.objects.create(title=title, code_width=manual.code_width)
    for model in (State, Classification, UnderwritingRule):
        copy_rows(model.objects.filter(manual=manual), manual_id=edition.pk)
    return edition


def ask_for_years(call: Call, years: Iterable[int]) -> None:
    PolicyYear.objects.bulk_create(
        [PolicyYear(call=call, year=year) for year in years], ignore_conflicts=True
    )


@transaction.atomic
def change_call(
    *,
    actor: User,
    call: Call,
    years: list[int],
    states: Iterable[State],
    carriers: list[str],
    code_width: int,
) -> None:
    Call.objects.filter(pk=call.pk).update(version=F("version") + 1)
    call.policy_years.exclude(year__in=years).delete()
    ask_for_years(call, years)
    call.states.set(states)
    call.carriers.set(Carrier.named(carriers))
    Manual.objects.filter(pk=call.manual_id).update(code_width=code_width)
    asked = f"{some(carriers, 60)} for {some((state.code for state in states), 60)}, {some(years, 20)}"
    record(actor, Area.UPLOADS, call, f"Set the call to ask {asked}; code width {code_width}")
