from django.db import models
from django.urls import reverse

from ratecouncil.files.models import StoredFile
from ratecouncil.records import person

from .revisions import Revision


class Scenario(models.Model):
    """A revision plus overrides. Nothing in it touches the revision until it is adopted."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="scenarios")
    name = models.CharField(max_length=200)
    settings = models.JSONField(default=dict)
    factors = models.JSONField(default=list)
    loadings = models.JSONField(default=list)
    selections = models.JSONField(default=list)
    # Worksheets' parameters and rows, keyed as `worksheets.base.source.Entered` is.
    worksheets = models.JSONField(default=dict)
    # Once it is adopted: the id of the `run` that was seen, the `notes` on it, and its `proposals`' ids.
    adoption = models.JSONField(default=dict)
    version = models.PositiveIntegerField(default=1)
    author = person()
    # Whether anybody but the staff has chosen what it tries.
    tried_by_members = models.BooleanField(db_default=False)
    adopted_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("scenario", args=[self.revision.slug, self.pk])


class Snapshot(models.Model):
    """A run's inputs other than selections, kept for good, and their conversion, kept while in use."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="snapshots")
    basis_version = models.PositiveIntegerField()
    # Its reports, as a `Release` names them. Members see its runs only if one does.
    marks = models.JSONField(null=True)
    inputs = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    conversion = models.ForeignKey(StoredFile, models.SET_NULL, null=True, related_name="+")


class Run(models.Model):
    """One calculation. Old runs give up their results, and can be worked again from their inputs."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="runs")
    version = models.PositiveIntegerField()
    scenario = models.ForeignKey(Scenario, models.PROTECT, null=True, related_name="runs")
    snapshot = models.ForeignKey(Snapshot, models.PROTECT, related_name="runs")
    # Selections and rulings are only added to, so the last id of each fixes them as they stood.
    last_selection = models.BigIntegerField()
    last_ruling = models.BigIntegerField()
    rating = models.ForeignKey(StoredFile, models.SET_NULL, null=True, related_name="+")
    at = models.DateTimeField(auto_now_add=True)
    seconds = models.FloatField()
    rates = models.PositiveIntegerField()
    change = models.FloatField(null=True)

    def __str__(self) -> str:
        return f"Run {self.pk}" + (f" (scenario: {self.scenario})" if self.scenario_id else "")


class Comparison(models.Model):
    """Two runs' rates, with each change divided among its causes."""

    before = models.ForeignKey(Run, models.PROTECT, related_name="+")
    after = models.ForeignKey(Run, models.PROTECT, related_name="+")
    data = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["before", "after"], name="one_comparison_of_two_runs")]


class Result(models.Model):
    """What a worker has calculated for pages to read. It can always be worked again."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="results")
    subject = models.CharField(max_length=200)
    fingerprint = models.CharField(max_length=64)
    # Signs the data, and names the code that made it.
    seal = models.CharField(max_length=100)
    data = models.BinaryField()

    class Meta:
        indexes = [models.Index(fields=["revision", "subject"])]


class Export(models.Model):
    """A revision folder as a zip, waiting to be downloaded."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="+")
    file = models.ForeignKey(StoredFile, models.CASCADE, related_name="+")
    at = models.DateTimeField(auto_now_add=True)
