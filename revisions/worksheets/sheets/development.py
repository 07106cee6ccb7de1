"""Premiums and losses to ultimate."""

from dataclasses import replace

import pandas as pd

from experience import reports
from experience.kinds import LOSSES
from ratecouncil import charts
from ratecouncil.formats import blank, figure
from ratecouncil.frames import Row, records
from revisions.ratemaking.derive import development
from revisions.ratemaking.factors import losses_by_part
from revisions.worksheets.frame import STATE, YEAR, Input, NotReadyError, Outcome, Sheet, Table
from revisions.worksheets.source import Given, Source

MEASURES = {
    "incurred_losses": "Incurred losses",
    "paid_losses": "Paid losses",
    "premium": "Premium",
    "indemnity": "Incurred indemnity",
    "medical": "Incurred medical",
}
SOURCES = {"call": "The loss ratio call", "cards": "Successive reports of the cards"}
AGE = Input("age", "Age (months)", "whole")
MEASURE = Input("measure", "Measure", "choice", choices=MEASURES)


def _card_age(source: Source, report: pd.Series) -> pd.Series:
    return source.given(DEVELOPMENT)["first_report"] + 12 * (report - 1)


def _valuations(source: Source) -> list[Row]:
    if source.given(DEVELOPMENT)["source"] == "call":
        rows = source.schedule("loss_ratios")
        rows = rows.assign(indemnity=float("nan"), medical=float("nan"))
        valued = pd.to_datetime(rows["valued"])
        # A valuation on 1 January is that of 31 December.
        rows = rows.assign(
            valued=valued,
            age=(valued.dt.year - rows["policy_year"]) * 12 + valued.dt.month - (valued.dt.day < 15),
        )
        rows = rows.sort_values("valued").drop_duplicates(
            ["carrier", "state", "policy_year", "age"], keep="last"
        )
    else:
        register = reports.register(source.revision.call, "cards")
        cards = reports.rows_of(reports.with_superseded(register), reports.SCHEDULES["cards"])
        rows = cards.assign(
            incurred_losses=cards[LOSSES].sum(axis=1),
            medical=cards["medical_losses"],
            age=_card_age(source, cards["report"]),
        )
        rows = (
            rows.groupby(["carrier", "state", "policy_year", "age"], as_index=False)[
                ["incurred_losses", "premium", "medical"]
            ]
            .sum()
            .assign(
                paid_losses=float("nan"), indemnity=lambda sums: sums["incurred_losses"] - sums["medical"]
            )
        )
    rows = rows.rename(columns={"policy_year": "year"})
    cells = rows.groupby(["state", "year", "age"])[list(MEASURES)]
    # A sum that lacks a carrier is missing: it would pass for development.
    carriers = (
        rows.groupby(["state", "year"])["carrier"]
        .nunique()
        .reindex(cells.size().index.droplevel("age"))
        .to_numpy()
    )
    return records((cells.sum() / 100).where(cells.count().eq(carriers, axis=0)).reset_index())


def _ages_of_cards(source: Source) -> list[Row]:
    cards = source.inputs.cards
    cards = cards[cards["year"].isin(source.years)]
    return records(
        _card_age(source, cards.groupby(["state", "year"])["number"].median().astype("int64")).reset_index(
            name="age"
        )
    )


class Triangles:
    """One measure's triangles and factors. States share all states' factors unless each is to stand alone."""

    def __init__(self, given: Given, measure: str) -> None:
        rows = given.frame("valuations").dropna(subset=measure)
        self.given, self.measure, self.ages = given, measure, sorted(set(rows["age"]))
        self.by_state = {
            str(state): own.pivot(index="year", columns="age", values=measure).reindex(columns=self.ages)
            for state, own in rows.groupby("state")
        }
        if self.by_state:
            stacked = pd.concat(self.by_state, names=["state", "year"]).groupby("year")
            self.by_state[""] = stacked.sum().where(stacked.count().eq(stacked.size(), axis=0))
        self._links: dict[str, pd.DataFrame] = {}

    def links(self, state: str) -> pd.DataFrame:
        given = self.given
        state = state if given["pooled"] == "no" and state in self.by_state else ""
        if state not in self._links:

            def own(table: str) -> list[Row]:
                return sorted(
                    (
                        row
                        for row in given.rows(table)
                        if row["measure"] == self.measure and row["state"] in ("", state)
                    ),
                    key=lambda row: row["state"],
                )

            excluded = {(row["year"], row["age"]) for row in own("excluded")}
            average = development.average_ratios(
                self.by_state[state], given["average"], given["latest"], excluded
            )
            chosen = {row["age"]: row["factor"] for row in own("selected")}
            selected = pd.Series(chosen, dtype="float64").reindex(self.ages).fillna(average)
            tail = chosen.get(self.ages[-1], 1.0)
            selected.iloc[-1] = tail
            self._links[state] = pd.DataFrame(
                {
                    "average": average,
                    "selected": selected,
                    "ultimate": development.to_ultimate(selected, self.ages, tail),
                }
            )
        return self._links[state]

    def ultimates(self, state: str) -> pd.DataFrame:
        return development.ultimates(self.by_state[state], self.links(state)["ultimate"])


