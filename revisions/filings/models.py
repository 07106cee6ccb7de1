import hashlib

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.files.models import StoredFile
from ratecouncil.records import AppendOnly, person
from revisions.models import Revision


class Filing(models.Model):
    """One state's rates before its department. Only whose turn it is ever changes here."""

    class Status(models.TextChoices):
        IN_REVIEW = "in review", "In review"
        OBJECTION = "objection", "Objection"
        APPROVED = "approved", "Approved"
        MODIFIED = "modified", "Approved as modified"
        DISAPPROVED = "disapproved", "Disapproved"
        WITHDRAWN = "withdrawn", "Withdrawn"

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="filings")
    state = models.CharField(max_length=20, db_index=True)
    title = models.CharField(max_length=320)
    status = models.CharField(max_length=12, choices=Status, default=Status.IN_REVIEW)
    review_days = models.PositiveSmallIntegerField()
    due = models.DateField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["revision", "state"],
                condition=Q(status__in=["in review", "objection"]),
                name="one_open_filing_a_state",
            )
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("filing", args=[self.pk])

    @classmethod
    def seen_by(cls, user: User) -> models.QuerySet["Filing"]:
        if user.can(Ability.PREPARE):
            return cls.objects.all()
        return (
            cls.objects.filter(state__iexact=user.state) if user.can(Ability.REVIEW) else cls.objects.none()
        )

    @property
    def turn(self) -> str:
        turns: dict[str, str] = {self.Status.IN_REVIEW: "The department", self.Status.OBJECTION: "The bureau"}
        return turns.get(self.status, "")

    @property
    def days_left(self) -> int | None:
        return (self.due - timezone.localdate()).days if self.due else None

    @property
    def latest(self) -> "Version":
        return self.versions.latest("number")


class Version(AppendOnly):
    filing = models.ForeignKey(Filing, models.PROTECT, related_name="versions")
    number = models.PositiveSmallIntegerField()
    effective = models.DateField()
    change = models.FloatField(null=True)
    content_hash = models.CharField(max_length=64)
    author = person()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["filing", "number"], name="versions_numbered_once")]

    def file(self, name: str) -> StoredFile:
        return self.documents.select_related("file").get(file__name=name).file


def manifest(files: dict[str, bytes]) -> bytes:
    """As `sha256sum` prints it, so that anyone can check a filing with that tool alone."""
    return "".join(
        f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in sorted(files.items())
    ).encode()


class Document(AppendOnly):
    version = models.ForeignKey(Version, models.PROTECT, related_name="documents")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")


class Letter(AppendOnly):
    """An objection from the department, or the bureau's response to one."""

    filing = models.ForeignKey(Filing, models.PROTECT, related_name="letters")
    version = models.ForeignKey(Version, models.PROTECT, related_name="+")
    in_reply_to = models.OneToOneField("self", models.PROTECT, null=True, related_name="response")
    text = models.TextField(blank=True)
    author = person()
    at = models.DateTimeField(auto_now_add=True)


class Item(models.Model):
    """One point of an objection. Until it is in a letter, it is the department's draft."""

    filing = models.ForeignKey(Filing, models.PROTECT, related_name="items")
    letter = models.ForeignKey(Letter, models.PROTECT, null=True, related_name="items")
    class_code = models.CharField(max_length=20, blank=True)
    factor = models.CharField(max_length=600, blank=True)
    text = models.TextField()

    class Meta:
        ordering = ["pk"]


class Answer(AppendOnly):
    """The department sees it once the response is sent."""

    item = models.ForeignKey(Item, models.PROTECT, related_name="answers")
    text = models.TextField()
    attachments = models.ManyToManyField(StoredFile, related_name="+")
    author = person()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]


class Note(AppendOnly):
    """Read by its author alone, and kept out of the audit log for that reason."""

    filing = models.ForeignKey(Filing, models.PROTECT, related_name="notes")
    author = person()
    text = models.TextField()
    at = models.DateTimeField(auto_now_add=True)


class Disposition(AppendOnly):
    filing = models.OneToOneField(Filing, models.PROTECT, related_name="disposition")
    version = models.ForeignKey(Version, models.PROTECT, related_name="+")
    date = models.DateField()
    # Only an approval has one.
    effective = models.DateField(null=True)
    reasons = models.TextField()
    modification = models.TextField(blank=True)
    by = person()
    at = models.DateTimeField(auto_now_add=True)


class ApprovedRate(AppendOnly):
    disposition = models.ForeignKey(Disposition, models.PROTECT, related_name="rates", db_index=False)
    class_code = models.CharField(max_length=20)
    # Text, so that it keeps exactly the decimals that were approved.
    rate = models.CharField(max_length=40)
    minimum_premium = models.BigIntegerField(null=True)
    exposure = models.CharField(max_length=10)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["disposition", "class_code"], name="one_approved_rate")
        ]


class TakenEffect(AppendOnly):
    """An approval whose rates have been passed on to the revisions that follow."""

    disposition = models.OneToOneField(Disposition, models.PROTECT, related_name="taken_effect")


class Message(models.Model):
    recipient = models.ForeignKey(User, models.PROTECT, related_name="inbox")
    filing = models.ForeignKey(Filing, models.PROTECT, related_name="+")
    text = models.CharField(max_length=400)
    at = models.DateTimeField(auto_now_add=True)
    read = models.BooleanField(default=False)
    # Blank where no mail is to go; else waiting, sent or failed.
    mail = models.CharField(max_length=10, blank=True)


class Token(models.Model):
    name = models.CharField(max_length=200)
    digest = models.CharField(max_length=64, unique=True)
    made_by = person()
    made_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)
