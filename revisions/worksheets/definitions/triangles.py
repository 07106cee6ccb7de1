"""The triangles behind Development, with what people have selected in them."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from experience import reports
from experience.ages import age_in_months
from experience.kinds import LOSSES
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive import patterns
from revisions.ratemaking.derive.patterns import SERIES, Pattern, develop_apart
from revisions.ratemaking.derive.policy_years import nearest_year
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.worksheets.frame import Given
from revisions.worksheets.inputs import for_state
from revisions.worksheets.source import Source

MEASURES = {
    "incurred_losses": "Incurred losses",
    "paid_losses": "Paid losses",
    "premium": "Premium",
    "indemnity": "Incurred indemnity",
    "medical": "Incurred medical",
    "paid_indemnity": "Paid indemnity",
    "paid_medical": "Paid medical",
}
PARTS_OF = {"incurred_losses": PARTS, "paid_losses": ("paid_indemnity", "paid_medical")}
WHOLE_OF = {part: whole for whole, parts in PARTS_OF.items() for part in parts}
COLUMNS = [*SERIES, "age", *MEASURES]


def _in_dollars(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.rename(columns={"policy_year": "year"}).reindex(columns=[*COLUMNS, "report"])
    rows[list(MEASURES)] = rows[list(MEASURES)].astype("float64") / 100
    return rows.astype({"carrier": "str", "state": "str", "year": "int64", "age": "int64"})


def call_rows(source: Source) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        rows = source.schedule("loss_ratios").sort_values("valued")
        rows = rows.rename(columns={f"incurred_{part}": part for part in PARTS})
        rows = _in_dollars(rows.assign(age=age_in_months(rows["policy_year"], rows["valued"])))
        return rows.drop_duplicates([*SERIES, "age"], keep="last")

    return source.raw("call valuations", make)


def card_rows(source: Source, first_report: int) -> pd.DataFrame:
    """A line for each report, superseded or not. Its date gives its age, or else its number does."""

    def sums() -> pd.DataFrame:
        register = reports.with_superseded(source.register("cards"))
        cards = reports.rows_of(register, reports.SCHEDULES["cards"], sparse=True)
        amounts = {
            "incurred_losses": cards[[name for name in LOSSES if name in cards]].sum(axis=1),
            "medical": cards.get("medical_losses", 0),
            "premium": cards.get("premium", 0),
        }
        by = [cards[key] for key in ("carrier", "state", "policy_year", "report")]
        found = pd.DataFrame(amounts).groupby(by).sum()
        found["valued"] = cards["valued"].groupby(by).first() if "valued" in cards else None
        return found.assign(indemnity=found["incurred_losses"] - found["medical"]).reset_index()

    def make() -> pd.DataFrame:
        rows = source.raw("card reports", sums)
        age = age_in_months(rows["policy_year"], rows["valued"]).fillna(
            first_report + 12 * (rows["report"] - 1)
        )
        return (
            _in_dollars(rows.assign(age=age))
            .sort_values("report")
            .drop_duplicates([*SERIES, "age"], keep="last")
        )

    return source.raw(("card valuations", first_report), make)


def _developing(rows: pd.DataFrame) -> set[str]:
    """The states in which some carrier has valued a year's losses twice."""
    rows = rows.dropna(subset=list(PARTS_OF), how="all")
    return set(rows.loc[rows.duplicated(SERIES), "state"])


def valuations(given: Given) -> tuple[pd.DataFrame, set[str]]:
    """Each carrier's valuations, and the states for which they come from the call."""
    call = call_rows(given.source)
    if given["source"] == "call":
        return call, set(call["state"])
    cards = card_rows(given.source, given["first_report"])
    if given["source"] == "cards":
        return cards, set()
    with_losses = set(call.dropna(subset=list(PARTS_OF), how="all")["state"])
    states = _developing(call) | (with_losses - _developing(cards))
    return pd.concat([call[call["state"].isin(states)], cards[~cards["state"].isin(states)]]), states


def summed(rows: pd.DataFrame) -> pd.DataFrame:
    """By state, year and age. A sum that lacks a carrier is not shown: it would give that carrier away."""
    cells = rows.groupby(["state", "year", "age"])[list(MEASURES)]
    carriers = (
        rows.groupby(["state", "year"])["carrier"].nunique().reindex(cells.size().index.droplevel("age"))
    )
    return cells.sum().where(cells.count().eq(carriers.to_numpy(), axis=0)).reset_index()


def middle_ages(rows: pd.DataFrame) -> dict[int, float]:
    """Of each year's latest reports."""
    latest = rows.sort_values("age").drop_duplicates(SERIES, keep="last")
    return {int(year): float(age) for year, age in latest.groupby("year")["age"].median().items()}


