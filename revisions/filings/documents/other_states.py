"""What a department may see of other states: only sums that show no carrier's figures."""

from collections.abc import Collection
from functools import cached_property

import pandas as pd

from experience import reports
from revisions.concealment.cells import cell_contributions
from revisions.concealment.ledger import with_carriers
from revisions.ratemaking.disclosure import Contributions
from revisions.ratemaking.level.valuations import MEASURES
from revisions.runs.results import Results
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.source import Source
from revisions.worksheets.development.compute import developed
from revisions.worksheets.trend.compute import is_pooled
from revisions.worksheets.trend.definition import TREND

WITHHELD = "It would show the figures of one or two carriers in other states."


def _unsafe(rows: pd.DataFrame, by: list[str], amounts: list[str]) -> pd.DataFrame:
    """The rows of the sums that are. Figures that the staff typed are no carrier's."""
    rows = with_carriers(rows[rows["carrier"] != ""])
    sums = Contributions.of(rows, by, amounts)
    return rows[sums.unsafe()[sums.sums]]


def _thin(rows: pd.DataFrame, by: list[str], *amounts: str) -> bool:
    """With no amounts, the carriers are only counted."""
    if not amounts:
        rows, amounts = rows.drop_duplicates([*by, "carrier"]).assign(one=1), ("one",)
    return not _unsafe(rows, by, list(amounts)).empty


class OtherStates:
    """A department knows its own state's figures, so they never help to make a sum safe."""

    def __init__(self, results: Results, source: Source, state: str) -> None:
        self.results, self.source, self.state = results, source, state

    @cached_property
    def _reports(self) -> pd.DataFrame:
        rows, basis = self.results.converted.inputs.cards, self.results.basis
        used = basis.states.loc[basis.states["converted"], "state"]
        own = rows["state"].isin(used) & (rows["state"] != self.state)
        return rows[own & rows["year"].isin(basis.settings.policy_years)]

    @cached_property
    def _cards(self) -> pd.DataFrame:
        rows = cell_contributions(self.results.converted)
        rows = rows[rows["state"] != self.state]
        return rows.assign(code=rows["class_code"].map(self.results.converted.keys))

    def _within(self, states: Collection[str], years: Collection[int] = ()) -> pd.DataFrame:
        rows = self._cards[self._cards["state"].isin(states)]
        return rows[rows["year"].isin(years)] if years else rows

    def _unsafe_classes(self, rows: pd.DataFrame, by: list[str]) -> set[str]:
        return set(
            _unsafe(rows, by, rows.filter(regex="^(payroll|losses)").columns.tolist())["code"].unique()
        )

    @cached_property
    def _scopes(self) -> dict[str, list[set[str]]]:
        """For each wider scope, the unsafe classes in its other states, and in those beyond a narrower."""
        found, narrower = {}, set[str]()
        for scope in self.results.reaching(self.state)[1:]:
            within = {one for one in self.results.states if scope in self.results.reaching(one)}
            found[scope] = [
                self._unsafe_classes(self._within(own), ["code"]) for own in (within, within - narrower)
            ]
            narrower = within
        return found

    def scopes_shown(self, code: str) -> list[str]:
        """Two sums are shown together only if their difference is safe too. The nation's comes first."""
        shown = [scope for scope, (whole, _) in self._scopes.items() if code not in whole]
        return [
            self.state,
            *(shown if len(shown) < 2 or code not in self._scopes[shown[1]][1] else shown[1:]),
        ]

    @cached_property
    def _basic(self) -> pd.DataFrame:
        settings = self.results.settings
        return self._within([settings.basic_state or ""], settings.basic_years or ())

    def unsafe_in_basic(self, codes: Collection[str], *, together: bool = False) -> set[str]:
        """Those of some classes whose basic experience is unsafe: each alone, or else added up."""
        return self._unsafe_classes(
            self._basic[self._basic["code"].isin(codes)], [] if together else ["code"]
        )

    def _thin_by(self, rows: pd.DataFrame, key: str) -> bool:
        pools = {code: str(own.get(key, "")) for code, own in self.results.classes.items()}
        return bool(self._unsafe_classes(rows.assign(pool=rows["code"].map(pools)), ["pool"]))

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
                if _thin(rows, ["year", "age"], "amount"):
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
                or self._thin_by(self._cards, "industry_group")
            )
        if worksheet.name == "expense":
            rows = self._others(self.source.records.schedule("schedule_w"))
            money = (one.name for one in reports.SCHEDULES["schedule_w"].fields if one.type == "money")
            return _thin(rows, [], *money)
        if key := {"differentials": "code", "average-values": "schedule"}.get(worksheet.name):
            return self._thin_by(self._basic, key)
        if worksheet.name == "credibility" or (not worksheet.by_state and worksheet.name != "limit-factors"):
            key = {"excess": "hazard_group", "credibility": ""}.get(worksheet.name, "code")
            return self._thin_by(self._cards, key)
        return False
