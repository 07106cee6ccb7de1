"""The final rates and the range, with noise, on the settings that users get."""

import os

import numpy as np
import pandas as pd
import pytest

from revisions.folder.export import changes_by_state
from revisions.worksheets.engine.records import source_of
from revisions.worksheets.statewide.compute import sound_levels
from tests.folders import load, mark_combined, rates_of

from .books import Book
from .steps import changed, command, sheet

pytestmark = pytest.mark.slow

KINDS = [
    {},
    {"claims": 800},
    {"claims": 9000, "wages": 1.04},
    {"years": 7, "decay": 0.6, "spread": (1, 1.2, 1.5, 1.4, 1)},
]


def priced(files, slug="test"):
    revision = load(files, slug)
    command("apply_worksheets", slug)
    revision.refresh_from_db()
    return revision, changes_by_state(revision).loc["NC"]


def test_the_level_is_as_close_as_a_plain_yardsticks_and_its_range_holds_the_truth(db):
    rows = []
    for seed in range(int(os.environ.get("BOOKS", 40))):
        book = Book(seed, **KINDS[seed % len(KINDS)])
        revision, level = priced(book.files(), f"book-{seed}")
        truth, true = book.truth, 1 + book.true_change
        error = truth["payroll"] @ list(rates_of(revision).values()) / (truth["payroll"] @ truth["rate"]) - 1
        width = np.log((1 + level["high"]) / (1 + level["low"])) / 2
        rows.append(
            (error, (1 + book.yardstick()) / true - 1, level["low"] <= true - 1 <= level["high"], width)
        )
    found = pd.DataFrame(rows, columns=["error", "yardstick", "held", "width"]).astype(float)
    sizes = (found**2).mean() ** 0.5
    print(f"Root mean square:\n{sizes}\nMean:\n{found.mean()}")
    assert sizes["error"] <= 1.15 * sizes["yardstick"]
    # The bounds allow for the standard error of a mean over this many books, and close in with more.
    assert abs(found["error"].mean()) < 0.025 + 2 * sizes["error"] / len(found) ** 0.5
    assert found["held"].mean() == pytest.approx(0.8, abs=3 * 0.4 / len(found) ** 0.5)
    assert 1 / 1.4 < sizes["width"] / (1.28 * sizes["error"]) < 1.4


def test_one_huge_claim_in_the_newest_year_is_spread_and_does_not_tilt_the_trend(cast):
    book, size = Book(0), 20_000_000
    keys = {
        "carrier": "Made-up carrier 1",
        "state": "NC",
        "policy_year": 2023,
        "report": 1,
        "class_code": "1001",
    }
    claim = keys | {
        "accident": "huge",
        "accident_date": "2023-06-01",
        "kind": "permanent_partial",
        "indemnity": size,
        "medical": 0,
    }

    def on_its_card(cards):
        cards.loc[
            (cards[list(keys)] == pd.Series(keys)).all(axis=1),
            ["permanent_partial_cases", "permanent_partial_losses"],
        ] += [1, size]
        return cards

    files = changed(
        changed(book.files(), "cards.csv", on_its_card),
        "cases.csv",
        lambda rows: pd.concat([rows, pd.DataFrame([claim])]),
    )
    before, after = priced(book.files(), "before")[1], priced(files)[1]
    # It is about 12% of its year, and 2.5% of all five. A line through unlimited years would add over 15%.
    assert 1.01 < (1 + after["indicated_change"]) / (1 + before["indicated_change"]) < 1.05
    assert after["high"] - after["low"] > before["high"] - before["low"]
    mark_combined()
    page = sheet(cast.member, "statewide")
    assert "× Large claims" in page
    assert "Large claims Not limited" in page


def test_a_longer_call_of_totals_leaves_indemnity_and_medical_their_own_development(db):
    """Both follow one trend, and a first report lacks twice as much of its indemnity as of its medical."""
    book = Book(1, years=10, cycle=0.015, claims=9000, spread=(0.5,) * 5)
    revision, level = priced(book.files_with_call())
    trend = sound_levels(source_of(revision))["NC"].case.trend
    assert trend.annual("indemnity") == pytest.approx(trend.annual("medical"), abs=0.015)
    assert level["indicated_change"] == pytest.approx(book.true_change, abs=0.03)
