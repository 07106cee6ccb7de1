"""An upload that was accepted before imprints were kept gets one, from its audit's differences."""

import io
import json
from datetime import timedelta
from decimal import Decimal

import pyarrow.parquet as pq
from django.core.serializers.json import DjangoJSONEncoder
from django.db import migrations, models

FACTOR_KEY = "factor state policy_year conversion_group industry_group schedule hazard_group class_code band_from band_to loss"
# Each table's model, its owner and its key. Those that are replaced whole kept too little.
KEYED = {
    "states": ("experience.State", "manual", ["code"]),
    "classifications": ("experience.Classification", "manual", ["code"]),
    "factors": ("revisions.Factor", "revision", FACTOR_KEY.split()),
    "loadings": ("revisions.Loading", "revision", ["state", "item", "class_code", "band_from", "band_to"]),
}


def _as_json(value):
    return json.loads(json.dumps(value, cls=DjangoJSONEncoder))


def _in_words(key):
    parts = (
        f"{Decimal(str(part)).normalize():f}" if isinstance(part, float) else str(part)
        for part in key
        if part
    )
    return " ".join(" ".join(parts).split())


def _value(field, text):
    if isinstance(field, models.BooleanField):
        return text == "yes"
    return _as_json(field.to_python(text)) if text else None if field.null else ""


def _of_keyed_rows(model, changes, now):
    keys, parts = {}, {}
    for key in now:
        keys.setdefault(_in_words(json.loads(key)), []).append(key)
    for change in changes:
        # The differences name a row by its keys run together, which two rows may share.
        if len(alike := keys.get(change["what"], [])) != 1:
            continue
        key, name = alike[0], change["field"]
        before, after = parts.setdefault(key, [{key: dict(now[key])}, {key: dict(now[key])}])
        if change["change"] == "Added":
            before.clear()
        elif before and name in now[key]:
            field = model._meta.get_field(name)
            before[key][name], after[key][name] = (
                _value(field, change["before"]),
                _value(field, change["after"]),
            )
    return parts


def _of_rates(manual, states, changes):
    """A state that had no rates before has no differences, and so cannot be undone."""
    parts = {}
    for change in changes:
        state, _, code = change["what"].partition(" ")
        if state in states:
            row = {"manual_id": manual, "state_id": states[state], "class_code": code}
            sides = parts.setdefault(json.dumps([states[state]]), [{}, {}])
            for rows, text in zip(sides, (change["before"], change["after"]), strict=True):
                if text:
                    rows[json.dumps([states[state], code])] = row | {
                        "rate": str(Decimal(f"{Decimal(text):.9f}"))
                    }
    return parts


def imprint_earlier_uploads(apps, schema_editor):
    def rows(model):
        return apps.get_model(model).objects.using(schema_editor.connection.alias)

    def changes(upload):
        return pq.read_table(io.BytesIO(upload.audit.differences)).to_pylist()

    def held(revision, table):
        model, owner, key = KEYED[table]
        own = rows(model).filter(**{owner: revision.manual_id if owner == "manual" else revision.pk})
        return {
            json.dumps([row[name] for name in key]): {name: row[name] for name in row if name != "id"}
            for row in _as_json(list(own.values()))
        }

    def notes(revision, upload):
        during = (upload.decided_at, upload.decided_at + timedelta(minutes=1))
        dated = rows("filings.UploadedRates").filter(
            revision=revision, source=upload.file.name, at__range=during
        )
        return {"timeline": list(dated.values_list("pk", flat=True))}

    imprints = rows("experience.Imprint")
    for revision in rows("revisions.Revision"):
        for table in (*KEYED, "present_rates"):
            uploads = rows("experience.Submission").filter(
                call=revision.call_id, table=table, status="accepted"
            )
            if not uploads.filter(imprint=None).exists():
                continue
            now = held(revision, table) if table in KEYED else {}
            # From the newest back, so that each is compared with the table as it left it.
            for upload in uploads.order_by("-decided_at"):
                imprint = imprints.filter(submission=upload).first()
                if not imprint and upload.audit and not upload.purged_at:
                    if table in KEYED:
                        parts, said = _of_keyed_rows(rows(KEYED[table][0]).model, changes(upload), now), {}
                    else:
                        states = (
                            rows("experience.State")
                            .filter(manual=revision.manual_id)
                            .values_list("code", "pk")
                        )
                        parts = _of_rates(revision.manual_id, dict(states), changes(upload))
                        said = notes(revision, upload)
                    imprint = imprints.create(submission=upload, parts=parts, notes=said) if parts else None
                if imprint and not imprint.withdrawn_at and table in KEYED:
                    for key, (before, _) in imprint.parts.items():
                        if key in now and key in before:
                            now[key] = now[key] | before[key]
                        else:
                            now.pop(key, None)


class Migration(migrations.Migration):
    dependencies = [
        ("revisions", "0006_one_form_of_results"),
        ("experience", "0005_accident_years"),
        ("filings", "0003_name_each_outcome"),
    ]

    operations = [migrations.RunPython(imprint_earlier_uploads)]
