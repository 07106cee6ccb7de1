from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("jobs", "0002_time_limits_and_mail")]

    operations = [
        migrations.RenameField("mail", "at", "expires_at"),
        migrations.AlterField("mail", "expires_at", models.DateTimeField()),
        migrations.AlterField("mail", "subject", models.TextField()),
        migrations.AddField("mail", "tries", models.PositiveIntegerField(default=0)),
    ]
