"""The support that goes with a state's folder: the triangles, the trend and the indication."""

from typing import Any

import pandas as pd
import tomli_w

from experience.reading.manuals import RULES
from experience.reading.schedules import LOSS_RATIOS
from experience.reading.writer import columns_in_use, write_table
from ratecouncil.formats import blank
from ratecouncil.frames import Row, records
from ratecouncil.pages.downloads import as_csv
from revisions.folder.files import Files
from revisions.ratemaking.derive.year_levels import PARTS
from revisions.worksheets.definitions import WORKSHEETS, levels
from revisions.worksheets.definitions.amendments import AMENDMENTS
from revisions.worksheets.definitions.development import DEVELOPMENT
from revisions.worksheets.definitions.statewide import STATEWIDE, sound_levels
from revisions.worksheets.definitions.trend import TREND, is_pooled, series_of
from revisions.worksheets.definitions.triangles import MEASURES, card_rows, middle_ages, study_of, summed

from .state_folder import CARRIED
from .support import Support

AS_FILED = "As filed. It rests on figures that this folder does not hold."


def carried(support: Support) -> tuple[str, ...]:
    """Benefit changes go too, where they were typed, and so rest on no law or wages that the folder lacks."""
    factors = support.results.basis.factors
    priced = support.given(AMENDMENTS).data("changes") or (factors["factor"] == "wage_effect").any()
    typed = any(row["state"] == support.state for row in support.given(AMENDMENTS).rows("changes"))
    return (AMENDMENTS.name, *CARRIED) if typed and not priced and AMENDMENTS in support.behind else CARRIED


def _call(support: Support) -> pd.DataFrame:
    """A valuation that lacks a carrier is left out: the difference would give that carrier away."""
    rows = support.source.schedule("loss_ratios")
    rows = rows[rows["state"] == support.state]
    money = [one.name for one in LOSS_RATIOS.fields if one.type == "money"]
    cells = rows.groupby(["policy_year", "valued"])[money]
    carriers = (
        rows.groupby("policy_year")["carrier"].nunique().reindex(cells.size().index.droplevel("valued"))
    )
    sums = cells.sum().where(cells.count().eq(carriers.to_numpy(), axis=0)).dropna(how="all")
    return sums.reset_index().assign(carrier="All carriers", state=support.state)


def _pinned(support: Support, name: str) -> dict[str, list[Row]]:
    """The choices that the folder could not work out again, since its carriers are as one."""
    state, given = support.state, support.given(WORKSHEETS[name])
    own = {"state": state, "reason": AS_FILED}
    if name == DEVELOPMENT.name:
        study = study_of(given)
        rows = study.rows[study.rows["state"] == state]
        sums = records(summed(rows).dropna(subset=list(MEASURES), how="all"))
        complete = len(sums) == len(rows.drop_duplicates(["year", "age"])) and given["pooled"] == "no"
        patterns = {measure: study.pattern(measure, state) for measure in MEASURES}
        ratios = [
            own | {"measure": measure, "age": age, "factor": factor}
            for measure, pattern in patterns.items()
            for age, factor in (pattern.selected.items() if pattern else ())
            if pattern and factor > 0 and (not complete or age in pattern.borrowed)
        ]
        typed = [own | {key: each for key, each in row.items() if each is not None} for row in sums]
        cards = card_rows(support.source, given["first_report"])
        ages = [
            own | {"year": year, "age": round(age)}
            for year, age in middle_ages(cards[cards["state"] == state]).items()
            if year in support.source.years
        ]
        return {"selected": ratios, "valuations": [] if state in study.from_call else typed, "cards": ages}
    if name == TREND.name:
        limited = support.results.conversion.losses[["catastrophe", "excess"]].any(axis=None)
        annual = (
            {part: series_of(given, state, part) for part in PARTS} if limited or is_pooled(given) else {}
        )
        return {
            "selected": [
                own | {"part": part, "annual": 100 * (float(one.annual) - 1)}
                for part, one in annual.items()
                if one.rows["adjusted"].any() and not blank(one.annual)
            ]
        }
    if name == STATEWIDE.name and (level := sound_levels(support.source).get(state)):
        years = sorted({int(year) for (year, _), called in level.parts["from_call"].items() if called})
        ratios = [
            own | {"year": year, "ratio": float(levels.collected(support.source, state, year))}
            for year in years
        ]
        return {"collected": ratios}
    return {}


def _worksheet(support: Support, name: str) -> bytes:
    given = support.given(WORKSHEETS[name])
    stored, pinned = given.stored, _pinned(support, name) if given.worksheet in support.behind else {}
    tables: dict[str, list[Row]] = {}
    for table in (table for table in given.worksheet.tables if table.home in ("", name)):
        # Rows for all states together are other states' figures too, where they are amounts.
        wanted = [support.state, *[""] * (table.name != "groups")]
        rows = [row for row in stored.overrides.get(table.name, []) if row.get("state", "") in wanted]
        merged = {table.key_of(row): row for row in [*pinned.get(table.name, []), *rows]}
        tables |= {table.name: list(merged.values())} if merged else {}
    parameters = {key: value for key, value in stored.parameters.items() if key != "pooled"}
    parts = {"applied": stored.applied, "reason": stored.reason, "parameters": parameters, "tables": tables}
    return tomli_w.dumps({key: part for key, part in parts.items() if part}).encode()


def _exhibits(blocks: list[dict[str, Any]]) -> bytes:
    lines: list[list[str]] = []
    for block in blocks:
        rows = [[cell["text"] for cell in row["cells"]] for row in block["rows"]]
        lines += [
            line for line in ([block["title"]], [block["note"]], block["headings"], *rows) if any(line)
        ] + [[]]
    width = max(map(len, lines))
    first, *rest = ([*line, *[""] * (width - len(line))] for line in lines)
    return as_csv(first, rest)


def support_files(support: Support, filed: dict[str, Any]) -> Files:
    """Those under results/ are the exhibits as filed. The rest load with the folder."""
    files = {f"worksheets/{name}.toml": _worksheet(support, name) for name in carried(support)}
    if any(worksheet.name in CARRIED for worksheet in support.behind) and len(call := _call(support)):
        files["loss_ratios.csv"] = write_table(call, LOSS_RATIOS, columns_in_use(call, LOSS_RATIOS))
    if filed["rules"]:
        files["rules.csv"] = write_table(pd.DataFrame(filed["rules"]), RULES)
    for part in ("indication", "worksheets", "expenses"):
        files |= {f"results/{part}.csv": _exhibits(filed["parts"][part])} if part in filed["parts"] else {}
    return {name: data for name, data in files.items() if data}
