from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("filings", "0003_name_each_outcome"), ("jobs", "0004_date_waiting_mail")]

    operations = [
        migrations.AddField("filing", "last_review_due", models.DateField(null=True)),
        migrations.AlterField("filing", "review_days", models.PositiveSmallIntegerField(default=30)),
        migrations.AddField(
            "message",
            "unsent_mail",
            models.ForeignKey("jobs.mail", models.SET_NULL, null=True, related_name="+"),
        ),
    ]
