"""What a department may see of other states: sums over three carriers or more."""

from collections.abc import Collection, Iterable
from functools import cached_property

import pandas as pd

from experience import reports
from revisions.exhibits.concealment import FEWEST_CARRIERS
from revisions.ratemaking.level.valuations import MEASURES
from revisions.runs.results import Results
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.source import Source
from revisions.worksheets.development.compute import developed
from revisions.worksheets.trend.compute import is_pooled
from revisions.worksheets.trend.definition import TREND

WITHHELD = "It would show other states' figures from fewer than three carriers."


def _thin(rows: pd.DataFrame, by: list[str]) -> bool:
    counts = rows.groupby([rows[name] for name in by] or [0] * len(rows))["carrier"].nunique()
    return bool((counts < FEWEST_CARRIERS).any())


class OtherStates:
    """A department knows its own state's figures, so they never help to make up the three."""

    def __init__(self, results: Results, source: Source, state: str) -> None:
        self.results, self.source, self.state = results, source, state
        self._by_class: dict[tuple[frozenset[str], tuple[int, ...]], dict[str, set[str]]] = {}

    @cached_property
    def _reports(self) -> pd.DataFrame:
        rows, basis = self.results.converted.inputs.cards, self.results.basis
        used = basis.states.loc[basis.states["converted"], "state"]
        own = rows["state"].isin(used) & (rows["state"] != self.state)
        return rows[own & rows["year"].isin(basis.settings.policy_years)]

    @cached_property
    def _cards(self) -> pd.DataFrame:
        rows = reports.classes_reported(self._reports)
        codes = rows["class_code"].astype("category")
        place = pd.Index(self._reports["id"]).get_indexer(rows["report_id"])
        keys = pd.Categorical([self.results.converted.keys.get(code, code) for code in codes.cat.categories])
        return pd.DataFrame(
            {name: pd.Categorical(self._reports[name])[place] for name in ("carrier", "state", "year")}
            | {"code": keys[codes.cat.codes]}
        )

    def carriers(self, states: Collection[str], years: Iterable[int] = ()) -> dict[str, set[str]]:
        """By class, in those of some states that are not the department's."""
        key = frozenset(states), tuple(years)
        if key not in self._by_class:
            rows = self._cards[self._cards["state"].isin(key[0])]
            rows = rows[rows["year"].isin(key[1])] if key[1] else rows
            found = self._by_class[key] = {}
            pairs = rows[["code", "carrier"]].drop_duplicates()
            for code, carrier in zip(pairs["code"].tolist(), pairs["carrier"].tolist(), strict=True):
                found.setdefault(code, set()).add(carrier)
        return self._by_class[key]

    @cached_property
    def _scopes(self) -> dict[str, list[dict[str, set[str]]]]:
        """For each wider scope, its other states, and then those that a narrower one leaves."""
        found, narrower = {}, set[str]()
        for scope in self.results.reaching(self.state)[1:]:
            within = {one for one in self.results.states if scope in self.results.reaching(one)}
            found[scope], narrower = [self.carriers(within), self.carriers(within - narrower)], within
        return found

    def scopes_shown(self, code: str) -> list[str]:
        """Two sums are shown together only if their difference is safe too. The nation's comes first."""

        def safe(carriers: dict[str, set[str]]) -> bool:
            return not 0 < len(carriers.get(code, ())) < FEWEST_CARRIERS

        shown = [scope for scope, (whole, _) in self._scopes.items() if safe(whole)]
        return [self.state, *(shown if len(shown) < 2 or safe(self._scopes[shown[1]][1]) else shown[1:])]

    def in_basic(self) -> dict[str, set[str]]:
        settings = self.results.settings
        return self.carriers([settings.basic_state or ""], settings.basic_years or ())

    def _thin_by(self, carriers: dict[str, set[str]], key: str) -> bool:
        pools: dict[str, set[str]] = {}
        for code, own in carriers.items():
            pools.setdefault(str(self.results.classes[code].get(key, "")), set()).update(own)
        return any(len(own) < FEWEST_CARRIERS for own in pools.values())

    def _others(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["state"] != self.state]

    def _triangles_thin(self) -> bool:
        development = developed(self.source).development
        study = development.study
        for measure in MEASURES:
            pattern = study.pattern(measure, self.state)
            if pattern and (
                study.choices.pooled or study.amounts(measure, self.state).empty or pattern.borrowed
            ):
                rows = self._others(study.amounts(measure, study.pool_of(self.state)))
                if _thin(rows[rows["amount"] != 0], ["year", "age"]):
                    return True
        # Where the call has only totals, the cards' own triangles divide them.
        cards = development.cards.rows if development.from_call and study.choices.pooled else None
        return cards is not None and _thin(self._others(cards), ["year", "age"])

    def withholds(self, worksheet: WorksheetDefinition) -> bool:
        """Whether a worksheet's working, for this state, would show a thinner sum."""
        if len(self.results.states) == 1:
            return False
        if worksheet.name == "excess" and self.source.applied(worksheet.name) == "curves":
            return False
        if worksheet.name == "development":
            return self._triangles_thin()
        if worksheet is TREND:
            call = self._others(self.source.records.schedule("loss_ratios"))
            return is_pooled(Given(self.source, TREND)) and (
                _thin(call.assign(year=call["policy_year"].fillna(call["accident_year"])), ["year"])
                or _thin(self._others(self.source.records.register("cards", superseded=True)), ["year"])
                or _thin(self._reports, ["year"])
                or self._thin_by(self.carriers(self.results.states), "industry_group")
            )
        if worksheet.name == "expense":
            rows = self._others(self.source.records.schedule("schedule_w"))
            money = (one.name for one in reports.SCHEDULES["schedule_w"].fields if one.type == "money")
            return any(_thin(rows[rows[name].fillna(0) != 0], []) for name in money)
        if key := {"differentials": "code", "average-values": "schedule"}.get(worksheet.name):
            return self._thin_by(self.in_basic(), key)
        if worksheet.name == "credibility" or (not worksheet.by_state and worksheet.name != "limit-factors"):
            key = {"excess": "hazard_group", "credibility": ""}.get(worksheet.name, "code")
            return self._thin_by(self.carriers(self.results.states), key)
        return False
