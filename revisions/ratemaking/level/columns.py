"""A table as plain arrays. On one state's few rows, each step in pandas is nearly all overhead."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from revisions.ratemaking.derive.year_levels import in_pairs
from revisions.ratemaking.sums import add_up


class Columns(dict[str, np.ndarray]):
    """Arrays of one length, by name."""

    @classmethod
    def of(cls, rows: "Rows", *names: str) -> "Columns":
        """Those that are named, or else all."""
        if isinstance(rows, Columns):
            return cls({name: rows[name] for name in names or rows})
        return cls({name: rows[name].to_numpy() for name in names or rows.columns.tolist()})

    @classmethod
    def paired(cls, rows: pd.DataFrame, *names: str) -> "Columns":
        return cls(in_pairs(rows, *names))

    @classmethod
    def joined(cls, tables: Sequence["Columns"]) -> "Columns":
        """One below another, with the columns of the first."""
        return cls({name: np.concatenate([table[name] for table in tables]) for name in tables[0]})

    @classmethod
    def sums(cls, years: np.ndarray, **amounts: np.ndarray) -> "Columns":
        """By year, in order. A blank amount leaves its sum blank."""
        distinct, place = np.unique(years, return_inverse=True)
        return cls(
            year=distinct, **{name: add_up(place, len(distinct), own) for name, own in amounts.items()}
        )

    def assign(self, **columns: np.ndarray) -> "Columns":
        return Columns(self | columns)

    def take(self, which: np.ndarray) -> "Columns":
        """By a mask, or by positions."""
        return Columns({name: own[which] for name, own in self.items()})

    def having(self, name: str) -> "Columns":
        return self.take(~np.isnan(self[name]))

    def within(self, name: str, wanted: Iterable[Any]) -> "Columns":
        return self.take(among(self[name], wanted))

    def at(self, key: str, wanted: np.ndarray) -> "Columns":
        """A row for each that is wanted, blank where there is none."""
        known = {each: place for place, each in enumerate(self[key].tolist())}
        places = np.array([known.get(each, -1) for each in wanted.tolist()], "int64")
        if (places >= 0).all():
            return self.take(places)
        blank = {
            name: np.full((1, *own.shape[1:]), False if own.dtype == bool else np.nan)
            for name, own in self.items()
        }
        return Columns.joined([self, Columns(blank)]).take(places).assign(**{key: wanted})

    def groups(self, key: str) -> dict[Any, "Columns"]:
        places: dict[Any, list[int]] = {}
        for place, each in enumerate(self[key].tolist()):
            places.setdefault(each, []).append(place)
        return {each: self.take(np.array(places[each])) for each in sorted(places)}

    def tuples(self, *names: str) -> list[tuple[Any, ...]]:
        return list(zip(*(self[name].tolist() for name in names), strict=True))

    def index(self, *keys: str) -> pd.Index:
        if len(keys) == 1:
            return pd.Index(self[keys[0]], name=keys[0])
        codes, levels = zip(*(pd.factorize(self[key], sort=True) for key in keys), strict=True)
        return pd.MultiIndex(levels, codes, names=keys, verify_integrity=False)

    def frame(self, *keys: str) -> pd.DataFrame:
        return pd.DataFrame({name: own for name, own in self.items() if name not in keys}, self.index(*keys))


Rows: TypeAlias = pd.DataFrame | Columns


def among(values: np.ndarray, wanted: Iterable[Any]) -> np.ndarray:
    known = set(wanted.tolist() if isinstance(wanted, np.ndarray) else wanted)
    return np.array([each in known for each in values.tolist()], bool)


def filled(values: np.ndarray, other: np.ndarray | float = 0.0) -> np.ndarray:
    return np.where(np.isnan(values), other, values)


def only(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Blank elsewhere."""
    return np.where(where, values, np.nan)


def over(above: np.ndarray, below: np.ndarray | float) -> np.ndarray:
    """With no warning where the divisor is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return above / below
