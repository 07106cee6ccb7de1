"""What must be settled about a table's columns before its rows can be read."""

import re
from collections.abc import Callable

from experience.findings import Finding, Rule
from ratecouncil.formats import some, spoken

from . import units
from .account import SKIPPED, Reason
from .headings import same_heading
from .layout import Layout
from .schema import IGNORE, Column, Reading
from .table_choice import missing_fields
from .titles import can_be_drawn, mentioned
from .values import Parser

UNUSED = Reason(SKIPPED, "not used in this table", "columns")
IGNORED = Reason(SKIPPED, "ignored as chosen", "columns")
Find = Callable[..., None]
NOT_TO_DATE = re.compile(r"(?i)\b(increment\w*|counts?|numbers? of|averages?|ratios?|factors?|during)\b")


def question_layout(reading: Reading, layout: Layout, statements: list[str]) -> None:
    """`statements` are the words anywhere in the file that speak of units."""
    schema, options = reading.schema, reading.options

    def find(rule: Rule, message: str, column: str = "") -> None:
        reading.say(Finding(rule, message, layout.sheet.name, layout.row, column))

    _settle_across(reading, layout, find)
    for name in missing_fields(layout, schema, options):
        hidden = any(column.index in layout.sheet.hidden_columns for column in layout.columns)
        titled = can_be_drawn(schema[name]) and any(
            mentioned(text, schema[name], options.states) for _, text in layout.titles
        )
        hint = (" Some columns are hidden." if hidden else "") + (
            " A title may give it." if titled and options.ask else ""
        )
        given = ", or give it at the top of this page" if options.ask and can_be_drawn(schema[name]) else ""
        advice = "" if options.strict else f"{hint} Say which column holds it{given} (--map {name}=COLUMN)."
        message = f"No column is headed {spoken(name)}.{advice}"
        reading.say(Finding(Rule.MISSING_COLUMN, message, layout.sheet.name, layout.row, value=name))
    for name in sorted(layout.fields):
        _settle_rivals(reading, layout, name, find)
    _question_unknown(reading, layout, find)
    _settle_units(reading, layout, [*layout.heading.loose_units, *statements], find)


def _settle_across(reading: Reading, layout: Layout, find: Find) -> None:
    """Columns headed by years, ages or dates are each a row's worth."""
    schema, options = reading.schema, reading.options
    for column in layout.columns:
        had = schema.alternatives(column.along) & layout.fields
        if column.across and (had or (column.read and not schema[column.field].measure)):
            column.across = ""
    if schema.question and not options.strict:
        schema.question(reading, layout)
        return
    nearest = [*[text for row, text in layout.titles if row < (layout.row or 0)][-2:], layout.sheet.name]
    bare = [column for column in layout.columns if column.across and not column.field]
    # What the user said of these columns may have been said of another file.
    said_to_hold = {
        column.field for column in layout.columns if column.across and column.chosen and column.read
    }
    for held in sorted(said_to_hold | ({options.unpivot} - {""} if bare else set())):
        if title := next((text for text in nearest if _names_another(text, held)), ""):
            message = f"The file says “{title[:100]}”, but the columns of years or ages are read as {held}."
            find(Rule.AGAINST_TITLE, message)
    if not bare:
        return
    name = options.unpivot
    if len(bare[0].across) != 4 and (other := next(filter(NOT_TO_DATE.search, nearest), "")):
        message = f"The file says “{other[:100]}”, but a triangle must hold dollars to date."
        if options.unpivot:
            find(Rule.DOUBTFUL, message)
        else:
            find(Rule.AMBIGUOUS, f"{message} Skip it, or say what its columns hold.")
    for column in bare:
        column.field = name or IGNORE
    if not name:
        message = f"Columns {some(c.place for c in bare)} are headed by years or ages. Say what they hold"
        find(Rule.UNKNOWN_COLUMN, f"{message} (--map FIELD=COLUMN).")


