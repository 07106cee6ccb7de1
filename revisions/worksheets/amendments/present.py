import math
from collections.abc import Iterator
from itertools import product

from experience.kinds import KINDS
from ratecouncil import charts
from ratecouncil.formats import day, figure, years
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NothingToDoError
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Amended, Amendments


def _cautions(own: Amended) -> Iterator[str]:
    if own.repeated:
        yield f"a future amendment is typed under Factors, and may repeat the change of {day(own.repeated)}"
    if own.last_wage:
        yield (
            f"the maximum changes after {own.last_wage}, the last year with a wage, so all of that counts as"
            " law"
        )
    if own.lacks_mix:
        yield (
            "a change differs by kind of injury, and with no class reports the call does not show their mix."
            " Enter its average for every kind"
        )


def conclude(given: Given, found: Amendments, out: Outcome) -> None:
    if not found.states:
        raise NothingToDoError(
            "No change in the law is entered. If there is one, add it to “Changes in benefits”."
        )
    by_year = out.indicate("by_year", "By kind and policy year")
    uniform = out.indicate("uniform", "One factor for each division")
    for state, own in found.states.items():
        out.cautions += [(state, said) for said in _cautions(own)]
        if own.without_wage:
            out.gaps.append(
                f"{state} has no wage for {years(own.without_wage)}, so the present wage is used, less any"
                " wage factor."
            )
        for year, kind in product(own.years, found.kinds):
            keys = {"state": state, "policy_year": year, "loss": kind}
            if own.lawful:
                out.give(by_year, "amendment", own.law[kind, year], **keys)
            for indication in (by_year, uniform) if own.wages else ():
                out.give(indication, "wage_effect", own.wages[kind, year], **keys)
        for division, (one, coming) in own.uniform.items() if own.lawful else ():
            out.give(uniform, "amendment", one, state=state, loss=division)
            for indication in () if math.isclose(coming, 1) else (by_year, uniform):
                out.give(indication, "future_amendment", coming, state=state, loss=division)


def _say_what_is_idle(view: View, found: Amendments) -> None:
    for one in (one for one in found.idle if view.shows(one.state)):
        named = f"The change of {day(one.effective)} in {one.state} changes nothing"
        if one.absent:
            absent, have = (", ".join(KINDS[kind] for kind in kinds) for kinds in (one.absent, found.kinds))
            view.gaps.append(
                f"{named} for {absent}: the class reports have no such losses. They have {have}."
            )
        if one.too_early:
            view.gaps.append(f"{named}: every year used is already under it.")
        if one.too_late:
            view.gaps.append(f"{named}: it comes after the rate period's last accident.")


def _chart(own: Amended, kinds: list[str]) -> str:
    # Kinds that move alike would hide one another's lines.
    alike: dict[tuple[float, ...], list[str]] = {}
    for kind in kinds:
        alike.setdefault(tuple(round(own.law[kind, year], 9) for year in own.years), []).append(KINDS[kind])
    series = {
        f"{first} and {len(rest)} more" if rest else first: list(line)
        for line, (first, *rest) in list(alike.items())[:4]
    }
    return charts.lines("Benefit level", own.years, series)


def present(view: View, found: Amendments) -> None:
    notes = {
        "Benefit level factors": "Old and new law are weighted by the share of accidents under each, in the"
        " year and in the period priced.",
        "What wages do to benefits": "Benefits follow wages only as far as their limits allow. A limit that"
        " has kept up with wages is counted here.",
        "Law and wages together": "Cost under the law and wage that are priced, over cost under the year's"
        " law and wage, on the payroll used.",
    }
    headings = ["State", "Policy year", *(KINDS[kind] for kind in found.kinds)]
    blocks = [view.block(title, headings, note, [0, 1]) for title, note in notes.items()]
    ahead = view.block(
        "One factor for all years",
        ["State", "Division", "Uniform amendment", "Future amendment"],
        words=[0, 1],
    )
    for state in filter(view.shows, found.states):
        own = found.states[state]
        both = {key: own.law[key] * wage for key, wage in own.wages.items()}
        for block, factors in zip(blocks, (own.law, own.wages, both), strict=True):
            for year in own.years if factors else ():
                block.add(state, year, *(figure(factors[kind, year], view.places) for kind in found.kinds))
        for division, (one, coming) in own.uniform.items() if own.lawful else ():
            if view.describes("uniform") or not math.isclose(coming, 1):
                uniformly = figure(one, view.places) if view.describes("uniform") else ""
                ahead.add(state, view.basis.settings.titles[division], uniformly, figure(coming, view.places))
        blocks[0].chart = _chart(own, found.kinds) if view.state else ""
    _say_what_is_idle(view, found)
