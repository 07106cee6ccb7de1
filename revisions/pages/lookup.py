"""How a page gets its revision, and its results."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from ratecouncil.accounts.access import Request, route_of
from ratecouncil.jobs.queue import latest
from ratecouncil.pages.forms import choices
from ratecouncil.refusal import require
from revisions.concealment.cells import seen_by
from revisions.concealment.released import awaits_release, is_released, sees_carriers
from revisions.models import Revision
from revisions.runs.results import Results
from revisions.runs.store import open_run, with_latest_decisions

View = Callable[..., HttpResponse]
Picker = tuple[str, str, list[tuple[str, str]], str]
# They show nothing that is worked from the reports.
OPEN_BEFORE_A_RELEASE = {
    *(
        "run_status",
        "settings",
        "seats",
        "meetings",
        "meeting",
        "between_meetings",
        "add_meeting",
        "edit_meeting",
    ),
    *("open_meeting", "close_meeting", "resume_meeting", "roll_of_meeting"),
}
UNRELEASED = "The staff are preparing this revision's data. Its figures open once they issue a data release."


def of_revision(view: View) -> View:
    """The view takes the revision in place of its slug."""

    @wraps(view)
    def found(request: Request, slug: str, **kwargs: Any) -> HttpResponse:
        revision = get_object_or_404(Revision.objects.select_related("run__snapshot"), slug=slug)
        if revision.run:
            revision.run.revision = revision
        request.revision = revision  # type: ignore[attr-defined]
        is_open = sees_carriers(request.user) or route_of(request) in OPEN_BEFORE_A_RELEASE
        if not is_open and awaits_release(revision):
            require(request.method != "POST", f"Nothing was done. {UNRELEASED}")
            return render(
                request, "revisions/no_figures.html", {"title": revision.title, "unreleased": UNRELEASED}
            )
        return view(request, revision, **kwargs)

    return found


def no_figures(request: HttpRequest, revision: Revision) -> HttpResponse:
    context = {"title": "No figures yet", "last": latest("recompute", revision=revision.pk)}
    return render(request, "revisions/no_figures.html", context)


def of_results(view: View) -> View:
    """The view takes the latest run's results, as this person may see them. With no run, it says why."""

    @wraps(view)
    def opened(request: Request, revision: Revision, **kwargs: Any) -> HttpResponse:
        if not revision.run:
            return no_figures(request, revision)
        looking = request.method == "GET" and "export" not in request.GET
        results = open_run(revision.run, or_earlier=looking)
        if results.run.pk != revision.run.pk and not is_released(results.run):
            results = open_run(revision.run)
        # If it is an earlier run, the status line says so and the page soon refreshes itself.
        revision.run = results.run
        return view(request, seen_by(request.user, results), **kwargs)

    return of_revision(opened)


def of_decisions(view: View) -> View:
    """As `of_results`, for a page on which people decide: it cannot wait for the run to catch up."""

    @wraps(view)
    def caught_up(request: Request, results: Results, **kwargs: Any) -> HttpResponse:
        return view(request, with_latest_decisions(results), **kwargs)

    return of_results(caught_up)


def pick(request: HttpRequest, name: str, label: str, options: dict[str, str], default: str = "") -> Picker:
    """A drop-down above a page. Its last item is what was chosen, which is always on offer."""
    tried = (request.GET.get(name), default, *options)
    return name, label, choices(options), next((str(one) for one in tried if one in options), "")


def state_names(results: Results) -> dict[str, str]:
    return {code: name for code, name in results.scopes.items() if code in results.states}
