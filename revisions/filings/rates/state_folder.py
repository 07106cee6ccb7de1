"""A revision folder for one state alone, and the rates that such a folder gives."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import pandas as pd

from experience.kinds import COUNTS, EXPOSURE, LOSSES
from experience.reading.cards import CARDS
from experience.reading.writer import columns_in_use, write_table
from ratecouncil.rounding import round_half_up
from revisions.committee.progress import selections_used
from revisions.editing.schemas import PRESENT, RELATIVITIES, SELECTIONS
from revisions.folder.export import basis_files, head_file
from revisions.folder.files import HEAD, Files
from revisions.folder.loading import read_tables
from revisions.models import Run
from revisions.ratemaking.factors import CLASS_KEYS
from revisions.ratemaking.inputs import Basis, conform
from revisions.ratemaking.pipeline import convert_experience, make_rates
from revisions.ratemaking.settings import BY_STATE, Settings, parse_settings
from revisions.runs.inputs import Inputs, factors_frame
from revisions.runs.results import Converted, Results

# The worksheets whose inputs go with the folder.
CARRIED = ("development", "trend", "statewide", "projection", "rate-level")


def _cards(results: Results, state: str) -> pd.DataFrame:
    """One card a class and year, net of catastrophes and of the excess over the case limit."""
    cells, lines = (
        rows[rows["state"] == state] for rows in (results.conversion.cells, results.conversion.losses)
    )
    cards = cells[["state", "policy_year", "class_code"]].assign(
        carrier="All carriers", report=1, valued=None
    )
    for name in EXPOSURE:
        cards[name] = round_half_up(
            cells[name] * (100 if name == "premium" else cells["per_unit"].map({True: 1, False: 100})), 0
        )
    # Another carrier's negative payroll can leave the sum below its own ex-medical part.
    cards["payroll_ex_medical"] = cards["payroll_ex_medical"].clip(upper=cards["payroll"].clip(lower=0))
    cards[COUNTS], cards[LOSSES] = float("nan"), 0.0
    for kind, own in lines.set_index("cell").groupby("kind"):
        cards.loc[own.index, f"{kind}_losses"] = round_half_up(
            100 * (own["reported"] - own["catastrophe"] - own["excess"]), 0
        )
        cards.loc[own.index, f"{kind}_cases"] = own["cases"].mask(own["uncounted"])
    return cards


def _as_entered(rows: pd.DataFrame, factor: str) -> pd.DataFrame:
    """The fewest keys that tell apart the values used, whether they were entered or computed."""
    rows = rows[rows[factor].notna()]
    dated = "policy_year" in rows
    for place, year, loss in product(
        [None, *(key for key in CLASS_KEYS if key in rows), "class_code"],
        [None, "policy_year"][: 1 + dated],
        ["division", "kind"][: 1 + dated],
    ):
        keys = [key for key in ("state", place, year, loss) if key]
        found = rows[[*keys, factor]].drop_duplicates()
        if not found.duplicated(keys).any():
            break
    return factors_frame(
        found.sort_values(keys).rename(columns={loss: "loss", factor: "value"}).assign(factor=factor)
    )


def settings_for(settings: Settings, state: str, **options: Any) -> dict[str, Any]:
    """As `model_dump` gives them, without what is set for other states."""
    raw = settings.model_dump(**options)
    if raw["swing"]:
        raw["swing"]["states"] = {name: own for name, own in raw["swing"]["states"].items() if name == state}
    return raw | {key: {name: own for name, own in raw[key].items() if name == state} for key in BY_STATE}


def state_folder(
    results: Results, state: str, slug: str, title: str, carried: Collection[str] = CARRIED
) -> Files:
    basis, revision = results.basis, results.run.revision
    parts, lines = (
        rows[rows["state"] == state] for rows in (results.rating.parts, results.conversion.losses)
    )

    def own(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["state"].isin(["", state])]

    entered = own(basis.factors)
    resolved = (entered["factor"] == "translation") | (
        (entered["factor"] == "conversion") & (entered["loss"] != "payroll")
    )
    raw = settings_for(
        basis.settings,
        state,
        exclude={"basic_state", "basic_years", "case_limit", "differential", "credibility"},
    )
    if (entered["factor"] == "excess_provision").any():
        # The cards are already limited. The setting says what the provision is for.
        raw["case_limit"] = basis.settings.case_limit
    raw["divisions"] = [
        each | {"conversion": each["conversion"].replace("differential", "entered")}
        for each in raw["divisions"]
    ]
    elsewhere = ~basis.classes["special_state"].isin(["", state])
    alone = Basis(
        parse_settings(raw),
        own(basis.states),
        basis.classes.assign(
            special_state=basis.classes["special_state"].mask(elsewhere, ""),
            discontinued=basis.classes["discontinued"] | elsewhere,
        ),
        pd.concat(
            [
                entered[~resolved],
                _as_entered(lines[~lines["averaged"]], "conversion"),
                _as_entered(parts, "translation"),
            ],
            ignore_index=True,
        ).assign(worksheet=lambda rows: rows["worksheet"].where(rows["worksheet"].isin(carried), "")),
        own(basis.loadings).assign(worksheet=""),
        own(basis.present_rates),
    )
    selections = pd.DataFrame(selections_used(results, state), columns=SELECTIONS.columns)
    cards = _cards(results, state)
    return basis_files(alone) | {
        HEAD: head_file(
            slug,
            title[:200],
            alone.settings,
            made_up=revision.made_up,
            code_width=revision.manual.width_in_a_folder(),
        ),
        "cards.csv": write_table(cards, CARDS, columns_in_use(cards, CARDS)),
        "selections.csv": write_table(
            selections, SELECTIONS, [name for name in SELECTIONS.columns if name != "baseline"]
        ),
    }


@dataclass(frozen=True)
class Opened:
    """A state's folder, ready to compute. It touches no database."""

    basis: Basis
    cards: pd.DataFrame
    selections: pd.DataFrame

    @classmethod
    def of(cls, files: Files) -> "Opened":
        folder = read_tables(files, own=True)
        rows = {name: reading.rows for name, reading in folder.tables.items()}
        frames = [
            conform("states", rows["states"]),
            conform("classes", rows["classifications"]),
            factors_frame(rows["factors"]),
        ]
        frames += [conform(name, rows[name]) for name in ("loadings", "present_rates")]
        frames += [conform("present", rows[PRESENT.name]), conform("relativities", rows[RELATIVITIES.name])]
        basis = Basis(folder.settings, *frames)
        return cls(basis, rows["cards"], conform("selections", folder.selections()))

    def results(self, run: Run, **changed: Any) -> Results:
        """`run` is one that is never saved."""
        basis = replace(self.basis, **changed)
        conversion = convert_experience(self.cards, basis)
        inputs = Inputs(basis, pd.DataFrame(), pd.DataFrame(), conform("selections"))
        return Results(run, Converted(inputs, conversion), make_rates(conversion, self.selections, basis))
