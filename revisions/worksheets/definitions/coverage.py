"""Which carriers stand behind each year. Loss ratios of different carriers cannot be compared."""

import pandas as pd

from ratecouncil.formats import years
from ratecouncil.frames import records
from revisions.ratemaking.derive.statewide import (
    MATERIAL_SHARE,
    collected_ratios,
    lacks_carriers,
    short_years,
)
from revisions.worksheets.frame import Given
from revisions.worksheets.source import Source

from .development import DEVELOPMENT
from .triangles import ultimates

# Each carrier's premium, by state and then year.
Premiums = dict[str, dict[int, dict[str, float]]]
# No name and no exact share, since members and reviewers read it.
MISSING = f"carriers with over {MATERIAL_SHARE:.0%} of the premium"


def card_premiums(source: Source) -> pd.DataFrame:
    basis = source.basis
    return source.raw(
        "collected", lambda: collected_ratios(source.rows[0], basis.present_rates, basis.per_unit)
    )


def _nested(rows: pd.DataFrame, column: str) -> Premiums:
    found: Premiums = {}
    for row in records(rows[rows[column] > 0]):
        found.setdefault(row["state"], {}).setdefault(row["year"], {})[row["carrier"]] = row[column]
    return found


def on_cards(source: Source) -> Premiums:
    return source.shared("premium on cards", lambda: _nested(card_premiums(source), "all_manual"))


def on_call(source: Source) -> Premiums:
    def make() -> Premiums:
        rows = ultimates(Given(source, DEVELOPMENT))
        return _nested(rows[rows["from_call"]], "premium")

    return source.shared("premium on call", make)


def short_on_call(source: Source, state: str) -> list[int]:
    call, cards = (each(source).get(state, {}) for each in (on_call, on_cards))
    return short_years(call, cards)


def left_out(source: Source, state: str) -> list[int]:
    """The cards stand in for these. A later year stays only where it is itself the level that is priced."""
    return [
        year for year in short_on_call(source, state) if year in source.years or state in source.basis.periods
    ]


def cautions(
    source: Source, state: str, from_call: list[int], from_cards: list[int]
) -> list[tuple[str, str]]:
    cards = on_cards(source).get(state, {})
    short = {
        "the call for {} lacks": [year for year in short_on_call(source, state) if year in from_call],
        "the cards for {} lack": [
            year for year in from_cards if lacks_carriers(cards.get(year, {}), cards.get(year - 1, {}))
        ],
    }
    return [
        (state, f"{words.format(years(own))} {MISSING}, so the years may not compare")
        for words, own in short.items()
        if own
    ]
