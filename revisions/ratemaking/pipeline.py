"""The steps in order, in two halves: a change of selection repeats only the second."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ratecouncil.formats import spoken

from . import balance, swing
from .call_alone import at_present_rates, priced_alone
from .chance import dispersions
from .combine import Experience, combine
from .convert import convert
from .credibility import attach_provisional, national_figures
from .exhibit import by_division, experienced, figures_of, totals
from .factor_checks import doubtful_factors, rounded_away
from .factors import is_banded
from .inputs import Basis
from .load import finish, load
from .matching import positions, rows_for, take
from .notices import Notice, name_each
from .outputs import Conversion, Rating, check_columns
from .present import attach_present, national_present
from .project import PROJECTION_FACTORS, attach_projection, final_pure_premiums, project
from .select import PART, parts_to_rate, select
from .state_level import to_state_level
from .sums import sum_by
from .three_way import attach_complements
from .translate import attach_translation, translate, translation_factors, translation_notices, untranslated

Progress = Callable[[float, str], None]


def unwatched(done: float, step: str) -> None:
    """The progress of work that nobody is following."""


def convert_experience(
    cards: pd.DataFrame,
    basis: Basis,
    cases: pd.DataFrame | None = None,
    progress: Progress = unwatched,
) -> Conversion:
    progress(0.2, "Combining carriers")
    combined = combine(cards, basis, cases)
    progress(0.35, "Converting to the basic level")
    return from_state_level(to_state_level(combined, basis.factors, basis.following_wages), basis, progress)


def from_state_level(experience: Experience, basis: Basis, progress: Progress = unwatched) -> Conversion:
    converted = convert(experience, basis)
    progress(0.55, "Drawing up the exhibits")
    exhibit = by_division(converted.cells, converted.losses, basis.settings)
    by_state = sum_by(exhibit, ["class_code", "state", "conversion_group"], figures_of(exhibit))
    translations = translation_factors(by_state, basis)
    parts = _with_factors(_with_experience(parts_to_rate(basis), by_state, basis), translations, basis)
    parts = attach_present(parts, by_state, basis)
    parts, national, structures, notices = _with_formulas(parts, exhibit, basis)
    conversion = Conversion(
        cells=converted.cells,
        losses=converted.losses,
        differentials=converted.differentials,
        basis_classes=converted.basis_classes,
        exhibit=exhibit,
        national=national,
        structures=structures,
        dispersions=dispersions(exhibit, basis),
        translations=translations,
        parts=parts,
        notices=[
            *converted.notices,
            *doubtful_factors(basis),
            *rounded_away("conversion", converted.differentials),
            *notices,
        ],
    )
    check_columns(conversion, basis.settings.division_names)
    return conversion


def make_rates(conversion: Conversion, selections: pd.DataFrame, basis: Basis) -> Rating:
    parts = _translated(conversion.parts, conversion, selections, basis)
    unrated = untranslated(parts)["state"].unique()
    test = balance.corrections(balance.extend(parts), basis.settings)
    parts, rates = _loaded(parts, test, basis)
    rates = rates[~rates["state"].isin(unrated)].reset_index(drop=True)
    swings = (
        swing.solve(rates, basis.settings.swing) if basis.settings.swing else pd.DataFrame({"solved": []})
    )
    test = test[
        test["state"].isin(parts.loc[parts["experienced"], "state"].unique()) & ~test["state"].isin(unrated)
    ]
    used = used_translations(conversion, parts)
    notices = [
        *translation_notices(parts, used),
        *rounded_away("translation", used),
        *balance.balance_notices(test),
        *swing.swing_notices(swings),
        *[
            Notice("classes", f"Class {code} is merged or discontinued, so its selections are unused.")
            for code in sorted(
                set(selections["class_code"].unique()) - set(parts["class_code"].cat.categories)
            )
        ],
        *name_each(
            parts[parts["selected"] < 0].drop_duplicates(["class_code", "division"]),
            lambda row: Notice(
                "class",
                f"Class {row.class_code} has negative {spoken(row.division)} losses, and so a negative"
                " provisional pure premium.",
                {"class_code": row.class_code},
            ),
        ),
    ]
    rates = _finished(rates, swings, basis)
    notices += name_each(
        rates[(rates["rate"] == 0) & (rates["unrounded"] > 0)],
        lambda row: Notice(
            "class",
            f"The rate of class {row.class_code} in {row.state} rounds to nothing. Give rates more decimals,"
            " or select a higher figure.",
            {"class_code": row.class_code, "state": row.state},
        ),
    )
    rating = Rating(parts, test, swings, rates, notices)
    check_columns(rating, basis.settings.division_names)
    return rating


def preview_rates(
    conversion: Conversion,
    rating: Rating,
    codes: list[str],
    selections: pd.DataFrame,
    basis: Basis,
    unweighed: Callable[[pd.DataFrame], np.ndarray] | None = None,
) -> pd.DataFrame:
    """The rates that some classes would get from these selections, each with its `selected` total.

    Their effect on each state's correction is included, and so is that on the swing limits. `unweighed`
    picks parts whose effect is left out, and a rate says whether its own was.
    """
    before, width = rows_for(rating.parts, codes), len(basis.settings.divisions)
    weighed = parts = _translated(before, conversion, selections, basis)
    left_out = np.zeros(len(parts), bool)
    if unweighed:
        old, new = (each["state_pure_premium"].to_numpy() for each in (before, parts))
        moved = ~np.isclose(old, new, 0, 0, equal_nan=True) | (before["local"] != parts["local"]).to_numpy()
        left_out = (moved & unweighed(parts)).reshape(-1, width).any(axis=1).repeat(width)
    if left_out.any():
        kept = ("state_pure_premium", "local", *PROJECTION_FACTORS)
        weighed = parts.assign(**{name: np.where(left_out, before[name], parts[name]) for name in kept})
    test = balance.corrections(balance.exchanged(rating.balance, before, weighed), basis.settings)
    selected = parts["selected"].to_numpy().reshape(-1, width).sum(axis=1)
    rates = _loaded(parts, test, basis)[1].assign(selected=selected, unweighed=left_out[::width])
    rated, swings = rating.rates["state"].unique(), rating.swings
    if basis.settings.swing:
        # The limits centre on the industry group's change, and a new correction moves all of its classes.
        rest = rating.parts["industry_group"].isin(before["industry_group"].unique())
        fellows = _loaded(rating.parts[rest & ~rating.parts["class_code"].isin(codes)], test, basis)[1]
        group = pd.concat([rates if weighed is parts else _loaded(weighed, test, basis)[1], fellows])
        swings = swing.solve(group[group["state"].isin(rated)], basis.settings.swing)
    return _finished(rates[rates["state"].isin(rated)], swings, basis)


def others_moves(
    conversion: Conversion, rating: Rating, codes: list[str], selections: pd.DataFrame, basis: Basis
) -> np.ndarray:
    """How far these selections would move each other class's rate, before it is rounded."""
    if not (basis.settings.balance or basis.settings.swing):
        return np.zeros(0)
    before = rows_for(rating.parts, codes)
    parts = _translated(before, conversion, selections, basis)
    if all(parts[name].equals(before[name]) for name in ("selected", "local")):
        return np.zeros(0)
    test = balance.corrections(balance.exchanged(rating.balance, before, parts), basis.settings)
    rest = rating.parts[~rating.parts["class_code"].isin(codes)]
    rates = pd.concat([_loaded(each, test, basis)[1] for each in (rest, parts)], ignore_index=True)
    rates = rates[rates["state"].isin(rating.rates["state"].unique())]
    swings = swing.solve(rates, basis.settings.swing) if basis.settings.swing else rating.swings
    old, new = (
        each.loc[~each["class_code"].isin(codes), "unrounded"].to_numpy()
        for each in (rating.rates, _finished(rates, swings, basis))
    )
    return np.asarray(new[old > 0] / old[old > 0] - 1)


