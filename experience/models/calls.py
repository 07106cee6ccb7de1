from django.db import models

from .manuals import Manual, State


def carrier_key(name: str) -> str:
    """ACME MUTUAL and Acme Mutual are one carrier, or a correction would count twice."""
    return " ".join(name.casefold().split())


class Carrier(models.Model):
    name = models.CharField(max_length=200)
    key = models.CharField(max_length=600, unique=True)

    def __str__(self) -> str:
        return self.name

    @classmethod
    def named(cls, name: str) -> "Carrier":
        return cls.objects.get_or_create(key=carrier_key(name), defaults={"name": name})[0]


class RememberedLayout(models.Model):
    """How staff last corrected the reading of a carrier's file."""

    carrier = models.ForeignKey(Carrier, models.PROTECT, related_name="layouts")
    table = models.CharField(max_length=30)
    headings = models.JSONField()
    options = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["carrier", "table"], name="one_layout_for_a_table")]


class Call(models.Model):
    title = models.CharField(max_length=200)
    manual = models.ForeignKey(Manual, models.PROTECT, related_name="calls")
    # Last year's call, whose reports stand until this one's replace them.
    previous = models.ForeignKey("self", models.PROTECT, null=True, related_name="following")
    states = models.ManyToManyField(State, related_name="calls")
    carriers = models.ManyToManyField(Carrier, related_name="calls")
    # Counts changes, so that an upload is accepted only against what it was audited against.
    version = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return self.title

    @property
    def years(self) -> list[int]:
        return sorted(self.policy_years.values_list("year", flat=True))

    def lineage(self) -> list["Call"]:
        return [self, *(self.previous.lineage() if self.previous else [])]

    def descendants(self) -> list["Call"]:
        return [self, *(call for later in self.following.all() for call in later.descendants())]


class PolicyYear(models.Model):
    call = models.ForeignKey(Call, models.PROTECT, related_name="policy_years")
    year = models.PositiveSmallIntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["call", "year"], name="year_once_in_a_call"),
            models.CheckConstraint(condition=models.Q(year__range=(1800, 2200)), name="year_is_likely"),
        ]
