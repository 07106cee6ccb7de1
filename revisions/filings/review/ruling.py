"""An order as it would be given: its rates, its change, and what is doubtful about it."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from django.utils import timezone

from ratecouncil.accounts.models import digest
from ratecouncil.formats import change, counted, day, figure
from ratecouncil.refusal import require
from revisions.filings import frozen
from revisions.filings.handovers import OPEN
from revisions.filings.models import Disposition, Filing, OrderSet, Version
from revisions.filings.rates import modification
from revisions.filings.rates.modification import OrderedRate
from revisions.filings.rates.proposal import against, change_of, dollars, premiums
from revisions.filings.timeline.dates import date_doubts
from revisions.filings.timeline.in_force import Entry, Timeline, change_in_words

Status = Filing.Status
APPROVALS = (Status.APPROVED, Status.MODIFIED)
# A department that moves the level further than this has more likely slipped.
LARGE_MODIFICATION = 0.25


def present_of(version: Version, entry: Entry | None) -> dict[str, Any]:
    """What an order is measured against: the timeline's rates, or else those that the filing gave."""
    filed = frozen.read(version)
    if entry:
        return {"key": entry.key, "named": entry.named, "loss_costs": entry.loss_costs, "rates": entry.rates}
    rates = {
        row["class_code"]: row["present_rate"]
        for row in frozen.rates_in(filed)
        if row["present_rate"] is not None
    }
    kind = filed.get("present", filed)["loss_costs"]
    return {"key": "", "named": "the present rates that the filing gives", "loss_costs": kind, "rates": rates}


def rebased(order: Disposition, timeline: Timeline) -> tuple[str, str] | None:
    """The rates that an approval now follows, and its change from them, if it was measured from others."""
    entry = next((one for one in timeline.dated if one.approval == order), None)
    if not entry or entry.lapsed or not (last := timeline.before(order.effective)):
        return None
    if order.present:
        measured = order.present["rates"]
    elif made := OrderSet.objects.filter(disposition=order).first():
        measured = {
            row["class_code"]: row["present_rate"] for row in frozen.rates_in(frozen.read(made, frozen.ORDER))
        }
    else:
        return None
    rates = last.rates
    if all(rates.get(code) == measured.get(code) for code in entry.rates):
        return None
    return last.named, timeline.change_of(entry)[1]


def figures(filed: dict[str, Any], rows: list[OrderedRate], present: dict[str, Any]) -> dict[str, str]:
    alike = present["loss_costs"] == filed["loss_costs"]
    before, after = premiums(rows)
    facts = {"Overall change": change_in_words(change_of(rows), present["loss_costs"], filed["loss_costs"])}
    facts |= {"Change in premium ($)": dollars(after - before)} if before and alike else {}
    return facts | {"As filed": filed["facts"]["Overall change"], "Classes": figure(len(rows))}


