"""What is read a little at a time, or before the lock is taken, is what a fresh reading gives."""

from contextlib import suppress

import pytest
from django.db import transaction
from pandas.testing import assert_frame_equal

from ratecouncil.accounts.models import User
from ratecouncil.refusal import RefusalError
from ratecouncil.rows import records
from revisions.committee import decisions, motions, selecting
from revisions.committee.docket import Line, docket_of, dockets
from revisions.committee.group import GroupSheet, SheetTerms
from revisions.committee.group_choice import Sent, Ticked, act_on_ticked
from revisions.committee.progress import stale_selections
from revisions.committee.undoing import undo
from revisions.models.selections import Baseline
from revisions.runs import added
from revisions.runs.selections import current_frame, current_selections, history, without_drafts
from revisions.runs.store import rate
from tests.folders import load, results, two_states
from tests.people import sit


class Room:
    def __init__(self, cast):
        self.revision = load(two_states())
        sit(cast, "test")
        self.chair, self.member, self.second = (
            User.objects.get(username=name) for name in ("chair", "member", "second")
        )

    def propose(self, actor, value, code="0001", scope="national", **more):
        line = Line(code, scope, "total", "judgment", pure_premium=value, figure=1.0)
        return selecting.propose(actor=actor, revision=self.revision, lines=[line], reason="Why", **more)

    def move(self, proposals, **more):
        return motions.move(actor=self.chair, revision=self.revision, title="It", proposals=proposals, **more)

    def adopt(self, proposals):
        motion = self.move(proposals)
        motions.carry_by_consensus(actor=self.chair, motion=motion)
        return motion

    def reopen(self):
        seen = docket_of(self.revision, "0001").mark
        selecting.reopen(actor=self.chair, revision=self.revision, code="0001", reason="Why", seen=seen)

    def withdraw(self, proposals):
        ((code, one),) = proposals.items()
        selecting.withdraw(actor=self.chair, revision=self.revision, code=code, proposal=one, reason="")


@pytest.fixture
def room(cast):
    return Room(cast)


def same_selections(frame, rows):
    return records(frame) == [{name: row[name] for name in frame} for row in rows]


def test_a_run_that_is_read_a_little_at_a_time_equals_one_read_afresh(room):
    revision, runs = room.revision, []

    def then(made=None):
        runs.append(results(revision))
        assert same_selections(current_frame(revision), current_selections(history(revision)))
        return made

    first = then(room.propose(room.member, 1.123456789))
    rival = then(room.propose(room.second, 1.3))
    then(room.withdraw(first))
    then(room.adopt(rival))
    exception = then(room.propose(room.member, 0.7, scope="IL"))
    then(room.reopen())
    then(room.adopt(exception))
    then(room.reopen())
    ending = then(room.propose(room.member, None, scope="IL"))
    motion = then(room.adopt(ending))
    then(undo(actor=room.chair, motion=motion, reason="Why"))
    then(room.propose(room.member, 2.2, "0002"))
    assert len(added._kept.find((revision.pk, "selections"))) == revision.selections.count()
    assert len({tuple(each.rating.rates["rate"].fillna(0)) for each in runs}) > 3
    for each in runs:
        rows = history(revision, as_of=each.run)
        assert same_selections(current_frame(revision, each.run), current_selections(rows))
        assert same_selections(current_frame(revision, each.run, drafts=False), without_drafts(rows))
        added._kept.clear()
        assert_frame_equal(rate(each.run, each.converted).parts, each.rating.parts)


def test_what_was_rolled_back_is_not_kept(room):
    with suppress(RefusalError), transaction.atomic():
        room.propose(room.member, 1.1)
        assert current_frame(room.revision)["pure_premium"].tolist() == [1.1]
        raise RefusalError("No.")
    room.propose(room.member, 1.2)
    assert current_frame(room.revision)["pure_premium"].tolist() == [1.2]


def test_a_later_baseline_is_read(room):
    room.propose(room.member, 1.1)
    assert stale_selections(results(room.revision)).empty
    selection = room.revision.selections.get()
    Baseline.objects.create(selection=selection, figure=5)
    stale = stale_selections(results(room.revision))[["id", "class_code"]]
    assert records(stale) == [{"id": selection.pk, "class_code": "0001"}]


def test_dockets_that_are_kept_up_to_date_are_those_that_are_stored(room):
    read = dockets(room.revision, ["0001"])
    for actor, value in ((room.member, 1.1), (room.second, 1.2), (room.member, 1.3), (room.chair, 1.4)):
        last = room.propose(actor, value, read=read)
        assert read == dockets(room.revision, ["0001"])
    last = room.propose(room.chair, 1.5, read=read, amends=last)
    room.move(last, read=read)
    assert read == dockets(room.revision, ["0001"])
    assert [one.lines[0].pure_premium for one in read["0001"].pending] == [1.5, 1.2, 1.3]


def test_a_rival_that_comes_just_before_the_lock_lapses_too(room, monkeypatch):
    motion, on = room.move(room.propose(room.member, 1.1)), decisions.Question.on

    def then_a_rival(*given):
        question = on(*given)
        room.propose(room.second, 1.2)
        return question

    monkeypatch.setattr(decisions.Question, "on", then_a_rival)
    motions.carry_by_consensus(actor=room.chair, motion=motion)
    assert [row["ruling"] for row in history(room.revision)] == ["adopted", "lapsed"]


@pytest.mark.parametrize("meanwhile", ["proposed", "withdrawn", "moved"])
def test_a_ticked_class_that_changes_just_before_the_lock_is_refused(room, meanwhile):
    made = room.propose(room.member, 1.1)
    run = results(room.revision)
    (row,) = GroupSheet(run, ["0001"], SheetTerms()).rows
    ticked = Ticked.of(run, SheetTerms(), Sent({"0001": row.mark}, {"0001"}, {}, {}, {}, ""))
    acts = {
        "proposed": lambda: room.propose(room.second, 1.2),
        "withdrawn": lambda: room.withdraw(made),
        "moved": lambda: room.move(made),
    }
    acts[meanwhile]()
    with pytest.raises(RefusalError, match="1 class changed while you were here: 0001"):
        act_on_ticked(actor=room.chair, ticked=ticked, then="move", reason="", subject="All", dialogue=None)
