"""Benefit laws, and what they cost."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, fields

from experience.kinds import KINDS
from ratecouncil import charts
from ratecouncil.formats import change, exact, figure
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive import benefits
from revisions.ratemaking.derive.benefits import VALUED_KINDS, Accident, Distribution, Law, cost_of
from revisions.ratemaking.derive.policy_years import shares
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, Input, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from .standard_tables import accident_table, wage_distribution
from .wages import WAGES, levels

WEEKLY = (
    Input("share", "Share of the wage", "share"),
    Input("minimum", "Weekly minimum ($)", default=0.0),
    Input("maximum", "Weekly maximum ($)", "factor", optional=True),
)


def _check_weekly(name: str, row: Row) -> None:
    if not row["share"] or row["minimum"] > (row["maximum"] or row["minimum"]):
        raise NotReadyError(
            f"{name}: the share of the wage must be above 0, and the minimum no more than the maximum."
        )


def distribution(source: Source) -> Distribution:
    rows = sorted(Given(source, LIMIT_FACTORS).needed("distribution"), key=lambda row: row["multiple"])
    return Distribution([row["multiple"] for row in rows], [row["workers"] for row in rows])


def _limit_factors(given: Given, out: Outcome) -> None:
    workers, first = distribution(given.source), None
    block = out.block(
        "Limit factors",
        [
            "Case",
            "Share",
            "Minimum ($)",
            "Maximum ($)",
            "Average wage ($)",
            "Average benefit ($)",
            "Limit factor",
            "Against the first",
        ],
    )
    for row in given.rows("cases"):
        _check_weekly(row["name"], row)
        terms = (row["share"], row["minimum"], row["maximum"], row["wage"])
        benefit = benefits.average_benefit(*terms, workers)
        first = first or benefit
        block.add(
            row["name"],
            *(exact(term, 2, 4) for term in terms),
            figure(benefit, 2),
            figure(benefits.limit_factor(*terms, workers), 4),
            change(ratio(benefit, first) - 1),
        )
    labels = [exact(multiple, 0, 2) for multiple in workers.multiples]
    out.block("The wage distribution").chart = charts.bars(
        "Workers, by their wage as a multiple of the average", labels, workers.workers
    )


LIMIT_FACTORS = WorksheetDefinition(
    "limit-factors",
    "Limit factors",
    "How much a weekly minimum and maximum change the average benefit, over a distribution of wages.",
    _limit_factors,
    tables=(
        Table(
            "cases",
            "Cases to price",
            (Input("name", "Case", "text"),),
            (*WEEKLY, Input("wage", "Average weekly wage ($)", "factor")),
        ),
        Table(
            "distribution",
            "Wage distribution",
            (Input("multiple", "Multiple of the average wage", "factor"),),
            (Input("workers", "Workers"),),
            "Greene's of 1923, in percent of workers. Every law is valued on it.",
            lambda source: wage_distribution(),
        ),
    ),
    by_state=False,
    gives=("wage distribution",),
)


@dataclass
class Valuer:
    """The laws, wages and accident table of a revision."""

    laws: dict[str, list[tuple[datetime.date, Law]]]
    wages: dict[str, dict[int, tuple[float, float | None]]]
    table: list[Accident]
    workers: Distribution
    term: float
    as_of: datetime.date
    year: int

    def present_law(self, state: str) -> Law:
        """The first law also stands for all the time before it."""
        return next(
            (law for date, law in reversed(self.laws[state]) if date <= self.as_of), self.laws[state][0][1]
        )

    def wage(self, state: str, year: int) -> float:
        if year not in self.wages.get(state, {}):
            raise NotReadyError(
                f"“Wage levels” on the worksheet “Benefit laws” has no wage for {state} in {year}."
            )
        return self.wages[state][year][0]

    def cost(self, state: str, law: Law, year: int, raised: float = 1) -> dict[str, float]:
        wage, serious = self.wage(state, year), self.wages[state][year][1]
        return benefits.value_law(law, self.table, wage * raised, self.workers, serious and serious * raised)

    def in_year(self, state: str, year: int) -> list[tuple[float, Law]]:
        """Each law, with the share of a policy year's accidents that fall under it."""
        weights = shares(year, [date for date, _ in self.laws[state][1:]], self.term)
        return [(weight, law) for weight, (_, law) in zip(weights, self.laws[state], strict=True) if weight]

    def cost_in_year(self, state: str, year: int) -> dict[str, float]:
        costs = [(weight, self.cost(state, law, year)) for weight, law in self.in_year(state, year)]
        return {kind: sum(weight * cost[kind] for weight, cost in costs) for kind in VALUED_KINDS}

    def present_cost(self, state: str, year: int | None = None) -> dict[str, float]:
        return self.cost(state, self.present_law(state), year or self.year)

    def wage_year(self, state: str, year: int) -> int:
        """The latest year up to this one whose wage is known; or else the first that is."""
        known = self.wages.get(state) or [year]
        return max((each for each in known if each <= year), default=min(known))

    def wage_change(
        self, state: str, kinds: Iterable[str] = VALUED_KINDS, since: int = 0, until: int = 9999
    ) -> float:
        """From the present wage, or a later year's, to the latest that is known."""
        later = self.wage_year(state, until)
        earlier = min(self.wage_year(state, since), later) if since else self.year
        earlier_cost, later_cost = (
            cost_of(self.present_cost(state, year), *kinds) for year in (earlier, later)
        )
        if not earlier_cost or later <= earlier:
            return 1.0
        return benefits.wage_change(
            earlier_cost, self.wage(state, earlier), later_cost, self.wage(state, later)
        )


