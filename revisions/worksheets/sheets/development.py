"""Premiums and losses to ultimate."""

import math
from dataclasses import replace

import pandas as pd

from ratecouncil import charts
from ratecouncil.formats import blank, change, figure
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive import development, patterns
from revisions.ratemaking.derive.patterns import SERIES, Pattern, year_factor
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.ratemaking.factors import losses_by_part
from revisions.worksheets.frame import (
    ANY_STATE,
    STATE,
    YEAR,
    Choice,
    Input,
    NotReadyError,
    Outcome,
    Sheet,
    Table,
)
from revisions.worksheets.source import Given

from .triangles import (
    MEASURES,
    PARTS_OF,
    Study,
    call_rows,
    card_rows,
    parts_of_cards,
    study_of,
    study_of_cards,
    summed,
    valuations,
)

SOURCES = {
    "auto": "The loss ratio call if there is one, else the cards",
    "call": "The loss ratio call",
    "cards": "Successive reports of the cards",
}
AGE = Input("age", "Age (months)", "whole")
MEASURE = Input("measure", "Measure", "choice", choices=MEASURES)
RATIO = Input("factor", "Ratio", "factor", likely=(0.5, 5))
TAIL = Input("factor", "Tail", "factor", likely=(0.8, 2))
SHOWN_AVERAGES = [("volume", None), ("volume", 3), ("simple", None), ("medial", None)]
# Cards agree with the call within the first, and are worth a word beyond the second.
AGREE, APART = 0.02, 0.05
# Losses that grew this much at their last step have hardly stopped.
STILL_GROWING = 1.05


def _show_amounts(given: Given, out: Outcome, study: Study, measure: str, pattern: Pattern) -> None:
    own = study.amounts(measure, given.state)
    rows = study.rows[study.rows["state"].isin(own["state"].unique())]
    cells = summed(rows.assign(carrier=rows["carrier"] + rows["state"], state="")).pivot(
        index="year", columns="age", values=measure
    )
    latest = own.sort_values("age").drop_duplicates(SERIES, keep="last")
    block = out.block(
        f"{MEASURES[measure]} by age in months ($)",
        ["Policy year", *map(str, cells.columns), "Latest", "To ultimate", "Ultimate"],
        "A sum is left blank where not every carrier has that valuation. Each is developed from its own"
        " latest.",
    )
    for year, reports in latest.groupby("year"):
        factor, amount = year_factor(pattern, reports["age"], reports["amount"]), reports["amount"].sum()
        sums = ("" if blank(each) else figure(each) for each in cells.loc[year])
        block.add(str(year), *sums, figure(amount), figure(factor, 3), figure(amount * factor))


