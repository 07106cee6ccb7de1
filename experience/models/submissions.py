from django.db import models
from django.urls import reverse

from experience.findings import RULES
from ratecouncil.files.models import StoredFile
from ratecouncil.records import AppendOnly, person

from .calls import Call


class Submission(models.Model):
    """One uploaded file. Nothing in it counts until it is accepted, and then all of it does."""

    class Status(models.TextChoices):
        PENDING = "pending"
        ACCEPTED = "accepted"
        DISCARDED = "discarded"

    call = models.ForeignKey(Call, models.PROTECT, related_name="submissions")
    table = models.CharField(max_length=30)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    options = models.JSONField(default=dict)
    note = models.TextField(blank=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING)
    audit = models.ForeignKey("Audit", models.PROTECT, null=True, related_name="+")
    uploaded_by = person()
    uploaded_at = models.DateTimeField(auto_now_add=True)
    decided_by = person()
    decided_at = models.DateTimeField(null=True)
    purged_by = person()
    purged_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="decided_when_no_longer_pending",
                condition=models.Q(status="pending", decided_at=None)
                | models.Q(status__in=["accepted", "discarded"], decided_at__isnull=False),
            )
        ]

    def __str__(self) -> str:
        return self.file.name

    def get_absolute_url(self) -> str:
        return reverse("submission", args=[self.call_id, self.pk])

    @property
    def pending(self) -> bool:
        return self.status == self.Status.PENDING

    def open_warnings(self) -> models.QuerySet["AuditFinding"]:
        warnings = AuditFinding.objects.filter(audit=self.audit_id, severity="warning")
        return warnings.exclude(fingerprint__in=self.clearances.values("fingerprint"))

    @property
    def withdrawn(self) -> bool:
        if self.status != self.Status.ACCEPTED:
            return False
        if imprint := Imprint.objects.filter(submission=self).values("withdrawn_at").first():
            return bool(imprint["withdrawn_at"])
        return self.reports.exists() and not self.reports.filter(withdrawal=None).exists()

    @property
    def standing(self) -> str:
        if self.withdrawn:
            return "Withdrawn"
        if not self.pending:
            return self.get_status_display()
        if not self.audit:
            return "Not yet read"
        return "Error" if self.audit.errors else "Warning" if self.open_warnings().exists() else "Ready"


class Audit(AppendOnly):
    """One reading of a submission. Reading it again adds another."""

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="audits")
    at = models.DateTimeField(auto_now_add=True)
    options = models.JSONField()
    sheets = models.JSONField()
    columns = models.JSONField()
    rows = models.PositiveIntegerField()
    errors = models.PositiveIntegerField()
    preview = models.JSONField()
    # For the page: the sheets as grids, the account of their cells, and what is yet to be explained.
    sheets_shown = models.JSONField(null=True)
    differences = models.BinaryField()
    # Of the errors, warnings and differences: what a person who accepts has seen.
    fingerprint = models.CharField(max_length=64)


class Imprint(models.Model):
    """What an accepted upload did to a table that it overwrites, so that it can be withdrawn."""

    submission = models.OneToOneField(Submission, models.PROTECT, related_name="imprint")
    # By each part that it replaced: the rows before and after.
    parts = models.JSONField()
    # Whatever else its intake must take back.
    notes = models.JSONField(default=dict)
    withdrawn_by = person()
    withdrawn_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)


class AuditFinding(AppendOnly):
    audit = models.ForeignKey(Audit, models.PROTECT, related_name="findings")
    rule = models.PositiveSmallIntegerField()
    severity = models.CharField(max_length=10)
    sheet = models.TextField(blank=True)
    row = models.PositiveIntegerField(null=True)
    column = models.TextField(blank=True)
    message = models.TextField()
    value = models.TextField(blank=True)
    stake = models.BigIntegerField(db_default=0)
    fingerprint = models.CharField(max_length=64)

    @property
    def title(self) -> str:
        return RULES[self.rule].title


class Clearance(AppendOnly):
    """It names a warning by its fingerprint, so that it holds when the file is read again or corrected."""

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="clearances")
    fingerprint = models.CharField(max_length=64)
    reason = models.TextField()
    by = person()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["submission", "fingerprint"], name="warning_cleared_once"),
            models.CheckConstraint(condition=~models.Q(reason=""), name="clearance_has_a_reason"),
        ]
