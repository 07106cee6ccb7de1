"""Fields that a tab's name or a title gives, and titles that contradict what was read."""

from collections.abc import Callable
from itertools import groupby

import numpy as np
import pandas as pd

from experience.findings import Finding, Rule

from .dates import UNDECIDED, date_order
from .layout import Layout
from .schema import Field, Options, Reading, Schema
from .titles import NEITHER, TAB, TITLE, can_be_drawn, labelled, mentioned, without_names
from .values import Parser


def by_row(layout: Layout, values_in: Callable[[str], set[str]]) -> pd.Series | None:
    """For each row, what the nearest title above it says."""
    said = [(row, *values) for row, text in layout.titles if len(values := values_in(text)) == 1]
    if not said:
        return None
    rows, texts = zip(*said, strict=True)
    found = pd.array(["", *texts], "str").take(np.searchsorted(rows, layout.rows))
    return pd.Series(found, layout.rows) if (found != "").any() else None


def draw(layout: Layout, schema: Schema, options: Options) -> None:
    """Unasked, only what is plainly labelled, and only where no column and no form gives it."""
    for field in filter(can_be_drawn, () if options.strict else schema.fields):
        name, source = field.name, options.sources.get(field.name, "")
        headed = any(one.across for one in layout.columns) and (field.type == "year" or name == "valued")
        alike = schema.alternatives(name)
        if source == NEITHER or alike & {*layout.fields, *layout.drawn}:
            continue
        if not source and (headed or any(map(options.given.get, alike))):
            continue
        aged = {"report", "valued"} & {*layout.fields, *layout.drawn, *options.given}
        if not source and (name == "effective" or (name in ("report", "valued") and aged)):
            continue
        in_title = by_row(layout, lambda text, field=field: labelled(text, field))  # type: ignore[misc]
        if source == TITLE and in_title is None:
            in_title = by_row(layout, lambda text, field=field: _any_in(text, field, options))  # type: ignore[misc]
        in_tab = (
            _any_in(layout.sheet.name, field, options) if source == TAB else _in_tab(layout, field, options)
        )
        if source != TITLE and len(in_tab) == 1 and (source == TAB or in_title is None):
            layout.drawn[name] = pd.Series(*in_tab, layout.rows, "str", name=TAB)
        elif source != TAB and in_title is not None:
            layout.drawn[name] = in_title.rename(TITLE)
        elif not source and name in options.implied:
            layout.drawn[name] = pd.Series(options.implied[name], layout.rows, "str", name="revision")


def _in_tab(layout: Layout, field: Field, options: Options) -> set[str]:
    name = layout.sheet.name
    return labelled(name, field) if field.type == "date" else mentioned(name, field, options.states)


def _any_in(text: str, field: Field, options: Options) -> set[str]:
    whole = {text} if field.name == "carrier" and text else set()
    return mentioned(text, field, options.states) or whole


def check_titles(reading: Reading, layout: Layout, rows: pd.DataFrame) -> None:
    """A title speaks for the rows down to the next that speaks of the same thing."""
    options, sheet = reading.options, layout.sheet
    for field in filter(can_be_drawn, reading.schema.fields):
        name = field.name
        if name not in rows or rows.empty or (field.type == "date" and not options.given.get(name)):
            continue
        # Beside a column of states, a state in a title is more likely an address.
        bare = name == "state" and name not in layout.fields
        said = [
            (row, text, values)
            for row, text in layout.titles
            if (
                values := labelled(text, field)
                or (bare and mentioned(without_names(text), field, options.states))
            )
        ]
        if name not in layout.fields and (in_tab := _in_tab(layout, field, options)):
            _compare(reading, layout, field, (None, sheet.name, in_tab), rows[name])
        if bare and name not in layout.drawn and len(said) > 1 and said[-1][0] < rows["row"].min():
            said = [(said[0][0], said[0][1], set().union(*(values for _, _, values in said)))]
        # Each page may say it again.
        said = [next(alike) for _, alike in groupby(said, lambda title: title[2])]
        starts = [*(row for row, _, _ in said), np.inf]
        for title in said:
            # Titles with no row between them speak of the same rows.
            first = rows.loc[rows["row"] > title[0], "row"].min()
            end = next((start for start in starts if start > first), 0)
            if end and not _outdated(layout, title[0], starts, first):
                _compare(reading, layout, field, title, rows.loc[rows["row"].between(first, end), name])


def _outdated(layout: Layout, row: int, starts: list[float], first: int) -> bool:
    """Another table stands between this title and the rows, and a later title has spoken since."""
    later = [start for start in starts if row < start < first]
    between = layout.sheet.figures.loc[row + 1 : later[-1] - 1] if later else None
    return between is not None and bool((between.sum(axis=1) > 1).any())


def _compare(
    reading: Reading, layout: Layout, field: Field, title: tuple[int | None, str, set[str]], read: pd.Series
) -> None:
    row, text, values = title
    if any(date_order(value) == UNDECIDED for value in values) and not reading.options.date_order:
        values = {*values, *("/".join([*value.split("/")[1::-1], *value.split("/")[2:]]) for value in values)}
    meant = (
        Parser(field, reading.options, order=reading.options.date_order or "mdy")
        .each(sorted(values))[0]
        .dropna()
    )
    found = read.dropna().drop_duplicates()
    if meant.empty or found.empty or {_plain(one) for one in meant} & {_plain(one) for one in found}:
        return
    if field.name == "carrier" and any(
        _plain(a)[:6] == _plain(b)[:6] or str(b).isdecimal() for a in meant for b in found
    ):
        return
    from_form = field.name not in layout.fields and field.name not in layout.drawn
    other = "the form has" if from_form and reading.options.given.get(field.name) else "the rows are read as"
    message = (
        f"{'The title' if row else 'The tab'} “{text[:100]}” gives the {field.label.lower()} as"
        f" {_shown(meant.iloc[0])}, but {other} {_shown(found.iloc[0])}."
    )
    reading.say(Finding(Rule.AGAINST_TITLE, message, layout.sheet.name, row))


def _shown(value: object) -> str:
    return f"{value:.0f}" if isinstance(value, float) else str(value)


def _plain(value: object) -> str:
    return _shown(value).casefold()
