"""Undoing an earlier application leaves its worksheets' inputs as applied unknown, as they then were."""

from django.db import migrations


def forwards(apps, schema_editor):
    for one in apps.get_model("worksheets", "Application").objects.iterator(20):
        rows = [row for table in ("factors", "loadings") for row in one.after[table].values() if row]
        names = {one.name, *one.before["worksheets"], *(row["worksheet"] for row in rows)} - {""}
        one.before["applied_on"], one.after["applied_on"] = dict.fromkeys(sorted(names)), {}
        for side in (one.before, one.after):
            side.update(inputs={}, adopted={})
        one.save(update_fields=["before", "after"])


class Migration(migrations.Migration):
    dependencies = [("worksheets", "0005_inputs_as_applied")]

    operations = [migrations.RunPython(forwards)]
