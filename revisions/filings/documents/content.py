"""What a filing says, written out from a run."""

from dataclasses import replace

import pandas as pd

from experience.kinds import KINDS
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import change, day, exact, figure, some, years
from ratecouncil.rows import records
from revisions.committee.minutes import selections_block
from revisions.committee.progress import selections_used
from revisions.exhibits.computed_factors import (
    basis_classes_of,
    conversion_working,
    factor_title,
    factors_shown,
    translation_working,
)
from revisions.filings.checklist import Checklist, reasons_for
from revisions.filings.rates.proposal import CLASS_LINK, ProposedRates
from revisions.filings.terminology import FACTORS
from revisions.filings.timeline.in_force import Timeline
from revisions.ratemaking.capped import DEVIATIONS
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.load import in_use
from revisions.ratemaking.matching import rows_for
from revisions.ratemaking.settings import CONVERSIONS, Settings
from revisions.ratemaking.swing import swing_in_words
from revisions.rating_values import blocks as value_blocks
from revisions.rating_values.published import tables_of, values_of
from revisions.runs.results import Results

from . import factor_grids
from .opening import FilingTerms
from .other_states import WITHHELD, OtherStates

FORMULAS = {
    "standard": "a class's own experience is weighted against that of all states",
    "buhlmann_straub": "a class's experience has its Bühlmann-Straub weight",
    "three_way": "a class's own experience is weighted with wider experience and with its present figure",
    "capped": (
        f"payroll is indexed by how costly each year was; each year of a class is capped {DEVIATIONS:g}"
        " standard deviations above its expected losses; the rest is weighted against the mean of like"
        " classes by Poisson-gamma credibility; and what the caps took is put back across the hazard group"
    ),
}


def unlinked(blocks: list[Block]) -> list[Block]:
    """Links to the bureau's working pages are of no use to a department."""
    return [
        replace(
            block,
            rows=[
                replace(
                    row,
                    cells=[
                        cell if cell.url.startswith(CLASS_LINK) else Cell(cell.text) for cell in row.cells
                    ],
                )
                for row in block.rows
            ],
        ).tidied()
        for block in blocks
    ]


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _data_steps(results: Results, state: str, used: list[tuple[str, str, pd.DataFrame]]) -> dict[str, str]:
    settings, exhibit = results.settings, results.conversion.exhibit
    own, lines = rows_for(exhibit, state=state), rows_for(results.conversion.losses, state=state)

    def taken(name: str, words: str) -> str:
        if own[name].any():
            return f" {words}."
        return f" {words} in other states. None was reported in this one." if exhibit[name].any() else ""

    reported = years(own["policy_year"].tolist() or exhibit["policy_year"].tolist() or settings.policy_years)
    on_losses = [FACTORS[name].lower() for name, of, _ in used if of == "losses" and name != "conversion"]
    waged = (
        "Payroll" + (" and losses are" if "wage" in lines else "") + (" is" if "wage" not in lines else "")
    )
    basic = (
        f"that of {results.scopes[settings.basic_state]} in"
        f" {years(settings.basic_years or settings.policy_years)}"
        if settings.basic_state
        else "set by the bureau's factors"
    )
    return {
        "Data": (
            f"The carriers' class reports for policy years {reported} are added together."
            + (" None of this state's is used." if own.empty else "")
            + taken("catastrophe", "Catastrophes are taken out")
            + taken("excess", f"Cases above ${exact(settings.case_limit)} are limited to that")
            + (
                " Medical losses are grossed up for policies written without medical cover."
                if (lines["ex_medical"] != 1).any()
                else ""
            )
        ),
        "Adjustment": (
            (
                (f"Losses take factors for {_listed(on_losses)}." if on_losses else "")
                + (
                    f" {waged} brought to present wages."
                    if any(name == "wage" for name, _, _ in used)
                    else ""
                )
            ).strip()
        ),
        "Conversion": (
            f"The states' experience is brought to one common, or basic, level: {basic}."
            if not results.sole_state
            else ""
        ),
    }


