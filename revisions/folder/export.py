"""A revision, written as a folder."""

import datetime
from typing import Any

import pandas as pd
import tomli_w

from experience import reports
from experience.reading.manuals import CLASSIFICATIONS, PRESENT_RATES, RULES, STATES
from experience.reading.schema import Schema
from experience.reading.writer import columns_in_use, plain_number, write_table
from ratecouncil.csv_text import csv_text, guarded
from ratecouncil.frames import frame_of
from ratecouncil.refusal import require
from ratecouncil.rows import records
from revisions.calculations.achieved import ACHIEVED
from revisions.editing.schemas import FACTORS, FORMULA_BY_STATE, LOADINGS, PRESENT, RELATIVITIES, SELECTIONS
from revisions.exhibits.computed_factors import computed_factors
from revisions.models import Revision
from revisions.ratemaking.exhibit import NATIONAL, indications
from revisions.ratemaking.inputs import Basis
from revisions.ratemaking.settings import BY_STATE, Settings
from revisions.rating_values.published import TABLES, columns_in, tables_of, with_values
from revisions.runs.inputs import basis_of
from revisions.runs.results import Results
from revisions.runs.selections import FullSelection, current_selections, history, key_of, without_drafts
from revisions.runs.store import open_run
from revisions.worksheets.engine import folder_io
from revisions.worksheets.engine.rate_level import RATE_LEVELS
from revisions.worksheets.engine.records import source_of
from revisions.worksheets.statewide.compute import years_at_present_rates

from . import formulas
from .files import HEAD, Files
from .loading import FORMAT, SCHEMAS

OWN_FILES = [
    *(f"{schema.name}.csv" for schema in SCHEMAS),
    "worksheets/*.toml",
    *(
        f"results/{name}"
        for name in (
            "rates.csv",
            "indications.csv",
            "factors.csv",
            "rate_level.csv",
            "years.csv",
            "workbook-*.xlsx",
        )
    ),
    *(f"results/{name}.csv" for name in TABLES),
]
# Written only where a revision uses them.
OCCASIONAL = {"class_code", "band_from", "band_to", "worksheet", "hazard_group"}


def head_file(slug: str, title: str, settings: Settings, **more: Any) -> bytes:
    head: dict[str, Any] = {"format": FORMAT, "escaped": True, "slug": slug, "title": title} | {
        key: value for key, value in more.items() if value is not False
    }
    head |= settings.model_dump(
        exclude_none=True, exclude={key for key in BY_STATE if not getattr(settings, key)}
    )
    if settings.rate_period:
        head["rate_period"]["effective"] = datetime.date.fromisoformat(settings.rate_period.effective)
    return tomli_w.dumps(head).encode()


def _entered(rows: pd.DataFrame, schema: Schema) -> bytes:
    rows = rows.assign(**{name: rows[name].where(rows[name] != 0) for name in ("band_from", "band_to")})
    if "policy_year" in rows:
        rows = rows.assign(policy_year=pd.to_numeric(rows["policy_year"].replace("", None)))
    columns = [
        name
        for name in schema.columns
        if name not in OCCASIONAL or (rows[name].notna() & (rows[name] != "")).any()
    ]
    return write_table(rows, schema, columns)


def basis_files(basis: Basis, wordings: dict[str, list[str]] | None = None) -> Files:
    others = basis.classes["code"].map({code: "\n".join(texts) for code, texts in (wordings or {}).items()})
    columns = [name for name in CLASSIFICATIONS.columns if wordings or name != "other_wordings"]
    files = {
        "states.csv": write_table(basis.states, STATES),
        "classifications.csv": write_table(
            basis.classes.assign(other_wordings=others), CLASSIFICATIONS, columns
        ),
        "factors.csv": _entered(basis.factors, FACTORS),
        "loadings.csv": _entered(basis.loadings, LOADINGS),
        "present_rates.csv": write_table(
            basis.present_rates.sort_values(["state", "class_code"]), PRESENT_RATES
        ),
    }
    occasional = ((PRESENT, basis.present), (RELATIVITIES, basis.relativities))
    return files | {
        f"{schema.name}.csv": write_table(rows, schema) for schema, rows in occasional if len(rows)
    }


def export_files(revision: Revision) -> Files:
    """With results if the run is up to date. Refuses if the revision changes while it is written."""
    revision.refresh_from_db()
    manual = revision.manual
    files = {
        HEAD: head_file(
            revision.slug,
            revision.title,
            revision.settings,
            made_up=revision.made_up,
            code_width=manual.width_in_a_folder(),
        )
    }
    files |= basis_files(basis_of(revision), manual.wordings())
    for name, schema in reports.SCHEDULES.items():
        register = reports.register(revision.call, name, revision.released())
        rows = reports.rows_that_count(register, schema, superseded=name in ("cards", "cases"))
        if len(rows) or name == "cards":
            files[f"{name}.csv"] = write_table(rows, schema, columns_in_use(rows, schema))
    if manual.rules.exists():
        files["rules.csv"] = write_table(frame_of(manual.rules.order_by("pk"), *RULES.columns), RULES)
    selections = _selections(revision)
    files["selections.csv"] = write_table(pd.DataFrame(selections, columns=SELECTIONS.columns), SELECTIONS)
    # Even with no row, it says that any state's line by formula is an exception.
    if len(figures := formulas.formula_rows(selections)) or any(
        row["basis"] == "formula" and row["scope"] != NATIONAL for row in selections
    ):
        files[formulas.FILE] = write_table(figures, FORMULA_BY_STATE)
    files |= folder_io.files(revision)
    if revision.run and revision.up_to_date:
        files |= result_files(open_run(revision.run)) | _rate_level(revision)
    require(
        Revision.objects.filter(pk=revision.pk, version=revision.version).exists(),
        "The revision changed while it was being written. Try again.",
    )
    return files


