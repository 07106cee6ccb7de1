"""What must hold before a state's rates can be filed."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ratecouncil.formats import change, counted, day, exact, percent, some
from ratecouncil.frames import records
from ratecouncil.pages.links import link
from revisions.committee.progress import standing_selections
from revisions.ratemaking.level.indication import TOLERANCE
from revisions.rating_values.published import tables_in, values_of
from revisions.releases.effect import changed_reports
from revisions.releases.issuing import waiting_marks
from revisions.runs.notices import causes
from revisions.runs.results import Results
from revisions.runs.selections import open_withdrawals, voted_levels
from revisions.worksheets import path
from revisions.worksheets.definitions.assigned_risk import ASSIGNED_RISK
from revisions.worksheets.definitions.rating_values import RATING_VALUES
from revisions.worksheets.definitions.statewide import STATEWIDE, achieved, sound_levels
from revisions.worksheets.frame import Given
from revisions.worksheets.source import Source

from .in_force import DAY
from .modification import terms_in
from .present import base_of, date_for, proposed_date

OUT_OF_BALANCE = 0.01
OMISSIONS = {
    "factor": "No year lacks a factor that the others have",
    "cards": "Every policy year has cards",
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
    """The revision is read once, however many states are asked about."""

    def __init__(self, results: Results) -> None:
        self.results, self.revision = results, results.run.revision
        self.stale = [row["id"] for row in standing_selections(results) if row["stale"]]
        self.withdrawals = open_withdrawals(self.revision)
        self.errors = self.revision.call.submissions.filter(status="pending", audit__errors__gt=0).count()
        self.parts = results.rating.parts[["state", "class_code", "status", "selection"]]
        marks, self.release = waiting_marks(self.revision), self.revision.releases.count()
        self.unreleased = set(changed_reports(self.revision, marks)["state"]) if marks else set()
        self.source = Source(self.revision)
        self.steps = path.steps(self.source)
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
            given = Given(self.source, worksheet)
            if not given.stored.applied and any(row["state"] == state for row in given.overrides(table)):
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
            ] + [f"{worksheet.title}: the rates in force have this, and these do not"] * (not terms)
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
                dict(step.first_moved),
            )
            checks += [
                Check("No worksheet has a caution", f"{step.worksheet.title}: {said}", url, True)
                for where, said in step.cautions
                if where == state
            ]
            if said := moved.get(state) or moved.get(""):
                checks.append(
                    Check("No worksheet is stale", f"{step.worksheet.title} is stale: {said}", url, True)
                )
            elif required and not step.done and step.standing != path.Standing.STALE:
                lacking = step.standing == path.Standing.LACKING
                fault = "The rates carry no expense" if lacking else f"{step.worksheet.title} is not applied"
                checks.append(Check("Each step of the path is done", fault, url, True))
        yield from checks
        applied = any(step.standing in (path.Standing.APPLIED, path.Standing.STALE) for step in self.steps)
        for title, arises in (
            ("No worksheet is stale", applied),
            ("Each step of the path is done", required),
        ):
            if arises and not any(check.title == title for check in checks):
                yield Check(title, "", "")

    def _level(self, state: str) -> Iterator[Check]:
        url = link("worksheet", self.revision.slug, STATEWIDE.name, state=state)
        if (reached := achieved(self.source).get(state)) is None:
            return
        aims = {}
        if Given(self.source, STATEWIDE).stored.applied and (level := sound_levels(self.source).get(state)):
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
        return [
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
                    {*parts.loc[parts["selection"].isin(self.stale), "class_code"]},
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
