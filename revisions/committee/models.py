from fractions import Fraction

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.records import AppendOnly, person
from revisions.models import Revision
from revisions.models.selections import Selection


class Meeting(models.Model):
    class Status(models.TextChoices):
        PLANNED = "planned"
        IN_PROGRESS = "in progress", "In progress"
        CLOSED = "closed"

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="meetings")
    title = models.CharField(max_length=200)
    date = models.DateField()
    status = models.CharField(max_length=12, choices=Status, default=Status.PLANNED)
    chair = person()
    closed_at = models.DateTimeField(null=True)
    # The class that the chair is on, or else the number of the motion.
    floor = models.CharField(max_length=20, blank=True)
    on_motion = models.PositiveIntegerField(null=True)
    present = models.ManyToManyField(User, related_name="+")
    # Those who left at some point. They attended, and no longer count toward a quorum.
    left = models.ManyToManyField(User, related_name="+")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["revision"], condition=Q(status="in progress"), name="one_meeting_at_a_time"
            )
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("meeting", args=[self.revision.slug, self.pk])

    @property
    def floor_url(self) -> str:
        if self.floor:
            return reverse("class_sheet", args=[self.revision.slug, self.floor])
        return reverse("motion", args=[self.revision.slug, self.on_motion]) if self.on_motion else ""


class AgendaItem(models.Model):
    meeting = models.ForeignKey(Meeting, models.PROTECT, related_name="agenda")
    text = models.CharField(max_length=300)


class Seat(models.Model):
    """A member with no seat recorded has one vote. A weight is text, so that thirds stay exact."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="seats")
    member = models.ForeignKey(User, models.PROTECT, related_name="+")
    weight = models.CharField(max_length=20)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["revision", "member"], name="one_seat_a_member")]


class Quorum(models.Model):
    revision = models.OneToOneField(Revision, models.PROTECT, related_name="quorum")
    share = models.CharField(max_length=20)


class Motion(AppendOnly):
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="motions")
    number = models.PositiveIntegerField()
    title = models.CharField(max_length=400)
    reason = models.TextField(blank=True)
    # What it would adopt: draft selections, or factors as lists of their fields.
    selections = models.ManyToManyField(Selection, related_name="motions")
    factors = models.JSONField(default=list)
    # The factors that bore on those when it was moved. Empty where that was not kept.
    factors_then = models.JSONField(null=True)
    # Or each state's change in rate level, as a fraction.
    rate_level = models.JSONField(default=dict)
    # By state, as they stood when it was moved: the indicated change, and the two ends of its range.
    indicated = models.JSONField(default=dict)
    quorum = models.CharField(max_length=20)
    mover = person()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["revision", "number"], name="motions_numbered_once")]

    def __str__(self) -> str:
        return f"Motion {self.number}: {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("motion", args=[self.revision.slug, self.number])

    @property
    def quorum_share(self) -> Fraction:
        return Fraction(self.quorum)

    @property
    def standing(self) -> str:
        if not hasattr(self, "decision"):
            return "Open"
        return "Undone" if hasattr(self.decision, "undoing") else self.decision.get_outcome_display()


class Elector(AppendOnly):
    """The seats as they were when the motion opened."""

    motion = models.ForeignKey(Motion, models.PROTECT, related_name="electors")
    member = models.ForeignKey(User, models.PROTECT, related_name="+")
    weight = models.CharField(max_length=20)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["motion", "member"], name="one_vote_a_member")]

    @property
    def votes(self) -> Fraction:
        return Fraction(self.weight)


class Vote(AppendOnly):
    """A voter's latest counts."""

    class Choice(models.TextChoices):
        FOR = "for"
        AGAINST = "against"
        ABSTAIN = "abstain"
        RECUSED = "recused"

    motion = models.ForeignKey(Motion, models.PROTECT, related_name="votes")
    voter = models.ForeignKey(User, models.PROTECT, related_name="+")
    recorder = person()
    choice = models.CharField(max_length=10, choices=Choice)
    by_hand = models.BooleanField(db_default=False)
    # A digest of the motion's rates when it was cast.
    rates_seen = models.CharField(max_length=12, db_default="")
    at = models.DateTimeField(auto_now_add=True)


class Decision(AppendOnly):
    class Outcome(models.TextChoices):
        CARRIED = "carried"
        LOST = "lost"
        WITHDRAWN = "withdrawn"

    motion = models.OneToOneField(Motion, models.PROTECT, related_name="decision")
    # Empty for a ballot between meetings.
    meeting = models.ForeignKey(Meeting, models.PROTECT, null=True, related_name="decisions")
    outcome = models.CharField(max_length=10, choices=Outcome)
    # "by vote: 3 for, 1 against", as the minutes have it.
    how = models.CharField(max_length=300)
    # A `circumstances.Circumstances`. Empty where they were not kept.
    circumstances = models.JSONField(null=True)
    recorder = person()
    at = models.DateTimeField(auto_now_add=True)


class DecidedRates(AppendOnly):
    """An `Outcome`'s rows at a decision, as Parquet. A whole manual's are too many to go with it."""

    decision = models.OneToOneField(Decision, models.PROTECT, related_name="rates")
    rows = models.BinaryField()


class Minute(AppendOnly):
    """Whatever else goes into the minutes, in the words that it had then."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="minutes")
    meeting = models.ForeignKey(Meeting, models.PROTECT, null=True, related_name="minutes")
    title = models.TextField()
    text = models.TextField(blank=True)
    # The class on whose sheet it is shown too.
    class_code = models.CharField(max_length=20, blank=True)
    undoes = models.OneToOneField(Decision, models.PROTECT, null=True, related_name="undoing")
    by = person()
    at = models.DateTimeField(default=timezone.now)


class Dissent(AppendOnly):
    motion = models.ForeignKey(Motion, models.PROTECT, related_name="dissents")
    author = person()
    text = models.TextField()
    at = models.DateTimeField(auto_now_add=True)


class Comment(AppendOnly):
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="comments")
    class_code = models.CharField(max_length=20)
    author = person()
    text = models.TextField()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        indexes = [models.Index(fields=["revision", "class_code"])]
