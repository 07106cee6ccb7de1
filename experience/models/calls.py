from collections.abc import Iterable, Mapping

from django.db import models

from ratecouncil.records import AppendOnly, person

from .manuals import Manual, State


def carrier_key(name: str) -> str:
    """ACME MUTUAL and Acme Mutual are one carrier, or a correction would count twice."""
    return " ".join(name.casefold().split())


class Carrier(models.Model):
    class Openness(models.TextChoices):
        PROTECTED = "", "Protected: no sum may give its figures away"
        CONSENTING = "consenting", "Consenting: it has agreed that its figures may be seen"
        COMBINED = "combined", "Already combined: its figures are those of many carriers"

    name = models.CharField(max_length=200)
    key = models.CharField(max_length=600, unique=True)
    naic = models.CharField("NAIC number", max_length=10, blank=True, db_default="")
    openness = models.CharField(max_length=10, choices=Openness, blank=True, db_default="")
    # As things stand. A data release keeps to the mergers that it saw.
    merged_into = models.ForeignKey("self", models.PROTECT, null=True, related_name="absorbed")

    def __str__(self) -> str:
        return self.name

    @classmethod
    def named(cls, names: Iterable[str]) -> list["Carrier"]:
        """A name that is not known makes a new carrier."""
        known = cls.known()
        return [
            known.get(key := carrier_key(name))
            or cls.objects.get_or_create(key=key, defaults={"name": name})[0]
            for name in names
        ]

    @classmethod
    def known(cls) -> dict[str, "Carrier"]:
        """The carrier that each name, former name and NAIC number now means."""
        every = cls.objects.in_bulk()
        # A spreadsheet drops a number's zeros.
        names = {
            naic: one.pk for one in every.values() if one.naic for naic in (one.naic, one.naic.lstrip("0"))
        }
        names |= dict(FormerName.objects.values_list("key", "carrier"))
        names |= {one.key: one.pk for one in every.values()}
        into = {one.pk: one.merged_into_id for one in every.values()}
        return {name: every[survivor(pk, into)] for name, pk in names.items()}


def survivor(pk: int, into: Mapping[int, int | None]) -> int:
    while other := into.get(pk):
        pk = other
    return pk


class FormerName(models.Model):
    carrier = models.ForeignKey(Carrier, models.PROTECT, related_name="former_names")
    name = models.CharField(max_length=200)
    key = models.CharField(max_length=600, unique=True)


class CarrierMerger(AppendOnly):
    """From here on, a carrier's reports are another's. With no other, they are its own again."""

    carrier = models.ForeignKey(Carrier, models.PROTECT, related_name="mergers")
    into = models.ForeignKey(Carrier, models.PROTECT, null=True, related_name="mergers_in")
    reason = models.TextField()
    by = person()
    at = models.DateTimeField(auto_now_add=True)


class RememberedLayout(models.Model):
    """How staff last corrected the reading of a carrier's file."""

    carrier = models.ForeignKey(Carrier, models.PROTECT, related_name="layouts")
    table = models.CharField(max_length=30)
    headings = models.JSONField()
    options = models.JSONField()
    submission = models.ForeignKey("Submission", models.PROTECT, null=True, related_name="layouts")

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
