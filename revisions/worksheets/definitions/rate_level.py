"""Projection factors, as found in 1920 and 1923."""

import math
from statistics import fmean

import pandas as pd

from ratecouncil import charts
from ratecouncil.blocks import Block
from ratecouncil.formats import figure, percent, years
from ratecouncil.frames import Row
from revisions.ratemaking.derive import rate_level
from revisions.ratemaking.derive.benefits import COVERS
from revisions.ratemaking.derive.ratios import ratio
from revisions.ratemaking.derive.year_levels import PARTS, call_years
from revisions.worksheets.frame import STATE_LEVEL, Given, WorksheetDefinition
from revisions.worksheets.inputs import STATE, YEAR, Input, NotReadyError
from revisions.worksheets.outcome import Outcome
from revisions.worksheets.source import Source
from revisions.worksheets.tables import Table

from . import coverage, levels
from .laws import valuer
from .trend import carried

BASES = rate_level.BASES | {"keyed": "Keying rule"}
READS = (*STATE_LEVEL, "laws", "triangles")


def _parts(source: Source, state: str, year: int) -> pd.DataFrame:
    """A year's factors for indemnity and for medical, with the `losses` that weigh them."""

    def make() -> pd.DataFrame:
        factors = levels.factors(source)
        sums = levels.called(source).reindex(factors.index.droplevel("part").unique())
        rows = call_years(sums.fillna({"ultimate": 1.0, "reported": 1.0}), levels.cards(source), factors)
        return factors.assign(
            losses=rows["developed"],
            kept=rows["developed"].groupby(["state", "year"]).sum() / sums["ultimate"],
        )

    return source.shared("parts of the call", make).loc[state, year]


def _mean(values: pd.Series, weights: pd.Series) -> float:
    weights = weights.fillna(0).clip(lower=0)
    return (
        float((values * weights)[weights > 0].sum(skipna=False) / weights.sum())
        if weights.sum()
        else float(values.mean())
    )


def _to_state_latest(source: Source, state: str, year: int) -> Row:
    """The conversion is blank for a year that lacks the amendment of the cards beside it."""
    parts = _parts(source, state, year)
    wage, net = parts["wage"].mean(), _mean(parts["law"] * parts["wages"], parts["losses"])
    return {"conversion": None if parts["lacking"].any() else net * wage, "payroll_factor": wage}


def _onward(source: Source, state: str, year: int) -> float:
    """To any rate period: by a trend factor typed for the year, or else at the selected trend."""
    if state not in source.basis.periods:
        return 1.0
    parts = _parts(source, state, year)
    fitted = pd.Series({part: carried(source, state, year, part) for part in PARTS})
    return _mean(parts["trend"].where(parts["dated_trend"], fitted), parts["losses"] * parts["law"])


def _wage_change(source: Source, state: str, latest: int, until: int = 9999) -> float:
    """From the wage that the latest year stands at, so that no change counts twice. Medical follows wages."""
    value, factors = valuer(source), source.basis.factors
    if state not in value.laws or state in source.basis.periods:
        return 1.0
    brought_back = ((factors["factor"] == "wage_effect") & factors["state"].isin(["", state])).any()
    lines = source.experience.losses
    mix = lines[lines["state"] == state].groupby("kind")["state_losses"].sum()
    changes = {
        kind: value.wage_change(state, [kind], 0 if brought_back else latest, until)
        if kind in COVERS
        else 1.0
        for kind in mix.index
    }
    return _mean(pd.Series(changes, dtype="float64"), mix) if len(mix) else value.wage_change(state)


def _policy_years(source: Source) -> list[Row]:
    return [
        {
            "state": state,
            "year": year,
            "losses": row["ultimate"] * _parts(source, state, year)["kept"].fillna(1).iloc[0],
            "premium": row["premium"],
            "rate_change": levels.rate_change(source, state, year),
            "collected": levels.collected(source, state, year),
            **_to_state_latest(source, state, year),
        }
        for (state, year), row in levels.called(source).iterrows()
        if row["premium"] > 0 and not row["ultimate"] < 0
    ]


