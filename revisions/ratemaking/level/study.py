"""The patterns of a set of valuations, with what people have selected in them."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratecouncil.rows import Row
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.year_levels import PARTS

from . import patterns, tails
from .columns import Columns
from .patterns import SERIES, Pattern, Tail
from .valuations import PAID, PARTS_OF, REPORTED, WHOLE_OF

REPORTED_OF = dict(zip((PAID, *PARTS_OF[PAID]), (REPORTED, *PARTS), strict=True))
# No state's code has a slash.
ACCIDENT_YEARS = "/"
# Losses that grew this much in their last year have not stopped.
STILL_GROWING = 1.01


@dataclass(frozen=True)
class Choices:
    # REPORTED, PAID or "both".
    losses: str = "both"
    average: str = "volume"
    latest: int | None = None
    pooled: bool = False
    # "fitted", a curve or "none".
    tail: str = "fitted"
    # The rows of "selected", "excluded" and "tails". A blank state is every state.
    tables: dict[str, list[Row]] = field(default_factory=dict)

    @property
    def wholes(self) -> list[str]:
        return list(PARTS_OF) if self.losses == "both" else [self.losses]

    def rows(self, table: str, measure: str, state: str) -> list[Row]:
        """Those for all states and then the state's own, so that the last wins."""
        own = (row for row in self.tables.get(table, []) if row["measure"] == measure)
        return sorted((row for row in own if row["state"] in ("", state)), key=lambda row: row["state"])


