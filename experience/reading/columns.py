"""Which field each column of a table holds."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from .heading_rows import Heading
from .headings import Vocabulary, same_heading
from .schema import IGNORE, Column, Options, Schema
from .sheet import Sheet, letter

MARKS = r"[A-Za-z*†‡#]{0,3}"


def columns_of(
    sheet: Sheet, heading: Heading, rows: pd.Index, vocabulary: Vocabulary, options: Options
) -> list[Column]:
    schema, columns = vocabulary.schema, []
    own = np.zeros(len(sheet.cells), bool)
    own[sheet.cells.index.get_indexer(rows)] = True
    for index in sheet.cells:
        name, filled = heading.names.get(index, ""), np.flatnonzero(own & sheet.filled[index].to_numpy())[:3]
        if name or len(filled):
            sample = tuple(sheet.cells[index].iloc[place][:200] for place in filled)
            columns.append(Column(sheet.name, index, letter(index), name[:500], sample=sample))
    for column in columns:
        if options.strict:
            column.field = column.heading if column.heading in schema.folder_columns else ""
        else:
            column.field, column.across = vocabulary.recognise(column.heading)
            column.across = column.across or vocabulary.across(column.heading)
    _apply_mapping(columns, options)
    if not options.strict:
        _find_marks(sheet, rows, columns, schema)
        if schema.settle:
            schema.settle(columns)
        for column in (one for one in columns if one.across):
            column.along = _along(column.across, columns, schema)
    return columns


def _along(across: str, columns: list[Column], schema: Schema) -> str:
    """Beside a column of years, the years across a triangle are those of its valuations."""
    if not across.isdecimal():
        return "valued"
    if "development" not in schema:
        return schema.year if len(across) == 4 else "valued"
    beside = any(column.field in schema.years for column in columns)
    return schema.year if len(across) == 4 and not beside else "development"


def mapped_columns(columns: list[Column], reference: str) -> list[Column]:
    """The columns that a user means by a heading or a letter. `$B` is always the letter.

    `$B=Rate` is column B wherever it has that heading.
    """
    if both := re.fullmatch(r"\$([A-Z]+)=(.*)", reference):
        return [column for column in columns if (column.letter, column.heading) == both.groups()]
    by_heading = [column for column in columns if same_heading(column.heading, reference)]
    if by_heading and not re.fullmatch(r"\$[A-Z]+", reference):
        return by_heading
    return [column for column in columns if column.letter == reference.upper().removeprefix("$")]


def _apply_mapping(columns: list[Column], options: Options) -> None:
    # A column's own letter wins over a heading that several may share.
    chosen = {
        column.index: name
        for reference, name in sorted(options.mapping.items(), key=lambda pair: pair[0].startswith("$"))
        for column in mapped_columns(columns, reference)
    }
    for column in columns:
        if column.index in chosen:
            column.field, column.chosen = chosen[column.index], True
        elif column.field in chosen.values() and not column.across:
            column.field = IGNORE


def _find_marks(sheet: Sheet, rows: pd.Index, columns: list[Column], schema: Schema) -> None:
    """Bureaus print a class's footnote letters in a column with no heading, just after its code."""
    for before, column in pairwise(columns):
        unheaded = "mark" in schema and before.field == schema.anchor and not (column.heading or column.field)
        if unheaded and before.heading and sheet.cells[column.index].loc[rows].str.fullmatch(MARKS).all():
            column.field = "mark"


def side_by_side(columns: list[Column], schema: Schema) -> list[tuple[list[Column], list[Column]]]:
    """Each block's own columns, and those that all share. A block begins where a field comes again."""
    blocks: list[list[Column]] = [[]]
    for column in columns:
        if column.read and any(
            (one.field, one.across) == (column.field, column.across) for one in blocks[-1]
        ):
            blocks.append([])
        blocks[-1].append(column)
    fields = [{column.field for column in block if column.read} for block in blocks]
    if len(blocks) == 1 or not all(schema.anchor in own and len(own) > 1 for own in fields):
        return [(columns, [])]
    later = set().union(*fields[1:])
    start = next(place for place, column in enumerate(blocks[0]) if column.field in later)
    shared = [column for column in blocks[0][:start] if column.read and not schema[column.field].measure]
    blocks[0] = [column for column in blocks[0] if column not in shared]
    return [(block, shared) for block in blocks]
