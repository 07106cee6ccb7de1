from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("revisions", "0009_scenarios_and_reasons"),
    ]

    operations = [
        migrations.RemoveField(
            model_name="run",
            name="scenario_version",
        ),
    ]
