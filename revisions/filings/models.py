import hashlib

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from ratecouncil.accounts.models import User
from ratecouncil.accounts.roles import Ability
from ratecouncil.files.models import StoredFile
from ratecouncil.records import AppendOnly, lock, person
from revisions.models import Revision


class Filing(models.Model):
    """One state's rates before its department. Its id is its number. Only its status and clock change."""

    class Status(models.TextChoices):
        IN_REVIEW = "in review", "In review"
        OBJECTION = "objection", "Objection"
        APPROVED = "approved", "Approved"
        MODIFIED = "modified", "Approved as modified"
        DISAPPROVED = "disapproved", "Disapproved"
        WITHDRAWN = "withdrawn", "Withdrawn"
        VACATED = "vacated", "Vacated"

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="filings")
    state = models.CharField(max_length=20, db_index=True)
    title = models.CharField(max_length=320)
    status = models.CharField(max_length=12, choices=Status, default=Status.IN_REVIEW)
    review_days = models.PositiveSmallIntegerField(default=30)
    due = models.DateField(null=True)
    # The department's deadline when the filing last changed hands.
    last_review_due = models.DateField(null=True)
    # Whether it is approved by default once the department's days have run out.
    deems = models.BooleanField(default=False)
    # The deadline and stage of the last reminder.
    reminded = models.CharField(max_length=30, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["revision", "state"],
                condition=Q(status__in=["in review", "objection"]),
                name="one_open_filing_a_state",
            )
        ]

    def __str__(self) -> str:
        return f"No. {self.pk}, {self.title}"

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

    @property
    def disposition(self) -> "Disposition | None":
        """The one that stands."""
        return None if self.turn else self.dispositions.order_by("pk").last()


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


class LetterCopy(AppendOnly):
    letter = models.OneToOneField(Letter, models.PROTECT, related_name="copy")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")


class Answer(models.Model):
    """The department sees it once the response is sent. Until then, staff can remove it."""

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
    """An order, or the bureau's withdrawal. A later one on the same filing corrects or vacates it."""

    filing = models.ForeignKey(Filing, models.PROTECT, related_name="dispositions")
    version = models.ForeignKey(Version, models.PROTECT, related_name="+")
    outcome = models.CharField(max_length=12, choices=Filing.Status, default="")
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replaced_by")
    deemed = models.BooleanField(default=False)
    date = models.DateField()
    # Only an approval has one.
    effective = models.DateField(null=True)
    reasons = models.TextField()
    modification = models.TextField(blank=True)
    # The department's figures, and what an approval was measured against.
    changes = models.JSONField(default=dict)
    present = models.JSONField(null=True)
    by = person()
    at = models.DateTimeField(auto_now_add=True)

    @property
    def label(self) -> str:
        return "Deemed approved" if self.deemed else self.get_outcome_display()

    def get_absolute_url(self) -> str:
        return reverse("order", args=[self.filing_id, self.pk])


class OrderSet(AppendOnly):
    """An order's frozen documents. An approval's include the manual, the rates and the workbook."""

    disposition = models.OneToOneField(Disposition, models.PROTECT, related_name="frozen")
    change = models.FloatField(null=True)
    content_hash = models.CharField(max_length=64)
    files = models.ManyToManyField(StoredFile, related_name="+")

    def file(self, name: str) -> StoredFile:
        return self.files.get(name=name)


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


class UploadedRates(AppendOnly):
    """Rates on a state's timeline that were approved outside RateCouncil."""

    state = models.CharField(max_length=20, db_index=True)
    made_up = models.BooleanField()
    effective = models.DateField()
    loss_costs = models.BooleanField()
    # By class code: the rate as text, and its exposure.
    rates = models.JSONField()
    source = models.CharField(max_length=300)
    # The revision that they came through, and the present rates of its own that they replaced there.
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="+")
    displaced = models.JSONField(null=True)
    by = person()
    at = models.DateTimeField(auto_now_add=True)


class Strike(AppendOnly):
    """It takes uploaded rates off the timeline."""

    uploaded = models.OneToOneField(UploadedRates, models.PROTECT, related_name="strike")
    reason = models.TextField()
    by = person()
    at = models.DateTimeField(auto_now_add=True)


class Department(models.Model):
    """A state's own rules of review. Its row is also the lock on the state's timeline."""

    state = models.CharField(max_length=20, unique=True)
    review_days = models.PositiveSmallIntegerField(default=30)
    deems = models.BooleanField(default=False)

    @classmethod
    def of(cls, state: str) -> "Department":
        return cls.objects.filter(state=state.upper()).first() or cls(state=state.upper())

    @classmethod
    def locked(cls, state: str) -> "Department":
        department = cls.objects.get_or_create(state=state.upper())[0]
        lock(department)
        return department


class Extension(AppendOnly):
    filing = models.ForeignKey(Filing, models.PROTECT, related_name="extensions")
    turn = models.CharField(max_length=20)
    was = models.DateField()
    due = models.DateField()
    reason = models.TextField()
    by = person()
    at = models.DateTimeField(auto_now_add=True)


class Draft(models.Model):
    """What staff have written for a state's next filing. The state "" is what all of them share."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="filing_drafts")
    state = models.CharField(max_length=20, blank=True)
    words = models.JSONField(default=dict)
    by = person()
    at = models.DateTimeField(auto_now=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["revision", "state"], name="one_draft_a_state")]


class Enclosure(models.Model):
    """A file that goes with a draft, an objection or an order. Until that is sent, it can be removed."""

    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    draft = models.ForeignKey(Draft, models.PROTECT, null=True, related_name="enclosures")
    filing = models.ForeignKey(Filing, models.PROTECT, null=True, related_name="enclosures")
    # For a department's file: "objection" or "order".
    purpose = models.CharField(max_length=10, blank=True)
    letter = models.ForeignKey(Letter, models.PROTECT, null=True, related_name="enclosures")
    disposition = models.ForeignKey(Disposition, models.PROTECT, null=True, related_name="enclosures")

    class Meta:
        ordering = ["pk"]


class Message(models.Model):
    recipient = models.ForeignKey(User, models.PROTECT, related_name="inbox")
    filing = models.ForeignKey(Filing, models.PROTECT, related_name="+")
    text = models.CharField(max_length=400)
    at = models.DateTimeField(auto_now_add=True)
    read = models.BooleanField(default=False)
    unsent_mail = models.ForeignKey("jobs.Mail", models.SET_NULL, null=True, related_name="+")


class Token(models.Model):
    name = models.CharField(max_length=200)
    digest = models.CharField(max_length=64, unique=True)
    made_by = person()
    made_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)
