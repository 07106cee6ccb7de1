"""The page: one state's indication, or every state's."""

from collections.abc import Mapping

from ratecouncil import charts
from ratecouncil.formats import change, day
from revisions.calculations.achieved import ACHIEVED
from revisions.models import Revision
from revisions.ratemaking.level.indication import CAUSES
from revisions.runs.selections import voted_levels
from revisions.worksheets.base.view import View
from revisions.worksheets.levels.words import unused_years

from .compute import Statewide
from .opinions import RANGE, range_in_words, show_range, show_reconciliation
from .working import selected_slot, show_causes, show_change, show_details, show_years


def departures(revision: Revision, found: Statewide) -> dict[str, str]:
    """For each state whose selected change is no longer the committee's, a sentence that says so."""
    return {
        state: f"{state}'s selected change is {selected}, where motion {number} adopted {change(voted)}."
        for state, (number, voted) in voted_levels(revision).items()
        if state in found.sound and (selected := change(found.headlines[state].selected)) != change(voted)
    }


def _show_states(view: View, found: Statewide, achieved: Mapping[str, float]) -> None:
    levels = found.headlines
    causes = [name for name in CAUSES if any(name in level.indicated.causes for level in levels.values())]
    block = view.block(
        "The change by state",
        ["State", *(CAUSES[name] for name in causes), "Indicated", RANGE, "Selected (%)", "Achieved"],
        "Choose a state for its years.",
    )
    for state, level in levels.items():
        block.add(
            view.link(view.states[state], state),
            *(change(level.indicated.causes.get(name, 1) - 1) for name in causes),
            change(level.indicated.change),
            range_in_words(*level.range) if state in found.sound else "",
            selected_slot(view, state, level),
            change(achieved.get(state)),
        )
    block.chart = charts.bars(
        "Selected change", list(levels), [level.selected for level in levels.values()], (760, 170), change
    )


def present(view: View, found: Statewide) -> None:
    state, achieved = view.state, view.ask(ACHIEVED) or {}
    view.gaps += [
        f"{name} has no indication, for want of experience or present rates."
        for code, name in view.states.items()
        if code not in found.states and view.shows(code)
    ]
    view.findings += [said for code, said in departures(view.revision, found).items() if view.shows(code)]
    view.findings += unused_years(state, found.left_out.get(state, {}))
    if not state:
        _show_states(view, found, achieved)
    if not (own := found.states.get(state)):
        return
    level, period = own.level, view.basis.periods.get(state)
    view.facts = {
        "Indicated": change(level.indicated.change),
        RANGE: range_in_words(*level.range) if own.is_sound else change(None),
        "Selected": change(level.selected),
        "Achieved by the rates": change(achieved.get(state)),
        "Priced for": f"{period.months} months from {day(period.effective)}"
        if period
        else "The latest level",
    }
    show_years(view, level)
    show_change(view, own)
    if own.is_sound:
        show_range(view, level)
    show_causes(view, level)
    show_reconciliation(view, own.agreement)
    show_details(view, level)
