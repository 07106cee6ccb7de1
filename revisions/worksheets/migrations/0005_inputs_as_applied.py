from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("worksheets", "0004_one_name_for_development"),
    ]

    operations = [
        migrations.RemoveField(
            model_name="worksheet",
            name="moved",
        ),
        migrations.AddField(
            model_name="application",
            name="scenario",
            field=models.CharField(blank=True, max_length=200),
        ),
        migrations.AddField(
            model_name="worksheet",
            name="applied_on",
            field=models.JSONField(null=True),
        ),
    ]
