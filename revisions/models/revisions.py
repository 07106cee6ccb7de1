import json
from functools import lru_cache

from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from experience.models import Call, Manual
from ratecouncil.audit.rows import values_of
from ratecouncil.files.models import StoredFile
from ratecouncil.formats import spoken
from ratecouncil.records import AppendOnly, person
from revisions.ratemaking.factors import FACTORS, describe
from revisions.ratemaking.inputs import FACTOR_KEY, LOADING_KEY
from revisions.ratemaking.load import HOWS
from revisions.ratemaking.settings import Settings


@lru_cache(maxsize=16)
def _parsed(text: str) -> Settings:
    """Checking fifty states' curves would take a page 20 ms each time that it asked."""
    return Settings.model_validate(json.loads(text))


class Revision(models.Model):
    class Stage(models.TextChoices):
        PREPARING = "preparing"
        SELECTING = "selecting"
        ADOPTED = "adopted"

    slug = models.SlugField(
        "short name", max_length=100, unique=True, help_text="For addresses and commands."
    )
    title = models.CharField(max_length=200)
    made_up = models.BooleanField(default=False)
    stage = models.CharField(max_length=10, choices=Stage, default=Stage.PREPARING)
    manual = models.OneToOneField(Manual, models.PROTECT, related_name="revision")
    call = models.OneToOneField(Call, models.PROTECT, related_name="revision")
    previous = models.ForeignKey("self", models.PROTECT, null=True, related_name="following")
    stored_settings = models.JSONField()
    # Each merged class's key class, as the committee was last told.
    mergers = models.JSONField(default=dict)
    # From its folder: files that were not read, and doubts that no upload's page shows.
    warnings_on_loading = models.JSONField(null=True)
    # Counts every change of input; `basis_version` is its value at the last that was not a selection.
    version = models.PositiveIntegerField(default=1)
    basis_version = models.PositiveIntegerField(default=1)
    # Its value at the last change in the reports or the manual, which worksheets' fingerprints go by.
    data_version = models.PositiveIntegerField(default=1)
    run = models.ForeignKey("Run", models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    archived_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(basis_version__lte=F("version")), name="versions_in_order")
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("revision", args=[self.slug])

    def reasons_given(self) -> dict[tuple[str, str], str]:
        """The latest for each state and fault."""
        return {(one.state, one.about): one.text for one in self.reasons.order_by("pk")}

    def released(self) -> dict[str, list[int]] | None:
        """The reports that runs are held to. While it is prepared, they take each as it is accepted."""
        return None if self.stage == self.Stage.PREPARING else self.last_release()

    def last_release(self) -> dict[str, list[int]] | None:
        return self.releases.values_list("marks", flat=True).last()

    @property
    def settings(self) -> Settings:
        return _parsed(json.dumps(self.stored_settings))

    @property
    def up_to_date(self) -> bool:
        return self.run is not None and self.run.version == self.version


class Entered(models.Model):
    """Blank keys mean "all". They are stored as "" or 0 and not as null, so that they can be unique."""

    state = models.CharField(max_length=20, blank=True)
    class_code = models.CharField(max_length=20, blank=True)
    band_from = models.FloatField(default=0, blank=True)
    band_to = models.FloatField(default=0, blank=True)
    value = models.FloatField()
    # The name of the worksheet that gave this value, if one did.
    worksheet = models.CharField(max_length=100, blank=True, editable=False)

    class Meta:
        abstract = True


class Factor(Entered):
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="factors")
    factor = models.CharField(max_length=20, choices=[(name, name) for name in FACTORS])
    policy_year = models.PositiveSmallIntegerField(default=0, blank=True)
    conversion_group = models.CharField(max_length=60, blank=True)
    industry_group = models.CharField(max_length=100, blank=True)
    schedule = models.CharField(max_length=60, blank=True)
    hazard_group = models.CharField(max_length=60, blank=True)
    loss = models.CharField(max_length=40, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["revision", *FACTOR_KEY], name="one_factor_for_its_keys"),
            models.CheckConstraint(
                condition=Q(value__gt=0),
                name="factor_above_zero",
                violation_error_message="A factor must be above 0.",
            ),
            models.CheckConstraint(condition=Q(factor__in=list(FACTORS)), name="factor_is_known"),
        ]

    def __str__(self) -> str:
        return f"{spoken(self.factor)} for {describe(values_of(self))}".replace("_", " ")


class Loading(Entered):
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="loadings")
    item = models.CharField(max_length=200, help_text="Such as acquisition, state taxes or catastrophe.")
    how = models.CharField(max_length=20, choices=list(HOWS.items()))

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["revision", *LOADING_KEY], name="one_loading_for_its_keys"),
            models.CheckConstraint(condition=Q(how__in=list(HOWS)), name="loading_is_known"),
        ]

    def __str__(self) -> str:
        return f"{self.item} for {describe(values_of(self))}"


class PresentPurePremium(models.Model):
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="present")
    class_code = models.CharField(max_length=20)
    scope = models.CharField(max_length=60)
    division = models.CharField(max_length=40)
    pure_premium = models.FloatField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["revision", "class_code", "scope", "division"], name="one_present_pure_premium"
            ),
            models.CheckConstraint(
                condition=Q(pure_premium__gte=0), name="present_pure_premium_not_negative"
            ),
        ]


class Relativity(models.Model):
    """A class's countrywide cost, on any scale. A blank division is the whole pure premium."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="relativities")
    class_code = models.CharField(max_length=20)
    division = models.CharField(max_length=40, blank=True)
    relativity = models.FloatField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["revision", "class_code", "division"], name="one_relativity")
        ]


class Reason(AppendOnly):
    """Why a state may be filed in spite of something. It names that by its words, figures and all."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="reasons")
    state = models.CharField(max_length=20)
    about = models.TextField()
    text = models.TextField()
    author = person()
    at = models.DateTimeField(auto_now_add=True)


class Release(AppendOnly):
    """The reports that members see and, once selecting has begun, the only ones that count."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="releases")
    number = models.PositiveIntegerField()
    # By call, the last report and the last withdrawal.
    marks = models.JSONField()
    reason = models.TextField(blank=True)
    by = person()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["revision", "number"], name="releases_numbered_once")]


class Disclosure(models.Model):
    """Each carrier's part in sums that members were given, so that later ones can be set against them.

    It belongs to no revision, since members keep what they saw of one that is deleted.
    """

    subject = models.CharField(max_length=30)
    fingerprint = models.CharField(max_length=64)
    first_year = models.PositiveSmallIntegerField()
    last_year = models.PositiveSmallIntegerField()
    rows = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
