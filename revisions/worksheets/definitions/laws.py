"""Benefit laws, and what they cost."""

import datetime
from dataclasses import fields

from experience.kinds import KINDS
from ratecouncil import charts
from ratecouncil.formats import change, exact, figure
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive import benefits
from revisions.ratemaking.derive.benefits import VALUED_KINDS, Accident, Distribution, Law
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.valuation import Valuation, theoretical_conversions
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
            (Input("workers", "Workers", written="with commas"),),
            "Greene's of 1923, in percent of workers. Every law is valued on it.",
            lambda source: wage_distribution(),
        ),
    ),
    by_state=False,
    gives=("wage distribution",),
)


class Valuer(Valuation):
    """It says where a wage that it lacks is to be given."""

    def wage(self, state: str, year: int) -> float:
        if year not in self.wages.get(state, {}):
            raise NotReadyError(
                f"“Wage levels” on the worksheet “Benefit laws” has no wage for {state} in {year}."
            )
        return super().wage(state, year)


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
        ratios = theoretical_conversions(base, own)
        if not given.source.basis.sole_state:
            theory.add(state, *(figure(each, 3) for each in ratios), figure(value.wage_change(state), 3))


def _limit(name: str, label: str) -> Input:
    return Input(name, label, optional=True)


LAWS = WorksheetDefinition(
    "laws",
    "Benefit laws",
    "Each state's dated laws, valued on an accident table. Benefit changes are priced from here.",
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
                Input("cases", "Cases", written="with commas"),
                Input("weeks", "Weeks"),
                Input("spouse", "Spouse (1 or 0)", "share", 0.0, written="as a decimal"),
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
