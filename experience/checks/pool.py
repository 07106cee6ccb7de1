"""A file's cards beside those already accepted, as arrays. Joining half a million cards by text is slow."""

from functools import cached_property

import numpy as np
import pandas as pd

from experience.kinds import FIGURES, LOSSES, REPORT_KEY
from ratecouncil.formats import figure

from .context import Context
from .spread import Array

DOLLAR = 100
SERIES = REPORT_KEY[:3]


def money(cents: float) -> str:
    return figure(cents / DOLLAR, 2).removesuffix(".00")


class Pool:
    """`cards` are the file's, then the accepted ones that it does not replace."""

    def __init__(self, rows: pd.DataFrame, context: Context) -> None:
        accepted = context.cards if len(context.cards) else rows.iloc[:0]
        names = [*REPORT_KEY, "class_code", *FIGURES]
        both = rows
        if len(accepted):
            texts = dict.fromkeys(["carrier", "state", "class_code"], "str")
            both = pd.concat(
                [rows, accepted[names].astype(texts | dict(rows[FIGURES].dtypes)).assign(sheet="", row=0)],
                ignore_index=True,
            )
        (carrier, self.carriers), (state, states), (code, codes) = (
            pd.factorize(both[name]) for name in ("carrier", "state", "class_code")
        )
        year = both["policy_year"].to_numpy("int64")
        # A gap of one between carriers' states, so that the year before the first is nobody's.
        series = (carrier * len(states) + state) * (year.max() - year.min() + 2) + year - year.min()
        own = np.arange(len(both)) < len(rows)
        kept = own | ~np.isin(series, np.unique(series[own])) if len(accepted) else own
        self.cards, self.replaced = (both[kept], both[~kept]) if len(accepted) else (both, both.iloc[:0])
        self._codes, key = len(codes), series * len(codes) + code
        self._key, self._replaced_keys = key[kept], key[~kept]
        self.own, self.carrier, self.state, self.year = own[kept], carrier[kept], state[kept], year[kept]
        self.cell = self.state * len(codes) + code[kept]
        number, series = self.cards["report"].to_numpy("int64"), pd.factorize(series[kept])[0]
        self.report = pd.factorize(series * 1000 + number)[0]
        highest = np.zeros(series.max() + 1, "int64")
        np.maximum.at(highest, series, number)
        # Of several reports in the file, the highest would count.
        self.counts = number == highest[series]
        self.per_unit = codes.isin(context.per_unit)[code[kept]]
        rates = np.full((len(states) + 1, len(codes) + 1), np.nan)
        if len(context.rates):
            at = (
                known.get_indexer(context.rates[name])
                for known, name in ((states, "state"), (codes, "class_code"))
            )
            rates[tuple(at)] = context.rates["rate"].astype("float64")
        # For each dollar, head or hour.
        self.rate = rates[self.state, code[kept]] / np.where(self.per_unit, 1, 100)

    def __getitem__(self, name: str) -> Array:
        """With no copy: an amount is in whole cents, and a count is NaN where it is not reported."""
        return self._losses if name == "losses" else self.cards[name].to_numpy()

    @cached_property
    def _losses(self) -> Array:
        return sum(self[name] for name in LOSSES)

    @cached_property
    def _year_before(self) -> Array:
        counting = np.flatnonzero(self.counts)
        found = pd.Index(self._key[counting]).get_indexer(self._key - self._codes)
        return np.where(found < 0, -1, counting[found])

    def last_year(self, values: Array) -> Array:
        """Each card's value in the year before, or NaN."""
        return np.append(values, np.nan)[self._year_before]

    @cached_property
    def _report_before(self) -> Array:
        return pd.Index(self._replaced_keys).get_indexer(self._key)

    def before(self, name: str) -> Array:
        """Each card's figure in the report that it replaces, or NaN."""
        return np.append(self.replaced[name].to_numpy("float64"), np.nan)[self._report_before]
