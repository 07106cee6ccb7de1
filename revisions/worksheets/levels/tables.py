"""The inputs that the rate levels share: typed, uploaded, or read from a state's timeline."""

from experience.reading import histories
from ratecouncil.rows import Row
from revisions.worksheets.base.inputs import STATE, YEAR, Input
from revisions.worksheets.base.tables import FileForm, Table

from .compute import on_timelines

EXPERIENCE = Input(
    "source",
    "Experience from",
    "choice",
    "auto",
    choices={
        "auto": "The class reports, carried into other years by the call; with no class reports, the call",
        "cards": "The class reports alone",
        "call": "The call alone, on bureau premium",
    },
)

COLLECTED = Table(
    "collected",
    "Collected to manual",
    (STATE, YEAR),
    (Input("ratio", "Ratio", "factor", likely=(0.4, 2.5)),),
    "The call's premium, over the same payroll at the bureau's rates of its day. Only where it is not bureau"
    " premium, and no class reports measure it.",
    home="statewide",
)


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
    lambda given: on_timelines(given.source.bare),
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
