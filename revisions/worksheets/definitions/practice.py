"""Today's practice: credibility and swing limits."""

import pandas as pd

from ratecouncil.blocks import Cell
from ratecouncil.formats import change, figure, percent
from ratecouncil.frames import Row, records
from ratecouncil.pages.links import link
from revisions.ratemaking import swing
from revisions.ratemaking.capped import DEVIATIONS
from revisions.ratemaking.credibility import METHODS, national_figures
from revisions.ratemaking.idle import idle_swings
from revisions.ratemaking.pipeline import provisional_from
from revisions.ratemaking.present import national_present
from revisions.ratemaking.settings import Swing
from revisions.ratemaking.swing import swing_in_words
from revisions.worksheets.frame import Given, WorksheetDefinition
from revisions.worksheets.inputs import ANY_STATE, Input, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table


def _credibility(given: Given, out: Outcome) -> None:
    results = given.source.results
    exhibit = results.conversion.exhibit
    parts = results.conversion.parts
    settings = results.settings
    if exhibit.empty:
        raise NotReadyError("There is no experience yet.")
    state = given.state or settings.basic_state or next(iter(results.states))
    figures, nation, fitted = {}, {}, {}
    for method, title in METHODS.items():
        out.indicate(method, title, settings={"credibility.method": method})
        basis = results.basis.with_credibility(method)
        if not given.filed:
            figures[method] = provisional_from(exhibit, parts, basis)[parts["state"] == state]
        if method in ("buhlmann_straub", "capped") and given.describes(method):
            nation[method], fitted[method], _ = national_figures(
                exhibit, national_present(parts, basis), basis
            )
    if "buhlmann_straub" in fitted:
        _structure(out, fitted["buhlmann_straub"], settings.titles)
    if "capped" in fitted:
        _caps(out, fitted["capped"], settings.titles)
    if not given.filed:
        _side_by_side(given, out, state, figures, nation)


def _caps(out: Outcome, fitted: pd.DataFrame, titles: dict[str, str]) -> None:
    block = out.block(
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


def _structure(out: Outcome, structures: pd.DataFrame, titles: dict[str, str]) -> None:
    block = out.block(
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


def _side_by_side(
    given: Given, out: Outcome, state: str, figures: dict[str, pd.DataFrame], nation: dict[str, pd.DataFrame]
) -> None:
    results = given.source.results
    weights = {
        (method, row["class_code"], row["division"]): row["weight"]
        for method, rows in nation.items()
        for row in records(rows[["class_code", "division", "weight"]])
    }
    headings = [
        "Class",
        "Division",
        "Plain indication",
        "Class's weight",
        "Bühlmann-Straub",
        "State's weight",
    ]
    headings += ["Limited fluctuation", "Wider weight", "Three-way", "Capped weight", "Capped"]
    note = (
        "The standards, the power and the steps are in the settings. The method in use is"
        " each class sheet's suggestion. The hindsight test scores them."
    )
    block = out.block(f"Each formula for {results.scopes[state]}", headings, note, [0, 1])
    for plain, standard, structured, three, capped in zip(
        *(records(figures[method]) for method in METHODS), strict=True
    ):
        code, division = plain["class_code"], plain["division"]
        pairs = (
            (weights["buhlmann_straub", code, division], structured),
            (standard["state_weight"], standard),
            (three["national_weight"], three),
            (weights["capped", code, division], capped),
        )
        block.add(
            Cell(code, link("class_sheet", given.source.revision.slug, code, scope=state)),
            results.settings.titles[division],
            figure(plain["provisional"], 3),
            *(text for weight, row in pairs for text in (percent(weight, 0), figure(row["provisional"], 3))),
        )


CREDIBILITY = WorksheetDefinition(
    "credibility",
    "Credibility",
    "The formulas side by side, with the weights behind each.",
    _credibility,
    gives=("settings",),
    default=lambda given: given.source.basis.settings.credibility.method,
)


def _swing(given: Given, out: Outcome) -> None:
    results = given.source.results
    rates, adopted = results.rating.rates, results.settings.swing
    if not (rates["present_rate"] > 0).any():
        raise NotReadyError("Swing limits need present rates. Upload them under Manual.")
    rows, changes = given.rows("changes"), dict[str, dict[str, float]]()
    for row in rows:
        changes.setdefault(row["state"], {})[row["industry_group"]] = row["change"]
    limit = given["limit"] or (adopted.limit if adopted else 0.25)
    down = given["limit_down"] or (adopted.limit_down if adopted else None)
    if max(limit, down or 0) > 10 or any(row["change"] <= -1 for row in rows):
        raise NotReadyError("Write 25 points as 0.25, and a fall of 5% as -0.05.")
    limits = Swing(limit=float(limit), limit_down=down, changes=changes.pop("", {}), states=changes)
    solved = swing.solve(rates, limits)
    held = swing.hold(rates, solved, limits)
    held = held[(held["unrounded"] - held["loaded"] * held["swing_factor"]).abs() > 1e-9]
    counts = held.groupby(swing.KEY).size()
    applied = out.indicate(
        "limits", "These swing limits", settings={f"swing.{key}": value for key, value in limits}
    )
    if limits.changes and len(results.states) > 1:
        applied.gaps.append("Give each set change its state. One with none would go to every state.")
    out.gaps += [notice.message for notice in idle_swings(limits, solved)]
    out.gaps += [notice.message for notice in swing.swing_notices(solved)]
    block = out.block(
        f"Within {swing_in_words(limits)} each group's change",
        ["State", "Industry group", "Classes", "Held", "Group's change", "Restoring factor"],
        words=[0, 1],
    )
    for row in records(solved):
        if given.shows(row["state"]):
            factor = figure(row["factor"], 4) if row["solved"] else "none can"
            block.add(
                row["state"],
                row["industry_group"],
                row["classes"],
                int(counts.get((row["state"], row["industry_group"]), 0)),
                change(row["group_change"]),
                factor,
            )
    block = out.block("The classes held at a limit", ["Class", "Present", "Indicated", "Limited", "Change"])
    for row in records(held[held["state"] == given.state]):
        block.add(
            row["class_code"],
            *(figure(row[name], 4) for name in ("present_rate", "loaded", "unrounded")),
            change(row["unrounded"] / row["present_rate"] - 1),
        )


def _set_changes(source: Source) -> list[Row]:
    limits = source.basis.settings.swing
    by_state = {"": limits.changes} | limits.states if limits else {}
    return [
        {"state": state, "industry_group": group, "change": value}
        for state, own in by_state.items()
        for group, value in own.items()
    ]


SWING = WorksheetDefinition(
    "swing-limits",
    "Swing limits",
    "Hold each class near its industry group's change, and find the factor that restores the group's total.",
    _swing,
    (
        Input(
            "limit",
            "Limit",
            "factor",
            help="Points either side of the group's change. Blank takes the revision's, or else 25%.",
            likely=(0.01, 1),
            written="as a percentage",
        ),
        Input(
            "limit_down",
            "Limit downward",
            "factor",
            help="Blank takes the revision's, or else the same.",
            likely=(0.01, 1),
            written="as a percentage",
        ),
    ),
    (
        Table(
            "changes",
            "Set changes",
            (ANY_STATE, Input("industry_group", "Industry group", "text", optional=True)),
            (Input("change", "Change", "amount", likely=(-0.5, 1), written="as a percentage"),),
            "Such as +5%. A group that is not listed takes the change that its classes indicate.",
            _set_changes,
        ),
    ),
    gives=("settings",),
)
