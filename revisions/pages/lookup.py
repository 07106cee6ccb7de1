"""How a page gets its revision, and its results."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from ratecouncil.jobs.queue import latest
from ratecouncil.pages.forms import choices
from revisions.models import Revision
from revisions.runs.results import Results
from revisions.runs.store import open_run

View = Callable[..., HttpResponse]
Picker = tuple[str, str, list[tuple[str, str]], str]


def of_revision(view: View) -> View:
    """The view takes the revision in place of its slug."""

    @wraps(view)
    def found(request: HttpRequest, slug: str, **kwargs: Any) -> HttpResponse:
        revision = get_object_or_404(Revision.objects.select_related("run__snapshot"), slug=slug)
        if revision.run:
            revision.run.revision = revision
        request.revision = revision  # type: ignore[attr-defined]
        return view(request, revision, **kwargs)

    return found


def no_figures(request: HttpRequest, revision: Revision) -> HttpResponse:
    context = {"title": "No figures yet", "last": latest("recompute", revision=revision.pk)}
    return render(request, "revisions/no_figures.html", context)


def of_results(view: View) -> View:
    """The view takes the latest run's results. With no run, the page says why there is none."""

    @wraps(view)
    def opened(request: HttpRequest, revision: Revision, **kwargs: Any) -> HttpResponse:
        if not revision.run:
            return no_figures(request, revision)
        looking = request.method == "GET" and "export" not in request.GET
        results = open_run(revision.run, or_earlier=looking)
        # If it is an earlier run, the status line says so and the page soon refreshes itself.
        revision.run = results.run
        return view(request, results, **kwargs)

    return of_revision(opened)


def pick(request: HttpRequest, name: str, label: str, options: dict[str, str], default: str = "") -> Picker:
    """A drop-down above a page. Its last item is what was chosen, which is always on offer."""
    tried = (request.GET.get(name), default, *options)
    return name, label, choices(options), next((str(one) for one in tried if one in options), "")


def state_names(results: Results) -> dict[str, str]:
    return {code: name for code, name in results.scopes.items() if code in results.states}