def _with_overrides(given: Given, rows: pd.DataFrame) -> pd.DataFrame:
    """A year with a typed figure is taken as the table has it, with the carriers as one."""
    overrides = given.overrides("valuations")
    struck = [(row["state"], row["year"], row["age"]) for row in overrides if row.get("struck")]
    typed = [(row["state"], row["year"]) for row in overrides if not row.get("struck")]
    kept = ~pd.MultiIndex.from_frame(rows[["state", "year", "age"]]).isin(struck)
    if not typed:
        return rows[kept]
    table = given.frame("valuations").assign(carrier="")
    for whole, parts in PARTS_OF.items():
        # A total that was typed alone would otherwise be passed over for its parts.
        table.loc[(table[whole] - table[list(parts)].sum(axis=1)).abs() > 1, list(parts)] = np.nan
    rows, table = (
        each[pd.MultiIndex.from_frame(each[["state", "year"]]).isin(typed) == wanted]
        for each, wanted in ((rows[kept], False), (table, True))
    )
    return pd.concat([rows, table])


@dataclass
class Study:
    """The patterns of one set of valuations. The state "" is all states together."""

    given: Given
    rows: pd.DataFrame
    from_call: set[str]

    def __post_init__(self) -> None:
        self._patterns: dict[tuple[str, str], Pattern | None] = {}
        self._amounts: dict[tuple[str, str], pd.DataFrame] = {}
        self._by_state = dict(list(self.rows.groupby("state"))) | {"": self.rows}
        # The rows of people's tables that some pattern has taken up.
        self.used: set[tuple[object, ...]] = set()

    @cached_property
    def tables(self) -> dict[str, list[Row]]:
        return {name: self.given.rows(name) for name in ("selected", "excluded", "tails")}

    def amounts(self, measure: str, state: str) -> pd.DataFrame:
        if (measure, state) not in self._amounts:
            rows = self._by_state.get(state, self.rows[:0])
            self._amounts[measure, state] = rows[[*SERIES, "age"]].assign(amount=rows[measure]).dropna()
        return self._amounts[measure, state]

    def chosen(self, table: str, measure: str, state: str) -> list[Row]:
        return [row for row in for_state(self.tables[table], state) if row["measure"] == measure]

    def _use(self, table: str, rows: list[Row]) -> None:
        self.used |= {(table, *self.given.worksheet.table(table).key_of(row)) for row in rows}

    def pattern(self, measure: str, state: str) -> Pattern | None:
        if (measure, state) not in self._patterns:
            self._patterns[measure, state] = self._pattern(measure, state)
        return self._patterns[measure, state]

    def _links(self, measure: str, state: str) -> tuple[list[int], patterns.Links, list[int]]:
        own = self.amounts(measure, state)
        if not state:
            ages = patterns.ages_of(own)
            return ages, patterns.links(own, ages), []
        pooled = self.pattern(measure, "")
        assert pooled
        if own.empty or self.given["pooled"] == "yes":
            return pooled.ages, pooled.links, []
        return patterns.borrowing(own, pooled)

    def _pattern(self, measure: str, state: str) -> Pattern | None:
        if self.rows[measure].isna().all():
            return None
        ages, found, borrowed = self._links(measure, state)
        whole = self.pattern(WHOLE_OF[measure], state) if measure in WHOLE_OF else None
        measures = [measure, *([WHOLE_OF[measure]] if whole else [])]
        left_out = [
            row
            for each in measures
            for row in self.chosen("excluded", each, state)
            if row["year"] in found.get(row["age"], {})
        ]
        self._use("excluded", left_out)
        average = patterns.averages(
            found,
            self.given["average"],
            self.given["latest"],
            {(row["year"], row["age"]) for row in left_out},
        )
        selected = dict(average)
        # A ratio selected for all losses moves indemnity and medical in proportion.
        for row in self.chosen("selected", WHOLE_OF[measure], state) if whole else []:
            if whole and row["age"] in selected and row["age"] in whole.average:
                selected[row["age"]] = patterns.in_proportion(
                    average[row["age"]], whole.average[row["age"]], row["factor"]
                )
        own = [row for row in self.chosen("selected", measure, state) if row["age"] in selected]
        selected |= {row["age"]: row["factor"] for row in own}
        self._use("selected", own)
        tail = self._tail(measure, state, ages[-1], selected)
        return Pattern(ages, found, average, selected, tail or (whole.tail if whole else 1.0), borrowed)

    def beyond(self, measure: str, state: str, last: int) -> list[Row]:
        """Ratios selected from the last age or later are a tail."""
        return list(
            {
                row["age"]: row for row in self.chosen("selected", measure, state) if row["age"] >= last
            }.values()
        )

    def _tail(self, measure: str, state: str, last: int, selected: dict[int, float]) -> float | None:
        tails, beyond = self.chosen("tails", measure, state)[-1:], self.beyond(measure, state, last)
        if tails and (tails[0]["state"] or not any(row["state"] for row in beyond)):
            self._use("tails", tails)
            return patterns.tail_left(tails[0]["factor"], tails[0]["age"], selected)
        self._use("selected", beyond)
        return math.prod(row["factor"] for row in beyond) if beyond else None

    def has_parts(self, whole: str, state: str) -> bool:
        own = state if self.given["pooled"] == "no" and len(self.amounts(whole, state)) else ""
        return all(self.amounts(part, own)["amount"].any() for part in PARTS_OF[whole])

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
        if not any(self.chosen(table, part, state) for table in self.tables for part in PARTS_OF[whole]):
            known = [age for age, factor in total.ultimate.items() if factor > 0]
            kept = [one for one in kept if all(one.from_age(age) > 0 for age in known)]
        return kept if len(kept) == len(PARTS) else []


