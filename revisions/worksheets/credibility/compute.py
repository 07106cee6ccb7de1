import math
from dataclasses import dataclass

import pandas as pd

from revisions.ratemaking.credibility import METHODS, national_figures
from revisions.ratemaking.matching import positions, take
from revisions.ratemaking.pipeline import provisional_from
from revisions.ratemaking.present import national_present
from revisions.worksheets.base.given import Given
from revisions.worksheets.base.inputs import NotReadyError


@dataclass(frozen=True)
class Formulas:
    # For "buhlmann_straub" and "capped": by division, what each has fitted.
    fitted: dict[str, pd.DataFrame]
    # A row for each class, state and division, with each method's figure and its weight as "capped weight".
    figures: pd.DataFrame


def compute(given: Given) -> str:
    """The method in use. Choosing another needs no figure, so those are its `detail`."""
    if given.source.conversion.exhibit.empty:
        raise NotReadyError("There is no experience yet.")
    return str(given.source.settings.credibility.method)


def detail(given: Given) -> Formulas:
    exhibit, parts, fitted = given.source.conversion.exhibit, given.source.conversion.parts, {}
    figures = parts[["class_code", "state", "division"]].copy()
    for method in METHODS:
        basis = given.source.basis.with_credibility(method)
        own = provisional_from(exhibit, parts, basis)
        figures[method] = own["provisional"].to_numpy()
        if method in ("buhlmann_straub", "capped"):
            nation, fitted[method], _ = national_figures(exhibit, national_present(parts, basis), basis)
            place = positions(parts, nation, class_code="class_code", division="division")
            figures[f"{method} weight"] = take(nation["weight"], place, math.nan)
        elif method != "none":
            figures[f"{method} weight"] = own[
                "state_weight" if method == "standard" else "national_weight"
            ].to_numpy()
    return Formulas(fitted, figures)
