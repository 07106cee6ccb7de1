import pandas as pd
from django.core.validators import MaxValueValidator, RegexValidator
from django.db import models
from django.db.models import F, Q

from experience.reading.manuals import CLASSIFICATIONS
from experience.reading.values import CODE, CODE_RULE
from ratecouncil.frames import frame_of

is_code = RegexValidator(rf"^{CODE}\Z", f"This is not a code: {CODE_RULE}.")


class Manual(models.Model):
    """One edition. It owns its states and classes, so two revisions never share or mix them."""

    title = models.CharField(max_length=200)
    code_width = models.PositiveSmallIntegerField(
        default=4,
        validators=[MaxValueValidator(20)],
        help_text=(
            "A code that a spreadsheet turned into a number gets its zeros back to this width. 0 for never."
        ),
    )

    def __str__(self) -> str:
        return self.title

    @property
    def classes_in_force(self) -> models.QuerySet["Classification"]:
        return self.classes.filter(merged_into="", discontinued=False)

    def class_name(self, code: str) -> str:
        return str(self.classes.filter(code=code).first() or code)

    def mergers(self) -> dict[str, str]:
        return dict(self.classes.exclude(merged_into="").values_list("code", "merged_into"))

    def state_names(self) -> dict[str, str]:
        states = self.states.order_by("name", "code").values_list("code", "name")
        return {code: name or code for code, name in states}

    def wordings(self) -> dict[str, list[str]]:
        worded = self.classes.exclude(other_wordings="").values_list("code", "other_wordings")
        return {code: [line.strip() for line in text.splitlines() if line.strip()] for code, text in worded}

    def width_in_a_folder(self) -> int:
        """A folder's short codes get their zeros back, unless it says that there are none."""
        codes = [code for code in self.classes.values_list("code", flat=True) if code.isdecimal()]
        short = any(len(code) < self.code_width for code in codes)
        return 0 if short and not any(len(code) > 1 and code[0] == "0" for code in codes) else self.code_width

    def states_frame(self) -> pd.DataFrame:
        return frame_of(self.states.order_by("pk"), "name", "region", "converted", "effective", state="code")

    def classes_frame(self) -> pd.DataFrame:
        return frame_of(self.classes.order_by("pk"), *CLASSIFICATIONS.columns)

    def rates_frame(self) -> pd.DataFrame:
        return frame_of(self.present_rates.order_by("pk"), "class_code", "rate", state="state__code")


class State(models.Model):
    manual = models.ForeignKey(Manual, models.PROTECT, related_name="states")
    code = models.CharField(max_length=20, validators=[is_code])
    name = models.CharField(max_length=100, blank=True)
    region = models.CharField(
        max_length=60, blank=True, help_text="Exhibits total by region, and an exception can cover one."
    )
    converted = models.BooleanField(
        "use its experience",
        default=True,
        help_text="If not, its cards are left out and it needs an entered translation factor.",
    )
    effective = models.DateField(
        "its rates take effect", null=True, blank=True, help_text="Blank takes the date in the settings."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["manual", "code"], name="state_once_in_a_manual"),
            models.CheckConstraint(condition=~Q(code__in=["", "national"]), name="state_has_a_code"),
        ]

    def __str__(self) -> str:
        return self.name or self.code


class Classification(models.Model):
    class Exposure(models.TextChoices):
        PAYROLL = "payroll", "$100 of payroll"
        HEAD = "head", "head"
        HOUR = "hour", "hour"

    manual = models.ForeignKey(Manual, models.PROTECT, related_name="classes")
    code = models.CharField(max_length=20, validators=[is_code])
    description = models.CharField(max_length=2000, blank=True)
    other_wordings = models.TextField(
        max_length=50_000,
        blank=True,
        db_default="",
        help_text="For the manual's alphabetical list, one to a line.",
    )
    group = models.CharField(max_length=60, blank=True, help_text="Classes of like hazard, read together.")
    group_name = models.CharField(max_length=200, blank=True)
    schedule = models.CharField(max_length=60, blank=True, help_text="A set of groups: one industry.")
    schedule_name = models.CharField(max_length=200, blank=True)
    conversion_group = models.CharField(
        max_length=60, blank=True, help_text="Classes that share conversion factors."
    )
    industry_group = models.CharField(
        max_length=100, blank=True, help_text="Classes that share trend and swing limits."
    )
    hazard_group = models.CharField(
        max_length=60, blank=True, help_text="Classes that share the provision for large cases."
    )
    exposure = models.CharField(
        "rated per",
        max_length=10,
        choices=Exposure,
        default=Exposure.PAYROLL,
        help_text="For heads or hours, a card's payroll column holds their number.",
    )
    schedule_rated = models.BooleanField(
        default=False, help_text="Its rate takes the schedule rating loading."
    )
    catastrophe_hazard = models.BooleanField(
        default=False, help_text="Catastrophes are normal to it, and stay in."
    )
    merged_into = models.CharField(
        max_length=20, blank=True, help_text="Its experience goes to that class, and it has no rate."
    )
    discontinued = models.BooleanField(
        default=False, help_text="It has no rate. Its experience stays in its group."
    )
    special_state = models.CharField(
        "special to", max_length=20, blank=True, help_text="It has a rate in that state alone."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["manual", "code"], name="class_once_in_a_manual"),
            models.CheckConstraint(
                condition=~Q(code="") & ~Q(merged_into=F("code")), name="class_not_merged_into_itself"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.code} {self.description}".strip()

    @property
    def standing(self) -> str:
        if self.merged_into:
            return f"Merged into {self.merged_into}"
        if self.discontinued:
            return "Discontinued"
        return f"Special to {self.special_state}" if self.special_state else ""


class PresentRate(models.Model):
    """The code is text, because the rates in force may include classes that this edition drops."""

    manual = models.ForeignKey(Manual, models.PROTECT, related_name="present_rates")
    state = models.ForeignKey(State, models.PROTECT, related_name="present_rates")
    class_code = models.CharField(max_length=20, validators=[is_code])
    rate = models.DecimalField(max_digits=22, decimal_places=9)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["state", "class_code"], name="one_present_rate"),
            models.CheckConstraint(condition=Q(rate__gte=0), name="present_rate_not_negative"),
        ]

    def __str__(self) -> str:
        return f"{self.class_code} in {self.state.code}"


class UnderwritingRule(models.Model):
    manual = models.ForeignKey(Manual, models.PROTECT, related_name="rules")
    number = models.CharField(max_length=20, validators=[is_code])
    title = models.CharField(max_length=200)
    state = models.CharField(
        "exception for",
        max_length=20,
        blank=True,
        help_text="In that state it stands in place of the rule of its number.",
    )
    text = models.TextField(max_length=50_000)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["manual", "number", "state"], name="one_rule_of_a_number")
        ]

    def __str__(self) -> str:
        return f"{self.number} {self.state}".strip()
