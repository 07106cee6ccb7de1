"""A triangle on the page, with the fields in which its ratios are selected."""

from ratecouncil.blocks import Block
from ratecouncil.formats import blank, figure
from ratecouncil.frames import Row
from revisions.ratemaking.level import patterns
from revisions.ratemaking.level.development import Development
from revisions.ratemaking.level.patterns import AVERAGES, Pattern, year_factor
from revisions.ratemaking.level.study import Study
from revisions.ratemaking.level.valuations import PARTS_OF, latest_of, summed
from revisions.worksheets.frame import Given
from revisions.worksheets.inputs import Input
from revisions.worksheets.outcome import Choice, Outcome

from .inputs import TITLES

RATIO = Input("factor", "Ratio", "factor", likely=(0.5, 5))
TAIL = Input("factor", "Tail", "factor", likely=(0.8, 2))
SHOWN_AVERAGES = [("volume", None), ("volume", 3), ("simple", None), ("medial", None)]


def year_heading(study: Study, state: str) -> str:
    return "Accident year" if study.complete_at(state) == 12 else "Policy year"


def show_amounts(given: Given, out: Outcome, study: Study, measure: str, pattern: Pattern) -> None:
    own = study.amounts(measure, given.state)
    rows = study.of(given.state)
    cells = summed(rows.assign(carrier=rows["carrier"] + rows["state"], state="")).pivot(
        index="year", columns="age", values=measure
    )
    latest = latest_of(own)
    title, heading = f"{TITLES[measure]} by age in months", year_heading(study, given.state)
    partial = own.pivot_table("amount", "year", "age", "sum")
    if partial.count().sum() > cells.count().sum():
        note = "Only staff see this. Each sum is of the carriers that have that valuation."
        block = Block(f"{title}, with every valuation ($)", [heading, *map(str, partial.columns)], note)
        for year, row in partial.iterrows():
            block.add(str(year), *("" if blank(each) else figure(each) for each in row))
        out.for_staff.append(block)
    cells = cells.dropna(axis=1, how="all")
    block = out.block(
        f"{title} ($)",
        [heading, *map(str, cells.columns), "Latest", "To ultimate", "Ultimate"],
        "A sum is left blank where not every carrier has that valuation. Each is developed from its own"
        " latest.",
    )
    for year, reports in latest.groupby("year"):
        factor, amount = year_factor(pattern, reports["age"], reports["amount"]), reports["amount"].sum()
        sums = ("" if blank(each) else figure(each) for each in cells.loc[year])
        block.add(str(year), *sums, figure(amount), figure(factor, 3), figure(amount * factor))


def show_ratios(given: Given, out: Outcome, development: Development, measure: str, pattern: Pattern) -> None:
    study = development.study
    title, ages, worksheet = TITLES[measure], pattern.ages[:-1], given.worksheet
    where = (
        "the loss ratio call"
        if development.from_call & {given.state} or (not given.state and development.from_call)
        else "successive reports of the cards"
    )
    notes = [
        f"From {where}. Each ratio is of the carriers that have both valuations; one in brackets is"
        " left out.",
        "The averages are of all states together."
        * (given["pooled"] == "yes" and len(given.source.states) > 1),
        f"From {', '.join(map(str, pattern.borrowed))} months the state has no ratio, and takes all states'."
        * bool(pattern.borrowed),
        "Carriers that value at another time of year develop by their own ratios, moved as these are by a"
        " selection." * bool(pattern.calendars),
        "What is selected here moves indemnity and medical too, unless they have their own."
        * bool(measure in PARTS_OF and study.parts(measure, given.state) and not given.filed),
    ]
    spans = [f"{age} to {later}" for age, later in zip(ages, pattern.ages[1:], strict=True)]
    block = out.block(
        f"{title}: from each age to the next",
        [year_heading(study, given.state), *spans, "Tail"],
        " ".join(filter(None, notes)),
    )

    def entered(table: str, **more: int) -> Row:
        return given.edited(study.choices.tables[table], measure=measure, **more)

    excluded = {(row["year"], row["age"]) for row in study.choices.rows("excluded", measure, given.state)}
    for year in sorted({year for links in pattern.links.values() for year in links}):
        cells = []
        for age in ages:
            earlier, later = pattern.links[age].get(year, (0, 0))
            text, used = figure(later / earlier if earlier else None, 3), (year, age) not in excluded
            label = f"{title}: use {year} from {age} months"
            choice = Choice(
                worksheet.table("excluded"), entered("excluded", year=year, age=age), None, label, used
            )
            cells.append(
                out.slot(text if used else f"({text})", choice) if year in pattern.links[age] else ""
            )
        block.add(str(year), *cells, "")
    for average, latest in (
        dict.fromkeys([(given["average"], given["latest"]), *SHOWN_AVERAGES]) if ages else []
    ):
        in_use = (average, latest) == (given["average"], given["latest"])
        found = pattern.average if in_use else patterns.averages(pattern.links, average, latest, excluded)
        name = AVERAGES[average] + (f", latest {latest}" if latest else "")
        block.add(name, *(figure(found[age], 3) for age in ages), "", style="subtotal" if in_use else "quiet")
    slots = []
    for age in ages:
        row, text = entered("selected", age=age), figure(pattern.selected[age], 3)
        label = f"{title}: selected ratio from {age} months"
        slots.append(
            out.slot(text, Choice(worksheet.table("selected"), row, RATIO, label, row.get("factor"), text))
        )
    row, text = entered("tails"), figure(pattern.tail.factor, 3)
    tail = Choice(
        worksheet.table("tails"),
        row,
        TAIL,
        f"{title}: tail",
        pattern.tail.factor if "factor" in row else None,
        text,
        {"age": pattern.ages[-1]},
    )
    block.add("Selected", *slots, out.slot(text, tail), style="subtotal")
    block.add("To ultimate", *(figure(each, 3) for each in pattern.ultimate.values()), style="total")
    out.gaps += [
        f"{title}: the ratio from {age} months is not defined. Select one."
        for age in ages
        if not pattern.selected[age] > 0
    ]
