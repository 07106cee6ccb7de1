"""Files that wait to be sent with a filing, an objection or an order."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from ratecouncil.files.models import StoredFile

from .models import Enclosure


def unsent(**owner: Any) -> QuerySet[Enclosure]:
    """`owner` is a draft, or a filing and a purpose."""
    return Enclosure.objects.filter(letter=None, disposition=None, **owner).select_related("file")


@transaction.atomic
def enclose(files: Iterable[tuple[str, bytes]], removed: Iterable[str], **owner: Any) -> None:
    """A file takes the place of an unsent one of its name."""
    kept = [StoredFile.keep(name, data) for name, data in files]
    names, gone = {file.name for file in kept}, set(removed)
    for one in unsent(**owner).select_for_update(of=["self"]):
        if str(one.pk) in gone or one.file.name in names:
            one.delete()
            one.file.delete()
    Enclosure.objects.bulk_create(Enclosure(file=file, **owner) for file in kept)
