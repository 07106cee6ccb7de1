"""What is waiting for each role."""

from collections.abc import Iterator

from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.actions import open_invitations
from ratecouncil.accounts.lockouts import lockouts
from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import counted, day
from ratecouncil.jobs.queue import latest
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from revisions.committee.meetings import sitting
from revisions.concealment.released import with_change
from revisions.filings.models import Filing
from revisions.filings.views.lists import department_block
from revisions.models import Revision
from revisions.releases.issuing import waiting_marks
from revisions.runs.selections import with_rivals
from revisions.worksheets.engine.steps import PATH, Status

Waiting = tuple[str, str]


def _in_revision(user: User, revision: Revision) -> Iterator[Waiting]:
    if user.can(Ability.PREPARE):
        if files := revision.call.submissions.filter(status="pending").count():
            yield (
                f"{counted(files, 'upload')} to accept or discard",
                link("submissions", revision.call_id, status="pending"),
            )
        if revision.stage == Revision.Stage.SELECTING and waiting_marks(revision):
            yield "Reports are waiting for a data release", link("releases", revision.slug)
        if moved := sum(step.status == Status.STALE for step in PATH.last(revision) or []):
            yield f"{counted(moved, 'worksheet')} whose data has moved", link("worksheets", revision.slug)
        job = latest("recompute", revision=revision.pk)
        if job and job.status == job.Status.FAILED and not revision.up_to_date:
            yield "The last run failed: see why", revision.get_absolute_url()
    if meeting := sitting(revision):
        yield f"{meeting} is in progress", meeting.get_absolute_url()
    if (
        user.can(Ability.PRESIDE)
        and revision.stage == Revision.Stage.SELECTING
        and (codes := with_rivals(revision))
    ):
        yield (
            f"{counted(len(codes), 'class')} with a proposal that waits for the floor",
            link("class_list", revision.slug, show="rivals"),
        )
    motions, words = revision.motions.filter(decision=None), "to decide"
    if not user.can(Ability.PRESIDE):
        motions = motions.filter(electors__member=user).exclude(votes__voter=user)
        words = "for your vote"
    if motions:
        url = (
            motions[0].get_absolute_url()
            if len(motions) == 1
            else link("motions", revision.slug, standing="Open")
        )
        yield f"{counted(len(motions), 'motion')} {words}", url


def _for_administrator() -> Iterator[Waiting]:
    if User.objects.count() == 1 and not open_invitations().exists():
        yield "Invite the staff, the members, the chair and the state reviewers", link("invite_many")
    if number := open_invitations().count():
        yield f"{counted(number, 'invitation')} not yet taken up", link("people")
    if locked := lockouts():
        yield f"{counted(len(locked), 'lockout')} in force", link("lockouts")


@allow(Ability.SIGNED_IN)
def home(request: Request) -> HttpResponse:
    user = request.user
    in_use = Revision.objects.filter(archived_at=None).select_related("run").order_by("-pk")
    revisions = list(with_change(in_use, user)) if user.can(Ability.READ) else []
    waiting = [
        (text, url, str(revision)) for revision in revisions for text, url in _in_revision(user, revision)
    ]
    turn = Filing.Status.OBJECTION if user.can(Ability.PREPARE) else Filing.Status.IN_REVIEW
    for filing in Filing.seen_by(user).filter(status=turn).order_by("due"):
        assert filing.due
        task, route = (
            ("Answer the objection", "letters")
            if turn == Filing.Status.OBJECTION
            else ("Review the filing", "filing")
        )
        waiting.append((f"{task} by {day(filing.due)}", link(route, filing.pk), str(filing)))
    if unread := user.inbox.filter(read=False, filing__in=Filing.seen_by(user)).count():
        waiting.append((f"{counted(unread, 'new message')} in your inbox", link("inbox"), ""))
    waiting += [
        (notice.text, link("notices"), "") for notice in user.notices.filter(read=False).order_by("-pk")[:5]
    ]
    if user.can(Ability.ADMINISTER):
        waiting += [(text, url, "") for text, url in _for_administrator()]
    actions = [
        Action("New revision", link("new_revision")),
        Action("Upload a revision folder", link("upload_revision")),
    ]
    context = {
        "title": "Waiting for you",
        "waiting": waiting,
        "revisions": revisions[:12],
        "actions": actions,
        "archived": Revision.objects.exclude(archived_at=None).count(),
    }
    context["blocks"] = [department_block(user)] if user.can(Ability.REVIEW) else []
    return render(request, "revisions/home.html", context)
