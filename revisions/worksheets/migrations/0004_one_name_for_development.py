from django.db import migrations


def rename_apart(apps, schema_editor):
    """Development's indication “apart” became its default, which has the worksheet's own name."""
    alias = schema_editor.connection.alias
    worksheets = apps.get_model("worksheets", "Worksheet").objects.using(alias)
    worksheets.filter(name="development", applied="apart").update(applied="development")
    for application in apps.get_model("worksheets", "Application").objects.using(alias):
        for side in (application.before, application.after):
            applied = side.get("worksheets", {}).get("development")
            if applied and applied[0] == "apart":
                applied[0] = "development"
                application.save()


class Migration(migrations.Migration):
    dependencies = [("worksheets", "0003_keep_what_was_meant")]

    operations = [migrations.RunPython(rename_apart)]
