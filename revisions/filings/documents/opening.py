"""What staff say in a filing, around the figures: the memorandum and the certification."""

import datetime
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from ratecouncil.blocks import Block
from ratecouncil.formats import change, day, figure, years
from revisions.filings.drafts import MEMORANDUM
from revisions.filings.rates.proposal import NOT_APPLIED, ProposedRates, by_group, dollars, premiums
from revisions.filings.terminology import FACTORS
from revisions.ratemaking.exhibit import indemnity_cases
from revisions.ratemaking.level.indication import Level
from revisions.ratemaking.matching import rows_for
from revisions.ratemaking.state_level import factors_on
from revisions.runs.results import Results
from revisions.worksheets.statewide.opinions import RANGE, range_in_words


@dataclass(frozen=True)
class FilingTerms:
    """What staff say in filing. `version` is the number that this one is to have."""

    effective: str
    letter: str = ""
    imbalance: str = ""
    version: int = 1
    bureau: str = ""
    contact: str = ""
    addressee: str = ""
    statute: str = ""
    actuary: str = ""
    certification: str = ""
    reliance: str = ""
    information_date: str = ""
    memorandum: dict[str, str] = field(default_factory=dict)
    held_loss_costs: bool | None = None
    # The ids of stored files.
    attachments: list[str] = field(default_factory=list)
    # The key of the timeline's entry that the person saw as the present rates.
    base: str | None = None
    # Each fault on the checklist that the person saw, with its reason.
    explained: dict[str, str] | None = None

    @property
    def date(self) -> datetime.date:
        return datetime.date.fromisoformat(self.effective)

    def in_words(self) -> dict[str, str]:
        informed = self.information_date and day(datetime.date.fromisoformat(self.information_date))
        return {
            "Proposed effective date": day(self.date),
            "Bureau": self.bureau,
            "Contact": self.contact,
            "Addressee": self.addressee,
            "Statute": self.statute,
            "Letter": self.letter,
            **{
                f"Memorandum: {title.lower()}": self.memorandum.get(name, "")
                for name, title in MEMORANDUM.items()
            },
            "Explanation of the imbalance": self.imbalance,
            "Responsible actuary": self.actuary,
            "Certification": self.certification,
            "Reliance on data": self.reliance,
            "Information date": informed,
        }


def letter_of(filed: dict[str, Any]) -> dict[str, str]:
    said = filed["terms"]
    about = [f"Filing No. {filed['number']}, version {filed['version']}", filed["revision"]]
    enclosed = "Attachments: " + "; ".join(filed["attachments"].values()) if filed["attachments"] else ""
    return {
        "bureau": said["Bureau"],
        "contact": said["Contact"],
        "date": day(datetime.date.fromisoformat(filed["filed"])),
        "addressee": said["Addressee"],
        "about": "\n".join([*about, *([f"Filed under {said['Statute']}"] if said["Statute"] else [])]),
        "body": said["Letter"],
        "signed": "\n\n".join(filter(None, [filed["filer"], enclosed])),
    }


def certification(terms: FilingTerms, filer: str) -> list[Block]:
    if not terms.actuary:
        return [Block("", note="No actuary has certified this filing.")]
    said = terms.in_words()
    return [
        Block("Responsible actuary", note=terms.actuary),
        Block("Opinion", note=terms.certification),
        Block("Reliance on data", note=terms.reliance),
        Block(
            "Information date",
            note=f"The filing reflects what was known on {said['Information date']}."
            + (
                f"\n{filer} confirmed, in filing, that the actuary has approved these statements."
                if filer
                else ""
            ),
        ),
    ]


