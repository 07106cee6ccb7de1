"""A script's address changes with its content, so that no page runs with an earlier release's."""

import zlib
from functools import cache
from pathlib import Path

from django.contrib.staticfiles import finders
from django.contrib.staticfiles.storage import StaticFilesStorage


@cache
def _mark(name: str) -> str:
    found = finders.find(name)
    return (
        f"?v={zlib.crc32(Path(found).read_bytes()):x}"
        if isinstance(found, str) and Path(found).is_file()
        else ""
    )


class Marked(StaticFilesStorage):
    def url(self, name: str | None) -> str:
        return super().url(name) + (_mark(name) if name else "")
