"""From a folder to exported rates, against the true cost."""

import os

import pandas as pd
import pytest
from django.core.management import CommandError

from tests.folders import DATA

from .steps import command, errors, priced, written
from .worlds import drawn

pytestmark = pytest.mark.slow

FAULTY = {
    "latest-repeated-below-the-diagonal": r"Alder Mutual \(.*2023\): the latest figure repeated",
    "one-carrier-has-zeros-below-the-diagonal": r"Birch Casualty \(2020–2023\): losses to date that fall",
    "one-carrier-reports-increments": r"Birch Casualty \(2019–2022\): increments",
    "zero-for-a-missing-valuation": r"Alder Mutual \(2021\): losses to date that fall to nothing",
}
WORLDS = sorted(path for path in (DATA / "worlds").iterdir() if path.name not in FAULTY)


@pytest.mark.parametrize("name", FAULTY)
def test_a_call_that_cannot_be_right_is_refused_by_carrier_year_and_cause(db, name):
    with pytest.raises(CommandError, match=FAULTY[name]):
        command("load_revision", DATA / "worlds" / name / "folder")


@pytest.mark.parametrize("world", WORLDS, ids=lambda path: path.name)
def test_a_stored_world(db, tmp_path, world):
    rates = priced(world / "folder", (world / "apply.txt").read_text().split(), tmp_path)
    truth = pd.read_csv(world / "truth.csv", dtype={"class_code": "str"})
    state, worst = errors(rates, truth)
    assert abs(state) < 0.01
    assert abs(worst) < 0.02

    present = pd.read_csv(world / "folder" / "present_rates.csv", dtype={"class_code": "str"})
    both = truth.merge(present, on=["state", "class_code"])
    sums = both[["rate_x", "rate_y"]].mul(both["payroll"], axis=0).groupby(both["state"]).sum()
    level = pd.read_csv(tmp_path / "results" / "rate_level.csv", index_col="state")
    for column in ("indicated_change", "selected_change", "achieved_change"):
        assert dict(1 + level[column]) == pytest.approx(dict(sums["rate_x"] / sums["rate_y"]), rel=0.01)


@pytest.mark.parametrize("seed", range(int(os.environ.get("WORLDS", 24))))
def test_a_drawn_world(db, tmp_path, seed, record_property):
    world, arguments = drawn(seed)
    rates = priced(written(world.files(), tmp_path / "in"), arguments, tmp_path / "out")
    state, worst = errors(rates, world.truth())
    record_property("errors", (state, worst))
    assert abs(state) < 0.01, (world, arguments)
    assert abs(worst) < 0.02, (world, arguments)
