"""A revision's front page: how it stands, and what comes next."""

from collections.abc import Collection

from django.http import HttpResponse
from django.shortcuts import render

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import change, figure, some, years
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Link, Moment, Percent, Text
from ratecouncil.refusal import Cause
from revisions.concealment.cells import seen_by
from revisions.concealment.released import released_runs, sees_carriers
from revisions.exhibits.rate_changes import by_state_and_cause
from revisions.filings.timeline.present import bases_of
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.runs.notices import by_kind, causes
from revisions.runs.results import Results
from revisions.runs.store import open_run
from revisions.worksheets.engine.steps import PATH

from .checklist import checklist, failure_of, next_of


def _against_timelines(results: Results) -> tuple[list[Cause], Collection[str], str]:
    """Warnings; the states where loss costs meet full rates; and the words that stand for their change."""
    revision, bases = results.run.revision, bases_of(results)
    moved = [state for state, base in bases.items() if base.moved and not base.is_from(revision)]
    unlike = {
        state: step for state, base in bases.items() if (step := base.unlike(results.settings.loss_costs))
    }
    named, url = next(iter(unlike.values()), ""), link("rates_in_force", revision.slug)
    said = [
        f"The base has moved in {some(moved)}: the present rates are not those in force." if moved else "",
        f"Every change shown for {some(unlike)} is {named.lower()}, and no change in rate level."
        if unlike
        else "",
    ]
    return (
        [Cause(one, url) for one in said if one],
        unlike,
        named + (f" in {some(unlike)}" if 0 < len(unlike) < len(results.states) else ""),
    )


@allow(Ability.READ)
@of_revision
def overview(request: Request, revision: Revision) -> HttpResponse:
    results = seen_by(request.user, open_run(revision.run)) if revision.run else None
    settings, path = revision.settings, PATH.ask(revision)
    steps = checklist(revision, results, path)
    facts = {"Stage": revision.get_stage_display(), "Policy years": years(settings.policy_years)}
    if settings.basic_state and revision.manual.states.count() > 1:
        facts["Basic level"] = (
            f"{settings.basic_state} {years(settings.basic_years or settings.policy_years)}"
        )
    warnings, unlike, instead = _against_timelines(results) if results else ([], (), "")
    if revision.run:
        facts |= {
            "Rates": figure(revision.run.rates),
            "Change from present rates": instead or change(revision.run.change),
        }
    adopted, archived = revision.stage == Revision.Stage.ADOPTED, bool(revision.archived_at)
    context = {
        "title": revision.title,
        "facts": facts,
        "steps": steps,
        "awaited": path.job,
        "next": next_of(steps, revision),
        "failure": by_kind(failure_of(revision), settings),
        "warnings": by_kind([*warnings, *causes(revision, results.notices)] if results else [], settings),
        "blocks": by_state_and_cause(results, unlike) if results else [],
        "actions": [
            Action("Rate sheets", link("rates", revision.slug)),
            Action(
                "Reopen the revision" if adopted else "Adopt the revision",
                link("change_stage", revision.slug),
            ),
            Action("Download the folder", link("export", revision.slug), post=True),
            Action("Start next year's", link("next_revision", revision.slug)),
            Action(
                "Restore" if archived else "Archive",
                link("restore" if archived else "archive", revision.slug),
            ),
            Action("Delete", link("delete_revision", revision.slug)),
        ],
    }
    return render(request, "revisions/overview.html", context)


@allow(Ability.READ)
@of_revision
def runs(request: Request, revision: Revision) -> HttpResponse:
    columns = {
        "pk": Text("Run"),
        "at": Moment("Made"),
        "scenario": Text("Scenario"),
        "rates": Figure("Rates"),
        "change": Percent("Change from present"),
        "seconds": Figure("Seconds", 2),
        "compare": Link(
            "Compare with the latest",
            lambda run: link("compare", revision.slug, before=run.pk) if run.pk != revision.run_id else None,
        ),
    }
    listed = revision.runs.all() if sees_carriers(request.user) else released_runs(revision)
    listing = Listing(
        request, columns, listed.select_related("scenario").order_by("-pk"), empty="No run yet."
    )
    return listing.page(
        "Runs", lead="A run is one calculation from known inputs. Each change makes a new one."
    )
