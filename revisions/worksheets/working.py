"""Working a worksheet, and setting what it indicates beside what is adopted."""

import math
from typing import Any

from ratecouncil.blocks import Block
from ratecouncil.formats import NOTHING, exact
from ratecouncil.frames import Row
from revisions.editing import entries
from revisions.models import Factor, Loading
from revisions.ratemaking.factors import describe
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.notices import CannotComputeError
from revisions.ratemaking.settings import BY_STATE, SettingsError, flattened
from revisions.rating_values.differences import Line, lines
from revisions.runs.setting_words import causes_of, title_of, value_of

from .frame import Given
from .inputs import NothingToDoError, NotReadyError
from .outcome import Indication, Outcome

CANNOT_WORK = (NotReadyError, CannotComputeError, SettingsError)


def work(given: Given) -> Outcome:
    """Never raises for bad inputs: the outcome's gaps say what is wrong."""
    outcome = Outcome(given.source.basis.settings.factor_places)
    try:
        given.worksheet.work(given, outcome)
    except NothingToDoError as error:
        return Outcome(outcome.places, idle=str(error))
    except SettingsError as error:
        return Outcome(outcome.places, gaps=causes_of(error))
    except CANNOT_WORK as error:
        return Outcome(outcome.places, gaps=str(error).splitlines())
    except ArithmeticError:
        return Outcome(
            outcome.places, gaps=["A figure that this worksheet divides by is 0. Look over its inputs."]
        )
    outcome.blocks = [block for block in outcome.blocks if block.rows or block.chart]
    outcome.indications = {name: one for name, one in outcome.indications.items() if one}
    return outcome


def default_of(given: Given, outcome: Outcome) -> str:
    """The indication that was last applied, or else the worksheet's own choice."""
    tried = (given.stored.applied, given.worksheet.default(given), *outcome.indications)
    return next((name for name in tried if name in outcome.indications), "")


def beside_adopted(basis: Basis, name: str, indication: Indication) -> list[Row]:
    """Each value indicated, or given earlier by this worksheet, with the revision's for the same keys."""
    found = []
    for model, rows, adopted_rows in (
        (Factor, indication.factors, basis.factors),
        (Loading, indication.loadings, basis.loadings),
    ):
        key = entries.KEYS[model]
        stored = {tuple(row[part] for part in key): row for row in entries.rows_from(adopted_rows, model)}
        indicated = {
            tuple(row[part] for part in key): row for row in (entries.as_stored(model, each) for each in rows)
        }
        going = {
            at: row | {"value": None}
            for at, row in stored.items()
            if at not in indicated
            and (row["worksheet"] == name or row.get("item", "").casefold() in indication.retires)
        }
        for at, row in (indicated | going).items():
            own = stored.get(at, {})
            found.append(
                {
                    "what": str(row.get("factor", "")).replace("_", " ") or row["item"],
                    "for": describe(row).replace("_", " "),
                    "state": row["state"],
                    "indicated": row["value"],
                    "adopted": own.get("value"),
                    "typed": own.get("worksheet") == "",
                    "differs": not _same(row["value"], own.get("value"))
                    or row.get("how") != own.get("how", row.get("how")),
                }
            )
    settings = basis.settings.model_dump()
    for path, value in indication.settings.items():
        found += [
            {
                "what": line.what,
                "for": line.state or "the settings",
                "state": line.state,
                "indicated": line.after,
                "adopted": line.before,
                "typed": False,
                "differs": not _same(line.after, line.before)
                if path in BY_STATE
                else not _same(value, flattened(settings).get(path)),
            }
            for line in (
                lines(settings[path], value)
                if path in BY_STATE
                else [_setting_line(path, flattened(settings).get(path), value)]
            )
        ]
    return found


def _setting_line(path: str, before: Any, after: Any) -> Line:
    return Line("", title_of(path), None if before is None else value_of(path, before), value_of(path, after))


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


def beside_block(title: str, rows: list[Row], state: str) -> Block:
    block = Block(title, ["What", "For", "Indicated", "Adopted", ""], words=[0, 1, 4])
    for row in rows:
        if not state or row["state"] in ("", state):
            moved = row["differs"] and row["adopted"] is not None
            block.add(
                row["what"],
                row["for"],
                in_words(row["indicated"]),
                in_words(row["adopted"]),
                "differs" if moved else "",
                style="flag" if moved else "",
            )
    return block


def input_blocks(given: Given, *, overridden_only: bool = False) -> list[Block]:
    blocks = []
    for table in given.worksheet.tables:
        words = [place for place, column in enumerate(table.columns) if not column.numeric]
        block = Block(
            table.title,
            [*(column.label for column in table.columns), "Overridden because"],
            table.note,
            [*words, len(table.columns)],
        )
        try:
            rows = given.merged(table.name)
        except CANNOT_WORK:
            rows = []
        for row in rows:
            if (not row.get("state") or given.shows(row["state"])) and (
                "reason" in row or not overridden_only
            ):
                reason = ("Struck out: " if row.get("struck") else "") + row.get("reason", "")
                block.add(
                    *(column.shown(row[column.name]) for column in table.columns),
                    reason,
                    style="quiet" if row.get("struck") else "",
                )
        blocks.append(block)
    return blocks
