from django.db import models

from ratecouncil.records import person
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
    # All the inputs that it read when it was applied, its own and others'. Empty where that is not known.
    applied_on = models.JSONField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["revision", "name"], name="one_worksheet_of_a_name")]


class Application(models.Model):
    """One applying of a worksheet, with all that it changed, so that it can be undone."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="applications")
    name = models.CharField(max_length=100)
    # Of factors, loadings, settings and worksheets: those that it touched, as they were and as it left them.
    before = models.JSONField()
    after = models.JSONField()
    by = person()
    at = models.DateTimeField(auto_now_add=True)
    # The number of the motion that adopted it, which only another motion overturns.
    motion = models.PositiveIntegerField(null=True)
    # The name of the scenario that it came with, if any.
    scenario = models.CharField(max_length=200, blank=True)
    undone = models.BooleanField(default=False)
