"""Does what a row names exist?"""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

import pandas as pd

from experience.findings import Finding, Rule
from experience.reading.schema import Reading
from ratecouncil.formats import years

from .context import Context


def suggestion(code: str, known: Mapping[str, str]) -> str:
    """Lost zeros and swapped digits first, since those are the usual slips."""
    plain = code.lstrip("0").casefold()
    close = [other for other in known if other.lstrip("0").casefold() == plain]
    close = close or [other for other in known if sorted(other) == sorted(code)]
    names = {name: other for other, name in known.items() if name}
    close = close or [names.get(match, match) for match in get_close_matches(code, [*known, *names], 2, 0.7)]
    named = " or ".join(f"{other} ({known[other][:40]})" if known[other] else other for other in close[:2])
    return f" Did you mean {named}?" if named else ""


def strangers(reading: Reading, name: str, known: Iterable[object]) -> pd.DataFrame:
    """The first row of each value that is not known, with the number of rows that have it."""
    rows = reading.rows
    unknown = rows[~rows[name].isin(list(known)) & (rows[name] != "") & rows[name].notna()]
    return unknown.assign(times=unknown.groupby(name)[name].transform("size")).drop_duplicates(name)


def _times(row: Mapping[str, int]) -> str:
    return f" It is in {row['times']:,} rows." if row["times"] > 1 else ""


def check_classes(reading: Reading, classes: Mapping[str, str], name: str = "class_code") -> None:
    reading.flag(
        strangers(reading, name, classes),
        Rule.UNKNOWN_CLASS,
        name,
        lambda row: f"Class {row[name]} is not in the manual.{_times(row)}{suggestion(row[name], classes)}",
        value=name,
    )


def check_states(reading: Reading, states: Mapping[str, str], name: str = "state") -> None:
    reading.flag(
        strangers(reading, name, states),
        Rule.UNKNOWN_STATE,
        name,
        lambda row: (
            f"Unknown state {row[name]}: it is not one of those asked for.{_times(row)}"
            f"{suggestion(row[name], states)}"
        ),
        value=name,
    )


def _unaccented(name: str) -> str:
    """What is left of a name in whatever encoding it was read, rightly or not."""
    return re.sub(r"[^A-Za-z0-9]", "", name).lower()


def check_references(reading: Reading, context: Context) -> None:
    rows = reading.rows
    if context.classes is not None and "class_code" in rows:
        check_classes(reading, context.classes)
    if context.states is not None:
        check_states(reading, context.states)
    if context.years is not None and "report" in rows:
        asked = years(context.years)
        reading.flag(
            strangers(reading, "policy_year", context.years),
            Rule.YEAR,
            "policy_year",
            lambda row: (
                f"Policy year {row['policy_year']} is outside the call, which is for {asked}.{_times(row)}"
            ),
        )
    known = {name.casefold(): name for name in context.carriers}
    unaccented = {_unaccented(name): plain for plain, name in known.items()}
    for name in rows["carrier"].unique():
        if (plain := name.casefold()) in known:
            continue
        alike = get_close_matches(plain, known, 1, 0.85) or [
            k for k in known if k.startswith(plain) or plain.startswith(k)
        ]
        if _unaccented(name) in unaccented:
            alike = [unaccented[_unaccented(name)]]
        if alike:
            message = (
                f"“{name}” is a new carrier, and is close to “{known[alike[0]]}”. "
                "If they are one, its figures would count twice."
            )
            reading.findings.append(Finding(Rule.NEW_CARRIER, message))
