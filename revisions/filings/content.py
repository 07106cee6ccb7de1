"""What a filing says, written out from a run."""

from dataclasses import replace
from typing import Any

import pandas as pd

from experience.kinds import KINDS
from ratecouncil.blocks import Block, Cell, Row
from ratecouncil.formats import change, day, exact, factor, figure, some, years
from ratecouncil.frames import records
from revisions import movements
from revisions.committee.minutes import selections_block
from revisions.committee.review import selections_used
from revisions.ratemaking.credibility import METHODS
from revisions.ratemaking.factors import FACTORS, describe
from revisions.ratemaking.load import HOWS, in_use
from revisions.ratemaking.settings import CONVERSIONS
from revisions.ratemaking.swing import swing_in_words
from revisions.runs.results import Results
from revisions.workings import WORKINGS, factor_title, factors_shown
from revisions.worksheets import path
from revisions.worksheets.sheets.rate_level import PROJECTION, RATE_LEVEL
from revisions.worksheets.sheets.statewide import STATEWIDE
from revisions.worksheets.sheets.statewide_blocks import BY_CAUSE
from revisions.worksheets.source import Source
from revisions.worksheets.working import beside_adopted, beside_block, input_blocks, work

from .checklist import Checklist

Rates = list[dict[str, Any]]
# A frozen cell links to a class's working by this mark and its code, whatever the routes become.
CLASS_LINK = "class:"


def unlinked(blocks: list[Block]) -> list[Block]:
    """Links to the bureau's working pages are of no use to a department."""
    return [
        replace(
            block,
            rows=[
                Row(
                    [cell if cell.url.startswith(CLASS_LINK) else Cell(cell.text) for cell in row.cells],
                    row.style,
                )
                for row in block.rows
            ],
        ).tidied()
        for block in blocks
    ]


def changes_between(
    before: dict[str, float], rates: Rates, places: int, sides: tuple[str, str]
) -> list[Block]:
    rows = pd.DataFrame(rates).assign(
        after=lambda own: own["rate"], before=lambda own: own["class_code"].map(before).astype("float64")
    )
    if not (rows["before"] > 0).any():
        return [Block("The change", note="There are no present rates to compare with.")]
    return [
        movements.by_key(
            "The change by industry group",
            "Industry group",
            rows,
            "industry_group",
            lambda name: name or "All classes",
            {},
        ),
        movements.histogram(rows),
        movements.largest_movers(
            rows,
            places,
            lambda row: Cell(f"{row['class_code']} {row['description']}", CLASS_LINK + row["class_code"]),
            {},
            sides,
        ),
    ]


def difference(last: dict[str, Any], now: dict[str, Any]) -> list[Block]:
    """Between two versions' contents."""
    blocks, sides = [], (f"Version {last['version']}", f"Version {now['version']}")

    def figures(content: dict[str, Any]) -> dict[str, str]:
        rows = (row["cells"] for block in content["parts"]["factors"][:3] for row in block["rows"])
        return {"Effective date": content["effective"]} | {
            ", ".join(cell["text"] for cell in cells[:-1] if cell["text"]): cells[-1]["text"]
            for cells in rows
        }

    def rates(content: dict[str, Any]) -> dict[str, str]:
        return {row["class_code"]: figure(row["rate"], content["places"]) for row in content["rates"]}

    for title, heading, of in (
        ("Terms and factors that differ", "What", figures),
        ("Rates that differ", "Class", rates),
    ):
        old, new = of(last), of(now)
        blocks.append(Block(title, [heading, *sides]))
        for key in (key for key in old | new if old.get(key) != new.get(key)):
            blocks[-1].add(
                Cell(key, (CLASS_LINK + key) * (of is rates and key in new)),
                old.get(key, "none"),
                new.get(key, "none"),
            )
        blocks[-1].note = "" if blocks[-1].rows else "None."
    return [
        changes_between(
            {row["class_code"]: row["rate"] for row in last["rates"]}, now["rates"], now["places"], sides
        )[0],
        *blocks,
    ]


