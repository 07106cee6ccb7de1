"""Changes in the law, by kind of injury and policy year."""

import datetime
import math
from dataclasses import replace
from itertools import pairwise

from experience.kinds import KINDS
from ratecouncil import charts
from ratecouncil.formats import day, figure, years
from ratecouncil.frames import Row
from revisions.ratemaking.derive.amendments import Target, average_factor, priced_changes
from revisions.ratemaking.derive.policy_years import (
    Change,
    share_after,
    shares_of_period,
)
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, Input, NothingToDoError
from revisions.worksheets.outcome import Indication, Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table
from revisions.worksheets.trials import with_indication

from .development import DEVELOPMENT
from .development.inputs import development_of, without_cards, years_used
from .laws import valuer


def _priced(source: Source) -> list[Row]:
    value = valuer(source)
    return [
        {"state": state, "effective": date.isoformat(), "medical": 1, **sizes}
        for state in value.laws
        for date, sizes in priced_changes(value, state)
    ]


def _changes(rows: list[Row], state: str) -> dict[str, list[Change]]:
    own = [(datetime.date.fromisoformat(row["effective"]), row) for row in rows if row["state"] == state]
    return {kind: [(date, row[kind]) for date, row in own] for kind in KINDS}


def _without_effect(given: Given, rows: list[Row], first: int, kinds: list[str]) -> list[str]:
    value, found = valuer(given.source), []
    for row in (row for row in rows if given.shows(row["state"])):
        date, period = (
            datetime.date.fromisoformat(row["effective"]),
            given.source.basis.periods.get(row["state"]),
        )
        named = f"The change of {day(date)} in {row['state']} changes nothing"
        absent = [KINDS[kind] for kind in KINDS if row[kind] != 1 and kind not in kinds]
        changed = {row[kind] for kind in KINDS if kind in kinds} - {1}
        if absent and not {row[kind] for kind in KINDS if kind not in kinds} - {1} <= changed:
            have = ", ".join(KINDS[kind] for kind in kinds)
            found.append(f"{named} for {', '.join(absent)}: the cards have no such losses. They have {have}.")
        if share_after(first, date, value.term) == 1:
            found.append(f"{named}: every year used is already under it.")
        elif period and not shares_of_period(period, [date], value.term)[1]:
            found.append(f"{named}: it comes after the rate period's last accident.")
    return found


def _cautions(source: Source, state: str, rows: list[Row]) -> list[tuple[str, str]]:
    factors, value, found = source.basis.factors, valuer(source), []
    if state not in source.basis.periods:
        return []
    typed = factors[(factors["factor"] == "future_amendment") & factors["state"].isin(["", state])]
    dates = (datetime.date.fromisoformat(row["effective"]) for row in rows if row["state"] == state)
    late = [date for date in dates if date.year > source.years[-1]]
    if late and ((typed["worksheet"] == "") & (typed["value"] != 1)).any():
        found.append(
            f"a future amendment is typed under Factors, and may repeat the change of {day(max(late))}"
        )
    last, period = max(value.wages.get(state) or [9999]), source.basis.periods[state]
    if any(
        date.year > last and new.maximum != old.maximum and shares_of_period(period, [date], value.term)[1]
        for (_, old), (date, new) in pairwise(value.laws.get(state, []))
    ):
        found.append(
            f"the maximum changes after {last}, the last year with a wage, so all of that counts as law"
        )
    return [(state, said) for said in found]


def _needs_the_mix(triangles: Given, state: str, changes: list[list[Change]], kinds: list[str]) -> bool:
    divided = development_of(triangles).study.of(state)[["medical", "paid_medical"]].notna().any(axis=None)
    return (
        len(
            {tuple(own) for own, kind in zip(changes, kinds, strict=True) if kind != "medical" or not divided}
        )
        > 1
    )


