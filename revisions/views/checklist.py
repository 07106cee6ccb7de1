"""What a revision still needs, in order, and the way to whatever comes next."""

from dataclasses import dataclass
from datetime import date

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from experience import reports
from experience.rate_tables import rate_columns
from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.formats import counted, day, in_a_sentence, some, years
from ratecouncil.jobs.queue import latest
from ratecouncil.pages.links import link
from ratecouncil.refusal import Cause
from revisions.calculations.calculation import Latest
from revisions.committee.progress import stale_selections, statuses
from revisions.filings.models import Filing
from revisions.models import Revision
from revisions.pages.lookup import of_revision
from revisions.releases.issuing import unreleased_marks
from revisions.runs.results import Results
from revisions.runs.store import open_run
from revisions.worksheets.engine.steps import PATH
from revisions.worksheets.engine.steps import Step as Worked


@dataclass(frozen=True)
class ChecklistItem:
    done: bool
    title: str
    url: str
    status: str
    who: Ability = Ability.PREPARE
    # A revision can do without it, so it holds up nothing once the staff have gone on.
    optional: bool = False
    # It is offered, and is never the next step.
    aside: bool = False
    # Where the work itself is done, if `url` only shows how it stands.
    to_do: str = ""


def _manual(revision: Revision) -> list[ChecklistItem]:
    manual, call = revision.manual, revision.call_id
    states, classes = manual.states.count(), manual.classes.count()
    rated = manual.present_rates.values("state").distinct().count()
    return [
        ChecklistItem(states > 0, "List the states", link("states", manual.pk), counted(states, "state")),
        ChecklistItem(
            classes > 0,
            "List the classes",
            link("classes", manual.pk),
            counted(classes, "class") if classes else "a published rate table will do",
            to_do=_waiting(revision, "classifications") or link("upload", call, "classifications"),
        ),
        ChecklistItem(
            0 < rated == states,
            "Upload the present rates",
            link("present_rates", manual.pk),
            f"{rated} of {counted(states, 'state')}",
            optional=True,
            to_do=_waiting(revision, "present_rates")
            or _with_rates(revision)
            or link("upload", call, "present_rates"),
        ),
    ]


def _waiting(revision: Revision, table: str) -> str:
    """The page of an upload that is neither accepted nor discarded, or the list if there are several."""
    pending = list(revision.call.submissions.filter(table=table, status="pending")[:2])
    if len(pending) > 1:
        return link("submissions", revision.call_id, status="pending")
    return pending[0].get_absolute_url() if pending else ""


def _with_rates(revision: Revision) -> str:
    """The page of a class list whose file has rates that are yet to be read."""
    lists = revision.call.submissions.filter(table="classifications", status="accepted").order_by("-pk")
    return next((one.get_absolute_url() for one in lists[:1] if rate_columns(one)), "")


def _is_priced_from_the_call(revision: Revision) -> bool:
    return revision.factors.filter(factor="projection", worksheet="statewide").exists()


def _experience(revision: Revision) -> list[ChecklistItem]:
    reported = reports.register(revision.call, "cards", revision.released())
    had = set(
        reported.loc[reported["standing"] != reports.WITHDRAWN, ["state", "year"]].itertuples(index=False)
    )
    lacking = {
        state: [year for year in revision.settings.policy_years if (state, year) not in had]
        for state in revision.manual.states.filter(converted=True).values_list("code", flat=True)
    }
    without = some((f"{state} {years(own)}" for state, own in lacking.items() if own), 4)
    waiting = _waiting(revision, "cards")
    status = f"none yet for {without}" if had and without else "payroll and losses by class"
    if alone := not had and not waiting and _is_priced_from_the_call(revision):
        status = "none, so the present rates all move by the selected change"
    return [
        ChecklistItem(
            alone or (bool(had) and not without and not waiting),
            "Upload the carriers' Schedule Z cards",
            link("upload", revision.call_id, "cards"),
            "some files are not yet accepted" if waiting else status,
            optional=bool(had) and revision.stage != Revision.Stage.PREPARING,
            to_do=waiting,
        )
    ]