def manual_years(given: Given) -> list[Row]:
    """A blank factor on a typed row takes the one in force."""
    found = []
    for row in given.of(PROJECTION).rows("years"):
        key = (given.source, row["state"], row["year"])
        known = _to_state_latest(*key) | {
            "rate_change": levels.rate_change(*key),
            "collected": levels.collected(*key),
        }
        found.append(
            dict.fromkeys(row, math.nan)
            | {name: each for one in (known, row) for name, each in one.items() if each is not None}
        )
    if not found:
        raise NotReadyError(
            "This needs premiums and losses. Upload the loss ratio call under Data, or type them in on"
            " “Projection (1920)”."
        )
    return sorted(found, key=lambda row: (row["state"], row["year"]))


def _cannot_use(rows: list[Row], state: str, among: list[int]) -> list[str]:
    own = [row for row in rows if row["state"] == state and row["year"] in among]
    lacking, undeveloped = (
        years(row["year"] for row in own if math.isnan(row[name])) for name in ("conversion", "losses")
    )
    return [
        *([levels.lacks_amendment(state, lacking)] if lacking else []),
        *(
            [f"{state} {undeveloped} has no ultimate losses. Select each ratio under “Development”."]
            if undeveloped
            else []
        ),
    ]


def _untrended(source: Source, state: str) -> float:
    """The cards' pure premium, unlimited and with no trend or wage factor, over the same as it now stands."""
    cards, cells = levels.of_state(levels.cards(source), state), source.experience.cells
    base = levels.bases(source)
    if state in base.index:
        return ratio(
            ratio(cards["adjusted"].sum(), cards["premium"].sum() / len(PARTS)),
            base.loc[state, "losses"] / base.loc[state, "premium"],
        )
    lines, payroll = (
        source.experience.losses,
        cells.loc[cells["state"] == state, ["payroll", "state_payroll"]].sum(),
    )
    in_force = ratio(lines.loc[lines["state"] == state, "state_losses"].sum(), payroll["state_payroll"])
    return ratio(ratio(cards["adjusted"].sum(), payroll["payroll"]), in_force) if in_force > 0 else 1.0


def _manual_basis(
    given: Given, out: Outcome, rows: list[Row]
) -> dict[str, tuple[dict[int, float], dict[int, float]]]:
    """Each state's losses and premiums at one level, by year. Shows the working for the state in view."""
    headings = [
        "Losses ($)",
        "× Conversion",
        "Premium ($)",
        "× Payroll factor",
        "× Rate level change",
        "÷ Collected to manual",
        "= Manual premium ($)",
        "Manual loss ratio",
    ]
    block = out.block("Manual loss ratios", ["Policy year", *headings])
    found: dict[str, tuple[dict[int, float], dict[int, float]]] = {}
    measured = {row["state"] for row in rows if row["collected"] > 0}
    for row in rows:
        losses, premiums = found.setdefault(row["state"], ({}, {}))
        year, known = row["year"], row["state"] in measured
        factors = [row[name] for name in ("payroll_factor", "rate_change", "collected")]
        losses[year] = row["losses"] * row["conversion"]
        # Where no year has the ratio, years can still be compared with one another.
        premiums[year] = rate_level.manual_premium(row["premium"], *factors[: 2 + known])
        if row["state"] == given.state:
            block.note = (
                ""
                if known
                else "Collected to manual is not known, so these are at the level that carriers charged."
            )
            shown = [
                figure(row["losses"]),
                figure(row["conversion"], 3),
                figure(row["premium"]),
                *(figure(each, 3) for each in factors),
                figure(premiums[year]),
            ]
            block.add(year, *shown, percent(ratio(losses[year], premiums[year])))
    if given.state in found:
        losses, premiums = found[given.state]
        block.chart = charts.lines(
            "Manual loss ratio",
            list(losses),
            {"": [ratio(losses[year], premiums[year]) for year in losses]},
            (640, 150),
            lambda value: percent(value, 0),
        )
    for state, (losses, _) in found.items():
        called = coverage.on_call(given.source).get(state)
        latest = [max(losses)]
        out.cautions += levels.typed_development(given.source, state)
        out.cautions += coverage.cautions(given.source, state, *((latest, []) if called else ([], latest)))
    out.gaps += [
        f"{name} has no premiums and losses, and so gets no projection."
        for state, name in given.source.states.items()
        if state not in found and given.shows(state)
    ]
    return found