def _work(given: Given, out: Outcome) -> None:
    source = given.source
    value, settings, used = valuer(source), source.basis.settings, years_used(source)
    rows, priced = given.rows("changes"), list(given.data("changes").values())
    # In the papers a wage factor is for payroll alone, so the losses need one of their own.
    raised = {
        (state, year): 1.0 if state in source.basis.following_wages else source.entered("wage", state, year)
        for state in source.states
        for year in used
    }
    lawful = {*value.laws, *(row["state"] for row in rows)}
    states = sorted(lawful | {state for (state, _), factor in raised.items() if factor != 1})
    if not states:
        raise NothingToDoError(
            "No change in the law is entered. If there is one, add it to “Changes in benefits”."
        )
    by_year = out.indicate("by_year", "By kind and policy year")
    uniform = out.indicate("uniform", "One factor for each division")
    lines = source.experience.losses
    sums = (
        (lines["actual"] * lines["development"])
        .groupby([lines["state"], lines["kind"], lines["policy_year"]])
        .sum()
    )
    volumes = {state: own.droplevel(0).to_dict() for state, own in sums.groupby(level=0)}
    kinds = [kind for kind in settings.division_of if kind in set(lines["kind"].unique())] or list(
        settings.division_of
    )
    headings = ["State", "Policy year", *(KINDS[kind] for kind in kinds)]
    note = (
        "Old and new law are weighted by the share of accidents under each, in the year and in the period"
        " priced."
    )
    laws = out.block("Amendment factors", headings, note, [0, 1])
    note = (
        "Benefits follow wages only as far as their limits allow. A limit that has kept up with wages is"
        " counted here."
    )
    wages = out.block("What wages do to benefits", headings, note, [0, 1])
    note = (
        "Cost under the law and wage that are priced, over cost under the year's law and wage, on the"
        " payroll used."
    )
    both = out.block("Law and wages together", headings, note, [0, 1])
    ahead = out.block(
        "One factor for all years",
        ["State", "Division", "Uniform amendment", "Future amendment"],
        words=[0, 1],
    )
    triangles = Given(source, DEVELOPMENT)
    alone = without_cards(triangles)
    for state in states:
        out.cautions += _cautions(source, state, rows)
        by_accident = state in alone and state in development_of(triangles).study.by_accident
        target = Target(value, state, source.basis.periods.get(state), by_accident)
        changes = _changes(rows, state)
        if state in alone and _needs_the_mix(triangles, state, [changes[kind] for kind in kinds], kinds):
            said = "a change differs by kind of injury, and with no cards the call does not show their mix"
            out.cautions.append((state, f"{said}. Enter its average for every kind"))
        law = {
            (kind, year): target.law(changes[kind], year) for year in used for kind in settings.division_of
        }
        unknown = [year for year in used if state in value.laws and year not in value.wages.get(state, {})]
        # An earlier year serves only the trend, which is better without one at a wage that is not its own.
        dropped = [year for year in unknown if year < source.years[0] and len(source.years) > 2]
        unknown = [year for year in unknown if year not in dropped]
        net = {
            year: target.wages(
                _changes(priced, state), year, source.entered("wage", state, year) if year in unknown else 1.0
            )
            for year in used
        }
        wage = {(kind, year): net[year].get(kind, 1) * raised[state, year] for kind, year in law}
        moved = any(abs(factor - 1) >= 0.5 / 10**out.places for factor in wage.values())
        if unknown:
            out.gaps.append(
                f"{state} has no wage for {years(unknown)}, so the present wage is used, less any wage"
                " factor."
            )
        for year in (year for year in used if year not in dropped):
            for kind in kinds:
                keys = {"state": state, "policy_year": year, "loss": kind}
                if state in lawful:
                    out.give(by_year, "amendment", law[kind, year], **keys)
                for indication in (by_year, uniform) if moved else ():
                    out.give(indication, "wage_effect", wage[kind, year], **keys)
            shown = [(laws, law), (wages, wage), (both, {key: law[key] * wage[key] for key in law})]
            for block, factors in shown[: 3 if moved else 1] if given.shows(state) else ():
                block.add(state, year, *(figure(factors[kind, year], out.places) for kind in kinds))
        future = {key: target.future(changes[key[0]]) for key in law}
        for division in settings.divisions if state in lawful else ():
            one, coming = (
                average_factor(each, volumes.get(state, {}), division.kinds, source.years)
                for each in (law, future)
            )
            out.give(uniform, "amendment", one, state=state, loss=division.name)
            for indication in (by_year, uniform) if not math.isclose(coming, 1) else ():
                out.give(indication, "future_amendment", coming, state=state, loss=division.name)
            if given.shows(state) and (given.describes("uniform") or not math.isclose(coming, 1)):
                uniformly = figure(one, out.places) * given.describes("uniform")
                ahead.add(state, division.title, uniformly, figure(coming, out.places))
        if state == given.state:
            # Kinds that move alike would hide one another's lines.
            alike: dict[tuple[float, ...], list[str]] = {}
            for kind in kinds:
                alike.setdefault(tuple(round(law[kind, year], 9) for year in used), []).append(KINDS[kind])
            series = {
                first + f" and {len(rest)} more" * bool(rest): list(line)
                for line, (first, *rest) in list(alike.items())[:4]
            }
            laws.chart = charts.lines("Benefit level" if given.filed else "Amendment factor", used, series)
    out.gaps += _without_effect(
        given,
        [row for row in rows if given.worksheet.tables[0].key_of(row) not in given.data("changes")],
        used[0],
        kinds,
    )


def by_year_basis(source: Source) -> Source:
    """Where one amendment factor stands for all years, years are still compared under each one's own."""
    factors = source.basis.factors
    own = factors[(factors["worksheet"] == AMENDMENTS.name) & (factors["factor"] == "amendment")]
    if not (own["policy_year"] == "").any():
        return source

    def make() -> Source:
        out = Outcome(source.basis.settings.factor_places)
        _work(Given(source, AMENDMENTS), out)
        return source.trying(
            with_indication(source.basis, AMENDMENTS.name, Indication("", out.indications["by_year"].factors))
        )

    return source.shared("amended by year", make)


SIZE = Input("", "", "factor", 1.0, likely=(0.5, 2))
AMENDMENTS = WorksheetDefinition(
    "amendments",
    "Benefit changes",
    "The price of each change in the law, by kind of injury and policy year.",
    _work,
    tables=(
        Table(
            "changes",
            "Changes in benefits",
            (STATE, Input("effective", "Effective", "date")),
            tuple(replace(SIZE, name=kind, label=title) for kind, title in KINDS.items()),
            "New cost over old: 1.1, or +10%. Type them in, or have them priced by the worksheet"
            " “Benefit laws”, which also sets the policy term.",
            _priced,
        ),
    ),
    reads=("laws", "wage", "development"),
    gives=("amendment", "wage_effect", "future_amendment"),
    schedules=("loss_ratios", "wages"),
)
