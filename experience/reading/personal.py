"""Claimants' details, by their headings or by the shape of their values. No finding quotes them."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from experience.findings import Finding, Rule

from .headings import Vocabulary
from .personal_signs import (
    ANY_SIGN,
    FIRM,
    IDENTIFYING,
    IN_A_REMARK,
    IN_CASES,
    NAMING,
    OTHERS,
    SHAPES,
    SOCIAL_SECURITY,
)
from .schema import Schema
from .sheet import Sheet, among, letter

# A contact or two on a cover sheet is not a list of claimants.
FEWEST = 3
SEARCHED = 2_000_000
WORDINGS = ("description", "other_wordings", "group_name", "schedule_name", "industry_group", "name", "item")
ADVICE = "Remove claimants' names and details, and upload again. This file is not kept."


def find_personal(sheets: list[Sheet], schema: Schema) -> list[Finding]:
    vocabulary, found = Vocabulary(schema), []
    for sheet in sheets:
        for column in sheet.cells:
            for row, what in _in_column(sheet, column, vocabulary):
                found.append(
                    Finding(Rule.PERSONAL, f"This {what}. {ADVICE}", sheet.name, row, letter(column))
                )
                break
        if any(re.search(SOCIAL_SECURITY, comment) for comment in sheet.comments):
            message = f"A comment has what looks like a Social Security number. {ADVICE}"
            found.append(Finding(Rule.PERSONAL, message, sheet.name))
    return found


def in_broken_text(data: bytes, schema: Schema) -> list[Finding]:
    """Text that cannot be read as a table is still searched, parted at every separator."""
    if data.startswith(b"PK"):
        return _in_archive(data, schema)
    text = data[:SEARCHED].replace(b"\0", b"").decode("latin-1")
    if text.startswith(("%PDF", "\xd0\xcf")):
        return []
    text = re.sub(r"(?i)</t[dh]>|</cell>", ",", re.sub(r"(?i)</tr>|</row>", "\n", text))
    lines = [line for line in re.sub(r'<[^<>]*>|"', "", text).splitlines() if line.strip()][:5000]
    cells = pd.DataFrame([re.split(r"[,;\t|]", line)[:100] for line in lines], dtype="str").fillna("")
    return find_personal([Sheet("", cells.set_axis(range(1, len(lines) + 1)))], schema)


def _in_archive(data: bytes, schema: Schema) -> list[Finding]:
    """A zip of text files, sent as it came."""
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in [one for one in archive.namelist() if one.lower().endswith((".csv", ".txt", ".tsv"))][
            :50
        ]:
            with archive.open(name) as member:
                if found := in_broken_text(member.read(SEARCHED).removeprefix(b"PK"), schema):
                    return found
    return []


def has_a_number(data: bytes) -> bool:
    """A Social Security number, anywhere in free text."""
    # In UTF-16, each digit has a null beside it.
    data = data.replace(b"\0", b"")
    return bool(re.search(rb"-\d{4}", data) and re.search(SOCIAL_SECURITY.encode(), data))


def _plain(texts: pd.Series) -> pd.Series:
    apart = texts.str.replace(r"([a-z])([A-Z])", r"\1 \2", regex=True).str.replace("#", " no")
    return apart.str.lower().str.replace(r"[^a-z0-9]+", " ", regex=True).str.strip()


def _in_column(sheet: Sheet, column: int, vocabulary: Vocabulary) -> Iterator[tuple[int, str]]:
    cells, texts = sheet.cells[column], sheet.texts[column]
    of_cases = vocabulary.schema.name == "cases"
    # Each pattern is compiled afresh for a column, which would be most of a small file's time.
    if len(texts) < 100 and not any(map(ANY_SIGN.search, texts.tolist())):
        return

    def rows_of(some: pd.Series) -> pd.Index:
        return cells.index[among(cells, some)]

    def in_wordings(row: int, *also: str) -> bool:
        """A class may be worded “Employees”, and a carrier named for its founder."""
        above = [text for text in texts.head(60) if vocabulary.field(text) in (*WORDINGS, *also)]
        return bool(above) and rows_of(pd.Series(above))[0] < row

    if len(numbers := texts[texts.str.contains(SOCIAL_SECURITY)]):
        yield int(rows_of(numbers)[0]), "has what looks like a Social Security number"
    worded = texts[texts.str.contains("[A-Za-z]")]
    short = worded[worded.str.len() <= 50]
    plain = _plain(short)
    suspect = plain.str.fullmatch(f"{IDENTIFYING.pattern}|{NAMING.pattern}|{IN_CASES.pattern}")
    for text, heading in zip(short[suspect], plain[suspect], strict=True):
        if vocabulary.field(text) or (IN_CASES.fullmatch(heading) and not of_cases):
            continue
        for row in cells.index[cells == text][:50].tolist():
            if not in_wordings(row) and _heads_details(sheet, row, column, heading):
                yield row, f"column is headed “{text}”"
    for what, shape in (SHAPES | ({"remarks that name people": IN_A_REMARK} if of_cases else {})).items():
        alike = texts[texts.str.fullmatch(shape)]
        alike = alike[~alike.str.contains(FIRM)]
        if not len(alike):
            continue
        rows = rows_of(alike)
        above = [text for text in cells.loc[: rows[0] - 1].tail(20).tolist() if text]
        if in_wordings(rows[0], "carrier") or any(OTHERS.search(text.lower()) for text in above[-3:]):
            continue
        below = int((cells.loc[rows[0] :] != "").sum())
        in_table = of_cases and len(sheet.row(rows[0])) > 4
        if (len(rows) > below / 4 or (in_table and shape == IN_A_REMARK)) and (
            len(alike) >= FEWEST or in_table
        ):
            yield int(rows[0]), f"column holds what look like {what}"


def _heads_details(sheet: Sheet, row: int, column: int, heading: str) -> bool:
    """A heading has values under it, or one beside it as on a form."""
    beside = [text for at, text in sheet.row(row).items() if at != column]
    if any(OTHERS.search(text.lower()) or re.search(FIRM, text) for text in beside if len(beside) < 3):
        return False
    identifying = bool(IDENTIFYING.fullmatch(heading))
    if sheet.figures.loc[row].sum() > identifying:
        return False
    below = sheet.cells[column].loc[row + 1 :]
    values = [
        *below[below != ""].head(20),
        *beside * (len(beside) == 1 and ":" in sheet.cells.at[row, column]),
    ]
    worded = [
        text
        for text in values
        if re.search(r"[^\W\d_]{2}", text) and text.lower() not in ("n/a", "yes", "no", "null")
    ]
    return bool(values or len(beside) == 1) if identifying else len(worded) > len(values) / 2
