from collections.abc import Mapping

import pandas as pd

from ratecouncil import charts
from ratecouncil.blocks import Cell
from ratecouncil.formats import exact, figure
from ratecouncil.pages.links import link
from ratecouncil.rows import records
from revisions.ratemaking.derive import differentials
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.factors import band_in_words
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Tested


def conclude(given: Given, found: Mapping[str, Tested | None], out: Outcome) -> None:
    flat, graduated, sectional = (
        out.indicate(name, f"{name.capitalize()} differential") for name in ("flat", "graduated", "sectional")
    )
    for state, own in found.items():
        if not own:
            out.gaps.append(f"{state} has no payroll in any class with a pure premium.")
            continue
        out.give(flat, "translation", own.flat, state=state)
        for band in records(own.bands):
            out.give(
                graduated,
                "translation",
                band["graduated"],
                state=state,
                band_from=band["start"],
                band_to=band["end"],
            )
        for code, factor in own.classes["sectional"].items():
            out.give(sectional, "translation", factor, state=state, class_code=code)


def _show(view: View, state: str, bands: pd.DataFrame, classes: pd.DataFrame) -> None:
    name = view.states[state]
    expected = differentials.expected_losses(classes)
    block = view.block(
        f"{name}: actual against expected by band",
        ["Band", "Payroll ($)", "Actual ($)", "Expected ($)", "Ratio", "Graduated"],
        "Expected losses are at the basic pure premiums, before translation.",
    )
    for band in records(bands):
        words = band_in_words({"band_from": band["start"], "band_to": band["end"]}).capitalize() or "All"
        block.add(
            words,
            *(figure(band[key]) for key in ("payroll", "actual", "expected")),
            figure(band["ratio"], 3),
            figure(band["graduated"], 3),
        )
    total = bands.sum()
    block.add(
        "Total",
        *(figure(total[key]) for key in ("payroll", "actual", "expected")),
        figure(total["actual"] / total["expected"], 3),
        "",
        style="total",
    )
    block.chart = charts.lines(
        "Differential, by where each band begins",
        [exact(start, 2) for start in bands["start"]],
        {"Actual ÷ expected": bands["ratio"].tolist(), "Graduated": bands["graduated"].tolist()},
        (640, 170),
    )
    ways = ["flat", "graduated", "sectional"]
    block = view.block(
        f"{name}: the three differentials side by side",
        ["Class", "Basic pure premium", "Actual ÷ expected", *map(str.capitalize, ways)],
        "The thirty largest classes. The last line is the error over all classes, as a share of the losses.",
    )
    for code in expected.nlargest(30).index:
        row = classes.loc[code]
        named = Cell(code, link("class_sheet", view.slug, code))
        block.add(
            named,
            exact(row["pure_premium"], 2),
            figure(ratio(row["actual"], expected[code]), 3),
            *(figure(row[way], 3) for way in ways),
        )
    block.add(
        "Error",
        "",
        "",
        *(figure(differentials.error(classes, way, total["actual"]), 3) for way in ways),
        style="total",
    )


def present(view: View, found: Mapping[str, Tested | None]) -> None:
    for state, own in found.items():
        if own and view.shows(state):
            _show(view, state, own.bands, own.classes)
