from django.db import DatabaseError, connection
from django.http import HttpRequest, HttpResponse

from ratecouncil.accounts.access import allow
from ratecouncil.accounts.roles import Ability


@allow(Ability.ANYONE)
def health(request: HttpRequest) -> HttpResponse:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except DatabaseError:
        return HttpResponse("no database", content_type="text/plain", status=503)
    return HttpResponse("ok", content_type="text/plain")
