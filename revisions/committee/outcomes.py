"""What a proposal comes to in each state: the figures before and after it, and what becomes of exceptions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import blank, change, exact, figure, some
from ratecouncil.pages.links import link
from ratecouncil.rows import records
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.select import BASES
from revisions.ratemaking.sums import arrays
from revisions.runs.results import Results

from . import effects
from .docket import Docket, Line
from .proposals import reaching, total_of

# A class's docket, and the lines that would be laid over what it has adopted.
Proposed = tuple[Docket, Sequence[Line]]
BEFORE = "Before is what stands adopted, or else the provisional figure. Other classes' drafts are left out."


class ExceptionChange(NamedTuple):
    code: str
    scope: str
    # "Begins", "Changes", "Ends" or "Stays".
    fate: str
    before: str
    after: str


@dataclass(frozen=True)
class Outcome:
    # By class and state: the pure premium and the rate, before and after, with `in_force` and `source`.
    rows: pd.DataFrame
    exceptions: list[ExceptionChange]
    # The rates after, as a run has them.
    rates: pd.DataFrame


def span(values: Iterable[float], places: int) -> str:
    """Such as "1.31 to 1.97"."""
    known = [value for value in values if not blank(value)]
    return " to ".join(dict.fromkeys(figure(end(known), places) for end in (min, max))) if known else ""


def _scopes_taken(results: Results, selections: Sequence[Line]) -> dict[str, str]:
    """For each state that an exception reaches, the closest."""
    scopes = {line.scope for line in selections} - {NATIONAL}
    if not scopes or results.sole_state:
        return {}
    closest = {
        state: next((scope for scope in results.reaching(state) if scope in scopes), "")
        for state in results.states
    }
    return {state: scope for state, scope in closest.items() if scope}


def named(results: Results, selections: Sequence[Line], rates: pd.DataFrame) -> str:
    """A class's pure premiums in a few words, for a button or a title. `rates` are what they give."""
    places, taken = results.settings.pure_premium_places, _scopes_taken(results, selections)
    by_scope: dict[str, list[float]] = {}
    for state, value in zip(*arrays(rates, "state", "selected"), strict=True):
        by_scope.setdefault(taken.get(state, NATIONAL), []).append(value)
    total = total_of(results, reaching(results, selections, NATIONAL))
    national = "" if total is None else span(by_scope.pop(NATIONAL, [] if rates.size else [total]), places)
    rest = [state for state in rates["state"] if state not in taken]
    where = (
        f" in {rest[0]}" if len(rest) == 1 and any(line.by_state for line in selections) else " nationally"
    )
    national += " by state" if " to " in national else where if national and by_scope else ""
    apart = [
        f"{span(own, places)} in {scope if scope in results.states else f'the {results.scopes[scope]}'}"
        for scope, own in by_scope.items()
        if scope != NATIONAL
    ]
    return " and ".join(filter(None, [national, some(apart, 3)]))


def lines_in_words(results: Results, lines: Iterable[Line]) -> str:
    """Such as "indemnity 0.60, medical ends"."""
    titles, places = results.settings.titles, results.settings.pure_premium_places
    return ", ".join(
        f"{titles.get(line.division, line.division).lower()} "
        + ("ends" if line.pure_premium is None else exact(line.pure_premium, places))
        for line in lines
    )


def _exceptions(results: Results, docket: Docket, after: Sequence[Line]) -> list[ExceptionChange]:
    found = []
    for scope in dict.fromkeys(line.scope for line in (*docket.adopted, *after) if line.scope != NATIONAL):
        was, now = (
            sorted((line for line in lines if line.scope == scope), key=lambda line: line.division)
            for lines in (docket.adopted, after)
        )
        same = [line.meaning for line in was] == [line.meaning for line in now]
        fate = "Stays" if same else "Changes" if was and now else "Begins" if now else "Ends"
        words = (lines_in_words(results, lines) for lines in (was, now))
        found.append(ExceptionChange(docket.code, results.scopes.get(scope, scope), fate, *words))
    return found


