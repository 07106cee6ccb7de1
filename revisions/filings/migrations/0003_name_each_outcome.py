from django.db import migrations
from django.utils import timezone


def name_each_outcome(apps, schema_editor):
    """A filing had one disposition, whose outcome was the filing's status. A job freezes the approved sets."""
    alias = schema_editor.connection.alias
    dispositions = apps.get_model("filings", "Disposition").objects.using(alias)
    for pk, status in list(dispositions.values_list("pk", "filing__status")):
        dispositions.filter(pk=pk).update(outcome=status)
    if dispositions.exists():
        apps.get_model("jobs", "Job").objects.using(alias).get_or_create(
            key="orders",
            status="queued",
            defaults={
                "kind": "orders",
                "arguments": {},
                "title": "Writing the orders' documents",
                "heard_at": timezone.now(),
            },
        )


class Migration(migrations.Migration):
    dependencies = [("filings", "0002_orders_and_timelines"), ("jobs", "0001_initial")]

    operations = [migrations.RunPython(name_each_outcome)]
