"""Members go on seeing the rates of a revision in which selecting has begun. Earlier runs are the staff's."""

from django.db import migrations


def mark_released_runs(apps, schema_editor):
    revisions = apps.get_model("revisions", "Revision").objects.using(schema_editor.connection.alias)
    for revision in revisions.exclude(stage="preparing").exclude(run=None):
        if release := revision.releases.order_by("pk").last():
            since = revision.runs.filter(at__gte=release.at).values("snapshot")
            for snapshots in (
                revision.snapshots.filter(pk__in=since),
                revision.snapshots.filter(pk=revision.run.snapshot_id),
            ):
                snapshots.update(marks=release.marks)


class Migration(migrations.Migration):
    dependencies = [("revisions", "0011_concealment")]

    operations = [migrations.RunPython(mark_released_runs)]
