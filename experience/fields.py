"""A form field for files of a size that the reader takes."""

from typing import Any

from django import forms

from .findings import UnreadableError
from .reading.limits import check_limit

MOST_FILES = 500


class SeveralFiles(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = SeveralFiles

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        if isinstance(data, list) and len(data) > MOST_FILES:
            raise forms.ValidationError(f"That is {len(data):,} files. Send up to {MOST_FILES} at once.")
        files = [
            forms.FileField.clean(self, file)
            for file in (data if isinstance(data, list) else [data]) or [None]
        ]
        for file in filter(None, files):
            try:
                check_limit("bytes", file.size)
            except UnreadableError as error:
                raise forms.ValidationError(f"{file.name}: {error}") from None
        return list(filter(None, files))
