from django.db import models
from django.db.models import Q
from django.urls import reverse

from ratecouncil.records import person


class Job(models.Model):
    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    class Ending(models.TextChoices):
        """The last step of one that failed."""

        REFUSED = "Failed"
        PARTLY = "Partly done"
        FAULT = "Broke down"
        CANCELLED = "Cancelled"
        OUT_OF_TIME = "Out of time"

    kind = models.CharField(max_length=40)
    # Jobs with one key take turns, and a second request joins the one that is waiting.
    key = models.CharField(max_length=200, db_index=True)
    arguments = models.JSONField(default=dict)
    title = models.CharField(max_length=400)
    requested_by = person()
    requested_at = models.DateTimeField(auto_now_add=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED, db_index=True)
    started_at = models.DateTimeField(null=True)
    attempt = models.PositiveIntegerField(default=0)
    # When it was last sent to a worker, or its worker last showed that it was alive, or it ended.
    heard_at = models.DateTimeField()
    progress = models.FloatField(default=0)
    step = models.CharField(max_length=200, default="Waiting to start")
    causes = models.JSONField(default=list)
    result_url = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["key", "status"],
                condition=Q(status__in=["queued", "running"]),
                name="one_job_waiting_and_one_running",
            )
        ]

    def get_absolute_url(self) -> str:
        return reverse("job", args=[self.pk])

    @property
    def active(self) -> bool:
        return self.status in (self.Status.QUEUED, self.Status.RUNNING)

    @property
    def was_stopped(self) -> bool:
        """Not refused for anything in its data, so its causes name no carrier."""
        stops = (self.Ending.FAULT, self.Ending.CANCELLED, self.Ending.OUT_OF_TIME)
        return self.status == self.Status.FAILED and self.step in stops


class Mail(models.Model):
    """A message that waits to be sent."""

    to = models.EmailField()
    subject = models.TextField()
    # Encrypted, since its link would let in whoever has a copy of the database.
    sealed = models.TextField()
    expires_at = models.DateTimeField()
    tries = models.PositiveIntegerField(default=0)