class Study:
    """The state "" is all states together. Accident years are never pooled with policy years."""

    def __init__(self, rows: pd.DataFrame, choices: Choices) -> None:
        self.rows, self.choices = rows, choices
        self.by_accident = set(rows.loc[rows["by_accident"], "state"])
        self._patterns: dict[tuple[str, str], Pattern | None] = {}
        self._used: set[tuple[Any, ...]] = set()
        self._slices: dict[tuple[str, str], Columns] = {}

    def __getstate__(self) -> dict[str, Any]:
        """What is sliced from the rows is quicker to slice again than to read."""
        kept = {name: own for name, own in vars(self).items() if name not in ("_by_state", "_columns")}
        return kept | {"_slices": {}}

    @cached_property
    def _by_state(self) -> dict[str, np.ndarray]:
        accident = self.rows["by_accident"].to_numpy()
        pools = {"": np.flatnonzero(~accident | accident.all()), ACCIDENT_YEARS: np.flatnonzero(accident)}
        return self.rows.groupby("state").indices | pools

    @cached_property
    def _columns(self) -> Columns:
        return patterns.numbered(self.rows)

    def _places(self, state: str) -> np.ndarray:
        return self._by_state.get(state, np.arange(0))

    def of(self, state: str) -> pd.DataFrame:
        return self.rows.take(self._places(state))

    def columns(self, state: str, *names: str) -> Columns:
        """As `of`, but `numbered`."""
        return Columns.of(self._columns, *names).take(self._places(state))

    def complete_at(self, state: str) -> int:
        """The age at which a year's last accident has happened."""
        if not self.by_accident:
            return 24
        own = self.rows["by_accident"].to_numpy()[self._places(state)]
        return 12 if len(own) and own.all() else 24

    def amounts(self, measure: str, state: str) -> pd.DataFrame:
        places = self._places(state)
        places = places[~np.isnan(self.rows[measure].to_numpy()[places])]
        own = {name: self.rows[name].array.take(places) for name in (*SERIES, "age")}
        return pd.DataFrame(own | {"amount": self.rows[measure].to_numpy()[places]}, self.rows.index[places])

    def _amounts(self, measure: str, state: str) -> Columns:
        if (measure, state) not in self._slices:
            self._slices[measure, state] = patterns.amounts_of(self.columns(state), measure)
        return self._slices[measure, state]

    def is_given(self, measure: str, state: str) -> bool:
        return bool(len(self._amounts(measure, state)["amount"]))

    def has_dollars(self, measure: str, state: str) -> bool:
        return bool(self._amounts(measure, state)["amount"].any())

    def uses(self, table: str, row: Row) -> bool:
        """Whether some pattern that was asked for has taken up a row of people's tables."""
        return (table, *row.values()) in self._used

    def _use(self, table: str, rows: list[Row]) -> None:
        self._used |= {(table, *row.values()) for row in rows}

    def pattern(self, measure: str, state: str) -> Pattern | None:
        if (measure, state) not in self._patterns:
            self._patterns[measure, state] = self._pattern(measure, state)
        return self._patterns[measure, state]

    def pool_of(self, state: str) -> str:
        return ACCIDENT_YEARS if state in self.by_accident else ""

    def _links(self, measure: str, state: str) -> Pattern | None:
        """Its ratios are yet to be averaged."""
        own, given = self._amounts(measure, state), self.is_given(measure, state)
        if state in ("", ACCIDENT_YEARS):
            return patterns.plain_pattern(own) if given else None
        if not (pooled := self.pattern(measure, self.pool_of(state))):
            return None
        if not given or self.choices.pooled:
            return pooled
        ages, found, borrowed = patterns.borrowing(own, pooled)
        return Pattern(ages, found, {}, {}, Tail(), borrowed, patterns.other_calendars(own, ages))

    def _pattern(self, measure: str, state: str) -> Pattern | None:
        if not (bare := self._links(measure, state)):
            return None
        choices = self.choices
        whole = self.pattern(WHOLE_OF[measure], state) if measure in WHOLE_OF else None
        left_out = [
            row
            for each in (measure, WHOLE_OF.get(measure, ""))
            for row in choices.rows("excluded", each, state)
            if row["year"] in bare.links.get(row["age"], {})
        ]
        self._use("excluded", left_out)
        excluded = {(row["year"], row["age"]) for row in left_out}
        average = patterns.averages(bare.links, choices.average, choices.latest, excluded)
        selected = dict(average)
        if measure == "premium":
            # Many carriers give it once. It hardly moves after the year is complete.
            complete = self.complete_at(state)
            selected |= {age: 1.0 for age, link in average.items() if age >= complete and not link > 0}
        # A ratio selected for all losses moves indemnity and medical in proportion.
        for row in choices.rows("selected", WHOLE_OF[measure], state) if whole else []:
            if whole and row["age"] in selected and row["age"] in whole.average:
                selected[row["age"]] = patterns.in_proportion(
                    average[row["age"]], whole.average[row["age"]], row["factor"]
                )
        own = [row for row in choices.rows("selected", measure, state) if row["age"] in selected]
        selected |= {row["age"]: row["factor"] for row in own}
        self._use("selected", own)
        averaged = patterns.averaged_years(bare.links, choices.latest, excluded)
        pattern = replace(bare, average=average, selected=selected, averaged=averaged)
        return replace(pattern, tail=self._tail(measure, state, pattern, whole))

    def _entered_tail(self, measure: str, state: str, pattern: Pattern) -> float | None:
        """Ratios selected from the last age or later are a tail."""
        entered = self.choices.rows("tails", measure, state)[-1:]
        later = (
            row for row in self.choices.rows("selected", measure, state) if row["age"] >= pattern.ages[-1]
        )
        beyond = list({row["age"]: row for row in later}.values())
        if entered and (entered[0]["state"] or not any(row["state"] for row in beyond)):
            self._use("tails", entered)
            return patterns.tail_left(entered[0]["factor"], entered[0]["age"], pattern.selected)
        self._use("selected", beyond)
        return math.prod(row["factor"] for row in beyond) if beyond else None

    def _to_reported(self, measure: str, state: str, age: int) -> float:
        """Paid losses end where the reported ones do, which a curve through their own ratios misses."""
        other = REPORTED_OF[measure]
        pooled = self.choices.pooled or age not in self._amounts(measure, state)["age"]
        rows = self.columns(self.pool_of(state) if pooled else state, "age", measure, other)
        both = rows.take(rows["age"] == age).having(measure).having(other)
        reported = self.pattern(other, state)
        to_reported = ratio(both[other].sum(), both[measure].sum())
        return to_reported * reported.from_age(age) if reported else math.nan

    def _tail(self, measure: str, state: str, pattern: Pattern, whole: Pattern | None) -> Tail:
        fits = {} if measure == "premium" else tails.fits(pattern.yearly_ratios(self.complete_at(state)))
        if entered := self._entered_tail(measure, state, pattern):
            return Tail(entered, "entered", fits)
        if whole and whole.tail.source == "entered":
            return replace(whole.tail, fits=fits)
        if measure in REPORTED_OF and (factor := self._to_reported(measure, state, pattern.ages[-1])) > 0:
            return Tail(factor, "reported", fits)
        wanted = self.choices.tail
        fit = (
            tails.likelier(fits)
            if wanted == "fitted"
            else {str(name): one for name, one in fits.items()}.get(wanted)
        )
        return Tail(fit.tail, fit.curve, fits) if fit else Tail(1.0, "none", fits)

    def unfitted_growth(self, measure: str, state: str) -> float | None:
        """The last year's, where losses still grow and no curve could be fitted."""
        pattern = self.pattern(measure, state)
        if not pattern or pattern.tail.source != "none" or self.choices.tail == "none":
            return None
        last = math.prod(link for age, link in pattern.selected.items() if age >= pattern.ages[-2:][0])
        return last - 1 if last > STILL_GROWING else None

    def has_parts(self, whole: str, state: str) -> bool:
        own = state if not self.choices.pooled and self.is_given(whole, state) else self.pool_of(state)
        return all(self.has_dollars(part, own) for part in PARTS_OF[whole])

    def parts(self, whole: str, state: str) -> list[Pattern]:
        """Indemnity's and medical's, where both have losses and each ratio that their total has.

        Once someone has chosen anything in either, both stay, and a ratio that one lacks must be selected.
        """
        if not self.has_parts(whole, state):
            return []
        total, *found = (self.pattern(measure, state) for measure in (whole, *PARTS_OF[whole]))
        if not total:
            return []
        kept = [one for one in found if one and one.ages[-1] >= total.ages[-1]]
        choices = self.choices
        if not any(choices.rows(table, part, state) for table in choices.tables for part in PARTS_OF[whole]):
            known = [age for age, factor in total.ultimate.items() if factor > 0]
            kept = [one for one in kept if all(one.from_age(age) > 0 for age in known)]
        return kept if len(kept) == len(PARTS) else []
