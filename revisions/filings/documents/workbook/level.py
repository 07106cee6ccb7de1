"""Development, trend and the indication as live formulas, each feeding the factors that the rates use."""

from statistics import fmean

import pandas as pd

from ratecouncil.formats import blank
from ratecouncil.rows import Row
from revisions.filings.documents.other_states import WITHHELD
from revisions.filings.documents.support import Support
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.factors import is_banded, losses_by_part
from revisions.ratemaking.level.indication import Level
from revisions.ratemaking.load import in_use
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.development.definition import DEVELOPMENT
from revisions.worksheets.projection.definition import PROJECTION
from revisions.worksheets.rate_level.definition import RATE_LEVEL
from revisions.worksheets.statewide.compute import sound_levels
from revisions.worksheets.statewide.definition import STATEWIDE
from revisions.worksheets.trend.compute import trends
from revisions.worksheets.trend.definition import TREND

from .page import PERCENT, Page, Term, called, live, total
from .rates import Workbook
from .trend import REST, annual_changes
from .triangles import Triangles


class LevelSheets:
    """`factors` gains a formula for each factor of the revision that one of these exhibits gave."""

    def __init__(self, book: Workbook, support: Support) -> None:
        self.book, self.support, self.source, self.state = book, support, support.source, support.state
        self.places, self.factors = book.settings.factor_places, dict[int, Term]()
        self.level = sound_levels(self.source).get(self.state) if STATEWIDE in support.behind else None
        self.earlier = next((one for one in (RATE_LEVEL, PROJECTION) if one in support.behind), None)
        wanted = {
            "Indication": bool(self.level or self.earlier),
            "Trend": bool(self.level) or TREND in support.behind,
            "Triangles": DEVELOPMENT in support.behind,
        }
        self.pages = {title: Page(book.book, title) for title, made in wanted.items() if made}
        self.triangles: Triangles | None = None
        self.trends: dict[tuple[int, str], Term] = {}
        self._years: dict[tuple[int, str], dict[str, Term]] = {}

    def _given_by(self, worksheet: WorksheetDefinition) -> list[Row]:
        """A stale exhibit no longer gives the factors in the rates, so those stay as inputs."""
        fresh = worksheet in self.support.behind and not self.support.is_stale(worksheet)
        return [row for row in self.book.entered_used() if fresh and row["worksheet"] == worksheet.name]

    def _part(self, row: Row) -> str:
        covers = losses_by_part(self.book.settings)
        return next((part for part in PARTS if row["loss"] in covers[part]), "")

    def _link(
        self, page: Page, worksheet: WorksheetDefinition, found: dict[int, Term | None], heading: str
    ) -> None:
        rows = [row for row in self._given_by(worksheet) if found.get(row["id"])]
        if rows:
            page.head(
                "The factors that the class experience takes", "For", heading, REST, "Unrounded", "Factor"
            )
        for row in rows:
            term = found[row["id"]]
            assert term
            page.line(self.book.described(row))
            exact = term.value if term.to(self.places).gives(row["value"]) else row["value"]
            self.factors[row["id"]] = page.put(
                page.scaled(term, exact, 6).to(self.places), self.places, bold=True
            )

    def write(self) -> None:
        if page := self.pages.get("Triangles"):
            self.triangles = triangles = Triangles(page, self.support)
            found = {
                row["id"]: triangles.to_ultimate(self._part(row), int(row["policy_year"]), False)
                for row in self._given_by(DEVELOPMENT)
            }
            self._link(page, DEVELOPMENT, found, "To ultimate")
        if self.level:
            self._developed(self.pages["Indication"], self.level.parts)
        if page := self.pages.get("Trend"):
            self._trend(page)
        if self.level:
            self._indication(self.pages["Indication"], self.level)
        elif self.earlier:
            self._loss_ratios(self.pages["Indication"], self.earlier)

    def _ultimate(self, part: str, year: int) -> Term | None:
        return self.triangles.to_ultimate(part, year, True) if self.triangles else None

    def _latest(self, part: str, year: int) -> Term | None:
        return self.triangles.latest(part, year) if self.triangles else None

    def _premium(self, page: Page, year: int, value: float, from_call: bool) -> Term:
        """Three cells: as developed, what brings it to present rates, and their product."""
        latest, factor = (
            (self._latest("premium", year), self._ultimate("premium", year)) if from_call else (None, None)
        )
        return page.scaled(latest * factor if latest and factor else None, value, 0)

    def _developed(self, page: Page, parts: pd.DataFrame) -> None:
        page.head(
            "Premium at present rates",
            "Policy year",
            "Premium ($)",
            "× To present rates",
            "At present rates ($)",
        )
        premiums = {
            year: self._premium(page.line(str(year)), year, own["premium"].iloc[0], own["from_call"].iloc[0])
            for year, own in parts.groupby("year")
        }
        page.head(
            "Losses at the benefit level that is priced",
            *("Policy year", "Reported ($)", "To ultimate", REST, "Development"),
            *("Benefit level", REST, "Benefits", "Wages", "Mix of classes", "Losses ($)"),
        )
        for (year, part), row in parts[parts["reported"] != 0].sort_index(level="part").iterrows():
            page.line(f"{year} {part}")
            reported = page.put(live(self._latest(part, year), row["reported"]), 0)
            factor = (
                self._ultimate(part, year) if row["from_call"] else self.book.mean("development", year, part)
            )
            development = page.scaled(factor, row["developed"] / row["reported"])
            benefits = [self.book.mean(name, year, part) for name in ("amendment", "future_amendment")]
            law = page.scaled(
                benefits[0] * benefits[1] if benefits[0] and benefits[1] else benefits[0], row["law"]
            )
            wages = page.put(live(self.book.mean("wage_effect", year, part), row["wages"]))
            losses = page.put(reported * development * law * wages * page.put(row["mix"]), 0)
            self._years[year, part] = {"premium": premiums[year], "losses": losses}

    def _trend(self, page: Page) -> None:
        if not (trend := (found := trends(self.source)).by_state.get(self.state)):
            return
        pooled, withheld = found.pooled, self.support.others.withholds(TREND)
        note = (
            f"The years are withheld. {WITHHELD}" if withheld else ("All states together." if pooled else "")
        )
        annual = annual_changes(page, trend, {} if pooled else self._years, note, withheld=withheld)
        rows = self._given_by(TREND) if self.source.applied(TREND.name) == "annual" else []
        wanted = {*self._years, *((int(row["policy_year"]), self._part(row)) for row in rows)}
        page.head(
            "To the period that is priced", "Policy year", "Years ahead", "Rise in wages", "Trend factor"
        )
        for year, part in sorted(key for key in wanted if key[1] in annual):
            ahead = page.line(f"{year} {part}").put(trend.ahead(year))
            wages = page.put(trend.wage_rise(year) if part in trend.selected else 1.0)
            self.trends[year, part] = page.put((annual[part] + 1) ** ahead / wages)
        terms = {row["id"]: self.trends.get((int(row["policy_year"]), self._part(row))) for row in rows}
        self._link(page, TREND, terms, "Trend factor")

    def _classes(self) -> dict[str, Term]:
        """Over the classes with a present rate. Banded loadings follow the rates, so cannot feed them."""
        sums = {
            "premium": self.book.summed("payroll", "present") / 100,
            "losses": self.book.summed("losses"),
        }
        if not is_banded(in_use(self.source.basis)).any():
            sums["multiplier"] = self.book.summed("losses", "multiplier") / sums["losses"]
            sums["constants"] = self.book.summed("payroll", "constant") / 100 / sums["premium"]
        return sums

    def _indication(self, page: Page, level: Level) -> None:
        page.head(
            "Losses at the level that is priced",
            *("Policy year", "Losses ($)", "Trend", "Excess provision", REST, "Excess", "Priced losses ($)"),
        )
        priced: dict[int, list[Term]] = {}
        for (year, part), own in self._years.items():
            row = level.parts.loc[year, part]
            losses = page.line(f"{year} {part}").put(own["losses"], 0)
            tried = (self.trends.get((year, part)), self.book.mean("trend", year, part))
            trend = page.put(next((one for one in tried if one and one.gives(row["trend"])), row["trend"]))
            excess = page.scaled(
                None if row["from_call"] else self.book.mean("excess_provision", year, part), row["excess"]
            )
            priced.setdefault(year, []).append(page.put(losses * trend * excess, 0))
        page.head("The years", "Policy year", "Loss ratio", "Weight")
        weighted, weights = [], []
        for year, weight in level.weights.items():
            premium = next((own["premium"] for key, own in self._years.items() if key[0] == year), None)
            ratio = page.line(str(year)).put(total(priced[year]) / premium if premium else 0.0, 4)
            weights.append(page.put(weight, 3))
            weighted += [] if blank(ratio.value) else [ratio * weights[-1]]
        indicated, sums = level.indicated, self._classes()
        page.head("The change")
        ratio = page.line("Weighted loss ratio").put(total(weighted) / total(weights), 4)
        multiplier = page.line("× Loadings").put(live(sums.get("multiplier"), indicated.multiplier), 4)
        constants = page.line("+ Constants, over present premium").put(
            live(sums.get("constants"), indicated.constants), 4
        )
        modification = page.line("÷ Average modification").put(indicated.modification, 4)
        change = page.line("Indicated change", bold=True).put(
            (ratio * multiplier + constants) / modification - 1, PERCENT, bold=True
        )
        page.line("80% range")
        for end in () if level.case.as_filed else level.range:
            page.put(end, PERCENT)
        selected = page.line("Selected change", bold=True).put(
            change if level.typed is None else level.selected, PERCENT, bold=True
        )
        self.book.headline = {"Indicated change": change, "Selected change": selected}
        future = [
            self.book.mean("future_amendment", year, part)
            for year, part in self._years
            if year in self.source.years
        ]
        ahead = called("AVERAGE", fmean, [one for one in future if one]) if any(future) else Term("1", 1)
        page.head("The projection", "", "From the classes", REST, "Figure")
        classes = page.line("Loss ratio of the classes").scaled(
            sums["losses"] / sums["premium"] * ahead, level.in_force, 4
        )
        needed = ((selected + 1 - constants) / (multiplier * classes)).to(self.places)
        page.line("Projection for the selected change", bold=True).column = 3
        projection = page.put(needed, self.places, bold=True)
        self.factors |= {
            row["id"]: projection for row in self._given_by(STATEWIDE) if projection.gives(row["value"])
        }

    def _loss_ratios(self, page: Page, worksheet: WorksheetDefinition) -> None:
        """The level of the latest years on the call, over that of the classes."""
        result = self.support.view(worksheet).working.result
        own = result and result.manual.get(self.state)
        page.head(
            "Loss ratios at present rates",
            *("Policy year", "Developed losses ($)", REST, "Ultimate losses ($)", "× Benefits and wages"),
            *("Premium ($)", "× To present rates", "At present rates ($)", "Loss ratio"),
        )
        ratios = []
        for row in own.rows if own else ():
            year, terms = row.year, []
            for part in (
                dict.fromkeys(self.triangles.measure(one, True) for one in PARTS) if self.triangles else ()
            ):
                part = part.removeprefix("paid_")
                latest, factor = self._latest(part, year), self._ultimate(part, year)
                terms += [latest * factor] if latest and factor else []
            losses = page.line(str(year)).scaled(total(terms), row.losses, 0) * page.put(row.conversion)
            ratios.append(page.put(losses / self._premium(page, year, own.years.premiums[year], True), 4))
        years = {"one": 1, "projection": 1, "two": 2}.get(self.source.applied(worksheet.name))
        sums, made = self._classes(), self._given_by(worksheet)
        if (
            not years
            or len(ratios) < years
            or len(made) != 1
            or min(sums["losses"].value, sums["premium"].value) <= 0
        ):
            page.line().line("The projection is chosen from these, and is an input on the sheet Factors.")
            return
        page.head("The projection", "", "Figure", "× Trend and wages", "Unrounded", "Factor")
        latest = page.line("Latest year's loss ratio" if years == 1 else "Latest two years' loss ratio").put(
            called("AVERAGE", fmean, ratios[-years:]), 4
        )
        term = latest / page.line("÷ Loss ratio of the classes").put(sums["losses"] / sums["premium"], 4)
        exact = (
            term.value
            if term.value > 0 and term.to(self.places).gives(made[0]["value"])
            else made[0]["value"]
        )
        unrounded = page.line("Projection", bold=True).scaled(term, exact, 6)
        self.factors[made[0]["id"]] = page.put(unrounded.to(self.places), self.places, bold=True)
