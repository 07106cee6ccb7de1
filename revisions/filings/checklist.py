"""What must hold before a state's rates can be filed."""

from dataclasses import dataclass

from ratecouncil.formats import counted, percent, some
from ratecouncil.frames import records
from ratecouncil.pages.links import link
from revisions.committee.review import standing_selections
from revisions.committee.standing import open_withdrawals
from revisions.runs.results import Results

OUT_OF_BALANCE = 0.01


@dataclass(frozen=True)
class Check:
    title: str
    # Blank where it passes.
    fault: str
    url: str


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

    def of(self, state: str) -> list[Check]:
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
                "No upload has open audit errors",
                f"{counted(self.errors, 'upload')} with errors to put right or discard"
                if self.errors
                else "",
                link("submissions", revision.call_id, status="pending"),
            ),
        ]
