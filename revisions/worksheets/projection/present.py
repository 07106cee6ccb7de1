from ratecouncil import charts
from ratecouncil.formats import figure, percent, years
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View
from revisions.worksheets.levels.words import MISSING, counted_twice, disagreements, lacks_amendment
from revisions.worksheets.projection.compute import Manual

from .compute import Projection


def cannot_use(state: str, own: Manual, among: list[int]) -> list[str]:
    missing = own.missing(among)
    said = [lacks_amendment(state, years(missing.amendment))] if missing.amendment else []
    if missing.development:
        said.append(
            f"{state} {years(missing.development)} has no ultimate losses. Select each ratio under"
            " “Development”."
        )
    return said


def doubt_manual_years(manual: dict[str, Manual], out: Outcome) -> None:
    newest = max(one.years.latest for one in manual.values())
    for state, own in manual.items():
        said, latest = [*disagreements(own.agreement), *counted_twice(own.agreement)], own.years.latest
        if own.lacks_carriers:
            said.append(f"{latest} lacks {MISSING}, so the years may not compare")
        if own.catching_up != 1:
            said.append(
                f"its figures end with {latest}, and are carried on to the other states' {newest} by a factor"
                f" of {figure(own.catching_up, 3)}"
            )
        out.cautions += [(state, each) for each in said]


def conclude(given: Given, found: Projection, out: Outcome) -> None:
    applied = out.indicate("projection", "Projection factors")
    doubt_manual_years(found.manual, out)
    for state, one in found.states.items():
        own = found.manual[state]
        if causes := cannot_use(
            state, own, [own.years.latest, *([] if one.on_cards else given.source.years)]
        ):
            applied.gaps += causes
        else:
            out.give(applied, "projection", one.projection, state=state)


def show_manual_years(view: View, manual: dict[str, Manual]) -> None:
    view.gaps += [
        f"{name} has no premiums and losses, and so gets no projection."
        for state, name in view.states.items()
        if state not in manual and view.shows(state)
    ]
    if not (own := manual.get(view.state)):
        return
    headings = [
        "Policy year",
        "Losses ($)",
        "× Conversion",
        "Premium ($)",
        "× Payroll factor",
        "× Rate level change",
    ]
    block = view.block(
        "Manual loss ratios",
        [*headings, "÷ Collected to manual", "= Manual premium ($)", "Manual loss ratio"],
        ""
        if own.measured()
        else "Collected to manual is not known, so these are at the level that carriers charged.",
    )
    ratios = own.years.loss_ratios
    for row in own.rows:
        figures = map(figure, row[1:], (0, 3, 0, 3, 3, 3))
        block.add(row.year, *figures, figure(own.years.premiums[row.year]), percent(ratios[row.year]))
    block.chart = charts.lines(
        "Manual loss ratio",
        list(ratios),
        {"": list(ratios.values())},
        (640, 150),
        lambda value: percent(value, 0),
    )


def present(view: View, found: Projection) -> None:
    show_manual_years(view, found.manual)
    block = view.block(
        "Projection",
        [
            "State",
            "Latest year",
            "Its loss ratio",
            "× To the period priced",
            f"÷ That of {years(view.years)}",
            "= Projection",
        ],
        "The experience period's loss ratio has every factor now in force, so the projection is only what"
        " is still needed.",
        [0, 1],
    )
    for state in filter(view.shows, found.states):
        one, own = found.states[state], found.manual[state].years
        shown = (
            percent(own.loss_ratios[own.latest]),
            figure(one.ahead, 3),
            percent(one.period),
            figure(one.projection, view.places),
        )
        block.add(view.link(view.states[state], state), own.latest, *shown)
