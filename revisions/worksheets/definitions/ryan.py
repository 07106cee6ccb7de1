"""Ryan's tests of 1917."""

from dataclasses import replace

import pandas as pd

from experience.kinds import KINDS
from ratecouncil import charts
from ratecouncil.blocks import Cell
from ratecouncil.formats import change, exact, figure
from ratecouncil.frames import Row, records
from ratecouncil.pages.links import link
from revisions.exhibits.experience import place_names
from revisions.ratemaking.derive import differentials
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.factors import band_in_words
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, Input, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table


def _old_and_new(given: Given, out: Outcome) -> None:
    results = given.source.results
    parts = results.rating.parts
    parts = parts[
        parts["present"].notna()
        & parts["selected"].notna()
        & ((parts["state"] == given.state) | (not given.state))
    ]
    if parts.empty:
        raise NotReadyError("This needs present rates or present pure premiums. Upload either under Manual.")
    sums = differentials.old_and_new(parts)
    names = place_names(results, "schedule")
    sums = sums.reindex([key for key in names if key in sums.index])
    headings = [
        "Schedule",
        "Losses ($)",
        "At the old ($)",
        "At the new ($)",
        "Old ÷ actual",
        "New ÷ actual",
        "Change",
    ]
    block = out.block(
        "The payrolls extended at the old and the new pure premiums",
        headings,
        "For classes that have both, before any projection.",
    )
    for name, row in [*((names[key], row) for key, row in sums.iterrows()), ("Total", sums.sum())]:
        ratios = (figure(ratio(row[side], row["actual"]), 3) for side in ("old", "new"))
        block.add(
            name,
            *map(figure, row),
            *ratios,
            change(ratio(row["new"], row["old"]) - 1),
            style="total" if name == "Total" else "",
        )
    block.chart = charts.bars(
        "Change by schedule",
        list(sums.index),
        [ratio(row["new"], row["old"]) - 1 for row in records(sums)],
        fmt=change,
    )


OLD_AND_NEW = WorksheetDefinition(
    "old-and-new",
    "Old against new pure premiums",
    "The same payrolls at the present and the selected pure premiums, beside the losses.",
    _old_and_new,
)


def _classes(source: Source, state: str) -> pd.DataFrame:
    """By class: the state's payroll and losses, and the basic pure premium selected for it."""
    parts = source.results.rating.parts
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


def _benefit_shares(source: Source) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        return differentials.benefit_shares(source.results.conversion.losses, source.results.converted.order)

    return source.kept("benefit shares", make)


def _tested(source: Source) -> list[Row]:
    """The largest state apart from the basic one, with what its own losses indicate for each benefit."""
    lines = source.results.conversion.losses
    sizes = lines.groupby("state")["state_losses"].sum()
    others = sizes[sizes.index != source.basis.settings.basic_state]
    if sizes.empty:
        return []
    state = str((others if len(others) else sizes).idxmax())
    classes = _classes(source, state)
    own = lines[lines["state"] == state]
    return [{"state": state, **differentials.by_benefit(classes, _benefit_shares(source), own)}]


def _test(given: Given, out: Outcome) -> None:
    ways = {
        name: out.indicate(name, f"{name.capitalize()} differential")
        for name in ("flat", "graduated", "sectional")
    }
    for row in given.needed("states"):
        state, classes = row["state"], _classes(given.source, row["state"])
        starts = (
            differentials.FIXED_BANDS
            if given["bands"] == "fixed"
            else differentials.equal_loss_bands(classes, given["count"])
        )
        bands = differentials.by_band(classes, starts)
        if bands.empty:
            out.gaps.append(f"{state} has no payroll in any class with a pure premium.")
            continue
        flat = differentials.flat(bands)
        benefits = {kind: row[kind] or flat for kind in KINDS}
        classes = differentials.three_ways(classes, bands, _benefit_shares(given.source), benefits)
        out.give(ways["flat"], "translation", flat, state=state)
        for band in records(bands):
            out.give(
                ways["graduated"],
                "translation",
                band["graduated"],
                state=state,
                band_from=band["start"],
                band_to=band["end"],
            )
        for code, factor in classes["sectional"].items():
            out.give(ways["sectional"], "translation", factor, state=state, class_code=code)
        if given.shows(state):
            _show(given, out, state, bands, classes)


def _show(given: Given, out: Outcome, state: str, bands: pd.DataFrame, classes: pd.DataFrame) -> None:
    name = given.source.states[state]
    expected = differentials.expected_losses(classes)
    block = out.block(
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
    block = out.block(
        f"{name}: the three differentials side by side",
        ["Class", "Basic pure premium", "Actual ÷ expected", *map(str.capitalize, ways)],
        "The thirty largest classes. The last line is the error over all classes, as a share of the losses.",
    )
    for code in expected.nlargest(30).index:
        row = classes.loc[code]
        named = Cell(code, link("class_sheet", given.source.revision.slug, code))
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


BENEFIT = Input("", "", "factor", optional=True)
DIFFERENTIAL_TEST = WorksheetDefinition(
    "differential-test",
    "Flat, graduated and sectional differentials",
    "A state's actual against expected losses by band of pure premium, and three ways to translate to it.",
    _test,
    (
        Input(
            "bands",
            "Bands",
            "choice",
            "equal",
            choices={"equal": "Of equal losses", "fixed": "Ryan's fixed bands"},
        ),
        Input("count", "Bands of equal losses", "whole", 8),
    ),
    (
        Table(
            "states",
            "States tested",
            (STATE,),
            tuple(replace(BENEFIT, name=kind, label=title) for kind, title in KINDS.items()),
            "With each benefit's own differential, for the sectional one. A blank takes the flat"
            " differential.",
            _tested,
        ),
    ),
    reads=("rates",),
    gives=("translation",),
    presets=(),
    compares_states=True,
)
