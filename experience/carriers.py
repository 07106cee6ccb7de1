"""Carriers' names and numbers, and mergers of two that are one."""

from django.db import transaction
from django.db.models import F

from ratecouncil.accounts.models import User
from ratecouncil.audit.log import Area, changes, record
from ratecouncil.formats import some
from ratecouncil.records import lock
from ratecouncil.refusal import require
from ratecouncil.rows import Row, records

from . import reports
from .findings import Finding, Rule
from .models import Call, Carrier, CarrierMerger, FormerName
from .models.calls import carrier_key
from .reading.reader import check_repeats
from .reading.schema import Reading


def unify(reading: Reading) -> None:
    """Give each carrier the name that it has here, whether the file has that, a former one or its number."""
    known, names = Carrier.known(), {}
    spelled: dict[str, str] = {}
    for name in reading.rows["carrier"].unique():
        key, number = carrier_key(name), reading.numbers.get(name, "")
        by_name, by_number = known.get(key), known.get(number) if number.isdecimal() else None
        carrier = by_name or by_number
        names[name] = carrier.name if carrier else spelled.setdefault(key, name)
        if by_name and by_number and by_name != by_number:
            message = f"“{name}” has the NAIC number {number} here, which is that of “{by_number}”."
            reading.findings.append(Finding(Rule.NEW_CARRIER, message))
        elif carrier and carrier.key != key:
            reading.findings.append(Finding(Rule.READ_AS, f"“{name}” is read as the carrier “{carrier}”."))
        elif not carrier and name.isdecimal():
            message = (
                f"No carrier has the NAIC number {name}. Give it to one under Carriers, or this is a new one."
            )
            reading.findings.append(Finding(Rule.NEW_CARRIER, message))
    if any(name != own for name, own in names.items()):
        reading.rows["carrier"] = reading.rows["carrier"].map(names)
        reading.numbers = {names.get(name, name): number for name, number in reading.numbers.items()}
    if len(set(names.values())) < len({carrier_key(name) for name in names}):
        check_repeats(reading)


def learn_numbers(reading: Reading) -> None:
    for name, number in reading.numbers.items():
        if number.isdecimal() and number not in Carrier.known():
            Carrier.objects.filter(key=carrier_key(name), naic="").update(naic=number)


def _hold_the_calls() -> None:
    """Carriers belong to the whole site, and any upload that is being accepted may name one."""
    list(Call.objects.order_by("pk").select_for_update(no_key=True))
    Call.objects.update(version=F("version") + 1)


@transaction.atomic
def rename(*, actor: User, carrier: Carrier, name: str, naic: str, seen: str, reason: str) -> None:
    """`seen` is the name that the person saw. Files under the old one are still known."""
    _hold_the_calls()
    lock(carrier)
    require(carrier.name == seen, f"Someone has renamed it “{carrier}” since you opened this page.")
    name, known = " ".join(name.split()), Carrier.known()
    require(not carrier.merged_into, f"{carrier} has been merged into {carrier.merged_into}.")
    for given in (carrier_key(name), naic):
        other = known.get(given, carrier)
        require(
            other == carrier,
            f"“{given if given == naic else name}” is already {other}'s. If they are one, merge them.",
        )
    taken = Carrier.objects.filter(key=carrier_key(name)).exclude(pk=carrier.pk)
    require(
        not taken.exists(),
        f"“{name}” is a carrier that was merged into this one. Part them, and merge the other way.",
    )
    what = changes({"name": carrier.name, "NAIC number": carrier.naic}, {"name": name, "NAIC number": naic})
    require(what, "Nothing was changed.")
    if carrier_key(name) != carrier.key:
        FormerName.objects.filter(key=carrier_key(name)).delete()
        FormerName.objects.create(carrier=carrier, name=carrier.name, key=carrier.key)
    record(actor, Area.UPLOADS, carrier, f"Changed the carrier's {what}", reason)
    carrier.name, carrier.key, carrier.naic = name, carrier_key(name), naic
    carrier.save()


def _calls_of(carrier: Carrier) -> list[Call]:
    names = [carrier.name, *(name for name, into in reports.merged_names().items() if into == carrier.name)]
    return list(Call.objects.filter(submissions__reports__carrier__name__in=names).distinct().order_by("pk"))


def displaced(carrier: Carrier, into: Carrier) -> list[Row]:
    """The reports that would cease to count: where both have one for a state and year, only one can."""
    found: dict[int, Row] = {}
    for call in {later for one in _calls_of(carrier) for later in one.descendants()}:
        for table in reports.SCHEDULES:
            now = reports.register(call, table)
            then = reports.register(call, table, supposing={carrier.name: into.name})
            lost = now[(now["standing"] == reports.COUNTS_NOW) & (then["standing"] != reports.COUNTS_NOW)]
            found |= {row["id"]: row | {"table": table} for row in records(lost)}
    return [found[pk] for pk in sorted(found)]


@transaction.atomic
def merge(*, actor: User, carrier: Carrier, into: Carrier, seen: list[int], reason: str) -> None:
    """`seen` are the displaced reports that the person saw."""
    _hold_the_calls()
    for one in (carrier, into):
        lock(one)
        require(not one.merged_into, f"{one} has already been merged into {one.merged_into}.")
    require(carrier != into, "A carrier cannot be merged into itself.")
    lost = displaced(carrier, into)
    require([row["id"] for row in lost] == seen, "Their reports have changed since. Look it over again.")
    calls = _calls_of(carrier)
    for call in carrier.calls.all():
        call.carriers.remove(carrier)
        call.carriers.add(into)
    for layout in carrier.layouts.exclude(table__in=into.layouts.values("table")):
        layout.pk, layout.carrier = None, into
        layout.save()
    places = some((f"{row['state']} {row['year']}" for row in lost), 20)
    said = f"Merged the carrier into {into}" + (f". Reports that cease to count: {places}" if lost else "")
    _set_merger(actor, carrier, into, calls, said, reason)


@transaction.atomic
def part(*, actor: User, carrier: Carrier, reason: str) -> None:
    """Reports accepted while they were one stay with the other."""
    _hold_the_calls()
    lock(carrier)
    require(carrier.merged_into, f"{carrier} is not merged into another.")
    calls = _calls_of(Carrier.known()[carrier.key])
    carrier.calls.add(*Call.objects.filter(submissions__reports__carrier=carrier).distinct())
    _set_merger(actor, carrier, None, calls, f"Parted the carrier from {carrier.merged_into}", reason)


def _set_merger(
    actor: User, carrier: Carrier, into: Carrier | None, calls: list[Call], said: str, reason: str
) -> None:
    carrier.merged_into = into
    carrier.save(update_fields=["merged_into"])
    CarrierMerger.objects.create(carrier=carrier, into=into, reason=reason, by=actor)
    record(actor, Area.UPLOADS, carrier, said, reason)
    for call in calls:
        reports.announce(call, actor)


@transaction.atomic
def set_openness(*, actor: User | None, carrier: Carrier, openness: str, reason: str) -> None:
    lock(carrier)
    require(openness != carrier.openness, f"{carrier} is marked so already.")
    require(reason, "Give the reason.")
    carrier.openness = openness
    carrier.save(update_fields=["openness"])
    record(actor, Area.UPLOADS, carrier, f"Marked as {openness or 'protected'}", reason)


@transaction.atomic
def forget(*, actor: User, carrier: Carrier) -> None:
    require(carrier.layouts.all().delete()[0], f"Nothing is remembered for {carrier}.")
    record(actor, Area.UPLOADS, carrier, "Forgot how the carrier's files are mended")
