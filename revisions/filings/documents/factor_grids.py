"""The factors that one state's rates used, as grids of year by kind. Those that are all 1 are left out."""

import pandas as pd

from experience.kinds import KINDS
from ratecouncil.blocks import Block
from ratecouncil.formats import capitalised, factor, natural
from revisions.filings.terminology import FACTORS
from revisions.ratemaking.factors import CLASS_KEYS
from revisions.ratemaking.matching import rows_for
from revisions.ratemaking.state_level import factors_on
from revisions.runs.results import Results
from revisions.worksheets.catalogue import WORKSHEETS

PART_FACTORS = ("translation", "correction", "projection", "future_amendment")


def _keys(rows: pd.DataFrame, name: str, across: str) -> list[str]:
    """The fewest that tell its values apart."""
    year = ["policy_year"] if "policy_year" in rows else []
    places = [[], *([key] for key in [*CLASS_KEYS, "class_code"] if key in rows)]
    for keys in ([*place, *dated] for place in places for dated in ([], year)):
        if not rows[[*keys, across, name]].drop_duplicates().duplicated([*keys, across]).any():
            break
    return keys


def _source(results: Results, rows: pd.DataFrame, name: str) -> str:
    factors = results.basis.factors
    ids = rows.get(f"{name}_row", pd.Series([0] * len(rows), rows.index))
    worksheets = sorted(set(factors.loc[factors["id"].isin(ids), "worksheet"]))
    ways = [
        f"from the exhibit “{WORKSHEETS[one].filed_title.lower()}”"
        if one in WORKSHEETS
        else "entered by the bureau"
        for one in worksheets
    ]
    ways += ["computed as under Tests"] if ((ids == 0) & (rows[name] != 1)).any() else []
    sentence = ", or ".join(ways)
    return capitalised(sentence) + ("." if ways else "")


def _grid(results: Results, rows: pd.DataFrame, name: str, across: str, titles: dict[str, str]) -> Block:
    keys = _keys(rows, name, across)
    grid: dict[tuple[str, ...], dict[str, float]] = {}
    for *key, column, value in rows[[*keys, across, name]].drop_duplicates().itertuples(index=False):
        grid.setdefault(tuple(map(str, key)), {})[column] = value
    columns = [one for one in titles if any(one in line for line in grid.values())]
    alike = len(columns) > 1 and all(len(set(line.values())) == 1 for line in grid.values())
    headings = [key.replace("_", " ").capitalize() for key in keys] or [""]
    block = Block(
        FACTORS[name],
        [*headings, *(["All losses"] if alike else [titles[one] for one in columns])],
        _source(results, rows, name),
        list(range(len(headings))),
    )
    shared: dict[tuple[str, ...], list[str]] = {}
    for key in sorted(grid, key=lambda parts: [natural(part) for part in parts]):
        line = grid[key]
        values = [next(iter(line.values()))] if alike else [line.get(one) for one in columns]
        labels = [part or "The rest" for part in key] or [
            "All years" if "policy_year" in rows else "All classes"
        ]
        if keys[:1] == ["class_code"] and set(line.values()) == {1}:
            continue
        if len(keys) == 1 and keys != ["policy_year"]:
            shared.setdefault(tuple(map(factor, values)), []).append(labels[0])
        else:
            block.add(*labels, *map(factor, values))
    # Places with the same factors share a row.
    for figures, places in shared.items():
        block.add(", ".join(places), *figures)
    return block


def used(results: Results, state: str) -> list[tuple[str, str, pd.DataFrame]]:
    """Each factor that moves anything in the state: its name, what it multiplies, and those rows."""
    cells, lines, parts = (
        rows_for(rows, state=state)
        for rows in (results.conversion.cells, results.conversion.losses, results.rating.parts)
    )
    parts = parts[parts["final"].notna()]
    tried = [
        *((name, "losses", lines) for name in factors_on(lines) if name != "wage"),
        ("wage", "payroll", cells),
        ("conversion", "losses", lines[~lines["averaged"]]),
        ("conversion", "payroll", cells),
        ("conversion", "cases", lines[lines["averaged"]]),
        *(
            (name, "parts", parts[~parts["local"]] if name in PART_FACTORS[:2] else parts)
            for name in PART_FACTORS
        ),
    ]
    return [
        (name, of, rows[rows[name].notna()]) for name, of, rows in tried if (rows[name].dropna() != 1).any()
    ]


def grids(results: Results, state: str) -> list[Block]:
    blocks = []
    for name, of, rows in used(results, state):
        if of == "payroll":
            block = _grid(results, rows.assign(kind="payroll"), name, "kind", {"payroll": "Payroll"})
            block.title += ", for payroll" if name == "conversion" else ""
        elif of == "parts":
            block = _grid(results, rows, name, "division", results.settings.titles)
        else:
            block = _grid(results, rows, name, "kind", KINDS)
            block.title = "Average cost of a case at the common level ($)" if of == "cases" else block.title
        blocks.append(block)
    note = "A factor that is not shown is 1 throughout. A dash marks where there was nothing to apply it to."
    return [Block("", note=note if blocks else "Every factor is 1."), *blocks]
