"""The uploads that belong to a call or a manual."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.formats import some
from ratecouncil.frames import insert
from ratecouncil.pages.links import link
from ratecouncil.rows import records

from . import carriers, manuals, reports
from .checks import schedules
from .checks.call import check_call, replaced_by
from .checks.cards import ask_for_the_age, check_cards
from .checks.context import Context
from .checks.manuals import faults_in_classes, faults_in_states, flag_faults
from .checks.references import check_references, check_states
from .differences import differences
from .findings import Finding, Rule
from .models import Call, Classification, PresentRate, State, Submission
from .reading.cards import CARDS
from .reading.manuals import CLASSIFICATIONS, PRESENT_RATES, STATES
from .reading.schedules import CASES
from .reading.schema import Reading
from .registry import Intake, Keeping, offer

RATE_KEY = ("state_id", "class_code")
RATE_KEEPING = Keeping(PresentRate, lambda call: {"manual": call.manual_id}, RATE_KEY, RATE_KEY, 1)
Check = Callable[[Reading, Context], None]
CARRIERS_TABLES: dict[str, tuple[Check, str]] = {
    "cards": (
        check_cards,
        "Payroll, premium and losses by class: one row a class, or a class and kind of injury.",
    ),
    "cases": (
        schedules.check_cases,
        (
            "Each death, permanent total and indeterminate case, and the large claims of any other kind,"
            " with no claimant's name. Accept its cards first."
        ),
    ),
    "schedule_w": (schedules.check_schedule_w, "Premiums, losses and expenses by calendar year."),
    "loss_ratios": (
        check_call,
        (
            "Premium, losses to date and lost-time claims, by policy year or accident year, in rows or as"
            " triangles. Premium at bureau (DSR) level serves best. Incurred losses are paid and case,"
            " with no IBNR. Give all of a year's valuations together."
        ),
    ),
    "wages": (
        schedules.check_wages,
        "Injured workers and their average weekly wage, by year and industry group.",
    ),
}


def _cards_for(reading: Reading, call: Call) -> pd.DataFrame:
    """No more of the accepted cards than the table's rules look at."""
    if reading.schema is CARDS:
        return reports.cards_for_an_audit(reports.register(call, CARDS.name), sparse=True)
    if reading.schema is CASES:
        own = reports.register(call, CARDS.name, carriers=reading.rows["carrier"].unique())
        # A case report may detail a report that a later one has superseded.
        return reports.rows_that_count(own, CARDS, superseded=True)
    return pd.DataFrame()


def _check_report(rules: Check, reading: Reading, call: Call) -> None:
    carriers.unify(reading)
    manual, table = call.manual, reading.schema.name
    context = Context(
        classes=dict(manual.classes.values_list("code", "description")),
        states=dict(call.states.values_list("code", "name")),
        years=call.years,
        carriers=[
            name for earlier in call.lineage() for name in earlier.carriers.values_list("name", flat=True)
        ],
        per_unit=frozenset(manual.classes.exclude(exposure="payroll").values_list("code", flat=True)),
        cards=_cards_for(reading, call),
        rates=manual.rates_frame(),
        valuations=reports.counted(call, table) if table == "loss_ratios" else pd.DataFrame(),
        today=timezone.localdate(),
    )
    check_references(reading, context)
    if not reading.refused:
        rules(reading, context)
        ask_for_the_age(reading, max(call.years, default=0))


def _compare_report(reading: Reading, call: Call) -> pd.DataFrame:
    """Only reports that replace one are compared: a first report has nothing to differ from."""
    schema, rows = reading.schema, reading.rows
    series = ["carrier", "state", *schema.years]
    own = reports.register(call, schema.name, carriers=rows["carrier"].unique())
    before = reports.cards_for_an_audit(own) if schema is CARDS else reports.rows_that_count(own, schema)
    before = before.astype(rows[series].dtypes)
    if "report" in rows:
        rows = rows[rows["report"] == rows.groupby(series)["report"].transform("max")]
    if "accident_year" in rows:
        before = before[replaced_by(rows, before)]
    replaced = before[series].drop_duplicates().merge(rows[series].drop_duplicates())
    key = [name for name in schema.key if name != "report"] or [*series, "accident", "class_code", "kind"]
    return differences(before.merge(replaced), rows.merge(replaced), schema, key)


def _store_report(submission: Submission, reading: Reading) -> None:
    reports.store(submission, reading.rows)
    carriers.learn_numbers(reading)


for table, (check, hint) in CARRIERS_TABLES.items():
    schema = reports.SCHEDULES[table]
    offer(
        Intake(
            schema,
            hint,
            partial(_check_report, check),
            _compare_report,
            _store_report,
            reports.announce,
            partial(lambda table, call: link("reported", call.pk, table), table),
            (
                "carrier",
                "state",
                *schema.years,
                *(["report"] if "report" in schema.columns else []),
                *(["valued"] if table == "cards" else []),
                *(["year_basis", "premium_basis"] if table == "loss_ratios" else []),
            ),
        )
    )


