"""Putting the sheets together."""

import io

from ratecouncil.formats import day
from ratecouncil.pages.downloads import new_workbook
from revisions.filings.documents.support import Support
from revisions.filings.rates.proposal import ProposedRates, latest_payroll, rated
from revisions.runs.results import Results

from .against import Against
from .front import notes, summary
from .level import LevelSheets
from .rates import Workbook
from .sheet import Formula
from .values import ValueSheets


def written(results: Results, state: str, against: Against, support: Support | None = None) -> bytes:
    out = io.BytesIO()
    with new_workbook(out, in_memory=True) as book:
        # The sheets stand in the order in which they are made.
        rates = Workbook(book, results, state, against)
        level = LevelSheets(rates, support) if support else None
        values = ValueSheets(rates)
        rates.add_sheets()
        parts = rates.pure_premiums(rates.experience())
        rates.write_rates(parts)
        values.write(parts)
        if level:
            level.write()
        for line, cell, entered in rates.written.values():
            term = level.factors.get(entered) if level else None
            rates.factors.fill(line, value=Formula(term.text, cell.value) if term else cell.value)
        summary(rates.front[1], rates, values.differing)
        notes(rates.front[0], rates)
    return out.getvalue()


def workbook(
    results: Results, state: str, support: Support | None = None, proposal: ProposedRates | None = None
) -> bytes:
    """With no proposal, it is of the working rates against the revision's own present ones."""
    revision = results.run.revision
    about = [
        f"{results.scopes[state]}: {revision.title}",
        *(["The data is made up."] if revision.made_up else []),
    ]
    if proposal:
        about.append(f"Proposed for {day(proposal.effective)}, and compared with {proposal.present_said}.")
        against = Against("filed", proposal.rows, about, proposal.alike)
    else:
        against = Against("computed", rated(results, state, latest_payroll(results, state)[1]), about)
    return written(results, state, against, support or Support(results, state))