def _loading_step(results: Results, state: str) -> str:
    settings, rows = results.settings, in_use(results.basis)
    rows = rows[rows["state"].isin(["", state])]
    terms = {
        "is multiplied for": ("multiplier", "schedule_multiplier"),
        "is divided by what is left after the shares for": ("share_of_rate", "graded_share"),
        "has a constant added for": ("constant",),
    }
    items = {
        words: list(dict.fromkeys(rows.loc[rows["how"].isin(hows), "item"])) for words, hows in terms.items()
    }
    done = "; it ".join(f"{words} {_listed(own)}" for words, own in items.items() if own)
    said = f"The pure premium {done}." if done else "The pure premium takes no loading."
    return said + (
        " These are loss costs: each carrier adds its other expenses and profit."
        if settings.loss_costs
        else ""
    )


def _credibility(settings: Settings) -> str:
    rules = settings.credibility
    said = f" Where it takes the credibility formula, {FORMULAS[rules.method]}."
    if rules.method in ("buhlmann_straub", "capped"):
        return said
    unit = "expected cases" if rules.measure == "cases" else "dollars of expected losses"
    standards = [f"{exact(own)} for {settings.titles[name].lower()}" for name, own in rules.standards.items()]
    power = "the square root of" if rules.power == 0.5 else f"the power {exact(rules.power)} of"
    return (
        f"{said} Full credibility is {exact(rules.standard)} {unit}"
        + (f" ({', '.join(standards)})" if standards else "")
        + f", and a smaller class has {power} its share of that"
        + (", stepped down to a multiple of 0.25" if rules.stepped else "")
        + "."
    )


def _steps(results: Results, state: str) -> dict[str, str]:
    """Only those that did something to this state's rates."""
    settings, used = results.settings, factor_grids.used(results, state)
    moved, parts = {name for name, _, _ in used}, rows_for(results.rating.parts, state=state)
    chosen = selections_used(results, state)
    formula = settings.credibility.method != "none" and any(row["basis"] == "formula" for row in chosen)
    exceptions = not results.sole_state and any(row["scope"] != NATIONAL for row in chosen)
    period, tested = results.basis.periods.get(state), (results.rating.balance["state"] == state).any()
    priced = (
        f"policies written in the {period.months} months from {day(period.effective)}"
        if period
        else "the latest level of cost"
    )
    forward = [FACTORS[name].lower() for name in ("projection", "future_amendment") if name in moved]
    limited = settings.swing and (results.rating.swings["state"] == state).any()
    steps = _data_steps(results, state, used) | {
        "Selection": (
            "The committee selects a pure premium, or losses per $100 of payroll, for each class and"
            " division."
            + (_credibility(settings) if formula else "")
            + (
                " A selection for the state or its region stands in the place of the national one."
                if exceptions
                else ""
            )
        ),
        "Translation": (
            (
                "Each selection is multiplied by a factor that takes it back to this state's level."
                if "translation" in moved
                else ""
            )
            + (
                " One made from local experience is already there."
                if "translation" in moved and parts["local"].any()
                else ""
            )
        ),
        "Test correction": (
            f"A correction, held within 1 ± {exact(settings.balance_limit)}, moves each division to"
            " the state's own losses."
            if "correction" in moved
            else (
                "The pure premiums are tested against the state's own losses, and not corrected."
                if tested
                else ""
            )
        ),
        "Period": (
            f"The rates are for {priced}."
            + (f" Each pure premium is multiplied by a factor for {_listed(forward)}." if forward else "")
        ),
        "Loading": _loading_step(results, state),
        "Swing limits": (
            f"Each class is held within {swing_in_words(settings.swing)} its industry group's change."
            if limited and settings.swing
            else ""
        ),
        "Rating values": (
            (
                "Excess ratios come from size-of-loss curves. The rules that give expected loss rates,"
                " D-ratios and excess factors from them are set out under Rating values. Swing limits do"
                " not apply to them."
            )
            if state in settings.rating_values
            else ""
        ),
        "Assigned risk": (
            "Each assigned risk rate is a multiple of the rounded loss cost."
            if settings.assigned_risk_in(state)
            else ""
        ),
        "Rounding": (
            f"Half up: computed factors to {settings.factor_places} decimals, selections to"
            f" {settings.pure_premium_places}, and each rate once, to {settings.rate_places}."
        ),
    }
    return {name: words for name, words in steps.items() if words}


