"""Minutes, written from what was decided."""

from dataclasses import replace
from datetime import datetime

from django.db.models import Count, Q
from django.utils import timezone

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import change, counted, day, exact
from ratecouncil.frames import Row, frame_of, records
from ratecouncil.pages.links import link
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.factors import describe
from revisions.ratemaking.select import basis_in_words
from revisions.runs.store import open_run

from .circumstances import Circumstances
from .models import Decision, Meeting, Motion, Vote

UNCHANGED = "unchanged"
VOTED = {"for": "For", "against": "Against", "abstain": "Abstained", "recused": "Recused"}


def figure_or_withdrawal(selection: Row, places: int) -> str:
    return "withdrawn" if selection["pure_premium"] is None else exact(selection["pure_premium"], places)


def scope_names(revision: Revision) -> dict[str, str]:
    """A scope is shown as it is stored, except that a sole state has no nation above it."""
    states = list(revision.manual.states.values_list("code", flat=True)[:2])
    sole = len(states) == 1 and revision.run and open_run(revision.run).sole_state
    return {NATIONAL: states[0]} if sole else {}


def selections_block(revision: Revision, title: str, rows: list[Row]) -> Block:
    """One line for each class and scope, with its divisions across."""
    settings = revision.settings
    lines: dict[tuple[str, str], dict[str, Row]] = {}
    for row in rows:
        lines.setdefault((row["class_code"], row["scope"]), {})[row["division"]] = row
    width, scopes = len(settings.divisions), scope_names(revision)
    block = Block(
        title,
        ["Class", "For", *settings.titles.values(), "Basis", "Reason"],
        words=[0, 1, width + 2, width + 3],
    )

    def value(row: Row | None) -> str:
        return figure_or_withdrawal(row, settings.pure_premium_places) if row else ""

    for (code, scope), parts in lines.items():
        words = [
            "; ".join(dict.fromkeys(filter(None, map(say, parts.values()))))
            for say in (basis_in_words, lambda row: row["reason"])
        ]
        block.add(
            Cell(code, link("class_sheet", revision.slug, code)),
            scopes.get(scope, scope),
            *(value(parts.get(name)) for name in settings.division_names),
            *words,
        )
    return block.tidied()


def _classes_moved(motion: Motion, title: str, found: Circumstances) -> Block:
    """The states' own formula figures are counted and not listed: there may be fifty for each class."""
    revision, settings = motion.revision, motion.revision.settings
    columns = ["class_code", "scope", "division", "pure_premium", "basis", "details", "reason"]
    lines: dict[tuple[str, str], dict[str, Row]] = {}
    national = motion.selections.filter(scope=NATIONAL).values("class_code")
    by_formula = ~Q(scope=NATIONAL) & Q(basis="formula", class_code__in=national)
    counts = motion.selections.filter(by_formula).exclude(pure_premium=None).values_list("class_code")
    formulas = dict(counts.annotate(Count("scope", distinct=True)))
    for row in records(frame_of(motion.selections.filter(~by_formula).order_by("pk"), *columns)):
        lines.setdefault((row["class_code"], row["scope"]), {})[row["division"]] = row
    names = dict(revision.manual.classes.values_list("code", "description"))
    scopes, places, several = scope_names(revision), settings.pure_premium_places, len(settings.divisions) > 1
    figures = [*settings.titles.values(), "Total", "Rate", "Change" if scopes else "Change, all states"]
    block = Block(title, ["Class", "For", *figures, "Basis and reason"], words=[0, 1, len(figures) + 2])
    said = set()
    order = {code: place for place, (code, _) in reversed(list(enumerate(lines)))}
    for code, scope in sorted(lines, key=lambda key: (order[key[0]], key[1] != NATIONAL)):
        parts = lines[code, scope]
        effect, first = found.classes.get(code), code not in said
        said.add(code)
        values = [row["pure_premium"] for row in parts.values() if row["pure_premium"] is not None]
        total = sum(values) if len(values) == len(settings.divisions) else None
        total = effect.total if total is None and effect and scope == NATIONAL else total
        bases = {name: basis_in_words(row) for name, row in parts.items()}
        words = [
            f"{settings.titles.get(name, name)}: {basis[0].lower()}{basis[1:]}."
            if len(set(bases.values())) > 1
            else f"{basis}."
            for name, basis in bases.items()
        ]
        words += [f"“{row['reason']}”" for row in parts.values() if row["reason"]]
        if formulas.get(code) and scope == NATIONAL:
            words.append(f"{counted(formulas[code], 'state')} at their own formula figure.")
        name = found.classes[code].description if code in found.classes else names.get(code, "")
        block.add(
            Cell(f"{code} {name}".strip(), link("class_sheet", revision.slug, code)),
            scopes.get(scope, scope),
            *(
                figure_or_withdrawal(parts[name], places) if name in parts else UNCHANGED
                for name in settings.division_names
            ),
            exact(total, places) if several and total is not None else "",
            effect.rates.get(scope, "") if effect else "",
            change(effect.change) if first and effect and effect.change is not None else "",
            " ".join(dict.fromkeys(words)),
        )
    return block.tidied()


