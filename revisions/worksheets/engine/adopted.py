"""What a worksheet indicates, beside what the revision has."""

import math
from collections.abc import Iterator
from operator import itemgetter
from typing import Any, NamedTuple

from ratecouncil.blocks import Block
from ratecouncil.formats import NOTHING, exact, spoken
from ratecouncil.rows import Row
from revisions.editing import entries
from revisions.models import Factor, Loading
from revisions.ratemaking.factors import describe
from revisions.ratemaking.settings import BY_STATE, flattened
from revisions.rating_values.differences import lines
from revisions.runs.setting_words import title_of, value_of
from revisions.worksheets.base.outcome import Indication
from revisions.worksheets.base.source import Source


class Beside(NamedTuple):
    what: str
    place: str
    state: str
    indicated: Any
    adopted: Any
    # Whether someone typed the adopted one.
    typed: bool
    differs: bool


def _entries(source: Source, name: str, indication: Indication) -> Iterator[Beside]:
    for model, rows, adopted in (
        (Factor, indication.factors, source.factors),
        (Loading, indication.loadings, source.loadings),
    ):
        key_of = itemgetter(*entries.KEYS[model])
        if model is Factor:
            adopted = adopted[
                adopted["factor"].isin({row["factor"] for row in rows}) | (adopted["worksheet"] == name)
            ]
        stored: dict[Any, Row] = {key_of(row): dict(row) for row in entries.rows_from(adopted, model)}
        indicated: dict[Any, Row] = {
            key_of(row): dict(row) for row in (entries.as_stored(model, each) for each in rows)
        }
        going: dict[Any, Row] = {
            at: row | {"value": None}
            for at, row in stored.items()
            if at not in indicated
            and (row["worksheet"] == name or row.get("item", "").casefold() in indication.retires)
        }
        for at, row in (indicated | going).items():
            own = stored.get(at, {})
            differs = not _same(row["value"], own.get("value")) or row.get("how") != own.get(
                "how", row.get("how")
            )
            what = spoken(row.get("factor", "")) or row["item"]
            yield Beside(
                what,
                spoken(describe(row)),
                row["state"],
                row["value"],
                own.get("value"),
                own.get("worksheet") == "",
                differs,
            )


def _settings(source: Source, indication: Indication) -> Iterator[Beside]:
    for path, value in indication.settings.items():
        settings = source.settings.model_dump()
        if path in BY_STATE:
            for line in lines(settings[path], value):
                yield Beside(
                    line.what,
                    line.state,
                    line.state,
                    line.after,
                    line.before,
                    False,
                    not _same(line.after, line.before),
                )
        else:
            before = flattened(settings).get(path)
            words = (value_of(path, value), None if before is None else value_of(path, before))
            yield Beside(title_of(path), "the settings", "", *words, False, not _same(value, before))


def beside_adopted(source: Source, name: str, indication: Indication) -> list[Beside]:
    """Each value indicated, or given earlier by this worksheet, with the revision's for the same keys."""
    return [*_entries(source, name, indication), *_settings(source, indication)]


def moved(source: Source, name: str, indication: Indication) -> list[Beside]:
    return [row for row in beside_adopted(source, name, indication) if row.differs]


def _same(one: Any, other: Any) -> bool:
    return (
        math.isclose(one, other, rel_tol=1e-12)
        if isinstance(one, float) and isinstance(other, float)
        else one == other
    )


def in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {in_words(each)}" for key, each in value.items() if each != "") or "none"
    if isinstance(value, list):
        return "; ".join(map(in_words, value)) or "none"
    return (
        NOTHING
        if value is None
        else exact(value, 0 if value >= 10 else 3)
        if isinstance(value, float)
        else str(value)
    )


def beside_block(title: str, rows: list[Beside], state: str) -> Block:
    block = Block(title, ["What", "For", "Indicated", "Adopted", ""], words=[0, 1, 4])
    for row in (row for row in rows if not state or row.state in ("", state)):
        flagged = row.differs and row.adopted is not None
        values = (in_words(row.indicated), in_words(row.adopted))
        block.add(row.what, row.place, *values, "differs" if flagged else "", style="flag" if flagged else "")
    return block