def _sources(results: Results, selections: Sequence[Line]) -> dict[str, str]:
    """By state, and under "" for the rest."""
    national = reaching(results, selections, NATIONAL).values()
    formulas = [bool(line.by_state) for line in national]
    usual = "National" if not any(formulas) else "Formula" if all(formulas) else "Partly the formula"
    found = {"": usual if national else "Provisional"}
    for state in _scopes_taken(results, selections):
        words = (
            BASES["local"] if line.basis == "local"
            else f"Exception: {results.scopes[line.scope]}" if line.scope != NATIONAL
            else "Formula" if line.by_state else "National"
            for line in reaching(results, selections, state).values()
        )  # fmt: skip
        found[state] = "; ".join(dict.fromkeys(words))
    return found


def outcome_of(results: Results, proposed: Sequence[Proposed]) -> Outcome:
    after = {docket.code: docket.under(lines) for docket, lines in proposed}

    def rates_of(own: list[tuple[Docket, list[Line]]]) -> pd.DataFrame:
        return effects.class_rates(results, *own[0]) if len(own) == 1 else effects.rates_with(results, own)

    old = rates_of([(docket, list(docket.adopted)) for docket, _ in proposed])
    new = rates_of([(docket, after[docket.code]) for docket, _ in proposed])
    sources = {code: _sources(results, own) for code, own in after.items()}
    codes, states = (new[name].to_numpy(dtype=object) for name in ("class_code", "state"))
    rows = {
        "class_code": codes,
        "state": states,
        "source": [
            sources[code].get(state) or sources[code][""] for code, state in zip(codes, states, strict=True)
        ],
        **dict(zip(("before", "rate_before"), arrays(old, "selected", "rate"), strict=True)),
        **dict(
            zip(("after", "rate", "in_force"), arrays(new, "selected", "rate", "present_rate"), strict=True)
        ),
        "about": new["about"].to_numpy(),
    }
    exceptions = [one for docket, _ in proposed for one in _exceptions(results, docket, after[docket.code])]
    return Outcome(pd.DataFrame(rows), exceptions, new)


def states_block(revision: Revision, rows: pd.DataFrame, title: str = "State by state") -> Block:
    """The class or the state is left out where there is only one."""
    settings, several = revision.settings, rows["state"].nunique() > 1
    word = "Loss cost" if settings.loss_costs else "Rate"
    headings = [
        "Class",
        "State",
        "Pure premium before",
        "Pure premium after",
        f"{word} before",
        f"{word} after",
    ]
    headings += ["In force", "Change from that", "From"]
    note = f"{BEFORE} {effects.UNWEIGHED}" if rows["about"].any() else BEFORE
    block = Block(title if several else "Before and after", headings, note, [0, 1, 8])
    for row in records(rows):
        rate, in_force = row["rate"], row["in_force"]
        url = link("rate", revision.slug, row["state"], row["class_code"]) if rate is not None else ""
        block.add(
            row["class_code"],
            Cell(row["state"], url),
            *(figure(row[name], settings.pure_premium_places) for name in ("before", "after")),
            figure(row["rate_before"], settings.rate_places),
            effects.rate_in_words(rate, settings.rate_places, about=row["about"]),
            exact(in_force, settings.rate_places),
            change(rate / in_force - 1 if rate is not None and in_force else None),
            row["source"],
            style="flag" if row["source"].startswith(("Exception", "Local")) or "; " in row["source"] else "",
        )
    return block.without([*([0] if rows["class_code"].nunique() == 1 else []), *([] if several else [8])])


def exceptions_block(exceptions: Iterable[Sequence[str]]) -> list[Block]:
    """None where there is no exception."""
    block = Block("Exceptions", ["Class", "For", "It", "Before", "After"], words=list(range(5)))
    for one in map(ExceptionChange._make, exceptions):
        block.add(*one, style="quiet" if one.fate == "Stays" else "")
    return [block.tidied()] if block.rows else []


def outcome_tables(results: Results, outcome: Outcome, *, changes: bool = True) -> list[Block]:
    """For one class's sheet. Without `changes`, only what stands."""
    usual = ~outcome.rows["source"].str.contains("Exception|Local")
    # It is seen a few rows at a time, so the exceptions come first.
    block = states_block(results.run.revision, outcome.rows.iloc[usual.argsort(kind="stable")])
    if changes:
        return [*(one.without([0]) for one in exceptions_block(outcome.exceptions)), replace(block, title="")]
    block = replace(block, title="", note="", headings=[one.removesuffix(" after") for one in block.headings])
    return [block.without([1, 3])]
