"""The triangles as live formulas, through to each age's factor to ultimate."""

import math
from statistics import fmean

from ratecouncil.formats import blank
from revisions.filings.documents.other_states import WITHHELD
from revisions.filings.documents.support import Support
from revisions.ratemaking.level.patterns import AVERAGES, Pattern
from revisions.ratemaking.level.tails import YEARS_ON
from revisions.ratemaking.level.valuations import PAID, PARTS_OF, REPORTED, middle_ages, summed
from revisions.worksheets.development.compute import developed, measures_used
from revisions.worksheets.development.definition import DEVELOPMENT
from revisions.worksheets.development.triangles import TITLES

from .page import Page, Term, across, called, live, total

Cells = dict[tuple[int, int], Term]


class Triangles:
    def __init__(self, page: Page, support: Support) -> None:
        self.page, self.state, self.applied = page, support.state, support.source.applied(DEVELOPMENT.name)
        development = developed(support.source).development
        self.study, self.withheld = development.study, support.others.withholds(DEVELOPMENT)
        self.own, cards = self.study.of(self.state), development.reports
        self.ages = {True: middle_ages(self.own), False: middle_ages(cards[cards["state"] == self.state])}
        self.amounts: dict[str, Cells] = {}
        self.ultimate: dict[str, dict[int, Term]] = {}
        for measure in measures_used(development, self.state, self.applied):
            if pattern := self.study.pattern(measure, self.state):
                self._write(measure, pattern)

    def measure(self, part: str, from_call: bool) -> str:
        whole = PAID if from_call and self.own[REPORTED].isna().all() else REPORTED
        own = dict(zip(("indemnity", "medical"), PARTS_OF[whole], strict=True)).get(part, part)
        apart = own in self.ultimate and (from_call or self.applied != "together")
        if apart or part == "premium":
            return own
        # One factor for all losses, where the parts stand alone, means that they agree.
        return whole if whole in self.ultimate else PARTS_OF[whole][0]

    def to_ultimate(self, part: str, year: int, from_call: bool) -> Term | None:
        factors = self.ultimate.get(self.measure(part, from_call), {})
        age = self.ages[from_call].get(year) or self.ages[not from_call].get(year)
        return factors[min(factors, key=lambda at: abs(at - age))] if factors and age else None

    def latest(self, part: str, year: int) -> Term | None:
        cells = self.amounts.get(self.measure(part, True), {})
        return next((cells[key] for key in sorted(cells, reverse=True) if key[0] == year), None)

    def _grid(
        self, title: str, ages: list[int], values: dict[tuple[int, int], float], note: str = ""
    ) -> Cells:
        self.page.head(title, "Policy year", *map(str, ages), note=note)
        cells: Cells = {}
        for year in sorted({year for year, _ in values}):
            self.page.line(str(year))
            row = {(year, age): self.page.put(values.get((year, age)), 0) for age in ages}
            cells |= {key: cell for key, cell in row.items() if key in values}
        return cells

    def _pairs(self, measure: str, pattern: Pattern) -> dict[tuple[int, int], tuple[Term, Term]]:
        """The triangle's own cells, wherever the same carriers stand behind both."""
        title, cells = TITLES[measure], self.amounts[measure]
        following = dict(zip(pattern.ages, pattern.ages[1:], strict=False))
        pairs, rest = {}, {}
        for age, links in pattern.links.items():
            for year, (earlier, later) in links.items():
                one, other = cells.get((year, age)), cells.get((year, following[age]))
                if one and other and one.gives(earlier) and other.gives(later):
                    pairs[year, age] = (one, other)
                else:
                    rest[year, age] = (earlier, later)
        if rest:
            note = "Of the carriers with both valuations, and of all states where the ratios are theirs."
            first, second = (
                self._grid(
                    f"{title}: {side} ($)",
                    pattern.ages[:-1],
                    {key: pair[place] for key, pair in rest.items()},
                    note,
                )
                for place, side in enumerate(
                    ("the same carriers at each age", "those carriers at the next age")
                )
            )
            pairs |= {key: (first[key], second[key]) for key in rest}
        return pairs

    def _average(self, pairs: list[tuple[Term, Term]], ratios: list[Term]) -> Term | None:
        if not pairs:
            return None
        if self.study.choices.average == "volume":
            return total([later for _, later in pairs]) / total([earlier for earlier, _ in pairs])
        if self.study.choices.average == "medial" and len(ratios) > 2:
            return (total(ratios) - called("MAX", max, ratios) - called("MIN", min, ratios)) / (
                len(ratios) - 2
            )
        return called("AVERAGE", fmean, ratios)

    def _fitted_tail(self, pattern: Pattern, selected: dict[int, Term]) -> Term | None:
        fit = next((one for curve, one in pattern.tail.fits.items() if curve == pattern.tail.source), None)
        if not fit:
            return None
        page, scale = self.page, "LN" if fit.curve == "inverse_power" else ""
        starts = [self.study.complete_at(self.state) + round(12 * (time - 1)) for time in fit.times]
        page.line("Year of development" + (", as a logarithm" if scale else ""))
        times = across([page.put(math.log(time) if scale else time) for time in fit.times])
        page.line("Logarithm of its growth")
        ratios = (
            called("PRODUCT", math.prod, [one for at, one in selected.items() if 0 <= at - age < 12])
            for age in starts
        )
        logs = across([page.put(Term(f"LN({one.text}-1)", math.log(one.value - 1))) for one in ratios])
        later = f"{scale}({fit.times[-1]}+ROW($A$1:$A${YEARS_ON}))"
        return Term(
            f"EXP(SUMPRODUCT(LN(1+EXP(INTERCEPT({logs},{times})+SLOPE({logs},{times})*{later}))))", fit.tail
        )

    def _write(self, measure: str, pattern: Pattern) -> None:
        page, title, ages = self.page, TITLES[measure], pattern.ages[:-1]
        sums = summed(self.own)[["year", "age", measure]].dropna()
        values = {(int(year), int(age)): amount for year, age, amount in sums.itertuples(index=False)}
        self.amounts[measure] = self._grid(
            f"{title}, by age in months ($)", sorted({age for _, age in values}), values
        )
        pairs = {} if self.withheld else self._pairs(measure, pattern)
        spans = (f"{age} to {later}" for age, later in zip(ages, pattern.ages[1:], strict=True))
        note = (
            f"The ratios are withheld. {WITHHELD}"
            if self.withheld
            else "A ratio that is struck through is not averaged."
        )
        page.head(f"{title}: from each age to the next", "Policy year", *spans, note=note)
        used = {age: [(year, age) for year in pattern.averaged[age] if (year, age) in pairs] for age in ages}
        ratios = {}
        for year in sorted({year for year, _ in pairs}):
            page.line(str(year))
            for key in ((year, age) for age in ages):
                ratio = pairs[key][1] / pairs[key][0] if key in pairs else None
                ratios[key] = page.put(ratio, font_strikeout=key not in used[key[1]])
        page.line(AVERAGES[self.study.choices.average], top=1)
        averages = {
            age: page.put(self._average([pairs[key] for key in keys], [ratios[key] for key in keys]), top=1)
            for age, keys in used.items()
        }
        page.line("Selected", bold=True)
        selected = [page.put(live(averages[age], pattern.selected[age]), bold=True) for age in ages]
        fitted = self._fitted_tail(pattern, dict(zip(ages, selected, strict=True)))
        selected.append(page.line("Tail", bold=True).put(live(fitted, pattern.tail.factor), bold=True))
        page.line("To ultimate", bold=True)
        found = {
            age: page.put(called("PRODUCT", math.prod, selected[place:]), bold=True)
            for place, age in enumerate(pattern.ages)
        }
        self.ultimate[measure] = {age: cell for age, cell in found.items() if not blank(cell.value)}
