"""Goddard's tests of 1939."""

from experience import reports
from experience.kinds import KINDS, SERIOUS_KINDS
from experience.mergers import key_classes
from ratecouncil import charts
from ratecouncil.blocks import Cell
from ratecouncil.formats import change, figure, percent, some
from ratecouncil.frames import Row, records
from ratecouncil.pages.links import link
from revisions.ratemaking.credibility import formula_at
from revisions.ratemaking.derive import serious_cases, trend
from revisions.ratemaking.derive.ratios import ratio
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, YEAR, Input, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

MOST_CLASSES = 200


def _goddard(given: Given, out: Outcome) -> None:
    source = given.source
    lines = source.experience.losses
    cells = source.experience.cells
    if given.state:
        lines = lines[lines["state"] == given.state]
        cells = cells[cells["state"] == given.state]
    if lines.empty:
        raise NotReadyError("There are no losses here yet.")
    by = ["state", "division", *(["industry_group"] if given["by"] == "group" else [])]
    rows = trend.against_uniform(lines, by, given["factor"])
    payroll = cells.groupby("class_code")["state_payroll"].sum()
    classes = trend.gaps_by_class(rows).join(payroll)
    note = (
        "Modifying by policy year moves"
        f" {percent(trend.share_moved(classes), 2)} of all losses between"
        " classes. The largest moves come first."
    )
    block = out.block(
        "Pure premiums by policy year and by uniform factors",
        ["Class", "Payroll ($)", "Actual", "By policy year", "Uniform", "Difference"],
        note,
    )
    for code, row in classes.head(MOST_CLASSES).iterrows():
        named = Cell(
            str(code), link("exhibit", source.revision.slug, **{"class": code}, by="year", state=given.state)
        )
        pure = (
            figure(ratio(100 * row[name], row["state_payroll"]), 3)
            for name in ("developed", "by_year", "uniform")
        )
        block.add(
            named, figure(row["state_payroll"]), *pure, change(ratio(row["by_year"], row["uniform"]) - 1)
        )
    credible = (
        formula_at(source.results.conversion.parts, given.state)
        if given.state and source.revision.run
        else {}
    )
    headings = [
        "Class",
        "Division",
        "Credibility",
        "Actual ($)",
        "Modified ($)",
        "Ratio",
        "Actual pure premium",
        "Modified",
        "Formula",
    ]
    block = out.block(
        "Actual against modified losses",
        headings,
        "Credibility and the formula, at the state's level, are shown for one state at a time.",
        [0, 1],
    )
    for row in records(rows[rows["class_code"].isin(classes.index[:MOST_CLASSES])]):
        weight, formula = credible.get((row["class_code"], row["division"]), (None, None))
        pure = (
            figure(ratio(100 * row[name], payroll[row["class_code"]]), 3) for name in ("developed", "by_year")
        )
        block.add(
            row["class_code"],
            source.basis.settings.titles[row["division"]],
            percent(weight, 0),
            figure(row["developed"]),
            figure(row["by_year"]),
            figure(ratio(row["by_year"], row["developed"]), 3),
            *pure,
            figure(formula, 3),
        )


GODDARD = WorksheetDefinition(
    "goddard",
    "Goddard's question",
    "What the entered trend and amendment factors do to each class, against one factor for all years.",
    _goddard,
    (
        Input(
            "by",
            "One factor for each",
            "choice",
            "group",
            choices={"group": "Industry group and division", "division": "Division"},
        ),
        Input("factor", "Or this one factor", "factor", help="Blank takes those that keep the total losses."),
    ),
)


def _counts(source: Source) -> list[Row]:
    return records(serious_cases.counts(source.experience.cells, source.experience.losses))


def _frequency(given: Given, out: Outcome) -> None:
    given.needed("years")
    rows = given.frame("years")
    by_year = serious_cases.frequency(rows[rows["state"] == given.state] if given.state else rows)
    titles = [KINDS[kind] for kind in SERIOUS_KINDS]
    block = out.block(
        "Serious cases against payroll",
        ["Policy year", *titles, "Serious cases", "Payroll ($)", "Cases per $1,000,000"],
        "Cases as reported, without catastrophes or permanent partial cases that are not split. A dash means"
        " that some losses came with no count.",
    )
    for year, row in by_year.iterrows():
        counts = (figure(row[name]) for name in (*SERIOUS_KINDS, "cases", "payroll"))
        block.add(str(year), *counts, figure(row["frequency"], 3))
    if by_year["frequency"].notna().any():
        series = {"": by_year["frequency"].tolist()}
        block.chart = charts.lines("Serious cases per $1,000,000", list(by_year.index), series, (640, 150))


FREQUENCY = WorksheetDefinition(
    "serious-cases",
    "Serious cases by year",
    "How far the number of serious cases swings against payroll, even for a whole state.",
    _frequency,
    tables=(
        Table(
            "years",
            "Cases and payroll",
            (STATE, YEAR),
            (
                *(Input(kind, KINDS[kind], optional=True) for kind in SERIOUS_KINDS),
                Input("payroll", "Payroll ($)", "amount"),
            ),
            "From the cards. Classes rated per head or per hour are left out.",
            _counts,
        ),
    ),
)


def _reports(given: Given, out: Outcome) -> None:
    source, kind, earlier = given.source, given["kind"], given["report"]
    register = source.register("cards")
    paired = serious_cases.reported_twice(reports.with_superseded(register), earlier)
    paired = paired[paired["state"] == given.state] if given.state else paired
    year = given["year"] or max(paired["year"], default=0)
    paired = paired[paired["year"] == year]
    if paired.empty:
        raise NotReadyError(
            f"This needs a state and policy year for which every carrier has sent reports {earlier} and"
            f" {earlier + 1}."
        )
    cards = reports.rows_of(paired, reports.SCHEDULES["cards"]).astype({"class_code": "str"})
    cards["class_code"] = cards["class_code"].replace(key_classes(source.basis.classes))
    classes = serious_cases.side_by_side(cards, kind, earlier)
    sides = [
        f"Report {number}: {what}" for number in (earlier, earlier + 1) for what in ("cases", "losses ($)")
    ]
    block = out.block(
        f"{KINDS[kind]} cases of policy year {year}",
        ["Class", *sides],
        f"Of {some(sorted(set(paired['state'])), 60)}, where every carrier has sent both reports.",
    )
    for code, row in classes.iterrows():
        named = Cell(str(code), link("exhibit", source.revision.slug, **{"class": code}, state=given.state))
        block.add(named, *(figure(value) if value else "" for value in row))
    total = classes.sum(skipna=False)
    block.add("Total", *map(figure, total), style="total")
    before, after = (
        figure(ratio(total[f"losses_{side}"], total[f"cases_{side}"])) for side in serious_cases.SIDES
    )
    block.add("Cost per case", "", before, "", after, style="subtotal")


REPORTS = WorksheetDefinition(
    "successive-reports",
    "One report against the next",
    "Which classes have cases of one kind on a report, and which have them on the next.",
    _reports,
    (
        Input("kind", "Kind of injury", "choice", "permanent_total", choices=KINDS),
        Input("year", "Policy year", "year", help="Blank takes the latest that has both reports."),
        Input("report", "The earlier report", "whole", 1),
    ),
)
