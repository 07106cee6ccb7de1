"""One state's proposed rates against those in force: the change, its causes and its dollars."""

import datetime
import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import NOTHING, change, day, figure
from revisions.exhibits import movements
from revisions.exhibits.rate_sheet import rate_rows
from revisions.filings.frozen import FiledRate
from revisions.filings.timeline.in_force import KINDS, change_between, change_in_words
from revisions.filings.timeline.present import Base, base_of
from revisions.ratemaking.level.indication import Level
from revisions.ratemaking.load import weighted_change
from revisions.ratemaking.matching import rows_for
from revisions.ratemaking.pipeline import Rating
from revisions.ratemaking.project import PROJECTION_FACTORS
from revisions.runs.results import Results

from .modification import modified

# A frozen cell links to a class's working by this mark and its code, whatever the routes become.
CLASS_LINK = "class:"
NOT_APPLIED = (
    "The indicated and selected changes are as the worksheet now stands. It has changed since it was applied,"
    " so the rates do not rest on them."
)
Rate = TypeVar("Rate", bound=FiledRate)


def latest_payroll(results: Results, state: str) -> tuple[int | None, dict[str, float]]:
    cells = rows_for(results.conversion.cells, state=state)
    paid = cells[cells["payroll"] > 0]
    latest = paid[paid["policy_year"] == paid["policy_year"].max()]
    year = int(latest["policy_year"].iloc[0]) if len(latest) else None
    return year, dict(zip(latest["class_code"].tolist(), latest["payroll"].tolist(), strict=True))


def rated(results: Results, state: str, payroll: dict[str, float]) -> list[FiledRate]:
    """The classes that have a rate."""
    return [
        {
            **row,
            "rate": rate,
            "exposure": results.classes[row["class_code"]]["exposure"],
            "payroll": payroll.get(row["class_code"], 0.0),
        }
        for row in rate_rows(results, state)
        if (rate := row["rate"]) is not None
    ]


def against(rows: list[Rate], present: dict[str, float], alike: bool) -> list[Rate]:
    """Loss costs have no change from full rates, nor the other way round."""
    compared = [copy(row) for row in rows]
    for row in compared:
        row["present_rate"] = was = present.get(row["class_code"])
        row["change"] = row["rate"] / was - 1 if was and alike else None
    return compared


def premiums(rows: Sequence[FiledRate]) -> tuple[float, float]:
    """At the present rates and at these, in whole dollars."""
    compared = [
        (row["payroll"] * was, row["payroll"] * row["rate"]) for row in rows if (was := row["present_rate"])
    ]
    present, proposed = (
        float(figure(math.fsum(pair[side] for pair in compared) / 100).replace(",", "")) for side in (0, 1)
    )
    return present, proposed


def dollars(amount: float) -> str:
    return f"{'+' if amount > 0 else ''}{figure(amount)}"


def _ratio(value: float) -> str:
    """With enough decimals that rounding it again gives the change that is shown."""
    shown = (figure(value, places).replace(",", "") for places in range(4, 13))
    return next((one for one in shown if change(float(one) - 1) == change(value - 1)), figure(value, 4))


def by_group(rows: Sequence[FiledRate], sides: tuple[str, str]) -> Block:
    groups: dict[str, list[FiledRate]] = {}
    for row in (row for row in rows if row["present_rate"]):
        groups.setdefault(row["industry_group"], []).append(row)
    headings = [
        "Industry group",
        "Classes",
        *(f"{side} premium ($)" for side in sides),
        "Change ($)",
        "Change",
    ]
    block = Block("The change by industry group", headings)
    whole: list[FiledRate] = []

    def add(name: str, own: list[FiledRate], before: float, after: float, style: str = "") -> None:
        amounts = [figure(before), figure(after), dollars(after - before)] if before else [NOTHING] * 3
        block.add(name, figure(len(own)), *amounts, change(change_of(own)), style=style)

    # Differences of rounded running totals, so that the groups add up to the last line.
    before = after = 0.0
    for name, own in sorted(groups.items()) if len(groups) > 1 else ():
        whole += own
        present, proposed = premiums(whole)
        add(name or "In no group", own, present - before, proposed - after)
        before, after = present, proposed
    compared = [row for row in rows if row["present_rate"]]
    add("All classes", compared, *premiums(compared), "total")
    return block


def change_of(rows: Sequence[FiledRate]) -> float | None:
    return change_between(
        *({row["class_code"]: row[name] or 0 for row in rows} for name in ("present_rate", "rate", "payroll"))
    )


