from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ratecouncil.formats import natural, some, spoken
from ratecouncil.rows import Row
from revisions.ratemaking.derive.average_values import average_values
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError


class Division(NamedTuple):
    # The table's rows, and each group's sums as `average_values` gives them.
    schedules: pd.DataFrame
    groups: pd.DataFrame


def basic_costs(given: Given) -> list[Row]:
    source, settings, lines = given.source, given.source.settings, given.source.experience.losses
    basic = (lines["state"] == source.basic_state) & lines["policy_year"].isin(source.basic_years)
    averaged = settings.converted_by("average_value") or settings.division_names[:1]
    sums = (
        lines[basic & lines["division"].isin(averaged)]
        .groupby(["division", "schedule"])[["cases", "state_losses"]]
        .sum()
    )
    schedules = sorted(set(source.basis.classes["schedule"]), key=natural)
    found = {key: {"cases": row["cases"], "losses": row["state_losses"]} for key, row in sums.iterrows()}
    return [
        {"division": name, "schedule": schedule, **found.get((name, schedule), {})}
        for name in averaged
        for schedule in schedules
    ]


def compute(given: Given) -> Mapping[str, Division]:
    given.needed("schedules")
    titles, found = given.source.settings.titles, {}
    for division, schedules in given.frame("schedules").groupby("division"):
        if division not in titles:
            raise NotReadyError(
                f"{spoken(division)} is not one of the divisions: {some(map(spoken, titles))}."
            )
        selected = {
            row["group"]: row["value"] for row in given.rows("selected") if row["division"] == division
        }
        found[division] = Division(schedules, average_values(schedules, selected, given["nearest"]))
    return found
