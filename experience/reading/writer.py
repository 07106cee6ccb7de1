"""A clean table back to text, in the form that the reader takes as strict and escaped."""

from decimal import Decimal

import pandas as pd

from ratecouncil.csv_text import csv_text, guarded

from .numbers import LARGE_CHANGE
from .schema import TEXT_TYPES, Field, Schema


def plain_number(value: Decimal | float) -> str:
    """No exponent and no trailing zeros, so that a spreadsheet and the reader agree."""
    return f"{Decimal(str(value)).normalize() + 0:f}"


def _change(value: Decimal | float) -> str:
    """Written bare, a large one would be refused as a factor."""
    change = Decimal(str(value))
    if abs(change) < LARGE_CHANGE:
        return plain_number(change)
    return f"{'+' if change > 0 else ''}{plain_number(change * 100)}%"


FRACTIONS = pd.Series([f".{cents:02}".rstrip("0").rstrip(".") for cents in range(100)])


def dollars(cents: pd.Series) -> pd.Series:
    whole = cents.fillna(0).astype("int64")
    sign = pd.Series("", cents.index, dtype="str").mask(whole < 0, "-")
    fraction = pd.Series(FRACTIONS.array.take((whole.abs() % 100).to_numpy()), cents.index)
    text = sign + (whole.abs() // 100).astype("str") + fraction.astype("str")
    return text.mask(cents.isna(), "")


def as_text(values: pd.Series, field: Field) -> pd.Series:
    if field.type == "money":
        return dollars(values)
    if field.type in ("count", "year"):
        return values.astype("Int64").astype("str").fillna("")
    if field.type == "flag":
        return values.map({True: "yes", False: "no"})
    if field.type == "number":
        write = _change if field.percent == "change" else plain_number
        return values.map(write, na_action="ignore").astype("str").fillna("")
    return values.astype("str").fillna("")


def _cells(values: pd.Series, field: Field) -> list[str]:
    texts = as_text(values, field)
    if field.type in TEXT_TYPES:
        places, distinct = pd.factorize(texts)
        texts = distinct.map(guarded).take(places)
    return list(texts.tolist())


def write_table(rows: pd.DataFrame, schema: Schema, columns: list[str] | None = None) -> bytes:
    names = columns or schema.columns
    pieces = [csv_text([names]).encode()]
    for start in range(0, len(rows), 100_000):
        chunk = rows.iloc[start : start + 100_000]
        cells = zip(*(_cells(chunk[name], schema[name]) for name in names), strict=True)
        pieces.append(csv_text(cells).encode())
    return b"".join(pieces)


def columns_in_use(rows: pd.DataFrame, schema: Schema, also: frozenset[str] = frozenset()) -> list[str]:
    """Leave out optional figures that are blank or zero throughout, such as unreported kinds."""

    def used(field: Field) -> bool:
        values = rows[field.name]
        if field.required or field.name in also or field.name == "report":
            return True
        # Where an amount may be blank, a zero is something said.
        zero_is_blank = field.type == "money" and (field.default == 0 or values.dtype != "Int64")
        return bool(values.any() if zero_is_blank else values.notna().any())

    return [name for name in schema.columns if name in rows and used(schema[name])]
