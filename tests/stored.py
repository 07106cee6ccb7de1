"""Many tests start from the same folder. It is loaded once, and its rows are put back after that."""

from django.apps import apps
from django.core import serializers
from django.db import transaction
from django.utils import timezone

from ratecouncil.audit.models import Event
from revisions.models import Revision

_kept = {}


def _rows():
    labels = ("audit", "files", "jobs", "experience", "revisions", "committee", "worksheets")
    models = [model for label in labels for model in apps.get_app_config(label).get_models()]
    return [row for model in models for row in model.objects.order_by("pk")]


def loaded_once(key, load):
    """Only into an empty database. Ids are never used again, so the old ones are free."""
    if Revision.objects.exists() or Event.objects.exists():
        return load()
    if key not in _kept:
        revision = load()
        _kept[key] = serializers.serialize("python", _rows())
        return revision
    with transaction.atomic():
        for row in serializers.deserialize("python", _kept[key]):
            row.save(force_insert=True)
        # Worksheets' caches tell two revisions apart by this.
        Revision.objects.update(created_at=timezone.now())
    return Revision.objects.get()