def study_of(given: Given) -> Study:
    def make() -> Study:
        rows, from_call = valuations(given)
        return Study(given, _with_overrides(given, rows), from_call)

    return given.source.shared("study", make)


def study_of_cards(given: Given) -> Study:
    """For what the call does not show: indemnity apart from medical, or incurred losses at all."""
    return given.source.shared(
        "study of cards", lambda: Study(given, card_rows(given.source, given["first_report"]), set())
    )


def parts_of_cards(given: Given, state: str) -> list[Pattern]:
    """Where the call has only totals, the cards' own indemnity and medical, if they reach as far."""
    study, whole = study_of(given), "incurred_losses"
    total = study.pattern(whole, state)
    if state not in study.from_call or not total or study.parts(whole, state):
        return []
    parts = study_of_cards(given).parts(whole, state)
    return parts if parts and parts[0].ages[-1] >= total.ages[-1] else []


def measures_used(given: Given) -> list[str]:
    """The triangles that reach one state's rates. A total is idle where its parts are developed apart."""
    study, state, found = study_of(given), given.state, []
    own = study.rows[study.rows["state"] == state]
    for whole in dict.fromkeys([given["losses"], "incurred_losses"]):
        parts = PARTS_OF[whole] if study.parts(whole, state) else ()
        undivided = own.dropna(subset=whole)[list(PARTS_OF[whole])].isna().any(axis=None)
        together = whole == "incurred_losses" and given.stored.applied == "together"
        found += [*parts, *[whole] * bool(not parts or undivided or together)]
    return found + ["premium"] * bool(
        state in study.from_call and study.amounts("premium", "")["amount"].any()
    )


def mix_factor(given: Given, state: str, year: int, age: int) -> float:
    """A triangle of totals has the older years' mix of indemnity and medical. This gives a year its own."""
    parts = parts_of_cards(given, state) if given["losses"] == "incurred_losses" else []
    cards = study_of_cards(given) if parts else None
    if not cards or not (total := cards.pattern("incurred_losses", state)):
        return 1.0

    def ultimate_by_year() -> dict[int, list[float]]:
        own = cards.rows[cards.rows["state"] == state].drop_duplicates(SERIES, keep="last")
        return {int(at): develop_apart(parts, rows)[1] for at, rows in own.groupby("year")}

    known = given.source.kept(("ultimate parts", state), ultimate_by_year)
    amounts = known[nearest_year(known, year)] if known else [0.0, 0.0]
    return patterns.mix_factor(total, parts, amounts, age)


def ultimates(given: Given) -> pd.DataFrame:
    """By state and year, over the carriers with both premium and losses, each developed from its own age."""

    def make() -> pd.DataFrame:
        study, whole, call = study_of(given), given["losses"], call_rows(given.source)
        # A call with one valuation of each year is developed as the cards develop.
        undeveloped = set(call["state"]) - study.from_call if given["source"] == "auto" else set()
        rows = pd.concat(
            [study.rows[~study.rows["state"].isin(undeveloped)], call[call["state"].isin(undeveloped)]]
        )
        latest = (
            rows.dropna(subset=["premium", whole]).sort_values("age").drop_duplicates(SERIES, keep="last")
        )
        found = []
        for state, own in latest.groupby("state"):
            total, premium, parts = (
                study.pattern(whole, state),
                study.pattern("premium", state),
                study.parts(whole, state),
            )
            # Cards with no premium say nothing of how it develops.
            premium = premium if study.amounts("premium", "")["amount"].any() else None
            in_use = patterns.StatePatterns(premium, total, parts)
            for row in records(own):
                age, year = row["age"], row["year"]
                mix = given.source.kept(
                    ("mix", state, year, age), partial(mix_factor, given, state, year, age)
                )
                divided = [row[measure] for measure in PARTS_OF[whole]]
                line = {"carrier": row["carrier"], "state": state, "year": year}
                line |= in_use.develop(age, row["premium"], row[whole], divided, mix)
                found.append(line | {"from_call": state in study.from_call | undeveloped})
        names = [
            "premium",
            *(
                f"{name}{part}"
                for name in ("reported", "ultimate")
                for part in ("", "_indemnity", "_medical")
            ),
        ]
        table = pd.DataFrame(found, columns=[*SERIES, "from_call", *names])
        return table.astype(
            {"carrier": "str", "state": "str", "year": "int64", "from_call": "bool"}
            | dict.fromkeys(names, "float64")
        )

    return given.source.shared("ultimates", make)


def years_used(source: Source) -> list[int]:
    """The policy years and the call's later ones. If those are under three, its earlier ones make five."""
    rows = call_rows(source).dropna(subset="premium")
    called = set(rows.loc[rows["premium"] != 0, "year"].tolist())
    years = {*source.years, *(year for year in called if year > source.years[-1])}
    return sorted(
        years if len(years) > 2 else years | {year for year in called if max(years) - 5 < year < min(years)}
    )