def movement(rows: Sequence[FiledRate], places: int, sides: tuple[str, str]) -> list[Block]:
    frame = pd.DataFrame(rows).assign(
        after=lambda own: own["rate"],
        before=lambda own: own["present_rate"].astype("float64"),
        state_payroll=lambda own: own["payroll"],
    )
    units = {row["class_code"]: row["exposure"] for row in rows}
    movers = movements.largest_movers(
        frame.assign(state_payroll=frame["payroll"].where(frame["exposure"] == "payroll")),
        places,
        lambda row: Cell(
            f"{row['class_code']} {row['description']}"
            + (f" (per {units[row['class_code']]})" if units[row["class_code"]] != "payroll" else ""),
            CLASS_LINK + row["class_code"],
        ),
        {},
        sides,
    )
    return [by_group(rows, sides), movements.histogram(frame), movers]


@dataclass
class ProposedRates:
    """`held_loss_costs` says what the revision's own present rates are, where the timeline has none."""

    results: Results
    state: str
    effective: datetime.date
    held_loss_costs: bool | None = None

    @cached_property
    def base(self) -> Base:
        return base_of(self.results, self.state, self.effective)

    @cached_property
    def present_loss_costs(self) -> bool:
        if self.base.entry:
            return self.base.entry.loss_costs
        known = self.held_loss_costs is not None and bool(self.base.held)
        return bool(self.held_loss_costs) if known else self.results.settings.loss_costs

    @property
    def alike(self) -> bool:
        return self.present_loss_costs == self.results.settings.loss_costs

    @cached_property
    def payroll(self) -> tuple[int | None, dict[str, float]]:
        return latest_payroll(self.results, self.state)

    @cached_property
    def rows(self) -> list[FiledRate]:
        own = rated(self.results, self.state, self.payroll[1])
        return against(own, self.base.rates, self.alike)

    @cached_property
    def change(self) -> float | None:
        return change_of(self.rows) if self.alike else None

    @property
    def change_said(self) -> str:
        return change_in_words(self.change, self.present_loss_costs, self.results.settings.loss_costs)

    @property
    def present_said(self) -> str:
        if self.base.entry:
            return self.base.entry.named
        held = f"the {KINDS[self.present_loss_costs]} that the bureau holds as present, with no recorded date"
        return held if self.base.held else "nothing: the bureau holds no present rates"

    def summary(self) -> list[Block]:
        settings, year = self.results.settings, self.payroll[0]
        note = f"The rates for {day(self.effective)} are compared with {self.present_said}."
        if not self.alike:
            note += (
                f" These are {KINDS[settings.loss_costs]}. A loss cost leaves out the carriers' expenses, so"
                " the difference is no change in rate level, and none is given."
            )
        note += (
            " Each rate here is a loss cost, and premium is payroll at those." if settings.loss_costs else ""
        )
        if self.change is None:
            return [Block("The change", note=note)]
        weighted = premiums(self.rows)[0] > 0
        note += (
            f" Premium is at the payroll of policy year {year}."
            if weighted
            else " With no payroll, each class counts alike."
        )
        new = sum(not row["present_rate"] for row in self.rows)
        note += f" Classes with no present rate are left out: {new:,}." if new else ""
        groups, *rest = movement(self.rows, settings.rate_places, ("Present", "Proposed"))
        groups.note = note
        return [groups, *rest]

    @cached_property
    def approved(self) -> Rating | None:
        """The working of the present rates, where they were approved here."""
        order = self.base.entry and self.base.entry.approval
        return modified(order.version, order.changes).rating if order else None

    def _causes(self, level: Level) -> dict[str, float]:
        indicated = level.indicated
        if indicated.present_loading is None and self.approved and not self.base.moved:
            was = self.approved.rates.dropna(subset="rate")
            loaded, losses = (was[name] @ was["state_payroll"] for name in ("loaded", "pure_premium"))
            indicated = replace(indicated, present_loading=loaded / losses if losses > 0 else None)
        return indicated.causes

    def _input_by_input(self, rates: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
        """The loaded rates, as each input in turn takes the place of that of the present rates."""
        keys, forward = ["class_code", "division"], list(PROJECTION_FACTORS)

        def keyed(rows: pd.DataFrame, *by: str) -> pd.DataFrame:
            return rows.astype(dict.fromkeys(by, "str")).set_index(list(by))

        parts = keyed(rows_for(self.results.rating.parts, state=self.state), *keys)
        loadings = keyed(rates, "class_code")[["multiplier", "constant"]]
        factors = pd.DataFrame(1.0, parts.index, forward)
        if self.approved:
            factors = keyed(self.approved.parts, *keys)[forward].reindex(parts.index).fillna(parts[forward])
            was = keyed(self.approved.rates.dropna(subset="rate"), "class_code")
            loadings = was[loadings.columns].reindex(loadings.index).fillna(loadings)
        for name, taken in (
            ("Experience, as selected" + (" and loaded" if not self.approved else ""), []),
            ("Projection", ["projection"]),
            ("Future benefit change", ["future_amendment"]),
        ):
            factors[taken] = parts[taken]
            amount = parts["state_pure_premium"] * parts["correction"] * factors.prod(axis=1)
            pure = amount.groupby("class_code").sum().reindex(loadings.index)
            yield name, pure * loadings["multiplier"] + loadings["constant"]
        yield "Expenses and other loadings", rates["loaded"]

    def _steps(self, level: Level | None, stale: bool) -> list[tuple[str, float, str]]:
        """Each step's name, the proposed over the present premium once it is taken, and its style."""
        rates = self.results.rates_in(self.state)
        rates = rates[rates["rate"].notna()]
        codes = rates["class_code"].tolist()
        latest = np.array([self.payroll[1].get(code, 0.0) for code in codes])
        present = rates["present_rate"].to_numpy("float64")
        if not level or not (present > 0).any():
            present, level = np.array([self.base.rates.get(code, 0.0) for code in codes]), None

        def at(values: pd.Series, payroll: np.ndarray = latest) -> float:
            return 1 + weighted_change(values.to_numpy("float64"), present, payroll)

        steps, reached = [], 1.0
        if level:
            for name, factor in self._causes(level).items():
                reached *= factor
                steps.append(("Benefits" if name == "law" else level.cause_title(name), reached, ""))
            steps += [("Indicated change", 1 + level.indicated.change, "subtotal")]
            if level.typed is not None:
                steps += [
                    ("Judgment", 1 + level.selected, ""),
                    ("Selected change", 1 + level.selected, "subtotal"),
                ]
            steps += [
                (
                    "Changes not applied, and class selections"
                    if stale
                    else "Class selections and rounded factors",
                    at(rates["loaded"], rates["state_payroll"].to_numpy()),
                    "",
                ),
                ("The latest year's mix of classes", at(rates["loaded"]), ""),
            ]
        else:
            steps += [(name, at(loaded), "") for name, loaded in self._input_by_input(rates)]
        steps += [
            ("Swing limits", at(rates["unrounded"]), ""),
            ("Rounding of the rates", at(rates["rate"]), ""),
        ]
        assert self.change is not None
        return [*steps, ("Rates in force since these were priced", 1 + self.change, "")]

    def _unknown(self, level: Level | None) -> str:
        said = " No statewide indication was applied in this revision." if not level else ""
        if self.approved or (level and level.indicated.present_loading):
            return said
        lacking = "The loadings" if level else "The projection and the loadings"
        return (
            f"{said} {lacking} in the present rates are not on record, so experience takes up the difference."
        )

    def reconciliation(self, level: Level | None, *, stale: bool = False) -> list[Block]:
        """Points and dollars are differences of rounded running totals, so that each column adds exactly."""
        if self.change is None:
            return []
        before, after = premiums(self.rows)
        priced = (level and self.base.held) or self.base.rates
        exact_before = sum(row["payroll"] * priced.get(row["class_code"], 0) for row in self.rows) / 100
        block = Block(
            "From the indication to the change that is filed" if level else "The change by cause",
            ["", "Factor", "Change so far", "Points", "Premium ($)"],
            "The factors multiply. Points and dollars are what each step adds to the change so far, so they"
            " add up to the last line." + self._unknown(level) + (f" {NOT_APPLIED}" if stale else ""),
        )
        steps, last, points, amount = [], 1.0, Decimal(0), 0.0
        for name, reached, style in self._steps(level, stale):
            if style or abs(reached / last - 1) > 1e-9:
                steps.append((name, reached, reached / last, style))
                last = reached
        for name, reached, factor, style in steps:
            final = abs(reached - 1 - self.change) < 1e-9
            so_far = self.change if final else reached - 1
            now = Decimal(figure(100 * so_far, 1).replace(",", ""))
            total = after - before if final else round(exact_before * so_far)
            step = [f"{now - points:+}" if now != points else "0.0", dollars(total - amount) * bool(before)]
            if style:
                block.add(name, _ratio(reached), change(so_far), "", "", style=style)
            else:
                block.add(name, figure(factor, 4), change(so_far), *step)
                points, amount = now, total
        block.add(
            "Overall change",
            _ratio(1 + self.change),
            change(self.change),
            change(self.change).removesuffix("%"),
            dollars(after - before) * bool(before),
            style="total",
        )
        return [block]
