"""The base table and its few kinds of column."""

from collections.abc import Callable, Mapping
from itertools import groupby
from typing import Any, cast

import django_tables2 as tables
from django.db.models import QuerySet
from django.utils import dateformat, timezone
from django_tables2.data import TableQuerysetData

from ratecouncil import formats
from ratecouncil.footing import footing_note


def _style(record: Any) -> str:
    return (isinstance(record, dict) and record.get("style")) or ""


def _text_in(bound: Any, record: Any) -> str:
    path = bound.accessor
    value = record.get(path) if isinstance(record, dict) else path.resolve(record, quiet=True)
    return "" if value in (None, "") else cast(str, bound.column.text(value))


class SteadyRows(TableQuerysetData):
    """Rows that tie keep one order, or PostgreSQL would put some on two pages and others on none."""

    data: QuerySet

    def __init__(self, rows: QuerySet) -> None:
        self.ties = [*rows.query.order_by, "pk"]
        super().__init__(rows.order_by(*self.ties))

    def order_by(self, aliases: Any) -> None:
        super().order_by(aliases)
        self.data = self.data.order_by(*self.data.query.order_by, *self.ties)


class Table(tables.Table):
    """`total` is a row for the foot of every page."""

    class Meta:
        template_name = "parts/table.html"
        default = ""
        row_attrs = {"class": _style}

    def __init__(self, *args: Any, total: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__(*args, show_footer=total is not None, **options)
        self.total = total

    def spans(self) -> list[tuple[str, int]]:
        overs = groupby(bound.column.over for bound in self.columns)
        spans = [(over, len(list(same))) for over, same in overs]
        return spans if any(over for over, _ in spans) else []

    def footing_note(self) -> str:
        """A total under one page of several is not of the rows that are shown."""
        records, columns = [row.record for row in self.paginated_rows], list(self.columns)
        if self.total is not None and self.paginator.num_pages == 1:
            records.append({**self.total, "style": "total"})
        texts = [[_text_in(bound, record) for bound in columns] for record in records]
        return footing_note([bound.header for bound in columns], texts, [_style(one) for one in records])


class Text(tables.Column):
    """`link` makes a row's address; `over` is a heading that spans neighbouring columns."""

    align = "words"
    places: int | None = None

    def __init__(
        self,
        heading: str,
        *,
        link: Callable[[Any], str | None] | None = None,
        over: str = "",
        names: Mapping[Any, str] | None = None,
        export: bool = True,
        **options: Any,
    ) -> None:
        linkify = link and (lambda record: link(record) or None)
        super().__init__(verbose_name=heading, exclude_from_export=not export, linkify=linkify, **options)
        self.over, self.names = over, names or {}

    def text(self, value: Any) -> str:
        return str(self.names.get(value, value))

    def render(self, value: Any, record: Any) -> str:
        return self.text(value)

    def render_footer(self, table: Table, bound_column: Any) -> str:
        return _text_in(bound_column, table.total)

    def exported(self, value: Any) -> Any:
        return None if value is None else value if type(value) is int else self.text(value)

    def exported_as_shown(self, value: Any) -> Any:
        exported, shown = self.exported(value), None if value is None else self.text(value)
        if not (isinstance(exported, float) and isinstance(shown, formats.Numeral)):
            return exported
        return round(shown.number / 100, shown.places + 2) if shown.unit else shown.number


class Figure(Text):
    """Shown to `places` decimals, or with `exact` to as many more as it has. Exported unrounded."""

    align = "figure"

    def __init__(
        self, heading: str, places: int = 0, *, exact: bool = False, cents: bool = False, **options: Any
    ) -> None:
        super().__init__(heading, **options)
        self.places, self.exact, self.unit = places, exact, 100 if cents else 1

    def text(self, value: Any) -> str:
        return (formats.exact if self.exact else formats.figure)(value / self.unit, self.places or 0)

    def exported(self, value: Any) -> Any:
        return None if formats.blank(value) else value if self.unit == 1 else value / self.unit


class Coded(Text):
    """Shown by its name and exported by its code, so that a download can be uploaded again."""

    def exported(self, value: Any) -> Any:
        return value


class Entered(Figure):
    """`shares` says which rows hold a share, which is shown as a percentage."""

    def __init__(self, heading: str, places: int, shares: Callable[[Any], bool] = lambda row: False) -> None:
        super().__init__(heading, places)
        self.shares = shares

    def render(self, value: Any, record: Any) -> str:
        return f"{formats.exact(100 * value, 1)}%" if self.shares(record) else self.text(value)

    def text(self, value: Any) -> str:
        return formats.factor(value)


class Percent(Figure):
    def __init__(self, heading: str, *, signed: bool = True, **options: Any) -> None:
        super().__init__(heading, 4, **options)
        self.signed = signed

    def text(self, value: Any) -> str:
        return formats.percent(value, signed=self.signed)


class Flag(Text):
    def text(self, value: Any) -> str:
        return "yes" if value else "no"


class Tag(Text):
    """A status, which the stylesheet colours by its name."""

    align = "tag"


class Moment(Text):
    align = "moment"

    def text(self, value: Any) -> str:
        if hasattr(value, "hour"):
            return dateformat.format(timezone.localtime(value), "j M Y, H:i")
        return dateformat.format(value, "j M Y")

    def exported(self, value: Any) -> Any:
        return value


class Person(Text):
    def __init__(self, heading: str, **options: Any) -> None:
        super().__init__(heading, empty_values=(), **options)

    def text(self, value: Any) -> str:
        return str(value or "Command line")


class Link(Text):
    """A word to click in every row."""

    def __init__(self, word: str, link: Callable[[Any], str | None]) -> None:
        super().__init__(word, link=link, export=False, orderable=False, empty_values=())
        self.word, self.address = word, link

    def render(self, value: Any, record: Any) -> str:
        return self.word if self.address(record) else ""