def _steps(results: Results, state: str) -> dict[str, str]:
    settings, sole = results.settings, results.sole_state
    basic = (
        f"that of {results.scopes[settings.basic_state]} in"
        f" {years(settings.basic_years or settings.policy_years)}"
        if settings.basic_state
        else "set by the entered factors"
    )
    limit = ""
    if results.conversion.exhibit["excess"].any():
        limit = (
            f" Each reported case is limited to ${exact(settings.case_limit)}, and the excess provided for."
        )
    credibility = (
        f" The formula before it was: {METHODS[settings.credibility.method]}."
        if settings.credibility.method != "none"
        else ""
    )
    swing = (
        f" Each class is then held within {swing_in_words(settings.swing)} its industry group's change,"
        " and the group's total restored."
        if settings.swing
        else ""
    )
    no_expense = (
        " These are loss costs, so they carry no share of the rate for expense."
        if settings.loss_costs
        else ""
    )
    scopes = (
        "" if sole else " A state's exception comes before its region's, and that before the national figure."
    )
    reported = results.conversion.cells["policy_year"].unique().tolist() or settings.policy_years
    period = results.basis.periods.get(state)
    priced = (
        f"policies written in the {period.months} months from {day(period.effective)}"
        if period
        else "the latest level"
    )
    steps = {
        "Combine": (
            f"The carriers' cards for policy years {years(reported)} are added together, and"
            f" catastrophes taken out.{limit}"
        ),
        "State level": "Losses and payroll are multiplied by the factors listed for each year.",
        "Convert": f"Every state's experience is brought to one basic level, {basic}.",
        "Select": (
            "The committee selects a pure premium, or losses per $100 of payroll, for each class and"
            f" division.{scopes}{credibility}"
        ),
        "Translate": (
            "Each selection is multiplied by a translation factor, which takes it back to this state's level."
            " One made from local experience is already there."
        ),
        "Balance": (
            f"A correction, held within 1 ± {exact(settings.balance_limit)}, makes each division reproduce"
            " the state's own losses."
            if settings.balance
            else "The pure premiums are tested against the state's own losses, and not corrected."
        ),
        "Project": f"Any projection and future amendment factors are applied. The rates are for {priced}.",
        "Load": (
            f"Rate = pure premium × multipliers ÷ (1 − shares of the rate) + constants.{no_expense}{swing}"
        ),
        "Rounding": (
            f"Half up: computed factors to {settings.factor_places} decimals, selections to"
            f" {settings.pure_premium_places}, and each rate once, to {settings.rate_places}."
        ),
    }
    return {name: words for name, words in steps.items() if not (sole and name in ("Convert", "Translate"))}


def method(results: Results, state: str) -> list[Block]:
    settings = results.settings
    blocks = [
        Block("The steps", words=[0, 1]),
        Block("The divisions", ["Division", "Kinds of injury", "Converted by"], words=[0, 1, 2]),
    ]
    for step in _steps(results, state).items():
        blocks[0].add(*step)
    for division in settings.divisions:
        blocks[1].add(
            division.title,
            ", ".join(KINDS[kind] for kind in division.kinds),
            "" if results.sole_state else CONVERSIONS[division.conversion],
        )
    return blocks


def factors(results: Results, state: str) -> list[Block]:
    """The first three blocks end each row with its value, which `difference` relies on."""
    entered = Block("Entered factors", ["Factor", "For", "Value"], words=[0, 1])
    computed = Block("Computed factors", ["Factor", "Group", "Division", "Value"], words=[0, 1, 2])
    loadings = Block("Loadings", ["Item", "How", "For", "Value"], words=[0, 1, 2])
    # Last step first: the projection matters most, and conversion has the most rows.
    steps = list(reversed(FACTORS))
    for row in sorted(records(results.basis.factors), key=lambda row: steps.index(row["factor"])):
        if row["state"] in ("", state):
            entered.add(
                row["factor"].replace("_", " ").capitalize(),
                describe(row).replace("_", " "),
                factor(row["value"]),
            )
    for row in factors_shown(results):
        if row["state"] == state:
            computed.add(
                row["factor"].capitalize(),
                row["conversion_group"],
                results.settings.titles[row["division"]],
                exact(row["value"], results.settings.factor_places),
            )
    for row in records(in_use(results.basis)):
        if row["state"] in ("", state):
            loadings.add(row["item"], HOWS[row["how"]], describe(row), exact(row["value"], 3))
    return [block if block.rows else replace(block, note="None.") for block in (loadings, computed, entered)]