def provisional_from(exhibit: pd.DataFrame, parts: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """Some of a run's parts, with the figures that other years or another method would give them."""
    return _with_formulas(_with_experience(parts, exhibit, basis), exhibit, basis)[0]


def used_translations(conversion: Conversion, parts: pd.DataFrame) -> pd.DataFrame:
    """The computed translation factors that no entered one wholly overrides."""
    return conversion.translations[conversion.translations.index.isin(parts["translation_computed"].unique())]


def _with_formulas(
    parts: pd.DataFrame, exhibit: pd.DataFrame, basis: Basis
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, list[Notice]]:
    rules, present = basis.settings.credibility, national_present(parts, basis)
    if rules.method == "three_way":
        parts = attach_complements(parts, exhibit, basis)
        level = national_present(
            parts.assign(present=parts["present_level"]), replace(basis, present=basis.present[:0])
        )
        present = present.merge(level.rename(columns={"present": "present_level"}), how="left")
    national, structures, notices = national_figures(exhibit, present, basis)
    parts = at_present_rates(attach_provisional(parts, national, rules), basis)
    if len(basis.states) == 1 and (rules.method == "three_way" or priced_alone(parts, basis).any()):
        # One state has one formula, whichever scope a selection is made in.
        place = positions(parts, national, class_code="class_code", division="division")
        formula = parts.reindex(columns=["provisional", "state_weight"], fill_value=0.0)
        national.loc[place, ["formula", "weight"]] = formula.to_numpy()
    return parts, national, structures, notices


def _with_experience(parts: pd.DataFrame, exhibit: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    sums = totals(exhibit, PART[:2])
    place = positions(parts, sums, class_code="class_code", state="state")
    division, own = parts["division"].cat.codes.to_numpy(), {}
    for level in ("state", "basic"):
        losses = [take(sums[f"{level}:{name}"], place, 0.0) for name in basis.settings.division_names]
        own[f"{level}_payroll"] = take(sums[f"{level}_payroll"], place, 0.0)
        own[f"{level}_losses"] = np.array(losses)[division, np.arange(len(parts))]
    return parts.assign(**own, experienced=parts["state"].isin(experienced(sums)))


def _with_factors(parts: pd.DataFrame, translations: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    parts = attach_translation(parts, translations, basis)
    parts["translation"] = parts["translation"].mask(priced_alone(parts, basis), 1.0)
    return attach_projection(parts, basis.factors)


def _translated(
    parts: pd.DataFrame, conversion: Conversion, selections: pd.DataFrame, basis: Basis
) -> pd.DataFrame:
    # Other states' selections are at the basic level, to which a state with no cards has no factor.
    apart = priced_alone(parts, basis) if len(basis.states) > 1 else None
    parts = select(parts, selections, basis.settings.pure_premium_places, apart)
    if is_banded(basis.factors).any():
        # A band goes by the class's whole selected pure premium, which is only now known.
        size = parts.groupby(PART[:2])["selected"].transform("sum")
        parts = _with_factors(parts.assign(size=size), conversion.translations, basis)
    return translate(parts)


def _loaded(parts: pd.DataFrame, test: pd.DataFrame, basis: Basis) -> tuple[pd.DataFrame, pd.DataFrame]:
    parts = project(balance.correct(parts, test))
    return parts, load(final_pure_premiums(parts, len(basis.settings.divisions)), basis)


def _finished(rates: pd.DataFrame, swings: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    limits = basis.settings.swing
    held = swing.hold(rates, swings, limits) if limits else rates.assign(unrounded=rates["loaded"])
    return finish(held, basis.settings)
