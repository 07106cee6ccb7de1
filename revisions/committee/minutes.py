"""Minutes, written from what was decided."""

from collections.abc import Sequence
from datetime import datetime

from django.utils import timezone

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import day
from ratecouncil.pages.links import link
from revisions.models import Revision
from revisions.ratemaking.select import basis_in_words
from revisions.runs.selections import DescribedSelection

from .circumstances import Circumstances
from .models import Decision, Meeting, Vote
from .subjects import (
    decided_rates,
    earlier_votes_in_words,
    effect_in_words,
    figure_or_withdrawal,
    outcome_blocks,
    scope_names,
    subject_of,
)

VOTED = {"for": "For", "against": "Against", "abstain": "Abstained", "recused": "Recused"}


def selections_block(revision: Revision, title: str, rows: Sequence[DescribedSelection]) -> Block:
    """One line for each class and scope, with its divisions across."""
    settings = revision.settings
    lines: dict[tuple[str, str], dict[str, DescribedSelection]] = {}
    for row in rows:
        lines.setdefault((row["class_code"], row["scope"]), {})[row["division"]] = row
    width, scopes = len(settings.divisions), scope_names(revision)
    block = Block(
        title,
        ["Class", "For", *settings.titles.values(), "Basis", "Reason"],
        words=[0, 1, width + 2, width + 3],
    )

    def value(row: DescribedSelection | None) -> str:
        return figure_or_withdrawal(row["pure_premium"], settings.pure_premium_places) if row else ""

    for (code, scope), parts in lines.items():
        words = [
            "; ".join(dict.fromkeys(filter(None, map(say, parts.values()))))
            for say in (basis_in_words, lambda row: row["reason"])
        ]
        if any(row["by_state"] for row in parts.values()):
            words[0] += ", with each state's own figure"
        block.add(
            Cell(code, link("class_sheet", revision.slug, code)),
            scopes.get(scope, scope),
            *(value(parts.get(name)) for name in settings.division_names),
            *words,
        )
    return block.tidied()


def _how(vote: Vote) -> str:
    if vote.by_hand:
        return " (by hand)"
    return f" (recorded by {vote.recorder})" if vote.recorder_id != vote.voter_id else ""


def _voters(decision: Decision, found: Circumstances) -> list[str]:
    last: dict[int, Vote] = {
        one.voter_id: one for one in sorted(decision.motion.votes.all(), key=lambda one: one.pk)
    }
    lines = []
    for choice, word in VOTED.items():
        names = [f"{one.voter}{_how(one)}" for one in last.values() if one.choice == choice]
        lines += [f"{word}: {', '.join(names)}."] if names else []
    voted = {str(one.voter) for one in last.values()}
    if decision.outcome != Decision.Outcome.WITHDRAWN and (
        rest := [one for one in found.present if one not in voted]
    ):
        word = (
            "Present and not objecting"
            if decision.how == "by consensus"
            else "Present, with no recorded vote"
        )
        lines.append(f"{word}: {', '.join(rest)}.")
    return lines


def _decision(decision: Decision) -> list[Block]:
    motion, found = decision.motion, Circumstances.of(decision.circumstances)
    lines = [
        f"Moved by {motion.mover}. {motion.reason}".strip(),
        f"{decision.get_outcome_display()} {decision.how}.",
        *_voters(decision, found),
        earlier_votes_in_words(found.earlier_votes),
        effect_in_words(motion, found),
        *(f"Lapsed with it: {words}." for words in found.lapsed),
        *(f"Dissent of {one.author}: {one.text}" for one in motion.dissents.all()),
        f"This was undone on {day(timezone.localtime(decision.undoing.at))}."
        if hasattr(decision, "undoing")
        else "",
    ]
    block = subject_of(motion, found)[0]
    block.title = str(motion)
    block.note = "\n".join(filter(None, lines))
    return [block, *outcome_blocks(motion, found, decided_rates(decision))]


def minutes(revision: Revision, meeting: Meeting | None) -> list[Block]:
    """In the order that things happened. With no meeting, all that was done between meetings."""
    decisions = (
        Decision.objects.filter(motion__revision=revision, meeting=meeting)
        .select_related("motion__mover", "undoing")
        .prefetch_related("motion__dissents__author", "motion__votes__voter", "motion__votes__recorder")
    )
    found: list[tuple[datetime, list[Block]]] = []
    for decision in decisions.order_by("pk"):
        decision.motion.revision = revision
        found.append((decision.at, _decision(decision)))
    for one in revision.minutes.filter(meeting=meeting).select_related("by").order_by("pk"):
        found.append(
            (one.at, [Block(one.title, note=f"By {one.by or 'the command line'}. {one.text}".strip())])
        )
    found.sort(key=lambda pair: pair[0])
    for at, (block, *_) in found:
        local = timezone.localtime(at)
        when = (
            f"{local:%H:%M}" if meeting and local.date() == meeting.date else f"{day(local)}, {local:%H:%M}"
        )
        block.title = f"{when} · {block.title}"
    return [block for _, blocks in found for block in blocks]
