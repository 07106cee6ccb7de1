"""Each state's timeline: its approved and uploaded rates, by effective date."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from django.utils import timezone

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import NOTHING, blank, change, day, figure
from ratecouncil.recent import Recent
from ratecouncil.rows import Row
from revisions.filings import frozen
from revisions.filings.models import Disposition, Filing, UploadedRates, Version
from revisions.ratemaking.load import weighted_change

IN_FORCE, COMING, SUPERSEDED = "In force", "Coming", "Superseded"
KINDS = {True: "loss costs", False: "full rates"}
DAY = datetime.timedelta(1)
_rates, _kinds = Recent[dict[str, float]](120), Recent[bool](500)


@dataclass
class Entry:
    """An approval, an upload, or the undated rates that the state's first decided filing gave as present."""

    record: Disposition | UploadedRates | Version
    effective: datetime.date | None
    # Why it no longer counts, if it does not: corrected, vacated or struck out.
    lapsed: str = ""
    standing: str = ""
    until: datetime.date | None = None

    @property
    def key(self) -> str:
        return f"{type(self.record).__name__.lower()}-{self.record.pk}"

    @property
    def state(self) -> str:
        return self.record.state if isinstance(self.record, UploadedRates) else self.record.filing.state

    @property
    def approval(self) -> Disposition | None:
        return self.record if isinstance(self.record, Disposition) else None

    @property
    def source(self) -> str:
        if isinstance(self.record, UploadedRates):
            return "Uploaded by the bureau"
        said = self.record.label.lower() if self.approval else "its present rates"  # type: ignore[union-attr]
        return f"Filing No. {self.record.filing_id}, {said}"

    @property
    def named(self) -> str:
        since = f"of {day(self.effective)}" if self.effective else "with no recorded date"
        return f"the {KINDS[self.loss_costs]} {since} ({self.source[0].lower()}{self.source[1:]})"

    @cached_property
    def filed(self) -> dict[str, Any]:
        if isinstance(self.record, UploadedRates):
            return {}
        return frozen.read(self.record if isinstance(self.record, Version) else self.record.version)

    @property
    def loss_costs(self) -> bool:
        if isinstance(self.record, UploadedRates):
            return self.record.loss_costs
        return _kinds.get(
            (self.key, self.record.at),
            lambda: (self.filed if self.approval else self.filed.get("present", self.filed))["loss_costs"],
        )

    def rows(self) -> list[Row]:
        """As the API gives them."""
        if isinstance(self.record, Disposition):
            found = self.record.rates.values("class_code", "rate", "minimum_premium", "exposure")
            return sorted(map(dict, found), key=lambda row: row["class_code"])
        if isinstance(self.record, UploadedRates):
            listed = self.record.rates
        else:
            listed = {
                row["class_code"]: (repr(row["present_rate"]), row["exposure"])
                for row in self.filed["rates"]
                if row["present_rate"] is not None
            }
        return [
            {"class_code": code, "rate": rate, "minimum_premium": None, "exposure": exposure}
            for code, (rate, exposure) in sorted(listed.items())
        ]

    @property
    def rates(self) -> dict[str, float]:
        return _rates.get(
            (self.key, self.record.at), lambda: {row["class_code"]: float(row["rate"]) for row in self.rows()}
        )


def change_between(
    before: Mapping[str, float], after: Mapping[str, float], payroll: Mapping[str, float]
) -> float | None:
    """On the classes that both have. With no payroll among them, each counts alike."""
    columns = [(rate, before.get(code, 0), payroll.get(code, 0)) for code, rate in after.items()]
    found = weighted_change(*np.array(columns, "float64").reshape(-1, 3).T)
    return None if blank(found) else found


def change_in_words(found: float | None, before: bool, after: bool) -> str:
    """`before` and `after` say whether each side is loss costs. Their ratio would be no change in level."""
    return change(found) if before == after else f"From {KINDS[before]} to {KINDS[after]}"


