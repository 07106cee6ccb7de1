from django.db import migrations


def skip_compression(apps, schema_editor):
    """Pieces are compressed already, and PostgreSQL would spend time finding that out."""
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute("ALTER TABLE files_piece ALTER COLUMN data SET STORAGE EXTERNAL")


class Migration(migrations.Migration):
    dependencies = [("files", "0001_initial")]
    operations = [migrations.RunPython(skip_compression, migrations.RunPython.noop)]
