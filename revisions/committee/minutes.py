"""Minutes, written from what was decided."""

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import change, exact
from ratecouncil.frames import Row, frame_of, records
from ratecouncil.pages.links import link
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.factors import describe
from revisions.ratemaking.select import basis_in_words
from revisions.runs.store import open_run

from .models import Meeting, Motion, Ruling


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


def subject_of(motion: Motion, title: str) -> Block:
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
    columns = ["class_code", "scope", "division", "pure_premium", "basis", "details", "reason"]
    return selections_block(
        motion.revision, title, records(frame_of(motion.selections.order_by("pk"), *columns))
    )


def minutes(meeting: Meeting) -> list[Block]:
    blocks = []
    decisions = meeting.decisions.select_related("motion__mover", "motion__revision").prefetch_related(
        "motion__dissents__author"
    )
    for decision in decisions.order_by("pk"):
        motion = decision.motion
        block = subject_of(motion, str(motion))
        lines = [
            f"Moved by {motion.mover}. {motion.reason}".strip(),
            f"{decision.get_outcome_display()} {decision.how}.",
        ]
        block.note = "\n".join(
            lines + [f"Dissent of {one.author}: {one.text}" for one in motion.dissents.all()]
        )
        blocks.append(block)
    reopened = Block("Reopened", ["Class", "Reason"], words=[0, 1])
    for pair in dict.fromkeys(
        meeting.rulings.filter(status=Ruling.Status.DRAFT)
        .order_by("pk")
        .values_list("selection__class_code", "reason")
    ):
        reopened.add(*pair)
    return blocks + ([reopened] if reopened.rows else [])