def _show_ratios(given: Given, out: Outcome, study: Study, measure: str, pattern: Pattern) -> None:
    title, ages, sheet = MEASURES[measure], pattern.ages[:-1], given.sheet
    keys = {"state": given.state, "measure": measure}
    where = (
        "the loss ratio call"
        if study.from_call & {given.state} or (not given.state and study.from_call)
        else "successive reports of the cards"
    )
    notes = [
        f"From {where}. Each ratio is of the carriers that have both valuations; one in brackets is"
        " left out.",
        "The averages are of all states together."
        * (given["pooled"] == "yes" and len(given.source.states) > 1),
        f"From {', '.join(map(str, pattern.borrowed))} months the state has no ratio, and takes all states'."
        * bool(pattern.borrowed),
    ]
    spans = [f"{age} to {later}" for age, later in zip(ages, pattern.ages[1:], strict=True)]
    block = out.block(
        f"{title}: from each age to the next", ["Policy year", *spans, "Tail"], " ".join(filter(None, notes))
    )

    def entered(table: str, **more: int) -> Row:
        """The row that a slot edits. With one state, a row for all states is that state's."""
        rows = [row for row in study.chosen(table, measure, given.state) if more.items() <= row.items()]
        rows = [row for row in rows if row["state"] == given.state or len(given.source.states) == 1]
        return rows[-1] if rows else keys | more

    excluded = {(row["year"], row["age"]) for row in study.chosen("excluded", measure, given.state)}
    for year in sorted({year for links in pattern.links.values() for year in links}):
        cells = []
        for age in ages:
            earlier, later = pattern.links[age].get(year, (0, 0))
            text, used = figure(later / earlier if earlier else None, 3), (year, age) not in excluded
            label = f"{title}: use {year} from {age} months"
            choice = Choice(
                sheet.table("excluded"), entered("excluded", year=year, age=age), None, label, used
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
        name = development.AVERAGES[average] + (f", latest {latest}" if latest else "")
        block.add(name, *(figure(found[age], 3) for age in ages), "", style="subtotal" if in_use else "quiet")
    slots = []
    for age in ages:
        row, text = entered("selected", age=age), figure(pattern.selected[age], 3)
        label = f"{title}: selected ratio from {age} months"
        slots.append(
            out.slot(text, Choice(sheet.table("selected"), row, RATIO, label, row.get("factor"), text))
        )
    row, text = entered("tails"), figure(pattern.tail, 3)
    tail = Choice(
        sheet.table("tails"),
        row,
        TAIL,
        f"{title}: tail",
        pattern.tail if "factor" in row else None,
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


def _apart(parts: list[Pattern], reports: pd.DataFrame) -> tuple[list[float], float]:
    """The factors of indemnity and medical, and the ultimate losses that they give."""
    factors = [
        year_factor(one, reports["age"], reports[part]) for part, one in zip(PARTS, parts, strict=True)
    ]
    return factors, sum(factor * reports[part].sum() for part, factor in zip(PARTS, factors, strict=True))


def _factors(given: Given, state: str, reports: pd.DataFrame) -> tuple[float, list[float]]:
    """For one year's cards: the factor of all losses, and any of indemnity and of medical."""
    whole, study, cards = "incurred_losses", study_of(given), study_of_cards(given)
    if state in study.from_call and study.amounts(whole, state).empty:
        study = cards
    total = study.pattern(whole, state)
    tailed = any(study.chosen("tails", measure, state) for measure in (whole, *PARTS))
    if not total or (len(total.ages) == 1 and total.tail == 1 and not tailed):
        return math.nan, []
    together = year_factor(total, reports["age"], reports[whole])
    if parts := study.parts(whole, state):
        apart, ultimate = _apart(parts, reports)
        return together if together > 0 else ratio(ultimate, reports[whole].sum()), apart
    if not (parts := parts_of_cards(given, state)) or not (own := cards.pattern(whole, state)):
        return together, []
    # The call has only totals. The cards develop apart, as much faster or slower as the call's totals do.
    apart = _apart(parts, reports)[0]
    scale = ratio(together, year_factor(own, reports["age"], reports[whole]))
    return together, [factor * scale for factor in apart] if scale > 0 else []


def _against_the_call(reports: pd.DataFrame, call: pd.DataFrame) -> tuple[float, int | None]:
    """How far the cards lie from the call at their age; and any later age at which they agree instead."""
    shared = reports[reports["carrier"].isin(call["carrier"])]
    if shared.empty:
        call = call.groupby("age", as_index=False)["incurred_losses"].sum().assign(carrier="")
        shared = reports.groupby("age", as_index=False)["incurred_losses"].sum().assign(carrier="")
        shared = shared[: int(len(shared) == 1)]
    known = dict(zip(zip(call["carrier"], call["age"], strict=True), call["incurred_losses"], strict=True))
    pairs, later = [], None
    for carrier, age, amount in zip(shared["carrier"], shared["age"], shared["incurred_losses"], strict=True):
        gaps = {
            at: abs(amount / other - 1) for (who, at), other in known.items() if who == carrier and other > 0
        }
        pairs += [(amount, known[carrier, age])] if age in gaps else []
        best = min(gaps, key=lambda at: (round(gaps[at], 4), at), default=0)
        material = amount > AGREE * shared["incurred_losses"].sum()
        if material and best > age and gaps[best] < AGREE / 4 and gaps.get(age, 1) > AGREE:
            later = best
    return ratio(sum(one for one, _ in pairs), sum(other for _, other in pairs)) - 1, later


def _counted(given: Given) -> pd.DataFrame:
    source = given.source
    rows = card_rows(source, given["first_report"]).drop_duplicates(SERIES, keep="last")
    used = source.basis.states.loc[source.basis.states["converted"], "state"]
    return rows[rows["year"].isin(source.years) & rows["state"].isin(used)]


def _indicate(given: Given, out: Outcome) -> None:
    best = out.indicate("development", "Apart wherever the data allow")
    together = out.indicate("together", "All losses together")
    covers = losses_by_part(given.source.basis.settings)
    typed = {(row["state"], row["year"]): row["age"] for row in given.rows("cards")}
    calls = dict(list(call_rows(given.source).dropna(subset="incurred_losses").groupby(["state", "year"])))
    block = out.block(
        "Factors for the cards",
        [
            "State",
            "Policy year",
            "Age (months)",
            "Reported ($)",
            "Against the call",
            "Together",
            "Indemnity",
            "Medical",
        ],
        "Ultimate over reported, with each carrier's report developed from its own age. “Together” is from"
        " the triangle of all losses. Indemnity and medical take their own where they have them.",
        [0, 1],
    )
    for (state, year), reports in _counted(given).groupby(["state", "year"]):
        set_age = typed.pop((state, year), None)
        reports = reports.assign(age=set_age) if set_age else reports
        keys, name = {"state": state, "policy_year": int(year)}, f"{state} {year}"
        whole, apart = _factors(given, state, reports)
        off, later = (
            _against_the_call(reports, calls[state, year]) if (state, year) in calls else (math.nan, None)
        )
        doubts = []
        if later and not set_age:
            doubts.append(
                f"{name}: cards are taken as younger than they seem, since they agree with the call at"
                f" {later} months."
                " Upload them with their valuation date, or set their age under “Age of the cards”."
            )
        elif abs(off) > APART and given.shows(state):
            out.gaps.append(f"{name}: the cards' losses are {change(off)} from the call's at the same age.")
        if not whole > 0:
            doubts.append(
                f"{name}: no factor takes its cards from {reports['age'].min()} months to ultimate. Select"
                " each ratio"
                " that is not defined; with one valuation only, upload more or enter a tail."
            )
        for indication in (best, together):
            indication.gaps += doubts
        if whole > 0 and not all(factor > 0 for factor in apart):
            best.gaps.append(f"{name}: a ratio of indemnity or medical is not defined. Select it.")
            apart = []
        differ = bool(apart) and not math.isclose(*apart, rel_tol=1e-7)
        for loss, factor in (
            [(loss, one) for part, one in zip(PARTS, apart, strict=True) for loss in covers[part]]
            if differ
            else [("", apart[0] if apart else whole)]
        ):
            if whole > 0:
                out.give(best, "development", factor, **keys, loss=loss)
        if whole > 0:
            out.give(together, "development", whole, **keys, loss="")
        if given.shows(state):
            ages = " to ".join(map(str, sorted({reports["age"].min(), reports["age"].max()})))
            factors = (figure(each, out.places) for each in (whole, *(apart or [math.nan] * 2)))
            block.add(
                state,
                year,
                ages,
                figure(reports["incurred_losses"].sum()),
                "" if blank(off) else change(off),
                *factors,
            )
    out.gaps += [
        f"Age of the cards, {state} {year} changes nothing: no such cards are used." for state, year in typed
    ]
    out.indications["apart"] = replace(best, listed=False)
    together.listed = together.factors != best.factors


def _doubt_the_ends(given: Given, out: Outcome, study: Study) -> None:
    source, whole = given.source, given["losses"]
    for state in source.states:
        pattern = study.pattern(whole, state) if len(study.amounts(whole, state)) else None
        if not pattern or len(pattern.ages) < 2:
            continue
        tailed = any(
            study.chosen("tails", measure, state) or study.beyond(measure, state, pattern.ages[-1])
            for measure in (whole, *PARTS_OF[whole])
        )
        if not tailed and (last := pattern.selected[pattern.ages[-2]]) > STILL_GROWING:
            said = f"losses still grew {last - 1:.1%} up to {pattern.ages[-1]} months, and no tail is entered"
            out.cautions.append((state, said))
    lines = source.experience.losses if len(source.rows[1]) else None
    struck = [] if lines is None else lines.loc[lines["catastrophe"] > 0, ["state", "policy_year"]].values
    out.gaps += [
        f"{state} {year} has a catastrophe, which stays in the triangle. Leave out any ratio that it"
        " distorts."
        for state, year in dict.fromkeys(map(tuple, struck))
        if given.shows(state)
    ]


def _work(given: Given, out: Outcome) -> None:
    study, losses = study_of(given), given["losses"]
    if not any(study.pattern(measure, "") for measure in PARTS_OF):
        raise NotReadyError(
            "There are no losses to develop. Upload the cards or the loss ratio call under Data."
        )
    _indicate(given, out)
    _doubt_the_ends(given, out, study)
    wholes = [whole for whole in dict.fromkeys([losses, "incurred_losses"]) if study.pattern(whole, "")]
    measures = [
        *(
            each
            for whole in wholes
            for each in (PARTS_OF[whole] if study.has_parts(whole, given.state) else ())
        ),
        *wholes,
        *(["premium"] if study.from_call and study.amounts("premium", "")["amount"].any() else []),
    ]
    drawn = {}
    for measure in measures:
        if pattern := study.pattern(measure, given.state):
            _show_ratios(given, out, study, measure, pattern)
            drawn[measure] = pattern
    if given.state and parts_of_cards(given, given.state):
        out.blocks[0].note += (
            " The call has only totals, so indemnity and medical follow the cards' own reports, scaled to the"
            " call. The rate level then allows for each year's own mix of the two."
        )
    for measure, pattern in drawn.items():
        _show_amounts(given, out, study, measure, pattern)
    if shown := {
        MEASURES[name]: one for name, one in drawn.items() if name != "premium" and len(one.ages) > 1
    }:
        ages = next(iter(shown.values())).ages
        lines = {name: [one.from_age(age) for age in ages] for name, one in shown.items()}
        out.blocks[0].chart = charts.lines("To ultimate, by age in months", ages, lines, (640, 150))
    _say_what_is_idle(given, out, study, measures)
    if study.has_parts(losses, given.state) and not study.parts(losses, given.state):
        out.gaps.append(
            "The triangles of indemnity and medical are not used: one lacks a ratio or an age that"
            " their total"
            " has."
        )
    for whole in wholes if study.parts(losses, given.state) else []:
        for block in (
            block for block in out.blocks if block.title == f"{MEASURES[whole]}: from each age to the next"
        ):
            block.note += (
                " What is selected here moves indemnity and medical too, unless they have their own."
            )


def _say_what_is_idle(given: Given, out: Outcome, study: Study, measures: list[str]) -> None:
    for state in given.source.states if any(study.tables.values()) else ():
        for measure in measures:
            study.pattern(measure, state)
    used = study.used | (study_of_cards(given).used if study.from_call else set())
    for name, rows in study.tables.items():
        table = given.sheet.table(name)
        out.gaps += [
            f"{table.named(row)} changes nothing: no triangle in use has that ratio, or another row stands"
            " in its place."
            for row in rows
            if (name, *table.key_of(row)) not in used
        ]


def _settled(given: Given) -> dict[str, list[Row]]:
    """Ratios selected beyond the last age become a tail, or the triangle would outgrow them."""
    study, overrides = study_of(given), dict(given.stored.overrides)
    tails, selected = list(overrides.get("tails", [])), list(overrides.get("selected", []))
    for state, measure in dict.fromkeys((row["state"], row["measure"]) for row in selected):
        pattern = study.pattern(measure, state)
        own = [
            row
            for row in selected
            if (row["state"], row["measure"]) == (state, measure) and not row.get("struck")
        ]
        beyond = [row for row in own if pattern and row["age"] >= pattern.ages[-1]]
        if (
            pattern
            and beyond
            and not any((row["state"], row["measure"]) == (state, measure) for row in tails)
        ):
            tails.append(beyond[0] | {"age": pattern.ages[-1], "factor": pattern.tail})
            selected = [row for row in selected if row not in beyond]
    return {name: rows for name, rows in (overrides | {"tails": tails, "selected": selected}).items() if rows}


DEVELOPMENT: Sheet = Sheet(
    "development",
    "Development",
    "Losses and premiums to their ultimate amounts, from triangles of valuations.",
    _work,
    (
        Input("source", "Valuations from", "choice", "auto", choices=SOURCES),
        Input(
            "losses",
            "Losses for the rate level",
            "choice",
            "incurred_losses",
            "The cards hold incurred losses, and always take those factors.",
            dict(list(MEASURES.items())[:2]),
        ),
        Input("average", "Average", "choice", "volume", choices=development.AVERAGES),
        Input("latest", "Latest years averaged", "whole", help="Blank for all."),
        Input(
            "pooled",
            "Ratios from",
            "choice",
            "no",
            choices={"no": "Each state alone", "yes": "All states together"},
        ),
        Input(
            "first_report",
            "Age of a first report (months)",
            "whole",
            24,
            "For cards with no valuation date. From the start of the policy year; each later report is"
            " 12 more.",
        ),
    ),
    (
        Table(
            "valuations",
            "Valuations",
            (STATE, YEAR, AGE),
            tuple(Input(name, f"{title} ($)", "amount", optional=True) for name, title in MEASURES.items()),
            "A zero is a value and a blank is missing. A year with a typed figure is taken as it"
            " stands here.",
            lambda source: records(summed(valuations(source.given(DEVELOPMENT))[0])),
        ),
        Table(
            "excluded",
            "Ratios left out of the average",
            (ANY_STATE, MEASURE, YEAR, AGE),
            (),
            "The age is the one that the ratio starts from.",
        ),
        Table(
            "selected",
            "Selected ratios",
            (ANY_STATE, MEASURE, AGE),
            (RATIO,),
            "The age is the one that the ratio starts from.",
        ),
        Table(
            "tails",
            "Tails",
            (ANY_STATE, MEASURE),
            (TAIL, Input("age", "From age (months)", "whole", optional=True)),
            "As the triangle grows past that age, the part that it shows comes off. With no age, it is from"
            " the last.",
        ),
        Table(
            "cards",
            "Age of the cards",
            (STATE, YEAR),
            (AGE,),
            "Only where the cards' own report numbers or valuation dates are wrong.",
        ),
    ),
    gives=("development", "triangles"),
    settled=_settled,
)
