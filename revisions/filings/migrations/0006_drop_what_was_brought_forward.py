from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("filings", "0005_bring_forward_what_was_stored")]

    operations = [
        migrations.AlterField("disposition", "changes", models.JSONField(default=dict)),
        migrations.RemoveField("message", "mail"),
        migrations.DeleteModel("TakenEffect"),
    ]
