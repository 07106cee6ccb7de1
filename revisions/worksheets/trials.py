"""A revision's basis as it would be with an indication applied. Nothing is stored."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from revisions.models.revisions import FACTOR_KEY, LOADING_KEY
from revisions.ratemaking.inputs import Basis, conform
from revisions.ratemaking.settings import merged, parse_settings
from revisions.runs.inputs import factors_frame, laid_over

from .outcome import Indication


def with_indication(basis: Basis, name: str, indication: Indication, rivals: Collection[str] = ()) -> Basis:
    """Its rows take the place of all that the worksheet and its rivals gave before."""

    def laid(stored: pd.DataFrame, rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
        kept = stored[~stored["worksheet"].isin([name, *rivals])]
        both = laid_over(kept, rows.assign(worksheet=name), key)
        return both.assign(id=both.index + 1)

    loadings = basis.loadings[~basis.loadings["item"].str.casefold().isin(indication.retires)]
    return replace(
        basis,
        settings=parse_settings(merged(basis.settings.model_dump(), indication.settings)),
        factors=laid(basis.factors, factors_frame(pd.DataFrame(indication.factors)), FACTOR_KEY),
        loadings=laid(loadings, conform("loadings", pd.DataFrame(indication.loadings)), LOADING_KEY),
    )
