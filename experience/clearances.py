"""What identifies a warning, so that what was cleared stays cleared."""

import pandas as pd

from ratecouncil.accounts.models import digest
from ratecouncil.records import among

from .findings import WARNING, Finding, Rule
from .models import Audit, AuditFinding, Clearance, Submission
from .reading.schema import Reading
from .reading.writer import as_text

OF_REPORTS = (Rule.NO_CASES, Rule.NO_AGE, Rule.SAME_CARDS)


def fingerprints(submission: Submission, reading: Reading) -> list[str]:
    """A warning about rows is known by its words and their figures, in whatever file and place.

    One about a carrier's reports is known by its words and those reports. Any other holds in this file alone.
    """
    schema, rows = reading.schema, reading.rows
    warnings = [one for one in reading.findings if one.rule.severity == WARNING and reading.complete]
    held = _figures(reading, {row for one in warnings for _, row in one.of_rows})
    of_reports = {one for one in warnings if one.rule in OF_REPORTS and not one.row}
    reports = (
        rows[["carrier", "state", schema.year]].drop_duplicates().to_numpy().tolist() if of_reports else []
    )

    def identity(one: Finding) -> object:
        if one in of_reports:
            return one.message, sorted(reports)
        if one.of_rows and one.rule.severity == WARNING and all(place in held for place in one.of_rows):
            return one.gist or one.message, sorted(held[place] for place in one.of_rows)
        return submission.pk, str(one)

    return [digest(repr((schema.name, one.rule.number, identity(one)))) for one in reading.findings]


def _figures(reading: Reading, wanted: set[int]) -> dict[tuple[str, int], list[str]]:
    if not wanted:
        return {}
    schema, rows = reading.schema, reading.rows[reading.rows["row"].isin(wanted)]
    # A later report that repeats a row has left it alone. So has a file that adds an empty column.
    names = [name for name in schema.columns if name not in ("report", "valued")]
    texts = pd.DataFrame({name: as_text(rows[name], schema[name]) for name in names})
    found: dict[tuple[str, int], list[str]] = {}
    for sheet, row, cells in zip(rows["sheet"], rows["row"], texts.to_numpy().tolist(), strict=True):
        figures = [pair for pair in zip(names, cells, strict=True) if pair[1] not in ("", "0")]
        found.setdefault((sheet, row), []).append(repr(figures))
    return found


def _unchanged(submission: Submission, warnings: dict[str, Finding]) -> dict[str, Clearance]:
    """A file that is read as before, and draws the same words at the same place, has nothing new to say."""

    def choices(audit: Audit) -> dict[str, object]:
        return {name: value for name, value in audit.options.items() if value}

    assert submission.audit
    cleared = {one.fingerprint: one for one in submission.clearances.all()}
    alike = [one for one in submission.audits.only("options") if choices(one) == choices(submission.audit)]
    said = {
        (one.rule, one.sheet, one.row, one.column, one.message): cleared[one.fingerprint]
        for one in AuditFinding.objects.filter(
            audit__in=alike, fingerprint__in=submission.clearances.values("fingerprint")
        )
    }
    return {
        mark: said[key]
        for mark, one in warnings.items()
        if (key := (one.rule.number, one.sheet, one.row, one.column, one.for_a_page)) in said
    }


def carry_over(submission: Submission, findings: list[Finding], marks: list[str]) -> None:
    """Clears what someone has cleared before, in their name and words."""
    warnings = {mark: one for mark, one in zip(marks, findings, strict=True) if one.rule.severity == WARNING}
    if not warnings:
        return
    found = _unchanged(submission, warnings)
    elsewhere = Clearance.objects.filter(
        submission__call__in=submission.call.lineage(), fingerprint__in=among(warnings)
    )
    earlier = list(elsewhere.exclude(submission=submission).select_related("submission").order_by("pk"))
    withdrawn = {other for other in {one.submission for one in earlier} if other.withdrawn}
    found |= {one.fingerprint: one for one in earlier if one.submission not in withdrawn}
    Clearance.objects.bulk_create(
        [
            Clearance(submission=submission, fingerprint=mark, reason=one.reason, by_id=one.by_id)
            for mark, one in found.items()
        ],
        ignore_conflicts=True,
    )
