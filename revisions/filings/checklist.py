"""What must hold before a state's rates can be filed."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ratecouncil.formats import change, counted, day, exact, percent, some
from ratecouncil.pages.links import link
from ratecouncil.rows import records
from revisions.calculations.achieved import ACHIEVED
from revisions.calculations.calculation import Calculation
from revisions.committee.progress import overridden_exceptions, stale_selections
from revisions.models import Revision
from revisions.models.selections import Baseline
from revisions.ratemaking.level.indication import TOLERANCE
from revisions.ratemaking.pipeline import Progress
from revisions.rating_values.published import tables_in, values_of
from revisions.releases.effect import changed_reports
from revisions.releases.issuing import waiting_marks
from revisions.runs.notices import causes
from revisions.runs.results import Results
from revisions.runs.selections import open_withdrawals, voted_levels
from revisions.runs.staleness import is_stale_in
from revisions.runs.store import open_run
from revisions.worksheets.assigned_risk.definition import ASSIGNED_RISK
from revisions.worksheets.engine.rate_level import RATE_LEVELS
from revisions.worksheets.engine.records import entered_in, mark_of
from revisions.worksheets.engine.steps import PATH, Status
from revisions.worksheets.rating_values.definition import RATING_VALUES
from revisions.worksheets.statewide.definition import STATEWIDE

from .rates.modification import terms_in
from .timeline.in_force import DAY
from .timeline.present import base_of, date_for, proposed_date

OUT_OF_BALANCE = 0.01
OMISSIONS = {
    "factor": "No year lacks a factor that the others have",
    "cards": "Every policy year has class reports",
    "excess": "What the case limit takes out is provided for",
    "provision": "An excess provision has a limit to go with",
    "catastrophe": "Catastrophes are loaded for",
    "swing": "Each set swing change names its state",
    "translation": "Heads and hours are translated without a payroll factor",
}


@dataclass(frozen=True)
class Check:
    title: str
    # Blank where it passes.
    fault: str
    url: str
    # Whether a reason will do in place of putting it right, and the one that was given.
    explainable: bool = False
    reason: str = ""

    @property
    def blocks(self) -> bool:
        return bool(self.fault) and not self.reason


def reasons_for(checks: list[Check]) -> dict[str, str]:
    return {check.fault: check.reason for check in checks if check.reason}


def imbalances(results: Results, state: str) -> list[str]:
    """Divisions whose rates do not give back the state's losses, and groups whose total the limits move."""
    found = [
        f"{results.settings.titles[row['division']]}: expected losses are"
        f" {percent(row['expected'] / row['actual'] - 1, signed=True) if row['actual'] > 0 else 'far'} from"
        " actual"
        for row in records(results.rating.balance)
        if row["state"] == state
        and abs(row["expected"] - row["actual"]) > OUT_OF_BALANCE * abs(row["actual"]) + 0.5
    ]
    swings = [row for row in records(results.rating.swings) if row["state"] == state and not row["solved"]]
    return found + [
        f"{row['industry_group'] or 'All classes'}: the swing limits cannot keep the group's total"
        for row in swings
    ]