@dataclass
class DraftOrder:
    version: Version
    outcome: str
    date: datetime.date
    effective: datetime.date | None = None
    changes: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.filing = self.version.filing
        self.effective = (self.effective or self.version.effective) if self.outcome in APPROVALS else None

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.filing.state, self.filing.revision.made_up)

    @cached_property
    def present(self) -> dict[str, Any]:
        return present_of(self.version, self.timeline.before(self.effective, but=self.filing))

    @property
    def alike(self) -> bool:
        return bool(self.present["loss_costs"] == frozen.read(self.version)["loss_costs"])

    @cached_property
    def rows(self) -> list[OrderedRate]:
        if not self.effective:
            return []
        require(
            all(most > 0 for key, most in self.changes.items() if key.startswith(f"{modification.MOST}.")),
            "A cap on a rate must be above 0.",
        )
        require(
            self.alike or not any(key.startswith(modification.CAP) for key in self.changes),
            "Loss costs and full rates do not compare, so a cap here must be a rate.",
        )
        rates = self.present["rates"]
        return against(modification.ordered_rows(self.version, self.changes, rates), rates, self.alike)

    @property
    def change(self) -> float | None:
        return change_of(self.rows) if self.alike else None

    @property
    def base_moved(self) -> bool:
        rates = self.present["rates"]
        return any(
            rates.get(row["class_code"]) != row["present_rate"]
            for row in frozen.rates_in(frozen.read(self.version))
        )

    @property
    def words(self) -> str:
        return modification.in_words(self.version, self.changes) if self.changes else ""

    @property
    def facts(self) -> dict[str, str]:
        if not self.effective:
            return {}
        facts = figures(frozen.read(self.version), self.rows, self.present)
        if any(row.get("cap") is not None for row in self.rows):
            facts["Held by a cap"] = figure(sum(row["rate"] < row["uncapped"] for row in self.rows))
        return facts | {"Effective": day(self.effective)}

    def check(self) -> None:
        filed_on, last_order = timezone.localdate(self.version.at), self.filing.disposition
        first = max(filed_on, last_order.date) if last_order else filed_on
        since = "of the order that this replaces" if first > filed_on else "when this was filed"
        require(
            first <= self.date <= timezone.localdate(),
            f"The date of the decision must be from {day(first)}, {since}, to today.",
        )
        require(
            not self.effective or self.effective >= min(self.date, self.version.effective),
            "The effective date cannot be before both the decision and the date that the bureau proposed.",
        )
        require(
            (self.outcome == Status.MODIFIED) == bool(self.changes),
            "An approval as modified needs a factor or a cap of your own.",
        )
        require(
            not self.changes
            or any(row["rate"] != row["filed"] for row in self.rows)
            or modification.changed_terms(self.version, self.changes),
            "That changes no rate. Give other figures, or approve the filing as it stands.",
        )

    def doubts(self) -> list[str]:
        filing, doubts = self.filing, []
        if filing.status == Status.OBJECTION:
            doubts.append("Your objection is still open: the bureau has not answered it.")
        if filing.turn and (unsent := filing.items.filter(letter=None).count()):
            doubts.append(
                f"Your draft letter has {counted(unsent, 'item')} that the bureau has not been sent."
            )
        doubts += self._undone()
        if not self.effective:
            return doubts
        doubts += date_doubts(self.effective, self.timeline, filing)
        if self.base_moved:
            doubts.append(
                f"The filing was compared with other rates than {self.present['named']}, which these"
                " would follow."
            )
        moved = change_of([row | {"present_rate": row["filed"]} for row in self.rows])
        if moved and abs(moved) > LARGE_MODIFICATION:
            doubts.append(f"Your figures put the rates {change(moved)} from those filed.")
        return doubts + modification.doubts(self.version, self.changes)

    def _undone(self) -> list[str]:
        """What follows from taking back an approval."""
        last_order = self.filing.disposition
        entry = (
            next((one for one in self.timeline.live if one.approval == last_order), None)
            if last_order
            else None
        )
        if not entry or not entry.effective:
            return []
        doubts = []
        if entry.effective <= timezone.localdate():
            doubts.append(
                f"The approved rates took effect on {day(entry.effective)}, and carriers may have used them."
            )
        waiting = Filing.objects.filter(state=self.filing.state, status__in=OPEN)
        doubts += [
            f"Filing No. {one.pk} is open, and is compared with these rates."
            for one in waiting
            if frozen.read(one.latest).get("present", {}).get("key") == entry.key
        ]
        return doubts + [
            f"These are followed by {one.named}, whose change was measured from them."
            for one in self.timeline.live
            if entry.until and one.effective and (one.effective - entry.until).days == 1
        ]

    def mark(self) -> str:
        """Of all that the person is shown."""
        last = self.filing.dispositions.order_by("pk").values_list("pk", flat=True).last()
        rates = [(row["rate"], row["present_rate"]) for row in self.rows]
        own = (
            self.version.pk,
            str(self.outcome),
            self.date,
            self.effective,
            self.changes,
            self.filing.status,
        )
        return digest(repr((own, last, rates, self.doubts())))
