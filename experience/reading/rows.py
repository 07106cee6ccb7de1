"""A table's rows as text: which are data, and the mends that staff have asked for."""

import re

import pandas as pd

from experience.findings import Finding, Rule
from experience.kinds import EXPOSURE
from ratecouncil.formats import some, spoken

from .account import AS_READ, AS_TOTAL, SKIPPED, Reason
from .layout import Layout
from .mends import STRUCK
from .schema import ANY_COLUMN, Column, Reading
from .sheet import NOT_CALCULATED
from .spans import spans_in_words
from .totals import summable, total_rows
from .values import DITTO, Parser

SPLIT = re.compile(r"(^|,)\W?\d{1,3},\d{3}(\.\d+)?(,|$)")
UNCHECKED = Reason(SKIPPED, "taken for a total, though this table has nothing to add up")
BY_CODE = Reason(SKIPPED, "staff chose to skip the code")


def data_rows(reading: Reading, layout: Layout) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows to read, and those of totals. Every row of the table is entered in the account."""
    sheet, ledger = layout.sheet, layout.ledger
    columns, span = [c for c in layout.columns if c.read], [column.index for column in layout.columns]
    whole = len(layout.rows) == len(sheet.cells) - 1 and sheet.cells.index[0] not in layout.rows
    body = (sheet.cells.iloc[1:] if whole else sheet.cells.loc[layout.rows])[span]
    totals = body.iloc[:0]
    if not reading.options.strict:
        body = _mapped(reading, _unmerged(reading, layout, body), columns)
        is_total = total_rows(reading, body, columns)
        is_total &= ~body.index.isin(
            [int(row) for row, mark in reading.options.rows.get(sheet.name, {}).items() if mark == "read"]
        )
        body, totals = body[~is_total], body[is_total]
        ledger.enter(AS_TOTAL if summable(reading) else UNCHECKED, totals.index, span)
        totals = _calculated(reading, layout, totals)
        body = _filled(reading, body, columns)
    _check_widths(reading, layout, body.index, columns)
    if not reading.options.strict:
        body = _kept(reading, layout, body)
        _voice_doubts(reading, layout, body.index, columns)
    ledger.enter(AS_READ, body.index, span)
    return body, totals


def _unmerged(reading: Reading, layout: Layout, body: pd.DataFrame) -> pd.DataFrame:
    """A key merged down several rows belongs to each. An amount does not: it would count twice."""
    keys = {c.index for c in layout.columns if c.read and not reading.schema[c.field].measure}
    for (top, left), (bottom, _) in layout.sheet.merged:
        if left in keys and bottom > top and top in layout.sheet.cells.index and top > (layout.row or 0):
            body.loc[(body.index > top) & (body.index <= bottom), left] = layout.sheet.cells.at[top, left]
    return body


def _mapped(reading: Reading, body: pd.DataFrame, columns: list[Column]) -> pd.DataFrame:
    values = reading.options.values
    for column in columns if values else ():
        meanings = {**values.get(ANY_COLUMN, {}), **values.get(column.field, {})}
        texts = body[column.index].unique()
        wanted = {_bare(text): meant for text, meant in meanings.items()}
        if found := {
            text: wanted[_bare(text)] for text in (texts if meanings else ()) if _bare(text) in wanted
        }:
            cells = body[column.index]
            body[column.index] = cells.mask(cells.isin(list(found)), cells.map(found))
            said = some(
                (f"“{text}” as {f'“{meant}”' if meant else 'blank'}" for text, meant in found.items()), 20
            )
            reading.say(Finding(Rule.READ_AS, f"Read {said}.", column.sheet, None, column.place))
    return body


def _bare(text: str) -> str:
    """A spreadsheet makes 5 of 05."""
    return text.lstrip("0") or "0" if text.isdecimal() else text.casefold()


def _calculated(reading: Reading, layout: Layout, totals: pd.DataFrame) -> pd.DataFrame:
    stale = totals.apply(lambda cells: cells.str.startswith(NOT_CALCULATED)) if len(totals) else totals
    if len(totals) and stale.any(axis=None):
        rows = totals.index[stale.any(axis=1)]
        message = (
            f"The totals in {spans_in_words(rows)} are formulas that were never calculated, so they check"
            " nothing."
        )
        reading.say(Finding(Rule.DOUBTFUL, message, layout.sheet.name, int(rows[0])))
        return totals.mask(stale, "")
    return totals


def _filled(reading: Reading, body: pd.DataFrame, columns: list[Column]) -> pd.DataFrame:
    # Where each row is a kind of injury, the card's payroll and premium may be repeated on them.
    repeated = EXPOSURE if any(one.field == "kind" for one in columns) else []
    for column in (one for one in columns if one.field in repeated or not reading.schema[one.field].measure):
        cells = body[column.index]
        dittos = [
            text for text in cells.unique() if DITTO.fullmatch(text) and text not in reading.options.codes
        ]
        gaps = cells.isin([*dittos, *([""] if column.field in reading.options.filled else [])])
        if gaps.any():
            above = cells.mask(gaps | (cells == "")).ffill()
            body[column.index] = cells.mask(gaps & above.notna(), above)
            what = "Ditto marks take" if dittos else "Blanks take"
            reading.say(Finding(Rule.READ_AS, f"{what} the value above.", column.sheet, None, column.place))
    return body


def _kept(reading: Reading, layout: Layout, body: pd.DataFrame) -> pd.DataFrame:
    schema, options, sheet = reading.schema, reading.options, layout.sheet
    coded = next((c for c in layout.columns if c.read and schema[c.field].type == "code"), None)
    coded = layout.column(schema.anchor) if schema[schema.anchor].type == "code" else coded
    if not coded:
        return body
    texts = body[coded.index]
    marked = options.rows.get(sheet.name, {})
    struck = [
        row for row, at in sheet.struck if at == coded.index and not options.hidden and str(row) not in marked
    ]
    left = {STRUCK: pd.Series(body.index.isin(struck), body.index)}
    parser = Parser(schema[coded.field], options)
    if options.skipped_codes:
        skipped = parser.each(list(options.skipped_codes))[0].dropna()
        left[BY_CODE] = parser.column(texts)[0].isin(skipped)
    for column in layout.columns:
        if column.read and (nothing := schema[column.field].no_value) and column.field not in options.added:
            left[Reason(SKIPPED, f"no numeric {spoken(column.field)}")] = body[column.index].str.fullmatch(
                nothing.pattern
            )
    gone = pd.Series(False, body.index)
    for reason, rows in left.items():
        if (rows := rows & ~gone).any():
            codes = parser.column(texts[rows])[0].fillna(texts[rows])
            layout.ledger.enter(reason, body.index[rows], body.columns, codes[codes != ""])
            gone |= rows
    return body[~gone] if gone.any() else body


def _voice_doubts(reading: Reading, layout: Layout, rows: pd.Index, columns: list[Column]) -> None:
    sheet, named = layout.sheet, {column.index: column for column in columns}
    doubts = sheet.doubts | {"is struck through, and is read all the same": sheet.struck}
    for cause, places in doubts.items():
        if own := sorted((row, at) for row, at in places if at in named and row in rows):
            row, at = own[0]
            said = f"“{sheet.cells.at[row, at][:60]}” {cause}."
            where = pd.DataFrame({"sheet": sheet.name, "row": sorted({row for row, _ in own})})
            reading.flag_together(where, Rule.DOUBTFUL, "", said, named[at].place, cause)


def _check_widths(reading: Reading, layout: Layout, rows: pd.Index, columns: list[Column]) -> None:
    """A short row may be a file cut off, and its missing amounts would pass for zero."""
    sheet = layout.sheet
    if sheet.widths is None or not columns:
        return
    widths = sheet.widths[rows]
    figures = [c.index for c in columns if reading.schema[c.field].measure and not c.across]
    short = widths[widths <= max(figures, default=-1)]
    if len(short):
        said = f"The row ends after {short.iloc[0]} cells, but the headings run to {columns[-1].index + 1}."
        where = pd.DataFrame({"sheet": sheet.name, "row": short.index})
        reading.flag_together(where, Rule.BAD_ROW, columns[-1].field, said)


def check_long_rows(reading: Reading, layout: Layout) -> None:
    """An unquoted comma moves every later cell along, and ignoring the last would misread them."""
    sheet = layout.sheet
    if sheet.widths is None or not layout.heading.rows or not len(layout.rows):
        return
    headed, widths = sheet.widths[layout.heading.rows].max(), sheet.widths[layout.rows]
    long = sheet.cells.loc[widths.index[widths > headed]]
    spilled = (long.loc[:, headed:] != "").any(axis=1)
    # Blank cells at the end hide a spill, but not a row that is longer than the others.
    odd = long[~spilled & (widths[long.index] > widths.min())]
    hidden = [
        row
        for row, cells in zip(odd.index, odd.to_numpy().tolist(), strict=True)
        if SPLIT.search(",".join(cells))
    ]
    long = long[spilled | long.index.isin(hidden)]
    if len(long) == len(widths) and widths.nunique() == 1:
        # Where every row has one more, it may be a column with no heading.
        long = long[[bool(SPLIT.search(",".join(cells))) for cells in long.to_numpy().tolist()]]
    if len(long):
        # They are at fault as they stand, and are not also judged cell by cell.
        layout.ledger.enter(AS_READ, long.index)
        layout.rows = layout.rows.difference(long.index)
        said = (
            f"The row has more cells than the headings. A cell with “{sheet.separator}” in it needs quotation"
            " marks."
        )
        reading.flag_together(pd.DataFrame({"sheet": sheet.name, "row": long.index}), Rule.BAD_ROW, "", said)
