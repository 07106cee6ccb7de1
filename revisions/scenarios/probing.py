"""What members may not try, or see of a try: whatever would sound out concealed figures."""

from collections.abc import Iterable

import pandas as pd

from ratecouncil.accounts.models import User
from ratecouncil.formats import some
from ratecouncil.refusal import require
from ratecouncil.rows import Row
from revisions.concealment.cells import for_members
from revisions.concealment.released import sees_carriers
from revisions.models import Revision, Run
from revisions.runs.inputs import Inputs
from revisions.runs.setting_words import title_of
from revisions.runs.store import open_run
from revisions.worksheets.base.definition import WorksheetDefinition
from revisions.worksheets.engine.concealing import concealed_from_members, screen_of

# These act on rates that are already made, or on the statewide level alone.
HARMLESS_SETTINGS = ("swing", "minimum_premium", "policy_fee", "loss_costs", "rate_period", "stale_threshold")
HARMLESS_FACTORS = ("projection", "future_amendment")
NARROWING = (
    "class_code",
    "conversion_group",
    "industry_group",
    "schedule",
    "hazard_group",
    "band_from",
    "band_to",
)
ASK = "since the result could show a carrier's figures. Ask the staff to try it."


def is_guarded(user: User, revision: Revision) -> bool:
    return not sees_carriers(user) and (not (screen := screen_of(revision)) or screen.protects)


def is_harmless(path: str) -> bool:
    # Swing limits weigh each class by its payroll.
    return path.partition(".")[0] in set(HARMLESS_SETTINGS) - {"swing"}


def check_settings(actor: User, revision: Revision, changed: Iterable[str]) -> None:
    probing = [title_of(path) for path in changed if not is_harmless(path)]
    require(
        not (probing and is_guarded(actor, revision)), f"Members cannot try this ({some(probing)}), {ASK}"
    )


def check_rows(actor: User, revision: Revision, table: str, rows: list[Row]) -> None:
    if not is_guarded(actor, revision):
        return
    if table == "selections":
        codes = [row["class_code"] for row in rows]
        concealed = not revision.run or for_members(open_run(revision.run)).figures.conceals(codes)
        require(
            not concealed,
            f"Members cannot try a selection for a concealed class, {ASK} Its sheet has a preview.",
        )
        return
    narrow = any(row.get(key) for row in rows for key in NARROWING)
    require(not narrow, f"Members cannot try {table} for only some classes, {ASK}")
    on_experience = any(row["factor"] not in HARMLESS_FACTORS for row in rows if table == "factors")
    require(not on_experience, f"Members cannot try a factor on the experience itself, {ASK}")


def may_try_input(user: User, revision: Revision, worksheet: WorksheetDefinition, table: str) -> bool:
    """`table` may be "parameters". Only the staff try sums that carriers reported."""
    if sees_carriers(user):
        return True
    if table != "parameters":
        own = worksheet.table(table)
        if own.source and worksheet.schedules and any(one.dollars for one in own.values):
            return False
        if any(one.name in NARROWING for one in own.key) and is_guarded(user, revision):
            return False
    return not concealed_from_members(revision, worksheet, "")


def _experience_of(inputs: Inputs) -> object:
    basis = inputs.basis
    factors = basis.factors[~basis.factors["factor"].isin(HARMLESS_FACTORS)].drop(columns=["id", "worksheet"])
    settings = basis.settings.model_dump(exclude=set(HARMLESS_SETTINGS))
    return settings, sorted(map(tuple, factors.to_numpy(dtype=object).tolist()))


def classes_to_show(user: User, revision: Revision, runs: list[Run], rows: pd.DataFrame) -> pd.DataFrame:
    """A comparison's rows that may be listed one by one, with any concealed payroll blank."""
    if sees_carriers(user) or not revision.run:
        return rows
    results, (one, other) = (
        for_members(open_run(revision.run)),
        (Inputs.from_bytes(run.snapshot.inputs.read()) for run in runs),
    )
    assert results.screen
    whole = rows["class_code"].isin(
        [code for code in results.classes if not results.figures.conceals([code])]
    )
    tried = any(run.scenario_id for run in runs)
    # Each try is an equation in the payrolls, since the balance and the swing limits keep a total.
    if results.screen.hidden.any() and any(run.scenario and run.scenario.tried_by_members for run in runs):
        return rows.iloc[:0]
    if results.screen.protects and (tried or runs[0].snapshot.marks == runs[1].snapshot.marks):
        # What two limits leave of a class differs by its largest claim.
        if one.basis.settings.case_limit != other.basis.settings.case_limit:
            return rows.iloc[:0]
        if tried and _experience_of(one) != _experience_of(other):
            rows, whole = rows[whole], whole[whole]
    # Only the latest run's own cells are known to be safe.
    latest = runs[1].snapshot.marks == revision.run.snapshot.marks and not runs[1].scenario_id
    latest &= other.basis.settings.policy_years == results.settings.policy_years
    return rows.assign(
        state_payroll=rows["state_payroll"].where(whole & (latest or not results.screen.protects))
    )
