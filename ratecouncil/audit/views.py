from django.http import HttpResponse

from ratecouncil.accounts.access import Request, allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.pages.listing import Filter, Listing
from ratecouncil.pages.tables import Moment, Person, Text

from .models import Area, Event


@allow(Ability.READ_LOG)
def audit_log(request: Request) -> HttpResponse:
    events = Event.objects.select_related("actor").order_by("-pk")
    if not request.user.can(Ability.PREPARE):
        # The other areas name carriers, and an administrator may also be a member.
        events = events.filter(area=Area.PEOPLE)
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
    return listing.page("Audit log", lead="Every change, with who made it and why. Nobody can alter it.")
