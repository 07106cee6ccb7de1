import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("revisions", "0007_imprint_earlier_uploads"),
    ]

    operations = [
        migrations.AddField(
            model_name="revision",
            name="data_version",
            field=models.PositiveIntegerField(default=1),
        ),
        migrations.AddField(
            model_name="scenario",
            name="adoption",
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name="scenario",
            name="worksheets",
            field=models.JSONField(default=dict),
        ),
        migrations.CreateModel(
            name="Result",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("subject", models.CharField(max_length=200)),
                ("fingerprint", models.CharField(max_length=64)),
                ("seal", models.CharField(max_length=100)),
                ("data", models.BinaryField()),
                (
                    "revision",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="results",
                        to="revisions.revision",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["revision", "subject"], name="revisions_r_revisio_60c621_idx")
                ],
            },
        ),
    ]
