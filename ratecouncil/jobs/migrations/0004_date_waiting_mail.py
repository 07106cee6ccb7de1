from datetime import timedelta

from django.db import migrations
from django.db.models import F


def date_waiting_mail(apps, schema_editor):
    """Its date was when it was written, and it was tried for a day."""
    mail = apps.get_model("jobs", "Mail").objects.using(schema_editor.connection.alias)
    mail.update(expires_at=F("expires_at") + timedelta(days=1))


class Migration(migrations.Migration):
    dependencies = [("jobs", "0003_one_outbox")]

    operations = [migrations.RunPython(date_waiting_mail)]
