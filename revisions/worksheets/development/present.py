"""Development on the page: the factors, paid beside reported losses, the tails, and each triangle."""

import math

from ratecouncil import charts
from ratecouncil.formats import blank, change, figure
from revisions.ratemaking.level.development import Development
from revisions.ratemaking.level.patterns import Pattern
from revisions.ratemaking.level.tails import CURVES
from revisions.ratemaking.level.valuations import PAID, PARTS_OF, REPORTED
from revisions.worksheets.base.view import View

from .compute import Developed, measures_shown, measures_used, wholes_in
from .triangles import TITLES, show_amounts, show_ratios, year_heading

METHODS = {"both": "The mean of paid and reported", REPORTED: "Reported losses", PAID: "Paid losses"}

TAILS = {"exponential": "Exponential decay", "inverse_power": "Inverse power", "none": "None"}

TAIL_SOURCES = TAILS | {"entered": "Entered", "reported": "Up to reported losses"}


def _show_factors(view: View, found: Developed) -> None:
    own = {key: one for key, one in found.card_factors.items() if view.shows(key[0])}
    note = "Ultimate over reported, with each carrier's report developed from its own age."
    if any(one.by_paid != 1 for one in own.values()):
        note += " They include what the call's paid losses add to its reported ones."
    note += view.hint(
        " “Together” is from the triangle of all losses. Indemnity and medical take their own where they"
        " have them."
    )
    headings = ["State", "Policy year", "Age (months)", "Reported ($)", "Against the call"]
    block = view.block(
        "Factors for the class reports", [*headings, "Together", "Indemnity", "Medical"], note, [0, 1]
    )
    for key, factors in own.items():
        shown: list[str] = [
            figure(each, view.places) for each in (factors.together, *(factors.apart or [math.nan] * 2))
        ]
        if view.filed:
            shown = (
                ["", *shown[1:]] if factors.apart and view.describes("development") else [shown[0], "", ""]
            )
        ages, off = " to ".join(map(str, dict.fromkeys(factors.ages))), found.against_call.get(key, [None])[0]
        block.add(*key, ages, figure(factors.reported), "" if blank(off) else change(off), *shown)


def _show_methods(view: View, development: Development) -> None:
    rows = development.ultimates[development.ultimates["from_call"]]
    rows = rows[rows["state"] == view.state] if view.state else rows[:0]
    both = rows[[REPORTED, PAID]].notna().any()
    if rows.empty:
        return
    note = (
        f"Used: {METHODS[view['losses']].lower()}."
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
    block = view.block(
        "The call's ultimate losses",
        [
            year_heading(development.study, view.state),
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
    view.blocks[-1] = block.tidied()


def _show_tails(view: View, drawn: dict[str, Pattern]) -> None:
    block = view.block(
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


def present(view: View, found: Developed) -> None:
    development, state = found.development, view.state
    study, measures = development.study, measures_shown(development, state)
    _show_factors(view, found)
    _show_methods(view, development)
    if view.filed:
        together = view.applied == "together" and not development.from_call
        measures = wholes_in(study, state) if together else measures_used(development, state, view.applied)
    drawn = {measure: pattern for measure in measures if (pattern := study.pattern(measure, state))}
    _show_tails(view, drawn)
    for measure, pattern in drawn.items():
        show_ratios(view, development, measure, pattern)
    for measure, pattern in drawn.items():
        show_amounts(view, study, measure, pattern)
    first = next((block for block in view.blocks if block.rows), view.blocks[0])
    if (
        state in development.from_call
        and not study.parts(REPORTED, state)
        and development.cards.parts(REPORTED, state)
    ):
        first.note += (
            " The call has only totals, so indemnity and medical follow the class reports, scaled to it."
        )
    if shown := {TITLES[name]: one for name, one in drawn.items() if name != "premium" and one.ages[1:]}:
        ages = next(iter(shown.values())).ages
        lines = {name: [one.from_age(age) for age in ages] for name, one in shown.items()}
        first.chart = charts.lines("To ultimate, by age in months", ages, lines, (760, 150))
    view.findings += [
        f"A catastrophe of {where} {year} is taken out of the triangles."
        for where, year in found.catastrophes
        if view.shows(where)
    ]
    if any(study.has_parts(whole, state) and not study.parts(whole, state) for whole in study.choices.wholes):
        view.gaps.append(
            "The triangles of indemnity and medical are not used: one lacks a ratio or an age that their"
            " total has."
        )
