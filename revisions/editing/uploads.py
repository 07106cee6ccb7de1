"""The uploads that belong to a revision: factors, loadings, present pure premiums and relativities."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import pandas as pd
from django.db import models

from experience.checks.references import check_classes
from experience.differences import differences
from experience.findings import Finding, Rule
from experience.kinds import KINDS
from experience.models import Call, Submission
from experience.reading.cards import KIND_NAMES
from experience.reading.headings import words
from experience.reading.schema import Reading
from experience.registry import Intake, Keeping, offer
from ratecouncil.accounts.models import User
from ratecouncil.formats import capitalised, some, spoken
from ratecouncil.frames import frame_of
from ratecouncil.pages.links import link
from ratecouncil.rows import records
from revisions.models import Factor, Loading, PresentPurePremium, Relativity
from revisions.ratemaking.exhibit import NATIONAL
from revisions.ratemaking.factor_checks import clashes_anywhere, why_doubtful
from revisions.ratemaking.inputs import Basis, factors_frame, laid_over
from revisions.ratemaking.select import LARGEST_PURE_PREMIUM
from revisions.runs.inputs import basis_of
from revisions.runs.selections import KEY

from . import entries
from .changes import begin_change, changed
from .schemas import FACTORS, LOADINGS, PRESENT, RELATIVITIES

Model = type[Factor] | type[Loading]


def _say(reading: Reading, place: int, column: str, cause: str) -> None:
    message = f"{capitalised(cause)}."
    reading.flag(reading.rows.iloc[[place]], Rule.INCONSISTENT, column, lambda row: message)


def check_entries(model: Model, reading: Reading, basis: Basis | None) -> None:
    rows = entries.rows_from(reading.rows, model)
    for fault in entries.faults(model, rows, basis):
        _say(reading, *fault)
    first: dict[tuple[object, ...], int] = {}
    for place, row in enumerate(rows):
        if doubt := why_doubtful(row):
            reading.flag(reading.rows.iloc[[place]], Rule.IMPLAUSIBLE, "value", lambda _, said=doubt: said)  # type: ignore[misc]
        twin = first.setdefault(tuple(row[key] for key in entries.KEYS[model]), place)
        if twin != place and (model is Loading or rows[twin]["value"] != row["value"]):
            name, at = row.get("factor") or row["item"], reading.rows["row"].iloc[twin]
            _say(
                reading,
                place,
                "value",
                f"row {at} gives {spoken(name)} for the same keys, so the two are equally specific",
            )


def _name_the_losses(reading: Reading, basis: Basis, column: str, *, kinds: bool = False) -> None:
    """An upload may give a division or a kind of injury by its title."""
    if reading.options.strict:
        return
    titles = {one.name: f"{one.name}|{one.label}" for one in basis.settings.divisions}
    if kinds:
        of_kinds = {kind: f"{kind}|{title}|{KIND_NAMES[kind]}" for kind, title in KINDS.items()}
        titles = (
            {"": "all|all losses", "payroll": "payroll"}
            | of_kinds
            | {name: f"{of_kinds.get(name, '')}|{own}" for name, own in titles.items()}
        )
    meant = {words(title): name for name, own in titles.items() for title in own.split("|") if words(title)}
    named = {
        text: meant.get(words(text), text) for text in reading.rows[column].unique() if text not in titles
    }
    reading.rows[column] = reading.rows[column].replace(named)


def _check_upload(model: Model, reading: Reading, call: Call) -> None:
    basis = basis_of(call.revision, rates=False)
    if model is Factor:
        _name_the_losses(reading, basis, "loss", kinds=True)
    check_entries(model, reading, basis)
    if model is Factor and not reading.refused:
        new = factors_frame(pd.DataFrame(entries.rows_from(reading.rows, model)))
        basis = replace(basis, factors=laid_over(basis.factors, new, entries.KEYS[Factor]))
        for name in new["factor"].unique():
            ties = [notice for notice in clashes_anywhere(basis, name) if "-" in notice.keys.get("rows", "")]
            reading.findings += [Finding(Rule.INCONSISTENT, notice.message) for notice in ties]


def _compare(model: Model, reading: Reading, call: Call) -> pd.DataFrame:
    key = entries.KEYS[model]
    columns = [*key, "value", *(["how"] if model is Loading else [])]
    before = frame_of(model.objects.filter(revision=call.revision), *columns)
    after = pd.DataFrame(entries.rows_from(reading.rows, model))[columns]
    frames = [before, pd.concat([before, after]).drop_duplicates(key, keep="last")]
    blanked = [
        rows.assign(**{k: rows[k].where(rows[k] != 0) for k in entries.ZERO_WHEN_BLANK if k in rows})
        for rows in frames
    ]
    return differences(blanked[0], blanked[1], reading.schema, key)


def _store(model: Model, submission: Submission, reading: Reading) -> None:
    entries.put_rows(submission.call.revision, model, entries.rows_from(reading.rows, model))


def check_pure_premiums(reading: Reading, basis: Basis) -> None:
    """For selections and present pure premiums alike."""
    _name_the_losses(reading, basis, "division")
    rows, states = reading.rows, set(basis.states["state"])
    check_classes(reading, dict(zip(basis.classes["code"], basis.classes["description"], strict=True)))
    names = ", ".join(basis.settings.division_names)
    wrong = {
        "scope": (
            ~rows["scope"].isin({NATIONAL, *states, *basis.states["region"]}),
            "is not national, a region or a state",
        ),
        "division": (
            ~rows["division"].isin(basis.settings.division_names),
            f"is not one of the divisions ({names})",
        ),
    }
    if "basis" in rows:
        wrong["basis"] = (
            (rows["basis"] == "local") & ~rows["scope"].isin(states),
            "is for one state, so its scope must be a state",
        )
    for column, (bad, cause) in wrong.items():
        _refuse(reading, column, bad, cause)
    check_pure_premiums_alone(reading)


def check_pure_premiums_alone(reading: Reading) -> None:
    values = reading.rows["pure_premium"]
    bad = (values < 0) | (values >= LARGEST_PURE_PREMIUM)
    _refuse(reading, "pure_premium", bad, "is negative, or too large for a pure premium")


def _refuse(reading: Reading, column: str, bad: pd.Series, cause: str) -> None:
    reading.flag(reading.rows[bad], Rule.INCONSISTENT, column, f"“{{{column}}}” {cause}.".format_map)


def store_present(call: Call, rows: pd.DataFrame) -> None:
    call.revision.present.all().delete()
    PresentPurePremium.objects.bulk_create(
        PresentPurePremium(revision=call.revision, **row) for row in records(rows[PRESENT.columns])
    )


def check_relativities(reading: Reading, basis: Basis) -> None:
    """A countrywide table has classes that one state lacks. They are kept, and named."""
    _name_the_losses(reading, basis, "division")
    rows, names = reading.rows, basis.settings.division_names
    unknown = ~rows["division"].isin(["", *names])
    _refuse(reading, "division", unknown, f"is not one of the divisions ({', '.join(names)})")
    check_relativities_alone(reading)
    if strange := sorted(set(rows["class_code"]) - set(basis.classes["code"])):
        message = (
            f"These classes are not in the manual, so their relativities are unused: {some(strange, 30)}."
        )
        reading.findings.append(Finding(Rule.NOT_READ, message))


def check_relativities_alone(reading: Reading) -> None:
    whole = reading.rows["division"] == ""
    _refuse(reading, "relativity", reading.rows["relativity"] <= 0, "is not above 0")
    _refuse(reading, "class_code", whole & (not whole.all()), "has no division, and other rows have one")


def store_relativities(call: Call, rows: pd.DataFrame) -> None:
    call.revision.relativities.all().delete()
    Relativity.objects.bulk_create(
        Relativity(revision=call.revision, **row) for row in records(rows[RELATIVITIES.columns])
    )


def _keeping(model: type[models.Model], key: Iterable[str], *, whole: bool) -> Keeping:
    key = tuple(key)

    def named(reading: Reading) -> list[list[object]]:
        rows = [] if whole else entries.rows_from(reading.rows, Factor if model is Factor else Loading)
        return [[row[name] for name in key] for row in rows]

    return Keeping(
        model,
        lambda call: {"revision": call.revision.pk},
        key,
        ("revision_id", *key),
        0 if whole else len(key),
        named,
        lock=lambda call: begin_change(call.revision),
    )


def _announce(call: Call, actor: User | None) -> None:
    call.version += 1
    call.save(update_fields=["version"])
    changed(call.revision, actor)


for schema, entered in ((FACTORS, Factor), (LOADINGS, Loading)):
    offer(
        Intake(
            schema,
            "A row replaces the one with the same keys. Blank keys mean “all”.",
            partial(_check_upload, entered),
            partial(_compare, entered),
            partial(_store, entered),
            _announce,
            partial(lambda name, call: link(name, call.revision.slug), schema.name),
            keeping=_keeping(entered, entries.KEYS[entered], whole=False),
        )
    )
offer(
    Intake(
        PRESENT,
        "The pure premiums in today's rates, by division. They replace all that were there.",
        lambda reading, call: check_pure_premiums(reading, basis_of(call.revision, rates=False)),
        lambda reading, call: differences(
            frame_of(call.revision.present.all(), *PRESENT.columns), reading.rows, PRESENT, KEY
        ),
        lambda submission, reading: store_present(submission.call, reading.rows),
        _announce,
        lambda call: link("present_pure_premiums", call.revision.slug),
        keeping=_keeping(PresentPurePremium, KEY, whole=True),
    )
)
offer(
    Intake(
        RELATIVITIES,
        "For a revision of one state: each class's countrywide cost on any scale, whole or by division. They"
        " replace all that were there.",
        lambda reading, call: check_relativities(reading, basis_of(call.revision, rates=False)),
        lambda reading, call: differences(
            frame_of(call.revision.relativities.all(), *RELATIVITIES.columns),
            reading.rows,
            RELATIVITIES,
            list(RELATIVITIES.key),
        ),
        lambda submission, reading: store_relativities(submission.call, reading.rows),
        _announce,
        lambda call: link("relativities", call.revision.slug),
        keeping=_keeping(Relativity, RELATIVITIES.key, whole=True),
    )
)
