"""The Celery application: `celery -A ratecouncil worker`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ratecouncil.settings")
app = Celery("ratecouncil")
app.config_from_object("django.conf:settings", namespace="CELERY")
