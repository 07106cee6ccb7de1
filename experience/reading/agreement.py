"""Whether a file's tables agree with their titles, their totals and one another."""

import pandas as pd

from experience.findings import Finding, Rule
from ratecouncil.formats import some

from .layout import Layout
from .parsing import Part
from .schema import Reading
from .title_fields import check_titles
from .totals import check_totals
from .units import IN_DOLLARS


def check_parts(reading: Reading, parts: list[Part]) -> None:
    # Each row may be out by a cent where cells were rounded.
    slack = sum(part.rows.shape[0] for part in parts) * any(
        finding.rule == Rule.ADJUSTED and "fraction of a cent" in finding.message
        for finding in reading.findings
    )
    for part in parts:
        if not reading.options.strict:
            check_titles(reading, part.layout, part.rows)
        if len(part.totals):
            alike = [one for one in parts if one.across == part.across]
            sheet = [one.rows for one in alike if one.layout.sheet is part.layout.sheet]
            wider = [pd.concat(rows) for rows in (sheet, [one.rows for one in alike]) if len(rows) > 1]
            check_totals(reading, [part.rows, *wider], part.totals, slack)
    _compare_tables(reading, list({id(part.layout): part.layout for part in parts}.values()))


def _compare_tables(reading: Reading, layouts: list[Layout]) -> None:
    every = set().union(*(layout.fields for layout in layouts)) - {"mark", "naic", *reading.options.given}
    for layout in layouts:
        lacking = every - layout.fields - set(layout.drawn)
        if lacking and not any(column.across for column in layout.columns):
            message = (
                f"This table has no column for {some(sorted(lacking), 30)}, as another has. Its rows are"
                " read as having none."
            )
            reading.say(Finding(Rule.DOUBTFUL, message, layout.sheet.name, layout.row))
    for name in sorted(every):
        own = [column for column in reading.columns if column.field == name]
        plain = next((one for one in own if one.scale == 1 and not IN_DOLLARS.search(one.heading)), None)
        if plain and (scaled := next((one for one in own if one.scale != 1), None)):
            message = (
                f"This is read with no units, though the same column is elsewhere headed “{scaled.heading}”."
            )
            row = next(layout.row for layout in layouts if any(one is plain for one in layout.columns))
            reading.say(
                Finding(
                    Rule.DOUBTFUL,
                    f"{message} If they are alike, set its units.",
                    plain.sheet,
                    row,
                    plain.place,
                )
            )
    headed = list(dict.fromkeys(layout.sheet.name for layout in layouts if layout.heading.rows))
    from_form = [name for name in reading.options.given if not reading.has(name)]
    if len(headed) > 1 and from_form and not reading.drawn:
        message = f"Sheets {some(headed, 30)} all take the form's {', '.join(from_form)}."
        reading.say(Finding(Rule.DOUBTFUL, f"{message} If they differ, read one at a time."))
