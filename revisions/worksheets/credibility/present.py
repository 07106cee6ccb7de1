import pandas as pd

from ratecouncil.blocks import Cell
from ratecouncil.formats import figure, percent
from ratecouncil.pages.links import link
from ratecouncil.rows import records
from revisions.ratemaking.capped import DEVIATIONS
from revisions.ratemaking.credibility import METHODS
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.outcome import Outcome
from revisions.worksheets.base.view import View

from .compute import Formulas

COLUMNS = {
    "buhlmann_straub": ("Class's weight", "Bühlmann-Straub"),
    "standard": ("State's weight", "Limited fluctuation"),
    "three_way": ("Wider weight", "Three-way"),
    "capped": ("Capped weight", "Capped"),
}


def conclude(given: Given, in_use: str, out: Outcome) -> None:
    for method, title in METHODS.items():
        out.indicate(method, title, settings={"credibility.method": method})
    out.usual = in_use


def _caps(view: View, fitted: pd.DataFrame, titles: dict[str, str]) -> None:
    block = view.block(
        "Capped credibility: the structure",
        ["Division", "a ($)", "b", "Years capped", "Share of losses taken", "Dispersion ($)", "Shape, k"],
        f"A class's year is capped {DEVIATIONS:g} standard deviations above its expected losses E, with a"
        " variance of aE + bE². A class gets half weight where its expected losses are k × the dispersion.",
    )
    for row in records(fitted):
        block.add(
            titles[row["division"]],
            figure(row["a"]),
            figure(row["b"], 4),
            figure(row["years_capped"]),
            percent(row["share_taken"], 2),
            figure(row["dispersion"]),
            figure(row["shape"], 2),
        )


def _structure(view: View, structures: pd.DataFrame, titles: dict[str, str]) -> None:
    block = view.block(
        "Bühlmann-Straub: the structure",
        [
            "Division",
            "Collective mean",
            "Variance between classes",
            "Variance within",
            "Payroll for half weight ($)",
        ],
    )
    for row in records(structures):
        block.add(
            titles[row["division"]],
            figure(row["collective"], 4),
            figure(row["between"], 4),
            figure(row["within"]),
            figure(row["within"] / row["between"] if row["between"] > 0 else None),
        )


def _side_by_side(view: View, figures: pd.DataFrame) -> None:
    settings = view.basis.settings
    state = view.state or settings.basic_state or next(iter(view.states))
    block = view.block(
        f"Each formula for {view.states[state]}",
        [
            "Class",
            "Division",
            "Plain indication",
            *(heading for pair in COLUMNS.values() for heading in pair),
        ],
        "The standards, the power and the steps are in the settings. The method in use is each class sheet's"
        " suggestion. The hindsight test scores them.",
        [0, 1],
    )
    for row in records(figures[figures["state"] == state]):
        block.add(
            Cell(row["class_code"], link("class_sheet", view.slug, row["class_code"], scope=state)),
            settings.titles[row["division"]],
            figure(row["none"], 3),
            *(
                text
                for method in COLUMNS
                for text in (percent(row[f"{method} weight"], 0), figure(row[method], 3))
            ),
        )


def present(view: View, in_use: str) -> None:
    found: Formulas = view.working.detail
    for method, show in (("buhlmann_straub", _structure), ("capped", _caps)):
        if view.describes(method):
            show(view, found.fitted[method], view.basis.settings.titles)
    if not view.filed:
        _side_by_side(view, found.figures)