def method(results: Results, state: str) -> list[Block]:
    settings = results.settings
    blocks = [
        Block(
            "The steps",
            note="\n\n".join(f"{name}. {words}" for name, words in _steps(results, state).items()),
        ),
        Block("The divisions", ["Division", "Kinds of injury", "Converted by"], words=[0, 1, 2]),
    ]
    for division in settings.divisions:
        blocks[1].add(
            division.title,
            ", ".join(KINDS[kind] for kind in division.kinds),
            "" if results.sole_state else CONVERSIONS[division.conversion],
        )
    return blocks


def rating_values(results: Results, state: str) -> list[Block]:
    values = values_of(results, state)
    working = [*value_blocks.support(values), value_blocks.by_class(values, _to_its_page)] if values else []
    return value_blocks.published(tables_of(results, state), working)


def _to_its_page(code: str) -> Cell:
    return Cell(code, CLASS_LINK + code)


def history(proposal: ProposedRates) -> list[Block]:
    timeline = Timeline(proposal.state, proposal.results.run.revision.made_up)
    earlier = [*filter(None, [timeline.origin]), *timeline.live]
    block = timeline.history(earlier, proposal.payroll[1])
    block.note = "" if earlier else "The bureau has recorded no earlier change for this state."
    kind = "Loss costs" if proposal.results.settings.loss_costs else "Full rates"
    block.add(
        day(proposal.effective),
        "This filing",
        kind,
        figure(len(proposal.rows)),
        proposal.change_said,
        style="total",
    )
    block.rows.insert(
        sum(not one.effective or one.effective <= proposal.effective for one in earlier), block.rows.pop()
    )
    return [replace(block, title="Changes in the state's rates")]


def _conversion(results: Results, row: dict, others: OtherStates) -> list[Block]:
    """A basis class shows the basic state's payroll and losses, and any one could be found from the rest."""
    working, test = conversion_working(results, row)
    codes = set(basis_classes_of(results.conversion.basis_classes, row)["class_code"])
    thin = others.unsafe_in_basic(codes)
    if not thin:
        return [working, test]
    if others.unsafe_in_basic(codes, together=True):
        return [replace(working, rows=working.rows[-1:], note=f"The working is withheld. {WITHHELD}")]
    rows = [one for one in test.rows[:-1] if one.key not in thin] * (
        not others.unsafe_in_basic(thin, together=True)
    )
    note = (
        f"{test.note} Some or all classes are in the total alone, where they would show a carrier's figures."
    )
    return [working, replace(test, rows=[*rows, test.rows[-1]], note=note)]


def tests(results: Results, state: str, imbalance: str, others: OtherStates) -> list[Block]:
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
    basic = state == results.settings.basic_state
    for row in factors_shown(results):
        if row["state"] == state and row["factor"] != "correction" and not (basic and row["value"] == 1):
            converts = row["factor"] == "conversion"
            first, *rest = (
                _conversion(results, row, others) if converts else translation_working(results, row)
            )
            blocks += [replace(first, title=factor_title(results, row)), *rest]
    return [block for block in blocks if block.rows or block.note]


def explanations(results: Results, state: str, terms: FilingTerms) -> list[Block]:
    explained = terms.explained
    if explained is None and results.run.revision.reasons.filter(state=state).exists():
        explained = reasons_for(Checklist(results).of(state, terms.date))
    block = Block("What the bureau explains", ["The check found", "The bureau's reason"], words=[0, 1])
    for fault, reason in (explained or {}).items():
        block.add(fault, reason)
    return [block] if block.rows else []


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