class Checklist:
    """For a worker. The revision is read once, however many states are asked about."""

    def __init__(self, results: Results) -> None:
        self.results, self.revision = results, results.run.revision
        self.stale = records(stale_selections(results))
        self.withdrawals = open_withdrawals(self.revision)
        self.errors = _uploads_with_errors(self.revision)
        self.parts = results.rating.parts[["state", "class_code", "status", "selection"]]
        marks, self.release = waiting_marks(self.revision), self.revision.releases.count()
        self.unreleased = set(changed_reports(self.revision, marks)["state"]) if marks else set()
        self.entered = entered_in(self.revision.worksheets.all())
        self.steps, self.achieved = PATH.now(self.revision), ACHIEVED.now(self.revision)
        self.levels = (
            RATE_LEVELS.now(self.revision).states if f"{STATEWIDE.name}/applied" in self.entered else {}
        )
        self.reasons = self.revision.reasons_given()
        self.voted = voted_levels(self.revision)

    def of(self, state: str, effective: datetime.date | None = None) -> list[Check]:
        """`effective` is the date proposed, where that is known."""
        checks = [*self._selections(state), *self._omissions(state), *self._path(state), *self._level(state)]
        checks += [*self._dates(state, effective), *self._values(state), *self._as_ordered(state, effective)]
        return [
            replace(one, reason=self.reasons.get((state, one.fault), "") * one.explainable) for one in checks
        ]

    def _dates(self, state: str, effective: datetime.date | None) -> Iterator[Check]:
        slug, base = self.revision.slug, base_of(self.results, state, effective)
        if base.entry or base.moved:
            yield Check(
                "The present rates are those in force",
                base.moved,
                link("rates_in_force", slug, state=state),
                True,
            )
        if (priced := proposed_date(self.results, state)) and effective and effective != priced:
            fault = f"The rates are priced to take effect on {day(priced)}, and {day(effective)} is proposed"
            yield Check("The date is the one that was priced", fault, link("settings", slug), True)

    def _values(self, state: str) -> Iterator[Check]:
        slug = self.revision.slug
        if values := values_of(self.results, state):
            url = link("worksheet", slug, RATING_VALUES.name, state=state)
            yield Check("Every class has its rating values", ". ".join(values.lacking), url)
        for worksheet, table in ((RATING_VALUES, "terms"), (ASSIGNED_RISK, "states")):
            rows = self.entered.get(worksheet.parts[table], [])
            if f"{worksheet.name}/applied" not in self.entered and any(row["state"] == state for row in rows):
                fault = f"{worksheet.title} is filled in for this state, but is not applied"
                url = link("worksheet", slug, worksheet.name, state=state)
                yield Check("What is entered beside the rates is applied", fault, url, True)

    def _as_ordered(self, state: str, effective: datetime.date | None) -> Iterator[Check]:
        """Next year's revision starts from the terms as filed, which the department may have changed."""
        effective, slug = effective or date_for(self.results, state), self.revision.slug
        # A day later, so as to find an order that these rates would displace.
        entry = base_of(self.results, state, effective and effective + DAY).entry
        if not entry or not entry.approval or not (in_force := tables_in(entry.filed)):
            return
        own, ordered = terms_in(self.results.settings, state), entry.approval.changes
        for worksheet in (one for one in (RATING_VALUES, ASSIGNED_RISK) if one.publishes in in_force):
            terms = {key: term for key, term in own.items() if key.startswith(worksheet.publishes)}
            faults = [
                f"{title}: the department ordered {exact(ordered[key])} for the rates last approved, and"
                f" this has {exact(value)}"
                for key, (title, value) in terms.items()
                if ordered.get(key, value) != value
            ] + ([f"{worksheet.title}: the rates in force have this, and these do not"] if not terms else [])
            url = link("worksheet", slug, worksheet.name, state=state)
            yield from (Check("The terms follow the last order", fault, url, True) for fault in faults)

    def _omissions(self, state: str) -> Iterator[Check]:
        """A kind that could not arise here gets no tick."""
        own = [notice for notice in self.results.converted.omissions if notice.keys["state"] == state]
        exhibit = self.results.conversion.exhibit
        for kind, title in OMISSIONS.items():
            found = [notice for notice in own if notice.keys["about"] == kind]
            for cause in causes(self.revision, found):
                yield Check(title, cause.message, cause.url, explainable=kind != "excess")
            if not found and (
                kind == "factor" or (kind in exhibit and exhibit.loc[exhibit["state"] == state, kind].any())
            ):
                yield Check(title, "", "")

    def _path(self, state: str) -> Iterator[Check]:
        """The papers' presets may be worked by hand. Pricing a period must take each step."""
        required = state in self.results.basis.on_current_method
        checks = []
        for step in self.steps:
            url, moved = (
                link("worksheet", self.revision.slug, step.worksheet.name, state=state),
                step.moved,
            )
            checks += [
                Check("No worksheet has a caution", f"{step.worksheet.filed_title}: {said}", url, True)
                for where, said in step.cautions
                if where == state
            ]
            if said := moved.get(state) or moved.get(""):
                checks.append(
                    Check(
                        "No worksheet is stale", f"{step.worksheet.filed_title} is stale: {said}", url, True
                    )
                )
            elif required and not step.done and step.status != Status.STALE:
                lacking = step.status == Status.LACKING
                fault = (
                    "The rates carry no expense"
                    if lacking
                    else f"{step.worksheet.filed_title} is not applied"
                )
                checks.append(Check("Each step of the path is done", fault, url, True))
        yield from checks
        applied = any(step.status in (Status.APPLIED, Status.STALE) for step in self.steps)
        for title, arises in (
            ("No worksheet is stale", applied),
            ("Each step of the path is done", required),
        ):
            if arises and not any(check.title == title for check in checks):
                yield Check(title, "", "")

    def _level(self, state: str) -> Iterator[Check]:
        url = link("worksheet", self.revision.slug, STATEWIDE.name, state=state)
        if (reached := self.achieved.get(state)) is None:
            return
        aims = {}
        if level := self.levels.get(state):
            aims["the selected one"] = level.selected
        if state in self.voted:
            aims[f"that of motion {self.voted[state][0]}"] = self.voted[state][1]
        faults = [
            f"The rates achieve {change(reached)}, and {name} is {change(aim)}"
            for name, aim in aims.items()
            if not abs(reached - aim) <= TOLERANCE
        ]
        title = f"The achieved change is within half a point of {' and '.join(aims)}"
        # Each miss needs its own reason.
        for fault in faults or [""] if aims else []:
            yield Check(title, fault, url, True)

    def _selections(self, state: str) -> list[Check]:
        revision, slug = self.revision, self.revision.slug
        parts = self.parts[self.parts["state"] == state]
        scopes = self.results.reaching(state)

        def classes(codes: set[str], words: str) -> str:
            return f"{counted(len(codes), 'class')} {words}: {some(sorted(codes))}" if codes else ""

        drafts = {
            *parts.loc[parts["status"] == "draft", "class_code"],
            *(row["class_code"] for row in self.withdrawals if row["scope"] in scopes),
        }
        overridden = classes(
            set(overridden_exceptions(self.results, state)),
            "in which the state takes a formula figure, and not the exception adopted for its region",
        )
        return [
            *(
                [Check("Each adopted exception is in the rates", overridden, link("class_list", slug), True)]
                if overridden
                else []
            ),
            Check(
                "The run is up to date",
                "" if revision.up_to_date else "The rates are out of date",
                revision.get_absolute_url(),
            ),
            Check(
                "The state has rates",
                "" if self.results.rates_in(state)["rate"].count() else "It has no rates",
                link("rates", slug, state=state),
            ),
            Check(
                "No selection is provisional",
                classes({*parts.loc[parts["status"] == "provisional", "class_code"]}, "with no selection"),
                link("progress", slug),
            ),
            Check("Every selection is adopted", classes(drafts, "with a draft"), link("progress", slug)),
            Check(
                "No selection is stale",
                classes(
                    {
                        *parts.loc[
                            parts["selection"].isin(
                                [row["id"] for row in self.stale if is_stale_in(state, row)]
                            ),
                            "class_code",
                        ]
                    },
                    "whose figures have moved",
                ),
                link("progress", slug),
            ),
            Check(
                "No report waits for a data release",
                (
                    f"Reports that came after data release {self.release} are not in these rates"
                    if state in self.unreleased
                    else ""
                ),
                link("releases", slug),
                explainable=True,
            ),
            Check(
                "No upload has open audit errors",
                (
                    f"{counted(self.errors, 'upload')} with errors to put right or discard"
                    if self.errors
                    else ""
                ),
                link("submissions", revision.call_id, status="pending"),
            ),
        ]


def what_is_checked(revision: Revision) -> object:
    """All that the checks rest on."""
    return (
        mark_of(revision, selections=True),
        revision.run_id,
        waiting_marks(revision),
        Baseline.objects.order_by("pk").values_list("pk", flat=True).last(),
        revision.reasons.count(),
        _uploads_with_errors(revision),
        [
            (one.state, date)
            for one in revision.filing_drafts.order_by("state")
            if (date := one.words.get("effective"))
        ],
    )


def _uploads_with_errors(revision: Revision) -> int:
    return revision.call.submissions.filter(status="pending", audit__errors__gt=0).count()


def _check_each(revision: Revision, progress: Progress) -> dict[str, list[Check]]:
    if not revision.run:
        return {}
    checklist = Checklist(results := open_run(revision.run))
    return {state: checklist.of(state, date_for(results, state)) for state in results.states}


# Each state's, for the date that its draft proposes.
CHECKS = Calculation("checks", "Checking each state", what_is_checked, _check_each)
