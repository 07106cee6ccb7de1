"""A triangle on the page, with the fields in which its ratios are selected."""

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import blank, figure
from revisions.ratemaking.level import patterns
from revisions.ratemaking.level.development import Development
from revisions.ratemaking.level.patterns import AVERAGES, Pattern, year_factor
from revisions.ratemaking.level.study import Study
from revisions.ratemaking.level.valuations import PAID, PARTS_OF, REPORTED, latest_of, summed
from revisions.worksheets.base.view import View

TITLES = {
    REPORTED: "Incurred losses",
    PAID: "Paid losses",
    "premium": "Premium",
    "indemnity": "Incurred indemnity",
    "medical": "Incurred medical",
    "paid_indemnity": "Paid indemnity",
    "paid_medical": "Paid medical",
}

SHOWN_AVERAGES = [("volume", None), ("volume", 3), ("simple", None), ("medial", None)]


def year_heading(study: Study, state: str) -> str:
    return "Accident year" if study.complete_at(state) == 12 else "Policy year"


def show_amounts(view: View, study: Study, measure: str, pattern: Pattern) -> None:
    own = study.amounts(measure, view.state)
    rows = study.of(view.state)
    cells = summed(rows.assign(carrier=rows["carrier"] + rows["state"], state="")).pivot(
        index="year", columns="age", values=measure
    )
    latest = latest_of(own)
    title, heading = f"{TITLES[measure]} by age in months", year_heading(study, view.state)
    partial = own.pivot_table("amount", "year", "age", "sum")
    if partial.count().sum() > cells.count().sum():
        note = "Only staff see this. Each sum is of the carriers that have that valuation."
        block = Block(f"{title}, with every valuation ($)", [heading, *map(str, partial.columns)], note)
        for year, row in partial.iterrows():
            block.add(str(year), *("" if blank(each) else figure(each) for each in row))
        view.for_staff.append(block)
    cells = cells.dropna(axis=1, how="all")
    block = view.block(
        f"{title} ($)",
        [heading, *map(str, cells.columns), "Latest", "To ultimate", "Ultimate"],
        "A sum is left blank where not every carrier has that valuation. Each is developed from its own"
        " latest.",
    )
    for year, reports in latest.groupby("year"):
        factor, amount = year_factor(pattern, reports["age"], reports["amount"]), reports["amount"].sum()
        sums = ("" if blank(each) else figure(each) for each in cells.loc[year])
        block.add(str(year), *sums, figure(amount), figure(factor, 3), figure(amount * factor))


def show_ratios(view: View, development: Development, measure: str, pattern: Pattern) -> None:
    study, state = development.study, view.state
    title, ages = TITLES[measure], pattern.ages[:-1]
    on_call = state in development.from_call if state else bool(development.from_call)
    notes = {
        f"From {'the financial call' if on_call else 'successive class reports'}. Each ratio is of the"
        " carriers"
        " that have both valuations; one in brackets is left out.": True,
        "The averages are of all states together.": study.choices.pooled and len(view.states) > 1,
        f"From {', '.join(map(str, pattern.borrowed))} months the state has no ratio, and takes all"
        " states'.": pattern.borrowed,
        "Carriers that value at another time of year develop by their own ratios, moved as these are by a"
        " selection.": pattern.calendars,
        "What is selected here moves indemnity and medical too, unless they have their own.": (
            measure in PARTS_OF and study.parts(measure, state) and not view.filed
        ),
    }
    spans = [f"{age} to {later}" for age, later in zip(ages, pattern.ages[1:], strict=True)]
    block = view.block(
        f"{title}: from each age to the next",
        [year_heading(study, state), *spans, "Tail"],
        " ".join(said for said, holds in notes.items() if holds),
    )
    excluded = {(row["year"], row["age"]) for row in study.choices.rows("excluded", measure, state)}

    def ratio_of(year: int, age: int) -> Cell | str:
        if year not in pattern.links[age]:
            return ""
        earlier, later = pattern.links[age][year]
        text, keys = (
            figure(later / earlier if earlier else None, 3),
            {"measure": measure, "year": year, "age": age},
        )
        label = f"{title}: use {year} from {age} months"
        if (year, age) in excluded:
            return view.slot(
                "excluded", keys, f"({text})", label, **({"value": False} if view.is_current else {})
            )
        return view.slot("excluded", keys, text, label)

    for year in sorted({year for links in pattern.links.values() for year in links}):
        block.add(str(year), *(ratio_of(year, age) for age in ages), "")
    chosen = (study.choices.average, study.choices.latest)
    for average, latest in dict.fromkeys([chosen, *SHOWN_AVERAGES]) if ages else []:
        in_use = (average, latest) == chosen
        found = pattern.average if in_use else patterns.averages(pattern.links, average, latest, excluded)
        name = AVERAGES[average] + (f", latest {latest}" if latest else "")
        block.add(name, *(figure(found[age], 3) for age in ages), "", style="subtotal" if in_use else "quiet")
    slots = [
        view.slot(
            "selected",
            {"measure": measure, "age": age},
            figure(pattern.selected[age], 3),
            f"{title}: selected ratio from {age} months",
        )
        for age in ages
    ]
    # As much of an entered tail as the triangle does not yet show.
    left = (
        {"value": pattern.tail.factor}
        if "factor" in view.typed("tails", measure=measure) and view.is_current
        else {}
    )
    text, also = figure(pattern.tail.factor, 3), {"age": pattern.ages[-1]}
    tail = view.slot("tails", {"measure": measure}, text, f"{title}: tail", also=also, **left)
    block.add("Selected", *slots, tail, style="subtotal")
    block.add("To ultimate", *(figure(each, 3) for each in pattern.ultimate.values()), style="total")
    view.gaps += [
        f"{title}: the ratio from {age} months is not defined. Select one."
        for age in ages
        if not pattern.selected[age] > 0
    ]
