"""Experience exhibits (Michelbacher's III to VIII) as rows, for pages and documents."""

import math
from collections.abc import Collection, Iterable
from typing import cast

from ratecouncil.blocks import Block, Cell
from ratecouncil.formats import figure, natural
from ratecouncil.rows import Row
from revisions.ratemaking.bases import ClassRow, Grouping
from revisions.ratemaking.exhibit import LEVELS, NATIONAL, figures_of, pure_premium_of
from revisions.ratemaking.matching import rows_for
from revisions.runs.results import Results

CONCEALED = "Concealed"
WHY_CONCEALED = "Figures are concealed where they would show those of one carrier."
TAKEN_OUT = {"cases_out": "Cases", "catastrophe": "Catastrophes ($)", "excess": "Over the limit ($)"}


def place_name(of_class: ClassRow, level: Grouping) -> str:
    name = of_class["group_name" if level == "group" else "schedule_name"]
    return f"{of_class[level]} {name}".strip() or f"In no {level}"


def place_names(results: Results, level: Grouping) -> dict[str, str]:
    """Each group or schedule with its name, in the manual's order."""
    one_class = {each[level]: each for each in results.classes.values()}
    return {key: place_name(one_class[key], level) for key in sorted(one_class, key=natural)}


def class_names(results: Results) -> dict[str, str]:
    return {
        code: f"{code} {results.classes[code]['description']}".strip() for code in results.converted.order
    }


def added(rows: Iterable[Row], names: list[str]) -> Row:
    rows = list(rows)
    return {name: sum(row[name] for row in rows) for name in names}


def with_pure_premiums(results: Results, row: Row, level: str = "basic") -> Row:
    """Add `exposure`, and by division `losses:`, `pp:` and the average `factor:`."""
    payroll, names = row[LEVELS[level]], results.settings.division_names
    losses = {name: row[f"{level}:{name}"] for name in names}
    out = row | {
        "exposure": payroll / 100 if row.get("per_unit") else payroll,
        "losses": sum(losses.values()),
    }
    out["pp"] = pure_premium_of(out["losses"], payroll)
    for name in names:
        actual = row[f"actual:{name}"]
        out |= {
            f"losses:{name}": losses[name],
            f"pp:{name}": pure_premium_of(losses[name], payroll),
            f"factor:{name}": losses[name] / actual if actual else None,
        }
    return out


def exhibit_rows(
    results: Results, codes: Collection[str] | None, by: str, level: str = "basic", state: str = ""
) -> tuple[list[Row], Row]:
    """The rows and their total. Heads and hours are never added to payroll."""
    cells, per_unit = results.conversion.exhibit, results.basis.per_unit
    names = figures_of(cells)
    alone = codes is not None and len(codes) == 1 and set(codes) <= per_unit
    if results.screen:
        cells, names = cells.assign(concealed=results.screen.cells), [*names, "concealed"]
    cells = rows_for(cells, codes, state)
    if per_unit and not alone and by != "class":
        cells = cells[~cells["class_code"].isin(per_unit)]
    column = {"state": "state", "year": "policy_year"}.get(by, "class_code")
    sums = cells.groupby(column)[names].sum()
    found = {
        str(key): dict(zip(names, values, strict=True))
        for key, values in zip(sums.index, sums.to_numpy().tolist(), strict=True)
    }
    total = added((row for key, row in found.items() if by != "class" or alone or key not in per_unit), names)
    if by == "state":
        rows = _by_region(results, found, names)
    elif by == "year":
        rows = [row | {"key": key, "name": key} for key, row in found.items()]
    elif by == "class":
        rows = [
            row
            | {
                "key": key,
                "name": f"{key} {results.classes[key]['description']}",
                "per_unit": key in per_unit,
            }
            for key, row in found.items()
        ]
    else:
        members: dict[str, list[Row]] = {}
        grouping = cast(Grouping, by)
        for code, row in found.items():
            members.setdefault(results.classes[code][grouping], []).append(row)
        rows = [
            added(members[key], names) | {"key": key, "name": name}
            for key, name in place_names(results, grouping).items()
            if key in members
        ]
    total |= {
        "key": NATIONAL,
        "name": results.scopes[state or results.sole_state] if state or results.sole_state else "All states",
    }
    finished = [with_pure_premiums(results, {"per_unit": alone} | row, level) for row in [*rows, total]]
    if results.screen:
        keys = [(row["key"], by) for row in rows] + [(state or NATIONAL, "state")]
        for row, (key, kind) in zip(finished, keys, strict=True):
            own = [key] if kind == "class" else list(codes or ()) if kind == "state" else []
            _conceal(results, row, own, key if kind == "state" else state or NATIONAL, level)
    for row in finished if results.screen and results.screen.protects else ():
        row |= dict.fromkeys(TAKEN_OUT, 0)
    return finished[:-1], finished[-1]


def _conceal(results: Results, row: Row, codes: list[str], scope: str, level: str) -> None:
    """Its pure premiums stay only where `Figures` gives them, for those classes and that scope."""
    if not row["concealed"]:
        return
    row |= {name: math.nan for name in row if name not in ("key", "name", "style", "per_unit", "concealed")}
    row["note"] = CONCEALED
    if codes and level == "basic":
        names = [*(f"pp:{name}" for name in results.settings.division_names), "pp"]
        row |= dict(zip(names, results.figures.pure_premiums(codes, scope).tolist(), strict=True))


def _by_region(results: Results, found: dict[str, Row], names: list[str]) -> list[Row]:
    regions: dict[str, list[Row]] = {}
    for code, state in results.states.items():
        if code in found:
            regions.setdefault(state["region"], []).append(found[code] | {"key": code, "name": state["name"]})
    rows = []
    for region, states in sorted(regions.items(), key=lambda pair: not pair[0]):
        rows += states
        if region and len(regions) > 1:
            rows.append(
                added(states, names) | {"key": region, "name": f"{region} region", "style": "subtotal"}
            )
    return rows


def exposure_heading(results: Results, code: str) -> str:
    return {"head": "Heads", "hour": "Hours"}.get(results.classes[code]["exposure"], "Payroll ($)")


def pure_premium_cells(results: Results, row: Row) -> list[str]:
    names = results.settings.division_names
    places = results.settings.pure_premium_places
    parts = [figure(row[f"pp:{name}"], places) for name in names] if len(names) > 1 else []
    return [*parts, figure(row["pp"], places)]


def pure_premium_headings(results: Results) -> list[str]:
    titles = list(results.settings.titles.values())
    return [*titles, "Total"] if len(titles) > 1 else ["Pure premium"]


def exhibit_block(results: Results, title: str, code: str, rows: list[Row]) -> Block:
    """A row may carry a `url` and a `style`."""
    block = Block(title, ["", exposure_heading(results, code), "Losses ($)", *pure_premium_headings(results)])
    for row in rows:
        cells = [
            row.get("note") or figure(row["exposure"]),
            figure(row["losses"]),
            *pure_premium_cells(results, row),
        ]
        block.add(Cell(row["name"], row.get("url", "")), *cells, style=row.get("style", ""))
    return block
