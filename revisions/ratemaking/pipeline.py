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
from .matching import positions, take
from .notices import Notice, name_each
from .outputs import Conversion, Rating, check_columns
from .present import attach_present, national_present
from .project import attach_projection, final_pure_premiums, project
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
    parts = with_selections(conversion.parts, conversion, selections, basis)
    unrated = untranslated(parts)["state"].unique()
    test = balance.corrections(balance.extend(parts), basis.settings)
    parts, rates = to_loaded_rates(parts, test, basis)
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
    rates = to_final_rates(rates, swings, basis)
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


def with_selections(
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


def to_loaded_rates(
    parts: pd.DataFrame, test: pd.DataFrame, basis: Basis
) -> tuple[pd.DataFrame, pd.DataFrame]:
    parts = project(balance.correct(parts, test))
    return parts, load(final_pure_premiums(parts, len(basis.settings.divisions)), basis)


def to_final_rates(rates: pd.DataFrame, swings: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    limits = basis.settings.swing
    held = swing.hold(rates, swings, limits) if limits else rates.assign(unrounded=rates["loaded"])
    return finish(held, basis.settings)
