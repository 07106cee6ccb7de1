"""What identifies a warning, so that what was cleared stays cleared."""

import pandas as pd

from ratecouncil.accounts.models import digest

from .findings import WARNING, Finding
from .models import Clearance, Submission
from .reading.schema import Reading
from .reading.writer import as_text

OF_THE_AUDIT = 200


def fingerprints(submission: Submission, reading: Reading) -> list[str]:
    """A warning about one row is known by its words and that row's figures, in whatever file and place.

    Any other is known by its words and its place, and in this file alone.
    """
    schema, rows = reading.schema, reading.rows
    wanted = {(one.sheet, one.row) for one in reading.findings if _travels(one)}
    held: dict[tuple[str, int | None], list[list[tuple[str, str]]]] = {}
    if wanted and reading.complete:
        rows = rows[rows["row"].isin({row for _, row in wanted})]
        # A later report that repeats a row has left it alone. So has a file that adds an empty column.
        names = [name for name in schema.columns if name not in ("report", "valued")]
        texts = pd.DataFrame({name: as_text(rows[name], schema[name]) for name in names})
        for sheet, row, cells in zip(rows["sheet"], rows["row"], texts.to_numpy().tolist(), strict=True):
            figures = [pair for pair in zip(names, cells, strict=True) if pair[1] not in ("", "0")]
            held.setdefault((sheet, row), []).append(figures)
    return [
        digest(repr((schema.name, one.rule.number, one.message, held[one.sheet, one.row])))
        if _travels(one) and (one.sheet, one.row) in held
        else digest(repr((submission.pk, str(one))))
        for one in reading.findings
    ]


def _travels(finding: Finding) -> bool:
    return finding.of_row and finding.rule.severity == WARNING and finding.rule.number > OF_THE_AUDIT


def carry_over(submission: Submission, findings: list[Finding], marks: list[str]) -> None:
    """Clears what someone has cleared before, in their name and words."""
    warnings = {mark: one for mark, one in zip(marks, findings, strict=True) if one.rule.severity == WARNING}
    if not warnings:
        return
    # An earlier release knew every warning by its words and place.
    former = {digest(str(one)): mark for mark, one in warnings.items()}
    found = {former[one.fingerprint]: one for one in submission.clearances.all() if one.fingerprint in former}
    elsewhere = Clearance.objects.filter(
        submission__call__in=submission.call.lineage(), fingerprint__in=warnings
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
