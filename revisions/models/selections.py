"""Selections and the rulings on them, which every run reads. Their tables belong to the committee app."""

from django.db import models
from django.db.models import Q

from ratecouncil.records import AppendOnly, person
from revisions.ratemaking.select import BASES

from . import Revision


class Proposal(AppendOnly):
    """What one person would have the committee adopt for a class. Its selections are never added to."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="proposals")
    class_code = models.CharField(max_length=20)
    # Why a figure in it looks like a slip, if one does.
    doubt = models.TextField(blank=True)
    author = person()

    class Meta:
        app_label = "committee"


class Selection(AppendOnly):
    """Rates use the latest that is adopted or on the floor. One with no pure premium withdraws the others."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="selections")
    # Empty where nobody proposed it here, or it was settled before proposals were kept.
    proposal = models.ForeignKey(Proposal, models.PROTECT, null=True, related_name="selections")
    class_code = models.CharField(max_length=20)
    scope = models.CharField(max_length=60)
    division = models.CharField(max_length=40)
    pure_premium = models.DecimalField(max_digits=18, decimal_places=9, null=True)
    basis = models.CharField(max_length=10, choices=list(BASES.items()))
    details = models.CharField(max_length=2000, blank=True)
    # Of a national selection by formula: the figure that it froze for each state. Any exception beats it.
    by_state = models.JSONField(null=True)
    reason = models.TextField(blank=True)
    author = person()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        app_label = "committee"
        indexes = [models.Index(fields=["revision", "class_code"])]
        constraints = [
            models.CheckConstraint(condition=Q(pure_premium__gte=0), name="selection_not_negative"),
            models.CheckConstraint(condition=Q(basis__in=list(BASES)), name="basis_is_known"),
            models.CheckConstraint(
                condition=~Q(basis="local", scope="national"), name="local_is_not_national"
            ),
        ]


class Baseline(AppendOnly):
    """What a selection's basis gave when it was made or last confirmed. If that moves, it is stale."""

    selection = models.ForeignKey(Selection, models.PROTECT, related_name="baselines")
    figure = models.FloatField(null=True)
    # The formula's figures when it was confirmed. Until then, those that it froze serve.
    by_state = models.JSONField(null=True)

    class Meta:
        app_label = "committee"


class Ruling(AppendOnly):
    """A selection is on the floor until a ruling says otherwise, and the latest ruling counts."""

    class Status(models.TextChoices):
        ADOPTED = "adopted"
        REOPENED = "draft", "Reopened"
        FLOOR = "floor", "On the floor"
        RIVAL = "rival"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"
        REPLACED = "replaced"
        LAPSED = "lapsed"

    selection = models.ForeignKey(Selection, models.PROTECT, related_name="rulings")
    status = models.CharField(max_length=10, choices=Status)
    motion = models.ForeignKey("committee.Motion", models.PROTECT, null=True, related_name="rulings")
    meeting = models.ForeignKey("committee.Meeting", models.PROTECT, null=True, related_name="rulings")
    reason = models.TextField(blank=True)
    by = person()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        app_label = "committee"
