"""A form field for files of a size that the reader takes."""

from typing import Any

from django import forms

from .findings import UnreadableError
from .reading.limits import check_limit


class SeveralFiles(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = SeveralFiles

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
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
