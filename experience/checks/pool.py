"""A file's cards beside those already accepted, as arrays. Joining half a million cards by text is slow."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from experience.kinds import COUNTS, FIGURES, LOSSES, REPORT_KEY
from ratecouncil.formats import figure

from .context import Context
from .spread import Array

DOLLAR = 100
SERIES = REPORT_KEY[:3]


def money(cents: float) -> str:
    return figure(cents / DOLLAR, 2).removesuffix(".00")


def _numbered(own: pd.Series, accepted: pd.Series) -> tuple[Array, pd.Index]:
    """As `pd.factorize` of the two together, without spelling out each accepted card's text."""
    (first, names), (rest, more) = pd.factorize(own), pd.factorize(accepted)
    names, more = pd.Index(names, dtype="str"), pd.Index(more, dtype="str")
    names = names.append(more[~more.isin(names)])
    return np.concatenate([first, names.get_indexer(more)[rest]]), names


def _blank(name: str) -> float:
    return np.nan if name in COUNTS else 0


class Pool:
    """Each array has the file's `rows`, then the accepted cards that the file does not replace."""

    def __init__(self, rows: pd.DataFrame, context: Context) -> None:
        accepted = context.cards if len(context.cards) else rows.iloc[:0]
        (carrier, self.carriers), (state, states), (code, codes) = (
            _numbered(rows[name], accepted[name]) for name in ("carrier", "state", "class_code")
        )
        year, number = (
            np.concatenate([each[name].to_numpy("int64") for each in (rows, accepted)])
            for name in ("policy_year", "report")
        )
        # A gap of one between carriers' states, so that the year before the first is nobody's.
        series = (carrier * len(states) + state) * (year.max() - year.min() + 2) + year - year.min()
        own = np.arange(len(series)) < len(rows)
        self.rows, self._accepted = rows, accepted
        self._columns: dict[str, Array] = {}
        self._gone = len(rows) + np.flatnonzero(np.isin(series[~own], np.unique(series[own])))
        replaced = accepted.iloc[self._gone - len(rows)].astype(rows[[*SERIES, "class_code"]].dtypes)
        self.replaced = replaced.assign(**{name: _blank(name) for name in FIGURES if name not in replaced})
        self._codes, key = len(codes), series * len(codes) + code
        self._key, self._replaced_keys = self._kept(key), key[self._gone]
        self.own, self.carrier, self.state, self.year, code, number = map(
            self._kept, (own, carrier, state, year, code, number)
        )
        self.cell = self.state * len(codes) + code
        series = pd.factorize(self._kept(series))[0]
        self.report = pd.factorize(series * 1000 + number)[0]
        highest = np.zeros(series.max() + 1, "int64")
        np.maximum.at(highest, series, number)
        # Of several reports in the file, the highest would count.
        self.counts = number == highest[series]
        self.per_unit = codes.isin(context.per_unit)[code]
        rates = np.full((len(states) + 1, len(codes) + 1), np.nan)
        if len(context.rates):
            at = (
                known.get_indexer(context.rates[name])
                for known, name in ((states, "state"), (codes, "class_code"))
            )
            rates[tuple(at)] = context.rates["rate"].astype("float64")
        # For each dollar, head or hour.
        self.rate = rates[self.state, code] / np.where(self.per_unit, 1, 100)

    def _kept(self, values: Array) -> Array:
        return np.delete(values, self._gone) if len(self._gone) else values

    def __getitem__(self, name: str) -> Array:
        """An amount is in whole cents, and a count is NaN where it is not reported."""
        if name not in self._columns:
            self._columns[name] = self.total(LOSSES) if name == "losses" else self._column(name)
        return self._columns[name]

    def _column(self, name: str) -> Array:
        own, accepted = self.rows[name].to_numpy(), self._accepted
        if not len(accepted):
            return own
        rest = (
            accepted[name].to_numpy(own.dtype) if name in accepted else np.full(len(accepted), _blank(name))
        )
        return self._kept(np.concatenate([own, rest]))

    def reported(self, names: Iterable[str]) -> list[str]:
        """Those that some card may have. Most calls use only a few of the kinds of injury."""
        return [name for name in names if name in self._reported]

    @cached_property
    def _reported(self) -> set[str]:
        accepted = set(self._accepted) if len(self._accepted) else set()
        counts = {name for name in COUNTS if self.rows[name].notna().any()}
        return accepted | counts | {name for name in LOSSES if self.rows[name].any()}

    def total(self, amounts: Iterable[str]) -> Array:
        return sum((self[name] for name in self.reported(amounts)), np.zeros(len(self.own), "int64"))

    @cached_property
    def _year_before(self) -> Array:
        counting = np.flatnonzero(self.counts)
        if self._key.max() < 20 * len(self._key):
            # A place for every key is several times faster than hashing them.
            places = np.full(self._key.max() + 1 + self._codes, -1, "int32")
            places[self._key[counting] + self._codes] = counting
            return places[self._key]
        found = pd.Index(self._key[counting]).get_indexer(self._key - self._codes)
        return np.where(found < 0, -1, counting[found])

    def last_year(self, values: Array) -> Array:
        """Each card's value in the year before, or NaN."""
        return np.append(values, np.nan)[self._year_before]

    @cached_property
    def _report_before(self) -> Array:
        return pd.Index(self._replaced_keys).get_indexer(self._key[: len(self.rows)])

    def before(self, *names: str) -> Array:
        """The sum of these figures of each card, in the report that it replaces, or NaN."""
        own = np.append(self.replaced[list(names)].to_numpy("float64").sum(axis=1), np.nan)[
            self._report_before
        ]
        return np.concatenate([own, np.full(len(self.own) - len(own), np.nan)])
