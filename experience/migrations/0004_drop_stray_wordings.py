"""The form for a new class once opened with program text as its other wording, and some saved it."""

import re
from typing import Any

from django.db import migrations

STRAY = re.compile(r"<django\.db\.models\.expressions\.DatabaseDefault object at 0x[0-9A-Fa-f]+>")


def drop_stray_wordings(apps: Any, editor: Any) -> None:
    classes = apps.get_model("experience", "Classification").objects.using(editor.connection.alias)
    for pk, text in classes.filter(other_wordings__contains="DatabaseDefault").values_list(
        "pk", "other_wordings"
    ):
        classes.filter(pk=pk).update(other_wordings=STRAY.sub("", text).strip())


class Migration(migrations.Migration):
    dependencies = [("experience", "0003_mending_uploads")]
    operations = [migrations.RunPython(drop_stray_wordings, migrations.RunPython.noop)]
