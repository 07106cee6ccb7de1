"""A revision's front page: how it stands, and what comes next."""

from datetime import date

from django.http import HttpResponse
from django.shortcuts import render

from experience import reports
from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import change, counted, day, figure, some, years
from ratecouncil.jobs.queue import latest
from ratecouncil.pages.forms import Action
from ratecouncil.pages.links import link
from ratecouncil.pages.listing import Listing
from ratecouncil.pages.tables import Figure, Link, Moment, Percent, Text
from ratecouncil.refusal import Cause
from revisions.committee.progress import standing_selections, statuses
from revisions.filings.models import Filing
from revisions.filings.present import bases_of
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.runs.notices import causes
from revisions.runs.results import Results
from revisions.runs.store import open_run
from revisions.worksheets import path as worksheets_path
from revisions.worksheets.source import Source

Step = tuple[bool, str, str, str]


def _data(revision: Revision) -> list[Step]:
    """Whether each is done, what to do, where, and how it stands."""
    manual, wanted = revision.manual, revision.settings.policy_years
    states, classes = list(manual.states.values_list("code", "converted")), manual.classes.count()
    reported = reports.register(revision.call, "cards", revision.released())
    had = set(
        reported.loc[reported["standing"] != reports.WITHDRAWN, ["state", "year"]].itertuples(index=False)
    )
    lacking = {
        state: [year for year in wanted if (state, year) not in had]
        for state, converted in states
        if converted
    }
    without = some((f"{state} {years(own)}" for state, own in lacking.items() if own), 4)
    rated = manual.present_rates.values("state").distinct().count()
    steps = [
        (bool(states), "List the states", link("states", manual.pk), counted(len(states), "state")),
        (classes > 0, "List the classes", link("classes", manual.pk), counted(classes, "class")),
        (
            bool(had) and not without,
            "Upload the carriers' Schedule Z cards",
            link("upload", revision.call_id, "cards"),
            f"none yet for {without}" if had and without else "payroll and losses by class",
        ),
    ]
    if revision.settings.preset == "current":
        period = revision.settings.rate_period
        steps += [
            (
                0 < rated == len(states),
                "Upload the present rates",
                link("present_rates", manual.pk),
                f"{rated} of {counted(len(states), 'state')}",
            ),
            (
                bool(period) or not manual.states.filter(effective=None).exists(),
                "Set the rate period",
                link("settings", revision.slug) + "#id_rate_period.effective",
                f"{period.months} months from {day(date.fromisoformat(period.effective))}"
                if period
                else "without one, the latest level is priced",
            ),
        ]
    return steps


def _path(source: Source, *, later: bool) -> list[Step]:
    title, url = "Work through the worksheets", link("worksheets", source.revision.slug)
    if later:
        return [(False, title, url, "checking…")]
    path = worksheets_path.steps(source)
    left = [step.worksheet.title for step in path if not step.done]
    said = f"still to do: {some(left)}" if left else f"{counted(len(path), 'step')}, all done"
    return [(not left, title, url, said)] if path else []


def _factors(revision: Revision, results: Results | None) -> list[Step]:
    slug, states = revision.slug, revision.manual.states.count()
    rated = results.rating.rates.dropna(subset="rate")["state"].nunique() if results else 0
    gaps = [one for one in results.converted.omissions if one.keys["about"] == "factor"] if results else []
    explained = revision.reasons_given()
    missing = sum((one.keys["state"], one.message) not in explained for one in gaps)
    steps = [
        (
            bool(results and revision.up_to_date and 0 < rated == states and not missing),
            "Give the factors that each state needs",
            link("factor_grid" if missing else "factors", slug),
            f"{counted(missing, 'factor')} missing"
            if missing
            else f"{rated} of {counted(states, 'state')} with rates",
        )
    ]
    if not revision.settings.loss_costs:
        loaded = set(
            revision.loadings.exclude(how__in=["constant", "schedule_multiplier"]).values_list(
                "state", flat=True
            )
        )
        said = counted(revision.loadings.count(), "loading")
        steps.append(
            (
                "" in loaded or 0 < len(loaded) == states,
                "Enter the expense loadings",
                link("loadings", slug),
                said,
            )
        )
    return steps


def _against_timelines(results: Results) -> tuple[list[Cause], str]:
    """Warnings, and the words that stand for the change where loss costs meet full rates."""
    revision, bases = results.run.revision, bases_of(results)
    moved = [state for state, base in bases.items() if base.moved and not base.is_from(revision)]
    unlike = {
        state: step for state, base in bases.items() if (step := base.unlike(results.settings.loss_costs))
    }
    named, url = next(iter(unlike.values()), ""), link("rates_in_force", revision.slug)
    said = [
        f"The base has moved in {some(moved)}: the present rates are not those in force." * bool(moved),
        f"Every change shown for {some(unlike)} is {named.lower()}, and no change in rate level."
        * bool(unlike),
    ]
    return [Cause(one, url) for one in said if one], named + f" in {some(unlike)}" * (
        0 < len(unlike) < len(results.states)
    )


def _decisions(revision: Revision, results: Results | None) -> list[Step]:
    slug, states = revision.slug, revision.manual.states.count()
    standing = list(statuses(results).values()) if results else []
    selected, adopted = sum(one in ("draft", "adopted") for one in standing), standing.count("adopted")
    stale = len({row["class_code"] for row in standing_selections(results) if row["stale"]}) if results else 0
    live = revision.filings.exclude(
        status__in=[Filing.Status.WITHDRAWN, Filing.Status.DISAPPROVED, Filing.Status.VACATED]
    )
    filed = live.values("state").distinct().count()
    return [
        (
            0 < selected == len(standing),
            "Select a pure premium for each class",
            link("first_class", slug),
            f"{selected:,} of {len(standing):,}",
        ),
        (
            0 < adopted == len(standing) and not stale,
            "Adopt the selections",
            link("progress", slug),
            f"{adopted:,} of {len(standing):,}" + f", and {stale:,} stale" * bool(stale),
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
    source = Source(revision)
    # The page comes at once, and then asks for the checklist again.
    later = not request.htmx and worksheets_path.takes_a_while(source)
    steps = [
        *_data(revision),
        *_path(source, later=later),
        *_factors(revision, results),
        *_decisions(revision, results),
    ]
    facts = {"Stage": revision.get_stage_display(), "Policy years": years(settings.policy_years)}
    if settings.basic_state and revision.manual.states.count() > 1:
        facts["Basic level"] = (
            f"{settings.basic_state} {years(settings.basic_years or settings.policy_years)}"
        )
    warnings, unlike = _against_timelines(results) if results else ([], "")
    if revision.run:
        facts |= {
            "Rates": figure(revision.run.rates),
            "Change from present rates": unlike or change(revision.run.change),
        }
    adopted, archived = revision.stage == Revision.Stage.ADOPTED, bool(revision.archived_at)
    context = {
        "title": revision.title,
        "facts": facts,
        "steps": steps,
        "later": later,
        "next": next((step for step in steps if not step[0]), None),
        "failure": job.causes if job and job.status == job.Status.FAILED and not revision.up_to_date else [],
        "warnings": [*warnings, *causes(revision, results.notices)] if results else [],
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
    listing = Listing(
        request, columns, revision.runs.select_related("scenario").order_by("-pk"), empty="No run yet."
    )
    return listing.page(
        "Runs", lead="A run is one calculation from known inputs. Each change makes a new one."
    )