def developed(source: Source) -> dict[tuple[str, int], Row]:
    """Ultimate `premium` and `losses` by state and policy year."""

    def make() -> dict[tuple[str, int], Row]:
        given = source.given(DEVELOPMENT)
        found: dict[tuple[str, int], Row] = {}
        for name, measure in (("premium", "premium"), ("losses", given["losses"])):
            triangles = Triangles(given, measure)
            for state in filter(None, triangles.by_state):
                for year, amount in triangles.ultimates(state)["ultimate"].items():
                    found.setdefault((state, year), {"state": state, "year": year})[name] = amount
        return found

    return source.kept("developed", make)


def _show(given: Given, out: Outcome, triangles: Triangles) -> None:
    state, title = given.state, MEASURES[triangles.measure]
    triangle = triangles.by_state[state]
    links = triangles.links(state)
    ultimates = triangles.ultimates(state)
    block = out.block(
        f"{title} by age in months ($)", ["Policy year", *map(str, triangles.ages), "To ultimate", "Ultimate"]
    )
    for year, row in ultimates.iterrows():
        block.add(
            str(year),
            *("" if blank(each) else figure(each) for each in triangle.loc[year]),
            figure(row["factor"], 3),
            figure(row["ultimate"]),
        )
    note = "The average is of all states together." if given["pooled"] == "yes" else ""
    block = out.block(
        f"{title}: from each age to the next", ["Policy year", *map(str, triangles.ages[:-1]), "Tail"], note
    )
    for year, row in development.link_ratios(triangle).dropna(how="all").iterrows():
        block.add(str(year), *("" if blank(each) else figure(each, 3) for each in row), "")
    for label, name in (
        (development.AVERAGES[given["average"]], "average"),
        ("Selected", "selected"),
        ("To ultimate", "ultimate"),
    ):
        block.add(
            label,
            *(figure(each, 3) for each in links[name]),
            style="total" if name == "ultimate" else "subtotal",
        )
    if triangles.measure != "premium":
        block.chart = charts.lines(
            "Factor to ultimate, by age in months",
            triangles.ages,
            {title: links["ultimate"].tolist()},
            (640, 150),
        )


def _work(given: Given, out: Outcome) -> None:
    losses, premium, incurred = (
        Triangles(given, measure) for measure in (given["losses"], "premium", "incurred_losses")
    )
    if not losses.by_state:
        raise NotReadyError(
            f"There are no {MEASURES[given['losses']].lower()} to develop. Upload the loss ratio call under"
            " Data, or change the parameters."
        )
    apart = {part: Triangles(given, part) for part in ("indemnity", "medical")}
    apart = apart if all(one.by_state and one.by_state[""].any(axis=None) for one in apart.values()) else {}
    for triangles in (losses, *apart.values(), premium):
        if given.state in triangles.by_state:
            _show(given, out, triangles)
            undefined = triangles.links(given.state)["selected"].isna()
            out.gaps += [
                f"{MEASURES[triangles.measure]}: the ratio from {age} months is not defined. Select one."
                for age in undefined[undefined].index
            ]
    together = out.indicate("development", "All losses together")
    split = out.indicate("apart", "Indemnity and medical apart")
    covers = losses_by_part(given.source.basis.settings)
    for indication, triangles, names in [
        (together, incurred, [""]),
        *((split, apart[part], covers[part]) for part in apart),
    ]:
        for row in given.rows("cards") if triangles.by_state else []:
            factor = triangles.links(row["state"])["ultimate"].get(min(row["age"], triangles.ages[-1]))
            for loss in names:
                out.give(
                    indication, "development", factor, state=row["state"], policy_year=row["year"], loss=loss
                )


ANY_STATE = replace(STATE, optional=True)
DEVELOPMENT = Sheet(
    "development",
    "Development",
    "Premiums and losses to their ultimate amounts, from triangles of valuations.",
    _work,
    (
        Input("source", "Valuations from", "choice", "call", choices=SOURCES),
        Input(
            "losses",
            "Losses for the rate level",
            "choice",
            "incurred_losses",
            "The cards hold incurred losses, and always take those factors.",
            dict(list(MEASURES.items())[:2]),
        ),
        Input("average", "Average", "choice", "volume", choices=development.AVERAGES),
        Input("latest", "Latest years averaged", "whole", help="Blank for all."),
        Input(
            "pooled",
            "Ratios from",
            "choice",
            "yes",
            choices={"yes": "All states together", "no": "Each state alone"},
        ),
        Input(
            "first_report",
            "Age of a first report (months)",
            "whole",
            24,
            "From the start of the policy year. Each later report is 12 more.",
        ),
    ),
    (
        Table(
            "valuations",
            "Valuations",
            (STATE, YEAR, AGE),
            tuple(Input(name, f"{title} ($)", "amount", optional=True) for name, title in MEASURES.items()),
            "A zero is a value. A blank is missing, and so is a sum that some of its reporters have not"
            " given.",
            _valuations,
        ),
        Table(
            "excluded",
            "Ratios left out of the average",
            (ANY_STATE, MEASURE, YEAR, AGE),
            (),
            "The age is the one that the ratio starts from.",
        ),
        Table(
            "selected",
            "Selected ratios, and the tail",
            (ANY_STATE, MEASURE, AGE),
            (Input("factor", "Ratio", "factor"),),
            "The ratio from the last age is the tail, which is otherwise 1.",
        ),
        Table(
            "cards",
            "Age of the cards",
            (STATE, YEAR),
            (AGE,),
            "It must be one of the triangle's ages, or past the last.",
            _ages_of_cards,
        ),
    ),
)
