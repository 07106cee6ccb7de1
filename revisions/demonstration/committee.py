"""A committee half-way through its work."""

from decimal import Decimal

from django.utils import timezone

from ratecouncil.accounts.models import User
from revisions.committee import meetings, motions, selecting
from revisions.committee.models import Meeting, Motion
from revisions.committee.proposals import proposal
from revisions.committee.seats import seats_of
from revisions.committee.subjects import indicated_in
from revisions.models import Revision
from revisions.ratemaking.bases import Recipe, none_selected
from revisions.ratemaking.exhibit import NATIONAL
from revisions.runs.compute import compute
from revisions.runs.results import Results
from revisions.runs.store import open_run
from revisions.worksheets.engine.rate_level import RATE_LEVELS

Cast = dict[str, User]


def move_own_experience(
    results: Results, cast: Cast, codes: list[str], title: str, basis: str = "own"
) -> Motion:
    revision = results.run.revision
    recipes = [
        Recipe(code, NATIONAL, name, basis) for code in codes for name in results.settings.division_names
    ]
    made = selecting.propose(
        actor=cast["member"],
        revision=revision,
        lines=[proposal(results, recipe, None, none_selected) for recipe in recipes],
        reason="",
    )
    return motions.move(
        actor=cast["member"],
        revision=revision,
        title=title,
        reason="The experience is ample." if basis == "own" else "The formula weighs the experience fairly.",
        proposals=made,
    )


def open_meeting(revision: Revision, cast: Cast, title: str, agenda: list[str]) -> Meeting:
    """With every member present."""
    meeting, chair = Meeting(revision=revision), cast["chair"]
    meetings.plan(actor=chair, meeting=meeting, title=title, date=timezone.localdate(), agenda=agenda)
    meetings.call_to_order(actor=chair, meeting=meeting)
    meetings.take_roll(actor=chair, meeting=meeting, people=list(seats_of(revision)), present=True)
    return meeting


def carry_with_dissent(motion: Motion, cast: Cast) -> None:
    for name, choice in (("member", "for"), ("member2", "for"), ("member3", "against")):
        motions.vote(actor=cast[name], motion=motion, choice=choice)
    motions.close(actor=cast["chair"], motion=motion)
    motions.dissent(
        actor=cast["member3"],
        motion=motion,
        text="The smaller classes should have taken their group's figure.",
    )


def adopt_indication(revision: Revision, cast: Cast) -> None:
    """The indicated rate level, and then the formula's pure premium for every class."""
    meeting = open_meeting(revision, cast, "Actuarial committee", ["Rate level", "Class pure premiums"])
    levels = RATE_LEVELS.now(revision).states
    motion = motions.move(
        actor=cast["member"],
        revision=revision,
        title="Adopt the statewide indication",
        reason="",
        rate_level={state: round(level.selected, 3) for state, level in levels.items()},
        indicated=indicated_in(levels),
    )
    motions.carry_by_consensus(actor=cast["chair"], motion=motion)
    results = open_run(compute(revision))
    motion = move_own_experience(results, cast, results.converted.order, "Adopt the formula", "formula")
    motions.carry_by_consensus(actor=cast["chair"], motion=motion)
    meetings.adjourn(actor=cast["chair"], meeting=meeting)
    compute(revision)


def hold_meeting(revision: Revision, results: Results, cast: Cast) -> None:
    order, chair = results.converted.order, cast["chair"]
    half = len(order) // 2
    open_meeting(
        revision,
        cast,
        "General rating committee",
        ["The earlier schedules", "The later schedules", "Rate level"],
    )
    motions.carry_by_consensus(
        actor=chair,
        motion=move_own_experience(results, cast, order[: half - 10], "Adopt the earlier schedules"),
    )
    carry_with_dissent(
        move_own_experience(results, cast, order[half - 10 : half - 2], "Adopt eight more classes"), cast
    )
    motions.vote(
        actor=cast["member2"],
        motion=move_own_experience(results, cast, order[half - 2 : half], "Adopt two more classes"),
        choice="for",
    )
    exception = proposal(
        results, Recipe(order[half], "PA", "medical", "judgment"), Decimal("0.35"), none_selected
    )
    selecting.propose(
        actor=cast["member2"],
        revision=revision,
        lines=[exception],
        reason="Hospital charges there run above the rest.",
    )
    selecting.comment(
        actor=cast["member3"],
        revision=revision,
        code=order[half],
        text="The latest year looks high to me. Is it one accident?",
    )
    meetings.take_up(revision, order[half])
