"""Development on the page: paid beside reported losses, the tails, and each triangle."""

from ratecouncil import charts
from ratecouncil.formats import blank, change, figure, percent
from revisions.ratemaking.level.call import lacks_carriers
from revisions.ratemaking.level.development import Development
from revisions.ratemaking.level.patterns import Pattern
from revisions.ratemaking.level.tails import CURVES
from revisions.ratemaking.level.valuations import PAID, PARTS_OF, REPORTED, largest_by_carrier
from revisions.worksheets.frame import Given
from revisions.worksheets.inputs import NotReadyError
from revisions.worksheets.outcome import Outcome

from .factors import indicate
from .inputs import TITLES, call_rows, development_of, measures_used, struck_years, whole_call
from .triangles import show_amounts, show_ratios, year_heading

METHODS = {"both": "The mean of paid and reported", REPORTED: "Reported losses", PAID: "Paid losses"}
TAILS = {"exponential": "Exponential decay", "inverse_power": "Inverse power", "none": "None"}
TAIL_SOURCES = TAILS | {"entered": "Entered", "reported": "Up to reported losses"}


def _doubt(given: Given, out: Outcome, development: Development) -> None:
    study, whole, used = development.study, whole_call(given.source), call_rows(given)
    for state in given.source.states:
        own = [each for each in PARTS_OF if len(study.amounts(each, state))][:1]
        measures = [part for each in own for part in (PARTS_OF[each] if study.parts(each, state) else [each])]
        if growth := max(
            filter(None, (study.unfitted_growth(each, state) for each in measures)), default=None
        ):
            said = (
                f"losses still grew {percent(growth)} in their last year, and no tail can be fitted."
                " Enter one"
            )
            out.cautions.append((state, said))
    if len(used) and whole["by_accident"].nunique() > 1:
        sizes = largest_by_carrier(whole, ["state"])
        for state, carriers in used.groupby("state")["carrier"]:
            if lacks_carriers(set(carriers), sizes[state].to_dict()):
                said = (
                    "some carriers' call is by policy year and others' by accident year, and one kind is"
                    " left out"
                )
                out.cautions.append((str(state), said))


def _show_methods(given: Given, out: Outcome, development: Development) -> None:
    rows = development.ultimates[development.ultimates["from_call"]]
    rows = rows[rows["state"] == given.state] if given.state else rows[:0]
    both = rows[[REPORTED, PAID]].notna().any()
    if rows.empty:
        return
    note = (
        f"Used: {METHODS[given['losses']].lower()}."
        if both.all()
        else f"The call gives only {METHODS[both.idxmax()].lower()}."
    )
    # A carrier that lacks one method counts at the other, so that the columns compare.
    methods = {whole: rows[whole].fillna(rows["ultimate"]) for whole in (REPORTED, PAID) if both[whole]}
    sums = (
        rows.assign(**methods)
        .groupby("year")[["premium", "reported", *PARTS_OF, "ultimate"]]
        .sum(skipna=False)
    )
    block = out.block(
        "The call's ultimate losses",
        [
            year_heading(development.study, given.state),
            *(
                "Premium ($)",
                "To date ($)",
                "From reported ($)",
                "From paid ($)",
                "Paid against reported",
                "Ultimate ($)",
            ),
        ],
        note,
    )
    for year, row in sums.iterrows():
        gap = change(row[PAID] / row[REPORTED] - 1) if both.all() and row[REPORTED] else ""
        *shown, ultimate = ("" if blank(each) else figure(each) for each in row)
        block.add(str(year), *shown, gap, ultimate)
    out.blocks[-1] = block.tidied()


def _show_tails(given: Given, out: Outcome, drawn: dict[str, Pattern]) -> None:
    block = out.block(
        "Tails",
        ["Losses", "From (months)", "Last ratio", *(TAILS[curve] for curve in CURVES), "Used", "Taken from"],
        "Each curve is a line through the logarithms of the selected ratios' growth, carried on for 100"
        " years. None is fitted where development has ended, or is not dying away.",
        [0, 6],
    )
    for measure, pattern in drawn.items():
        if measure != "premium" and pattern.ages[1:]:
            tail = pattern.tail
            block.add(
                TITLES[measure],
                pattern.ages[-1],
                figure(pattern.selected[pattern.ages[-2]], 3),
                *(figure(tail.fits[curve].tail if curve in tail.fits else None, 3) for curve in CURVES),
                figure(tail.factor, 3),
                TAIL_SOURCES[tail.source],
            )


def _say_what_is_idle(given: Given, out: Outcome, development: Development, measures: list[str]) -> None:
    tables = development.study.choices.tables
    for state in given.source.states if any(tables.values()) else ():
        for measure in measures:
            development.study.pattern(measure, state)
    out.gaps += [
        f"{given.worksheet.table(name).named(row)} changes nothing: no triangle in use has that ratio, or"
        " another row stands in its place."
        for name, rows in tables.items()
        for row in rows
        if not (development.study.uses(name, row) or development.cards.uses(name, row))
    ]


def work(given: Given, out: Outcome) -> None:
    development, state = development_of(given), given.state
    study = development.study
    if not (
        wholes := [whole for whole in PARTS_OF if study.pattern(whole, state) or study.pattern(whole, "")]
    ):
        raise NotReadyError(
            "There are no losses to develop. Upload the cards or the loss ratio call under Data."
        )
    indicate(given, out, development)
    _doubt(given, out, development)
    _show_methods(given, out, development)
    measures = [
        each for whole in wholes if study.has_parts(whole, state) for each in PARTS_OF[whole]
    ] + wholes
    if development.from_call and study.amounts("premium", "")["amount"].any():
        measures.append("premium")
    if given.filed:
        together = given.stored.applied == "together" and not development.from_call
        measures = wholes if together else measures_used(given)
    drawn = {measure: pattern for measure in measures if (pattern := study.pattern(measure, state))}
    _show_tails(given, out, drawn)
    for measure, pattern in drawn.items():
        show_ratios(given, out, development, measure, pattern)
    for measure, pattern in drawn.items():
        show_amounts(given, out, study, measure, pattern)
    first = next((block for block in out.blocks if block.rows), out.blocks[0])
    if (
        state in development.from_call
        and not study.parts(REPORTED, state)
        and development.cards.parts(REPORTED, state)
    ):
        first.note += " The call has only totals, so indemnity and medical follow the cards, scaled to it."
    if shown := {TITLES[name]: one for name, one in drawn.items() if name != "premium" and one.ages[1:]}:
        ages = next(iter(shown.values())).ages
        lines = {name: [one.from_age(age) for age in ages] for name, one in shown.items()}
        first.chart = charts.lines("To ultimate, by age in months", ages, lines, (760, 150))
    out.findings += [
        f"A catastrophe of {where} {year} is taken out of the triangles."
        for where, year in struck_years(given)
        if given.shows(where)
    ]
    _say_what_is_idle(given, out, development, measures)
    if any(study.has_parts(whole, state) and not study.parts(whole, state) for whole in study.choices.wholes):
        out.gaps.append(
            "The triangles of indemnity and medical are not used: one lacks a ratio or an age that"
            " their total has."
        )
