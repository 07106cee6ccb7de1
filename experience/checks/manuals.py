"""Rules that a manual must keep, whether it is uploaded or edited."""

from collections.abc import Iterator

import pandas as pd

from experience.findings import Rule
from experience.mergers import CircleError, key_classes
from experience.reading.schema import Reading

from .references import suggestion

# The row's code, the column at fault, and the cause.
Fault = tuple[str, str, str]


def faults_in_states(states: pd.DataFrame) -> Iterator[Fault]:
    """A selection's scope is one word, so it must not be able to mean two things."""
    codes = set(states["state"])
    for code, region in zip(states["state"], states["region"], strict=True):
        if code.casefold() == "national":
            yield code, "state", "A state cannot be called national."
        if region in codes or region.casefold() == "national":
            yield (
                code,
                "region",
                f"A region cannot be called {region}: that is a state's code, or the nation.",
            )


def faults_in_classes(classes: pd.DataFrame, states: set[str]) -> Iterator[Fault]:
    known = dict(zip(classes["code"], classes["description"], strict=True))
    exposures = dict(zip(classes["code"], classes["exposure"], strict=True))
    for row in classes[(classes["merged_into"] != "") | (classes["special_state"] != "")].to_dict("records"):
        code, key, state = row["code"], row["merged_into"], row["special_state"]
        if key and key not in known:
            yield (
                code,
                "merged_into",
                f"{code} is merged into {key}, which is not in the manual.{suggestion(key, known)}",
            )
        elif key and exposures[key] != row["exposure"]:
            yield code, "merged_into", f"{code} and {key} are not rated per the same unit."
        if state and state not in states:
            yield code, "special_state", f"{code} is special to {state}, which is not one of the states."
    try:
        key_classes(classes)
    except CircleError as circle:
        yield circle.code, "merged_into", str(circle)


def flag_faults(reading: Reading, faults: Iterator[Fault]) -> None:
    rows, anchor = reading.rows, reading.schema.anchor
    for code, column, message in faults:
        own = rows[rows[anchor] == code]
        place = own if len(own) else rows.head(1)
        reading.flag(place, Rule.INCONSISTENT, column, lambda row, message=message: message)  # type: ignore[misc]