def _selections(revision: Revision) -> list[FullSelection]:
    """Those that stand and, before a draft, the adopted one that it would replace."""
    rows = history(revision, full=True)
    working = current_selections(rows)
    drafts = {key_of(row) for row in working if row["status"] == "draft"}
    adopted = [row for row in without_drafts(rows) if row["status"] == "adopted"]
    kept = [*working, *(row for row in adopted if key_of(row) in drafts)]
    return sorted(kept, key=lambda row: row["id"])


def result_files(results: Results) -> Files:
    settings, conversion, rating = results.settings, results.conversion, results.rating
    rates = rating.rates[rating.rates["rate"].notna()].sort_values(["state", "class_code"])
    valued = [
        row
        for state in sorted({*settings.rating_values, *settings.assigned_risk})
        for row in with_values(
            results, state, records(rates.loc[rates["state"] == state, ["state", "class_code", "rate"]])
        )
    ]
    if more := columns_in(valued, settings.rate_places):
        added = pd.DataFrame(valued).drop(columns="rate")
        rates = rates.astype({"state": "str", "class_code": "str"}).merge(
            added, "left", ["state", "class_code"]
        )
    shown = indications(conversion.exhibit, results.basis.states, settings)
    shown["payroll"] = shown["payroll"].mask(
        shown["class_code"].isin(results.basis.per_unit), shown["payroll"] / 100
    )
    factors = pd.DataFrame(
        [row | {"loss": row["division"]} for row in computed_factors(results)],
        columns=["factor", "state", "conversion_group", "loss", "value"],
    )
    tables: list[tuple[str, pd.DataFrame, dict[str, Any]]] = [
        (
            "rates",
            rates,
            {
                "state": None,
                "class_code": None,
                "pure_premium": "",
                "rate": settings.rate_places,
                "minimum_premium": 0,
            }
            | more,
        ),
        (
            "indications",
            shown.sort_values("class_code", kind="stable"),
            {
                "class_code": None,
                "scope": None,
                "division": None,
                "payroll": "",
                "losses": "",
                "pure_premium": "",
            },
        ),
        (
            "factors",
            factors,
            {
                "factor": None,
                "state": None,
                "conversion_group": None,
                "loss": None,
                "value": settings.factor_places,
            },
        ),
    ]
    by_state = {state: tables_of(results, state)["rating_values"] for state in sorted(settings.rating_values)}
    for name, columns in TABLES.items() if by_state else ():
        rows = [row | {"state": state} for state, own in by_state.items() for row in own[name]]
        tables.append((name, pd.DataFrame(rows, columns=["state", *columns]), {"state": None} | columns))
    return {f"results/{name}.csv": _written(rows, columns) for name, rows, columns in tables}


def changes_by_state(revision: Revision) -> pd.DataFrame:
    """As fractions. A change that cannot be found is blank."""
    levels = RATE_LEVELS.now(revision).states
    columns = {
        "indicated_change": {state: level.indicated.change for state, level in levels.items()},
        "selected_change": {state: level.selected for state, level in levels.items()},
        "achieved_change": ACHIEVED.now(revision),
        "low": {state: level.range[0] for state, level in levels.items()},
        "high": {state: level.range[1] for state, level in levels.items()},
    }
    return pd.DataFrame(
        columns, pd.Index(sorted(revision.manual.state_names()), name="state"), dtype="float64"
    )


def _rate_level(revision: Revision) -> Files:
    changes = changes_by_state(revision).round(9)
    return {
        "results/rate_level.csv": _written(
            changes.reset_index(), {"state": None} | dict.fromkeys(changes, "")
        ),
        "results/years.csv": _written(
            years_at_present_rates(source_of(revision)),
            {"state": None, "year": 0, "premium": 2, "ultimate_losses": 2},
        ),
    }


def _written(rows: pd.DataFrame, columns: dict[str, Any]) -> bytes:
    """A column is text (None), has so many places, or is unrounded ("") to a spreadsheet's 15 digits."""

    def text(values: pd.Series, places: Any) -> Any:
        if places is None:
            return map(guarded, values.astype(str).fillna("").tolist())
        shape = "{:.15g}" if places == "" else f"{{:.{places}f}}"
        written = ("" if pd.isna(value) else shape.format(value) for value in values.tolist())
        return [plain_number(float(one)) if "e" in one else one for one in written]

    cells = zip(*(text(rows[name], places) for name, places in columns.items()), strict=True)
    return csv_text([columns, *cells]).encode()
