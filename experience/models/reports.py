from typing import Any

from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Greatest

from experience.kinds import COUNTS
from ratecouncil.files.models import StoredFile
from ratecouncil.records import AppendOnly, person

from .calls import Carrier
from .manuals import Classification, State
from .submissions import Submission


def year_in_words(year: int, by_accident: bool) -> str:
    return f"accident year {year}" if by_accident else str(year)


class Report(AppendOnly):
    """What one carrier reported for one state and year: the unit that is replaced or withdrawn."""

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="reports")
    carrier = models.ForeignKey(Carrier, models.PROTECT, related_name="reports")
    state = models.ForeignKey(State, models.PROTECT, related_name="reports")
    year = models.PositiveSmallIntegerField()
    # Whether the year is an accident year. It neither replaces the policy year's report nor yields to it.
    by_accident = models.BooleanField(default=False, db_default=False)
    number = models.PositiveSmallIntegerField()
    # A call's first valuation. Earlier reports' valuations before it still count. Blank replaces them all.
    since = models.DateField(null=True)
    rows = models.PositiveIntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["submission", "carrier", "state", "year", "by_accident", "number"],
                name="report_once_in_a_file",
            ),
            models.CheckConstraint(condition=Q(number__gte=1), name="reports_count_from_one"),
        ]

    def __str__(self) -> str:
        year = year_in_words(self.year, self.by_accident)
        return f"{self.carrier}, {self.state.code} {year}, report {self.number}"


class Withdrawal(AppendOnly):
    report = models.OneToOneField(Report, models.PROTECT, related_name="withdrawal")
    reason = models.TextField()
    by = person()
    at = models.DateTimeField(auto_now_add=True)


class PackedRows(AppendOnly):
    """An accepted submission's rows as Parquet, each with its report's id.

    Half a million cards come back from here in a tenth of the time that their table takes.
    Neither copy is ever changed, so the two cannot drift apart.
    """

    submission = models.OneToOneField(Submission, models.PROTECT, related_name="packed")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")


def cents() -> Any:
    return models.BigIntegerField(db_default=0)


def count() -> Any:
    """Empty means not reported."""
    return models.IntegerField(null=True)


class Card(AppendOnly):
    """One class in one Schedule Z report."""

    pk = models.CompositePrimaryKey("report", "classification")

    # PostgreSQL checks foreign keys row by row, which doubles the time of a large load. Django
    # guards these two instead: reports are never deleted, and a class with cards is protected.
    report = models.ForeignKey(
        Report, models.PROTECT, related_name="cards", db_index=False, db_constraint=False
    )
    classification = models.ForeignKey(
        Classification, models.PROTECT, related_name="cards", db_index=False, db_constraint=False
    )
    payroll = cents()
    payroll_ex_medical = cents()
    premium = cents()
    death_cases, death_losses = count(), cents()
    permanent_total_cases, permanent_total_losses = count(), cents()
    major_partial_cases, major_partial_losses = count(), cents()
    minor_partial_cases, minor_partial_losses = count(), cents()
    permanent_partial_cases, permanent_partial_losses = count(), cents()
    temporary_cases, temporary_losses = count(), cents()
    indeterminate_cases, indeterminate_losses = count(), cents()
    other_indemnity_cases, other_indemnity_losses = count(), cents()
    medical_cases, medical_losses = count(), cents()

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(payroll_ex_medical__lte=Greatest(F("payroll"), 0)),
                name="ex_medical_within_payroll",
            ),
            models.CheckConstraint(
                condition=Q(*((f"{name}__gte", 0) for name in COUNTS)), name="cases_not_negative"
            ),
        ]
