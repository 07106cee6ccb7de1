import base64
import csv
import hashlib
import io
import re
import zipfile
from datetime import timedelta

from cryptography.fernet import Fernet
from django.conf import settings
from django.db import migrations
from django.db.models import Max
from django.utils import timezone
from django.utils.crypto import salted_hmac

from ratecouncil.files.migrations import _pieces

KEYS = ["state", "policy_year", "conversion_group", "industry_group", "schedule", "class_code", "loss"]


def _rows(apps, schema_editor):
    return lambda model: apps.get_model(model).objects.using(schema_editor.connection.alias)


def _applies_to(row):
    words = [
        row[key] if key in ("state", "loss") else f"{key.replace('_', ' ')} {row[key]}"
        for key in KEYS
        if row.get(key)
    ]
    ends = [
        f"{word} {float(row[key]):g}"
        for word, key in (("from", "band_from"), ("under", "band_to"))
        if float(row.get(key) or 0)
    ]
    return ", ".join(words + [" ".join(["pure premium", *ends])] * bool(ends)) or "everything"


def _keys_by_words(folder):
    keys = {"The rate level: multiply every projection factor": "level"}
    with zipfile.ZipFile(io.BytesIO(folder)) as archive:
        for path in archive.namelist():
            table = path.rpartition("/")[2].removesuffix(".csv")
            if table not in ("factors", "loadings") or "results/" in path:
                continue
            for number, row in enumerate(
                csv.DictReader(io.StringIO(archive.read(path).decode("utf-8-sig"))), 1
            ):
                if table == "factors":
                    words = f"{row['factor'].capitalize()} for {_applies_to(row)}".replace("_", " ")
                else:
                    words = f"Loading {row['item']} for {_applies_to(row)}"
                keys[words] = f"{table}.{number}"
    return keys


def read_the_orders_figures(apps, schema_editor):
    """Release 1.0 kept them only in the sentences that it wrote."""
    rows = _rows(apps, schema_editor)
    for order in rows("filings.Disposition").filter(changes__isnull=True):
        changes = {}
        if order.modification:
            folder = rows("filings.Document").get(version=order.version_id, file__name="revision-folder.zip")
            keys = _keys_by_words(_pieces.read(apps, schema_editor.connection.alias, folder.file_id))
            for line in order.modification.splitlines():
                said = re.fullmatch(r"(.*?)(?: by|, filed as \S+: now) (-?[\d,.]+)", line)
                if said and said[1] in keys:
                    changes[keys[said[1]]] = float(said[2].replace(",", ""))
        rows("filings.Disposition").filter(pk=order.pk).update(changes=changes)


def restore_extensions(apps, schema_editor):
    """An amendment or a response had started the department's days afresh, even where that was sooner."""
    rows = _rows(apps, schema_editor)
    extended = rows("filings.Extension").filter(turn="The department").values_list("filing")
    for pk, due in list(extended.annotate(Max("due"))):
        rows("filings.Filing").filter(pk=pk).update(last_review_due=due)
        rows("filings.Filing").filter(pk=pk, status="in review", due__lt=due).update(due=due)


def move_mail_to_the_outbox(apps, schema_editor):
    rows, week = _rows(apps, schema_editor), timedelta(days=7)
    seal = Fernet(base64.urlsafe_b64encode(salted_hmac("ratecouncil.mail", "", algorithm="sha256").digest()))
    waiting = rows("filings.Message").filter(
        mail__in=["waiting", "failed"], at__gt=timezone.now() - week, recipient__is_active=True
    )
    for message in waiting.exclude(recipient__email="").select_related("recipient", "filing").order_by("pk"):
        subject = " ".join(f"No. {message.filing_id}, {message.filing.title}: {message.text}".split())
        text = f"{subject}\n\n{settings.SITE_URL}/filings/{message.filing_id}/\n"
        mail = rows("jobs.Mail").create(
            to=message.recipient.email,
            subject=subject,
            sealed=seal.encrypt(text.encode()).decode(),
            expires_at=message.at + week,
        )
        rows("filings.Message").filter(pk=message.pk).update(unsent_mail=mail)
    # The hourly sweep, which begins as a server starts, sends the outbox.
    rows("jobs.Job").filter(kind="mail").delete()


def reword_filing_jobs(apps, schema_editor):
    jobs = _rows(apps, schema_editor)("jobs.Job")
    for job in jobs.filter(kind__in=["file", "file_states"]).exclude(status="done"):
        given = job.arguments
        if job.kind == "file":
            digest = hashlib.sha256(job.key.encode()).hexdigest()
            given = {"digest": digest, "run": given["run"], "states": {given["state"]: given["terms"]}}
        for terms in given["states"].values():
            terms.pop("review_days", None)
        jobs.filter(pk=job.pk).update(kind="file_states", arguments=given)


def revoke_removed_peoples_tokens(apps, schema_editor):
    rows = _rows(apps, schema_editor)
    live = rows("filings.Token").filter(revoked_at=None)
    for token in live.exclude(made_by=None).exclude(made_by__is_active=True, made_by__role="staff"):
        rows("filings.Token").filter(pk=token.pk).update(revoked_at=timezone.now())
        what = "Revoked a token for the rates API"
        rows("audit.Event").create(
            area="filings", subject=token.name, what=what, reason="Its maker had left the staff."
        )


def unname_the_departments_files(apps, schema_editor):
    """The trail named attachments that had not been sent, and modifications that were only tried."""
    rows = _rows(apps, schema_editor)
    enclosures = rows("filings.Enclosure")
    known = enclosures.exclude(draft=None, letter=None, disposition=None).values_list("file", flat=True)
    known = {f"Downloaded from /filings/files/{file}/" for file in known}
    traces = rows("accounts.Trace").filter(what__regex=r"^Downloaded from /filings/(files/|[0-9]+/modify/)")
    for pk, what in list(traces.exclude(user__role="staff").values_list("pk", "what")):
        if what not in known:
            rows("accounts.Trace").filter(pk=pk).update(
                what="Downloaded a file of the department's own", file=""
            )


class Migration(migrations.Migration):
    dependencies = [
        ("filings", "0004_deadlines_and_mail"),
        ("accounts", "0002_signing_in_and_the_trail"),
        ("audit", "0002_log_jobs"),
        ("files", "0002_store_pieces_as_they_are"),
    ]

    operations = [
        migrations.RunPython(step)
        for step in (
            read_the_orders_figures,
            restore_extensions,
            move_mail_to_the_outbox,
            reword_filing_jobs,
            revoke_removed_peoples_tokens,
            unname_the_departments_files,
        )
    ]