def _projection(given: Given, out: Outcome) -> None:
    source, rows = given.source, manual_years(given)
    applied = out.indicate("projection", "Projection factors")
    found, bases = _manual_basis(given, out, rows), levels.bases(source)
    measured = {(row["state"], row["year"]) for row in rows if row["collected"] > 0}
    block = out.block(
        "Projection",
        [
            "State",
            "Latest year",
            "Its loss ratio",
            "× To the period priced",
            f"÷ That of {years(source.years)}",
            "= Projection",
        ],
        "The experience period's loss ratio has every factor now in force, so the projection is only what"
        " is still needed.",
        [0, 1],
    )
    for state, (losses, premiums) in found.items():
        latest = max(losses)
        own = ratio(losses[latest], premiums[latest])
        on_cards = state in bases.index and (state, latest) in measured
        if on_cards:
            period = bases.loc[state, "losses"] / bases.loc[state, "premium"]
        else:
            period = ratio(
                own, rate_level.projection_1920(losses, premiums, source.years) * _untrended(source, state)
            )
        onward = _onward(source, state, latest) * _wage_change(source, state, latest, until=latest)
        if causes := _cannot_use(rows, state, [latest, *([] if on_cards else source.years)]):
            applied.gaps += causes
        else:
            out.give(applied, "projection", ratio(own * onward, period), state=state)
        if given.shows(state):
            shown = (
                percent(own),
                figure(onward, 3),
                percent(period),
                figure(ratio(own * onward, period), out.places),
            )
            block.add(given.link(source.states[state], state), latest, *shown)


def _factor(name: str, label: str, default: float | None = None) -> Input:
    return Input(name, label, "factor", default, optional=default is None, likely=(0.3, 3))


PROJECTION = WorksheetDefinition(
    "projection",
    "Projection (1920)",
    "The latest year's loss ratio over the experience period's, both at the same manual rates.",
    _projection,
    tables=(
        Table(
            "years",
            "Ultimate premiums and losses",
            (STATE, YEAR),
            (
                Input("losses", "Losses ($)", optional=True),
                _factor("conversion", "Conversion"),
                Input("premium", "Collected premium ($)"),
                _factor("payroll_factor", "Payroll factor"),
                _factor("rate_change", "Rate level change"),
                _factor("collected", "Collected to manual"),
            ),
            "From “Development”, with the amendment and wage factors in force. Collected to manual is"
            " measured on the cards' premium.",
            _policy_years,
        ),
        levels.RATE_CHANGES,
    ),
    reads=READS,
    gives=("projection",),
    presets=("1920",),
    schedules=("loss_ratios", "wages"),
)


def _bases(source: Source) -> list[Row]:
    """The cards' pure premium and the present manual rate, on the classes that have a present rate."""
    rows = sorted(Given(source, PROJECTION).rows("years"), key=lambda row: row["year"])
    latest, found = {row["state"]: row for row in rows}, []
    for state, row in levels.bases(source).iterrows():
        if state in latest and row["payroll"] > 0:
            rate = row["premium"] / row["payroll"]
            found.append(
                {
                    "state": state,
                    "pure_premium": row["losses"] / row["payroll"],
                    "manual": rate,
                    "collectible": rate * (latest[state]["collected"] or math.nan),
                    "loading": (row["loaded"] + row["constants"]) / row["losses"],
                    "wage_change": _wage_change(source, state, latest[state]["year"]),
                }
            )
    return found