def _names_another(title: str, name: str) -> bool:
    paid, incurred = (bool(re.search(f"(?i){word}", title)) for word in ("paid", "incurred"))
    crossed = paid != incurred and name.startswith("incurred" if paid else "paid")
    return crossed or not units.speaks_of(title, name)


def _settle_rivals(reading: Reading, layout: Layout, name: str, find: Find) -> None:
    schema, options = reading.schema, reading.options
    own = [column for column in layout.columns if column.field == name]
    if len({column.across for column in own}) == len(own) and (len(own) == 1 or all(c.across for c in own)):
        return
    places = " and ".join(column.place for column in own)
    exact = [column for column in own if same_heading(column.heading, name)]
    if name in options.added and schema[name].measure:
        find(Rule.READ_AS, f"Columns {places} are added together as {spoken(name)}.")
    elif schema.loose and len(exact) == 1 and not (options.ask and schema[name].measure):
        for column in own:
            column.field = name if column is exact[0] else ""
        if schema[name].measure:
            message = f"Columns {places} could each be {spoken(name)}, and {exact[0].place} is taken."
            find(Rule.DOUBTFUL, f"{message} If that is wrong, choose another (--map {name}=COLUMN).")
    else:
        add = ", or tick “Add up”" if schema[name].type in ("money", "count") else ""
        advice = (
            f"Choose one, and ignore the rest{add}." if options.ask else f"Choose one (--map {name}=COLUMN)."
        )
        find(Rule.AMBIGUOUS, f"Columns {places} could each be {spoken(name)}. {advice}")


def _question_unknown(reading: Reading, layout: Layout, find: Find) -> None:
    schema, options, sheet = reading.schema, reading.options, layout.sheet
    unknown = []
    for column in layout.columns:
        if column.read:
            continue
        layout.ledger.enter(
            IGNORED if column.field else UNUSED,
            layout.rows,
            [column.index],
            [column.place] if column.sample else [],
        )
        if column.field:
            continue
        if options.strict:
            said = "Unknown column." if column.heading else "This column has no heading."
            find(
                Rule.UNKNOWN_COLUMN,
                f"{said} The columns are {', '.join(schema.folder_columns)}.",
                column.place,
            )
        elif not schema.loose and (figures := sheet.figures[column.index].loc[layout.rows]).any():
            unknown.append((column, int(figures.idxmax())))
        elif seems := _seems_to_hold(reading, layout, column):
            message = f"This column's heading is not understood, and it seems to hold the {seems}."
            advice = f"Say what it holds, or ignore it (--map ignore={column.letter})."
            find(Rule.UNKNOWN_COLUMN, f"{message} {advice}", column.place)
    if len(unknown) == 1:
        ((column, row),) = unknown
        what = "a heading that is not understood" if column.heading else "no heading"
        advice = f"Say what it is, or ignore it (--map ignore={column.letter})."
        find(
            Rule.UNKNOWN_COLUMN,
            f"This column has {what}, but holds figures (see row {row}). {advice}",
            column.place,
        )
    elif unknown:
        message = f"Columns {some((c.place for c, _ in unknown), 30)} are not understood, but hold figures."
        find(Rule.UNKNOWN_COLUMN, f"{message} Say what each is, or ignore it (--map ignore=COLUMN).")


def _seems_to_hold(reading: Reading, layout: Layout, column: Column) -> str:
    """A field that would otherwise quietly take its default, or the form's value."""
    schema, options = reading.schema, reading.options
    aged = {"report", "valued", "development"} & {*layout.fields, *options.given}
    for name in ("report", "valued", "kind", "state"):
        if (
            name not in schema
            or name in layout.fields
            or not column.sample
            or (aged and name in ("report", "valued"))
        ):
            continue
        values, causes = Parser(schema[name], options).each(list(column.sample))
        if name == "state" and not (
            set(values) <= set(options.states) and set(values) != {options.given.get(name)}
        ):
            continue
        if not causes:
            return {"valued": "valuation date", "kind": "kind of injury"}.get(name, name)
    return ""


