"""A table that can be searched, filtered, sorted, paged and exported."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, cast

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.text import slugify
from django_tables2 import A, RequestConfig

from ratecouncil.accounts.roles import Role

from .downloads import WRITERS, download
from .tables import SteadyRows, Table, Text

Rows = QuerySet | Sequence[Mapping[str, Any]]


@dataclass
class Filter:
    """`name` is the query parameter, and also the field unless `field` gives another."""

    name: str
    label: str
    choices: Mapping[Any, str] | Sequence[Any]
    field: str = ""
    chosen: str = ""

    @property
    def options(self) -> list[tuple[str, str]]:
        pairs = self.choices.items() if isinstance(self.choices, Mapping) else ((c, c) for c in self.choices)
        options = [(str(value), str(label)) for value, label in pairs if value != ""]
        return options + ([(self.chosen, self.chosen)] if self.chosen not in ("", *dict(options)) else [])


class Listing:
    """A row's `style` key, if it has one, marks it as a total or flags it.

    Subtotals are left out once the rows are sorted or filtered; the `total` stays at the foot.
    """

    def __init__(
        self,
        request: HttpRequest,
        columns: Mapping[str, Text],
        rows: Rows,
        *,
        search: Sequence[str] = (),
        filters: Sequence[Filter] = (),
        total: dict[str, Any] | None = None,
        empty: str = "Nothing yet.",
        per_page: int = 50,
        each_word: bool = False,
    ) -> None:
        self.request = request
        self.columns = columns
        self.search = search
        self.filters = filters
        self.each_word = each_word
        self.query = request.GET.get("q", "").strip() if search else ""
        for one in filters:
            one.chosen = request.GET.get(one.name, "")
        self.narrowed = bool(self.query or any(one.chosen for one in filters))
        if not isinstance(rows, QuerySet) and (self.narrowed or request.GET.get("sort")):
            rows = [row for row in rows if row.get("style") != "subtotal"]
        self.rows = self._narrow(rows)
        self.per_page = per_page
        self.table = Table(
            SteadyRows(self.rows) if isinstance(self.rows, QuerySet) else self.rows,
            total=total,
            extra_columns=list(columns.items()),
            empty_text="Nothing matches." if self.narrowed else empty,
        )

    def _narrow(self, rows: Rows) -> Rows:
        chosen = {one.field or one.name: one.chosen for one in self.filters if one.chosen}
        if isinstance(rows, QuerySet):
            for words in filter(None, self.query.split()[:10] if self.each_word else [self.query]):
                tests = (Q(**{f"{field}__icontains": words}) for field in self.search)
                rows = rows.filter(reduce(operator.or_, tests))
            try:
                return rows.filter(**chosen)
            except (ValueError, ValidationError):
                return rows.none()
        wanted = self.query.casefold()
        return [
            row
            for row in rows
            if all(str(row.get(field)) == value for field, value in chosen.items())
            and (not wanted or any(wanted in str(row.get(field) or "").casefold() for field in self.search))
        ]

    @property
    def kept(self) -> list[tuple[str, str]]:
        """The page's own parameters, which the search form must carry along."""
        mine = {"q", "page", *(one.name for one in self.filters)}
        return [
            (name, value) for name, values in self.request.GET.lists() if name not in mine for value in values
        ]

    def page(self, title: str, *, template: str = "listing.html", **context: Any) -> HttpResponse:
        kind = self.request.GET.get("export", "")
        RequestConfig(self.request, paginate=kind not in WRITERS and {"per_page": self.per_page}).configure(
            self.table
        )
        if kind in WRITERS:
            return download(f"{slugify(title)}.{kind}", self._export(kind))
        return render(self.request, template, {"title": title, "listing": self, **context})

    def _export(self, kind: str) -> bytes:
        columns = {name: c for name, c in self.columns.items() if not c.exclude_from_export}
        paths = [A(column.accessor or name) for name, column in columns.items()]
        # Two exact averages differ by one class's weight, so members download no more than a page shows.
        whole = cast(Any, self.request.user).role not in (Role.MEMBER, Role.CHAIR)
        rows = (
            [
                (c.exported if whole else c.exported_as_shown)(path.resolve(row, quiet=True))
                for c, path in zip(columns.values(), paths, strict=True)
            ]
            for row in [*self.table.data, *filter(None, [self.table.total])]
        )
        headings = [f"{c.over}: {c.verbose_name}" if c.over else c.verbose_name for c in columns.values()]
        return WRITERS[kind](headings, rows, [column.places for column in columns.values()])
