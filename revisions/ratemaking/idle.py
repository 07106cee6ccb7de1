"""Inputs that change no rate, each with the cause. They are read off a run, so they are true of it."""

from itertools import pairwise

import numpy as np
import pandas as pd

from .call_alone import priced_alone
from .factor_checks import APPLIED_TO_SELECTIONS
from .factors import FACTORS, NOT_ENTERED, describe, is_banded, lookup
from .inputs import Basis
from .load import applicable, in_use, slices
from .notices import Notice
from .pipeline import Conversion, Rating
from .settings import Credibility, Differential, Swing
from .state_level import factors_on

MOST_TRACED = 50
SHADOWED = "A more specific row stands in its place everywhere"


def _frame_for(row: dict, conversion: Conversion, parts: pd.DataFrame) -> pd.DataFrame:
    if row["factor"] in APPLIED_TO_SELECTIONS:
        return parts[~parts["local"]] if row["factor"] == "translation" else parts
    if row["loss"] == "payroll":
        return conversion.cells[~conversion.cells["per_unit"]]
    lines = conversion.losses
    by_value = {"conversion": ~lines["averaged"], "average_value": lines["averaged"]}
    return lines[by_value[row["factor"]]] if row["factor"] in by_value else lines


def idle_factors(conversion: Conversion, rating: Rating, basis: Basis) -> dict[int, str]:
    """By the row's id."""
    factors, parts = basis.factors, rating.parts
    used = [
        pd.unique(frame[name][~frame["local"]] if name == "translation_row" else frame[name])
        for frame in (conversion.cells, conversion.losses, parts)
        for name in frame
        if name.endswith("_row")
    ]
    unused, found, traced = factors[~factors["id"].isin(np.concatenate(used))], {}, 0
    if alone := set(parts.loc[priced_alone(parts, basis), "state"].unique()):
        # These reach the rates by way of the statewide indication.
        unused = unused[~(unused["state"].isin({"", *alone}) & unused["factor"].isin(factors_on(FACTORS)))]
    for place, row in enumerate(unused.to_dict("records")):
        if row["policy_year"] and int(row["policy_year"]) not in basis.settings.policy_years:
            found[row["id"]] = "Its year has no cards in use, so only the loss ratio call can take it"
        elif row["worksheet"] or (traced := traced + 1) > MOST_TRACED:
            found[row["id"]] = "Nothing has its keys, or a more specific row stands in its place"
        else:
            matched = (
                lookup(unused.iloc[[place]], row["factor"], _frame_for(row, conversion, parts))[1]
                != NOT_ENTERED
            )
            found[row["id"]] = SHADOWED if matched.any() else "No experience or class has all of its keys"
    return found


def idle_loadings(rating: Rating, basis: Basis) -> dict[int, str]:
    loadings, rates = in_use(basis), rating.rates[rating.rates["rate"].notna()]
    found = dict.fromkeys(
        set(basis.loadings["id"]) - set(loadings["id"]), "Loss costs carry no share of the rate"
    )
    if rates.empty:
        return found
    chosen = [
        *applicable(loadings, rates).values(),
        *(rows for one in slices(loadings, rates) for rows in one.rows.values()),
    ]
    scheduled = rates["schedule_rated"].to_numpy()
    everywhere, on_schedule = (
        set(np.unique(np.concatenate([[-1], *(rows[mask] for rows in chosen)])))
        for mask in (slice(None), scheduled)
    )
    for place, row in enumerate(loadings.itertuples()):
        if place not in everywhere:
            found[row.id] = "No rate has its keys, or a more specific row stands in its place"
        elif row.how == "schedule_multiplier" and place not in on_schedule:
            found[row.id] = "No class that it covers is schedule rated"
    return found


def _about(setting: str, message: str) -> Notice:
    return Notice("settings", message, {"setting": setting})