def _settle_units(reading: Reading, layout: Layout, statements: list[str], find: Find) -> None:
    schema, options = reading.schema, reading.options
    open_: list[Column] = []
    for column in (one for one in layout.columns if one.read):
        field, chosen = schema[column.field], options.scales.get(column.field)
        formats = layout.sheet.formats.get(column.index, set())
        if field.percent == "rate":
            _settle_per(column, chosen, [*statements, *(words for words, _ in formats)], find)
        elif field.type == "number" and field.name == "value":
            said = next((text for text in statements if units.IN_PERCENT.search(text)), "")
            if said and not any("%" in text for text in (column.heading, *column.sample)):
                message = (
                    f"The file says “{said[:120]}”, but these have no percent sign and are read as they"
                    " stand."
                )
                find(
                    Rule.DOUBTFUL,
                    f"{message} If they are percents, type “Value (%)” over the heading.",
                    column.place,
                )
        if not field.has_units:
            if field.measure and field.percent != "rate" and units.scale_of(column.heading) != 1:
                message = "The heading gives units, but these are not amounts of money, and are read as they"
                find(
                    Rule.DOUBTFUL,
                    f"{message} stand. If they are in those units, write them out.",
                    column.place,
                )
            continue
        headed, divisors = units.scale_of(column.heading), {divisor for _, divisor in formats}
        if headed != 1 and divisors == {headed}:
            find(
                Rule.READ_AS,
                "Its format shows dollars in the heading's units. The dollars are read.",
                column.place,
            )
            column.scale = chosen or 1
            continue
        column.scale = chosen or headed
        worded = [
            words
            for words, divisor in formats
            if divisor == 1 and re.fullmatch(r"(?i)\W*(k|m|mm|mn|'?000s?|thousands?|millions?)\W*", words)
        ]
        advice = f"Set its units (--units {column.field}=1000)."
        if chosen and headed not in (1, chosen):
            find(
                Rule.DOUBTFUL,
                f"Read in units of ${chosen:,}, though its heading says ${headed:,}.",
                column.place,
            )
        elif not chosen and headed == 1 and units.is_doubtful(column.heading):
            find(
                Rule.AMBIGUOUS,
                f"The heading's units may be hundreds, thousands or millions. {advice}",
                column.place,
            )
        elif not chosen and headed == 1 and worded:
            find(
                Rule.AMBIGUOUS,
                f"Its number format shows “{worded[0]}”, which may be units. {advice}",
                column.place,
            )
        elif not chosen and headed == 1 and column.sample:
            open_.append(column)
    for scale in sorted(
        {column.scale for column in layout.columns if column.read and schema[column.field].has_units} - {1}
    ):
        scaled = [column.place for column in layout.columns if column.scale == scale and column.read]
        find(Rule.READ_AS, f"Read in units of ${scale:,}: {some(scaled, 30)}.")
    for statement in filter(units.states_units, statements):
        if doubted := [column.place for column in open_ if units.speaks_of(statement, column.field)]:
            said = f"The file says “{statement[:120]}”"
            if options.scales:
                find(Rule.DOUBTFUL, f"{said}, and these are read in dollars: {some(doubted, 30)}.")
            else:
                message = f"{said}, which may give the units of {some(doubted, 30)}."
                find(Rule.AMBIGUOUS, f"{message} Set their units (--units FIELD=1000).")
            break


def _settle_per(column: Column, chosen: int | None, titles: list[str], find: Find) -> None:
    """A rate is kept per $100."""
    headed = units.per(column.heading)
    titled = next((text for text in titles if units.per(text) == 1000), "")
    if titled and not (chosen or headed):
        message = f"The file says “{titled[:120]}”, and rates are kept per $100. Set the column's units"
        find(Rule.AMBIGUOUS, f"{message} (--units {column.field}=1000).", column.place)
    if (chosen or headed) == 1000:
        column.scale = 1000
        find(Rule.ADJUSTED, "These are per $1,000, and are divided by 10 to be per $100.", column.place)
