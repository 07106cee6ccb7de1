"""A worksheet's last result, for the state that a page is asked for."""

from dataclasses import dataclass
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request
from ratecouncil.jobs.models import Job
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.records import lock
from revisions.concealment.released import sees_carriers
from revisions.models import Revision
from revisions.pages.lookup import Picker, pick
from revisions.pages.waiting import waiting_page
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.base.source import state_names
from revisions.worksheets.base.view import View
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine.applying import clears_the_limit, last_application, title_of_application
from revisions.worksheets.engine.concealing import concealed_from_members, hides_amounts
from revisions.worksheets.engine.records import StoredRecords
from revisions.worksheets.engine.working import WORKING, Worked, view_of
from revisions.worksheets.statewide.definition import STATEWIDE

from .forms import SeenForm


@dataclass(frozen=True)
class Opened:
    worksheet: WorksheetDefinition
    records: StoredRecords
    pickers: list[Picker]
    state: str
    # None until a worker has first worked it. While there is a `job`, they are from before the last change.
    worked: Worked | None
    job: Job | None
    screened: bool

    @property
    def view(self) -> View:
        assert self.worked
        view = view_of(self.records, self.worksheet, self.worked.working, self.state)
        view.screened = self.screened
        return view


def opened(request: Request, revision: Revision, name: str) -> Opened:
    if name not in WORKSHEETS:
        raise Http404
    worksheet, answer = WORKSHEETS[name], WORKING.ask(revision, name)
    # What was typed must not be lost for want of a result, as after an upgrade.
    worked = WORKING.now(revision, name) if request.method == "POST" and not answer.value else answer.value
    names = revision.manual.state_names() if worksheet.by_state else {}
    states = dict(sorted(names.items(), key=lambda pair: pair[1]))
    picker = pick(request, "state", "Show", ({"national": "All states"} if len(states) > 1 else {}) | states)
    state = picker[-1] if picker[-1] in states else ""
    member = not sees_carriers(request.user)
    # The last result may be of reports that were never released.
    if worked and ((member and answer.job) or state not in ("", *state_names(worked.working.basis))):
        worked = None
    screened = member and hides_amounts(revision, worksheet)
    pickers = [picker] if len(states) > 1 else []
    return Opened(worksheet, StoredRecords(revision), pickers, state, worked, answer.job, screened)


def drawn(page: Opened) -> View:
    view = page.view
    if page.worked and page.worked.is_too_early and view.working.outcome.indications:
        view.facts = {"Indicated": "Not yet"}
        return view
    return view.drawn()


def in_its_place(request: Request, page: Opened) -> HttpResponse | None:
    """While there is no result yet; or for a member, where the working would show a carrier's figures."""
    worksheet, slug = page.worksheet, page.records.revision.slug
    context: dict[str, Any] = {
        "title": worksheet.title,
        "lead": worksheet.summary,
        "pickers": page.pickers,
        "awaited": page.job,
        "actions": [Action("All worksheets", link("worksheets", slug))],
    }
    if not page.worked:
        return waiting_page(request, page.job, **context)
    if sees_carriers(request.user):
        return None
    if not (thin := concealed_from_members(page.records.revision, worksheet, page.state)):
        return None
    context["empty"] = (
        f"Only the staff see this working, since some of its figures ({', '.join(thin)}) would show one"
        " carrier's. What it has given is under Factors."
    ) + (" Another state's may be open." if page.pickers else "")
    if worksheet is STATEWIDE:
        # The committee votes on these.
        view = drawn(page)
        context |= {
            "facts": view.facts,
            "blocks": view.results,
            "awaited": page.job or view.job,
            "outdated": bool(page.job),
        }
        context["actions"].insert(0, Action("Move to adopt it", link("move_indication", slug)))
    return render(request, "page.html", context)


def require_unchanged(form: SeenForm, view: View) -> None:
    lock(view.revision)
    form.refuse_if_changed(
        view_of(StoredRecords(view.revision), view.worksheet, view.working, view.state).to_edit
    )


def undoable_in(revision: Revision) -> dict[str, Any]:
    last = last_application(revision)
    if not last or last.motion or revision.stage == Revision.Stage.ADOPTED:
        return {}
    applied = revision.worksheets.filter(name=last.name).exclude(applied="").exists()
    return {
        "last": last,
        "last_title": title_of_application(last),
        "last_done": "adopted" if last.scenario else "applied" if applied else "taken out",
        "clears_limit": last.name == "excess" and clears_the_limit(revision, last),
    }