def idle_swings(swing: Swing, solved: pd.DataFrame) -> list[Notice]:
    if solved.empty:
        return [
            _about(
                "swing.limit", "The swing limits change nothing: there are no present rates to swing from."
            )
        ]
    known = {
        *zip(solved["state"], solved["industry_group"], strict=True),
        *(("", group) for group in solved["industry_group"]),
    }
    return [
        _about(
            "swing.states" if state else "swing.changes",
            f"The set change for {' '.join(filter(None, [state, group or 'classes in no group']))} changes"
            " nothing: no such group has present rates.",
        )
        for state, own in ({"": swing.changes} | swing.states).items()
        for group in own
        if (state, group) not in known
    ]


def idle_settings(conversion: Conversion, rating: Rating, basis: Basis, has_cases: bool) -> list[Notice]:
    settings, rules = basis.settings, basis.settings.credibility
    found = idle_swings(settings.swing, rating.swings) if settings.swing and len(rating.rates) else []
    if settings.case_limit and not conversion.exhibit["excess"].any():
        cause = "no reported case reaches it" if has_cases else "there are no case reports"
        found.append(_about("case_limit", f"The case limit changes nothing: {cause}."))
    weighs = rules.method in ("standard", "three_way")
    if not weighs and rules.model_copy(update={"method": "none"}) != Credibility():
        found.append(
            _about("credibility.standard", "The standards for credibility change nothing under this formula.")
        )
    if not settings.converted_by("differential") and settings.differential != Differential():
        found.append(
            _about(
                "differential.formula",
                "The differential's settings change nothing: no division is converted so.",
            )
        )
    if len(basis.relativities) and (len(basis.states) > 1 or rules.method not in ("three_way", "capped")):
        message = (
            "The countrywide relativities change nothing: they are for one state, under three-way or capped"
            " credibility."
        )
        found.append(_about("credibility.method", message))
    if settings.assigned_risk and not settings.loss_costs:
        message = (
            "No assigned risk rate is published: it is a multiple of a loss cost, and these are full rates."
        )
        found.append(_about("loss_costs", message))
    if basis.periods and not basis.factors["factor"].isin(["trend", "projection"]).any():
        message = (
            "The rate period changes nothing yet: no trend or projection factor carries the experience to it."
        )
        found.append(_about("rate_period.effective", message))
    return found


def cliffs(basis: Basis) -> list[Notice]:
    """A band's value goes on the whole pure premium, so where it falls a dearer class can pay less."""
    found = []
    loadings = in_use(basis)
    for topic, name, rows in (
        ("factors", "factor", basis.factors),
        ("loadings", "item", loadings[loadings["how"] != "graded_share"]),
    ):
        banded = rows[is_banded(rows)].sort_values("band_from")
        for _, own in (
            banded.groupby([key for key in (name, "state", "class_code", "loss") if key in rows])
            if len(banded)
            else ()
        ):
            falls = [
                later
                for earlier, later in pairwise(own.to_dict("records"))
                if later["value"] < earlier["value"]
            ]
            for row in falls[:1]:
                advice = " A graded share has no such edge." if row.get("how") == "share_of_rate" else ""
                message = (
                    f"The {row[name]} for {describe(row)} is below the band before it, so a dearer class can"
                    f" pay less.{advice}"
                )
                found.append(Notice(topic, message, {"rows": str(row["id"])}))  # type: ignore[arg-type]
    return found


def idle_notices(factors: dict[int, str], loadings: dict[int, str], basis: Basis) -> list[Notice]:
    """One for the typed factors, and one for the loadings."""
    found = []
    for topic, name, rows, idle in (
        ("factors", "factor", basis.factors[basis.factors["worksheet"] == ""], factors),
        ("loadings", "item", basis.loadings[basis.loadings["worksheet"] == ""], loadings),
    ):
        if own := rows[rows["id"].isin(list(idle))].to_dict("records"):
            first, more = (
                own[0],
                f" Nor do {len(own) - 1:,} more." if len(own) > 2 else " Nor does one more." * (len(own) - 1),
            )
            what = f"{first[name].replace('_', ' ')} {topic[:-1]} for {describe(first)}"
            message = f"The {what} changes no rate. {idle[first['id']]}.{more}"
            found.append(Notice(topic, message, {"rows": ",".join(str(row["id"]) for row in own[:200])}))  # type: ignore[arg-type]
    return found
