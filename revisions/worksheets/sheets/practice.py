"""Today's practice: credibility, the test of it, and swing limits."""

from ratecouncil import charts
from ratecouncil.blocks import Cell
from ratecouncil.formats import change, figure, percent
from ratecouncil.frames import Row, records
from ratecouncil.pages.links import link
from revisions.ratemaking import swing
from revisions.ratemaking.credibility import METHODS, national_figures
from revisions.ratemaking.derive.hindsight import hindsight
from revisions.ratemaking.idle import idle_swings
from revisions.ratemaking.pipeline import provisional_from
from revisions.ratemaking.present import national_present
from revisions.ratemaking.settings import Swing
from revisions.ratemaking.swing import swing_in_words
from revisions.worksheets.frame import ANY_STATE, Input, NotReadyError, Outcome, Sheet, Table
from revisions.worksheets.source import Given, Source


def _credibility(given: Given, out: Outcome) -> None:
    results, source = given.source.results, given.source
    exhibit = results.conversion.exhibit
    parts = results.conversion.parts
    settings = results.settings
    if exhibit.empty:
        raise NotReadyError("There is no experience yet.")
    state = given.state or settings.basic_state or next(iter(results.states))
    figures = {}
    for method, title in METHODS.items():
        out.indicate(method, title, settings={"credibility.method": method})
        basis = results.basis.with_credibility(method)
        figures[method] = provisional_from(exhibit, parts, basis)[parts["state"] == state]
        if method == "buhlmann_straub":
            national, structures, _ = national_figures(exhibit, national_present(parts, basis), basis)
    block = out.block(
        "Bühlmann-Straub: the structure",
        [
            "Division",
            "Collective mean",
            "Variance between classes",
            "Variance within",
            "Payroll for half weight ($)",
        ],
        shown=given.describes("buhlmann_straub"),
    )
    for row in records(structures):
        block.add(
            settings.titles[row["division"]],
            figure(row["collective"], 4),
            figure(row["between"], 4),
            figure(row["within"]),
            figure(row["within"] / row["between"] if row["between"] > 0 else None),
        )
    weights = {(row["class_code"], row["division"]): row["weight"] for row in records(national)}
    headings = [
        "Class",
        "Division",
        "Plain indication",
        "Class's weight",
        "Bühlmann-Straub",
        "State's weight",
        "Limited fluctuation",
        "Wider weight",
        "Three-way",
    ]
    note = (
        "The standards, the power and the steps are in the settings. The method in use is"
        " each class sheet's suggestion."
    )
    block = out.block(
        f"Each formula for {results.scopes[state]}", headings, note, [0, 1], shown=not given.filed
    )
    for plain, standard, structured, three in zip(
        *(records(figures[method]) for method in METHODS), strict=True
    ):
        code, division = plain["class_code"], plain["division"]
        named = Cell(code, link("class_sheet", source.revision.slug, code, scope=state))
        pairs = (
            (weights[code, division], structured),
            (standard["state_weight"], standard),
            (three["national_weight"], three),
        )
        block.add(
            named,
            settings.titles[division],
            figure(plain["provisional"], 3),
            *(text for weight, row in pairs for text in (percent(weight, 0), figure(row["provisional"], 3))),
        )


CREDIBILITY = Sheet(
    "credibility",
    "Credibility",
    "The three formulas side by side, with the weights behind each.",
    _credibility,
    gives=("settings",),
)


def _hindsight(given: Given, out: Outcome) -> None:
    results = given.source.results
    scores = given.source.kept(
        ("hindsight", results.run.snapshot_id, given["years"]),
        lambda: hindsight(results.conversion, results.basis, given["years"]),
        data_only=True,
    )
    if scores.empty:
        raise NotReadyError("This needs experience in two policy years or more.")
    years = sorted(set(scores["year"]))
    titles = METHODS | {"none": "The plain indication"}
    notes = {
        "absolute": (
            "Sum over classes of |expected − actual| losses, over actual losses. Each year is predicted from"
            " all before it, and expected losses are scaled to its total. Lower is better."
        ),
        "squared": (
            "The payroll-weighted mean of the squared error in pure premium. The conversion factors and the"
            " present pure premiums are the run's own, so they have seen every year."
        ),
    }
    for measure, title in (("absolute", "Absolute error"), ("squared", "Squared error")):
        table = scores.pivot(index="method", columns="year", values=measure).reindex(list(titles))
        block = out.block(title, ["Method", *map(str, years), "Mean"], notes[measure])
        for method, row in table.iterrows():
            block.add(
                titles[method],
                *(percent(each) if measure == "absolute" else figure(each, 4) for each in (*row, row.mean())),
            )
        if measure == "absolute":
            block.chart = charts.lines(
                "",
                years,
                {titles[method].partition(":")[0]: row.tolist() for method, row in table.iterrows()},
                (640, 170),
                percent,
            )


HINDSIGHT = Sheet(
    "hindsight",
    "The hindsight test",
    "Hide the latest years in turn, make pure premiums from the earlier ones by each method, and score them.",
    _hindsight,
    (Input("years", "Years hidden", "whole", 3),),
    by_state=False,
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


SWING = Sheet(
    "swing-limits",
    "Swing limits",
    "Hold each class near its industry group's change, and find the factor that restores the group's total.",
    _swing,
    (
        Input(
            "limit",
            "Limit",
            "factor",
            help="0.25 is 25 points. Blank takes the revision's, or else 0.25.",
            likely=(0.01, 1),
        ),
        Input(
            "limit_down",
            "Limit downward",
            "factor",
            help="Blank takes the revision's, or else the same.",
            likely=(0.01, 1),
        ),
    ),
    (
        Table(
            "changes",
            "Set changes",
            (ANY_STATE, Input("industry_group", "Industry group", "text", optional=True)),
            (Input("change", "Change", "amount", likely=(-0.5, 1)),),
            "0.05 is 5% up. A group that is not listed takes the change that its classes indicate.",
            _set_changes,
        ),
    ),
    gives=("settings",),
)