def tests(results: Results, state: str, imbalance: str) -> list[Block]:
    headings = [
        "Division",
        "Actual losses ($)",
        "Expected before ($)",
        "Correction indicated",
        "Used",
        "Expected after ($)",
    ]
    blocks = [
        Block(
            "The state's payrolls at its pure premiums, against its losses",
            headings,
            f"The bureau explains the imbalance: {imbalance}" if imbalance else "",
        )
    ]
    for row in records(results.rating.balance[results.rating.balance["state"] == state]):
        corrections = (
            exact(row[name], results.settings.factor_places) for name in ("indicated", "correction")
        )
        blocks[0].add(
            results.settings.titles[row["division"]],
            figure(row["actual"]),
            figure(row["expected_local"] + row["expected_rest"]),
            *corrections,
            figure(row["expected"]),
        )
    rates = results.rates_in(state)
    if unrated := rates.loc[rates["rate"].isna(), "class_code"].tolist():
        blocks.append(
            Block(
                "Classes with no rate",
                note=f"These have neither experience nor a selection: {some(unrated, 200)}.",
            )
        )
    for row in factors_shown(results):
        if row["state"] == state and row["factor"] in WORKINGS:
            first, *rest = WORKINGS[row["factor"]](results, row)
            blocks += [replace(first, title=factor_title(results, row)), *rest]
    return blocks


def rate_level(results: Results, state: str) -> list[Block]:
    """A filing that rests on the statewide indication opens with it."""
    given = Source(results.run.revision).given(STATEWIDE, state)
    if not given.stored.applied or not (outcome := work(given)).facts:
        return []
    changes = Block("The rate level", words=[0])
    for fact in outcome.facts.items():
        changes.add(*fact)
    return [changes, *(block for block in outcome.blocks if block.title == BY_CAUSE)]


def explanations(results: Results, state: str) -> list[Block]:
    block = Block("What the bureau explains", ["The check found", "The bureau's reason"], words=[0, 1])
    for check in (check for check in Checklist(results).of(state) if check.reason):
        block.add(check.fault, check.reason)
    return [block] if block.rows else []


def worksheets(results: Results, state: str) -> list[Block]:
    """Those that were applied, and those whose working they draw on, as far as they concern this state."""
    source, blocks = Source(results.run.revision), []
    applied = [sheet for sheet in path.order() if source.given(sheet).stored.applied]
    drawn_on = {thing for sheet in applied for thing in sheet.reads} - {*FACTORS, "loadings"}
    shown = [sheet for sheet in path.order() if sheet in applied or drawn_on & set(sheet.gives)]
    for sheet in shown if state in source.states else []:
        given = source.given(sheet, state)
        outcome, stored = work(given), given.stored
        if not stored.applied and not outcome.blocks:
            continue
        terms = "".join(
            f"\n{one.label}: {one.shown(given[one.name])}."
            for one in sheet.parameters
            if given[one.name] is not None
        )
        blocks += [
            Block(
                f"Worksheet: {sheet.title}",
                note=f"{sheet.summary}{terms}"
                + (f"\nApplied because: {stored.reason}" if stored.applied else ""),
            ),
            *outcome.blocks,
        ]
        inputs = [
            given,
            *([given.of(PROJECTION)] if sheet is RATE_LEVEL and PROJECTION not in shown else []),
        ]
        blocks += [
            replace(block, title=f"Entered by the bureau: {block.title.lower()}")
            for each in inputs
            for block in input_blocks(each, overridden_only=True)
            if block.rows
        ]
        if indication := outcome.indications.get(stored.applied):
            blocks.append(
                beside_block(
                    f"Indicated and adopted: {indication.title.lower()}",
                    beside_adopted(source.basis, sheet.name, indication),
                    state,
                )
            )
    return blocks or [Block("", note="No worksheet was applied. The factors were entered as they stand.")]


def reasons(results: Results, state: str) -> list[Block]:
    revision = results.run.revision
    rows = sorted(selections_used(results, state), key=lambda row: row["class_code"])
    numbers = {row["motion"] for row in rows}
    decided = Block("The motions behind these rates", ["Motion", "Reason", "Decided"], words=[0, 1, 2])
    dissents = Block("Dissents", ["From", "By", "Dissent"], words=[0, 1, 2])
    for motion in (
        revision.motions.filter(decision__outcome="carried", decision__undoing=None)
        .select_related("decision")
        .prefetch_related("dissents__author")
        .order_by("number")
    ):
        if (
            motion.number in numbers
            or state in motion.rate_level
            or any(row.get("state", "") in ("", state) for row in motion.factors)
        ):
            # Its title names every state's change, and the others' are not for this department.
            title = (
                f"Motion {motion.number}: Adopt the rate level: {state} {change(motion.rate_level[state])}"
                if state in motion.rate_level
                else str(motion)
            )
            decided.add(title, motion.reason, f"Carried {motion.decision.how}")
            for dissent in motion.dissents.all():
                dissents.add(title, str(dissent.author), dissent.text)
    explained = selections_block(
        revision, "Selections with a reason given", [row for row in rows if row["reason"]]
    )
    return [block if block.rows else replace(block, note="None.") for block in (dissents, decided, explained)]
