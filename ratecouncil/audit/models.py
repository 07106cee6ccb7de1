from django.db import models
from django.utils import timezone

from ratecouncil.records import AppendOnly, person


class Area(models.TextChoices):
    PEOPLE = "people"
    MANUAL = "manual"
    UPLOADS = "uploads"
    REVISION = "revision"
    COMMITTEE = "committee"
    FILINGS = "filings"
    JOBS = "jobs"


class Event(AppendOnly):
    at = models.DateTimeField(auto_now_add=True)
    actor = person()
    area = models.CharField(max_length=20, choices=Area)
    subject = models.CharField(max_length=300)
    what = models.TextField()
    reason = models.TextField(blank=True)


class Trace(models.Model):
    """An entry in the trail. Unlike an event it changes nothing, and so is pruned in time."""

    class Kind(models.TextChoices):
        SIGN_IN = "sign_in", "Sign-in"
        SIGN_OUT = "sign_out", "Sign-out"
        FAILURE = "failure", "Failed sign-in"
        LOCKOUT = "lockout", "Lockout"
        RESET = "reset", "Reset"
        REFUSAL = "refusal", "Refusal"
        CARRIERS = "carriers", "Staff's download"
        DOWNLOAD = "download", "Other download"

    at = models.DateTimeField(default=timezone.now, db_index=True)
    kind = models.CharField(max_length=10, choices=Kind)
    user = person()
    # The user name, or the start of one that no account has.
    name = models.CharField(max_length=150, blank=True)
    address = models.CharField(max_length=45, blank=True)
    what = models.CharField(max_length=500)
    # It may name a carrier, so only staff see it.
    file = models.CharField(max_length=255, blank=True)
    times = models.PositiveIntegerField(default=1)
