"""Pruning what sign-ins leave behind."""

from typing import Any

from axes.models import AccessAttempt
from django.conf import settings
from django.contrib.sessions.models import Session
from django.dispatch import receiver
from django.utils import timezone

from ratecouncil.jobs.queue import hourly

from .models import Invitation, Notice, ResetLink, Trace


@receiver(hourly)
def prune(**_: Any) -> None:
    now = timezone.now()
    long_ago = now - settings.TRAIL_KEPT
    Session.objects.filter(expire_date__lt=now).delete()
    AccessAttempt.objects.filter(attempt_time__lt=now - settings.AXES_COOLOFF_TIME).delete()
    ResetLink.objects.filter(expires_at__lt=now).delete()
    Trace.objects.filter(at__lt=long_ago).delete()
    Notice.objects.filter(at__lt=long_ago, read=True).delete()
    Invitation.objects.filter(expires_at__lt=long_ago).delete()