def in_brief(motion: Motion, block: Block) -> Block:
    """A motion's classes without their divisions and reasons, for a phone or a projector."""
    if motion.factors or motion.rate_level:
        return block
    brief, titles = (
        Block("", ["Class", "Pure premium", "Rate", "Change"]),
        motion.revision.settings.titles.values(),
    )
    changes = next((heading for heading in block.headings if heading.startswith("Change")), "Change")
    brief.headings[-1] = changes
    for row in block.rows:
        named, scope = row.cells[:2]
        cells = {heading: cell.text for heading, cell in zip(block.headings[2:], row.cells[2:], strict=True)}
        parts = [(title, cells[title]) for title in titles if cells.get(title, UNCHANGED) != UNCHANGED]
        whole = parts[0][1] if len(titles) == 1 and parts else cells.get("Total")
        brief.add(
            replace(named, text=named.text + f", {scope.text}" * (scope.text != NATIONAL)),
            whole or ", ".join(f"{title.lower()} {value}" for title, value in parts),
            cells.get("Rate", ""),
            cells.get(changes, ""),
        )
    return brief.tidied()


def subject_of(motion: Motion, title: str, found: Circumstances) -> Block:
    if motion.rate_level:
        block, names = (
            Block(title, ["State", "Change from present rates"]),
            motion.revision.manual.state_names(),
        )
        for state, voted in motion.rate_level.items():
            block.add(
                Cell(
                    names.get(state, state), link("worksheet", motion.revision.slug, "statewide", state=state)
                ),
                change(voted),
            )
        return block
    if motion.factors:
        block = Block(title, ["Factor", "For", "Value"], words=[0, 1])
        for row in motion.factors:
            block.add(row["factor"], describe(row), exact(row["value"], 3))
        return block
    return _classes_moved(motion, title, found)


def effect_in_words(motion: Motion, found: Circumstances) -> str:
    if found.change is not None:
        word = "Had it carried" if motion.standing == "Lost" else "Effect"
        return (
            f"{word}: {change(found.change)} on the present rates of {counted(len(found.classes), 'class')}."
        )
    if not found.version or not (motion.factors or motion.rate_level) or motion.decision.outcome != "carried":
        return ""
    runs = motion.revision.runs.filter(scenario=None).exclude(change=None).order_by("version", "pk")
    before, after = (
        runs.filter(version__lte=found.version).last(),
        runs.filter(version__gt=found.version).first(),
    )
    if not (before and after):
        return ""
    return (
        f"Effect: all rates stood at {change(before.change)} from present rates, and then at"
        f" {change(after.change)}."
    )


def _voters(decision: Decision, found: Circumstances) -> list[str]:
    last: dict[int, Vote] = {
        one.voter_id: one for one in sorted(decision.motion.votes.all(), key=lambda one: one.pk)
    }
    lines = []
    for choice, word in VOTED.items():
        names = [
            str(one.voter) + f" (recorded by {one.recorder})" * (one.recorder_id != one.voter_id)
            for one in last.values()
            if one.choice == choice
        ]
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


def _decision(decision: Decision) -> Block:
    motion, found = decision.motion, Circumstances.of(decision.circumstances)
    lines = [
        f"Moved by {motion.mover}. {motion.reason}".strip(),
        f"{decision.get_outcome_display()} {decision.how}.",
        *_voters(decision, found),
        effect_in_words(motion, found),
        *(f"Lapsed with it: {words}." for words in found.lapsed),
        *(f"Dissent of {one.author}: {one.text}" for one in motion.dissents.all()),
        f"This was undone on {day(timezone.localtime(decision.undoing.at))}."
        if hasattr(decision, "undoing")
        else "",
    ]
    block = subject_of(motion, str(motion), found)
    block.note = "\n".join(filter(None, lines))
    return block


def minutes(revision: Revision, meeting: Meeting | None) -> list[Block]:
    """In the order that things happened. With no meeting, all that was done between meetings."""
    decisions = (
        Decision.objects.filter(motion__revision=revision, meeting=meeting)
        .select_related("motion__mover", "undoing")
        .prefetch_related("motion__dissents__author", "motion__votes__voter", "motion__votes__recorder")
    )
    found: list[tuple[datetime, Block]] = []
    for decision in decisions.order_by("pk"):
        decision.motion.revision = revision
        found.append((decision.at, _decision(decision)))
    for one in revision.minutes.filter(meeting=meeting).select_related("by").order_by("pk"):
        found.append(
            (one.at, Block(one.title, note=f"By {one.by or 'the command line'}. {one.text}".strip()))
        )
    found.sort(key=lambda pair: pair[0])
    for at, block in found:
        local = timezone.localtime(at)
        when = (
            f"{local:%H:%M}" if meeting and local.date() == meeting.date else f"{day(local)}, {local:%H:%M}"
        )
        block.title = f"{when} · {block.title}"
    return [block for _, block in found]
