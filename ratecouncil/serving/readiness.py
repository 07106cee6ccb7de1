"""Whether work would be done, and not only whether pages would be served."""

import logging
import threading
import time
from functools import lru_cache

from django.conf import settings
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, JsonResponse

from ratecouncil.accounts.access import allow
from ratecouncil.accounts.roles import Ability
from ratecouncil.celery import app
from ratecouncil.files.schema import unknown_migrations
from ratecouncil.jobs.queue import is_sweeping

log = logging.getLogger(__name__)
OK, UNUSED = "ok", "not used"
# Anyone may ask, so one answer serves for this many seconds.
FRESH_FOR = 2
_asking = threading.Lock()


def _database() -> str:
    try:
        return "from a newer release" if unknown_migrations() else OK
    except DatabaseError:
        return "cannot be reached"


@lru_cache(maxsize=1)
def _redis_and_worker(url: str, moment: int) -> tuple[str, str]:
    try:
        with app.connection_for_write(transport_options={"max_retries": 0}) as broker:
            broker.connect()
            return OK, OK if app.control.ping(timeout=2, limit=1, connection=broker) else "none answers"
    except Exception as error:
        log.warning("Redis cannot be reached: %s", error)
        return "cannot be reached", "unknown"


def parts() -> dict[str, str]:
    if settings.REDIS_URL:
        # Taken before the wait, so that those who wait together share one answer.
        moment = int(time.monotonic() // FRESH_FOR)
        with _asking:
            redis, worker = _redis_and_worker(settings.REDIS_URL, moment)
    else:
        redis, worker = UNUSED, OK if is_sweeping() or settings.JOBS_INLINE else "stopped"
    return {"database": _database(), "redis": redis, "worker": worker}


def is_well(state: str) -> bool:
    return state in (OK, UNUSED)


@allow(Ability.ANYONE)
def ready(request: HttpRequest) -> HttpResponse:
    found = parts()
    well = all(map(is_well, found.values()))
    return JsonResponse({"ready": well, **found}, status=200 if well else 503)
