"""The support that goes with a state's folder: the triangles, the trend and the indication."""

from typing import Any

import pandas as pd
import tomli_w

from experience.reading.call import LOSS_RATIOS
from experience.reading.manuals import RULES
from experience.reading.writer import columns_in_use, write_table
from ratecouncil.formats import Numeral
from ratecouncil.pages.downloads import Written, as_csv
from ratecouncil.rows import Row, records
from revisions.filings.rates.state_folder import CARRIED
from revisions.folder.files import Files
from revisions.ratemaking.level.valuations import MEASURES, middle_ages, summed
from revisions.worksheets.amendments.definition import AMENDMENTS
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.development.compute import developed
from revisions.worksheets.development.definition import DEVELOPMENT
from revisions.worksheets.models import Worksheet
from revisions.worksheets.projection.definition import PROJECTION
from revisions.worksheets.statewide.compute import AS_FILED, sound_levels
from revisions.worksheets.statewide.definition import STATEWIDE
from revisions.worksheets.trend.compute import trends
from revisions.worksheets.trend.definition import TREND

from .support import Support


def carried(support: Support) -> tuple[str, ...]:
    """Benefit changes go too, where they were typed, and so rest on no law or wages that the folder lacks."""
    factors = support.results.basis.factors
    priced = support.given(AMENDMENTS).data("changes") or (factors["factor"] == "wage_effect").any()
    typed = any(row["state"] == support.state for row in support.given(AMENDMENTS).rows("changes"))
    return (AMENDMENTS.name, *CARRIED) if typed and not priced and AMENDMENTS in support.behind else CARRIED


def _call(support: Support) -> pd.DataFrame:
    """A valuation that lacks a carrier is left out: the difference would give that carrier away."""
    rows = support.records.schedule("loss_ratios")
    rows = rows[rows["state"] == support.state]
    figures = [one.name for one in LOSS_RATIOS.fields if one.measure and not one.helper]
    years = ["policy_year", "accident_year"]
    carriers = rows.groupby(years, dropna=False)["carrier"].transform("nunique")
    cells = rows.assign(carriers=carriers).groupby([*years, "valued"], dropna=False)
    sums = cells[figures].sum().where(cells[figures].count().eq(cells["carriers"].first(), axis=0))
    return sums.dropna(how="all").reset_index().assign(carrier="All carriers", state=support.state)


def _pinned(support: Support, name: str) -> dict[str, list[Row]]:
    """The choices that the folder could not work out again, since its carriers are as one."""
    state, given = support.state, support.given(WORKSHEETS[name])
    own = {"state": state, "reason": AS_FILED}
    if name == DEVELOPMENT.name:
        development = developed(support.source).development
        study, cards = development.study, development.reports
        rows = study.of(state)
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
        ages = [
            own | {"year": year, "age": round(age)}
            for year, age in middle_ages(cards[cards["state"] == state]).items()
            if year in support.source.years
        ]
        return {
            "selected": ratios,
            "valuations": [] if state in development.from_call else typed,
            "cards": ages,
        }
    if name == TREND.name and (trend := trends(support.source).by_state.get(state)) and not trend.wages:
        annual = {part: trend.annual(part) for part in trend.fit.series.parts}
        return {
            "selected": [
                own | {"part": part, "annual": 100 * (one - 1)} for part, one in annual.items() if one > 0
            ]
        }
    if name == PROJECTION.name:
        return {
            "rate_changes": [
                row | own for row in given.data("rate_changes").values() if row["state"] == state
            ]
        }
    level = sound_levels(support.source).get(state) if name == STATEWIDE.name else None
    if level and (
        level.limited or not level.case.years.parts["in_level"].all() or level.parts["from_call"].any()
    ):
        return {"selected": [own | {"change": 100 * float(level.selected)}]}
    return {}


def _worksheet(support: Support, name: str) -> bytes:
    given = support.given(WORKSHEETS[name])
    stored = support.records.rows_entered.get(name) or Worksheet()
    pinned = _pinned(support, name) if given.worksheet in (*support.behind, PROJECTION) else {}
    tables: dict[str, list[Row]] = {}
    for table in (table for table in given.worksheet.tables if table.home in ("", name)):
        # Rows for all states together are other states' figures too, where they are amounts.
        wanted = [support.state, *([""] if table.name != "groups" else [])]
        rows = [row for row in stored.overrides.get(table.name, []) if row.get("state", "") in wanted]
        merged = {table.key_of(row): row for row in [*pinned.get(table.name, []), *rows]}
        tables |= {table.name: list(merged.values())} if merged else {}
    parameters = {key: value for key, value in stored.parameters.items() if key != "pooled"}
    parts = {"applied": stored.applied, "reason": stored.reason, "parameters": parameters, "tables": tables}
    return tomli_w.dumps({key: part for key, part in parts.items() if part}).encode()


def _cell(text: str) -> str:
    return Written(text) if isinstance(text, Numeral) else text


def _exhibits(blocks: list[dict[str, Any]]) -> bytes:
    lines: list[list[str]] = []
    for block in blocks:
        rows = [[_cell(cell["text"]) for cell in row["cells"]] for row in block["rows"]]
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
