"""A department's own factors, tried on a filing's frozen folder."""

import pandas as pd

from ratecouncil.formats import exact
from ratecouncil.frames import records
from ratecouncil.recent import Recent
from ratecouncil.refusal import RefusalError, require
from revisions.folder.files import read_zip
from revisions.models.revisions import FACTOR_KEY
from revisions.ratemaking.factor_checks import UNLIKELY
from revisions.ratemaking.factors import describe
from revisions.ratemaking.load import why_not_a_loading
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.project import scaled_projections
from revisions.runs.inputs import laid_over

from .frozen import FOLDER
from .models import Version
from .state_folder import Opened

RATE_LEVEL = "level"
_opened = Recent[Opened](4)


def opened(version: Version) -> Opened:
    return _opened.get(version.content_hash, lambda: Opened.of(read_zip(version.file(FOLDER).read())))


def figures_of(version: Version) -> dict[str, str]:
    """What can be changed or objected to. Conversion is left out: the selections already allow for it."""
    basis = opened(version).basis
    factors = basis.factors[~basis.factors["factor"].isin(["conversion", "average_value"])]
    return {
        RATE_LEVEL: "The rate level: multiply every projection factor",
        **{
            f"factors.{row['id']}": (
                f"{row['factor'].replace('_', ' ').capitalize()} for {describe(row).replace('_', ' ')}, filed"
                f" as {exact(row['value'], 3)}"
            )
            for row in records(factors)
        },
        **{
            f"loadings.{row['id']}": (
                f"Loading {row['item']} for {describe(row)}, filed as {exact(row['value'], 3)}"
            )
            for row in records(basis.loadings)
        },
    }


def in_words(version: Version, changes: dict[str, float]) -> str:
    named = figures_of(version)
    return "\n".join(
        f"{named[key]}{' by' if key == RATE_LEVEL else ': now'} {exact(value, 3)}"
        for key, value in changes.items()
    )


def modified_rates(version: Version, changes: dict[str, float]) -> pd.DataFrame:
    folder = opened(version)
    tables = {"factors": folder.basis.factors.copy(), "loadings": folder.basis.loadings.copy()}
    for key, value in changes.items():
        table, _, pk = key.partition(".")
        require(table == "loadings" or value > 0, "A factor must be above 0.")
        require(table == "loadings" or value < UNLIKELY, "A factor is a ratio: write 5% less as 0.95.")
        if key != RATE_LEVEL:
            own = tables[table]["id"] == int(pk)
            if table == "loadings" and (
                cause := why_not_a_loading(tables[table].loc[own, "how"].iloc[0], value)
            ):
                raise RefusalError(f"{cause.capitalize()}.")
            tables[table].loc[own, "value"] = value
    if RATE_LEVEL in changes:
        scaled = scaled_projections(tables["factors"], "", changes[RATE_LEVEL])
        tables["factors"] = laid_over(tables["factors"], scaled, FACTOR_KEY)
    try:
        rates = folder.rates(**tables)
    except CannotComputeError as error:
        raise RefusalError(str(error)) from None
    require((rates["rate"] >= 0).all(), "That gives a rate below 0.")
    return rates