def _exhibit_c(given: Given, out: Outcome) -> None:
    source, rows = given.source, manual_years(given)
    manual = _manual_basis(given, out, rows)
    chosen = out.indicate("selected", "As selected for each state")
    ways = {basis: out.indicate(basis, f"{title}, everywhere") for basis, title in BASES.items()}
    headings = [
        "State",
        "Basis",
        "Increasing cost",
        "Wage change",
        "Projection",
        "To present manual",
        "To present collectible",
        "Effective",
        "Action",
    ]
    summary = out.block("Rate level by state (Greene's Exhibit D)", headings, words=[0, 1, 7, 8])
    for row in given.needed("states"):
        state, base = row["state"], row["pure_premium"] / row["manual"]
        if state not in manual:
            continue
        losses, premiums = manual[state]
        causes = _cannot_use(rows, state, [max(losses)])
        if not any(
            one["collected"] > 0 for one in rows if (one["state"], one["year"]) == (state, max(losses))
        ):
            causes.append(
                f"{state}: collected to manual is not known for {max(losses)}, since the cards have no"
                f" premium. Give it on “{PROJECTION.title}”."
            )
        if causes:
            for indication in (chosen, *ways.values()):
                indication.gaps += causes
            continue
        # The base years count at the level that is priced, whichever factors are yet in force.
        whole = _untrended(source, state) * fmean(_onward(source, state, year) for year in source.years)
        ratios = {year: ratio(losses[year], premiums[year]) * _onward(source, state, year) for year in losses}
        costs = {
            basis: cost * whole
            for basis, cost in rate_level.increasing_costs(base * whole, source.years, ratios).items()
        }
        # The average rate that an increasing cost of 1 would give.
        rate = row["pure_premium"] * row["wage_change"] * row["loading"]
        costs["keyed"] = rate_level.keyed(costs["one"], costs["two"], row["manual"] / rate)
        for basis, indication in ways.items():
            out.give(indication, "projection", costs[basis] * row["wage_change"], state=state)
        selected = row["selected"] or costs[row["basis"]]
        out.give(chosen, "projection", selected * row["wage_change"], state=state)

        def figures(cost: float, row: Row = row, rate: float = rate) -> list[str]:
            return [
                figure(each, 3)
                for each in (
                    cost,
                    row["wage_change"],
                    cost * row["wage_change"],
                    cost * rate / row["manual"],
                    ratio(cost * rate, row["collectible"]),
                )
            ]

        # A basis that was applied to every state stands in the place of the table's own selection.
        applied = given.stored.applied if given.stored.applied in BASES else ""
        results = (
            {"Selected in the table" if applied else "Selected": selected}
            if given.describes("selected", "")
            else {}
        )
        results |= {f"Applied: {BASES[applied].lower()}": costs[applied]} if applied else {}
        if given.shows(state):
            summary.add(
                given.link(source.states[state], state),
                list(results)[-1] if applied else "Judgment" if row["selected"] else BASES[row["basis"]],
                *figures(list(results.values())[-1]),
                row["effective"] or "",
                row["action"] or "",
            )
        if state == given.state:
            note = (
                f"The base, {years(given.source.years)}: pure premium {figure(row['pure_premium'], 3)} ÷"
                f" manual rate {figure(row['manual'], 3)} = {percent(base)}. The loading is"
                f" {figure(row['loading'], 3)}."
            )
            block = Block(
                "Increasing cost (Greene's Exhibit C)",
                ["Basis", "Loss ratio", *headings[2:7], "Average rate"],
                note,
            )
            out.blocks.insert(0, block)
            for title, cost in [
                *((BASES[basis], cost) for basis, cost in costs.items()),
                *results.items(),
            ]:
                block.add(
                    title,
                    percent(cost * base),
                    *figures(cost),
                    figure(cost * rate, 3),
                    style="total" if title == list(results)[-1] else "",
                )


RATE_LEVEL = WorksheetDefinition(
    "rate-level",
    "Rate level (1923)",
    "Increasing cost on the latest one, two or five years, times the wage change, with the keying rule.",
    _exhibit_c,
    tables=(
        Table(
            "states",
            "Base and selection by state",
            (STATE,),
            (
                Input("pure_premium", "Base pure premium", "factor"),
                Input("manual", "Present manual rate", "factor"),
                Input("collectible", "Present collectible rate", "factor", optional=True),
                Input("loading", "Loading", "factor"),
                _factor("wage_change", "Wage change", 1.0),
                Input("basis", "Basis", "choice", "keyed", choices=BASES),
                _factor("selected", "Or increasing cost"),
                Input("effective", "Effective", "date", optional=True),
                Input("action", "Action", "text", optional=True),
            ),
            "Averages on the cards' payrolls, from the present rates and the loadings. The years' figures are"
            " on “Projection (1920)”.",
            _bases,
        ),
    ),
    reads=(*READS, "loadings"),
    gives=("projection",),
    presets=("1923",),
    # The keying rule is a committee's choice to fall short, so it is not taken unasked.
    default=lambda given: "selected" if given.overrides("states") else "one",
    schedules=("loss_ratios", "wages"),
)