def _call(revision: Revision) -> list[ChecklistItem]:
    """The papers take the rate level from the call. Today's indication can do with either alone."""
    reported = reports.register(revision.call, "loss_ratios", revision.released())
    step = ChecklistItem(
        bool((reported["standing"] != reports.WITHDRAWN).any()),
        "Upload the carriers' loss ratio call",
        link("upload", revision.call_id, "loss_ratios"),
        "premiums and losses by year, for the rate level",
        optional=True,
        aside=revision.settings.preset == "current" and not _waiting(revision, "loss_ratios"),
        to_do=_waiting(revision, "loss_ratios"),
    )
    return [step] if revision.settings.preset in ("1920", "1923", "current") else []


def _period(revision: Revision) -> list[ChecklistItem]:
    period = revision.settings.rate_period
    step = ChecklistItem(
        bool(period) or not revision.manual.states.filter(effective=None).exists(),
        "Set the rate period",
        link("settings", revision.slug) + "#id_rate_period.effective",
        f"{period.months} months from {day(date.fromisoformat(period.effective))}"
        if period
        else "without one, the latest level is priced",
        optional=True,
    )
    return [step] if revision.settings.preset == "current" else []


def _path(revision: Revision, answer: Latest[list[Worked]]) -> list[ChecklistItem]:
    title, slug = "Work through the worksheets", revision.slug
    if (path := answer.fresh) is None:
        return [ChecklistItem(False, title, link("worksheets", slug), "checking…")]
    left = [step for step in path if not step.done]
    titles = some(step.worksheet.title for step in left)
    said = f"still to do: {titles}" if left else f"{counted(len(path), 'step')}, all done"
    ready = any(step.is_due for step in left)
    to_do = link("apply_path", slug) * ready
    optional = revision.stage != Revision.Stage.PREPARING and not ready
    return (
        [ChecklistItem(not left, title, link("worksheets", slug), said, optional=optional, to_do=to_do)]
        if path
        else []
    )


def _factors(revision: Revision, results: Results | None) -> list[ChecklistItem]:
    slug, states = revision.slug, revision.manual.states.count()
    rated = results.rating.rates.dropna(subset="rate")["state"].nunique() if results else 0
    gaps = [one for one in results.converted.omissions if one.keys["about"] == "factor"] if results else []
    explained = revision.reasons_given()
    missing = sum((one.keys["state"], one.message) not in explained for one in gaps)
    factors = ChecklistItem(
        bool(results and not failure_of(revision) and 0 < rated == states and not missing),
        "Give the factors that each state needs",
        link("factor_grid" if missing else "factors", slug),
        f"{counted(missing, 'factor')} missing"
        if missing
        else f"{rated} of {counted(states, 'state')} with rates",
        to_do=revision.get_absolute_url() * bool(failure_of(revision)),
    )
    loss_costs = revision.settings.loss_costs
    loadings = revision.loadings.exclude(how__in=["constant", "schedule_multiplier"])
    loaded = set(
        (loadings.filter(how="multiplier") if loss_costs else loadings).values_list("state", flat=True)
    )
    bare = "none, so the loss costs are of losses alone" if loss_costs and not loaded else ""
    expenses = ChecklistItem(
        "" in loaded or 0 < len(loaded) == states,
        "Enter the loss adjustment expense" if loss_costs else "Enter the expense loadings",
        link("loadings", slug),
        bare or counted(revision.loadings.count(), "loading"),
        optional=True,
    )
    return [factors, expenses]


def _release(revision: Revision) -> ChecklistItem:
    """Last of the staff's steps, so that members first see the figures as the worksheets leave them."""
    waiting, issued = (
        revision.stage == Revision.Stage.PREPARING and unreleased_marks(revision),
        revision.releases.count(),
    )
    return ChecklistItem(
        bool(issued) and not waiting,
        "Release the reports to the committee",
        link("releases", revision.slug),
        f"release {issued}" if issued and not waiting else "members see no figure until then",
        aside=not (issued or waiting),
    )


