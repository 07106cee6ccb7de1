from django.db import models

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
