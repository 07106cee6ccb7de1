"""The record of what members have been given, against which each new set of sums is judged.

It is kept for the whole site, since a member can subtract one revision from another. An entry is made when
a page for members first needs it, so figures that nobody was shown conceal nothing later.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import pandas as pd
from django.db import transaction

from experience.models import Carrier
from experience.models.calls import carrier_key, survivor
from ratecouncil.accounts.models import digest
from ratecouncil.files.models import StoredFile
from ratecouncil.frames import pack, unpack
from revisions.models import Disclosure
from revisions.ratemaking.disclosure import COMBINED, CONSENTING, PROTECTED, judge

STANDINGS = {
    Carrier.Openness.PROTECTED.value: PROTECTED,
    Carrier.Openness.CONSENTING.value: CONSENTING,
    Carrier.Openness.COMBINED.value: COMBINED,
}
KEPT = ["carrier", "standing", "shown", "moved", "unsafe"]


@dataclass(frozen=True)
class Subject:
    """A kind of sum. Its `keys` include a `year`."""

    name: str
    keys: list[str]

    def amounts(self, rows: pd.DataFrame) -> list[str]:
        return [name for name in rows if name not in (*self.keys, *KEPT)]


def openness_mark() -> Hashable:
    marked = Carrier.objects.exclude(openness="", merged_into=None).order_by("pk")
    return tuple(marked.values_list("pk", "openness", "merged_into"))


def _as_they_now_are(rows: pd.DataFrame) -> pd.DataFrame:
    """Carriers that have merged know one another's figures. One that has not consented binds them all."""
    every = list(Carrier.objects.values_list("pk", "merged_into", "openness"))
    into = {pk: other for pk, other, _ in every}
    survivors, standings = {pk: survivor(pk, into) for pk in into}, dict[int, int]()
    for pk, _, openness in every:
        standings[survivors[pk]] = min(STANDINGS[openness], standings.get(survivors[pk], COMBINED))
    carriers = rows["carrier"].map(survivors)
    return rows.assign(carrier=carriers, standing=carriers.map(standings))


def with_carriers(rows: pd.DataFrame) -> pd.DataFrame:
    """With each carrier's id in place of its name, and its `standing`."""
    names, known = rows["carrier"].astype("category"), Carrier.known()
    ids = pd.Series([known[carrier_key(name)].pk for name in names.cat.categories], dtype="int64")
    return _as_they_now_are(rows.assign(carrier=ids.to_numpy()[names.cat.codes]))


def _rows_of(entry: Disclosure) -> pd.DataFrame:
    return unpack(entry.rows.read())


def judged(
    subject: Subject, source: object, make: Callable[[], pd.DataFrame], *, enter: bool
) -> pd.DataFrame:
    """What `make` gives, as `judge` leaves it. `source` is all that it rests on.

    Unless `enter`, it says only what members would be given.
    """
    fingerprint = digest(repr((source, openness_mark())))
    entries = Disclosure.objects.filter(subject=subject.name).select_related("rows").order_by("pk")
    while True:
        before = list(entries.all())
        if same := next((one for one in before if one.fingerprint == fingerprint), None):
            return _rows_of(same)
        rows = with_carriers(make())
        first, last = (int(rows["year"].min()), int(rows["year"].max())) if len(rows) else (0, 0)
        earlier = [
            _as_they_now_are(_rows_of(one))
            for one in before
            if one.first_year <= last and first <= one.last_year
        ]
        rows = judge(rows, earlier, subject.keys, subject.amounts(rows))
        if not enter or rows.empty:
            return rows
        with transaction.atomic():
            file = StoredFile.keep("disclosure.parquet", pack(rows))
            made = Disclosure.objects.create(
                subject=subject.name, fingerprint=fingerprint, first_year=first, last_year=last, rows=file
            )
        # Of two that were made at once, at least one sees the other here, and is judged again.
        if not entries.exclude(pk__in=[one.pk for one in before]).exclude(fingerprint=fingerprint).exists():
            return rows
        made.delete()
        file.delete()
