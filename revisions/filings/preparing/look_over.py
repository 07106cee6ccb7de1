"""A filing as it would be made from its draft, which a worker sets out for the staff to look over."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ratecouncil.accounts.models import User
from ratecouncil.audit.models import Area, Event
from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import day, figure, some
from ratecouncil.refusal import RefusalError, require
from revisions.calculations.calculation import Calculation
from revisions.filings import drafts, frozen
from revisions.filings.checklist import Checklist, imbalances, what_is_checked
from revisions.filings.documents import assembling
from revisions.filings.documents.opening import FilingTerms
from revisions.filings.enclosures import unsent
from revisions.filings.handovers import open_filing
from revisions.filings.models import Draft, Enclosure, Filing, Version
from revisions.filings.rates.proposal import dollars, premiums
from revisions.filings.timeline.present import date_for
from revisions.models import Revision
from revisions.ratemaking.pipeline import Progress
from revisions.rating_values import blocks as value_blocks
from revisions.rating_values.published import tables_of
from revisions.runs.results import Results
from revisions.runs.store import open_run

from . import filing as actions

PUBLISHED = (
    "It leaves out the experience and the attachments. The letter, your memorandum, the certification and the"
    " committee's reasons and dissents go into it as written, so see that none quotes payroll, premium,"
    " claims or losses."
)


@dataclass(frozen=True)
class LookOver:
    run: int = 0
    filings: dict[str, FilingTerms] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    # Why it cannot be filed, if it cannot.
    refused: list[str] = field(default_factory=list)


def words_of(results: Results, state: str) -> dict[str, Any]:
    return drafts.words_for(results.run.revision, state) | {"effective": str(date_for(results, state) or "")}


def _attached(revision: Revision, state: str) -> list[Enclosure]:
    return list(unsent(draft__revision=revision, draft__state__in=["", state]))


def terms_of(results: Results, state: str, words: dict[str, Any]) -> FilingTerms:
    revision, names = results.run.revision, {one.name for one in fields(FilingTerms)}
    own = {name: text for name, text in words.items() if name in names}
    return FilingTerms(
        **own | {"imbalance": words.get("imbalance", "") * bool(imbalances(results, state))},
        version=actions.next_number(open_filing(revision, state)),
        memorandum={name: words.get(name, "") for name in drafts.MEMORANDUM},
        held_loss_costs={"full": False, "loss_costs": True}.get(words.get("held", "")),
        attachments=[str(one.file_id) for one in _attached(revision, state)],
    )


def _words_restated(results: Results, filings: dict[str, FilingTerms]) -> list[Block]:
    """Each text once, with the states that it is for where they differ."""
    found: dict[str, dict[str, list[str]]] = {}
    for state, terms in filings.items():
        for name, text in list(terms.in_words().items())[1:]:
            found.setdefault(name, {}).setdefault(text, []).append(results.scopes[state])
    return [
        Block(name + (f": {some(states, 60)}" if len(texts) > 1 else ""), note=text)
        for name, texts in found.items()
        for text, states in texts.items()
        if text
    ]


def _compared(asked: actions.FilingRequest, filer: str, *, named: bool) -> list[Block]:
    proposal = asked.proposal
    amended, prefix = (
        open_filing(proposal.results.run.revision, proposal.state),
        f"{proposal.state}: " if named else "",
    )
    require(amended, f"{prefix}The filing has just been closed.")
    assert amended
    try:
        blocks = assembling.amendment(proposal, asked.terms, frozen.files_of(amended.latest), filer)
    except RefusalError as refusal:
        raise RefusalError(f"{prefix}{refusal}") from None
    for block in blocks:
        block.title = prefix + block.title if block.title else ""
        for row in block.rows:
            row.cells = [Cell(cell.text) for cell in row.cells]
    return blocks


def _values_restated(results: Results, states: list[str]) -> list[Block]:
    rows = {}
    for state in states:
        tables = tables_of(results, state)
        if said := value_blocks.terms(tables):
            least = tables.get("assigned_risk", {}).get("minimum_premium")
            rows[state] = said | (
                {"Its minimum premium": value_blocks.minimum_in_words(least)} if least else {}
            )
    names = list(dict.fromkeys(name for said in rows.values() for name in said))
    block = Block("Published beside the rates", ["State", *names])
    for state, said in rows.items():
        block.add(results.scopes[state], *(said.get(name, "") for name in names))
    return [block] if rows else []


def _set_out(results: Results, filer: str, states: Sequence[str], progress: Progress) -> LookOver:
    revision, checklist, asked = results.run.revision, Checklist(results), {}
    for state in states:
        try:
            asked[state] = actions.weigh(
                results, checklist, state, terms_of(results, state, words_of(results, state))
            )
        except RefusalError as refusal:
            raise RefusalError(
                *((f"{state}: " if len(states) > 1 else "") + one.message for one in refusal.causes)
            ) from None
    headings = [
        "State",
        "Version",
        "Effective",
        "Overall change",
        "Change in premium ($)",
        "Classes",
        "Compared with",
        "Attachments",
    ]
    block, doubts = Block("What is filed", headings, words=[0, 2, 6, 7]), []
    for state, one in asked.items():
        proposal, (before, after) = one.proposal, premiums(one.proposal.rows)
        block.add(
            results.scopes[state],
            one.terms.version,
            day(one.terms.date),
            proposal.change_said,
            dollars(after - before) * bool(before and proposal.alike),
            figure(len(proposal.rows)),
            proposal.present_said,
            ", ".join(each.file.name for each in _attached(revision, state)),
        )
        own = one.doubts + (
            ["The memorandum has figures, and no words of yours."]
            if not any(one.terms.memorandum.values())
            else []
        )
        doubts += [(f"{state}: " if len(states) > 1 else "") + doubt for doubt in own]
    filings, said = {state: one.terms for state, one in asked.items()}, []
    for place, (state, one) in enumerate(asked.items()):
        if one.terms.version > 1:
            progress(place / len(asked), f"Comparing {state} with its last version")
            said += _compared(one, filer, named=len(states) > 1)
    blocks = [
        block.tidied(),
        *_values_restated(results, list(states)),
        *said,
        Block("The public copy", note=PUBLISHED),
        *_words_restated(results, filings),
    ]
    return LookOver(results.run.pk, filings, blocks, doubts)


def _look_over(revision: Revision, filer: str, *states: str, progress: Progress) -> LookOver:
    assert revision.run
    try:
        return _set_out(open_run(revision.run), str(User.objects.get(pk=filer)), states, progress)
    except RefusalError as refusal:
        return LookOver(refused=[cause.message for cause in refusal.causes])


def _preview(revision: Revision, filer: str, state: str, progress: Progress) -> bytes:
    assert revision.run
    results = open_run(revision.run)
    return assembling.preview(
        results, state, terms_of(results, state, words_of(results, state)), str(User.objects.get(pk=filer))
    )


def _what_is_filed(revision: Revision, filer: str, *states: str) -> object:
    return (
        what_is_checked(revision),
        list(Draft.objects.order_by("pk").values_list("words", "at")),
        list(unsent(draft__revision=revision).values_list("pk")),
        list(Filing.objects.order_by("pk").values_list("pk", "status")),
        Version.objects.count(),
        # The filer and the reviewers, and what the filing quotes of the committee.
        list(User.objects.order_by("pk").values_list("name", "role", "state", "is_active")),
        Event.objects.filter(area=Area.COMMITTEE).order_by("pk").values_list("pk").last(),
        revision.title,
    )


LOOK_OVER = Calculation("look-over", "Setting out the filing", _what_is_filed, _look_over)
PREVIEW = Calculation("preview", "Setting the PDF", _what_is_filed, _preview)
