"""From what a person chose on a form to the selections that it means. Nothing is saved here."""

from dataclasses import asdict, dataclass, replace
from decimal import Decimal

import pandas as pd

from ratecouncil.frames import Row
from ratecouncil.refusal import RefusalError, require
from ratecouncil.rounding import round_half_up
from revisions.ratemaking.bases import NoFigureError, Recipe, Selected
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.inputs import from_rows
from revisions.ratemaking.pipeline import preview_rates
from revisions.ratemaking.select import LARGEST_PURE_PREMIUM
from revisions.runs.results import Results

from .standing import key_of

NEEDS_DETAILS = ("group", "analogy", "blend")


@dataclass(frozen=True)
class Proposal(Recipe):
    """`figure` is what the basis gives, unrounded. With no pure premium, it is a withdrawal."""

    pure_premium: float | None = None
    figure: float | None = None


def suggested_basis(results: Results, code: str, scope: str, division: str) -> str:
    """The first basis that gives a figure, in the order that the 1920 committee tried them."""
    tried = ("formula", "own", "present", "group", "schedule")
    figures = (
        (basis, results.figures.figure_if_any(Recipe(code, scope, division, basis))) for basis in tried
    )
    nothing = "judgment"
    for basis, figure in figures:
        # No losses so far is no proof of no hazard, so a wider figure is preferred to a zero.
        if figure is not None and figure > 0:
            return basis
        if figure == 0 and nothing == "judgment":
            nothing = basis
    return nothing


def proposal(results: Results, recipe: Recipe, typed: Decimal | None, selected: Selected) -> Proposal:
    """A typed figure that its basis does not give is a judgment, and is recorded as one."""
    places = results.settings.pure_premium_places
    title = results.settings.titles[recipe.division]
    recipe = replace(recipe, details=recipe.details if recipe.basis in NEEDS_DETAILS else "")
    require(
        recipe.basis != "local" or recipe.scope in results.states,
        "Local experience is for one state. Choose the state.",
    )
    if typed is None:
        require(recipe.basis != "judgment", f"{title}: type the pure premium that you judge right.")
        try:
            figure = results.figures.figure(recipe, selected)
        except NoFigureError as error:
            raise RefusalError(f"{title}: {error}") from None
        require(
            0 <= figure < LARGEST_PURE_PREMIUM,
            f"{title}: that basis gives {figure:.{places}f}, which cannot be a pure premium.",
        )
        return Proposal(**asdict(recipe), pure_premium=float(round_half_up(figure, places)), figure=figure)
    require(0 <= typed < LARGEST_PURE_PREMIUM, f"{title}: a pure premium is 0 or more, and under a million.")
    require(typed == round(typed, places), f"{title}: pure premiums have {places} decimals in this revision.")
    given = results.figures.figure_if_any(recipe, selected)
    if recipe.basis != "local" and (given is None or round_half_up(given, places) != float(typed)):
        recipe = replace(recipe, basis="judgment", details="")
        given = results.figures.figure_if_any(recipe, selected)
    return Proposal(**asdict(recipe), pure_premium=float(typed), figure=given)


def for_a_class(
    results: Results, chosen: list[tuple[Recipe, Decimal | None]], selected: Selected
) -> list[Proposal]:
    made = [proposal(results, recipe, typed, selected) for recipe, typed in chosen]
    if len(chosen) == len(results.settings.divisions) and all(
        recipe.basis == "present" for recipe, _ in chosen
    ):
        present = [results.figures.figure_if_any(recipe, selected) for recipe, _ in chosen]
        whole = sum(one.pure_premium or 0 for one in made)
        places = results.settings.pure_premium_places
        if None not in present and round_half_up(sum(filter(None, present)), places) == round_half_up(
            whole, places
        ):
            # The present pure premium is continued, and only divided afresh.
            return [
                replace(one, basis="present", figure=figure)
                for one, figure in zip(made, present, strict=True)
            ]
    return made


def states_have_a_say(results: Results) -> bool:
    return results.settings.credibility.method in ("standard", "three_way") and not results.sole_state


def with_state_formulas(
    results: Results, made: list[Proposal], standing: list[Row], wanted: bool
) -> list[Proposal]:
    """A national selection would silence each state's own credibility, so those figures go with it.

    State figures from an earlier formula are withdrawn, and a state's other exceptions are left alone.
    """
    if results.sole_state:
        # An earlier exception would stand in the way of the one selection that the class now has.
        chosen = {(one.class_code, one.division) for one in made if one.scope == NATIONAL}
        return made + [
            Proposal(row["class_code"], row["scope"], row["division"], row["basis"])
            for row in standing
            if row["scope"] != NATIONAL and (row["class_code"], row["division"]) in chosen
        ]
    if not states_have_a_say(results):
        return made
    bases = {key_of(row): row["basis"] for row in standing}
    more = []
    for one in (one for one in made if one.scope == NATIONAL):
        special = results.classes[one.class_code]["special_state"]
        for state, about in results.states.items():
            had, regional = (
                bases.get((one.class_code, scope, one.division)) for scope in (state, about["region"])
            )
            if had not in (None, "formula") or special not in ("", state):
                continue
            recipe = Recipe(one.class_code, state, one.division, "formula")
            figure = (
                results.figures.figure_if_any(recipe)
                if wanted and one.basis == "formula" and not regional
                else None
            )
            value = (
                None
                if figure is None or figure < 0
                else float(round_half_up(figure, results.settings.pure_premium_places))
            )
            if value not in (None, one.pure_premium):
                more.append(Proposal(**asdict(recipe), pure_premium=value, figure=figure))
            elif had:
                more.append(Proposal(**asdict(recipe)))
    return made + more


def rates_with(results: Results, codes: list[str], made: list[Proposal], standing: list[Row]) -> pd.DataFrame:
    """The rates of these classes if the proposals were saved over the selections that stand."""
    rows = {key_of(row): row for row in [*standing, *map(vars, made)]}
    kept = [{"status": "draft", **row, "id": 0} for row in rows.values() if row["pure_premium"] is not None]
    return preview_rates(
        results.conversion, results.rating, codes, from_rows("selections", kept), results.basis
    )
