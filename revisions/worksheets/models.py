from django.db import models

from revisions.models import Revision


class Worksheet(models.Model):
    """What people have put into one worksheet. The rest of it comes from the data each time."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="worksheets")
    name = models.CharField(max_length=100)
    parameters = models.JSONField(default=dict)
    # By table: rows of keys, the cells that differ from the data, and a reason.
    overrides = models.JSONField(default=dict)
    version = models.PositiveIntegerField(default=0)
    # The indication that was last applied, and why.
    applied = models.CharField(max_length=40, blank=True)
    reason = models.TextField(blank=True)
    # How that indication stood against the adopted figures when a job last looked.
    checked = models.CharField(max_length=60, blank=True)
    moved = models.PositiveIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["revision", "name"], name="one_worksheet_of_a_name")]
