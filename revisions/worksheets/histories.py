"""A state's changes in rate level and average modifications: typed, uploaded, or read from its timeline."""

from experience.reading import histories
from ratecouncil.frames import Row

from .inputs import STATE, YEAR, Input
from .source import Source, timelines
from .tables import FileForm, Table


def on_timelines(source: Source) -> list[Row]:
    return source.shared("timelines", lambda: timelines.changes(source))


def _change_from_file(row: Row) -> Row:
    return {
        "state": row["state"],
        "effective": str(row["effective"])[:10],
        "change": float(1 + row["change"]),
        "policies": "all" if row["in_force"] else "new",
    }


def _change_to_file(row: Row) -> Row:
    return row | {"change": round(row["change"] - 1, 12), "in_force": row["policies"] == "all"}


RATE_CHANGES = Table(
    "rate_changes",
    "Changes in rate level",
    (STATE, Input("effective", "Effective", "date")),
    (
        # Narrow, since 1.5 is as often meant for +1.5%.
        Input("change", "New over old", "factor", likely=(0.85, 1.15)),
        Input(
            "policies",
            "Applies to",
            "choice",
            "new",
            choices={"new": "New and renewal policies", "all": "All policies in force"},
        ),
    ),
    "Type +5% or 1.05. They bring the call's premium to present rates, which the last one gives. Those on the"
    " state's timeline are here already.",
    on_timelines,
    home="projection",
    file=FileForm(histories.RATE_CHANGES, _change_from_file, _change_to_file),
)
MODIFICATIONS = Table(
    "modifications",
    "Average experience modifications",
    (STATE, YEAR),
    (Input("modification", "Average modification", "factor", likely=(0.7, 1.3)),),
    "Premium is cleared of its year's. The rates allow for that of the rate period's year if it is here, else"
    " the one in the settings, else the latest.",
    home="statewide",
    file=FileForm(
        histories.MODIFICATIONS,
        lambda row: {
            "state": row["state"],
            "year": int(row["policy_year"]),
            "modification": float(row["modification"]),
        },
        lambda row: row | {"policy_year": row["year"]},
    ),
)
