from dataclasses import dataclass
from typing import Any

import pandas as pd

from ratecouncil.rows import Row, records
from revisions.ratemaking.convert import convert
from revisions.ratemaking.derive.differentials import given_back
from revisions.ratemaking.notices import Notice
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError
from revisions.worksheets.base.outcome import Indication

TREATMENTS = {"pinned": "Always compare", "excluded": "Never compare"}


@dataclass(frozen=True)
class Differentials:
    # The settings that the tables make, by their paths.
    rules: dict[str, Any]
    # As in `Conversion`. Each factor has the `count` of its classes, and its `test`.
    factors: pd.DataFrame
    basis_classes: pd.DataFrame
    notices: list[Notice]


def treatments(given: Given) -> list[Row]:
    rules = given.source.settings.differential
    return [{"class_code": code, "treatment": name} for name in TREATMENTS for code in getattr(rules, name)]


def pools(given: Given) -> list[Row]:
    return [
        {"state": pool.state, "groups": " + ".join(pool.groups)}
        for pool in given.source.settings.differential.pools
    ]


def compute(given: Given) -> Differentials:
    source = given.source
    if not source.settings.converted_by("differential"):
        raise NotReadyError("No division of this revision is converted by experience differential.")
    rules: dict[str, Any] = {
        f"differential.{name}": sorted(
            row["class_code"] for row in given.rows("classes") if row["treatment"] == name
        )
        for name in TREATMENTS
    }
    rules["differential.pools"] = [
        {"groups": [group.strip() for group in row["groups"].split("+")], "state": row["state"]}
        for row in given.rows("pools")
    ]
    converted = convert(
        source.experience, source.with_indication(given.worksheet.name, Indication("", settings=rules)).basis
    )
    keys, factors = ["state", "conversion_group", "division"], converted.differentials
    compared = dict(list(converted.basis_classes.groupby(keys)))
    own = [
        (compared.get(tuple(row[key] for key in keys), converted.basis_classes[:0]), row["value"])
        for row in records(factors)
    ]
    factors = factors.assign(
        count=[len(classes) for classes, _ in own], test=[given_back(*each) for each in own]
    )
    return Differentials(
        rules, factors, converted.basis_classes, [one for one in converted.notices if one.topic == "factor"]
    )