def _as_it_would_be(reading: Reading, stored: pd.DataFrame) -> pd.DataFrame:
    """The stored table with the file's rows laid over it. Columns that the file lacks are kept."""
    anchor = reading.schema.anchor
    rows = reading.rows[reading.schema.columns].set_index(anchor)
    old = stored.set_index(anchor)
    kept = [name for name in rows if not reading.has(name)]
    known = rows.index.intersection(old.index)
    for name in kept:
        if len(unmarked := known.difference(reading.marked.get(name, []))):
            rows.loc[unmarked, name] = old.loc[unmarked, name]
    return pd.concat([old.drop(known), rows] if len(old) else [rows]).reset_index()


def _compare_manual(stored: Callable[[Call], pd.DataFrame], reading: Reading, call: Call) -> pd.DataFrame:
    before = stored(call)
    return differences(before, _as_it_would_be(reading, before), reading.schema, [reading.schema.anchor])


def _store_manual(
    model: type[State] | type[Classification], submission: Submission, reading: Reading
) -> None:
    manual, anchor = submission.call.manual, reading.schema.anchor
    rows = _as_it_would_be(reading, manual.states_frame() if model is State else manual.classes_frame())
    rows = rows[rows[anchor].isin(reading.rows[anchor])].rename(columns={"state": "code"})
    given = [name for name in rows if name != "code" and (reading.has(name) or name in reading.marked)]
    had = set(manual.states.values_list("pk", flat=True))
    model.objects.bulk_create(
        [model(manual=manual, **row) for row in records(rows)],  # type: ignore[misc]
        update_conflicts=True,
        unique_fields=["manual", "code"],
        update_fields=given or ["code"],
    )
    submission.call.states.add(*manual.states.exclude(pk__in=had))


def _by_code(model: type[State] | type[Classification]) -> Keeping:
    return Keeping(
        model,
        lambda call: {"manual": call.manual_id},
        ("code",),
        ("manual_id", "code"),
        1,
        lambda reading: zip(reading.rows[reading.schema.anchor]),
        by_field=True,
    )


def _check_classes(reading: Reading, call: Call) -> None:
    classes = _as_it_would_be(reading, call.manual.classes_frame())
    flag_faults(reading, faults_in_classes(classes, set(call.manual.states_frame()["state"])))


def check_rates(reading: Reading, call: Call) -> None:
    check_states(reading, dict(call.manual.states.values_list("code", "name")))
    if strange := sorted(set(reading.rows["class_code"].unique()) - set(call.manual.classes_frame()["code"])):
        message = (
            f"These classes are not in the manual. Their rates are kept, and not used: {some(strange, 30)}."
        )
        reading.findings.append(Finding(Rule.READ_AS, message))
    by_payroll = set(call.manual.classes.filter(exposure="payroll").values_list("code", flat=True))
    if per_head := [code for code in reading.marked.get("exposure", []) if code in by_payroll]:
        message = (
            f"The file marks {some(per_head, 30)} as rated per head, and the manual rates them per $100 of"
            " payroll. Edit those classes, or upload this file as the class list too."
        )
        reading.findings.append(Finding(Rule.DOUBTFUL, message))


def compare_rates(rows: pd.DataFrame, call: Call) -> pd.DataFrame:
    before = call.manual.rates_frame()
    before = before[before["state"].isin(rows["state"].unique())]
    after = rows[rows["state"].isin(before["state"].unique())]
    return differences(before, after, PRESENT_RATES, ["state", "class_code"])


def store_rates(call: Call, rows: pd.DataFrame) -> None:
    """Each state in the rows has its rates replaced whole."""
    manual = call.manual
    states = rows["state"].astype(str).map(dict(manual.states.values_list("code", "pk"))).astype("int64")
    manual.present_rates.filter(state__in=states.unique().tolist()).delete()
    number, distinct = pd.factorize(rows["rate"])
    rates = pd.array([f"{rate:.9f}" for rate in distinct], "str").take(number)
    codes = rows["class_code"].astype(str)
    insert(
        PresentRate,
        pd.DataFrame({"manual_id": manual.pk, "state_id": states, "class_code": codes, "rate": rates}),
    )


def _announce_manual(call: Call, actor: User | None) -> None:
    manuals.announce(call.manual, actor)


offer(
    Intake(
        STATES,
        "States are added or updated by code. None is removed.",
        lambda reading, call: flag_faults(
            reading, faults_in_states(_as_it_would_be(reading, call.manual.states_frame()))
        ),
        partial(_compare_manual, lambda call: call.manual.states_frame()),
        partial(_store_manual, State),
        _announce_manual,
        lambda call: link("states", call.manual_id),
        keeping=_by_code(State),
    )
)
offer(
    Intake(
        CLASSIFICATIONS,
        "A published rate table will do. Classes are added or updated by code, and none is removed.",
        _check_classes,
        partial(_compare_manual, lambda call: call.manual.classes_frame()),
        partial(_store_manual, Classification),
        _announce_manual,
        lambda call: link("classes", call.manual_id),
        keeping=_by_code(Classification),
    )
)
# The filings offer this, once they have added the state's timeline to it.
RATES = Intake(
    PRESENT_RATES,
    "",
    check_rates,
    lambda reading, call: compare_rates(reading.rows, call),
    lambda submission, reading: store_rates(submission.call, reading.rows),
    _announce_manual,
    lambda call: link("present_rates", call.manual_id),
    keeping=RATE_KEEPING,
)