def _headline(proposal: ProposedRates, level: Level | None) -> Block:
    block, period = Block("", words=[0]), proposal.results.basis.periods.get(proposal.state)
    if level and proposal.alike:
        block.add("Indicated change", change(level.indicated.change))
        block.add(RANGE, range_in_words(*level.range))
        block.add("Selected change", change(level.selected))
    block.add("Overall change, as filed", proposal.change_said, style="total")
    before, after = premiums(proposal.rows)
    if before and proposal.alike:
        block.add(f"Premium at present rates, on the payroll of {proposal.payroll[0]} ($)", figure(before))
        block.add("Change in premium ($)", dollars(after - before))
    priced = f"{period.months} months from {day(period.effective)}" if period else "The latest level of cost"
    return block.add("Priced for", priced)


def _data(results: Results, state: str) -> Block:
    cells, names = rows_for(results.conversion.exhibit, state=state), results.settings.division_names
    if cells.empty:
        return Block("", note="None of this state's own experience is used.")
    lines = rows_for(results.conversion.losses, state=state)
    uncounted = (lines["uncounted"] & (lines["kind"] != "medical")).groupby(lines["policy_year"]).any()
    sums = (
        cells.assign(
            cases=indemnity_cases(cells, names) + cells["cases_out"],
            payroll=cells["payroll"].where(~cells["class_code"].isin(results.basis.per_unit), 0),
        )
        .groupby("policy_year")[["payroll", "cases"]]
        .sum()
    )
    losses = lines.groupby("policy_year")[["reported", "catastrophe", "excess", "state_losses"]].sum()
    sums = sums.join(losses).fillna(0)
    taken = {"catastrophe": "Catastrophes ($)", "excess": "Above the case limit ($)"}
    taken = {name: heading for name, heading in taken.items() if sums[name].any()}
    block = Block(
        "",
        [
            "Policy year",
            "Payroll ($)",
            "Indemnity cases",
            "Reported losses ($)",
            *taken.values(),
            "Adjusted losses ($)",
        ],
        f"The class experience of policy years {years(sums.index)}, with all carriers added together.",
    )
    for year, row in [*sums.iterrows(), ("All", sums.sum())]:
        lacking = uncounted.any() if year == "All" else uncounted.get(year, False)
        block.add(
            str(year),
            figure(row["payroll"]),
            figure(None if lacking else row["cases"]),
            *(figure(row[name]) for name in ("reported", *taken, "state_losses")),
            style="total" if year == "All" else "",
        )
    return block


def _adjustments(results: Results, state: str) -> Block:
    lines = rows_for(results.conversion.losses, state=state)
    names = [name for name in factors_on(lines) if (lines[name] != 1).any()]
    if not names:
        return Block("", note="No development, benefit or trend factor is applied to the class experience.")
    amounts = [lines["actual"]]
    for name in names:
        amounts.append(amounts[-1] * lines[name])
    sums = [each.groupby(lines["policy_year"]).sum() for each in amounts]
    block = Block(
        "",
        ["Policy year", *(FACTORS[name] for name in names)],
        "Each factor's average, over the year's losses.",
    )
    for year in sums[0].index:
        pairs = pairwise(sums)
        block.add(
            str(year),
            *(figure(after[year] / before[year] if before[year] else None, 3) for before, after in pairs),
        )
    return block


def memorandum(
    terms: FilingTerms, proposal: ProposedRates, level: Level | None, loadings: Block, *, stale: bool = False
) -> list[Block]:
    results, state = proposal.results, proposal.state
    figures = {
        "purpose": replace(_headline(proposal, level), note=NOT_APPLIED * stale),
        "data": _data(results, state),
        "adjustments": _adjustments(results, state),
        "expenses": loadings,
        "classes": by_group(proposal.rows, ("Present", "Proposed"))
        if proposal.change is not None
        else Block("", note=f"The filing has {len(proposal.rows):,} classes."),
    }
    blocks = []
    for name, title in MEMORANDUM.items():
        written, shown = terms.memorandum.get(name, ""), replace(figures[name], title="")
        blocks += [Block(title, note=written), shown] if written else [replace(shown, title=title)]
    return blocks