class Timeline:
    """Made-up revisions have timelines of their own, so that they never stand in a real one's way."""

    def __init__(self, state: str, made_up: bool) -> None:
        self.state, self.made_up = state, made_up
        decided = list(
            Disposition.objects.filter(filing__state__iexact=state, filing__revision__made_up=made_up)
            .exclude(outcome=Filing.Status.WITHDRAWN)
            .select_related("version", "filing")
            .defer("present")
            .order_by("pk")
        )
        vacated = {one.replaces_id: one.outcome == Filing.Status.VACATED for one in decided}
        entries = [
            Entry(one, one.effective, {True: "Vacated", False: "Corrected", None: ""}[vacated.get(one.pk)])
            for one in decided
            if one.effective
        ]
        uploads = UploadedRates.objects.filter(state__iexact=state, made_up=made_up)
        entries += [
            Entry(one, one.effective, "Struck out" if hasattr(one, "strike") else "")
            for one in uploads.select_related("strike").defer("rates", "displaced")
        ]
        # Of two for one date, the later word stands.
        self.dated = sorted(entries, key=lambda one: (one.effective, one.record.at, one.record.pk))
        self.live = list({one.effective: one for one in self.dated if not one.lapsed}.values())
        self._first = decided[0].version if decided else None
        self._mark(timezone.localdate())

    def _mark(self, today: datetime.date) -> None:
        for one in self.dated:
            one.standing = one.lapsed or SUPERSEDED
        for one, following in zip(self.live, [*self.live[1:], None], strict=False):
            assert one.effective
            one.until = following.effective - DAY if following and following.effective else None
            if not one.until or one.until >= today:
                one.standing = COMING if one.effective > today else IN_FORCE

    @cached_property
    def origin(self) -> Entry | None:
        if not self._first:
            return None
        entry = Entry(self._first, None)
        if not entry.rates or entry.filed.get("present", {}).get("effective"):
            return None
        entry.until = self.live[0].effective - DAY if self.live and self.live[0].effective else None
        entry.standing = SUPERSEDED if entry.until and entry.until < timezone.localdate() else IN_FORCE
        return entry

    @property
    def entries(self) -> list[Entry]:
        return [*filter(None, [self.origin]), *self.dated]

    def standing_of(self, order: Disposition | None) -> str:
        return next((one.standing for one in self.dated if order and one.approval == order), "")

    def on(self, date: datetime.date) -> Entry | None:
        """The dated rates in force."""
        return next((one for one in reversed(self.live) if one.effective and one.effective <= date), None)

    def before(self, effective: datetime.date | None, but: Filing | None = None) -> Entry | None:
        """What rates of this date would follow. With no date, the latest. `but` leaves a filing out."""
        earlier = [
            one
            for one in self.dated
            if not one.lapsed
            and not (one.approval and one.approval.filing == but)
            and (not effective or (one.effective and one.effective < effective))
        ]
        return earlier[-1] if earlier else self.origin

    def change_of(self, entry: Entry, payroll: Mapping[str, float] | None = None) -> tuple[float | None, str]:
        """From the rates that it follows, on its own filing's payroll. An upload borrows the nearest's."""
        if not entry.effective or entry.lapsed or not (last := self.before(entry.effective)):
            return None, NOTHING
        if last.loss_costs != entry.loss_costs:
            return None, change_in_words(None, last.loss_costs, entry.loss_costs)
        lenders = (one.filed for one in (entry, last, *reversed(self.entries)) if one.filed)
        weights = frozen.payrolls(next(lenders, {"rates": []}))
        weights = weights if entry.approval else dict(payroll or weights)
        found = change_between(last.rates, entry.rates, weights)
        return found, change(found) + (
            " (classes alike)" if found is not None and not any(weights.values()) else ""
        )

    def history(self, entries: list[Entry], payroll: Mapping[str, float] | None = None) -> Block:
        block = Block("", ["Effective", "Source", "Kind", "Classes", "Change"], words=[0, 1, 2])
        for one in entries:
            block.add(
                day(one.effective) if one.effective else "Not recorded",
                Cell(one.source, one.approval.get_absolute_url() if one.approval else ""),
                KINDS[one.loss_costs].capitalize(),
                figure(len(one.rates)),
                self.change_of(one, payroll)[1],
            )
        return block


def entry_on(state: str, date: datetime.date) -> tuple[Entry, bool] | None:
    """With whether it is made up. Made-up rates answer only where no real ones do."""
    found = ((Timeline(state, made_up).on(date), made_up) for made_up in (False, True))
    return next(((entry, made_up) for entry, made_up in found if entry), None)
