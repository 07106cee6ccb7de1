"""Figures for Prometheus. None names a person, a carrier or a revision."""

import os
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

from django.conf import settings
from django.core.exceptions import MiddlewareNotUsed
from django.db.models import Count, Min, Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from ratecouncil.accounts.access import allow, bearer_token
from ratecouncil.accounts.lockouts import lockouts
from ratecouncil.accounts.models import Trace
from ratecouncil.accounts.roles import Ability
from ratecouncil.jobs.models import Job

from .readiness import is_well, parts

REQUESTS = Histogram("ratecouncil_request_seconds", "Time to answer a request.", ["status"], registry=None)


class TimingMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        if not settings.METRICS_TOKEN:
            raise MiddlewareNotUsed
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = self.get_response(request)
        REQUESTS.labels(f"{response.status_code // 100}xx").observe(time.perf_counter() - started)
        return response


def _gauge(name: str, meaning: str, label: str, values: dict[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"ratecouncil_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


class Site(Collector):
    """Read from the database, so that it is the same from every process."""

    def collect(self) -> Iterator[GaugeMetricFamily]:
        up: dict[str, float] = {part: is_well(state) for part, state in parts().items()}
        yield _gauge("up", "1 if this part answers.", "part", up)
        if not up["database"]:
            return
        now = timezone.now()
        jobs = dict(Job.objects.values_list("status").annotate(Count("pk")))
        yield _gauge("jobs", "Jobs on record.", "status", dict.fromkeys(Job.Status.values, 0.0) | jobs)
        ages = {}
        for status, since in (("queued", "requested_at"), ("running", "started_at")):
            oldest = Job.objects.filter(status=status).aggregate(at=Min(since))["at"] or now
            ages[status] = (now - oldest).total_seconds()
        yield _gauge("oldest_job_seconds", "How long the oldest job has been so.", "status", ages)
        recent = Trace.objects.filter(at__gt=now - timedelta(hours=1)).values_list("kind")
        counts = dict.fromkeys(Trace.Kind.values, 0.0) | dict(recent.annotate(Sum("times")))
        yield _gauge("trail_last_hour", "Entries in the trail in the last hour.", "kind", counts)
        yield GaugeMetricFamily("ratecouncil_lockouts", "Lockouts in force.", len(lockouts()))


@allow(Ability.ANYONE)
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        raise Http404
    if not constant_time_compare(bearer_token(request), settings.METRICS_TOKEN):
        return HttpResponse(
            "Send the token, as: Authorization: Bearer TOKEN.",
            content_type="text/plain",
            status=401,
            headers={"WWW-Authenticate": "Bearer"},
        )
    registry = CollectorRegistry()
    registry.register(Site())
    if os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
        MultiProcessCollector(registry)
    else:
        registry.register(REQUESTS)
    return HttpResponse(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)
