"""Capped credibility on a revision's national experience, division by division."""

import numpy as np
import pandas as pd

from . import capped
from .inputs import Basis
from .notices import Notice

# A column for each policy year, with the dollars above its cap.
TAKEN = "taken:"
STRUCTURE = ["division", "a", "b", "dispersion", "shape", "years_capped", "share_taken"]
# The least that is worth calling a cap, in dollars.
NOTICEABLE = 0.5


def _relativities(classes: pd.DataFrame, division: str, volume: pd.DataFrame, basis: Basis) -> np.ndarray:
    """What each class is taken to cost beforehand, on the scale of the losses.

    That is its countrywide relativity, if it has one. Otherwise it is the mean of those rated on its unit.
    """
    # Half the smallest loss keeps a unit with no losses at all above nothing.
    least = volume.loc[volume["losses"] > 0, "losses"].min() / 2
    units = volume.groupby(classes["exposure"].replace("", "payroll")).transform("sum")
    found = units["losses"].clip(lower=least) / units["payroll"].where(units["payroll"] > 0)
    if len(basis.states) == 1:
        rows = basis.relativities[basis.relativities["relativity"] > 0]
        rows = rows[rows["division"] == (division if (rows["division"] == division).any() else "")]
        given = rows.set_index("class_code")["relativity"].reindex(classes.index)
        given = given.mask(classes.index.isin(basis.per_unit))
        known = volume[given.notna()]
        if known["losses"].sum() > 0:
            given *= known["losses"].sum() / (known["payroll"] * given).sum()
            sums = pd.DataFrame({"payroll": known["payroll"], "product": known["payroll"] * given})
            sums = sums.groupby(classes["hazard_group"]).transform("sum")
            fellows = (sums["product"] / sums["payroll"]).mask(classes.index.isin(basis.per_unit))
            found = given.fillna(fellows).fillna(found)
    return found.to_numpy("float64")


def capped_figures(exhibit: pd.DataFrame, basis: Basis) -> tuple[pd.DataFrame, pd.DataFrame, list[Notice]]:
    """A row per division and class, in their order; each division's structure; and what could not be done."""
    settings, classes = basis.settings, basis.classes.set_index("code").sort_index()
    year, years = pd.factorize(exhibit["policy_year"], sort=True)
    codes = exhibit["class_code"].cat
    place = classes.index.get_indexer(codes.categories)[codes.codes] * len(years) + year

    def table(column: str) -> np.ndarray:
        return np.bincount(place, exhibit[column], len(classes) * len(years)).reshape(
            len(classes), len(years)
        )

    payroll, rated = table("basic_payroll").clip(min=0), (classes["merged_into"] == "").to_numpy()
    figures, structures, notices = [], [], []
    for name, title in settings.titles.items():
        losses = table(f"basic:{name}")
        volume = pd.DataFrame(
            {"payroll": payroll.sum(axis=1), "losses": (losses.clip(min=0) * (payroll > 0)).sum(axis=1)},
            classes.index,
        )
        relativity = _relativities(classes, name, volume, basis)
        used = rated & (relativity > 0)
        group = pd.factorize(classes["hazard_group"][used], sort=True)[0]
        fit = capped.fit(losses[used], payroll[used], group, relativity[used])
        own = pd.DataFrame(index=classes.index[used])
        if fit:
            taken = np.where(fit.taken >= NOTICEABLE, fit.taken, 0.0)
            indexed = payroll[used] @ fit.index
            expected = indexed * (fit.weight * fit.own + (1 - fit.weight) * fit.prior)
            own = own.assign(
                weight=fit.weight,
                credible=100 * fit.own,
                complement=100 * fit.prior,
                restored=fit.restored,
                indexed=indexed,
                # Negative years, and losses with no payroll.
                aside=losses[used].sum(axis=1) - volume["losses"][used],
                of_group=expected / np.bincount(group, expected).clip(min=1e-300)[group],
                **{f"{TAKEN}{one}": column for one, column in zip(years, taken.T, strict=True)},
            )
            shares = np.count_nonzero(taken), taken.sum() / losses.sum()
            structures.append((name, fit.a, fit.b, fit.dispersion, fit.shape, *shares))
        if not fit and len(exhibit):
            message = f"{title} has no losses to weigh, so capped credibility leaves it the plain indication."
            notices.append(Notice("settings", message, {"setting": "credibility.method"}))
        elif fit and np.isnan(fit.a):
            message = (
                f"{title}: no class with losses has two years, so nothing is capped, and each class's own"
                " experience gets nearly full weight."
            )
            notices.append(Notice("settings", message, {"setting": "credibility.method"}))
        figures.append(own.reindex(classes.index))
    return pd.concat(figures, ignore_index=True), pd.DataFrame(structures, columns=STRUCTURE), notices


def with_capped(rows: pd.DataFrame, figures: pd.DataFrame, places: int) -> pd.DataFrame:
    """The national rows with their `formula`, which is `raised` where it would round to nothing."""
    rows = rows.assign(**{"restored": np.nan, "credible": np.nan} | dict(figures.items()))
    # A class that could not be fitted keeps its plain indication, if it has one.
    weight = rows["weight"].fillna(rows["pure_premium"].notna().astype("float64"))
    worked = (weight * rows["credible"] + (1 - weight) * rows["complement"]) * rows["restored"]
    least = 0.5 / 10**places
    return rows.assign(
        weight=weight, raised=worked < least, formula=worked.clip(lower=least).fillna(rows["pure_premium"])
    )


def years_capped(row: dict[str, float]) -> dict[int, float]:
    """Of a national row: each capped year, and the dollars that its cap took."""
    return {
        int(name.removeprefix(TAKEN)): value
        for name, value in row.items()
        if name.startswith(TAKEN) and value > 0
    }
