from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from experience.kinds import KINDS
from ratecouncil.rows import Row
from revisions.ratemaking.derive import differentials
from revisions.ratemaking.select import in_force
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.source import Source, once


class Tested(NamedTuple):
    flat: float
    # As `differentials.by_band` and `differentials.three_ways` give them.
    bands: pd.DataFrame
    classes: pd.DataFrame


def _classes(source: Source, state: str) -> pd.DataFrame:
    """By class: the state's payroll and losses, and the basic pure premium selected for it."""
    parts = source.rating.parts
    parts = parts[
        (parts["state"] == state) & ~parts["local"] & ~parts["class_code"].isin(source.basis.per_unit)
    ].groupby("class_code")
    classes = pd.DataFrame(
        {
            "payroll": parts["state_payroll"].first(),
            "actual": parts["state_losses"].sum(),
            "pure_premium": parts["selected"].sum(skipna=False),
        }
    )
    return classes[classes["pure_premium"] > 0].set_axis(
        classes.index[classes["pure_premium"] > 0].astype(str)
    )


@once
def _benefit_shares(source: Source) -> pd.DataFrame:
    return differentials.benefit_shares(
        source.conversion.losses, in_force(source.basis.classes)["code"].tolist()
    )


def largest_state(given: Given) -> list[Row]:
    """The largest state apart from the basic one, with what its own losses indicate for each benefit."""
    source, lines = given.source, given.source.conversion.losses
    sizes = lines.groupby("state")["state_losses"].sum()
    others = sizes[sizes.index != source.basis.settings.basic_state]
    if sizes.empty:
        return []
    state = str((others if len(others) else sizes).idxmax())
    classes = _classes(source, state)
    own = lines[lines["state"] == state]
    return [{"state": state, **differentials.by_benefit(classes, _benefit_shares(source), own)}]


def _test(given: Given, row: Row) -> Tested | None:
    classes = _classes(given.source, row["state"])
    fixed = given["bands"] == "fixed"
    bands = differentials.by_band(
        classes,
        differentials.FIXED_BANDS if fixed else differentials.equal_loss_bands(classes, given["count"]),
    )
    if bands.empty:
        return None
    flat = differentials.flat(bands)
    benefits = {kind: row[kind] or flat for kind in KINDS}
    return Tested(
        flat, bands, differentials.three_ways(classes, bands, _benefit_shares(given.source), benefits)
    )


def compute(given: Given) -> Mapping[str, Tested | None]:
    return {row["state"]: _test(given, row) for row in given.needed("states")}
