from django.conf import settings
from django.db.models import CharField
from django.db.models.functions import Cast, TruncDate
from django.http import HttpResponse

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.models import Trace
from ratecouncil.accounts.roles import Ability
from ratecouncil.accounts.trail import DEPARTMENTS_OWN
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Figure, Moment, Person, Text

from .models import Area, Event


@allow(Ability.READ_LOG)
def audit_log(request: Request) -> HttpResponse:
    events = Event.objects.select_related("actor").order_by("-pk")
    if not request.user.can(Ability.PREPARE):
        # The other areas name carriers, and an administrator may also be a member.
        events = events.filter(area__in=[Area.PEOPLE, Area.JOBS])
    columns = {
        "at": Moment("When"),
        "actor": Person("Who"),
        "area": Text("Area", names=dict(Area.choices)),
        "subject": Text("Where"),
        "what": Text("What"),
        "reason": Text("Why"),
    }
    filters = [Filter("area", "Area", dict(Area.choices))]
    listing = Listing(
        request, columns, events, search=["subject", "what", "reason", "actor__name"], filters=filters
    )
    return listing.page(
        "Audit log",
        lead="Every change, with who made it and why. Nobody can alter it, but to erase a person's name.",
    )


@allow(Ability.READ_LOG)
def trail(request: Request) -> HttpResponse:
    kinds = dict(Trace.Kind.choices)
    traces = Trace.objects.annotate(day=Cast(TruncDate("at"), CharField())).order_by("-pk")
    lead = "Sign-ins, failures, lockouts, resets, refusals and downloads."
    if not request.user.can(Ability.ADMINISTER):
        kinds = {kind: kinds[kind] for kind in (Trace.Kind.CARRIERS, Trace.Kind.DOWNLOAD)}
        traces, lead = traces.filter(kind__in=kinds), "Downloads."
    if request.user.can(Ability.PREPARE):
        traces = traces.exclude(what=DEPARTMENTS_OWN)
    # A file's name may be a carrier's, and an administrator may also be a member.
    files = {"file": Text("File")} if request.user.can(Ability.PREPARE) else {}
    columns = {
        "at": Moment("When"),
        "kind": Text("Kind", names=kinds),
        "name": Text("User name"),
        "address": Text("Address"),
        "what": Text("What"),
        **files,
        "times": Figure("Times"),
    }
    search = ["name", "user__name", "address", "what", "day", *files]
    listing = Listing(
        request, columns, traces, search=search, filters=[Filter("kind", "Kind", kinds)], each_word=True
    )
    return listing.page(
        "Trail",
        lead=(
            f"{lead} Carriers' files are among the staff's downloads. Find a name, an address, any words, or"
            f" a day such as 2027-01-31. Entries are kept for {settings.TRAIL_KEPT.days} days."
        ),
    )
