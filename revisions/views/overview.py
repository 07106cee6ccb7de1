"""A revision's front page: how it stands, and what comes next."""

from django.http import HttpResponse
from django.shortcuts import render

from experience.models import Report
from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import change, counted, figure, years
from ratecouncil.jobs.queue import latest
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Link, Moment, Percent, Text
from revisions.committee.review import statuses
from revisions.models import Revision
from revisions.runs.notices import causes
from revisions.runs.results import Results
from revisions.runs.store import open_run

from .base import of_revision

Step = tuple[bool, str, str, str]


def _steps(revision: Revision, results: Results | None) -> list[Step]:
    """Whether each is done, what to do, where, and how it stands."""
    slug, manual = revision.slug, revision.manual
    states = manual.states.count()
    classes = manual.classes.count()
    loadings = revision.loadings.count()
    cards = Report.objects.filter(
        submission__call__in=revision.call.lineage(), submission__table="cards", withdrawal=None
    )
    standing = list(statuses(results).values()) if results else []
    selected = sum(one in ("draft", "adopted") for one in standing)
    adopted = standing.count("adopted")
    filed = revision.filings.values("state").distinct().count()
    rated = set(results.rating.rates["state"]) if results else set()
    converts = bool(results and revision.up_to_date and standing and len(rated) == states)
    return [
        (states > 0, "List the states", link("states", manual.pk), counted(states, "state")),
        (classes > 0, "List the classes", link("classes", manual.pk), counted(classes, "class")),
        (
            cards.exists(),
            "Upload the carriers' Schedule Z cards",
            link("upload", revision.call_id, "cards"),
            "payroll and losses by class",
        ),
        (
            converts,
            "Give the factors that each state needs",
            link("factors", slug),
            f"{len(rated)} of {counted(states, 'state')} have rates",
        ),
        (
            loadings > 0 or revision.settings.loss_costs,
            "Enter the expense loadings",
            link("loadings", slug),
            counted(loadings, "loading"),
        ),
        (
            0 < selected == len(standing),
            "Select a pure premium for each class",
            link("first_class", slug),
            f"{selected:,} of {len(standing):,}",
        ),
        (
            0 < adopted == len(standing),
            "Adopt the selections",
            link("progress", slug),
            f"{adopted:,} of {len(standing):,}",
        ),
        (
            revision.stage == Revision.Stage.ADOPTED,
            "Adopt the revision",
            link("change_stage", slug),
            "the chair locks it",
        ),
        (
            0 < filed == states,
            "File each state's rates",
            link("filing_board", slug),
            f"{filed} of {counted(states, 'state')}",
        ),
    ]


@allow(Ability.READ)
@of_revision
def overview(request: Request, revision: Revision) -> HttpResponse:
    results = open_run(revision.run) if revision.run else None
    job, settings = latest("recompute", revision=revision.pk), revision.settings
    steps = _steps(revision, results)
    facts = {"Stage": revision.get_stage_display(), "Policy years": years(settings.policy_years)}
    if settings.basic_state:
        facts["Basic level"] = (
            f"{settings.basic_state} {years(settings.basic_years or settings.policy_years)}"
        )
    if revision.run:
        facts |= {
            "Rates": figure(revision.run.rates),
            "Change from present rates": change(revision.run.change),
        }
    adopted = revision.stage == Revision.Stage.ADOPTED
    context = {
        "title": revision.title,
        "facts": facts,
        "steps": steps,
        "next": next((step for step in steps if not step[0]), None),
        "failure": job.causes if job and job.status == job.Status.FAILED and not revision.up_to_date else [],
        "warnings": causes(revision, results.notices) if results else [],
        "actions": [
            Action("Rate sheets", link("rates", revision.slug)),
            Action(
                "Reopen the revision" if adopted else "Adopt the revision",
                link("change_stage", revision.slug),
            ),
            Action("Download the folder", link("export", revision.slug), post=True),
            Action("Start next year's", link("next_revision", revision.slug)),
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
    listing = Listing(
        request, columns, revision.runs.select_related("scenario").order_by("-pk"), empty="No run yet."
    )
    return listing.page(
        "Runs", lead="A run is one calculation from known inputs. Each change makes a new one."
    )
