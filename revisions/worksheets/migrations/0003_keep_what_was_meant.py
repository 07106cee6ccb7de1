"""Stored worksheets keep the pooling that was their default, and rates that a corrected fault moves are made again."""

from django.db import migrations
from django.utils import timezone


def keep_pooling(apps, schema_editor):
    stored = apps.get_model("worksheets", "Worksheet").objects.using(schema_editor.connection.alias)
    for one in stored.filter(name__in=["development", "trend"]):
        one.parameters = {"pooled": "yes"} | one.parameters
        one.save(update_fields=["parameters"])


def recompute_corrected(apps, schema_editor):
    alias = schema_editor.connection.alias
    jobs = apps.get_model("jobs", "Job").objects.using(alias)
    for revision in apps.get_model("revisions", "Revision").objects.using(alias).exclude(run=None):
        three_way = (revision.stored_settings.get("credibility") or {}).get("method") == "three_way"
        if three_way or revision.manual.classes.exclude(exposure="payroll").exists():
            revision.version = revision.basis_version = revision.version + 1
            revision.save(update_fields=["version", "basis_version"])
        # Either job ends by marking the worksheets that have gone stale.
        if revision.run.version != revision.version:
            kind = "recompute"
        elif revision.worksheets.exclude(applied="").exists():
            kind = "worksheets"
        else:
            continue
        jobs.get_or_create(
            key=f"{kind}:{revision.pk}",
            status="queued",
            defaults={
                "kind": kind,
                "arguments": {"revision": revision.pk},
                "title": f"Computing {revision.title}",
                "heard_at": timezone.now(),
            },
        )


class Migration(migrations.Migration):
    dependencies = [
        ("worksheets", "0002_pricing_a_period"),
        ("revisions", "0002_pricing_a_period"),
        ("jobs", "0001_initial"),
    ]

    operations = [
        migrations.RunPython(keep_pooling, migrations.RunPython.noop),
        migrations.RunPython(recompute_corrected, migrations.RunPython.noop),
    ]
