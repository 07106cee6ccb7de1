from django.db import migrations


def move_sign_ins(apps, schema_editor):
    """Release 1.0 logged sign-ins in django-axes' table."""
    alias = schema_editor.connection.alias
    Trace = apps.get_model("accounts", "Trace")
    people = dict(apps.get_model("accounts", "User").objects.using(alias).values_list("username", "pk"))
    logs = apps.get_model("axes", "AccessLog").objects.using(alias)
    Trace.objects.using(alias).bulk_create(
        Trace(at=at, kind="sign_in", user_id=people[name], name=name, address=address or "", what="Signed in")
        for at, name, address in logs.order_by("attempt_time").values_list(
            "attempt_time", "username", "ip_address"
        )
        if name in people
    )
    logs.all().delete()


class Migration(migrations.Migration):
    dependencies = [("accounts", "0003_reset_links"), ("axes", "0009_add_session_hash")]

    operations = [migrations.RunPython(move_sign_ins)]
