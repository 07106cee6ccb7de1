"""Every state's data for the rate level, gathered from the class experience and the call."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from revisions.ratemaking.combine import Experience, combine
from revisions.ratemaking.derive.policy_years import nearest_year
from revisions.ratemaking.derive.year_levels import PARTS, card_years, class_years
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.state_level import to_state_level

from . import call as calls
from .call import History
from .columns import Columns, filled
from .development import Development, developed_claims
from .patterns import SERIES
from .years import LOSSES, Data


def other_years(cards: pd.DataFrame, cases: pd.DataFrame, basis: Basis) -> Experience | None:
    """The cards outside the experience period, combined. They serve the trend, and never stop the work."""
    years = sorted(set(cards["policy_year"].unique().tolist()) - set(basis.settings.policy_years))
    if not years:
        return None
    cards = cards[
        cards["class_code"].isin(basis.classes["code"])
        & cards["state"].isin(basis.present_rates["state"].unique())
    ]
    settings = basis.settings.model_copy(update={"policy_years": years})
    try:
        return combine(cards, replace(basis, settings=settings), cases)
    except CannotComputeError:
        return None


@dataclass(frozen=True)
class Cards:
    """The class experience, as `card_years` and `class_years` give it."""

    years: pd.DataFrame
    classes: pd.DataFrame

    @classmethod
    def of(
        cls, experience: Experience, others: Experience | None, basis: Basis, development: Development
    ) -> "Cards":
        """Other years take their triangle's factor, moved as the factor in force moves the nearest year's."""
        years, classes = card_years(experience, basis), class_years(experience, basis)
        if others is None or others.cells.empty:
            return cls(years, classes)
        factors = basis.factors[basis.factors["factor"] != "development"]
        others = to_state_level(others, factors, basis.following_wages)
        more, in_force = card_years(others, basis), _in_force(years)
        used = years.reset_index().groupby("state")["year"].unique()

        def factor(state: str, year: int, part: str) -> float:
            near, own = nearest_year(used.get(state, [year]), year), development.card_factors
            if (state, year) not in own or (state, near) not in own:
                return np.nan
            return (
                own[state, year].of(part) * in_force.get((state, near, part), 1.0) / own[state, near].of(part)
            )

        more[LOSSES[1:]] = more[LOSSES[1:]].mul([factor(*key) for key in more.index], axis=0)
        return cls(pd.concat([years, more]).sort_index(), pd.concat([classes, class_years(others, basis)]))


def _in_force(years: pd.DataFrame) -> dict[tuple[str, int, str], float]:
    return (years["developed"] / years["reported"].where(years["reported"] != 0)).dropna().to_dict()


def _carriers(development: Development, cards: Cards, premiums: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """Their losses take the development that is in force, or else that of the triangles."""
    rows = development.reports.merge(premiums, "left", SERIES).fillna({"manual": 0.0})
    entered = set(basis.factors.loc[basis.factors["factor"] == "development", "state"])
    in_force = _in_force(cards.years)
    keys = list(zip(rows["state"].tolist(), rows["year"].tolist(), rows["age"].tolist(), strict=True))

    def factor(state: str, year: int, age: int, part: str) -> float:
        own = development.card_factors[state, year]
        whole = in_force.get((state, year, part), own.of(part)) if entered & {"", state} else own.of(part)
        by_age = own.by_age.get((age, part), 1.0)
        return whole if np.isnan(by_age) else whole * by_age

    factors = {key: [factor(*key, part) for part in PARTS] for key in set(keys)}
    each = filled(np.array([factors[key] for key in keys]).reshape(-1, 2), 1.0)
    losses = (rows[list(PARTS)].to_numpy() * each).sum(axis=1)
    claims: dict[tuple[str, str, int], float] = {}
    for state in rows["state"].unique():
        # Accident years' counts are complete sooner than policy years'.
        study = development.cards if state in development.study.by_accident else development.study
        counts = developed_claims(development.cards.columns(state), study.columns(state))
        claims |= {(carrier, state, year): count for (carrier, year), count in counts.to_dict().items()}
    return rows.assign(
        losses=losses,
        claims=np.array(
            [claims.get(key, np.nan) for key in Columns.of(rows, *SERIES).tuples(*SERIES)], "float64"
        ),
        # Payroll is not developed, so no part of an early report counts as finished.
        to_come=(rows["dated"] & (rows["age"] < 24)).astype("float64"),
    )


def _by_state(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The key "" has no rows, for a state that has none."""
    indexed = "state" in rows.index.names
    numbers, states = pd.factorize(rows.index.get_level_values("state") if indexed else rows["state"])
    # Sorted once, since a slice costs a tenth of what picking rows does.
    rows = (rows.droplevel("state") if indexed else rows).take(np.argsort(numbers, kind="stable"))
    edges = pairwise([0, *np.bincount(numbers).cumsum()])
    found = {str(state): rows[start:end] for state, (start, end) in zip(states, edges, strict=True)}
    return found | {"": rows[:0]}


def gather(
    basis: Basis,
    development: Development,
    cards: Cards,
    factors: pd.DataFrame,
    premiums: pd.DataFrame,
    claims: pd.DataFrame,
    valuations: pd.DataFrame,
    histories: Mapping[str, History],
) -> dict[str, Data]:
    """`factors` are `year_factors`, `premiums` are `card_premiums`, and `valuations` are the call's."""
    policy_years, carriers = basis.settings.policy_years, _carriers(development, cards, premiums, basis)
    carriers = carriers[carriers["state"].isin(basis.states.loc[basis.states["converted"], "state"])]
    with_cards = set(carriers.loc[carriers["year"].isin(policy_years), "state"])
    ultimates = development.ultimates[development.ultimates["state"].isin(list(histories))]
    measuring = carriers[carriers["state"].isin(with_cards) & (carriers["to_come"] == 0)]
    whole = calls.at_present_rates(ultimates, histories, with_cards)
    call = calls.with_manual(whole[whole["premium"].notna()], measuring, histories)
    classes = cards.classes.set_index(["state", "class_code", "year"])
    tables = [
        _by_state(rows)
        for rows in (
            cards.years,
            factors,
            classes,
            carriers,
            development.cards.rows,
            claims[~claims["catastrophe"]],
            call,
            whole[whole["from_call"]],
            valuations,
        )
    ]
    return {
        state: Data(policy_years, history, *(table.get(state, table[""]) for table in tables))
        for state, history in histories.items()
    }