def _decisions(revision: Revision, results: Results | None) -> list[ChecklistItem]:
    slug, states = revision.slug, list(revision.manual.states.values_list("code", flat=True))
    status = list(statuses(results).values()) if results else []
    selected, adopted = sum(one in ("draft", "adopted") for one in status), status.count("adopted")
    stale = stale_selections(results)["class_code"].nunique() if results else 0
    live = revision.filings.exclude(
        status__in=[Filing.Status.WITHDRAWN, Filing.Status.DISAPPROVED, Filing.Status.VACATED]
    )
    filed = live.values("state").distinct().count()
    motion = revision.motions.filter(decision=None).order_by("number").first()
    return [
        ChecklistItem(
            0 < selected == len(status),
            "Select a pure premium for each class",
            link("first_class", slug),
            f"{selected:,} of {len(status):,}",
            Ability.SELECT,
            to_do=link("group_sheet", slug, show="provisional" if selected else ""),
        ),
        ChecklistItem(
            0 < adopted == len(status) and not stale,
            "Adopt the selections",
            link("progress", slug),
            f"{adopted:,} of {len(status):,}" + (f", and {stale:,} stale" if stale else ""),
            Ability.DECIDE,
            to_do=motion.get_absolute_url()
            if motion
            else link("group_sheet", slug, show="open") * (adopted < len(status)),
        ),
        ChecklistItem(
            revision.stage == Revision.Stage.ADOPTED,
            "Adopt the revision",
            link("change_stage", slug),
            "the chair locks it",
            Ability.PRESIDE,
        ),
        ChecklistItem(
            0 < filed == len(states),
            "File each state's rates",
            link("filing_board", slug),
            f"{filed} of {counted(len(states), 'state')}",
            to_do=link("file_state", slug, states[0]) if len(states) == 1 else link("file_states", slug),
        ),
    ]


def failure_of(revision: Revision) -> list[Cause]:
    job = None if revision.up_to_date else latest("recompute", revision=revision.pk)
    return (
        [Cause(one["message"], one["url"]) for one in job.causes]
        if job and job.status == job.Status.FAILED
        else []
    )


def checklist(revision: Revision, results: Results | None, path: Latest[list[Worked]]) -> list[ChecklistItem]:
    return [
        *_manual(revision),
        *_experience(revision),
        *_call(revision),
        *_period(revision),
        *_path(revision, path),
        *_factors(revision, results),
        _release(revision),
        *_decisions(revision, results),
    ]


def next_of(steps: list[ChecklistItem], revision: Revision) -> ChecklistItem | None:
    gone_on = revision.stage != Revision.Stage.PREPARING
    return next(
        (step for step in steps if not (step.done or step.aside or (step.optional and gone_on))), None
    )


WHO = {Ability.PREPARE: "the staff", Ability.DECIDE: "the committee", Ability.PRESIDE: "the chair"}


@allow(Ability.READ)
@of_revision
def next_step(request: Request, revision: Revision) -> HttpResponse:
    """The steps are read off the last run, so it waits for one that is under way."""
    job, path = None if revision.up_to_date else latest("recompute", revision=revision.pk), PATH.ask(revision)
    if any(one and one.active for one in (job, path.job)):
        context = {"title": "The figures are being worked", "lead": "The next step opens in a moment."}
        page = render(request, "page.html", context)
        page["Refresh"] = "1"
        return page
    steps = checklist(revision, open_run(revision.run) if revision.run else None, path)
    if not request.user.can(Ability.PREPARE):
        # Once selecting has begun, the committee does not wait for the staff.
        begun = revision.stage != Revision.Stage.PREPARING
        steps = [
            one for one in steps[:-1] if not (one.optional or (begun and one.who == Ability.PREPARE))
        ] + steps[-1:]
    if not (step := next_of(steps, revision)):
        messages.success(request, "Every step is done.")
    elif request.user.can(step.who):
        said = "This one can be left out: the Overview lists what follows it." if step.optional else ""
        messages.info(request, f"Next: {in_a_sentence(step.title)}. {said}")
        return redirect(step.to_do or step.url)
    else:
        messages.info(request, f"It is for {WHO[step.who]} to {in_a_sentence(step.title)}.")
    return redirect(revision)
