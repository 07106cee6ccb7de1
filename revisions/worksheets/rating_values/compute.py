from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd
from pydantic import ValidationError

from ratecouncil.rows import Row
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.section import Section, cause_of
from revisions.ratemaking.select import in_force
from revisions.ratemaking.values.plan import RatingPlan
from revisions.ratemaking.values.size_of_loss import Curve, SizeOfLoss
from revisions.ratemaking.values.weights import Constants
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError, for_state
from revisions.worksheets.base.source import Source, once

Model = TypeVar("Model", bound=Section)


@dataclass(frozen=True)
class RatingValues:
    # By state, and "" for all: the curves, if it has any, and the limits for the excess factors.
    sizes: dict[str, SizeOfLoss | None]
    limits: dict[str, list[int]]
    plans: dict[str, RatingPlan]


def _named(model: type[Section], name: str) -> str:
    info = model.model_fields.get(name)
    return f"“{info.title}”" if info and info.title else name.replace("_", " ")


def checked(model: type[Model], raw: dict[str, Any], place: str) -> Model:
    try:
        return model.model_validate({key: each for key, each in raw.items() if each is not None})
    except ValidationError as error:
        causes = (
            f"{', '.join([place, *(_named(model, str(part)) for part in fault['loc'])])}: {cause_of(fault)}."
            for fault in error.errors()
        )
        raise NotReadyError("\n".join(causes)) from None


@once
def _all_rows(source: Source, name: str) -> list[Row]:
    return Given.of(source, "rating-values").rows(name)


def _rows(source: Source, name: str, state: str) -> list[Row]:
    """The state's own, and those for all states that none of its own replaces."""
    table, rows = (
        Given.of(source, "rating-values").worksheet.table(name),
        for_state(_all_rows(source, name), state),
    )
    own: dict[tuple[Any, ...], Row] = {}
    for row in rows:
        key = table.key_of(row)[1:]
        # A state that gives only its own weight keeps the hazard group's severity.
        kept = {"severity": own[key]["severity"]} if key in own and row.get("severity", 0) is None else {}
        own[key] = _stateless(row) | kept
    return list(own.values())


def _stateless(row: Row) -> Row:
    return {key: each for key, each in row.items() if key != "state"}


def check_row(model: type[Section], row: Row, **raw: Any) -> Section:
    return checked(model, raw or _stateless(row), row["state"] or "All states")


def rated(basis: Basis, state: str) -> pd.DataFrame:
    classes = in_force(basis.classes)
    return classes[classes["special_state"].isin(["", state])]


def hazard_groups(basis: Basis, state: str) -> list[str]:
    return sorted(set(rated(basis, state)["hazard_group"]))


def size_of_loss(source: Source, state: str) -> SizeOfLoss | None:
    """As the worksheet has them, whether or not they have been applied."""
    place = state or "All states"
    if not (curves := [checked(Curve, row, place) for row in _rows(source, "curves", state)]):
        return None
    return checked(SizeOfLoss, {"curves": curves, "mixes": _rows(source, "mixes", state)}, place)


def compute(given: Given) -> RatingValues:
    source, terms = given.source, given.rows("terms")
    if not given.rows("curves"):
        return RatingValues({}, {}, {})
    constants = checked(
        Constants, {one.name: given[one.name] for one in given.worksheet.parameters}, "Parameters"
    )
    limits = {
        state: sorted(row["limit"] for row in _rows(source, "limits", state))
        for state in ("", *source.states)
    }
    plans = {}
    for row in terms:
        if not (size := size_of_loss(source, state := row["state"])):
            raise NotReadyError(
                f"{state} has a split point, but no curves. Give it some, or give some for all states."
            )
        ratios = {one["class_code"]: one["d_ratio"] for one in _rows(source, "classes", state)}
        raw = (
            _stateless(row)
            | dict(size)
            | {"limits": limits[state], "d_ratios": ratios, "constants": constants}
        )
        plans[state] = checked(RatingPlan, raw, state)
    sizes: dict[str, SizeOfLoss | None] = {}
    for state in limits:
        # Rows for all states need not make a whole by themselves, nor need a state that publishes nothing.
        with suppress(*([] if len(source.states) == 1 and state else [NotReadyError])):
            sizes[state] = plans.get(state) or size_of_loss(source, state)
    return RatingValues(sizes, limits, plans)