def valuer(source: Source) -> Valuer:
    def make() -> Valuer:
        given = Given(source, LAWS)
        as_of = datetime.date.fromisoformat(given["as_of"]) if given["as_of"] else datetime.date.max
        table = [
            Accident(**{one.name: row[one.name] for one in fields(Accident)})
            for row in given.needed("accidents")
        ]
        found = Valuer(
            {},
            {},
            table,
            distribution(source),
            given["term"],
            as_of,
            Given(source, WAGES)["year"] or source.years[-1],
        )
        for row in sorted(given.rows("laws"), key=lambda row: row["effective"]):
            _check_weekly(LAWS.table("laws").named(row), row)
            law = Law(**{one.name: row[one.name] for one in fields(Law)})
            found.laws.setdefault(row["state"], []).append(
                (datetime.date.fromisoformat(row["effective"]), law)
            )
        for row in given.rows("wages") if found.laws else []:
            found.wages.setdefault(row["state"], {})[row["year"]] = (row["wage"], row["serious_wage"])
        return found

    return source.kept("valuer", make)


def _laws(given: Given, out: Outcome) -> None:
    given.needed("laws")
    if given["as_of"] and len(given.source.basis.periods) == len(given.source.states):
        out.gaps.append(
            "The date of the present law changes no amendment: each year is brought to the rate period's law."
        )
    value, basic = valuer(given.source), given.source.basis.settings.basic_state
    kinds = [KINDS[kind] for kind in VALUED_KINDS]
    costs = out.block(
        f"The accident table under each law, at {value.year} wages ($)",
        ["State", "Effective", "Limit factor", *kinds, "Total", "Change"],
        words=[0, 1],
    )
    note = (
        "The basic state's cost over this state's, each under its present law and wage. The wage change is to"
        " the latest wage known."
    )
    theory = out.block(
        "Theoretical conversion factors, and the wage change factor",
        ["State", *kinds, "Total", "Wage change"],
        note,
    )
    for state in filter(given.shows, value.laws):
        last = None
        for date, law in value.laws[state]:
            cost = value.cost(state, law, value.year)
            limit = benefits.limit_factor(
                law.share, law.minimum, law.maximum, value.wage(state, value.year), value.workers
            )
            total = sum(cost.values())
            costs.add(
                state,
                date.isoformat(),
                figure(limit, 4),
                *map(figure, cost.values()),
                figure(total),
                change(ratio(total, last) - 1),
            )
            last = total
        own = value.present_cost(state)
        base = value.present_cost(basic) if basic in value.laws else {}
        ratios = [
            *(ratio(base.get(kind), own[kind]) for kind in VALUED_KINDS),
            ratio(sum(base.values()) or None, sum(own.values())),
        ]
        if not given.source.basis.sole_state:
            theory.add(state, *(figure(each, 3) for each in ratios), figure(value.wage_change(state), 3))


def _limit(name: str, label: str) -> Input:
    return Input(name, label, optional=True)


LAWS = WorksheetDefinition(
    "laws",
    "Benefit laws",
    "Each state's dated laws, valued on an accident table. Amendments are priced from here.",
    _laws,
    (
        Input(
            "as_of",
            "Date of the present law",
            "date",
            help=(
                "A law that takes effect later is a future amendment. Blank makes the last law the present"
                " one."
            ),
        ),
        Input("term", "Policy term (months)", "factor", 12.0),
    ),
    (
        Table(
            "laws",
            "Laws",
            (STATE, Input("effective", "Effective", "date")),
            (
                *WEEKLY,
                Input("waiting_days", "Waiting days", default=0.0),
                _limit("retroactive_days", "Retroactive after (days)"),
                _limit("temporary_weeks", "Temporary: most weeks"),
                _limit("partial_weeks", "Partial: most weeks"),
                _limit("total_weeks", "Total: most weeks"),
                _limit("limit", "Disability: most ($)"),
                Input("spouse_share", "Death: spouse's share", "share", optional=True),
                Input("dependant_share", "Death: each dependant's", "share", 0.0),
                _limit("death_weeks", "Death: most weeks"),
                _limit("death_limit", "Death: most ($)"),
                Input("burial", "Burial ($)", default=0.0),
            ),
            "A blank limit is no limit. A family's shares together never pass the share of the wage, which a"
            " spouse gets in full if blank.",
        ),
        Table(
            "wages",
            "Wage levels",
            (STATE, Input("year", "Year", "year")),
            (
                Input("wage", "Average weekly wage ($)", "factor"),
                Input("serious_wage", "Serious cases ($)", "factor", optional=True),
            ),
            "From the worksheet “Wages”.",
            lambda source: records(levels(source)),
        ),
        Table(
            "accidents",
            "Accident table",
            (
                Input("kind", "Kind", "choice", choices={kind: KINDS[kind] for kind in VALUED_KINDS}),
                Input("description", "Description", "text"),
            ),
            (
                Input("cases", "Cases"),
                Input("weeks", "Weeks"),
                Input("spouse", "Spouse (1 or 0)", "share", 0.0),
                Input("dependants", "Other dependants", default=0.0),
            ),
            "Illustrative: only the totals by kind are those of the 1920 table. Put your own in its place"
            " before you rely on it.",
            lambda source: accident_table(),
        ),
    ),
    reads=("wage distribution", "wage levels"),
    gives=("laws",),
    schedules=("wages",),
)
